"""Which solver suits a model: SAT for clauses, CP-SAT for bounded integers, and else a MIP solver."""

from __future__ import annotations

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import held
from chromip.core.arrays import distinct
from chromip.dsl.expansion.definitions import Greatest, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import in_each_row, parted
from chromip.methods.factors.reducing.block_rows import SMALL_BLOCK

FEW_COSTS = 3  # for each class


def suited_solver(facts: Facts) -> str:
    flat = facts.probe
    if any(lazy.at_integers for lazy in flat.statement.lazy):
        return "scip"
    if not is_on_bounded_integers(flat):
        return "highs"
    classes = held(facts.classes)
    costs = flat.objective.cost[1:][flat.objective.cost[1:] != 0]
    few = len(costs) <= FEW_COSTS * (classes.choice.columns(flat).shape[1] if classes else 1)
    return "sat" if few and len(set(costs)) < 2 and _is_clausal(flat) else "cpsat"


def solver_for_neighborhoods(facts: Facts, named: str) -> str:
    """For many short solves with most columns fixed."""
    if named != "auto":
        return named
    solver = suited_solver(facts)
    return "cpsat" if solver == "sat" else solver


def solver_for_parts(facts: Facts) -> str:
    """Parts have costs from their neighbors, which clauses do not suit. Small blocks need no lazy rows."""
    factoring = held(facts.factoring)
    blocks = [one.whole.structure.ends[links] for one in factoring.blocks for links in one.members] if factoring else []
    if blocks and all(len(distinct(ends)) <= SMALL_BLOCK for ends in blocks) and is_on_bounded_integers(facts.probe):
        return "cpsat"
    solver = suited_solver(facts)
    return "cpsat" if solver == "sat" else solver


def is_on_bounded_integers(flat: Flat) -> bool:
    is_whole = flat.integer.all() and flat.judge.whole.all() and flat.objective.whole
    return bool(is_whole and np.isfinite(flat.upper - flat.lower).all())


def _is_clausal(flat: Flat) -> bool:
    """Whether each row is a clause, says "at most one", or compares two integers; and each test reads at most two."""
    terms, side, _ = flat.judge.rows.at_most()
    length, room = np.diff(terms.indptr), side - flat.layout.extent(terms)[0]
    on_literals = flat.layout.is_binary(terms.indices) & (np.abs(terms.data) == 1)
    counts_literals = in_each_row(np.logical_and, terms, on_literals, True)
    tests = [one.terms for one in flat.definitions if isinstance(one, Within)]
    tests += [parted(one.terms)[0] for one in flat.definitions if isinstance(one, Greatest)]
    rows_fit = np.all((length <= 2) | (counts_literals & ((room <= 1) | (room >= length - 1))))
    return bool(rows_fit) and all(np.diff(one.indptr).max(initial=0) <= 2 for one in tests)
