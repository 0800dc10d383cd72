"""A very large model within a horizon: all methods run on it without the variables that only dear answers use.

Claim: the least of a bound within the horizon and the next cost beyond its target holds for the model.

Why: by `Horizon`, each solution lies within it or costs more than the target.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from chromip.analysis import lean
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.rows.horizon import Horizon, horizon
from chromip.core.arrays import Mask
from chromip.core.errors import TooLargeError
from chromip.dsl.syntax.statement import Statement
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import HORIZON_PATIENCE, HORIZON_SHARE, TAILORED
from chromip.methods.general.inner_run import run_within, settings_within
from chromip.methods.general.simpler_problem import task_after
from chromip.methods.general.trial import Trial
from chromip.normal import Rewrite
from chromip.normal.deferred_rows import written_out

FIRST_SHARE, GROWTH = 0.5, 3  # of a large family's terms, in the first model; of each model over the one before


@dataclass(frozen=True)
class Narrowed(Rewrite):
    """Unlike the rewrites of the normal form, it gives a restriction. It changes the variables that it is given."""

    barred: dict[str, Mask] = field(default_factory=dict)

    def applied(self, statement: Statement) -> Statement:
        for name, x in statement.variables.items():
            x.bar(self.barred.get(name, False))  # even with nothing barred, this says that the model is to stay whole
        return written_out(super().applied(statement))


def applies(facts: Facts) -> Fit | Obstacle:
    found = horizon(facts.probe, lean.LARGE)
    if isinstance(found, Obstacle):
        return found
    return Fit(TAILORED, runs_first=True, how="all rows, without the variables that only answers beyond a target use")


def run(context: Context, seat: Seat) -> None:
    board, flat, trial = context.board, context.facts.probe, Trial(context)
    patience, passed = HORIZON_PATIENCE, -math.inf
    for terms in _sizes(lean.ROOMY * context.settings.max_nonzeros):
        if board.running and (found := held(horizon(flat, terms))) and found.target > passed:
            with suppress(TooLargeError):  # the size was a guess
                _solve_within(found, trial, min(patience, HORIZON_SHARE * board.budget.remaining))
            passed = found.target
        patience *= GROWTH


def _sizes(largest: float) -> Iterator[float]:
    terms = FIRST_SHARE * lean.LARGE
    while terms < largest:
        yield terms
        terms *= GROWTH
    yield largest


class _NoAnswer(BaseException):
    """Ends the inner run from its listener. No method of that run may take it for its own failure."""


def _solve_within(own: Horizon, trial: Trial, patience: float) -> None:
    """A horizon that is just too near may give neither an answer nor a proof. One core waits, so that it repeats."""
    context, board, objective = trial.context, trial.board, trial.reader.objective
    barred = {x.name: is_barred for x, is_barred in own.barred.items()}
    task = task_after([Narrowed("", frozenset(), frozenset(), barred)], context)
    task = replace(task, settings=settings_within(context.settings, alone=True))
    beyond = board.sign * objective.declared_bound(own.target + 1)
    can_give_up = context.settings.cores > 1 and own.target < math.inf
    waiting = board.budget.slice(patience if can_give_up else math.inf)

    def on_answer(answer: Any) -> None:
        trial.offer(answer, board.sign * answer.objective)

    def on_bound(bound: float) -> None:
        board.prove(board.sign * min(board.sign * bound, beyond, context.known_cutoff))

    def on_progress() -> None:
        if board.lower_bound >= beyond or (waiting.expired and board.cost > beyond):
            raise _NoAnswer

    with suppress(_NoAnswer):
        run_within(context, task, board.graph, on_answer, on_bound, name=HORIZON.name, on_progress=on_progress)


HORIZON = Method("horizon", Kind.INNER, applies, run)
