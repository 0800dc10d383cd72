"""Where a class costs what its heaviest vertex weighs: the weights that classes must have, and vertices that fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chromip.core.arrays import Array, distinct, inverse, mask
from chromip.core.graph import Graph
from chromip.reductions.split import Split
from chromip.search.cliques import DENSE_LIMIT, grown_cliques
from chromip.search.stable_sets import Among

SEEDS, NODES = 1000, 2000


def class_weights(graph: Graph, color: Array) -> Array:
    weight = graph.vertex_data["weight"]
    tops = np.zeros(color.max(initial=-1) + 1, weight.dtype)
    np.maximum.at(tops, color[color >= 0], weight[color >= 0])
    return tops


def staircase(graph: Graph, exact: bool = False) -> tuple[Array, Array]:
    """The i-th heaviest class weighs at least the i-th heaviest vertex of any clique. Also the cliques used."""
    weight, floors, witnesses = graph.vertex_data["weight"], np.full(graph.n, -1.0), {}

    def count(clique: Array) -> None:
        clique = clique[np.argsort(-weight[clique], kind="stable")]
        for i in np.flatnonzero(weight[clique] > floors[: len(clique)]).tolist():
            floors[i], witnesses[i] = weight[clique[i]], clique[: i + 1]

    for order in (np.lexsort((graph.degree, weight)), np.lexsort((weight, graph.degree))):
        for clique in grown_cliques(graph, order[::-1][: SEEDS * 50_000 // max(graph.m, 50_000)], inverse(order)):
            count(clique)
    if exact and graph.n <= DENSE_LIMIT:
        among = Among(~(graph.matrix() | np.eye(graph.n, dtype=np.bool_)), np.ones(graph.n))
        for level in distinct(weight)[::-1]:
            for clique in among.heaviest(weight >= level, np.sum(floors >= level), NODES).sets[:1]:
                count(clique)
    return floors[floors >= 0].astype(weight.dtype), np.concatenate([np.zeros(0, np.int64), *witnesses.values()])


def _dominated(graph: Graph, kept: Array) -> list[int]:
    """Vertices that can join the class of one that stays: as heavy, no neighbor, and next to all their neighbors."""
    weight, joined, gone = graph.vertex_data["weight"], graph.matrix() & kept, []
    shared = joined.astype(np.float32)
    covers = (
        (shared @ shared.T == joined.sum(axis=1)[:, None])
        & (weight >= weight[:, None])
        & ~np.eye(graph.n, dtype=np.bool_)
    )
    for v in np.flatnonzero(kept & covers.any(axis=1)).tolist():
        if (covers[v] & kept).any():
            kept[v] = False
            gone.append(v)
    return gone


def light_vertices(graph: Graph, room: float | None = None) -> Split | None:
    """Remove vertices that will find a class at no cost (after Wang, Cai, Pan, Li and Yin).

    Safe without a capacity: if cliques that stay force more classes of its weight than a vertex has neighbors, one of
    those classes is free for it.
    """
    if room is not None:
        return None
    weight, (floors, witnesses) = graph.vertex_data["weight"], staircase(graph, exact=True)
    kept, gone, heavier = np.ones(graph.n, np.bool_), list[int](), np.searchsorted(-floors, -weight, side="right")
    while True:
        degree = np.bincount(graph.edges[kept[graph.edges].all(axis=1)].ravel(), minlength=graph.n)
        if not len(light := np.flatnonzero(kept & (degree < heavier) & ~mask(graph.n, witnesses))):
            break
        kept[light] = False
        gone += light.tolist()
    gone += _dominated(graph, kept) if graph.n <= DENSE_LIMIT else []
    part = graph.part(kept)

    def lift(answers: Sequence[Array]) -> Array:
        color = np.full(graph.n, -1)
        color[part.vertices] = np.unique(answers[0], return_inverse=True)[1]
        tops = class_weights(graph, color)
        for v in reversed(gone):
            taken = color[graph.neighbors(v)]
            color[v] = np.where(mask(len(tops), taken[taken >= 0]), -1, tops).argmax()
        return color

    return Split([part.graph], lift) if gone else None
