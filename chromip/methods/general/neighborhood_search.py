"""Free a part of the best answer, and hand it to a solver."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle
from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import ModelError, SolverError, UnsupportedError
from chromip.dsl.lowering.restriction import Restriction
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN
from chromip.methods.general import local_search
from chromip.methods.general.neighborhoods import Neighborhoods
from chromip.methods.general.palette import Palette, first_size
from chromip.methods.general.solver_choice import solver_for_neighborhoods
from chromip.methods.general.trial import Fitting

MOST_NONZEROS = 2_000_000
FIRST_SECONDS, MOST_SECONDS = 0.2, 2.0  # for one neighborhood
TRIES_ALONE = 4


def applies(facts: Facts) -> Fit | Obstacle:
    if not facts.probe.goals:
        return Obstacle("the lack of an objective")
    return Fit(LONG_SHOT if local_search.obstacle(facts) is None else PLAIN, needs_answer=True)


def run(context: Context, seat: Seat) -> None:
    solver = solver_for_neighborhoods(context.facts, seat.solver)
    with suppress(UnsupportedError, SolverError, ModelError):  # the models report these
        palette = _fitting_palette(context)
        if palette.flat.rows.matrix.nnz < MOST_NONZEROS:
            _improve(palette, solver)


def _fitting_palette(context: Context) -> Palette:
    palette = Palette(context, first_size(context))
    while palette.catch_up() is None and palette.filled and context.board.answer is not None and context.board.running:
        if palette.flat.layout.palette is None:
            break
        palette = Palette(context, 2 * palette.filled)
    return palette


def _best_point(palette: Palette, fitting: Fitting) -> Array | None:
    """An answer says nothing of a graph constraint's helpers, so a solver may have to fill those in."""
    seen = palette.seen
    if palette.catch_up() is None and palette.seen < seen and (start := palette.exchange.start()) is not None:
        filled = fitting.filled(start[: palette.flat.layout.declared])
        if filled is not None:
            palette.offer(filled)
    return palette.best


def _improve(palette: Palette, solver: str) -> None:
    from chromip.dsl.lowering.compiler import to_program

    board, flat, backend, seconds = palette.board, palette.flat, backend_named(solver), FIRST_SECONDS
    program, parts = to_program(flat, backend.conditions, palette.exchange.cutoff() + 1), Neighborhoods(palette)
    fitting, palette.seen = Fitting(palette), math.inf
    for _ in board.rounds(alone=TRIES_ALONE):
        if (best := _best_point(palette, fitting)) is None:
            return
        kind = parts.drawn()
        fixed, vector = parts.fixed(kind, best), np.full(flat.layout.declared, np.nan)
        is_settled = flat.lower[: len(vector)] == flat.upper[: len(vector)]
        vector[is_settled], vector[fixed] = flat.lower[: len(vector)][is_settled], best[fixed]
        part = Restriction(program, flat.completed(vector))
        start = np.append(best, np.nan)[np.minimum(part.columns, len(best))]
        run = Run(board.budget.slice(seconds), seed=int(board.rng.integers(2**30)), start=start.copy)
        outcome = driver.solve(backend, part.program, run)
        point = best if outcome.point is None else flat.completed(part.lifted(outcome.point))
        gain = flat.objective.at(best) - flat.objective.at(point)
        kind.adapt(finished=outcome.status != "stopped", improved=gain > 0)
        seconds = min(seconds * 1.05, MOST_SECONDS)
        if gain >= 0 and point is not best:
            palette.offer(point)


NEIGHBORHOOD_SEARCH = Method("neighborhood-search", Kind.SEARCH, applies, run)
