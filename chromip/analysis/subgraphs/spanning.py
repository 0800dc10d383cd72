"""Fact: some binaries on edges may be taken to form a spanning forest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.subgraphs.subgraphs import plain_columns, required_vertices
from chromip.analysis.subgraphs.trees import count_limits, tree
from chromip.core.arrays import Array, distinct
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Structure


class SpanningForest(NamedTuple):
    """One binary for each edge, and the graph constraints that any spanning forest meets."""

    columns: Array
    structures: list[Structure]


def spanning_forests(flat: Flat) -> list[SpanningForest] | Obstacle:
    """Claim: in some best solution, each one's chosen edges form a largest forest of the graph.

    Why: they connect all vertices, and may be taken to be a `tree`. Or they form a forest, and a row asks for as many
    as a largest one has.
    """
    found: list[SpanningForest] = []
    for structure in sorted(flat.statement.structures, key=lambda one: not isinstance(one, Connected)):
        columns = plain_columns(flat, structure, structure.links)
        if structure.each or columns is None or (columns == ONE).any() or len(distinct(columns)) < columns.size:
            continue
        every = np.ones((len(structure.nodes), 1), np.bool_), np.ones((len(structure.ends), 1), np.bool_)
        largest = structure.measured(*every)[2][0]
        if isinstance(structure, Connected) and largest == len(structure.nodes) - 1:
            shape = tree(flat, structure)
            if not isinstance(shape, Obstacle) and required_vertices(flat, structure).all():
                found.append(SpanningForest(columns[0], [structure, *shape.forests]))
        is_open = type(structure) is Forest and not any(structure in one.structures for one in found)
        if is_open and count_limits(flat, columns[0])[0] >= largest:
            found.append(SpanningForest(columns[0], [structure]))
    return found or Obstacle("the lack of a spanning tree")
