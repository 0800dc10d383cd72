"""Fact: a class with items costs at least what its heaviest weighs. Bounds and palettes follow from that."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.analysis.classes.placement import Placement
from chromip.analysis.classes.rises import Rises
from chromip.analysis.classes.tags import SEVERAL
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.core.arrays import Array, mask, sparse
from chromip.dsl.expansion.rows import ONE

ROUNDING = 1e-12  # relative; what adding floats can be off by


class Costs(NamedTuple):
    """In the probe's units. `base` is `rest` plus the least that the choices themselves can cost."""

    base: float
    weights: Array
    rest: float


def costs(rows: ClassRows, rises: Rises, placement: Placement, named: int | None) -> Costs | Obstacle:
    """`named` is that of a small probe, and None if the probe has all classes.

    Claim: every solution costs at least `base` plus, for each class, the largest weight among its items.

    Why: each column other than the choices costs at least what its better bound gives, and those add up to `rest`. An
    item in a class raises that class's columns above their bounds, and its weight is what that costs in the cheapest
    class that admits it. A choice costs at least its item's cheapest; where an item may take several, none is negative.

    On a small probe, `rest` must also hold for more classes than the probe has. So no priced column may read several
    classes, and a further class must cost at least what it does when empty, which is nothing in the declared objective.
    """
    flat, cost = rows.flat, rows.flat.objective.cost
    priced = np.flatnonzero((cost != 0) & ~mask(flat.width, rows.columns))
    least = cost[priced] * np.where(cost > 0, rows.lower, rows.upper)[priced]
    direct = cost[rows.columns]
    if np.isinf(least).any() or (not placement.single and (direct < 0).any()):
        return OBJECTIVE
    if named is not None:
        when_empty = cost[priced] * flat.completed(mask(flat.width, ONE))[priced]
        tags = rows.tags[priced]
        if (tags == SEVERAL).any() or (least != when_empty)[tags >= named].any():
            return OBJECTIVE
    cheapest = np.where(placement.placed, direct.min(axis=1), direct.min(axis=1, initial=0))
    return Costs(float(least.sum() + cheapest.sum()), _weights(rows, rises), float(least.sum()))


def _weights(rows: ClassRows, rises: Rises) -> Array:
    """What the rises cost for each item, in the cheapest class that admits it."""
    paid = np.maximum(rows.flat.objective.cost[rises.column], 0) * rises.amount
    kind = np.searchsorted(rows.classes, rows.tags[rises.column])
    in_each = sparse((paid, (rises.item, kind)), shape=(rows.n, len(rows.classes))).toarray()
    least = np.where(rows.barred(), np.inf, in_each).min(axis=1)
    return np.where(np.isinf(least), 0, least)


def least_cost(costs: Costs, rows: ClassRows, placement: Placement, all_alike: bool) -> float:
    """Claim: no solution is cheaper than this.

    Why: the heaviest placed item has a class. If all classes are alike, the placed items' total weight in a row needs
    so many classes of that room, and each further one costs at least the lightest of them.
    """
    weights, needed = costs.weights[placement.placed], 1
    if not len(weights):
        return costs.base
    if all_alike:
        entries = rows.filling[placement.placed[rows.item[rows.filling]]]
        load = np.bincount(rows.row[entries], rows.weight[entries], len(rows.room))
        roomy = rows.room > 0
        needed = math.ceil((load[roomy] / rows.room[roomy]).max(initial=1) * (1 - ROUNDING))
    return costs.base + weights.max() + (needed - 1) * weights.min()


def most_classes(costs: Costs, placement: Placement, count: int, dearest: float) -> int:
    """Claim: a solution that costs at most `dearest` has items in at most this many of the `count` classes.

    Why: each such class costs at least the lightest item. If no item has two classes, they have different items, and
    j of them cost at least the j lightest.
    """
    lower_bounds = np.sort(costs.weights) if placement.single else np.full(count, costs.weights.min())
    affordable = np.cumsum(lower_bounds) * (1 - ROUNDING) <= dearest - costs.base + 1e-9
    return min(count, int(affordable.sum()))
