"""The models of Archetti, Cerulli and Sorgente, with their equation numbers; and one on edges alone."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from chromip.core.arrays import Array, distinct, grouped, largest_first, sparse
from chromip.dsl import Model, Point, Sum
from chromip.problems.colorful.objectives import COMPONENTS, PAIRS, REMOVED_EDGES, Objective, inner_edges, labels_of
from chromip.problems.colorful.searches import regrouped
from chromip.reductions.colorful import edge_weights

MOST_PATHS = 2000


def most_components(m: Model, objective: Objective) -> int:
    """A proved cap on the components of an optimal answer. Theorem 1's, for removed edges, is false."""
    n, best, largest = m.graph.n, m.known.objective, len(distinct(m.graph.vertex_color))
    if best is None or objective == REMOVED_EDGES:
        return n
    if objective == COMPONENTS:
        return int(best)
    # As in Theorems 2 and 3: with q components, most pairs come from making a few as large as the colors allow.
    for q in range(n, 0, -1):
        full, rest = divmod(n - q, max(largest - 1, 1))
        if full * largest * (largest - 1) // 2 + rest * (rest + 1) // 2 >= best:
            return q
    return n


def assignment(
    m: Model, objective: Objective, connectivity: str, linking: str, symmetry: str, inner_edges_stay: bool,
    edge_count: bool, weight: str | None = None,
) -> None:  # fmt: skip
    graph, V, E = m.graph, m.vertices, m.edges
    K = m.range("K", most_components(m, objective))
    x, y = m.binary("x", V, K), m.binary("y", E)

    if not m.allows("slots need not be components"):  # side rules on x and y must hold for the answer too
        connectivity, inner_edges_stay = "aggregated" if connectivity == "none" else connectivity, True

    def together(u: Any, v: Any) -> Any:
        return Sum(x[u, k] * x[v, k] for k in K)

    m.require("one component each", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("colorful", (Sum(x[v, k] for v in m.of_color(c)) <= 1 for c in m.colors for k in K))
    if linking == "paths" or connectivity != "none":
        m.products(x[u, k] * x[v, k] for u, v in m.pairs for k in K)

    def edge_rows() -> None:
        m.require("kept edges stay inside", (y[u, v] <= together(u, v) for u, v in E))

    def path_rows(point: Point) -> Iterator[Any]:
        slot, network = point[x].argmax(axis=1), nx.Graph()
        network.add_edges_from((*graph.edges[e].tolist(), {"row": e}) for e in np.flatnonzero(point[y] > 0.5))
        for i, paths in nx.all_pairs_shortest_path(network):
            for j in (j for j in paths if j > i and slot[j] != slot[i]):
                path = E.take([network.edges[pair]["row"] for pair in pairwise(paths[j])])
                yield Sum(y[e] for e in path) <= len(path) - 1 + together(V[i], V[j])

    def cut_rows(point: Point) -> Iterator[Any]:
        slot, label = point[x].argmax(axis=1), labels_of(graph, point[y] > 0.5)
        for inside in (label == part for part in range(label.max() + 1)):
            strays = ~inside & np.isin(slot, slot[inside])
            cut = Sum(y[e] for e in E.take(inside[graph.edges].sum(axis=1) == 1))
            U, W = V.take(inside), V.take(~inside)
            if strays.any() and connectivity == "aggregated":
                yield len(U) * len(W) * cut >= Sum(together(i, j) for i in U for j in W)
            elif strays.any():
                yield from (
                    cut >= x[i, k] * x[j, k] for i in U for j in V.take(strays) for k in K.take(distinct(slot[strays]))
                )

    def flows() -> None:
        for k in K.labels:
            m.connected(f"component {k}", vertices=lambda v: x[v, k], form="compact")

    if linking == "edges":
        edge_rows()
    else:
        m.lazy("kept paths stay inside", path_rows, compact=edge_rows)
    if connectivity != "none":
        m.lazy("components are connected", cut_rows, compact=flows)

    if symmetry == "sizes":
        m.break_symmetry("large components first", (Sum(x[v, k] - x[v, k + 1] for v in V) >= 0 for k in K[:-1]))
    if symmetry == "indices":
        place = m.data("place", np.arange(len(V)), V)
        m.break_symmetry("no slot past the vertex", (x[v, k] == 0 for v in V for k in K.where(lambda k: k > place[v])))
    if inner_edges_stay or m.target.compact:
        m.require("inner edges stay", (y[u, v] >= x[u, k] * x[v, k] for u, v in E for k in K))
    if edge_count and objective != REMOVED_EDGES and m.known.answer is not None:
        m.require("enough edges stay", Sum(y[e] for e in E) >= len(V) - len(K))  # (16) and (17) in one

    if objective == REMOVED_EDGES:
        cost = m.data("weight", edge_weights(graph, weight), E)
        m.minimize(Sum(cost[e] * (1 - y[e]) for e in E))
    elif objective == PAIRS:
        m.maximize(Sum(together(u, v) for u, v in m.pairs))
    else:
        w = m.binary("w", K)
        m.require("slots in use count", (len(V) * w[k] >= Sum(x[v, k] for v in V) for k in K))
        m.minimize(Sum(w[k] for k in K))

    def start(kept: Array) -> dict[Any, Array]:
        label = labels_of(graph, kept)
        if symmetry == "sizes":
            label = largest_first(label)
        return {x: label[:, None] == K.members, y: inner_edges(graph, label)}

    def read(point: Point) -> Array:
        return inner_edges(graph, point[x].argmax(axis=1))

    m.answer(read, start, repair=read)


def conflict_paths(m: Model, objective: Objective, weight: str | None) -> None:
    """Only y: every path between two vertices of one color loses an edge."""
    from scipy.sparse import csgraph

    graph, V, E = m.graph, m.vertices, m.edges
    y, cost = m.binary("y", E), m.data("weight", edge_weights(graph, weight), E)
    row_of = {pair: e for e, (u, v) in enumerate(graph.edges.tolist()) for pair in ((u, v), (v, u))}

    m.minimize(Sum(cost[e] * (1 - y[e]) for e in E))
    m.require(
        "one neighbor a color",
        (
            Sum(y[a[2]] for a in m.arcs.where(lambda u, w: (u == v) & (m.color[w] == c))) <= (m.color[v] != c)
            for v, c in m.set("near", ((v, m.color[w]) for v, w in m.arcs))
        ),
    )

    def short_paths(point: Point) -> Iterator[Any]:
        lengths, paths = (
            sparse((np.maximum(1 - point[y], 0) + 1e-9, graph.edges.T), shape=(graph.n,) * 2),
            list[list[int]](),
        )
        for alike in grouped(graph.vertex_color, graph.color_count):
            for sources in np.array_split(alike, 1 + len(alike) * graph.n // 5_000_000):
                if len(alike) > 1 and len(paths) < MOST_PATHS:
                    distance, before = csgraph.dijkstra(lengths, False, sources, return_predecessors=True, limit=0.99)
                    for row, source in enumerate(sources):
                        near = alike[np.isfinite(distance[row, alike]) & (alike > source)]
                        for v in near[np.argsort(distance[row, near])[:3]].tolist():
                            paths.append([])
                            while v != source:
                                paths[-1].append(row_of[v, v := int(before[row, v])])
        P = m.subsets("P", paths, E, by="position")
        yield from (Sum(1 - y[e] for e in P(p)) >= 1 for p in P)

    def distances() -> None:
        joined = m.binary("joined", V, V)
        m.require("a vertex is with itself", (joined[v, v] == 1 for v in V))
        m.require("kept edges join", (joined[s, v] >= joined[s, u] + y[u, v] - 1 for s in V for u, v in m.arcs))
        m.require("colorful", (Sum(joined[s, v] for v in m.of_color(c)) <= 1 for s in V for c in m.colors))

    def repair(point: Point) -> Array:
        label = labels_of(graph, point[y] > 0.5)
        pairs, count = np.unique(label * graph.color_count + graph.vertex_color, return_counts=True)
        sound = ~np.isin(label, pairs[count > 1] // graph.color_count)
        kept = (point[y] > 0.5) & sound[graph.edges[:, 0]]
        return regrouped(graph, kept, objective, weight, 10 * graph.n, np.ones(1, np.uint64))

    m.lazy("paths between equal colors are cut", short_paths, fractional=True, compact=distances)
    m.answer(y, repair=repair)
