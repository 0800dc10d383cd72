"""Fact: an item whose options only need an open switch asks no more than that one of those switches is open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.rows.views import counts, implications, reads_only
from chromip.core.arrays import Floats, Ints, Mask, mask
from chromip.dsl.expansion.rows import ONE, Rows, in_each_row, moved, row_of_entries
from chromip.dsl.lowering.program import Program

NO_ITEM = -1


class Covering:
    """A program in which such items' options are fixed at 0, and their rows speak of the switches.

    An item is a row that asks for exactly one of some binaries that cost nothing. Each of these has one row
    `option <= switch`, and is read only by rows on the item's own options, which any one option meets.

    Claim: it has the same least cost as the whole program, and `lifted` turns its solutions into the whole's.

    Why: the chosen option's switch is 1, so a solution of the whole meets the new row. Conversely, the new row leaves
    a switch that is 1, since switches are binaries. To take its option alone breaks no row that was left out.
    """

    def __init__(self, whole: Program) -> None:
        rows, found = whole.rows, counts(whole.rows)
        is_binary = whole.integer & (whole.lower >= 0) & (whole.upper <= 1)
        is_option = is_binary & (whole.lower < whole.upper) & (whole.cost == 0) & ~_read_elsewhere(whole)
        options = rows.matrix[np.flatnonzero(found.is_exactly_one & reads_only(rows, is_option))]
        item = np.full(whole.width, NO_ITEM)
        item[options.indices] = row_of_entries(options)
        is_of_one_item = np.bincount(options.indices, minlength=whole.width) == 1

        lesser, greater = implications(rows)
        is_gate = (item[lesser] != NO_ITEM) & (item[greater] == NO_ITEM) & is_binary[greater]
        self.switch = np.full(whole.width, ONE)
        self.switch[lesser[is_gate]] = greater[is_gate]
        is_harmless = _met_by_each_option(rows, item, np.diff(options.indptr))
        other_rows = np.bincount(rows.matrix[np.flatnonzero(~is_harmless)].indices, minlength=whole.width)
        is_free = is_of_one_item & (self.switch != ONE) & (other_rows == 1) & ~mask(whole.width, greater)
        self.options = options[np.flatnonzero(in_each_row(np.logical_and, options, is_free[options.indices], False))]

        is_gone = mask(whole.width, self.options.indices)
        kept = rows.take(np.flatnonzero(~in_each_row(np.logical_or, rows.matrix, is_gone[rows.matrix.indices], False)))
        some_open, count = moved(abs(self.options), self.switch.__getitem__, whole.width), self.options.shape[0]
        some_open.sum_duplicates()
        rows = Rows.stack([kept, Rows(some_open, np.ones(count), np.full(count, np.inf))], whole.width)
        self.program = replace(whole, rows=rows, upper=np.where(is_gone, 0, whole.upper))

    def lifted(self, point: Floats) -> Floats:
        open_ones = np.where(point[self.switch[self.options.indices]] > 0.5, self.options.indices, ONE)
        whole = point.copy()
        whole[in_each_row(np.maximum, self.options, open_ones, ONE)] = 1
        return whole


def _read_elsewhere(program: Program) -> Mask:
    """By anything but the rows."""
    is_read = np.full(program.width, bool(program.separators or program.circuits))
    for one in program.conditions:
        is_read[one.switch] = is_read[one.matrix.indices] = True
    return is_read


def _met_by_each_option(rows: Rows, item: Ints, sizes: Ints) -> Mask:
    """The rows on one item's options that hold whichever of those it takes."""
    matrix = rows.matrix
    first, last = (in_each_row(one, matrix, item[matrix.indices], NO_ITEM) for one in (np.minimum, np.maximum))
    least, most = (in_each_row(one, matrix, matrix.data, 0.0) for one in (np.minimum, np.maximum))
    lacks_an_option = np.diff(matrix.indptr) < np.append(sizes, 0)[first]
    least, most = np.where(lacks_an_option, [np.minimum(least, 0), np.maximum(most, 0)], [least, most])
    return (first == last) & (first != NO_ITEM) & (rows.lower <= least) & (most <= rows.upper)
