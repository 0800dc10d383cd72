"""Bounds for graphs that need far more colors than their cliques have vertices."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import Graph
from chromip.engine import Board
from chromip.search.cliques import DENSE_LIMIT, degeneracy
from chromip.search.kernel import random_state
from chromip.search.stable_sets import heaviest_stable_sets, heavy_stable_sets

FIRST_SIZE, SIZES = 64, 6
FEW_NODES, MOST_NODES = 100_000, 200_000_000


def spectral(graph: Graph, board: Board) -> None:
    """Hoffman: with k colors, the largest eigenvalue and the k - 1 least add up to at most 0."""
    if graph.m:
        values = np.linalg.eigvalsh(_core(graph, DENSE_LIMIT // 2).astype(np.float64))
        board.prove(2 + int(np.argmax(values[-1] + np.cumsum(values) <= 1e-6 * len(values))))


def _core(graph: Graph, size: int) -> Array:
    """The adjacency matrix of the vertices that peeling by least degree leaves to the last."""
    return graph.part(mask(graph.n, degeneracy(graph)[0][-size:])).graph.matrix()


def stable_ratio(graph: Graph, board: Board) -> None:
    """A subgraph's vertices over its largest stable set, for ever larger subgraphs while that set can be proved."""
    last = min(graph.n, DENSE_LIMIT)
    for size in np.geomspace(min(FIRST_SIZE, last), last, SIZES if graph.m else 0).round().astype(int).tolist():
        matrix, ones = _core(graph, size), np.ones(size)
        largest = len(heavy_stable_sets(matrix, ones, 0, 2, 20 * size, random_state(board.rng))[0])
        if board.running and (hope := -(-size // largest)) > max(board.lower_bound, 1):
            harmless = (size - 1) // (hope - 1)  # a stable set this large leaves the bound as it is
            sets, ceiling = heaviest_stable_sets(matrix, ones, harmless, MOST_NODES if board.patient else FEW_NODES)
            board.prove(-(-size // int(ceiling)))
            if ceiling > max([harmless, *map(len, sets)]):
                return
