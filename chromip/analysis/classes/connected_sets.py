"""Fact: each class is a connected set without conflicts, and costs at least what its items and pairs add up to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.links import count_items
from chromip.analysis.classes.tags import NO_CLASS, SEVERAL
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array, mask, sparse
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.graph_constraints import Connected


class ConnectedSets(NamedTuple):
    """In the probe's units.

    Attributes:
        edges: the graph on the items in which each class is connected.
        load: rows on the items; a class has at most `room` in each.
        links: rows on the number of classes that hold each item.
    """

    edges: Array
    load: Array
    room: Array
    per_class: float
    pairs: Array
    pair_cost: Array
    constant: float
    links: Rows


def connected_sets(classes: Classes) -> ConnectedSets | Obstacle:
    """Claim: the classes with items of any solution are such sets, and meet the links. The solution costs at least the
    constant, plus its choices' own costs, plus `per_class` and the costs of its pairs for each class.

    Why: all classes are alike, and each item has at most one. A graph constraint says that each is connected. The
    loads are rows of a class with all else at its most favorable bound. The costs are those of `costs`, in which each
    priced pair is taken at its value in place of its better bound.

    Whatever else the model says is left out, so bounds hold; answers are checked. If more is left out than a graph
    constraint and the rows that define classes, this is still true but of little use, and the fact is refused.
    """
    flat, rows, costs = classes.general, classes.rows, classes.costs
    if obstacle := classes.symmetry.told_apart_by or classes.left_out:
        return obstacle
    if isinstance(costs, Obstacle):
        return costs
    edges = _connecting_edges(classes)
    if isinstance(edges, Obstacle):
        return edges
    cost, sharing = flat.objective.cost, classes.choice.sharing(flat)
    together = np.concatenate([np.zeros(0, np.int64), *(one.columns for one in sharing)])
    pairs = np.concatenate([np.zeros((0, 2), np.int64), *(one.pairs for one in sharing)])
    of_no_class = (rows.tags < 0) & ~mask(flat.width, together) & (flat.lower < flat.upper)
    if np.ptp(costs.weights) or cost[of_no_class].any() or np.equal(*pairs[cost[together] != 0].T).any():
        return OBJECTIVE
    counting = count_items(rows)
    left_out = np.flatnonzero(np.isin(rows.row_tags, (NO_CLASS, SEVERAL)) & ~rows.lone & ~counting)
    if len(left_out):
        return Obstacle.row(flat, left_out[0])
    links = flat.rows.take(np.flatnonzero(counting))
    at_best = cost[together] * np.where(cost > 0, rows.lower, rows.upper)[together]
    priced = cost[together] != 0
    return ConnectedSets(
        edges,
        *_loads(classes),
        float(costs.weights[0]),
        pairs[priced],
        cost[together][priced],
        costs.rest - float(at_best.sum()),
        links._replace(matrix=links.matrix[:, rows.columns[:, 0]]),
    )


def _connecting_edges(classes: Classes) -> Array | Obstacle:
    """The graph of a constraint that has one copy for each class, on exactly that class's items."""
    flat = classes.general
    for structure in flat.statement.structures if classes.placement.single else ():
        if isinstance(structure, Connected) and structure.links is None:
            vertices = plain_columns(flat, structure, structure.vertices)
            if vertices is not None and np.array_equal(vertices, classes.rows.columns.T):
                return structure.ends
    return Obstacle("the lack of connected classes")


def _loads(classes: Classes) -> tuple[Array, Array]:
    """The rows of a class on several items, other than those that only say that any two of them conflict."""
    rows = classes.rows
    on_items = rows.item >= 0
    lightest = np.full(len(rows.room), np.inf)
    np.minimum.at(lightest, rows.row[on_items], rows.weight[on_items])
    room = rows.room + rows.total(np.where(on_items, rows.least, 0))  # here an item's negative weight counts as it is
    can_fail = rows.total(np.maximum(rows.weight, 0) * on_items) > room
    kept = np.flatnonzero(can_fail & ((lightest < 0) | (2 * lightest <= room) | rows.barred().any()))
    load = sparse((rows.weight[on_items], (rows.row[on_items], rows.item[on_items])), shape=(len(room), rows.n))
    return load[kept], room[kept]
