"""Fact: pairs of items that can share no class."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.core.arrays import Array, Matches, distinct
from chromip.core.graph import Graph

MOST_PAIRS = 20_000_000  # further ones go unnoticed, which is safe


def conflicts(rows: ClassRows, without: Array | None = None) -> Graph:
    """The graph of conflicts; perhaps without what some of the rows show. `rows` has a class of every kind.

    Claim: no solution has the two ends of an edge in one class.

    Why: either the column that says so has the upper bound 0. Or, in each kind of class, one of the two is barred, or
    together they weigh more than some row has room for.
    """
    n = rows.n
    pairs, classes = _overfilling_pairs(rows, without)
    if len(rows.classes) > 1:
        pairs, place = np.unique(pairs, return_inverse=True)
        barred = rows.barred()
        apart = barred[pairs // n] | barred[pairs % n]
        apart[place, np.searchsorted(rows.classes, classes)] = True
        pairs = pairs[apart.all(axis=1)]
    parted = [one.pairs[rows.upper[one.columns] < 1] @ np.array([n, 1]) for one in rows.choice.sharing(rows.flat)]
    lower, higher = np.divmod(distinct(np.concatenate([pairs, *parted])), n)
    return Graph(np.arange(n).astype(object), np.column_stack([lower, higher])[lower != higher])


def _overfilling_pairs(rows: ClassRows, without: Array | None) -> tuple[Array, Array]:
    """Each two items that overfill a row, as `lower * n + higher`; and the class of that row."""
    entries = rows.filling if without is None else rows.filling[~np.isin(rows.row[rows.filling], without)]
    entries = entries[np.bincount(rows.row[entries])[rows.row[entries]] > 1]
    entries = entries[np.lexsort((rows.weight[entries], rows.row[entries]))]
    row, weight = rows.row[entries], rows.weight[entries]
    room_left = np.minimum(rows.room[row] - weight, np.finfo(float).max)
    # Complex numbers sort by their real part first, so this searches each entry's own row.
    first_too_heavy = np.searchsorted(row + 1j * weight, row + 1j * room_left, side="right")
    first_too_heavy = np.maximum(first_too_heavy, np.arange(len(row)) + 1)
    partners = np.maximum(np.searchsorted(row, row, side="right") - first_too_heavy, 0)
    partners[np.cumsum(partners) > MOST_PAIRS] = 0
    own, other = Matches(entries, first_too_heavy, partners).pairs()
    lower, higher = np.sort([rows.item[entries[own]], rows.item[other]], axis=0)
    count = rows.columns.shape[1]
    return np.divmod(distinct((lower * rows.n + higher) * count + rows.tags[rows.matrix.indices[other]]), count)
