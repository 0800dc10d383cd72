"""Fact: the objective is the largest of some terms, so a target for it is a row for each."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.views import implications
from chromip.core.arrays import Floats, Ints, distinct, mask
from chromip.dsl.expansion.definitions import Greatest
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, shifted, terms_of
from chromip.dsl.lowering.bounds import tightened

LACKING = Obstacle("the lack of one Min, Max or ordered count of bounded whole numbers as the objective")


class Peak(NamedTuple):
    """Claim: a solution costs the largest of these terms, which is a whole number from `least` to `most`."""

    terms: Terms
    least: float
    most: float


def peak(flat: Flat) -> Peak | Obstacle:
    cost = flat.objective.cost
    priced = np.setdiff1d(np.flatnonzero(cost), ONE)
    if not len(priced) or not flat.objective.whole or flat.layout.palette or flat.statement.tours:
        return LACKING
    terms = _of_an_extreme(flat, priced[0]) if len(priced) == 1 else _of_an_ordered_count(flat, priced)
    least, most = np.sort(cost[priced] * [flat.lower[priced], flat.upper[priced]], axis=0).sum(axis=1) + cost[ONE]
    return LACKING if terms is None or most - least == math.inf else Peak(shifted(terms, cost[ONE]), least, most)


def ceiling_rows(found: Peak, target: float) -> Rows:
    return Rows.of(shifted(found.terms, -target), "<=")


def bounds_within(flat: Flat, found: Peak, target: float) -> tuple[Floats, Floats] | None:
    """Claim: each solution that costs at most `target` keeps these bounds. None if they show that there is none."""
    limits = flat.rows.take(np.flatnonzero(flat.rows.upper < np.inf))  # the others seldom narrow, and may be very long
    return tightened(
        Rows.stack([ceiling_rows(found, target), limits], flat.width), flat.lower, flat.upper, flat.integer
    )


def _of_an_extreme(flat: Flat, column: int) -> Terms | None:
    """Why: the one column with a price is defined as the extreme of its terms, on the side that the price fears."""
    price = flat.objective.cost[column]
    for one in flat.definitions:
        if isinstance(one, Greatest) and one.sign * price > 0 and column in one.columns:
            return price * one.members(np.flatnonzero(one.columns == column))[0]
    return None


def _of_an_ordered_count(flat: Flat, columns: Ints) -> Terms | None:
    """Why: each of these binaries implies the one before. So the last that is 1 pays for itself and all before it."""
    price, is_own = flat.objective.cost[columns], mask(flat.width, columns)
    if not (flat.layout.is_binary(columns).all() and (price > 0).all()):
        return None
    lesser, greater = implications(flat.judge.rows)
    among = is_own[lesser] & is_own[greater]
    implied = distinct(lesser[among] * flat.width + greater[among])
    is_a_chain = np.isin(columns[1:] * flat.width + columns[:-1], implied).all()
    return terms_of(flat.width, (columns, np.cumsum(price))) if is_a_chain else None
