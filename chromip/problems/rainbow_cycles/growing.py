"""A first cover at any size: find a short rainbow cycle, and lengthen it by detours through free vertices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, Graph
from chromip.search.kernel import kernel, lean_kernel

ROOTS_AT_ONCE = 500


class Work(NamedTuple):
    """`used` marks the current cycle's colors. `reached` is `side[0]` or one more in the present search's trees."""

    adjacency: Adjacency
    color: Array
    free: Array
    used: Array
    reached: Array
    parent: Array
    by: Array
    queue: Array
    side: Array


@lean_kernel
def _has(work: Work, v: int, color: int) -> bool:
    """Whether the way from `v` to its tree's root has this color."""
    while work.free[v]:
        if work.color[work.by[v]] == color:
            return True
        v = work.parent[v]
    return False


@lean_kernel
def _link(work: Work, a: int, b: int, reach: int) -> tuple[int, int, int]:
    """Grow rainbow trees of free vertices from a and b. Returns an edge that joins them, after its ends; or -1."""
    (start, head, edge), queue, reached = work.adjacency, work.queue, work.reached
    work.side[0] += 2
    side, size, at = work.side[0], 2, 0
    queue[0], queue[1], reached[a], reached[b] = a, b, side, side + 1
    while at < min(size, reach):
        v = queue[at]
        at += 1
        for j in range(start[v], start[v + 1]):
            u, color = head[j], work.color[edge[j]]
            if not work.free[u] or work.used[color] or reached[u] == reached[v] or _has(work, v, color):
                continue
            if reached[u] < side:
                queue[size], reached[u], work.parent[u], work.by[u] = u, reached[v], v, edge[j]
                size += 1
                continue
            w = u
            while work.free[w] and work.color[work.by[w]] != color and not _has(work, v, work.color[work.by[w]]):
                w = work.parent[w]
            if not work.free[w]:
                return (v, u, edge[j]) if reached[v] == side else (u, v, edge[j])
    return -1, -1, -1


@lean_kernel
def _detour(work: Work, after: Array, leaving: Array, a: int, reach: int) -> bool:
    """Replace the cycle's edge that leaves `a` by a longer way."""
    b = after[a]
    v, u, joining = _link(work, a, b, reach)
    if joining < 0:
        return False
    after[v], leaving[v], work.used[work.color[joining]] = u, joining, True
    while v != a:
        after[work.parent[v]], leaving[work.parent[v]] = v, work.by[v]
        work.free[v], work.used[work.color[work.by[v]]], v = False, True, work.parent[v]
    while u != b:
        after[u], leaving[u] = work.parent[u], work.by[u]
        work.free[u], work.used[work.color[work.by[u]]], u = False, True, work.parent[u]
    return True


@kernel
def _grow(work: Work, roots: Array, after: Array, leaving: Array, reach: int) -> None:
    (start, head, edge), free, used = work.adjacency, work.free, work.used
    for root in roots:
        tries = 3
        for j in range(start[root], start[root + 1]):
            other = head[j]
            if free[root] and free[other] and tries:
                free[root], free[other], used[work.color[edge[j]]], tries = False, False, True, tries - 1
                after[root], after[other], leaving[other] = other, root, edge[j]
                if not _detour(work, after, leaving, root, reach):
                    free[root], free[other], used[work.color[edge[j]]] = True, True, False
        v, going = root, not free[root] and used[work.color[leaving[root]]]
        while going:
            color = work.color[leaving[v]]
            used[color] = False
            if not _detour(work, after, leaving, v, reach):
                used[color], v = True, after[v]
                going = v != root
        while used[work.color[leaving[v]]]:
            used[work.color[leaving[v]]], v = False, after[v]


class Grower:
    """`grow` adds cycles through those of its roots that are still free; `chosen` marks the edges of all."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.reach = graph, 20 + int(graph.n**0.5)  # two random trees of about this size meet
        reached, parent, by, queue, self.after, self.leaving = np.zeros((6, graph.n + 2), np.int64)
        free, used = np.ones(graph.n, np.bool_), np.zeros(graph.color_count, np.bool_)
        self.work = Work(
            graph.adjacency, graph.edge_color, free, used, reached, parent, by, queue, np.zeros(1, np.int64)
        )

    def grow(self, roots: Array) -> None:
        _grow(self.work, roots, self.after, self.leaving, self.reach)

    @property
    def chosen(self) -> Array:
        return np.bincount(self.leaving[: self.graph.n][~self.work.free], minlength=self.graph.m) > 0
