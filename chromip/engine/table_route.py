"""Running a model on a solver that takes tables of costs in place of rows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chromip.analysis.factors.factors import Factoring, Factors
from chromip.analysis.factors.tables import tables, work
from chromip.analysis.factors.tied_items import merged
from chromip.analysis.obstacle import Obstacle
from chromip.backends import Backend, Run
from chromip.core.budget import Budget
from chromip.engine.climbing import Found, over_factors
from chromip.engine.exchange import Exchange

MOST_CELLS = 20_000  # in a table of three items or more
MOST_WORK = 5e8


def without_table(factors: Factors) -> Obstacle | None:
    """What keeps the model from being a network of tables that is small enough for a solver."""
    effort = work(factors)
    bits = factors.scopes @ np.log2(np.maximum(factors.items.size, 1))
    is_wide = np.isinf(effort) | ((factors.arity > 2) & (bits > math.log2(MOST_CELLS)))
    if is_wide.any():
        return factors.obstacle(int(is_wide.argmax()))
    return Obstacle("the size of the tables") if effort.sum() > MOST_WORK else None


def solve_on_tables(factoring: Factoring | Obstacle, exchange: Exchange, backend: Backend, run: Run) -> None:
    if isinstance(factoring, Obstacle):
        raise backend.refuse(f"{factoring} has no table of costs")
    if not factoring.flat.objective.whole:
        raise backend.refuse("its costs are not whole numbers, or short decimals")
    climb = over_factors(factoring, exchange)

    def solve(factors: Factors, budget: Budget) -> Iterator[Found]:
        if cause := without_table(factors):
            raise backend.refuse(f"{cause} reads too many variables or values for a table of costs")
        exchange.board.count_model()
        items, network = factors.items, merged(tables(factors, np.ones(factors.forms.size, np.bool_)))
        settled = factoring.levels.cost(climb.low) + factors.constant
        inner = replace(run, budget=budget, cutoff=lambda: exchange.cutoff() - settled)
        for status, options, lower_bound, _ in backend.solve_tables(network.tables, items.size, inner):
            vector = None if options is None else factors.vector(network.lifted(options))
            yield Found(lower_bound, vector, is_optimal=status == "optimal")

    climb.run(solve)
