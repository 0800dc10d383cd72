"""Splitting into connected components."""

from __future__ import annotations

import numpy as np

from chromip.core.errors import ModelError
from chromip.core.graph import Graph
from chromip.core.solution import Shape
from chromip.reductions.split import Split, scattered
from chromip.search.connectivity import component_labels


def components(graph: Graph, shape: Shape) -> Split | None:
    """Solve each component alone; the isolated vertices stay together as one piece.

    Safe when no rule of the problem ties two components together. Classes of the same number are joined.
    """
    if shape.on is None:
        raise ModelError("The reduction `components` needs answers with one entry for each vertex or edge.")
    label = component_labels(graph.n, graph.edges)
    if (isolated := np.bincount(label)[label] == 1).any():
        label = np.unique(np.where(isolated, -1, label), return_inverse=True)[1]
    return scattered(graph, graph.parts(label), shape) if label.any() else None
