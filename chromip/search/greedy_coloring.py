"""Colorings built one vertex at a time."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, Graph
from chromip.search.cliques import DENSE_LIMIT, degeneracy
from chromip.search.kernel import kernel


@kernel
def color_in_order(adjacency: Adjacency, order: Array, color: Array) -> None:
    """Give each vertex of `order` the lowest color that no neighbor has. Uncolored vertices have -1."""
    blocked_for = np.zeros(len(color) + 1, np.int64)
    for v in order:
        for j in range(adjacency.start[v], adjacency.start[v + 1]):
            if color[adjacency.head[j]] >= 0:
                blocked_for[color[adjacency.head[j]]] = v + 1
        color[v] = 0
        while blocked_for[color[v]] == v + 1:
            color[v] += 1


def greedy_coloring(graph: Graph, order: Array | None = None) -> Array:
    """First fit, by default with the vertex of least degree last."""
    color = np.full(graph.n, -1, np.int64)
    color_in_order(graph.adjacency, degeneracy(graph)[0][::-1].copy() if order is None else order, color)
    return color


@kernel
def _saturation_search(adjacency: Adjacency, seen: Array, nodes: int, best: Array) -> int:
    """DSATUR with backtracking, within as many colors as `seen` has columns. 1: found, 0: none exists, -1: gave up."""
    n, limit = seen.shape
    color, urgency = np.zeros(n, np.int64), np.zeros(n, np.int64)
    chosen, used = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    for v in range(n):
        color[v], urgency[v] = -1, adjacency.start[v + 1] - adjacency.start[v]
    depth, descending = 0, True
    while 0 <= depth < n:
        if descending:
            nodes -= 1
            if nodes < 0:
                return -1
            v = -1
            for u in range(n):
                if color[u] < 0 and (v < 0 or urgency[u] > urgency[v]):
                    v = u
            chosen[depth] = v
        v = chosen[depth]
        old = new = color[v]
        new += 1
        while new < limit and seen[v, new]:
            new += 1
        descending = new < limit and new <= used[depth]
        color[v] = new if descending else -1
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if old >= 0:
                seen[u, old] -= 1
                urgency[u] += 1 - n * (seen[u, old] == 0)
            if descending:
                urgency[u] += n * (seen[u, new] == 0) - 1
                seen[u, new] += 1
        if descending:
            used[depth + 1] = max(used[depth], new + 1)
        depth += 1 if descending else -1
    for v in range(n):
        best[v] = color[v]
    return 1 if depth == n else 0


def color_within(graph: Graph, colors: int, nodes: int) -> tuple[Array | None, bool]:
    """A coloring with at most `colors` colors if DSATUR finds one in `nodes` steps, and whether the search ended."""
    best = np.zeros(graph.n, np.int64)
    ended = _saturation_search(graph.adjacency, np.zeros((graph.n, colors), np.int64), nodes, best)
    return (best if ended == 1 else None), ended >= 0


def dsatur(graph: Graph) -> Array | None:
    """Brélaz's coloring: next, the vertex that sees the most colors. None if the graph is too large for it."""
    return color_within(graph, int(graph.degree.max(initial=0)) + 1, graph.n)[0] if graph.n <= DENSE_LIMIT else None
