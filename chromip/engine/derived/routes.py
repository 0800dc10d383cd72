"""The model on a solver, with the palette and the rows that its facts give."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from chromip.backends import Backend, Program, Run
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import TooLargeError
from chromip.derive.strengthening import Strengthening
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows
from chromip.engine.derived.context import Derived
from chromip.engine.route import Restarts, run_route, solve_program

PATIENCE = 3.0  # seconds to wait for an answer that makes the model smaller
WIDE = 30  # classes, or values of an integer


def _wait(derived: Derived, until: Callable[[], bool]) -> bool:
    """Give the searches a moment, if they run beside this."""
    patience = derived.board.budget.slice(PATIENCE * (derived.settings.heuristics and derived.settings.cores > 1))
    while not until() and derived.board.running and not patience.expired:
        time.sleep(0.02)
    return until()


def _wait_for_fewer_classes(derived: Derived, than: int) -> bool:
    facts, exchange = derived.facts, derived.exchange(derived.probe)
    helps = facts and facts.named is not None and facts.costs and facts.costs.weights.all()
    return bool(helps) and _wait(derived, lambda: facts.most_classes(exchange.cutoff()) < than)  # type: ignore[union-attr]


def _program(flat: Flat, stronger: Strengthening, backend: Backend, cutoff: float) -> Program:
    from chromip.dsl.lowering.compiler import to_program

    rows = [flat.rows if backend.name == "sat" else stronger.on_cliques(), stronger.used_first()]
    rows.append(stronger.against_symmetry(stronger.facts.most_classes(cutoff)))
    return to_program(flat, backend.conditions, cutoff + 1, Rows.stack(rows, flat.width).decided()[0])


def run_strengthened(derived: Derived, solver: str, threads: int, options: Any) -> None:
    facts, board, backend = derived.facts, derived.board, backend_named(solver)
    import chromip.dsl.lowering.compiler  # noqa: F401 (slow to import, and the searches need a moment anyway)

    if not facts or not derived.settings.reduce:
        if derived.probe.definitions and np.max(derived.probe.upper - derived.probe.lower) > WIDE:
            _wait(derived, lambda: board.cutoff < math.inf)  # an answer's cost narrows the integers' ranges
        run_route(board, derived.formulation, solver, threads, options)
        return
    if facts.count > WIDE and board.cutoff == math.inf:
        _wait_for_fewer_classes(derived, facts.most_classes(math.inf))
    board.method = f"{derived.formulation} on {solver}"
    while board.running:
        restarts, cutoff = Restarts(board), derived.exchange(facts.probe).cutoff()
        try:
            exchange = derived.exchange(facts.flat_for(cutoff))
            exchange.known_cutoff, stronger = (
                min(exchange.known_cutoff, restarts.seen),
                Strengthening(facts, exchange.flat),
            )
            program = _program(exchange.flat, stronger, backend, cutoff)
        except TooLargeError:
            if _wait_for_fewer_classes(derived, facts.most_classes(cutoff) * 3 // 4):
                continue
            raise

        def start() -> Array | None:
            known = exchange.start()
            return None if known is None else exchange.flat.completed(stronger.canonical(known))

        board.count_model()
        run = Run(
            board.budget, threads, derived.settings.seed % 2**30, options, start, abandoned=lambda: not board.running
        )
        solve_program(exchange, program, backend, run, restarts)
        if not restarts.wanted() or backend.follows_cutoff:
            return
