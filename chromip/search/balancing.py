"""Proper colorings whose classes are even."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from chromip.core.arrays import Array, mask, sparse
from chromip.core.graph import Graph


def _chain(graph: Graph, color: Array, size: Array) -> list[int]:
    """Classes from a small one back to a largest, each of which can take a vertex of the next; or none."""
    shape, (u, v) = (graph.n, len(size)), np.r_[graph.edges, graph.edges[:, ::-1]].T
    barred_from = sparse((np.ones(len(u), bool), (u, color[v])), shape=shape)
    member_of = sparse((np.ones(graph.n), (np.arange(graph.n), color)), shape=shape)
    can_give = (member_of.T @ barred_from).toarray() < size[:, None]
    largest = np.flatnonzero(size == size.max())
    steps, giver, _ = dijkstra(can_give, indices=largest, unweighted=True, min_only=True, return_predecessors=True)
    chain = [int(np.lexsort((steps, size, np.isinf(steps)))[0])]
    while giver[chain[-1]] >= 0:
        chain.append(int(giver[chain[-1]]))
    return chain if size[chain[0]] < size.max() - 1 else []


def _pass_along(graph: Graph, color: Array, chain: list[int], most: int) -> None:
    u, v = graph.edges.T
    barred = [mask(graph.n, np.r_[u[color[v] == taker], v[color[u] == taker]]) for taker in chain[:-1]]
    free = [np.flatnonzero((color == giver) & ~stays) for giver, stays in zip(chain[1:], barred)]
    count = min(most, *map(len, free))
    for taker, vertices in zip(chain, free):
        color[vertices[np.argsort(-graph.degree[vertices], kind="stable")[:count]]] = taker


def evened(graph: Graph, color: Array, classes: int, more: bool, running: Callable[[], bool]) -> Array | None:
    """Pass vertices from large classes to small ones. If none can go, open a class, provided `more` are allowed."""
    color = color.copy()
    while running():
        size = np.bincount(color, minlength=classes)
        if not classes or np.ptp(size) <= 1:
            return color
        if chain := _chain(graph, color, size):
            even = graph.n // classes
            _pass_along(graph, color, chain, max(1, min(size.max() - even - 1, even - size[chain[0]])))
        elif more:
            classes += 1
        else:
            break
    return None
