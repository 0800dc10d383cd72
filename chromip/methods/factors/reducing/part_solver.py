"""Solving parts on a backend. Equal ones are solved once."""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from chromip.backends import Program, Run, driver
from chromip.backends.base import Backend, Outcome
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, sparse
from chromip.core.budget import Budget
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Conditions
from chromip.engine.context import Context
from chromip.engine.method import Seat
from chromip.engine.route import run_for
from chromip.methods.factors.reducing.helpers import shared_out
from chromip.methods.factors.reducing.part import Part


class Question(NamedTuple):
    """`lower_bound` is a proved bound, which lets the solver stop at a point that reaches it."""

    program: Program
    lower_bound: float = -math.inf
    start: Array | None = None


class PartSolver:
    def __init__(self, context: Context, seat: Seat, helpers: Executor | None = None) -> None:
        self.board, self.seat, self.helpers = context.board, seat, helpers
        self.backend = backend_named(seat.solver)
        self.proved: dict[bytes, Outcome] = {}
        self.solved_ahead: dict[bytes, Outcome] = {}

    def compiled(self, part: Part) -> Program:
        return part.program(self.backend.conditions)

    def solve(self, question: Question, run: Run, seconds: float) -> Outcome:
        key = _digest(question.program)
        if key in self.proved:
            return self.proved[key]
        outcome = self.solved_ahead.get(key) or _answer(self.backend, question, run, seconds)
        self.board.count_model()
        if outcome.status in ("optimal", "infeasible") and not question.program.separators:
            self.proved[key] = outcome
        return outcome

    def solve_ahead(self, questions: Iterable[Question], run: Run, seconds: float) -> None:
        """Let the helpers share questions that `solve` is about to be asked. Separators cannot leave this thread."""
        self.solved_ahead = {}
        if self.helpers is None:
            return
        by_key = {_digest(one.program): one for one in questions if not one.program.separators}
        keys = [key for key in by_key if key not in self.proved]
        if len(keys) < 2:
            return
        if isinstance(self.helpers, ThreadPoolExecutor):
            alone = replace(run, threads=1)
            jobs = [partial(_answer, self.backend, by_key[key], alone, seconds) for key in keys]
        else:
            deadline = time.time() + run.budget.remaining
            settings = run.seed, run.options, deadline, seconds
            jobs = [partial(_answer_elsewhere, self.backend, by_key[key], *settings) for key in keys]
        outcomes = shared_out(self.helpers, jobs, lambda: run.stopped)
        self.solved_ahead = {keys[position]: outcome for position, outcome in outcomes.items()}

    @property
    def run(self) -> Run:
        return run_for(self.board, self.seat.threads, self.seat.options)


def _answer(backend: Backend, question: Question, run: Run, seconds: float) -> Outcome:
    program, lower_bound, start = question
    if program.whole_cost and program.cost.any() and math.isfinite(lower_bound):
        program = program.with_rows(Rows(sparse(program.cost[None]), np.array([lower_bound]), np.array([np.inf])))
    outcome = driver.solve(backend, program, replace(run, budget=run.budget.slice(seconds), start=lambda: start))
    return outcome._replace(bound=math.inf) if outcome.status == "infeasible" else outcome


def _answer_elsewhere(
    backend: Backend, question: Question, seed: int, options: Mapping[str, object], deadline: float, seconds: float
) -> Outcome:
    """The deadline is a time of day, since a budget does not travel."""
    return _answer(backend, question, Run(Budget(deadline - time.time()), seed=seed, options=options), seconds)


def _digest(program: Program) -> bytes:
    arrays: list[Array] = [program.cost, program.lower, program.upper, program.integer]
    blocks: list[Rows | Conditions] = [program.rows, *program.conditions]
    for one in blocks:
        arrays += [part for part in one if part is not one.matrix]
        arrays += [one.matrix.data, one.matrix.indices, one.matrix.indptr]
    digest = hashlib.sha256(bytes(len(program.separators)))
    for array in arrays:
        digest.update(len(array).to_bytes(8) + array.tobytes())
    return digest.digest()
