"""Rows in exact whole numbers, and judging points by them."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, sparse
from chromip.core.decimals import DENOMINATORS, EXACT, NEVER, NOISE, places
from chromip.dsl.expansion.rows import TOLERANCE, Rows, Terms, in_each_row, row_of_entries


def _whole(matrix: Terms, data: Array) -> tuple[Array, Array]:
    """Each row's entries as whole numbers without a common divisor, and what one of these units is; NaN for none."""
    row = row_of_entries(matrix)
    power = 10.0 ** in_each_row(np.maximum, matrix, places(data), 0)
    whole = np.rint(data * power[row])
    fits = (power < 10.0**NEVER) & (in_each_row(np.maximum, matrix, np.abs(whole), 0.0) < EXACT)
    whole = np.where(fits[row], whole, 1).astype(np.int64)
    divisor = np.maximum(in_each_row(np.gcd, matrix, np.abs(whole), 1), 1)
    return whole / divisor[row], np.where(fits, divisor / power, np.nan)


def whole_terms(matrix: Terms, integer: Array) -> tuple[Terms, Array]:
    """The rows on integer columns in whole numbers, and the unit of each. The others stay, with NaN as their unit."""
    on_integers = in_each_row(np.logical_and, matrix, integer[matrix.indices], True)
    if (np.abs(matrix.data) == 1).all():
        return matrix, np.where(on_integers, 1.0, np.nan)
    row = row_of_entries(matrix)
    data, unit = _whole(matrix, matrix.data)
    if (failed := np.isnan(unit) & on_integers).any():
        least = in_each_row(np.minimum, matrix, np.abs(matrix.data), 1.0) / DENOMINATORS
        again, other = _whole(matrix, matrix.data / least[row])
        other[in_each_row(np.maximum, matrix, np.abs(again), 0.0) > 1e9] = np.nan
        data, unit = np.where(failed[row], again, data), np.where(failed, other * least, unit)
    unit[~on_integers] = np.nan
    data = np.where(np.isnan(unit)[row], matrix.data, data)
    return sparse((data, matrix.indices, matrix.indptr), shape=matrix.shape), unit


def snapped(values: Array, unit: Array) -> Array:
    """Values in their rows' units; those within noise of a whole number become it."""
    counts = np.where(np.isnan(unit), values, values / unit)
    with np.errstate(invalid="ignore"):
        near = np.abs(counts - np.rint(counts)) <= np.clip(4 * NOISE * np.abs(counts), 1e-11, 0.01)
    return np.where(near & ~np.isnan(unit), np.rint(counts), counts)


def whole_rows(rows: Rows, integer: Array) -> tuple[Rows, Array]:
    """The same rows, in whole numbers where they can be; and which those are."""
    matrix, unit = whole_terms(rows.matrix, integer)
    whole = ~np.isnan(unit)
    if matrix is rows.matrix and all((side == np.rint(side)).all() for side in (rows.lower, rows.upper)):
        return rows, whole
    lower, upper = snapped(rows.lower, unit), snapped(rows.upper, unit)
    return Rows(matrix, np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)), whole


def magnitudes(rows: Rows, integer: Array) -> Array:
    """For each real column, the least amount that its rows weigh it against. For the others, 1."""
    size = np.where(integer, 1.0, np.inf)
    if integer.all():
        return size
    mixed = rows.take(np.flatnonzero(in_each_row(np.logical_or, rows.matrix, ~integer[rows.matrix.indices], False)))
    matrix, row, side = abs(mixed.matrix), row_of_entries(mixed.matrix), np.abs(mixed.senses()[1])
    for _ in range(3):
        least = in_each_row(np.minimum, matrix, matrix.data * size[matrix.indices], np.inf)
        least = np.minimum(least, np.where(side > 0, side, np.inf))
        real = ~integer[matrix.indices]
        np.minimum.at(size, matrix.indices[real], (least[row] / matrix.data)[real])
    return np.where(np.isinf(size), 1.0, size)


class Judge:
    """Says which rows a point breaks: exactly where they are whole, and else by a margin that follows their terms.

    Attributes:
        fineness: for each column, what a solver's tolerance is multiplied by. It is 0 for integers.
    """

    def __init__(self, rows: Rows, integer: Array) -> None:
        self.rows, self.whole = whole_rows(rows, integer)
        self.inexact = np.flatnonzero(~self.whole)
        self.sizes, self.magnitudes = abs(self.rows.matrix[self.inexact]), magnitudes(rows, integer)
        self.fineness = np.clip(1000 * self.magnitudes, 0, 1) * ~integer
        self.give = (
            10
            * TOLERANCE
            * in_each_row(np.maximum, self.sizes, self.sizes.data * self.fineness[self.sizes.indices], 0.0)
        )

    def broken(self, point: Array) -> Array:
        excess = self.rows.violation(point)
        if len(self.inexact):
            relative = np.where(self.give > 0, 1e-9, 1e-13)
            excess[self.inexact] -= self.give + relative * (self.sizes @ np.abs(point[: self.sizes.shape[1]]))
        return np.flatnonzero(excess > 0)
