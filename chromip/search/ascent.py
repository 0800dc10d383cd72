"""Wong's dual ascent for a cheapest arborescence that reaches some nodes from a root."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, sparse
from chromip.core.graph import Adjacency, adjacency_of
from chromip.search.kernel import kernel

MOST_WORK = 300_000_000
MOST_ARCS_IN_CUTS = 400_000
GROWTH = 1.25  # a cut is raised only if it has not outgrown the next one by this factor


class Ascent(NamedTuple):
    """Each such arborescence costs at least `bound` plus its arcs' `reduced` costs. It enters each of the `cuts`."""

    bound: float
    reduced: Array
    cuts: list[Array]


@kernel
def _ascend(
    into: Adjacency, reduced: Array, root: int, terminals: Array, cut_arcs: Array, cut_start: Array
) -> tuple[float, int]:
    n, bound, count, work, stamp = len(into.start) - 1, 0.0, 0, 0, 0
    seen, queue, entering = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(len(reduced), np.int64)
    is_active = np.zeros(n, np.bool_)
    heap = [(into.start[t + 1] - into.start[t], t) for t in terminals]
    is_active[terminals] = True
    is_active[root] = True
    heapq.heapify(heap)
    while heap and work < MOST_WORK:
        _, terminal = heapq.heappop(heap)
        stamp += 1
        seen[terminal], queue[0], size, at, is_fed = stamp, terminal, 1, 0, terminal == root
        while at < size and not is_fed:  # the nodes that reach the terminal by arcs that are paid for
            for j in range(into.start[queue[at]], into.start[queue[at] + 1]):
                if reduced[into.edge[j]] <= 0 and seen[into.head[j]] != stamp:
                    is_fed |= is_active[into.head[j]]
                    seen[into.head[j]], queue[size], size = stamp, into.head[j], size + 1
            at += 1
        arcs, step = 0, np.inf
        for v in queue[: 0 if is_fed else size]:
            work += 2 * (into.start[v + 1] - into.start[v])
            for j in range(into.start[v], into.start[v + 1]):
                if seen[into.head[j]] != stamp:
                    entering[arcs], arcs, step = into.edge[j], arcs + 1, min(step, reduced[into.edge[j]])
        if not arcs:
            is_active[terminal] = terminal == root
            continue
        if not heap or arcs <= GROWTH * heap[0][0]:
            bound += step
            for arc in entering[:arcs]:
                reduced[arc] -= step
            if cut_start[count] + arcs <= len(cut_arcs):
                cut_start[count + 1] = cut_start[count] + arcs
                cut_arcs[cut_start[count] : cut_start[count + 1]] = entering[:arcs]
                count += 1
        heapq.heappush(heap, (arcs, terminal))
    return bound, count


def dual_ascent(n: int, arcs: Array, cost: Array, root: int, terminals: Array) -> Ascent:
    """The costs must not be negative.

    Why the bound holds: each step takes a set with a terminal and without the root, which every such arborescence
    enters. It moves the least reduced cost among the entering arcs from each of them into the bound.
    """
    reduced, cut_arcs, cut_start = (
        cost.astype(np.float64),
        np.zeros(MOST_ARCS_IN_CUTS, np.int64),
        np.zeros(len(arcs) + 2, np.int64),
    )
    into = adjacency_of(n, arcs[:, ::-1], directed=True)
    bound, count = _ascend(into, reduced, root, terminals.astype(np.int64), cut_arcs, cut_start)
    return Ascent(bound, reduced, [cut_arcs[cut_start[i] : cut_start[i + 1]] for i in range(count)])


def distances(n: int, arcs: Array, length: Array, sources: Array) -> Array:
    """From the nearest source. Of parallel arcs the shortest counts, and one of length 0 stays an arc."""
    from scipy.sparse.csgraph import dijkstra

    order = np.argsort(length, kind="stable")
    order = order[np.unique(arcs[order] @ np.array([n, 1]), return_index=True)[1]]
    graph = sparse((length[order], tuple(arcs[order].T.astype(np.int32))), shape=(n, n))
    return dijkstra(graph, indices=sources, min_only=True)
