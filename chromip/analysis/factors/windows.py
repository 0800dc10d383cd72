"""Fact: at one level, the rows only keep differences of places out of windows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.factors import Factors
from chromip.analysis.obstacle import Obstacle
from chromip.core.arrays import Array, distinct, mask
from chromip.dsl.expansion.definitions import Greatest, Numbered, Together, Within
from chromip.dsl.expansion.rows import Terms, without

MOST_PLACES = 2000


class Windows(NamedTuple):
    """Each item has a place from 0 to `count - 1`, which stands for the number `lowest` plus that.

    Attributes:
        columns: for each item, its integer; or a row of binaries, one a place.
        allowed: for each item, a mask of its places.
        pairs: the first one's place, less the second's, must not be from `least` to `most`.
        all_differ: no two items share a place. `pairs` leaves that out.
    """

    columns: Array
    lowest: int
    allowed: Array
    pairs: Array
    least: Array
    most: Array
    all_differ: bool

    def vector(self, factors: Factors, place: Array) -> Array:
        vector = factors.lower.copy()
        is_integer = self.columns.ndim == 1
        vector[self.columns] = self.lowest + place if is_integer else place[:, None] == np.arange(self.columns.shape[1])
        return vector

    def places_at(self, vector: Array) -> Array:
        own = np.nan_to_num(vector[self.columns])
        return own.argmax(axis=1) if own.ndim == 2 else (own - self.lowest).astype(np.int64)


def windows(factors: Factors) -> Windows | Obstacle:
    """Claim: the places of every solution at the level are allowed, and keep out of these windows.

    Why: each window restates one row. That row has a difference of two places, or one column that is defined from such
    a difference: its `abs`, a test of it, or whether the two share a class. Any other row blocks the fact, and so
    does any cost, since a level's solutions are taken to cost the same.
    """
    flat, found = factors.flat, _places(factors)
    if isinstance(found, Obstacle):
        return found
    columns, lowest, allowed, item_of = found
    n, count = allowed.shape
    is_of_one_item = (factors.arity == 1) & (abs(factors.forms.matrix) @ ~mask(flat.width, columns) == 0)
    only_bars_classes = is_of_one_item & ~factors.is_cost & (columns.ndim == 2)
    own = np.flatnonzero(~only_bars_classes)
    matrix, constant = without(factors.forms.matrix[own], factors.lower == factors.upper, factors.lower)
    lower, upper = factors.forms.lower[own] - constant, factors.forms.upper[own] - constant
    length, first = np.diff(matrix.indptr), np.append(matrix.indices, 0)[matrix.indptr[:-1]]
    weight = np.where(length == 1, np.append(matrix.data, 1)[matrix.indptr[:-1]], 1)
    lower, upper = np.sort([lower / weight, upper / weight], axis=0)
    lower, upper = np.ceil(lower), np.floor(upper)

    pair, kind, least, most = _meanings(factors, item_of, columns)
    direct = _differences(matrix, item_of)
    is_direct, is_bound = direct[:, 0] >= 0, (length == 1) & (item_of[first] >= 0)
    kind, pair = np.where(length == 1, kind[first], OTHER), np.where(is_direct[:, None], direct, pair[first])
    is_known = (is_direct | is_bound | (kind != OTHER)) & factors.is_exact[own] & ~factors.is_cost[own]
    if not is_known.all():
        return factors.obstacle(own[is_known.argmin()])
    numbers = lowest + np.arange(count)
    np.logical_and.at(
        allowed, item_of[first[is_bound]], (lower[is_bound, None] <= numbers) & (numbers <= upper[is_bound, None])
    )
    holds, fails, least, most = (kind == TEST) & (lower > 0), (kind == TEST) & (upper < 1), least[first], most[first]
    barred = [
        (is_direct, -count, lower - 1),
        (is_direct, upper + 1, count),
        (kind == DISTANCE, 1 - lower, lower - 1),
        (kind == DISTANCE, -count, -upper - 1),
        (kind == DISTANCE, upper + 1, count),
        (fails, least, most),
        (holds, -count, least - 1),
        (holds, most + 1, count),
    ]
    rows = np.vstack([np.column_stack(np.broadcast_arrays(*pair.T, *ends))[chosen] for chosen, *ends in barred])
    rows[:, 2], rows[:, 3] = np.maximum(rows[:, 2], 1 - count), np.minimum(rows[:, 3], count - 1)
    rows = rows[rows[:, 2] <= rows[:, 3]].astype(np.int64)
    only_differ, differ = ~rows[:, 2:].any(axis=1), (rows[:, 2] <= 0) & (rows[:, 3] >= 0)
    all_differ = len(distinct(np.sort(rows[differ, :2]) @ np.array([n, 1]))) == n * (n - 1) // 2
    rows = rows[~only_differ] if all_differ else rows
    return Windows(columns, lowest, allowed, rows[:, :2], rows[:, 2], rows[:, 3], all_differ)


OTHER, DISTANCE, TEST = range(3)  # what a column says about a difference


def _places(factors: Factors) -> tuple[Array, int, Array, Array] | Obstacle:
    """The columns, the lowest number, the allowed places, and the item whose place each column is, or -1."""
    flat, item_of = factors.flat, np.full(factors.flat.width, -1)
    free = np.flatnonzero(factors.items.of_column >= 0)
    numbered = [one for one in flat.definitions if isinstance(one, Numbered)]
    own = [flat.layout.columns(x) for x in flat.layout.variables if np.isin(flat.layout.columns(x), free).any()]
    if len(own) != 1 or not flat.integer[own[0]].all():
        return Obstacle("the lack of one variable that gives places")
    if numbered:
        columns, numbers = own[0], numbered[0].numbers
        is_run = all(np.array_equal(one.numbers, numbers[0] + np.arange(len(numbers))) for one in numbered)
        if not is_run or not all(np.isin(one.choices, columns).all() for one in numbered):
            return Obstacle("classes that are not numbered in a row")
        for one in numbered:
            item_of[one.columns] = np.searchsorted(columns[:, 0], one.choices[:, 0])
        return columns, int(numbers[0]), factors.upper[columns] > 0, item_of
    columns = own[0].ravel()
    lower, upper = factors.lower[columns], factors.upper[columns]
    if not 1 < upper.max() - lower.min() < MOST_PLACES:
        return Obstacle("integers with too few values, or too many")
    item_of[columns], numbers = np.arange(len(columns)), np.arange(lower.min(), upper.max() + 1)
    return columns, int(numbers[0]), (lower[:, None] <= numbers) & (numbers <= upper[:, None]), item_of


def _differences(terms: Terms, item_of: Array) -> Array:
    """For each row that is one item's place less another's, those two; else -1."""
    pairs, rows = np.full((terms.shape[0], 2), -1), np.flatnonzero(np.diff(terms.indptr) == 2)
    entries = terms.indptr[rows, None] + np.arange(2)
    entries = np.where(terms.data[entries[:, :1]] > 0, entries, entries[:, ::-1])
    items = item_of[terms.indices[entries]]
    fits = (terms.data[entries] == [1, -1]).all(axis=1) & (items >= 0).all(axis=1) & (items[:, 0] != items[:, 1])
    pairs[rows[fits]] = items[fits]
    return pairs


def _meanings(factors: Factors, item_of: Array, columns: Array) -> tuple[Array, Array, Array, Array]:
    """For each column: its two items, its kind, and for a test the range of differences in which it is 1."""
    width = factors.flat.width
    pair, kind, least, most = np.full((width, 2), -1), np.full(width, OTHER), np.zeros(width), np.zeros(width)
    for one in factors.flat.definitions:
        if isinstance(one, Within):
            pair[one.columns], least[one.columns], most[one.columns] = (
                _differences(one.terms, item_of),
                one.least,
                one.most,
            )
            kind[one.columns] = TEST
        elif isinstance(one, Together) and np.array_equal(one.choices, columns):
            pair[one.columns], kind[one.columns] = one.pairs, TEST
        elif isinstance(one, Greatest) and one.sign > 0:
            both, own = _differences(one.terms, item_of), np.flatnonzero(np.diff(one.start) == 2)
            own = own[(both[one.start[own]] == both[one.start[own] + 1, ::-1]).all(axis=1)]
            pair[one.columns[own]], kind[one.columns[own]] = both[one.start[own]], DISTANCE
    return pair, np.where(pair[:, 0] >= 0, kind, OTHER), least, most
