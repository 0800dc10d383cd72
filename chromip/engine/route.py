"""Running one formulation on one solver, against a board."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from chromip.backends import Backend, Program, Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import Imprecise, ModelError
from chromip.dsl import Target
from chromip.engine.board import Board
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.exchange import Exchange

EARLY, QUIET = 8.0, 0.7  # a better answer within EARLY seconds restarts a solver, once QUIET passed without another


class Restarts:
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
    board.method = f"{board.task.problem.formulation(formulation)[0]} on {solver}"
    while board.running:
        restarts, known, known_cutoff = Restarts(board), board.known(), board.cutoff
        model = board.task.declare(board.graph, formulation, target, known)
        run = Run(board.budget, threads, settings.seed % 2**30, options, abandoned=lambda: not board.running)
        exchange = Exchange(board, model, model.flat, known_cutoff)
        program = model.compile(backend.conditions and not model.column_family, exchange.cutoff() + 1)
        board.count_model()
        if model.column_family:
            if not board.task.problem.check:
                raise ModelError("A problem with a column family needs check=, to vouch for the groups of its pricer.")
            BranchAndPrice(model, program, backend, run, board).solve()
            return
        solve_program(exchange, program, backend, replace(run, start=exchange.start), restarts)
        if not restarts.wanted() or backend.follows_cutoff:
            return


def solve_program(exchange: Exchange, program: Program, backend: Backend, run: Run, restarts: Restarts) -> None:
    board, model = exchange.board, exchange.model

    def on_point(point: Array) -> None:
        exchange.offer(point)
        restarts.own_answer()

    def on_rejected(point: Array) -> None:
        if model.repair:
            board.offer(model.repair(exchange.flat.point(point)))
            restarts.own_answer()

    outcome = driver.solve(
        backend,
        program,
        replace(
            run,
            cutoff=exchange.cutoff,
            on_point=on_point,
            on_bound=exchange.prove,
            on_rejected=on_rejected,
            abandoned=lambda: run.abandoned() or (not backend.follows_cutoff and restarts.wanted()),
        ),
    )
    if outcome.status == "unbounded":
        raise ModelError("The model is unbounded: its objective can improve forever. Bound its variables, or add rows.")
    exchange.prove(outcome.bound)
    if outcome.imprecise and board.running:
        raise Imprecise(
            f"{board.method} left a gap: at the scale of these numbers, its points or its digits are not exact "
            "enough for a proof. Round the data to fewer digits, or try --solver cpsat."
        )
