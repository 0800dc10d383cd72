"""A lower bound from generalized Mycielski graphs inside the graph.

The r-level Mycielskian of H has H itself, then copies of its vertices in levels, each copy joined to the neighbors of
its original one level down, and an apex joined to the last level. Stiebitz proved that each such step, applied to a
clique or to a graph built from one in this way, raises the chromatic number by one. It is enough that the graph holds
an image of the construction in which edges stay edges, since a coloring of the image colors the construction.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.graph import Adjacency, Graph
from chromip.search.cliques import DENSE_LIMIT, greedy_clique
from chromip.search.kernel import kernel

WORK = 60_000_000
TRIES = 3


@kernel
def _distances(adjacency: Adjacency, apex: int, distance: Array, queue: Array) -> int:
    """Breadth-first distances from `apex`; returns the greatest."""
    for v in range(len(distance)):
        distance[v] = -1
    distance[apex], queue[0], size, at = 0, apex, 1, 0
    while at < size:
        v = queue[at]
        at += 1
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if distance[u] < 0:
                distance[u], queue[size] = distance[v] + 1, u
                size += 1
    return distance[queue[size - 1]]


@kernel
def _has_levels(adjacency: Adjacency, distance: Array, depth: int, images: Array, hits: Array) -> bool:
    """Whether each vertex of the farthest layer has a copy in every nearer one. `images` keeps the last levels."""
    start, head = adjacency.start, adjacency.head
    for v in range(len(distance)):
        images[0, v] = v
    for step in range(1, depth):
        image, next_image = images[(step - 1) % len(images)], images[step % len(images)]
        for v in range(len(image)):
            if distance[v] != depth:
                continue
            needed, copy = 0, -1
            for u in head[start[v] : start[v + 1]]:
                if distance[u] == depth:
                    needed += 1
                    for w in head[start[image[u]] : start[image[u] + 1]]:
                        hits[w] += 1
            for u in head[start[v] : start[v + 1]]:
                if distance[u] == depth:
                    for w in head[start[image[u]] : start[image[u] + 1]]:
                        leaner = copy < 0 or start[w + 1] - start[w] < start[copy + 1] - start[copy]
                        if hits[w] == needed and distance[w] == depth - step and leaner:
                            copy = w
                        hits[w] = 0
            if needed and copy < 0:
                return False
            next_image[v] = copy
    return True


class Tower(NamedTuple):
    """Where the construction's vertices lie, and the number of levels in each step after its first vertex."""

    image: Array
    levels: list[int]

    @property
    def bound(self) -> int:
        return len(self.levels) + bool(len(self.image))

    def under(self, apexes: Array) -> Tower:
        """After a step without copies for each of these."""
        return Tower(np.r_[self.image, apexes], self.levels + [0] * (len(apexes) - (not len(self.image))))


def _of_clique(members: Array) -> Tower:
    return Tower(members[:0], []).under(members)


def odd_cycle(graph: Graph) -> Tower:
    """An odd cycle through few vertices is one step above an edge. Without one, a clique."""
    distance, queue = np.zeros((2, graph.n), np.int64)
    _distances(graph.adjacency, int(graph.degree.argmax()), distance, queue)
    ends = distance[graph.edges]
    if not len(level := np.flatnonzero((ends[:, 0] == ends[:, 1]) & (ends[:, 0] > 0))):
        return _of_clique(greedy_clique(graph))
    image = graph.edges[level[ends[level, 0].argmin()]].tolist()
    while image[-1] != image[-2]:
        image += [int(min(graph.neighbors(v), key=distance.__getitem__)) for v in (image[-1], image[-2])]
    return Tower(np.array(image[:-1]), [0, len(image) // 2 - 2])


def mycielski_tower(graph: Graph, budget: Budget | None = None) -> Tower:
    """A clique, and the Mycielski steps found above it."""
    if (universal := graph.degree == graph.n - 1).any():
        rest = graph.part(~universal)
        image, levels = mycielski_tower(rest.graph, budget)
        return Tower(rest.vertices[image], levels).under(np.flatnonzero(universal))
    best = _of_clique(greedy_clique(graph))
    if not graph.m or graph.n > DENSE_LIMIT:
        return best
    (distance, queue, hits), images = np.zeros((3, graph.n), np.int64), np.zeros((2, graph.n), np.int64)
    tried = 0
    for apex in np.argsort(-graph.degree, kind="stable")[: max(1, WORK // graph.m)].tolist():
        if budget and budget.expired:
            break
        depth = _distances(graph.adjacency, apex, distance, queue)
        if depth > 1 and _has_levels(graph.adjacency, distance, depth, images, hits):
            base = graph.part(distance == depth)
            if base.graph.m < best.bound - 1:
                continue
            if (below := mycielski_tower(base.graph, budget)).bound >= best.bound:
                _has_levels(graph.adjacency, distance, depth, images := np.zeros((depth, graph.n), np.int64), hits)
                return Tower(np.r_[images[:, base.vertices[below.image]].ravel(), apex], [*below.levels, depth - 1])
            if (tried := tried + 1) == TRIES or base.graph.n > graph.n // 2:
                break
    return best
