"""Fact: a class has room for only some of the edges, so the connected pieces within classes must be many."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.class_links import ClassLinks, class_links
from chromip.analysis.classes.classes import Classes
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.core.arrays import Array, grouped


class Pieces(NamedTuple):
    """Attributes:
    bundle: each edge's; a class has at most `room` of the edges of each bundle.
    lower_bounds: for each number of pieces, what a solution with at least so many costs at least.
    """

    links: ClassLinks
    bundle: Array
    room: Array
    lower_bounds: Array

    @property
    def fewest(self) -> int:
        """A piece with at most L edges has at most L + 1 vertices."""
        return math.ceil((len(self.lower_bounds) - 1) / (self.room.sum() + 1))


def pieces(classes: Classes) -> Pieces | Obstacle:
    """Claim: the attributes are true of every solution.

    Why: a row of the first class limits the edges in it to as many as its lightest entries that fit, and the classes
    are alike. If they are connected, each piece is a class, and costs what `costs` says. A forest has one edge less
    than there are vertices for each piece, and forgoes what the other edges gain. An edge gains only what
    `costs` has credited it with, so one that a row forbids gains nothing.
    """
    flat, links = classes.general, class_links(classes, classes.general)
    if isinstance(links, Obstacle):
        return links
    if isinstance(costs := classes.costs, Obstacle):
        return costs
    m, counts = links.chosen.shape[1], np.arange(classes.n + 1)
    if links.are_connected:
        lower_bounds = costs.base + counts * costs.weights.min()
    else:
        gains = np.sort(np.maximum(-flat.objective.cost[links.chosen[0]], 0) * classes.rows.upper[links.chosen[0]])
        lower_bounds = costs.base + np.r_[0, np.cumsum(gains)][np.clip(m - classes.n + counts, 0, m)]
    if lower_bounds[0] == lower_bounds[-1]:
        return OBJECTIVE
    bundle, room = _bundles(classes, links.edge_of, m)
    return (
        Pieces(links, bundle, room, lower_bounds)
        if len(room) < m
        else Obstacle("the lack of a limit on a class's edges")
    )


def _bundles(classes: Classes, edge_of: Array, count: int) -> tuple[Array, Array]:
    """The longest rows take their edges first. An edge that none limits is a bundle of its own."""
    rows = classes.rows
    edge = np.where((rows.weight > 0) & (rows.lower[rows.matrix.indices] == 0), edge_of[rows.matrix.indices], -1)
    entries = np.flatnonzero((edge >= 0) & np.isfinite(rows.room[rows.row]))
    entries = entries[np.bincount(rows.row[entries])[rows.row[entries]] > 1]
    numbers, row = np.unique(rows.row[entries], return_inverse=True)
    bundle, room = np.full(count, -1), list[int]()
    for own in sorted(grouped(row, len(numbers)), key=len, reverse=True):
        own = entries[own][bundle[edge[entries[own]]] < 0]
        fitting = int((np.cumsum(np.sort(rows.weight[own])) <= rows.room[rows.row[own]]).sum())
        if fitting < len(np.unique(edge[own])):
            bundle[edge[own]] = len(room)
            room.append(fitting)
    free = np.flatnonzero(bundle < 0)
    bundle[free] = len(room) + np.arange(len(free))
    return bundle, np.r_[room, np.ones(len(free))].astype(np.int64)
