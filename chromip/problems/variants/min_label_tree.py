"""The spanning tree with the fewest edge colors. Components share colors, so they are not solved apart."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array, distinct, mask
from chromip.core.graph import Graph
from chromip.dsl import Model, Point, Sum
from chromip.engine import Board, Problem
from chromip.problems.checks import ensure_spanning_forest
from chromip.search.connectivity import component_labels, spanning_forest


def forest_within(graph: Graph, colors: Array) -> Array:
    """A spanning forest that prefers edges of the masked colors."""
    order = np.argsort(~colors[graph.edge_color], kind="stable")
    return mask(graph.m, order[spanning_forest(graph.n, graph.edges[order])])


def cuts(m: Model) -> None:
    V, A, C = m.vertices, m.arcs, m.colors
    x, uses = m.binary("x", A), m.binary("uses", C)
    roots = np.unique(component_labels(m.graph.n, m.graph.edges), return_index=True)[1]

    def entering(v: Any, c: Any) -> Any:
        return A.where(lambda a: (a[1] == v) & (m.color[a[2]] == c))

    def read(point: Point) -> Array:
        return point[x].reshape(2, -1).sum(axis=0) > 0.5

    def repair(point: Point) -> Array:
        return forest_within(m.graph, point[uses] > 0.5)

    m.minimize(Sum(uses[c] for c in C))
    m.arborescence("tree", x, V.take(roots))
    m.require("colors in use count", (Sum(x[a] for a in entering(v, c)) <= uses[c] for v in V for c in C))
    m.answer(read, lambda tree: {uses: mask(len(C), m.graph.edge_color[tree])}, repair)


def check(graph: Graph, tree: Array) -> int:
    ensure_spanning_forest(graph, tree)
    return len(distinct(graph.edge_color[tree]))


def greedy(graph: Graph, board: Board) -> None:
    """Chang and Leu: take the color that joins the most components, until all are joined."""
    colors, label = np.zeros(graph.color_count, np.bool_), np.arange(graph.n)
    while board.running and (across := np.not_equal(*label[graph.edges].T)).any():
        ends, color = label[graph.edges[across]], graph.edge_color[across]
        apart, inverse = np.unique(
            ends + graph.n * color[:, None], return_inverse=True
        )  # one copy of the graph a color
        colors[np.bincount(color, spanning_forest(len(apart), inverse.reshape(-1, 2))).argmax()] = True
        label = component_labels(graph.n, graph.edges[colors[graph.edge_color]])
    board.offer(forest_within(graph, colors))


MIN_LABEL_TREE = Problem(
    "min-label-tree",
    cuts,
    summary="A spanning tree with the fewest edge colors.",
    solution="edges",
    check=check,
    colors="edges",
    trivial=lambda graph: (forest_within(graph, np.ones(graph.color_count, np.bool_)), min(graph.m, 1)),
    searches=[greedy],
    solvers={"cuts": "scip"},
)
