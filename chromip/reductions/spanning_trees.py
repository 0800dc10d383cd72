"""Reductions for spanning trees in which a vertex costs 1 if its degree passes d.

The vertex attribute `load` counts the tree edges that a vertex has outside its piece.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.graph import Graph
from chromip.core.solution import Edges
from chromip.reductions.split import Split, scattered
from chromip.search import connectivity

LOAD = "load outside the piece"


def load_of(graph: Graph) -> Array:
    return graph.vertex_data[LOAD] if LOAD in graph.vertex_data else np.zeros(graph.n, np.int64)


def settled_vertices(graph: Graph, d: int) -> tuple[Array, Array]:
    """The vertices that branch in every spanning forest, since each block needs an edge at them; and in none."""
    block = np.repeat(connectivity.block_labels(graph), 2)
    blocks_at = np.bincount(distinct(block * graph.n + graph.edges.ravel()) % max(graph.n, 1), minlength=graph.n)
    return load_of(graph) + blocks_at > d, load_of(graph) + graph.degree <= d


def bridges(graph: Graph, d: int) -> Split | None:
    """Take every bridge, which all spanning trees have, into the load of its ends, and solve what is left apart."""
    bridge = connectivity.bridges(graph)
    label = connectivity.component_labels(graph.n, graph.edges[~bridge])
    alone = np.bincount(label)[label] == 1
    if not label.any() and not alone.any():
        return None
    load = load_of(graph) + np.bincount(graph.edges[bridge].ravel(), minlength=graph.n)
    parts = graph.with_data("vertices", **{LOAD: load}).edge_parts(np.where(bridge, -1, label[graph.edges[:, 0]]))
    return scattered(graph, parts, Edges(), int(np.sum(load[alone] > d)), fill=bridge)


def articulation_points(graph: Graph, d: int) -> Split | None:
    """Split at the articulation points that must branch. Each piece gets a copy, and all but one are discounted."""
    forced, _ = settled_vertices(graph, d)
    block_node = graph.n + connectivity.block_labels(graph)
    ends = np.where(forced[graph.edges], block_node[:, None], graph.edges)  # blocks stay joined at other vertices
    links = np.column_stack([ends.ravel(), np.repeat(block_node, 2)])
    group = np.unique(connectivity.component_labels(graph.n + graph.m, links)[block_node], return_inverse=True)[1]
    if not group.any():
        return None
    parts = graph.with_data("vertices", **{LOAD: np.where(forced, d + 1, load_of(graph))}).edge_parts(group)
    return scattered(graph, parts, Edges(), int(forced.sum() - sum(forced[part.vertices].sum() for part in parts)))


def settled_edges(graph: Graph, d: int) -> Split | None:
    """Contract the edges between vertices whose cost is settled: chains, and edges between forced vertices.

    Safe: adding such an edge to a tree costs nothing, and removing another from its cycle lowers degrees. The merged
    vertex is loaded so that it always counts, and the offset corrects for that.
    """
    forced, never = settled_vertices(graph, d)
    free = np.flatnonzero((forced | never)[graph.edges].all(axis=1))
    if not len(free):
        return None
    label = connectivity.component_labels(graph.n, graph.edges[free])
    taken = free[connectivity.spanning_forest(graph.n, graph.edges[free])]
    first, merged = np.unique(label, return_index=True)[1], np.bincount(label) > 1
    ends = np.sort(label[graph.edges], axis=1)
    kept = np.unique(ends[:, 0] * graph.n + ends[:, 1], return_index=True)[1]
    kept = kept[ends[kept, 0] != ends[kept, 1]]
    piece = Graph(graph.labels[first], ends[kept], {LOAD: np.where(merged, d + 1, load_of(graph)[first])})

    def lift(answers: Sequence[Array]) -> Array:
        tree = np.zeros(graph.m, np.bool_)
        tree[taken], tree[kept] = True, answers[0]
        return tree

    return Split([piece], lift, int(forced[merged[label]].sum() - merged.sum()))
