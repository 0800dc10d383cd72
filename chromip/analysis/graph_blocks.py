"""Fact: some graph constraints hold exactly if they hold in each block of their graph."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.scopes import incidence
from chromip.analysis.subgraphs import plain_columns
from chromip.core.arrays import Array, distinct, grouped
from chromip.core.graph import Graph
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Terms
from chromip.dsl.syntax.graph_constraints import Connected, Forest, NoDirectedCycle, Structure


class GraphBlocks(NamedTuple):
    """Attributes:
    reads: for each block, the columns that the constraint reads there.
    members: each block's links.
    switches: by link, then the one or two columns that must be 1 for it to be chosen, then copy.
    harmless: the value that cannot break it, for any of its columns.
    """

    structure: Structure
    reads: Terms
    harmless: int
    members: list[Array]
    switches: Array

    def holds(self, block: int, values: Array) -> Array:
        """Whether it holds in one block. `values` has a row for each column read there, and a column for each case."""
        own, read = self.members[block], self.reads[[block]].indices
        nodes, ends = np.unique(self.structure.ends[own], return_inverse=True)
        alone = replace(self.structure, nodes=self.structure.nodes.take(nodes), ends=ends.reshape(-1, 2))
        links = (values > 0.5)[np.searchsorted(read, self.switches[own])].all(axis=1).reshape(len(own), -1)
        holds = alone.holds_in_each(np.ones((len(nodes), links.shape[1]), np.bool_), links)
        return np.logical_and.reduce(holds.reshape(-1, values.shape[1]))


def graph_blocks(flat: Flat, structure: Structure) -> GraphBlocks | Obstacle:
    """Claim: the constraint holds if it holds for each block alone, with all other columns at the harmless value. And
    setting any columns of a solution to that value keeps it.

    Why: every cycle lies in one block, and fewer links or vertices close none. A path between two vertices of a block
    stays in it, so links join all vertices of a connected graph exactly if they do so in each block; more do no harm.
    """
    from chromip.search.connectivity import component_labels

    n, ends = len(structure.nodes), structure.ends
    vertices, links = (plain_columns(flat, structure, one) for one in (structure.vertices, structure.links))
    is_acyclic = type(structure) in (Forest, NoDirectedCycle)
    is_spanning = type(structure) is Connected and vertices is not None and (vertices == ONE).all()
    if links is not None and (is_acyclic or (is_spanning and not component_labels(n, ends).any())):
        columns = links.T[:, None]
    elif is_acyclic and vertices is not None:
        columns = vertices.T[ends]
    else:
        return Obstacle.family(structure.name)
    block = blocks_of_pairs(n, ends)
    shape = int(block.max(initial=-1)) + 1, flat.width
    reads = incidence(np.repeat(block, columns.shape[1] * columns.shape[2]), columns.ravel(), shape)
    return GraphBlocks(structure, reads, not is_acyclic, grouped(block, shape[0]), columns)


def blocks_of_pairs(n: int, ends: Array) -> Array:
    """The block of each pair of nodes, in the simple graph that they form. Each loop is a block of its own."""
    from chromip.search.connectivity import block_labels

    keys, is_loop = np.sort(ends, axis=1) @ np.array([n, 1]), ends[:, 0] == ends[:, 1]
    simple = distinct(keys[~is_loop])
    labels = block_labels(Graph(np.arange(n).astype(object), np.column_stack(np.divmod(simple, max(n, 1)))))
    block = np.cumsum(is_loop) + labels.max(initial=0)
    block[~is_loop] = labels[np.searchsorted(simple, keys[~is_loop])]
    return np.unique(block, return_inverse=True)[1]
