"""Solving a simpler problem in place of the model: its normal form, the model without a side rule, or its base.

Claim: a bound of the simpler problem holds for the model.

Why: it is a relaxation. See `chromip.normal` for the rewrites; an extension only adds rows to its base problem.
Its answers prove nothing: each is tried on the whole model. It has all cores for as long as they pass.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle
from chromip.dsl import Model
from chromip.engine import Problem
from chromip.engine.board import Witness
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat, StepBack
from chromip.engine.schedule import PATIENCE, TAILORED
from chromip.engine.task import Task
from chromip.methods.general.inner_run import run_within, settings_within
from chromip.methods.general.trial import Trial
from chromip.normal import Rewrite

NORMAL, BASE_PROBLEM = "normal-form", "base-problem"
TaskMaker = Callable[[Context], Task]


class _Behind(BaseException):
    """Ends the inner run from its listener. No method of that run may take it for its own failure."""


class SimplerRun:
    def __init__(self, context: Context, task: Task, name: str, alone: bool, is_a_guess: bool) -> None:
        self.context, self.board, self.name, self.alone = context, context.board, name, alone
        self.task = replace(task, settings=settings_within(context.settings, alone))
        self.trial, self.behind_since = Trial(context), math.inf
        if is_a_guess and self.board.best is None and context.settings.cores > 1:  # others may answer sooner
            self.behind_since = time.monotonic()

    def run(self) -> None:
        board, task = self.board, self.task
        start = board.best if isinstance(board.best, Witness) and not task.problem.solution else None
        hooks: dict[str, Any] = {"name": self.name, "start": start, "on_progress": self._end_if_behind}
        result = run_within(self.context, task, board.graph, self._try, self._prove, **hooks)
        if self.alone:
            board.note(*result.notes)
        if self.alone and self.behind_since == math.inf:  # else they were the reductions of another problem
            board.record_reductions(result.stats["reductions"])

    def _try(self, answer: Any) -> None:
        board, check = self.board, self.task.problem.check
        if isinstance(answer, Witness):
            cost = board.sign * answer.objective
        else:
            assert check is not None
            cost = board.sign * self.task.call(check, board.graph, answer)
        if cost < board.cutoff:
            self.trial.offer(answer, cost)
        is_usable = self.trial.has_reached(cost) or cost > board.ceiling
        self.behind_since = math.inf if is_usable else min(self.behind_since, time.monotonic())

    def _prove(self, bound: float) -> None:
        board = self.board
        if math.isinf(bound) or self.trial.reader.valued:
            lower_bound = math.inf if math.isinf(bound) else board.sign * bound
            board.prove(board.sign * min(lower_bound, self.context.known_cutoff))

    def _end_if_behind(self) -> None:
        """One core has no patience, since a clock would keep its result from repeating."""
        settings = self.context.settings
        patience = PATIENCE if settings.cores > 1 else 0
        if self.alone and not settings.in_process and time.monotonic() >= self.behind_since + patience:
            raise _Behind


def run_simpler(
    name: str, task_for: TaskMaker, context: Context, seat: Seat, alone: bool = True, is_a_guess: bool = False
) -> None:
    try:
        SimplerRun(context, task_for(context), name, alone, is_a_guess).run()
    except _Behind:
        raise StepBack(partial(run_simpler, name, task_for, alone=False)) from None


def task_after(rewrites: Sequence[Rewrite], context: Context, without: Collection[str] = ()) -> Task:
    """It is declared with what the board's model knew, so that the two have the same variables."""

    def prepare(m: Model) -> None:
        m.known = known

    def rewrite(m: Model) -> None:
        for one in rewrites:
            m.restate(one.applied(m.statement))

    known, task = context.known, context.board.task.on_own_rows(rewrite, prepare)
    methods = [one for one in task.problem.methods if one.name not in (BASE_PROBLEM, *without)]
    return replace(task, problem=replace(task.problem, solution=None, methods=methods))


def applies_normal_form(facts: Facts) -> Fit | Obstacle:
    if not facts.rewrites:
        return Obstacle("the lack of anything to rewrite")
    return Fit(TAILORED, runs_first=True, how="; ".join(one.words for one in facts.rewrites))


def _in_normal_form(context: Context) -> Task:
    return task_after(context.facts.rewrites, context)


def base_problem(base: Problem) -> Method:
    """The method of a problem that extends this one."""

    def applies(facts: Facts) -> Fit | Obstacle:
        if facts.model.has_own_objective:
            return Obstacle("the new objective")
        return Fit(TAILORED, runs_first=True, how=f"{base.name}, with its own methods; the new rows are set aside")

    def task_for(context: Context) -> Task:
        task = context.board.task
        added = {one.name for one in task.problem.parameters} - {one.name for one in base.parameters}
        return Task(base, {name: value for name, value in task.values.items() if name not in added}, task.settings)

    return Method(BASE_PROBLEM, Kind.INNER, applies, partial(run_simpler, base.name, task_for))


NORMAL_FORM = Method(NORMAL, Kind.INNER, applies_normal_form, partial(run_simpler, NORMAL, _in_normal_form))
