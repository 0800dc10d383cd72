"""Peeling vertices that can always be colored last."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.reductions.split import Split
from chromip.search.cliques import degeneracy, large_clique
from chromip.search.connectivity import two_sides
from chromip.search.greedy_coloring import color_in_order


def low_degree(graph: Graph, floor: float = 0, k: int | None = None) -> Split | None:
    """Remove vertices with fewer neighbors than there are colors anyway, again and again.

    Safe for the fewest colors: a clique or an odd cycle shows how many are needed (or `k` says how many are allowed),
    and in reverse order each removed vertex finds one of them free.
    """
    order, core = degeneracy(graph)
    needed = int(floor) if floor > core.max() else max(int(floor), len(large_clique(graph)[0]))
    if needed == 2 and two_sides(graph) is None:
        needed = 3
    kept = core >= max(needed, k or 0)
    if kept.all():
        return None
    part, peeled = graph.part(kept), order[~kept[order]][::-1].copy()

    def lift(answers: Sequence[Array]) -> Array:
        color = np.full(graph.n, -1, np.int64)
        if answers:
            color[part.vertices] = np.unique(answers[0], return_inverse=True)[1]
        color_in_order(graph.adjacency, peeled, color)
        return color

    return Split([part.graph] if kept.any() else [], lift, needed)
