"""Fact: how many classes each item takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.classes.tags import NO_CLASS, column_tags
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.views import counts
from chromip.core.arrays import Array, Mask, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, Terms, extent, in_each_row, row_of_entries
from chromip.dsl.syntax.coloring import Coloring

MARGIN = 1e-4  # more than the tolerance by which a row with real numbers is judged


class Placement(NamedTuple):
    """Attributes:
    single: no item takes two classes.
    placed: the items that take at least one.
    rows: the rows that say no more than "at most one" or "at least one" of one item.
    """

    single: bool
    placed: Mask
    rows: Mask


def placement(choice: Choice, flat: Flat) -> Placement | Obstacle:
    """Claim: with `single`, no solution gives an item two classes; and every solution gives each `placed` item one.

    Why: a coloring has at most one class an item by definition. Plain binaries need a row that has all of an item's
    choices, each of which uses more than half of the room that the row has at best. An item is placed if a row says
    that its choices add up to more than 0.
    """
    columns = choice.columns(flat)
    rows, found = flat.judge.rows, counts(flat.judge.rows)
    item = choice.item_of_columns(flat)[rows.matrix.indices]
    owner = in_each_row(np.maximum, rows.matrix, item, -1)
    of_one_item = (owner >= 0) & (owner == in_each_row(np.minimum, rows.matrix, item, -1))
    counts_its_classes = of_one_item & found.is_count & (found.size == columns.shape[1])

    placed = mask(len(columns), owner[counts_its_classes & (found.least > 0)])
    single = isinstance(choice.variable, Coloring) or _all_single(choice, flat, *_limits(rows).at_most()[:2])
    if not (single or placed.all()):
        return Obstacle(f"items that {choice.variable.name} may give any number of classes")
    says_one = found.is_at_most_one | found.is_at_least_one | found.is_exactly_one
    return Placement(single, placed, counts_its_classes & says_one)


def _limits(rows: Rows) -> Rows:
    """Without those that only ask for more, which may be most of the model."""
    has_plus, has_minus = (
        in_each_row(np.logical_or, rows.matrix, sign * rows.matrix.data > 0, False) for sign in (1, -1)
    )
    return rows.take(np.flatnonzero((has_plus & (rows.upper < np.inf)) | (has_minus & (rows.lower > -np.inf))))


def _all_single(choice: Choice, flat: Flat, matrix: Terms, side: Array) -> bool:
    """Whether each item has one of the rows `matrix @ x <= side` in which no two of its choices fit.

    The row may hold other choices that also take room, and declared variables of no class. Then its room is the same
    for any number of classes.
    """
    n, count = choice.columns(flat).shape
    item, row = choice.item_of_columns(flat)[matrix.indices], row_of_entries(matrix)
    takes_room = (item >= 0) & (matrix.data > 0)
    of_no_class = (column_tags(choice, flat)[matrix.indices] == NO_CLASS) & (matrix.indices < flat.layout.declared)
    usable = in_each_row(np.logical_and, matrix, takes_room | of_no_class, True)
    room = side - extent(matrix, flat.lower, flat.upper)[0]
    large = takes_room & usable[row] & (2 * matrix.data > room[row] + MARGIN)
    row_and_item, choices = np.unique(row[large] * n + item[large], return_counts=True)
    return count == 1 or bool(mask(n, row_and_item[choices == count] % n).all())
