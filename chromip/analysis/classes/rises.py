"""Fact: how far an item forces the other variables of its class up, such as "used" or "heaviest"."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.core.arrays import Array, mask

NOISE = 1e-9


class Rises(NamedTuple):
    column: Array
    item: Array
    amount: Array


def room_givers(rows: ClassRows) -> Array:
    """The entries of a class's other variables that give a row more room as they rise."""
    return np.flatnonzero((rows.item < 0) & (rows.weight < 0) & (rows.tags[rows.matrix.indices] >= 0))


def rises(rows: ClassRows) -> Rises:
    """Claim: if the item is in the column's class, the column is at least `amount` above its lower bound.

    Why: take a row in which only this column gives room. With every other term at its least, the column must make up
    what the item's weight exceeds the side by. An integer is rounded up, and of several rows the largest counts.
    """
    givers = room_givers(rows)
    givers = givers[np.bincount(rows.row[givers])[rows.row[givers]] == 1]
    giver_of_row = np.full(len(rows.side), -1)
    giver_of_row[rows.row[givers]] = givers
    room_without_it = rows.side - rows.total(np.where(mask(len(rows.least), givers), 0, rows.least))

    entries = rows.filling[giver_of_row[rows.row[rows.filling]] >= 0]
    giver = giver_of_row[rows.row[entries]]
    columns = rows.matrix.indices[giver].astype(np.int64)
    needed = (rows.weight[entries] - room_without_it[rows.row[entries]]) / -rows.weight[giver]
    needed = np.where(rows.flat.integer[columns], np.ceil(needed - NOISE), needed) - rows.lower[columns]

    rising = (needed > 0) & np.isfinite(needed)
    keys, place = np.unique((columns * rows.n + rows.item[entries])[rising], return_inverse=True)
    amount = np.zeros(len(keys))
    np.maximum.at(amount, place, needed[rising])
    return Rises(keys // rows.n, keys % rows.n, amount)
