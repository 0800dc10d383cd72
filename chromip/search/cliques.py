"""Cliques: large ones for bounds, and covers of the edges for stronger rows."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from chromip.core.arrays import Array, inverse, mask, stable_order
from chromip.core.graph import Adjacency, Graph
from chromip.search.kernel import kernel
from chromip.search.stable_sets import heaviest_stable_sets, heavy_stable_sets

DENSE_LIMIT = 3000  # the most vertices for which a matrix of all pairs is made
_peeled: WeakKeyDictionary[Graph, tuple[Array, Array]] = WeakKeyDictionary()  # several steps ask for one graph's


@kernel
def _peel(adjacency: Adjacency, core: Array, order: Array, place: Array, first: Array) -> None:
    for i in range(len(order)):
        v = order[i]
        for j in range(adjacency.start[v], adjacency.start[v + 1]):
            u = adjacency.head[j]
            if core[u] > core[v]:
                w, front = order[first[core[u]]], first[core[u]]
                order[place[u]], order[front] = w, u
                place[w], place[u] = place[u], front
                first[core[u]] += 1
                core[u] -= 1


def degeneracy(graph: Graph) -> tuple[Array, Array]:
    """The vertices in the order of peeling by least degree, and each one's core number (Batagelj and Zaversnik)."""
    if graph not in _peeled:
        core = graph.degree.copy()
        order = stable_order(core)
        _peel(graph.adjacency, core, order, inverse(order), np.searchsorted(core[order], np.arange(graph.n + 1)))
        _peeled[graph] = order, core
    return _peeled[graph]


@kernel
def _grow(adjacency: Adjacency, clique: Array, size: int, rank: Array, hits: Array) -> int:
    """Extend `clique[:size]` to a maximal one, by the common neighbor of highest rank. `hits` is zero, and stays so."""
    pivot, counted = clique[0], 0
    while True:
        while counted < size:
            for j in range(adjacency.start[clique[counted]], adjacency.start[clique[counted] + 1]):
                hits[adjacency.head[j]] += 1
            counted += 1
        best = -1
        for j in range(adjacency.start[pivot], adjacency.start[pivot + 1]):
            u = adjacency.head[j]
            if hits[u] == size and (best < 0 or rank[u] > rank[best]):
                best = u
        if best < 0:
            break
        clique[size] = best
        size += 1
    for i in range(size):
        for j in range(adjacency.start[clique[i]], adjacency.start[clique[i] + 1]):
            hits[adjacency.head[j]] = 0
    return size


def grown_cliques(graph: Graph, seeds: Array, rank: Array) -> list[Array]:
    """A maximal clique around each seed, taking neighbors of high rank first."""
    clique, hits, found = np.zeros(graph.n, np.int64), np.zeros(graph.n, np.int64), []
    for seed in seeds:
        clique[0] = seed
        found.append(clique[: _grow(graph.adjacency, clique, 1, rank, hits)].copy())
    return found


def greedy_clique(graph: Graph, tries: int = 16) -> Array:
    order, _ = degeneracy(graph)
    return max(grown_cliques(graph, order[::-1][:tries], inverse(order)), key=len, default=order)


def large_clique(graph: Graph, effort: int = 1) -> tuple[Array, bool]:
    """A large clique, and whether it is a largest. The work is about `effort` times 20 ms, and the same each time."""
    best = greedy_clique(graph)
    order, core = degeneracy(graph)
    hopeful = order[core[order] >= len(best)]
    part = graph.part(mask(graph.n, hopeful[-DENSE_LIMIT:]))
    conflicts, ones = ~part.graph.matrix(), np.ones(part.graph.n)
    np.fill_diagonal(conflicts, False)
    nodes = effort * 3_000_000 // (part.graph.n + 100)
    sets, ceiling = heaviest_stable_sets(conflicts, ones, len(best), nodes)
    if ceiling > max(map(len, [best, *sets])):
        sets += heavy_stable_sets(conflicts, ones, len(best), 2, nodes // 4, np.array([effort], np.uint64))
    best = max([best, *(part.vertices[members] for members in sets)], key=len)
    return best, ceiling <= len(best) and len(hopeful) <= DENSE_LIMIT


@kernel
def _cover_next(adjacency: Adjacency, v: int, covered: Array, clique: Array, rank: Array, hits: Array) -> int:
    """A maximal clique on an uncovered edge at `v` that favors uncovered edges; 0 if `v` has none."""
    size = 0
    for j in range(adjacency.start[v], adjacency.start[v + 1]):
        rank[adjacency.head[j]] = not covered[adjacency.edge[j]]
        if not size and not covered[adjacency.edge[j]]:
            clique[0], clique[1], size = v, adjacency.head[j], 2
    if size:
        size = _grow(adjacency, clique, size, rank, hits)
    for i in range(size):
        hits[clique[i]] = 1
    for i in range(size):
        for j in range(adjacency.start[clique[i]], adjacency.start[clique[i] + 1]):
            covered[adjacency.edge[j]] |= hits[adjacency.head[j]] == 1
    for i in range(size):
        hits[clique[i]] = 0
    return size


def edge_clique_cover(graph: Graph) -> list[Array]:
    """Maximal cliques that together hold every edge."""
    covered, cliques = np.zeros(graph.m, np.bool_), []
    clique, rank, hits = np.zeros((3, graph.n), np.int64)
    for v in np.argsort(-graph.degree, kind="stable").tolist():
        while size := _cover_next(graph.adjacency, v, covered, clique, rank, hits):
            cliques.append(np.sort(clique[:size]))
    return cliques
