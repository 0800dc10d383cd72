"""Fact: a model's decisions as items, each of which takes one of its options."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, Matches, mask, sparse, stable_order
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, in_each_row, row_of_entries

MOST_VALUES = 256  # of an integer that counts as an item with options


class Items(NamedTuple):
    """An option gives one declared column a value, and leaves its item's other columns at 0.

    Attributes:
        of_column: each column's item; -1 for one that is fixed or defined.
        first: where each item's options start. A real or wide variable is an item without any.
        column: for each option, the column that it sets; `ONE` if it sets none of its item's.
        is_group: the items that are groups of binaries.
    """

    of_column: Array
    first: Array
    column: Array
    value: Array
    is_group: Array

    @property
    def n(self) -> int:
        return len(self.first) - 1

    @property
    def size(self) -> Array:
        return np.diff(self.first)

    @property
    def owner(self) -> Array:
        """The item of each option."""
        return np.repeat(np.arange(self.n), self.size)

    @property
    def by_option(self) -> Terms:
        """The value of each column under its item's first option, its second, and so on."""
        own = np.flatnonzero(self.column != ONE)
        place = own - self.first[self.owner[own]]
        shape = len(self.of_column), int(self.size.max(initial=1))
        return sparse((self.value[own], (self.column[own], place)), shape=shape)

    def set(self, vector: Array, items: Array, options: Array) -> None:
        """Give some items these options."""
        vector[np.append(mask(self.n, items), False)[self.of_column]] = 0
        own = self.first[items] + options
        vector[self.column[own]] = self.value[own]

    def options_at(self, vector: Array) -> Array:
        """Each item's option, or -1. To set no column is a group's last option, so any other goes before it."""
        options, owner = np.full(self.n, -1), self.owner
        met = np.flatnonzero(vector[self.column] == self.value)[::-1]
        options[owner[met]] = met - self.first[owner[met]]
        return options


def items(flat: Flat, groups: list[Array], rows: Rows, lower: Array, upper: Array) -> Items:
    """`groups` are exclusive, and the solutions in question meet `rows` and the bounds.

    Claim: each such solution gives every item that has options one of them.

    Why: an integer has an option for each value within its bounds. A group has one for each of its binaries that is
    free, and one for none of them, unless a row asks for one. A group with a binary fixed at 1 is no item; its others
    count as items of their own.
    """
    is_free = (lower < upper) & (np.arange(flat.width) < flat.layout.declared)
    of_column, count = np.full(flat.width, -1), 0
    for group in groups:
        if is_free[group].any() and not lower[group].any():
            of_column[group[is_free[group]]] = count
            count += 1
    grouped, scalars = np.flatnonzero(of_column >= 0), np.flatnonzero(is_free & (of_column < 0))
    may_rest = np.flatnonzero(~_must_choose(rows, of_column, count, lower, upper))
    of_column[scalars] = count + np.arange(len(scalars))

    values = np.floor(upper[scalars]) - np.ceil(lower[scalars]) + 1
    values = np.where(flat.integer[scalars] & (values <= MOST_VALUES), values, 0).astype(np.int64)
    scalar, step = Matches(np.arange(MOST_VALUES), np.zeros_like(values), values).pairs()
    owner = np.r_[of_column[grouped], may_rest, count + scalar]
    column = np.r_[grouped, np.full(len(may_rest), ONE), scalars[scalar]]
    value = np.r_[np.ones(len(grouped) + len(may_rest)), np.ceil(lower[scalars[scalar]]) + step]
    order, n = stable_order(owner), count + len(scalars)
    first = np.searchsorted(owner[order], np.arange(n + 1))
    return Items(of_column, first, column[order], value[order], np.arange(n) < count)


def _must_choose(rows: Rows, group: Array, count: int, lower: Array, upper: Array) -> Array:
    """The groups that have a row of their own, which fails while all their binaries are 0."""
    matrix = rows.matrix
    own = group[matrix.indices]
    is_zero = (lower == 0) & (upper == 0)
    owner = in_each_row(np.maximum, matrix, own, -1)
    fits = (own == owner[row_of_entries(matrix)]) | is_zero[matrix.indices]
    fails = (rows.lower > 0.5) | (rows.upper < -0.5)
    return mask(count, owner[(owner >= 0) & fails & in_each_row(np.logical_and, matrix, fits, True)])
