"""An objective that is a `Max`, a `Min` or a count, one target at a time. The model for one is often far smaller."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.levels import NO_LEVELS
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.rows.covering import Covering
from chromip.analysis.rows.peaks import Peak, bounds_within, ceiling_rows
from chromip.backends import Backend, Program, driver
from chromip.backends.on_demand import with_long_rows_on_demand
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, without
from chromip.dsl.lowering.restriction import Restriction
from chromip.engine.climbing import Climb, Found
from chromip.engine.context import Context
from chromip.engine.exchange import Exchange
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.route import run_for
from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED
from chromip.methods.general.greedy_cover import PeakCover
from chromip.methods.general.solver_choice import solver_for_neighborhoods

STEPS = 4  # parts of the gap; a target lies at the end of the first, since low ones give the smaller models


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(facts.peak, Obstacle):
        return facts.peak
    if not facts.no_permutation:
        return Obstacle("clauses over windows, which suit a permutation better")
    how, solver = "no term may pass a target, which rises", solver_for_neighborhoods(facts, "auto")
    if facts.model.statement.lazy:
        return Fit(LONG_SHOT, solver, how=how)
    return Fit(TAILORED, "highs", how=how) if facts.has_only_plain_rows else Fit(PLAIN, solver, how=how)


class Target(NamedTuple):
    """The model for one target. Its solutions have no other costs."""

    program: Program
    constant: float = 0.0


def within(flat: Flat, peak: Peak, target: float, backend: Backend) -> Target | None:
    """Claim: its solutions are those of the model that cost at most `target`. None if the bounds show there are none.

    Why: the new rows say that. The narrower bounds follow from the rows, and the rows lose only their fixed columns.
    """
    from chromip.dsl.lowering.compiler import to_program

    if (bounds := bounds_within(flat, peak, target)) is None:
        return None
    narrow = copy.copy(flat)
    narrow.objective = flat.objective._replace(cost=np.zeros(flat.width))
    is_narrowed = flat.integer & (np.arange(flat.width) < flat.layout.declared)
    narrow.lower, narrow.upper = np.where(is_narrowed, bounds, [flat.lower, flat.upper])
    rows = [_without_zeros(one, narrow) for one in (flat.rows, ceiling_rows(peak, target))]
    return Target(to_program(narrow, backend.conditions, rows=Rows.stack(rows, flat.width).decided()[0]))


def _without_zeros(rows: Rows, flat: Flat) -> Rows:
    is_zero = (flat.lower == 0) & (flat.upper == 0)
    return rows._replace(matrix=without(rows.matrix, is_zero, flat.lower)[0])


def cover_greedily(peak: Peak, exchange: Exchange) -> None:
    """Bisect for the lowest target at which a greedy meets all rows."""
    flat, cover = exchange.flat, PeakCover(exchange.flat)

    def is_met(target: float) -> bool:
        if (bounds := bounds_within(flat, peak, target)) is None:
            return False
        point = cover.within(*bounds)
        if flat.fault(point):
            return False
        exchange.offer(point)
        return flat.objective.at(point) <= target

    low, target = peak.least, min(exchange.cutoff() - 1, peak.most)
    while exchange.board.running and low <= target:
        if not is_met(target):
            low = target + 1
        target = (low + min(exchange.cutoff() - 1, peak.most)) // 2


def run(context: Context, seat: Seat) -> None:
    board, flat, backend = context.board, context.facts.probe, backend_named(seat.solver)
    peak, exchange = known(context.facts.peak), context.exchange(flat)
    levels = NO_LEVELS._replace(base=peak.least, highest=peak.most - peak.least)

    def solve(target: Target, budget: Budget) -> Iterator[Found]:
        part = Restriction(target.program, np.zeros(0))
        covering = Covering(part.program)

        def on_point(point: Array) -> None:
            exchange.offer(part.lifted(covering.lifted(point)))

        board.count_model()
        run = replace(run_for(board, seat.threads, seat.options), budget=budget, on_point=on_point)
        if driver.solve(backend, with_long_rows_on_demand(covering.program), run).status == "infeasible":
            yield Found(math.inf)

    if context.settings.heuristics and context.facts.has_only_plain_rows:
        cover_greedily(peak, exchange)
    Climb(levels, lambda level: within(flat, peak, levels.cost(level), backend), exchange, parts=STEPS).run(solve)


CEILINGS = Method("ceilings", Kind.ROUTE, applies, run)
