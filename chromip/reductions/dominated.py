"""Removing vertices whose neighbors are all neighbors of another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, Graph
from chromip.reductions.split import Split
from chromip.search.kernel import kernel

WORK = 300_000_000


@kernel
def _dominators(adjacency: Adjacency, degree: Array, master: Array, removed: Array, mark: Array) -> int:
    start, head, count, work = adjacency.start, adjacency.head, 0, 0
    for u in range(len(degree)):
        pivot = -1  # whoever dominates u is next to this neighbor of u, so only its neighbors are tried
        for w in head[start[u] : start[u + 1]]:
            mark[w] = u
            if master[w] < 0 and (pivot < 0 or degree[w] < degree[pivot]):
                pivot = w
        if pivot < 0 or work > WORK:
            continue
        for v in head[start[pivot] : start[pivot + 1]]:
            if v == u or master[v] >= 0 or mark[v] == u or degree[v] < degree[u]:
                continue
            spare = degree[v] - degree[u]
            for w in head[start[v] : start[v + 1]]:
                work += 1
                spare -= master[w] < 0 and mark[w] != u
                if spare < 0:
                    break
            if spare >= 0:
                master[u], removed[count] = v, u
                count += 1
                for w in head[start[u] : start[u + 1]]:
                    degree[w] -= 1
                break
    return count


def dominated(graph: Graph) -> Split | None:
    """Remove each vertex u with N(u) ⊆ N(v) for some other v, one at a time, since twins dominate each other.

    Safe when only the number of classes counts: u takes the class of v. Not safe when class sizes matter.
    """
    master, removed, mark = np.full((3, graph.n), -1)
    count = _dominators(graph.adjacency, graph.degree.copy(), master, removed, mark)
    if not count:
        return None
    part = graph.part(master < 0)

    def lift(answers: Sequence[Array]) -> Array:
        color = np.zeros(graph.n, np.int64)
        color[part.vertices] = answers[0]
        for u in removed[:count][::-1].tolist():
            color[u] = color[master[u]]
        return color

    return Split([part.graph], lift)
