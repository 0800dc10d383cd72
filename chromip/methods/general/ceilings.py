"""An objective that is a `Max`, a `Min` or a count, one target at a time. The model for one is often far smaller."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.rows.covering import Covering
from chromip.analysis.rows.peaks import Peak
from chromip.backends import Backend, Program, driver
from chromip.backends.on_demand import with_long_rows_on_demand
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.dsl.expansion.definitions import Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, shifted, without
from chromip.dsl.lowering.bounds import tightened
from chromip.dsl.lowering.restriction import Restriction
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.route import run_for
from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED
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
    has_conditions = any(isinstance(one, Within | Together) for one in facts.probe.definitions)
    return Fit(PLAIN, solver, how=how) if has_conditions else Fit(TAILORED, "highs", how=how)


def within(flat: Flat, peak: Peak, target: float, backend: Backend) -> Program | None:
    """Claim: its solutions are those of the model that cost at most `target`. None if the bounds show there are none.

    Why: the new rows say that. The narrower bounds follow from the rows, and the rows lose only their fixed columns.
    """
    from chromip.dsl.lowering.compiler import to_program

    ceilings, declared = Rows.of(shifted(peak.terms, -target), "<="), flat.layout.declared
    limits = flat.rows.take(np.flatnonzero(flat.rows.upper < np.inf))  # the others seldom narrow, and may be very long
    bounds = tightened(Rows.stack([ceilings, limits], flat.width), flat.lower, flat.upper, flat.integer)
    if bounds is None:
        return None
    narrow = copy.copy(flat)
    narrow.objective = flat.objective._replace(cost=np.zeros(flat.width))
    is_narrowed = flat.integer & (np.arange(flat.width) < declared)
    narrow.lower, narrow.upper = np.where(is_narrowed, bounds, [flat.lower, flat.upper])
    rows = [_without_zeros(one, narrow) for one in (flat.rows, ceilings)]
    return to_program(narrow, backend.conditions, rows=Rows.stack(rows, flat.width).decided()[0])


def _without_zeros(rows: Rows, flat: Flat) -> Rows:
    is_zero = (flat.lower == 0) & (flat.upper == 0)
    return rows._replace(matrix=without(rows.matrix, is_zero, flat.lower)[0])


def run(context: Context, seat: Seat) -> None:
    board, flat, backend = context.board, context.facts.probe, backend_named(seat.solver)
    peak, exchange = known(context.facts.peak), context.exchange(flat)

    def has_a_solution(target: float) -> bool | None:
        """None if the solver leaves that open."""
        if (program := within(flat, peak, target, backend)) is None:
            return False
        part = Restriction(program, np.zeros(0))
        covering = Covering(part.program)

        def on_point(point: Array) -> None:
            exchange.offer(part.lifted(covering.lifted(point)))

        board.count_model()
        run = run_for(board, seat.threads, seat.options)
        run = replace(run, on_point=on_point, abandoned=lambda: exchange.cutoff() <= target or not board.running)
        status = driver.solve(backend, with_long_rows_on_demand(covering.program), run).status
        return False if status == "infeasible" else True if exchange.cutoff() <= target else None

    low = peak.least
    while board.running and low <= (high := min(exchange.cutoff() - 1, peak.most)):
        target = low + (high - low) // STEPS
        if (found := has_a_solution(target)) is None:
            return
        if not found:
            exchange.prove(low := target + 1)
    if board.running:
        exchange.prove(math.inf if low > peak.most else low)


CEILINGS = Method("ceilings", Kind.ROUTE, applies, run)
