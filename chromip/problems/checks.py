"""Rules that the checkers of several problems share."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import Graph
from chromip.core.solution import ensure, ensure_each
from chromip.search.connectivity import spanning_forest


def ensure_proper(graph: Graph, color: Array) -> None:
    ensure_each(graph, "vertices", color >= 0, "has no color")
    ensure_each(graph, "edges", color[graph.edges[:, 0]] != color[graph.edges[:, 1]], "has one color at both ends")


def ensure_forest(graph: Graph, chosen: Array) -> None:
    acyclic = np.ones(graph.m, np.bool_)
    acyclic[chosen] = spanning_forest(graph.n, graph.edges[chosen])
    ensure_each(graph, "edges", acyclic, "closes a cycle")


def ensure_spanning_forest(graph: Graph, chosen: Array) -> None:
    ensure_forest(graph, chosen)
    ensure(chosen.sum() == spanning_forest(graph.n, graph.edges).sum(), "The edges do not span the graph.")


def ensure_rainbow(graph: Graph, chosen: Array, label: Array) -> None:
    rows = np.flatnonzero(chosen)
    first = rows[
        np.unique(label[graph.edges[rows, 0]] * graph.color_count + graph.edge_color[rows], return_index=True)[1]
    ]
    ensure_each(graph, "edges", mask(graph.m, first) == chosen, "repeats a color of its component")
