"""Colorings built one vertex at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, Graph
from chromip.search.cliques import DENSE_LIMIT, degeneracy
from chromip.search.kernel import bit, bitsets, inlined_kernel, kernel, lean_kernel, lowest, ones_in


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


class Trail(NamedTuple):
    """Where a search stands. The sets of vertices are bits.

    Attributes:
        barred: for each color, the open vertices that have a neighbor of it; `saturation` counts them for each vertex.
        fresh: for each depth, the vertices that its step barred. `chosen` has its vertex, and `used` the colors before.
    """

    neighbors: Array
    open: Array
    barred: Array
    fresh: Array
    saturation: Array
    color: Array
    chosen: Array
    used: Array


@inlined_kernel
def _most_urgent(trail: Trail) -> int:
    """The open vertex that sees most colors; of those, the one with most open neighbors."""
    best, most_colors, most_neighbors = -1, -1, -1
    for w in range(len(trail.open)):
        word = trail.open[w]
        while word:
            v, word = 64 * w + lowest(word), word & (word - np.uint64(1))
            if trail.saturation[v] >= most_colors:
                count = 0
                for i in range(len(trail.open)):
                    count += ones_in(trail.neighbors[v, i] & trail.open[i])
                if trail.saturation[v] > most_colors or count > most_neighbors:
                    best, most_colors, most_neighbors = v, trail.saturation[v], count
    return best


@inlined_kernel
def _toggle(trail: Trail, depth: int, color: int, step: int) -> None:
    """Bar a color for the fresh vertices of a depth; or with the step -1, allow it again."""
    for w in range(len(trail.open)):
        word = trail.fresh[depth, w]
        trail.barred[color, w] ^= word
        while word:
            trail.saturation[64 * w + lowest(word)] += step
            word &= word - np.uint64(1)


@lean_kernel
def _saturation_search(trail: Trail, depth: int, nodes: int) -> int:
    """Go on for so many nodes. Returns the depth: all vertices if they have colors, and -1 if they cannot."""
    descending = True
    while 0 <= depth < len(trail.color) and (nodes or not descending):
        if descending:
            nodes, trail.chosen[depth] = nodes - 1, _most_urgent(trail)
            trail.open[trail.chosen[depth] >> 6] ^= bit(trail.chosen[depth])
        else:
            _toggle(trail, depth, trail.color[trail.chosen[depth]], -1)
        v, limit = trail.chosen[depth], min(len(trail.barred), trail.used[depth] + 1)
        color = trail.color[v] + 1
        while color < limit and trail.barred[color, v >> 6] & bit(v):
            color += 1
        descending = color < limit
        if descending:
            for w in range(len(trail.open)):
                trail.fresh[depth, w] = trail.neighbors[v, w] & trail.open[w] & ~trail.barred[color, w]
            _toggle(trail, depth, color, 1)
            trail.color[v], trail.used[depth + 1] = color, max(trail.used[depth], color + 1)
        else:
            trail.color[v] = -1
            trail.open[v >> 6] ^= bit(v)
        depth += 1 if descending else -1
    return depth


class Backtracking:
    """DSATUR with backtracking, for a coloring with at most so many colors. It can be resumed."""

    def __init__(self, graph: Graph, colors: int) -> None:
        n, neighbors = graph.n, bitsets(graph.matrix())
        barred, fresh = (np.zeros((count, neighbors.shape[1]), np.uint64) for count in (colors, n))
        numbers = np.zeros(n, np.int64), np.full(n, -1), np.zeros(n, np.int64), np.zeros(n + 1, np.int64)
        self.trail, self.depth = Trail(neighbors, bitsets(np.ones((1, n), np.bool_))[0], barred, fresh, *numbers), 0

    def resumed(self, nodes: int) -> tuple[Array | None, bool]:
        """A coloring if it finds one in so many more steps, and whether the search has ended."""
        self.depth, n = _saturation_search(self.trail, self.depth, nodes), len(self.trail.color)
        return (self.trail.color.copy() if self.depth == n else None), not 0 <= self.depth < n


def color_within(graph: Graph, colors: int, nodes: int) -> tuple[Array | None, bool]:
    return Backtracking(graph, colors).resumed(nodes)


def dsatur(graph: Graph) -> Array | None:
    """Brélaz's coloring: next, the vertex that sees the most colors. None if the graph is too large for it."""
    return color_within(graph, int(graph.degree.max(initial=0)) + 1, graph.n)[0] if graph.n <= DENSE_LIMIT else None
