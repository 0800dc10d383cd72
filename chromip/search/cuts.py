"""Vertex sets that a fractional point leaves too little flow into, or too many edges within."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import Adjacency, Graph, adjacency_of
from chromip.search.connectivity import component_labels, find
from chromip.search.kernel import kernel

MARGIN = 1e-4
MOST_SETS, MOST_FENCES = 300, 30


@kernel
def _starved(
    into: Adjacency, capacity: Array, root: int, demand: Array, sinks: Array, sides: Array, found: Array
) -> int:
    """Arc `a` of the residual network has the twin `a ^ 1`; `into` lists the arcs that enter each node."""
    n, count = len(demand), 0
    residual, covered = np.zeros(len(capacity)), np.zeros(n, np.bool_)
    seen, toward, via, queue = (
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
    )
    fed = np.zeros(n, np.float64)  # a node known to get this much flow serves as a source for smaller demands
    fed[root], stamp = np.inf, 0
    touched, changes = np.zeros(len(capacity), np.int64), 0
    dirty = np.zeros(len(capacity), np.bool_)
    for a in range(len(capacity)):
        residual[a] = capacity[a]
    for sink in sinks:
        if covered[sink] or count == len(sides):
            continue
        flow = 0.0
        while flow < demand[sink] - MARGIN:
            stamp += 1
            seen[sink], queue[0], size, at, source = stamp, sink, 1, 0, -1
            while at < size and source < 0:
                v = queue[at]
                at += 1
                for i in range(into.start[v], into.start[v + 1]):
                    u = into.head[i]
                    if seen[u] != stamp and residual[into.edge[i]] > 1e-9:
                        seen[u], toward[u], via[u], queue[size] = stamp, v, into.edge[i], u
                        size += 1
                        if fed[u] >= demand[sink]:
                            source = u
                            break
            if source < 0:
                for i in range(size):
                    sides[count, queue[i]] = covered[queue[i]] = True
                found[count] = sink
                count += 1
                break
            step, v = np.inf, source
            while v != sink:
                step, v = min(step, residual[via[v]]), toward[v]
            v = source
            while v != sink:
                residual[via[v]] -= step
                residual[via[v] ^ 1] += step
                if not dirty[via[v]]:
                    dirty[via[v]], touched[changes] = True, via[v]
                    changes += 1
                v = toward[v]
            flow += step
        if not covered[sink]:
            fed[sink] = demand[sink]
        while changes:
            changes -= 1
            a = touched[changes]
            residual[a], residual[a ^ 1], dirty[a] = capacity[a], capacity[a ^ 1], False
    return count


def starved_sets(tails: Array, heads: Array, capacity: Array, root: int, demand: Array) -> tuple[Array, Array]:
    """Sets without `root` whose entering capacity is less than the demand of a node in them; and those nodes."""
    used = capacity > 1e-9
    ends = np.column_stack([heads[used], tails[used], tails[used], heads[used]]).reshape(-1, 2)
    capacities = np.column_stack([capacity[used], np.zeros(used.sum())]).ravel()
    sinks = np.argsort(-demand, kind="stable")
    sinks = sinks[(demand[sinks] > MARGIN) & (sinks != root)]
    sides, found = np.zeros((min(len(sinks), MOST_SETS), len(demand)), np.bool_), np.zeros(len(sinks), np.int64)
    into = adjacency_of(len(demand), ends, directed=True)
    count = _starved(into, capacities, root, demand.astype(np.float64), sinks, sides, found)
    return sides[:count], found[:count]


@kernel
def _crowded(tails: Array, heads: Array, weight: Array, order: Array, sides: Array) -> int:
    n, count = sides.shape[1], 0
    parent, degree, done = np.arange(n), np.zeros(n), np.zeros(n, np.bool_)
    for e in order:
        a, b = find(parent, tails[e]), find(parent, heads[e])
        parent[a] = b
        done[b] |= done[a]
        if a != b or done[b] or count == len(sides):
            continue
        side, size, total = sides[count], 0, 0.0
        for v in range(n):
            side[v], degree[v] = find(parent, v) == b, 0.0
            size += side[v]
        for f in order:
            if side[tails[f]] and side[heads[f]]:
                degree[tails[f]] += weight[f]
                degree[heads[f]] += weight[f]
                total += weight[f]
        shrinking = True
        while shrinking:  # dropping a vertex of degree at most 1 leaves the set no less crowded
            shrinking = False
            for v in range(n):
                if side[v] and degree[v] <= 1 + 1e-9 and size > 2:
                    side[v], size, total, shrinking = False, size - 1, total - degree[v], True
                    for f in order:
                        if tails[f] == v or heads[f] == v:
                            degree[tails[f] + heads[f] - v] -= weight[f]
        if total > size - 1 + MARGIN:
            done[b] = True
            count += 1
    return count


def crowded_sets(n: int, tails: Array, heads: Array, weight: Array) -> Array:
    """Sets S that hold edges of weight over |S| - 1. At a 0/1 point with a cycle one is always found."""
    order = np.argsort(-weight, kind="stable")[: np.count_nonzero(weight > 1e-9)]
    sides = np.zeros((min(n, MOST_SETS), n), np.bool_)
    return sides[: _crowded(np.ascontiguousarray(tails), np.ascontiguousarray(heads), weight * 1.0, order, sides)]


def fences(graph: Graph, inside: Array) -> tuple[Array, list[Array]]:
    """Pairs of chosen vertices in different pieces, each with a minimal set of vertices that parts them."""
    chosen, (tails, heads) = inside > 0.5, np.r_[graph.edges, graph.edges[:, ::-1]].T
    piece = component_labels(graph.n, graph.edges[chosen[graph.edges].all(axis=1)])
    order = np.flatnonzero(chosen)[np.argsort(-inside[chosen], kind="stable")]
    leaders = order[np.sort(np.unique(piece[order], return_index=True)[1])][:MOST_FENCES]
    pairs = np.column_stack([leaders, np.roll(leaders, 1)])[: len(leaders) * (len(leaders) > 1)]
    found = []
    for a, b in pairs.tolist():
        around = mask(graph.n, heads[piece[tails] == piece[a]]) & ~chosen
        side = component_labels(graph.n, graph.edges[~around[graph.edges].any(axis=1)])
        found.append(np.flatnonzero(around & mask(graph.n, heads[side[tails] == side[b]])))
    return pairs, found
