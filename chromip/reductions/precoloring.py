"""Choosing the clique whose colors are fixed in advance."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.search.cliques import grown_cliques, large_clique

SEEDS = 200


def precolored_clique(graph: Graph, colors: int) -> Array:
    """A clique Q with a large |Q| · colors + |δ(Q)|, which is how many variables it fixes (Jabrayilov and Mutzel).

    Safe when colors are interchangeable: the vertices of a clique differ, so any coloring can be renamed to give them
    the colors that we choose.
    """
    seeds = np.argsort(-graph.degree, kind="stable")[:SEEDS]
    candidates = [large_clique(graph, effort=5)[0], *grown_cliques(graph, seeds, graph.degree)]
    best = max(candidates, key=lambda Q: len(Q) * colors + graph.degree[Q].sum() - len(Q) * (len(Q) - 1))
    return best[np.argsort(-graph.degree[best], kind="stable")]
