"""The spanning tree with the fewest edge colors. Components share colors, so they are not solved apart."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array, distinct, mask
from chromip.core.graph import Graph
from chromip.dsl import Any as AnyOf
from chromip.dsl import Model, Point, Sum
from chromip.engine import Board, Problem
from chromip.problems.checks import ensure_spanning_forest
from chromip.search.connectivity import component_labels, spanning_forest


def declared(m: Model) -> None:
    tree, components = m.binary("tree", m.edges), len(distinct(component_labels(m.graph.n, m.graph.edges)))
    m.acyclic("no cycle", tree)
    if components == 1 and not m.graph.directed:
        m.connected("in one piece", tree)
    m.require("spanning", Sum(tree[e] for e in m.edges) == m.graph.n - components)
    m.minimize(Sum(AnyOf(tree[e] for e in m.of_color(c)) for c in m.colors))
    m.answer(tree)


def cuts(m: Model) -> None:
    """The oriented model, written out. Variants that extend this problem find its variables."""
    V, A, C = m.vertices, m.arcs, m.colors
    x, uses = m.binary("x", A), m.binary("uses", C)
    roots = np.unique(component_labels(m.graph.n, m.graph.edges), return_index=True)[1]

    def entering(v: Any, c: Any) -> Any:
        return A.where(lambda a: (a[1] == v) & (m.color[a[2]] == c))

    def read(point: Point) -> Array:
        return point[x].reshape(2, -1).sum(axis=0) > 0.5

    m.minimize(Sum(uses[c] for c in C))
    m.arborescence("tree", x, V.take(roots))
    m.require("colors in use count", (Sum(x[a] for a in entering(v, c)) <= uses[c] for v in V for c in C))
    m.answer(read, lambda tree: {uses: mask(len(C), m.graph.edge_color[tree])})


def greedy(graph: Graph, board: Board) -> None:
    """Chang and Leu: take the color that joins the most components, until all are joined."""
    is_taken, label = np.zeros(graph.color_count, np.bool_), np.arange(graph.n)
    while board.running and (across := np.not_equal(*label[graph.edges].T)).any():
        color = graph.edge_color[across]
        ends_by_color = label[graph.edges[across]] + graph.n * color[:, None]  # one copy of the graph for each color
        nodes, ends = np.unique(ends_by_color, return_inverse=True)
        is_taken[np.bincount(color, spanning_forest(len(nodes), ends.reshape(-1, 2))).argmax()] = True
        label = component_labels(graph.n, graph.edges[is_taken[graph.edge_color]])
    order = np.argsort(~is_taken[graph.edge_color], kind="stable")
    board.offer(mask(graph.m, order[spanning_forest(graph.n, graph.edges[order])]))


def check(graph: Graph, tree: Array) -> int:
    ensure_spanning_forest(graph, tree)
    return len(distinct(graph.edge_color[tree]))


MIN_LABEL_TREE = Problem(
    "min-label-tree",
    {"cuts": cuts, "declared": declared},
    summary="A spanning tree with the fewest edge colors.",
    solution="edges",
    check=check,
    colors="edges",
    preferred="declared",
    searches=[greedy],
    solvers={"cuts": "scip"},
)
