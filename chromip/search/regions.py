"""Regions of about equal load with short borders, by halving the graph again and again."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from chromip.core.arrays import Floats, Ints, Mask, sparse
from chromip.core.graph import Graph

LANDMARKS = 4


def regions(graph: Graph, load: Floats, count: int) -> Ints:
    tails, heads = np.r_[graph.edges, graph.edges[:, ::-1]].T.astype(np.int32)
    return _divided(sparse((np.ones(len(tails)), (tails, heads)), shape=(graph.n, graph.n)), load, count)


def _divided(matrix: Any, load: Floats, count: int) -> Ints:
    region, fewer = np.zeros(len(load), np.int64), count // 2
    if count > 1 and len(load) > 1:
        is_first = _first_part(matrix, load, load.sum() * fewer / count)
        region[is_first] = _divided(matrix[is_first][:, is_first], load[is_first], fewer)
        region[~is_first] = fewer + _divided(matrix[~is_first][:, ~is_first], load[~is_first], count - fewer)
    return region


def _first_part(matrix: Any, load: Floats, wanted: float) -> Mask:
    """The vertices that are nearer to one landmark than to another, by some margin. Those are connected to it."""
    from scipy.sparse.csgraph import connected_components

    def nearer(to_one: Floats, to_other: Floats) -> Mask:
        order = np.lexsort((to_one, to_one - to_other))
        is_inside = np.zeros(len(load), np.bool_)
        is_inside[order] = np.cumsum(load[order]) - load[order] / 2 <= wanted
        return is_inside

    parts = itertools.starmap(nearer, itertools.combinations(_distances_from_landmarks(matrix), 2))
    is_first = min(parts, key=lambda is_inside: (matrix @ ~is_inside) @ is_inside)
    if not is_first.all() and connected_components(matrix, directed=False)[0] == 1:  # it takes in what it cuts off
        piece = connected_components(matrix[~is_first][:, ~is_first], directed=False)[1]
        is_first[~is_first] = piece != np.bincount(piece, load[~is_first]).argmax()
    return is_first


def _distances_from_landmarks(matrix: Any) -> list[Floats]:
    """Each landmark is far from the nearest earlier one, and of such vertices the one of least degree."""
    from scipy.sparse.csgraph import dijkstra

    def distances(source: int) -> Floats:
        return np.minimum(dijkstra(matrix, indices=source, unweighted=True), matrix.shape[0])

    found: list[Floats] = []
    nearest, degree = distances(0), np.diff(matrix.indptr)
    for _ in range(LANDMARKS):
        is_far = nearest >= nearest.max() / 2 if len(found) > 1 else nearest == nearest.max()
        found.append(distances(int(np.lexsort((-nearest, degree, ~is_far))[0])))
        nearest = np.min(found, axis=0)
    return found
