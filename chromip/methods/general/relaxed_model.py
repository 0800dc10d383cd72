"""Solving a relaxation of the model, in the same costs. Its bounds hold, and its points suggest answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chromip.backends import Program, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.dsl.lowering.restriction import Restriction
from chromip.engine.exchange import Exchange
from chromip.engine.method import Seat
from chromip.engine.route import run_for
from chromip.engine.targets import through_targets


def solve_relaxed(exchange: Exchange, relaxed: Program, seat: Seat, suggest: Callable[[Array], None]) -> None:
    board, backend, part = exchange.board, backend_named(seat.solver), Restriction(relaxed, np.zeros(0))
    exchange.ensure_keeps("its relaxation", backend, lambda: part.program)
    board.count_model()
    run = run_for(board, seat.threads, seat.options)
    run = replace(run, cutoff=exchange.cutoff, on_point=lambda own: suggest(part.lifted(own)), on_bound=exchange.prove)
    program = through_targets(backend, part.program, run) if backend.duals else part.program
    if board.running:
        exchange.prove(driver.solve(backend, program, run).bound)
