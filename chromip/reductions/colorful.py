"""Reductions for splitting a graph into colorful components. An answer is a mask of the edges that stay."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import networkx as nx
import numpy as np

from chromip.core.arrays import Array, distinct, mask
from chromip.core.decimals import in_units
from chromip.core.graph import Graph
from chromip.core.solution import Edges
from chromip.reductions.split import Split, scattered
from chromip.search.colorful_sets import sets_with_small_cuts
from chromip.search.connectivity import component_labels

Evaluate = Callable[[Graph, Array], float]


def edge_weights(graph: Graph, weight: str | None) -> Array:
    return np.ones(graph.m, np.int64) if weight is None else graph.numbers("edges", weight, merge=sum)


def _settled(
    graph: Graph, evaluate: Evaluate, kept: Array, vertices: Array | None, edges: Array | None = None
) -> Split:
    """Fix `kept` outside the masked vertices and edges, which make the one piece that is left."""
    rest = graph.part(vertices, edges)
    outside = ~mask(graph.m, rest.edges)  # adding the piece's weights and taking them off again could lose digits
    bare = rest.graph.part(None, np.zeros(rest.graph.m, np.bool_)).graph
    offset = evaluate(graph.part(None, outside).graph, kept[outside]) - evaluate(bare, kept[:0])
    return scattered(graph, [rest] if rest.graph.n else [], Edges(), offset, fill=kept)


def one_color_edges(graph: Graph, evaluate: Evaluate) -> Split | None:
    """Remove the edges between vertices of one color, which no colorful component has."""
    tails, heads = graph.vertex_color[graph.edges].T
    useful = tails != heads
    return None if useful.all() else _settled(graph, evaluate, np.zeros(graph.m, np.bool_), None, useful)


def colorful_already(graph: Graph, evaluate: Evaluate) -> Split | None:
    """Keep whole the components that are colorful: no objective gains from splitting one."""
    label = component_labels(graph.n, graph.edges)
    pairs = np.sort(label * graph.color_count + graph.vertex_color)
    open_ = np.isin(label, pairs[1:][pairs[1:] == pairs[:-1]] // graph.color_count)
    return None if open_.all() else _settled(graph, evaluate, ~open_[graph.edges[:, 0]], open_)


def two_colors(graph: Graph, evaluate: Evaluate, weight: str | None = None) -> Split | None:
    """With two colors a component is one edge at most, so a heaviest matching is best for every objective."""
    if np.count_nonzero(np.bincount(graph.vertex_color)) != 2:
        return None
    first = graph.vertex_color == graph.vertex_color[0]
    network, weights = nx.Graph(), in_units(edge_weights(graph, weight))[0].tolist()
    network.add_nodes_from(range(graph.n))
    network.add_weighted_edges_from(
        (u, v, w) for (u, v), w in zip(graph.edges.tolist(), weights) if first[u] != first[v]
    )
    mate = np.full(graph.n, -1)
    if weight is None:
        from scipy.sparse import csgraph

        across = nx.to_scipy_sparse_array(network).multiply(first[:, None]).tocsr()
        across.eliminate_zeros()
        mate = csgraph.maximum_bipartite_matching(across, perm_type="column")
    elif graph.n > 300:
        return None  # networkx takes cubic time, and does not watch the clock
    else:
        for u, v in nx.max_weight_matching(network):
            mate[u] = v
    tails, heads = graph.edges.T
    return _settled(graph, evaluate, (mate[tails] == heads) | (mate[heads] == tails), np.zeros(graph.n, np.bool_))


def holds_together(graph: Graph, inside: Array, weights: Array) -> bool:
    """Whether splitting a connected set costs no less than cutting it off."""
    ends = inside[graph.edges]
    within, cut = ends.all(axis=1), weights[ends[:, 0] != ends[:, 1]].sum()
    if not within.any() or weights[within].min() >= cut:
        return True
    if np.bincount(graph.edges[within].ravel(), np.repeat(weights[within], 2), graph.n)[inside].min() < cut:
        return False
    network = nx.Graph()
    network.add_weighted_edges_from(zip(*graph.edges[within].T.tolist(), weights[within].tolist()))
    return nx.stoer_wagner(network)[0] >= cut


def cut_off(graph: Graph, evaluate: Evaluate, sets: Iterable[Array]) -> Split | None:
    """Make each of these disjoint sets a component."""
    label = np.full(graph.n, -1)
    for index, members in enumerate(sets):
        label[members] = index
    tails, heads = label[graph.edges].T
    return _settled(graph, evaluate, (tails == heads) & (tails >= 0), label < 0) if label.max() >= 0 else None


def small_cuts(graph: Graph, evaluate: Evaluate, weight: str | None = None, cut_rule: str = "search") -> Split | None:
    """Cut off colorful sets that have all their neighbors' colors and hold together (Rule 2 of Bruckner et al.).

    Safe for the fewest removed edges only. An answer that keeps such a set whole must cut it off anyway, and one that
    splits it pays at least what cutting it off costs.
    """
    if cut_rule != "search":
        return None
    weights, taken, chosen = in_units(edge_weights(graph, weight))[0], np.zeros(graph.n, np.bool_), []
    for members in sets_with_small_cuts(graph):
        if not taken[members].any():
            around = np.concatenate([graph.adjacency.edge[slice(*graph.adjacency.start[v : v + 2])] for v in members])
            local = graph.cut(distinct(graph.edges[around]), distinct(around))
            if holds_together(local.graph, np.isin(local.vertices, members), weights[local.edges]):
                taken[members] = True
                chosen.append(members)
    return cut_off(graph, evaluate, chosen)
