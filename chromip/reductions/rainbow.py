"""Reductions for covers by rainbow cycles (Algorithm 3.1 of Moreno Ramírez). Each removes what no such cycle has."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.graph import Graph
from chromip.core.solution import Edges
from chromip.reductions.split import Split, scattered
from chromip.search import connectivity


def underlying(graph: Graph) -> tuple[Graph, Array]:
    """The graph with one row for each edge, whatever its colors; and which of those each of its own rows is."""
    keys, row = np.unique(graph.edges.min(axis=1) * graph.n + graph.edges.max(axis=1), return_inverse=True)
    return Graph(graph.labels, np.column_stack(np.divmod(keys, max(graph.n, 1)))), row


def _colors_at(graph: Graph) -> tuple[Array, Array]:
    """The distinct pairs of a vertex and a color of its edges, sorted."""
    keys = distinct(graph.edges.ravel() * graph.color_count + np.repeat(graph.edge_color, 2))
    return np.divmod(keys, max(graph.color_count, 1))


def _without(graph: Graph, useless: Array) -> Split | None:
    return scattered(graph, [graph.part(edges=~useless)], Edges()) if useless.any() else None


def color_degree(graph: Graph, single_cost: int = 1) -> Split | None:
    """A vertex whose edges have fewer than two colors stays single."""
    kept = np.bincount(_colors_at(graph)[0], minlength=graph.n) >= 2
    if kept.all():
        return None
    return scattered(graph, [graph.part(kept)] if kept.any() else [], Edges(), single_cost * int(np.sum(~kept)))


def edge_colors(graph: Graph) -> Split | None:
    """An edge on a rainbow cycle has three colors at its two ends, its own among them."""
    vertex, color = _colors_at(graph)
    count, total = np.bincount(vertex, minlength=graph.n), np.bincount(vertex, color, graph.n)
    tails, heads = graph.edges.T
    # Both ends have the edge's own color; with two colors each, equal sums mean an equal second color.
    both = count[tails] + count[heads]
    return _without(graph, (both <= 3) | ((count[tails] == 2) & (count[heads] == 2) & (total[tails] == total[heads])))


def cycle_bridges(graph: Graph) -> Split | None:
    """A bridge lies on no cycle."""
    plain, row = underlying(graph)
    return _without(graph, connectivity.bridges(plain)[row])


def clashing_co_classes(graph: Graph) -> Split | None:
    """A cycle has all edges of a co-class or none; so none, if two of them have the same color and no other."""
    plain, row = underlying(graph)
    only_color, useless = np.full(plain.m, -1), np.zeros(plain.m, np.bool_)
    only_color[row] = np.where(np.bincount(row)[row] == 1, graph.edge_color, -1)
    for edges in connectivity.co_classes(plain):
        colors = only_color[edges][only_color[edges] >= 0]
        useless[edges] = len(distinct(colors)) < len(colors)
    return _without(graph, useless[row])
