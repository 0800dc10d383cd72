"""Fact: which variables are dependent: such as "used" or "heaviest", whose best value follows from the others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, mask, stable_order
from chromip.dsl.expansion.definitions import Greatest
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

LOW, HIGH = 1, -1  # where a dependent variable wants to be; also the sign of the `Greatest` that gives its value
ROUNDS = [None, None, LOW, HIGH]  # in each, where the columns go that nothing pushes


class Dependents(NamedTuple):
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


def dependents(flat: Flat, rows: Rows, decisions: Array) -> Dependents:
    """The dependent variables among the columns other than `decisions`.

    Claim: a point at which the dependent variables have their values, and which meets the rows that are left, meets all
    `rows`.

    Why: a dependent variable that wants to be low is the largest of its bound and of what each row asks that pushes it
    up, so those rows hold; and likewise upside down. All other rows, and its other bound, are left. No row pushes two
    dependents, since they could share the load. A column that an equation gives is that value, and its row is left too.
    """
    given = _given_by_equations(flat, rows, decisions)
    matrix, side, _ = rows.at_most()
    free = _unread(flat) & ~mask(flat.width, np.concatenate([decisions, *(one.columns for one in given)]))
    free[rows.matrix[np.flatnonzero(rows.lower == rows.upper)].indices] = False  # an equation pushes both ways
    wants = {LOW: flat.objective.cost > 0, HIGH: flat.objective.cost < 0}
    definitions, settled = list[Greatest](), np.zeros(flat.width, np.bool_)
    for by_default in ROUNDS if free.any() else ():
        way = np.zeros(flat.width, np.int64)
        for one_way, end in ((LOW, flat.lower), (HIGH, flat.upper)):
            way[free & (wants[one_way] | (one_way == by_default)) & ~wants[-one_way] & np.isfinite(end)] = one_way
        entries = _pushing_entries(matrix, way, settled)
        row, columns = row_of_entries(matrix), matrix.indices[entries]
        taken = mask(len(side), row[entries])
        for one_way in (LOW, HIGH):
            own = entries[way[columns] == one_way]
            if len(own):
                excess = shifted(matrix[row[own]], -side[row[own]])
                definitions.append(_defined(flat, excess, matrix.indices[own], matrix.data[own], one_way))
            wants[one_way][matrix.indices[taken[row] & (one_way * matrix.data > 0)]] = (
                True  # they push a dependent variable
            )
        settled[columns], free[columns] = True, False
        matrix, side = matrix[~taken], side[~taken]
    found = Dependents([*definitions, *given], Rows(matrix, side - np.inf, side))
    limits = Rows(terms_of(flat.width, (found.columns, 1)), flat.lower[found.columns], flat.upper[found.columns])
    return found._replace(rows=Rows.stack([found.rows, limits], flat.width))


def _unread(flat: Flat) -> Array:
    """A mask of the declared columns that can move, and that no definition and no graph constraint reads."""
    free = (np.arange(flat.width) < flat.layout.declared) & (flat.lower < flat.upper)
    for one in flat.definitions:
        free[one.reads] = False
    for structure in flat.statement.structures:
        for alias in structure.reads:
            free[flat.layout.alias(alias).indices] = False
    return free


def _pushing_entries(matrix: Terms, way: Array, settled: Array) -> Array:
    """The entries that push a column against its `way`, for the columns that can follow in this round."""
    way, indices, row = way.copy(), matrix.indices, row_of_entries(matrix)
    pushed = way[indices] * matrix.data < 0
    shared = in_each_row(np.add, matrix, pushed.astype(np.int64), 0) > 1
    reads_a_dependent = in_each_row(np.logical_or, matrix, settled[indices], False)
    way[indices[pushed & (shared | reads_a_dependent)[row]]] = 0
    pushes_another = in_each_row(np.logical_or, matrix, way[indices] * matrix.data < 0, False)
    way[indices[(way[indices] * matrix.data > 0) & pushes_another[row]]] = 0  # its turn comes later
    return np.flatnonzero(way[indices] * matrix.data < 0)


def _given_by_equations(flat: Flat, rows: Rows, decisions: Array) -> list[Greatest]:
    """The columns that an equation gives in terms of columns that cannot follow, such as a class's size."""
    matrix, row = rows.matrix, row_of_entries(rows.matrix)
    other = (_unread(flat) & ~mask(flat.width, decisions))[matrix.indices]
    has_one_other = in_each_row(np.add, matrix, other.astype(np.int64), 0) == 1
    usable = (rows.lower == rows.upper) & has_one_other & (np.diff(matrix.indptr) > 1)
    entries = np.flatnonzero(other & usable[row])
    entries = entries[np.unique(matrix.indices[entries], return_index=True)[1]]
    if not len(entries):
        return []
    columns, weights = matrix.indices[entries].astype(np.int64), matrix.data[entries]
    rest = added(shifted(matrix[row[entries]], -rows.upper[row[entries]]), terms_of(flat.width, (columns, -weights)))
    return [Greatest(columns, scaled(rest, -1 / weights), np.arange(len(columns) + 1), 1)]


def _defined(flat: Flat, excess: Terms, columns: Array, weights: Array, way: int) -> Greatest:
    """Each column as the extreme of its own bound and of what its rows ask."""
    own = np.unique(columns)
    asked = scaled(added(excess, terms_of(flat.width, (columns, -weights))), -1 / weights)
    resting = terms_of(flat.width, (np.full(len(own), ONE), (flat.lower if way == LOW else flat.upper)[own]))
    owner = np.r_[columns, own]
    order = stable_order(owner)
    start = np.append(np.searchsorted(owner[order], own), len(order))
    return Greatest(own.astype(np.int64), stacked([asked, resting], flat.width)[order], start, way)
