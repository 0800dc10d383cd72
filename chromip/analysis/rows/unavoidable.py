"""Fact: costs that an item causes whatever class it takes, as a course uses some room."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import sparse
from chromip.dsl.expansion.definitions import Greatest
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, terms_of
from chromip.dsl.syntax.coloring import Coloring

MOST_ITEMS = 5000


def least_cost_of(flat: Flat) -> float:
    """Claim: no solution of this expansion is cheaper.

    Why: each column costs at least what its better bound gives. A choice that is 1 lifts the largest of any terms that
    it is among from 0 to 1 or more. An item of a complete coloring takes some choice, so it adds the least that any of
    its choices does. No lifted column is counted for two items.
    """
    least = float(flat.layout.extent(sparse(flat.objective.cost[None]))[0][0])
    lifts, price = _lifts(flat), flat.objective.cost.copy()
    for x in flat.layout.variables:
        if not isinstance(x, Coloring) or x.partial or not 0 < x.shape[0] <= MOST_ITEMS:
            continue
        columns = flat.layout.columns(x)
        is_open = flat.upper[columns] > 0
        always_pays = is_open.any(axis=1) & ((lifts @ price > 0)[columns] | ~is_open).all(axis=1)
        for item in np.flatnonzero(always_pays):
            own = lifts[columns[item, is_open[item]]]
            if (added := float((own @ price).min())) > 0:
                least, price[own.indices] = least + added, 0
    return least


def _lifts(flat: Flat) -> Terms:
    """For each column, the priced ones with the lower bound 0: itself, and the largest of it and other terms."""
    is_priced = (flat.objective.cost > 0) & (flat.lower == 0)
    found = terms_of(flat.width, (np.arange(flat.width), is_priced))
    for one in flat.definitions:
        if isinstance(one, Greatest) and one.sign > 0 and is_priced[one.columns].any():
            lone = np.flatnonzero(np.diff(one.terms.indptr) == 1)
            entry, lifted = one.terms.indptr[lone], one.columns[one.owner[lone]]
            counts = (one.terms.data[entry] >= 1) & is_priced[lifted]
            found = found + sparse((counts * 1.0, (one.terms.indices[entry], lifted)), shape=found.shape)
    return (found > 0) * 1.0
