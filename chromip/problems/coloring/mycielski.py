"""A lower bound from generalized Mycielski graphs inside the graph.

The r-level Mycielskian of H has H itself, then copies of its vertices in levels, each copy joined to the neighbors of
its original one level down, and an apex joined to the last level. Stiebitz proved that each such step, applied to a
clique or to a graph built from one in this way, raises the chromatic number by one. It is enough that the graph holds
an image of the construction in which edges stay edges, since a coloring of the image colors the construction.
"""

from __future__ import annotations

import numpy as np

from chromip.arrays import Array
from chromip.budget import Budget
from chromip.graph import Adjacency, Graph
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
def _has_levels(
    adjacency: Adjacency, distance: Array, depth: int, image: Array, next_image: Array, hits: Array
) -> bool:
    """Whether each vertex of the farthest layer has a copy in every nearer one."""
    start, head = adjacency.start, adjacency.head
    for v in range(len(image)):
        image[v] = v
    for level in range(depth - 1, 0, -1):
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
                        if hits[w] == needed and distance[w] == level and leaner:
                            copy = w
                        hits[w] = 0
            if needed and copy < 0:
                return False
            next_image[v] = copy
        image, next_image = next_image, image
    return True


def mycielski_bound(graph: Graph, budget: Budget | None = None) -> int:
    """The size of a clique, plus the number of Mycielski steps found above it."""
    if (universal := graph.degree == graph.n - 1).any():  # each is a step without copies
        return int(universal.sum()) + mycielski_bound(graph.part(~universal).graph, budget)
    best = len(greedy_clique(graph))
    if not graph.m or graph.n > DENSE_LIMIT:
        return best
    distance, queue, image, next_image, hits = np.zeros((5, graph.n), np.int64)
    tried = 0
    for apex in np.argsort(-graph.degree, kind="stable")[: max(1, WORK // graph.m)].tolist():
        if budget and budget.expired:
            break
        depth = _distances(graph.adjacency, apex, distance, queue)
        if depth > 1 and _has_levels(graph.adjacency, distance, depth, image, next_image, hits):
            base = graph.part(distance == depth).graph
            if base.m < best - 1:
                continue
            if (bound := 1 + mycielski_bound(base, budget)) > best:
                return bound
            if (tried := tried + 1) == TRIES or base.n > graph.n // 2:
                break
    return best
