"""Fact: which class each column and each row belongs to."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.core.arrays import Array
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, in_each_row

NO_CLASS, SEVERAL = -1, -2
PAST_ALL_CLASSES = 2**40


def column_tags(choice: Choice, flat: Flat) -> Array:
    """Each column's class, `NO_CLASS` or `SEVERAL`.

    Claim: a column with the tag k depends only on declared columns of class k, and on columns of no class.

    Why: a declared column has the class that indexes it. A defined one joins the tags of all that it reads. Whether two
    items share a class is the exception. It names no class, so it counts as a variable of its own, of no class. A fact
    that lets such a variable take any value within its bounds then holds all the more.
    """
    tags, by_class = np.full(flat.width, NO_CLASS), choice.by_class(flat)
    for variable in flat.layout.variables:
        if choice.axes_in(variable):
            tags[flat.layout.span(variable)] = SEVERAL
    tags[by_class] = np.arange(len(by_class))[:, None]
    sharing = [id(one) for one in choice.sharing(flat)]
    for one in flat.definitions:
        if id(one) not in sharing:
            least = one.fold(np.minimum, _for_least(tags), PAST_ALL_CLASSES)
            tags[one.columns] = _joined(least, one.fold(np.maximum, tags, NO_CLASS))
    return tags


def row_tags(matrix: Terms, tags: Array) -> Array:
    """The one class that each row's columns have, apart from those of none; or `NO_CLASS`, or `SEVERAL`."""
    least = in_each_row(np.minimum, matrix, _for_least(tags)[matrix.indices], PAST_ALL_CLASSES)
    return _joined(least, in_each_row(np.maximum, matrix, tags[matrix.indices], NO_CLASS))


def _for_least(tags: Array) -> Array:
    """The tags, such that a minimum passes over `NO_CLASS`."""
    return np.where(tags == NO_CLASS, PAST_ALL_CLASSES, tags)


def _joined(least: Array, most: Array) -> Array:
    """The tag of a whole, from the least and the largest of its parts' tags."""
    return np.select([least == PAST_ALL_CLASSES, least == most], [NO_CLASS, most], SEVERAL)
