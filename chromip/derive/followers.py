"""Followers: declared variables, such as "used" or "heaviest", whose best value follows from the others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, mask, stable_order
from chromip.dsl.expansion.definitions import Greatest, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import (
    ONE,
    Rows,
    Terms,
    added,
    in_each_row,
    row_of_entries,
    scaled,
    shifted,
    stacked,
    terms_of,
)

ROUNDS = 4


class Followers(NamedTuple):
    """The definitions, each of which may use those after it; and the rows that they do not take care of."""

    definitions: list[Greatest]
    rows: Rows

    @property
    def columns(self) -> Array:
        return np.concatenate([np.zeros(0, np.int64), *(one.columns for one in self.definitions)])

    def completed(self, flat: Flat, vector: Array) -> Array:
        """The point with the best values for these columns, and for what the language defines from them."""
        point = np.nan_to_num(vector)
        for one in reversed(self.definitions):
            point = flat.completed(point)
            value = one.value(point)
            point[one.columns] = np.where(flat.integer[one.columns], one.sign * np.ceil(one.sign * value - 1e-9), value)
        return flat.completed(point)


def _totals(flat: Flat, rows: Rows, decisions: Array) -> list[Greatest]:
    """The columns that an equation gives in terms of the choices alone, such as a class's size."""
    matrix, row = rows.matrix, row_of_entries(rows.matrix)
    other = ~mask(flat.width, decisions)[matrix.indices]
    usable = (
        (rows.lower == rows.upper) & (in_each_row(np.add, matrix, other * 1, 0) == 1) & (np.diff(matrix.indptr) > 1)
    )
    entries = np.flatnonzero(other & usable[row] & (matrix.indices < flat.layout.declared))
    entries = entries[np.unique(matrix.indices[entries], return_index=True)[1]]
    if not len(entries):
        return []
    columns, weights = matrix.indices[entries].astype(np.int64), matrix.data[entries]
    rest = added(shifted(matrix[row[entries]], -rows.upper[row[entries]]), terms_of(flat.width, (columns, -weights)))
    return [Greatest(columns, scaled(rest, -1 / weights), np.arange(len(columns) + 1), 1)]


def followers_in(flat: Flat, rows: Rows, decisions: Array) -> Followers:
    """A column follows if the objective pushes it one way, or none, and each row that pushes back has no other such.

    Two in one row would share the load, and then neither follows.
    """
    totals, (matrix, side, _), lower, upper = _totals(flat, rows, decisions), rows.at_most(), flat.lower, flat.upper
    used = [one.terms.indices for one in flat.definitions if isinstance(one, Greatest | Within)]
    used += [flat.layout.alias(one).indices for one in flat.statement.aliases if flat.statement.lazy]
    used += [decisions, *(one.columns for one in totals)]
    free = (np.arange(flat.width) < flat.layout.declared) & (lower < upper) & ~mask(flat.width, np.concatenate(used))
    wished = {1: flat.objective.cost > 0, -1: flat.objective.cost < 0}  # to be low, and to be high
    definitions, settled = list[Greatest](), np.zeros(flat.width, np.bool_)
    for turn in range(ROUNDS if free.any() else 0):
        row, indices = row_of_entries(matrix), matrix.indices
        sign = np.zeros(flat.width, np.int64)
        for direction, end in ((1, lower), (-1, upper)):
            indifferent = turn == ROUNDS - 1 - (direction > 0)
            sign[free & (wished[direction] | indifferent) & ~wished[-direction] & np.isfinite(end)] = direction
        pushed = sign[indices] * matrix.data < 0
        crowded = in_each_row(np.add, matrix, pushed * 1 + 2 * settled[indices], 0) > 1
        sign[indices[pushed & crowded[row]]] = 0
        pushing = in_each_row(np.logical_or, matrix, sign[indices] * matrix.data < 0, False)
        sign[indices[(sign[indices] * matrix.data > 0) & pushing[row]]] = 0  # its turn comes later
        entries = np.flatnonzero(sign[indices] * matrix.data < 0)
        for direction in (1, -1):
            if len(own := entries[sign[indices[entries]] == direction]):
                excess = shifted(matrix[row[own]], -side[row[own]])
                definitions.append(_defined(flat, excess, indices[own], matrix.data[own], direction))
            wished[direction][indices[mask(len(side), row[entries])[row] & (direction * matrix.data > 0)]] = True
        settled[indices[entries]], free[indices[entries]] = True, False
        kept = ~mask(len(side), row[entries])
        matrix, side = matrix[kept], side[kept]
    found = Followers([*definitions, *totals], Rows(matrix, side - np.inf, side))
    limits = Rows(terms_of(flat.width, (found.columns, 1)), lower[found.columns], upper[found.columns])
    return found._replace(rows=Rows.stack([found.rows, limits], flat.width))


def _defined(flat: Flat, excess: Terms, columns: Array, weights: Array, sign: int) -> Greatest:
    """Each column as the extreme of its own bound and of what its rows ask."""
    own = np.unique(columns)
    asked = scaled(added(excess, terms_of(flat.width, (columns, -weights))), -1 / weights)
    resting = terms_of(flat.width, (np.full(len(own), ONE), (flat.lower if sign > 0 else flat.upper)[own]))
    owner = np.r_[columns, own]
    order = stable_order(owner)
    start = np.append(np.searchsorted(owner[order], own), len(order))
    return Greatest(own.astype(np.int64), stacked([asked, resting], flat.width)[order], start, sign)
