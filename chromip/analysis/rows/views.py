"""Rows by what they say, so that a fact need not read the arrays of a sparse matrix. The rows must be scaled whole."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Floats, Ints, Mask
from chromip.dsl.expansion.rows import Rows, in_each_row, row_of_entries


class Implications(NamedTuple):
    """The rows `x[lesser] <= x[greater]`. Among binaries, the first implies the second."""

    lesser: Ints
    greater: Ints


def implications(rows: Rows) -> Implications:
    """Only rows that say exactly `a - b <= 0`, so that each one found is a row of the model."""
    matrix, side, _ = rows.take(np.flatnonzero(np.diff(rows.matrix.indptr) == 2)).at_most()
    on_two = matrix[np.flatnonzero(side == 0)]
    columns, weights = on_two.indices.reshape(-1, 2).astype(np.int64), on_two.data.reshape(-1, 2)
    columns, weights = np.r_[columns, columns[:, ::-1]], np.r_[weights, weights[:, ::-1]]
    return Implications(*columns[(weights[:, 0] == 1) & (weights[:, 1] == -1)].T)


def switchings(rows: Rows, is_binary: Mask) -> Implications:
    """Claim: in every solution, each lesser binary is at most its greater one.

    Why: a row on binaries keeps a total at 0 or less, and only the greater one lowers that total.
    """
    matrix, side, _ = rows.take(np.flatnonzero(reads_only(rows, is_binary))).at_most()
    lowers, row = matrix.data < 0, row_of_entries(matrix)
    has_one_switch = (in_each_row(np.add, matrix, lowers * 1, 0) == 1) & (side <= 0)
    switch = in_each_row(np.maximum, matrix, np.where(lowers, matrix.indices, 0), 0)
    entries = np.flatnonzero(has_one_switch[row] & (matrix.data > 0))
    return Implications(matrix.indices[entries].astype(np.int64), switch[row[entries]])


class Differences(NamedTuple):
    """For each row: whether it has just the terms `a - b`; and if so those two columns, and the range of that."""

    is_difference: Mask
    columns: Ints
    least: Floats
    most: Floats


def differences(rows: Rows) -> Differences:
    matrix, columns = rows.matrix, np.column_stack([nth_column(rows, 0), nth_column(rows, 1)])
    has_unit_weights = in_each_row(np.logical_and, matrix, np.abs(matrix.data) == 1, False)
    is_difference = (np.diff(matrix.indptr) == 2) & has_unit_weights & (matrix.sum(axis=1) == 0)
    is_turned = np.append(matrix.data, 0)[matrix.indptr[:-1]] < 0
    return Differences(is_difference, np.where(is_turned[:, None], columns[:, ::-1], columns), rows.lower, rows.upper)


class Counts(NamedTuple):
    """For each row: whether it only adds its columns up, how many it has, and the range of their sum if so."""

    is_count: Mask
    size: Ints
    least: Floats
    most: Floats

    @property
    def is_at_most_one(self) -> Mask:
        return self.is_count & (self.least <= 0) & (self.most == 1)

    @property
    def is_at_least_one(self) -> Mask:
        return self.is_count & (self.least == 1) & (self.most == np.inf)

    @property
    def is_exactly_one(self) -> Mask:
        return self.is_count & (self.least == 1) & (self.most == 1)


def counts(rows: Rows) -> Counts:
    """A row whose weights are all -1 counts too, with its sides turned round."""
    matrix = rows.matrix
    ones, minus_ones = (in_each_row(np.logical_and, matrix, matrix.data == sign, False) for sign in (1, -1))
    least, most = np.where(minus_ones, [-rows.upper, -rows.lower], [rows.lower, rows.upper])
    return Counts(ones | minus_ones, np.diff(matrix.indptr), least, most)


def reads_only(rows: Rows, columns: Mask) -> Mask:
    """The rows that have terms, and all of them on these columns."""
    return in_each_row(np.logical_and, rows.matrix, columns[rows.matrix.indices], False)


def nth_column(rows: Rows, place: int) -> Ints:
    """The column of each row's term at this place. For a shorter row it has no meaning."""
    return np.r_[rows.matrix.indices, np.zeros(place + 1, np.int64)][rows.matrix.indptr[:-1] + place]
