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
def _saturation_search(adjacency: Adjacency, seen: Array, trail: Array, nodes: int) -> int:
    """Go on for so many nodes, within as many colors as `seen` has columns. Returns the depth that it stopped at."""
    n, limit = seen.shape
    color, urgency, chosen, used = trail[0], trail[1], trail[2], trail[3]
    depth, descending = color[n], True
    while 0 <= depth < n:
        if descending:
            nodes -= 1
            if nodes < 0:
                break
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
    color[n] = depth
    return depth


class Backtracking:
    """DSATUR with backtracking, for a coloring with at most so many colors. It can be resumed."""

    def __init__(self, graph: Graph, colors: int) -> None:
        self.graph, self.seen = graph, np.zeros((graph.n, colors), np.int64)
        self.trail = np.zeros((4, graph.n + 1), np.int64)  # the colors and then the depth; and three more such rows
        self.trail[0, :-1], self.trail[1, :-1] = -1, graph.degree

    def resumed(self, nodes: int) -> tuple[Array | None, bool]:
        """A coloring if it finds one in so many more steps, and whether the search has ended."""
        depth = _saturation_search(self.graph.adjacency, self.seen, self.trail, nodes)
        return (self.trail[0, :-1].copy() if depth == self.graph.n else None), not 0 <= depth < self.graph.n


def color_within(graph: Graph, colors: int, nodes: int) -> tuple[Array | None, bool]:
    return Backtracking(graph, colors).resumed(nodes)


def dsatur(graph: Graph) -> Array | None:
    """Brélaz's coloring: next, the vertex that sees the most colors. None if the graph is too large for it."""
    return color_within(graph, int(graph.degree.max(initial=0)) + 1, graph.n)[0] if graph.n <= DENSE_LIMIT else None
