"""Components, blocks, bridges and co-classes, each in near-linear time."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, first_equal, grouped, inverse, sparse
from chromip.core.graph import Adjacency, Graph
from chromip.search.kernel import kernel


@kernel
def find(parent: Array, v: int) -> int:
    """The representative of `v` in a union-find forest."""
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@kernel
def _unite(parent: Array, edges: Array, joins: Array) -> None:
    for e in range(len(edges)):
        a, b = find(parent, edges[e, 0]), find(parent, edges[e, 1])
        joins[e] = a != b
        parent[max(a, b)] = min(a, b)
    count = 0
    for v in range(len(parent)):  # a parent is never larger than its child, so it is numbered already
        if parent[v] == v:
            parent[v] = count
            count += 1
        else:
            parent[v] = parent[parent[v]]


def _united(n: int, edges: Array) -> tuple[Array, Array]:
    labels, joins = np.arange(n), np.zeros(len(edges), np.bool_)
    _unite(labels, np.ascontiguousarray(edges), joins)
    return labels, joins


def component_labels(n: int, edges: Array) -> Array:
    """Each vertex's component, numbered from 0 in order of first vertex."""
    return _united(n, edges)[0]


def spanning_forest(n: int, edges: Array) -> Array:
    """A mask of the edges that, taken in order, close no cycle."""
    return _united(n, edges)[1]


def two_sides(graph: Graph) -> Array | None:
    """Each vertex's side, 0 or 1, if the graph is bipartite.

    Each vertex has two copies, and an edge joins opposite ones. An odd cycle connects a vertex's two.
    """
    tails, heads = graph.edges.T
    links = np.column_stack([np.r_[tails, heads], np.r_[heads, tails] + graph.n])
    one, other = component_labels(2 * graph.n, links).reshape(2, -1)
    return None if (one == other).any() else (one > other).astype(np.int64)


def strong_components(n: int, tails: Array, heads: Array) -> Array:
    from scipy.sparse import csgraph

    arcs = sparse((np.ones(len(tails)), (tails, heads)), shape=(n, n))
    return csgraph.connected_components(arcs, connection="strong")[1]


@kernel
def _depth_first(adjacency: Adjacency, order: Array, parent: Array, parent_edge: Array, cursor: Array) -> None:
    count = 0
    for root in range(len(order)):
        if parent[root] != -2:
            continue
        v, parent[root], order[count] = root, -1, root
        count += 1
        while v >= 0:
            if cursor[v] == adjacency.start[v + 1]:
                v = parent[v]
                continue
            u = adjacency.head[cursor[v]]
            cursor[v] += 1
            if parent[u] == -2:
                parent[u], parent_edge[u], order[count] = v, adjacency.edge[cursor[v] - 1], u
                count += 1
                v = u


def depth_first(adjacency: Adjacency) -> tuple[Array, Array, Array]:
    """The vertices in preorder, and each one's parent and the edge to it (-1 at a root)."""
    n = len(adjacency.start) - 1
    order, parent, parent_edge = np.zeros(n, np.int64), np.full(n, -2), np.full(n, -1)
    _depth_first(adjacency, order, parent, parent_edge, adjacency.start.copy())
    return order, parent, parent_edge


@kernel
def _open_blocks(order: Array, parent: Array, rank: Array, low: Array, block: Array) -> None:
    for i in range(len(order) - 1, -1, -1):
        v = order[i]
        if parent[v] >= 0:
            low[parent[v]] = min(low[parent[v]], low[v])
    count = 0
    for v in order:
        if parent[v] >= 0 and low[v] >= rank[parent[v]]:
            block[v] = count
            count += 1
        elif parent[v] >= 0:
            block[v] = block[parent[v]]


def block_labels(graph: Graph) -> Array:
    """Each edge's block (biconnected component). A block meets the earlier ones in at most one vertex."""
    order, parent, _ = depth_first(graph.adjacency)
    rank = inverse(order)
    tails, heads = graph.edges.T
    deeper = np.where(rank[tails] > rank[heads], tails, heads)
    low, block = rank.copy(), np.full(graph.n, -1)
    np.minimum.at(low, deeper, rank[tails + heads - deeper])
    _open_blocks(order, parent, rank, low, block)
    return block[deeper]


def bridges(graph: Graph) -> Array:
    """A mask of the edges that lie on no cycle."""
    block = block_labels(graph)
    return np.bincount(block)[block] == 1


@kernel
def _fold_upward(order: Array, parent: Array, parent_edge: Array, total: Array, signature: Array) -> None:
    for i in range(len(order) - 1, -1, -1):
        v = order[i]
        if parent[v] >= 0:
            for word in range(2):
                signature[parent_edge[v], word] = total[v, word]
                total[parent[v], word] ^= total[v, word]


def co_classes(graph: Graph) -> list[Array]:
    """The maximal sets of two or more edges of which any two form a cut, and none alone does.

    Such edges lie on the same cycles. After Pritchard and Thurimella, each edge outside a spanning forest draws 128
    random bits, and a forest edge gets the XOR of those whose cycles hold it. Two edges that differ in their cycles
    agree in these bits with probability 2^-128.
    """
    order, parent, parent_edge = depth_first(graph.adjacency)
    signature = np.random.default_rng(0).integers(0, 2**64, (graph.m, 2), dtype=np.uint64)
    signature[parent_edge[parent >= 0]] = 0
    total = np.zeros((graph.n, 2), np.uint64)
    for ends in graph.edges.T:
        np.bitwise_xor.at(total, ends, signature)
    _fold_upward(order, parent, parent_edge, total, signature)
    label = first_equal(first_equal(signature[:, 0]) << 32 | first_equal(signature[:, 1]))
    shared = np.flatnonzero((np.bincount(label)[label] > 1) & signature.any(axis=1))
    classes, label = np.unique(label[shared], return_inverse=True)
    return [shared[members] for members in grouped(label, len(classes))]
