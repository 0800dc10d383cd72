"""Fact: the classes part, so that a solution is any set of valid classes that meets a few rows on the items."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.analysis.classes.idle import empty_class_is_bound_by, idle_class_is_bound_by
from chromip.analysis.classes.symmetry import Symmetry
from chromip.analysis.classes.tags import NO_CLASS, SEVERAL
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.rows import ONE, Rows


def links(rows: ClassRows, symmetry: Symmetry) -> Rows | Obstacle:
    """The rows that link the classes, with one column for each item: the number of classes that hold it.

    Claim: the solutions are the sets of classes that each meet the rows of one class, and together meet these. The cost
    is a constant plus the classes' own, and classes without items can be left out.

    Why: all classes are alike. Every variable belongs to one class, apart from pairs that must not share one, which is
    a rule within each. Every other row gives an item the same weight in all classes, so it reads only how many hold
    it. A class without items can be empty, and then costs nothing.
    """
    flat = rows.flat
    if symmetry.told_apart_by:
        return symmetry.told_apart_by
    if flat.statement.lazy:
        return Obstacle.family(flat.statement.lazy[0].name)
    if rows.columns.shape[1] < 2:
        return Obstacle("the one class")
    of_no_one_class = rows.tags < 0
    of_no_one_class[ONE] = False
    for one in rows.choice.sharing(flat):
        of_no_one_class[one.columns[(rows.upper[one.columns] == 0) & np.not_equal(*one.pairs.T)]] = False
    linking = (rows.row_tags == SEVERAL) | ((rows.row_tags == NO_CLASS) & ~rows.lone)
    odd = np.flatnonzero((abs(flat.rows.matrix) @ of_no_one_class > 0) | (linking & ~count_items(rows)))
    if len(odd):
        return Obstacle.row(flat, odd[0])
    if flat.objective.cost[of_no_one_class].any():
        return OBJECTIVE
    if of_no_one_class[: flat.layout.declared].any():
        return Obstacle("a variable of no one class")
    if obstacle := empty_class_is_bound_by(rows) or idle_class_is_bound_by(rows):
        return obstacle
    own = flat.rows.take(np.flatnonzero(linking))
    return own._replace(matrix=own.matrix[:, rows.columns[:, 0]])


def count_items(rows: ClassRows) -> Array:
    """Which of the model's rows have only choices, and for each item the same weight in every class."""
    matrix, (_, count) = rows.flat.rows.matrix, rows.columns.shape
    only_choices = abs(matrix) @ ~mask(rows.flat.width, rows.columns) == 0
    even = only_choices & (np.diff(matrix.indptr) % count == 0) & (rows.row_tags == SEVERAL)
    own = matrix[np.flatnonzero(even)]
    as_in_first_class = own[:, np.repeat(rows.columns[:, 0], count)]
    even[even] = (own[:, rows.columns.ravel()] != as_in_first_class).sum(axis=1) == 0
    return even
