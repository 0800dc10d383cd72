"""Splitting a coloring problem at articulation points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.reductions.split import Split
from chromip.search.connectivity import block_labels


def blocks(graph: Graph) -> Split | None:
    """Color each block (biconnected component) alone.

    Safe when colors are interchangeable and only edges constrain them: a block meets the earlier ones in one vertex at
    most, and swapping two of its colors makes it agree there.
    """
    label = block_labels(graph)
    if not label.any():
        return None
    parts = graph.edge_parts(label)

    def lift(answers: Sequence[Array]) -> Array:
        color = np.full(graph.n, -1, np.int64)
        for part, own in zip(parts, answers):
            for shared in np.flatnonzero(color[part.vertices] >= 0):
                have, want = own[shared], color[part.vertices[shared]]
                own = np.where(own == have, want, np.where(own == want, have, own))
            color[part.vertices] = own
        return np.maximum(color, 0)

    return Split([part.graph for part in parts], lift)
