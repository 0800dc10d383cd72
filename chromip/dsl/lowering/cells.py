"""Items of which no two share both of two classes, such as a period and a room."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Ints, Mask, complete_groups
from chromip.dsl.expansion.definitions import Greatest, Together
from chromip.dsl.expansion.flat import Flat

NO_COLORING = -1


class Cells(NamedTuple):
    """Claim: each of `columns` is 0 just if its pair's items are in different cells.

    Why: it is the least of two columns, which say that those items share a class in the one coloring and in the other.
    Every item has a class in both.

    Attributes:
        first: the columns of each item and class, in one coloring.
        second: the same for the other.
    """

    columns: Ints
    pairs: Ints
    first: Ints
    second: Ints


def cells(flat: Flat, must_be_zero: Mask) -> Iterator[Cells]:
    """Only those pairs whose items form groups in which every two are kept apart."""
    choices, coloring, pair = _sharing(flat)
    for least in (one for one in flat.definitions if isinstance(one, Greatest) and one.sign < 0):
        terms = least.terms
        if not (np.diff(least.start) == 2).all() or (np.diff(terms.indptr) != 1).any() or (terms.data != 1).any():
            continue
        left, right = terms.indices.reshape(-1, 2).T
        first, second = int(coloring[left[0]]), int(coloring[right[0]])
        if NO_COLORING in (first, second):
            continue
        is_of_both = (coloring[left] == first) & (coloring[right] == second) & (pair[left] == pair[right]).all(axis=1)
        own = np.flatnonzero(is_of_both & must_be_zero[least.columns])
        n = min(len(choices[first]), len(choices[second]))
        own = own[complete_groups(n, pair[left[own]])[pair[left[own], 0]] >= 0]
        if len(own):
            yield Cells(least.columns[own], pair[left[own]], choices[first][:n], choices[second][:n])


def _sharing(flat: Flat) -> tuple[dict[int, Ints], Ints, Ints]:
    """The complete colorings, by their first columns; and each comparing column's coloring and pair."""
    choices, coloring, pair = {}, np.full(flat.width, NO_COLORING), np.zeros((flat.width, 2), np.int64)
    for one in flat.definitions:
        if isinstance(one, Together) and one.choices.size and not one.partial:
            name = int(one.choices.flat[0])
            choices[name], coloring[one.columns], pair[one.columns] = one.choices, name, one.pairs
    return choices, coloring, pair
