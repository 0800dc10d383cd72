"""Bounds that follow from rows. They size the encodings of integers, and every big-M."""

from __future__ import annotations

import math

import numpy as np

from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.rows import ONE, Rows, in_each_row, row_of_entries

PASSES = 8


def cutoff_row(cost: Array, cutoff: float, whole: bool = True) -> Rows:
    """The row that admits only points cheaper than `cutoff`; if costs are not whole, as cheap."""
    if not math.isfinite(cutoff):
        return Rows.stack([], len(cost))
    row, side = np.r_[0, cost[1:]], cutoff - whole - cost[ONE]
    return Rows(sparse(row[None]), np.array([-np.inf]), np.array([side])).decided()[0]


def tightened(rows: Rows, lower: Array, upper: Array, integer: Array) -> tuple[Array, Array] | None:
    """Bounds that every solution meets; None if they show that there is none."""
    lower, upper, matrix = lower.copy(), upper.copy(), rows.matrix
    sides = []
    for sign, side in ((1, rows.upper), (-1, -rows.lower)):
        bounded = np.flatnonzero(np.isfinite(side))
        part = matrix[bounded]
        sides.append((part, sign * part.data, side[bounded], row_of_entries(part)))
    for _ in range(PASSES):
        before = lower.copy(), upper.copy()
        for part, weight, side, row in sides:
            columns, rising = part.indices, weight > 0
            least = weight * np.where(rising, lower[columns], upper[columns])
            endless = np.isinf(least)
            least[endless] = 0
            noise = 1e-13 * (in_each_row(np.add, part, np.abs(least), 0.0) + np.abs(side))
            room = (side + noise - in_each_row(np.add, part, least, 0.0))[row] + least
            limit, usable = room / weight, np.bincount(row[endless], minlength=len(side))[row] == endless
            for ends, keep, side_of, function in ((upper, rising, 1, np.minimum), (lower, ~rising, -1, np.maximum)):
                chosen = np.flatnonzero(usable & keep & (side_of * limit < side_of * ends[columns]))
                value, own = side_of * limit[chosen], columns[chosen]
                value = np.where(integer[own], np.floor(value + 1e-9), value + 1e-7 * np.abs(value))
                function.at(ends, own, side_of * value + 0.0)
        if (lower > upper).any():
            return None
        if np.array_equal(before[0], lower) and np.array_equal(before[1], upper):
            break
    return lower, upper
