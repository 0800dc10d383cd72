"""Proved bounds for sum coloring: on the sum, on the number of colors, and on each vertex's color."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, grouped
from chromip.core.graph import Adjacency, Graph
from chromip.search.kernel import kernel


@kernel
def _join_cliques(adjacency: Adjacency, order: Array, clique: Array, size: Array, hits: Array) -> None:
    """Put each vertex of `order` into the first clique that it fits. `clique` starts at -1, the others at zero."""
    count = 0
    for v in order:
        best = count
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if clique[u] >= 0:
                hits[clique[u]] += 1
                if hits[clique[u]] == size[clique[u]]:
                    best = min(best, clique[u])
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            hits[max(clique[u], 0)] = 0
        clique[v] = best
        size[best] += 1
        count += best == count


def clique_partition(graph: Graph, rng: np.random.Generator) -> list[Array]:
    """Disjoint cliques with a large sum of |K|(|K| + 1)/2, by regrouping them greedily again and again."""
    order, best, record = np.argsort(-graph.degree, kind="stable"), np.arange(graph.n), 0
    for _ in range(max(1, min(10 * graph.n, 300, 10_000_000 // (graph.m + 10 * graph.n + 1)))):
        clique, (size, hits) = np.full(graph.n, -1), np.zeros((2, graph.n), np.int64)
        _join_cliques(graph.adjacency, order, clique, size, hits)
        if (value := int(size @ (size + 1))) >= record:
            best, record = clique, value
        rank = -np.bincount(best, minlength=graph.n) * rng.uniform(0.3, 1, graph.n)
        order = np.lexsort((rng.random(graph.n), rank[best]))
    return grouped(best, best.max(initial=-1) + 1)


def most_colors(graph: Graph, objective: int | None) -> int:
    """The most colors that an optimal coloring can have, given one of this sum.

    The sum counts, for each j, the vertices whose color is above j. With k colors, those are at least k - j, and at
    least |K| - j in each of a set of disjoint cliques.
    """
    most = int(color_caps(graph).max(initial=1))
    if objective is None:
        return most
    sizes = np.array([len(clique) for clique in clique_partition(graph, np.random.default_rng(0))])
    above = np.array([np.maximum(sizes - j, 0).sum() for j in range(most)])
    while most > 1 and np.maximum(above, most - np.arange(len(above))).sum() > objective:
        most -= 1
    return most


@kernel
def _tighten(adjacency: Adjacency, cap: Array, tally: Array) -> bool:
    changed = False
    for v in range(len(cap)):
        for c in range(cap[v]):
            tally[c] = 0
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            tally[min(cap[u], cap[v] - 1)] += 1
        blocked = 0
        for c in range(1, cap[v]):
            blocked = min(blocked + tally[c], c)
        if blocked + 1 < cap[v]:
            cap[v], changed = blocked + 1, True
    return changed


def color_caps(graph: Graph) -> Array:
    """The highest color of each vertex in any optimal coloring: its degree + 1, or less.

    A vertex of color c has neighbors of all the colors below c, or it could go lower; their own caps must allow that.
    """
    cap = graph.degree + 1
    tally = np.zeros(cap.max(initial=1), np.int64)
    for _ in range(20):
        if not _tighten(graph.adjacency, cap, tally):
            break
    return cap
