"""Running one formulation on one solver, against a board."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from chromip.arrays import Array
from chromip.backends import Backend, Program, Run, driver
from chromip.backends.registry import backend_named
from chromip.dsl import Model, Point, Target
from chromip.engine.board import Board, Contradiction, Witness
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.errors import InvalidAnswer, ModelError

EARLY, QUIET = 8.0, 0.7  # a better answer within EARLY seconds restarts a solver, once QUIET passed without another


class _Restarts:
    """Decides when answers from other contenders have made it worth declaring a smaller model."""

    def __init__(self, board: Board) -> None:
        self.board, self.seen = board, board.cutoff
        self.began, self.due = time.monotonic(), math.inf

    def own_answer(self) -> None:
        self.seen = self.board.cutoff

    def wanted(self) -> bool:
        now = time.monotonic()
        if self.board.cutoff < self.seen:
            self.seen = self.board.cutoff
            self.due = now + QUIET if now < self.began + EARLY else math.inf
        return now > self.due


def run_route(board: Board, formulation: str, solver: str, threads: int, options: Mapping[str, Any]) -> None:
    backend, settings = backend_named(solver), board.task.settings
    target = Target(circuits=backend.circuits, max_nonzeros=settings.max_nonzeros)
    board.method = f"{formulation} on {solver}"
    while board.running:
        restarts, known, known_cutoff = _Restarts(board), board.known(), board.cutoff
        model = board.task.declare(board.graph, formulation, target, known)
        run = Run(board.budget, threads, settings.seed % 2**30, options, abandoned=lambda: not board.running)
        program = model.compile()
        board.sign = model.objective.sign if model.objective else board.sign
        board.count_model()
        if model.column_family:
            BranchAndPrice(model, program, backend, run, board).solve()
            return
        _solve(board, model, program, backend, run, restarts, known_cutoff)
        if not restarts.wanted() or backend.follows_cutoff:
            return


def _solve(
    board: Board, model: Model, program: Program, backend: Backend, run: Run, restarts: _Restarts, known_cutoff: float
) -> None:
    unit, problem = abs(program.unit), board.task.problem

    def cutoff() -> float:
        return math.ceil(board.cutoff / unit - 1e-7) if model.objective and board.cutoff < math.inf else math.inf

    def on_point(point: Array) -> None:
        value, read = float(program.cost @ point), model.read if problem.check else None
        try:
            board.offer(read(Point(point)) if read else _witness(board, model, program, point))
        except InvalidAnswer as fault:
            raise Contradiction(f"{board.method} gave an answer that the checker rejects: {fault}") from None
        if model.objective and board.cost > value * unit + min(0.5, 1e-6 * abs(value * unit) + 1e-9):
            raise Contradiction(f"{board.method} values an answer at {value * program.unit}; the checker disagrees.")
        restarts.own_answer()

    def on_bound(bound: float) -> None:
        # The model may have left out all that is no better than the answer it was declared with.
        if model.objective or not problem.check or bound == math.inf:
            board.prove(board.sign * min(bound * unit, known_cutoff))

    def on_rejected(point: Array) -> None:
        if model.repair:
            board.offer(model.repair(Point(point)))
            restarts.own_answer()

    outcome = driver.solve(
        backend,
        program,
        replace(
            run,
            start=lambda: model.start_vector(board.known().answer),
            cutoff=cutoff,
            on_point=on_point,
            on_bound=on_bound,
            on_rejected=on_rejected,
            abandoned=lambda: run.abandoned() or (not backend.follows_cutoff and restarts.wanted()),
        ),
    )
    if outcome.status == "unbounded":
        raise ModelError("The model is unbounded: its objective can improve forever. Bound its variables, or add rows.")
    on_bound(outcome.bound)


def _witness(board: Board, model: Model, program: Program, point: Array) -> Witness:
    objective = float(program.cost @ point) / (1 / program.unit) + 0.0
    shape = board.task.problem.solution
    solution = shape.present(board.graph, model.read(Point(point))) if shape and model.read else {}
    solution |= {name: variable.values(point) for name, variable in model.own_variables.items()}
    return Witness(int(objective) if program.whole_cost and abs(program.unit) == 1 else objective, board.sign, solution)
