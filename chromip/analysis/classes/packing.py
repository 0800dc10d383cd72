"""Fact: conflicts, weights and a capacity are a relaxation of one class; and a guess that they are all of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.analysis.classes.conflicts import conflicts
from chromip.analysis.classes.costs import Costs
from chromip.analysis.classes.rises import Rises, room_givers
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.core.arrays import Array, mask
from chromip.core.graph import Graph
from chromip.dsl.expansion.definitions import Greatest, Together, Within
from chromip.search.packed_sets import Capacity


class Packing(NamedTuple):
    conflicts: Graph
    weights: Array
    capacity: Capacity | None


def packing(rows: ClassRows, known_conflicts: Graph, rises: Rises, costs: Costs) -> Packing | Obstacle:
    """For classes that are all alike.

    Claim: every class of a solution has no conflict, fits the capacity, and costs at least its heaviest item.

    Why: the capacity is one of the class's rows with its room, and the rest is claimed by `conflicts` and `costs`.

    The checks here are not needed for that. They guess that the converse holds too, which decides only who gets the
    time: the bounds of a packing are valid anyway, and its answers are checked against the rows.
    """
    unexplained, capacities = _kinds_of_rows(rows)
    odd = np.r_[unexplained, capacities[1:]]
    if len(odd):
        return rows.blame(odd[0])
    if not _costs_its_heaviest(rows, rises):
        return OBJECTIVE
    if _has_conditions(rows):
        return Obstacle("a condition within a class")
    if not len(capacities):
        return Packing(known_conflicts, costs.weights, None)
    entries = rows.filling[rows.row[rows.filling] == capacities[0]]
    capacity = Capacity(np.bincount(rows.item[entries], rows.weight[entries], rows.n), float(rows.room[capacities[0]]))
    return Packing(conflicts(rows, without=capacities), costs.weights, capacity)


def _kinds_of_rows(rows: ClassRows) -> tuple[Array, Array]:
    """The rows that say more than conflicts and rises do; and apart from those, the rows that are capacities."""
    matrix, weight, total = rows.matrix, rows.weight, rows.total
    binary, length = rows.flat.layout.is_binary(matrix.indices), np.diff(matrix.indptr)
    fills, gives_room = mask(matrix.nnz, rows.filling), mask(matrix.nnz, room_givers(rows))
    items, givers = total(fills), total(gives_room)
    lightest = np.full(len(length), np.inf)
    np.minimum.at(lightest, rows.row[fills], weight[fills])
    room_at_rest = rows.side - total(np.where(gives_room, weight * rows.lower[matrix.indices], 0))

    limits_items = (items > 0) & (items + givers == length) & (givers <= 1)
    limits_items &= total(fills & (weight > rows.room[rows.row])) == 0
    any_item_opens_it = (total(gives_room & ~binary) == 0) & ((lightest > room_at_rest) | (room_at_rest >= rows.room))
    limits_items &= (items == 1) | (givers == 0) | any_item_opens_it
    only_conflicts = (2 * lightest > rows.room) | (total(weight * fills) <= rows.room)

    used_needs_an_item = (total((rows.item >= 0) & (weight == -1)) == rows.n) & (length == rows.n + 1)
    used_needs_an_item &= (rows.side == 0) & (total((rows.item < 0) & (weight == 1) & binary) == 1)
    always_holds = (total(weight > 0) == 0) & (rows.side >= 0) & (total(rows.lower[matrix.indices] < 0) == 0)
    unexplained = ~(limits_items | used_needs_an_item | always_holds)
    return np.flatnonzero(unexplained), np.flatnonzero(limits_items & ~only_conflicts)


def _other_columns(rows: ClassRows) -> Array:
    """A mask of the class's columns that are no choices."""
    return (rows.tags == rows.classes[0]) & ~mask(rows.flat.width, rows.columns)


def _costs_its_heaviest(rows: ClassRows, rises: Rises) -> bool:
    """Two priced columns that items raise unevenly can have different heaviest items."""
    cost, others = rows.flat.objective.cost, _other_columns(rows)
    uneven = 0
    for column in np.flatnonzero(others & (cost > 0)):
        amounts = rises.amount[rises.column == column]
        uneven += np.sum(amounts == amounts.max(initial=0)) not in (0, rows.n)
    return uneven <= 1 and not (cost[others] < 0).any()


def _has_conditions(rows: ClassRows) -> bool:
    """Whether some item is barred, or some column does not simply rest at what the items raise it to."""
    flat, others = rows.flat, _other_columns(rows)
    for one in flat.definitions:
        is_maximum = isinstance(one, Greatest) and (one.sign > 0 or not rows.upper[one.columns].any())
        is_threshold = isinstance(one, Within) and np.isinf(one.most).all()
        if not (is_maximum or is_threshold or isinstance(one, Together)):
            return True
    defined = others & (np.arange(flat.width) >= flat.layout.declared)
    takes_room = defined[rows.matrix.indices[rows.weight > 0]].any()
    return bool(takes_room or rows.barred().any() or (flat.lower < rows.lower)[others].any())
