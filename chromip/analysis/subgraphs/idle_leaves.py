"""Fact: which vertices a connected subgraph has only as a way between others."""

from __future__ import annotations

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.droppable import droppable
from chromip.analysis.subgraphs.subgraphs import subgraphs
from chromip.core.arrays import Mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import Connected


def idle_vertices(flat: Flat, structure: Connected) -> Mask:
    """A row for each copy.

    Claim: in some best solution, no spanning tree of a copy has one of these as a leaf, unless it has no other vertex.

    Why: their binaries are `droppable`, and so are the links. So such a leaf can go with its links: the rest stays
    connected, breaks no row and costs no more. Repeat until none is left.
    """
    found = subgraphs(flat, structure, or_induced=True)
    none = np.zeros((flat.layout.copies(structure), len(structure.nodes)), np.bool_)
    if flat.layout.palette is not None or isinstance(found, Obstacle):
        return none
    can_drop = droppable(flat, structure)
    return can_drop[found.vertices] & ~found.required if can_drop[found.links].all() else none
