"""Fact: a class without items can have all its variables at 0."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.analysis.classes.tags import NO_CLASS, SEVERAL
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.core.arrays import mask
from chromip.dsl.expansion.rows import ONE

NOT_FREE = Obstacle("a class that cannot be empty for free")


def empty_class_is_bound_by(rows: ClassRows) -> Obstacle | None:
    """Claim: if this is None, a class with all its declared variables at 0 meets its own rows, and costs nothing.

    Why: no defined column of a class reads a free variable of no class, so its value in an empty class is known. Those
    values are within the bounds and have no cost. Each row holds at them, with all else at its worst bound.
    """
    flat, own = rows.flat, np.isin(rows.tags, rows.classes)
    free_of_no_class = (rows.tags == NO_CLASS) & (flat.lower < flat.upper)
    for one in flat.definitions:
        if (one.fold(np.logical_or, free_of_no_class, False) & own[one.columns]).any():
            return NOT_FREE
    empty = flat.completed(mask(flat.width, ONE))
    lone = flat.rows.take(np.flatnonzero(rows.lone & np.isin(rows.row_tags, rows.classes)))
    within_bounds = ((flat.lower <= empty) & (empty <= flat.upper))[own].all() and (lone.violation(empty) <= 0).all()
    indices = rows.matrix.indices
    worst = np.where(own[indices], empty[indices], np.where(rows.weight > 0, flat.upper[indices], flat.lower[indices]))
    rows_hold = (rows.total(rows.weight * worst) <= rows.side).all()
    is_free = not (flat.objective.cost * empty)[own].any()
    return None if within_bounds and rows_hold and is_free else NOT_FREE


def idle_class_is_bound_by(rows: ClassRows, left_out: Obstacle | None = None) -> Obstacle | None:
    """Claim: if this is None, setting all variables of a class without items to 0 keeps a solution, at no higher cost.

    Why: if the choices are a class's only variables, nothing changes. Otherwise the others change, with the columns
    that are defined from them. Those belong to that class alone, and stand in no row across classes and in no graph
    constraint. The class's own rows hold when it is empty, and it then costs 0, where before it cost at least that.
    """
    flat = rows.flat
    changing = (rows.tags != NO_CLASS) & (np.arange(flat.width) < flat.layout.declared)
    changing[rows.columns] = False
    if not changing.any():
        return None
    if left_out:
        return left_out
    for one in flat.definitions:
        changing[one.columns] = one.fold(np.logical_or, changing, False)
    if (rows.tags[changing] < 0).any():
        return Obstacle("a variable or expression of several classes")
    across = np.flatnonzero((rows.row_tags == SEVERAL) & (abs(flat.rows.matrix) @ changing > 0))
    if len(across):
        return Obstacle.row(flat, across[0])
    for structure in flat.statement.structures:
        if any(changing[flat.layout.alias(one).indices].any() for one in structure.reads):
            return Obstacle.family(structure.name)
    cost = flat.objective.cost[changing]
    if ((cost < 0) | ((cost > 0) & (flat.lower[changing] < 0))).any():
        return OBJECTIVE
    return empty_class_is_bound_by(rows)
