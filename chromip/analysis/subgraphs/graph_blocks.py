"""Fact: some graph constraints hold exactly if they hold in each block of their graph."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.scopes import incidence
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.subgraphs.anchors import Anchors, anchors, demands
from chromip.analysis.subgraphs.subgraphs import plain_columns, required_vertices
from chromip.core.arrays import Array, distinct, grouped
from chromip.core.graph import Graph
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Terms
from chromip.dsl.syntax.graph_constraints import Connected, Forest, NoDirectedCycle, Structure

LARGEST_BLOCK = 2 / 3  # of the vertices; a subgraph that is not split further is left to the methods for trees


class Block(NamedTuple):
    """A graph constraint on one block, whose nodes are numbered from 0.

    Attributes:
        vertices: by copy, the column of each node, if the constraint speaks of nodes. `links` is the same for links.
        entrance: by copy, the node without which a connected subgraph has none of the others.
    """

    structure: Structure
    vertices: Array | None
    links: Array | None
    entrance: Array | None

    def holds(self, read: Array, values: Array) -> Array:
        """`values` has a row for each of the sorted columns `read`, and a column for each case."""
        structure, cases = self.structure, values.shape[1]

        def chosen(columns: Array) -> Array:
            """With a column for each copy in each case."""
            return (values > 0.5)[np.searchsorted(read, columns.T)].reshape(columns.shape[1], -1)

        if self.vertices is None:
            assert self.links is not None
            links = chosen(self.links)
            vertices = np.ones((len(structure.nodes), links.shape[1]), np.bool_)
        else:
            vertices = chosen(self.vertices)
            links = np.logical_and(*vertices[structure.ends.T]) if self.links is None else chosen(self.links)
        holds = structure.holds_in_each(vertices, links)
        if self.entrance is not None:
            holds &= vertices[np.repeat(self.entrance, cases), np.arange(len(holds))] | ~vertices.any(axis=0)
        return np.logical_and.reduce(holds.reshape(-1, cases))


class GraphBlocks(NamedTuple):
    """Attributes:
    whole: the constraint on its whole graph.
    members: each block's links.
    reads: for each block, the columns that the constraint reads there.
    anchors: for each copy of a connected subgraph.
    """

    whole: Block
    members: list[Array]
    reads: Terms
    anchors: list[Anchors]

    def block(self, index: int) -> Block:
        (structure, vertices, links, _), own = self.whole, self.members[index]
        nodes, ends = np.unique(structure.ends[own], return_inverse=True)
        return Block(
            replace(structure, nodes=structure.nodes.take(nodes), ends=ends.reshape(-1, 2)),
            None if vertices is None else vertices[:, nodes],
            None if links is None else links[:, own],
            np.searchsorted(nodes, [one.entrance[index] for one in self.anchors]) if self.anchors else None,
        )

    def narrow(self, lower: Array, upper: Array) -> None:
        """Fix the columns of the vertices that a connected subgraph must have, and of those that it cannot reach."""
        for copy, own in enumerate(self.anchors):
            assert self.whole.vertices is not None
            lower[self.whole.vertices[copy, own.required]] = 1
            upper[self.whole.vertices[copy, ~own.reached]] = 0


def graph_blocks(flat: Flat, structure: Structure) -> GraphBlocks | Obstacle:
    """Claim: the solutions stay the same if the constraint gives way to its blocks and to the bounds of `narrow`.

    Why: every cycle lies in one block, and a single link is none. A path between two vertices of a block stays in it,
    and a path from the root comes in by the entrance. So a subgraph with the root is connected exactly if it keeps to
    the root's component, and in each block is empty, or is connected and has the entrance.
    """
    vertices, links = (plain_columns(flat, structure, one) for one in (structure.vertices, structure.links))
    is_plain = (vertices is None) == (structure.vertices is None) and (links is None) == (structure.links is None)
    has_loops = np.equal(*structure.ends.T).any()
    if type(structure) not in (Connected, Forest, NoDirectedCycle) or not is_plain or has_loops:
        return Obstacle.family(structure.name)
    whole, block = Block(structure, vertices, links, None), blocks_of_pairs(len(structure.nodes), structure.ends)
    own = _anchors(flat, whole, block) if isinstance(structure, Connected) else []
    if isinstance(own, Obstacle):
        return own
    if not isinstance(structure, Connected):
        has_cycles = np.bincount(block) > 1
        block = np.where(has_cycles, np.cumsum(has_cycles) - 1, -1)[block]
    return GraphBlocks(whole, grouped(block, int(block.max(initial=-1)) + 1), _reads(flat, whole, block), own)


def _anchors(flat: Flat, whole: Block, block: Array) -> list[Anchors] | Obstacle:
    structure, n = whole.structure, len(whole.structure.nodes)
    assert whole.vertices is not None
    blocks = incidence(np.repeat(block, 2), structure.ends.ravel(), (int(block.max(initial=-1)) + 1, n))
    is_spanning = (whole.vertices == ONE).all()
    if not whole.vertices.size or (not is_spanning and np.diff(blocks.indptr).max(initial=0) > LARGEST_BLOCK * n):
        return Obstacle.family(structure.name)
    found = []
    for columns, required in zip(whole.vertices, required_vertices(flat, structure)):
        own = anchors(structure.ends, blocks, required, demands(flat, columns))
        if own is None:
            return Obstacle(f"the family {structure.name!r}, of which no vertex is known")
        found.append(own)
    return found


def _reads(flat: Flat, whole: Block, block: Array) -> Terms:
    by_link = [] if whole.links is None else [whole.links]
    if whole.vertices is not None:
        by_link += [whole.vertices[:, end] for end in whole.structure.ends.T]
    columns, kept = np.concatenate(by_link), block >= 0
    shape = int(block.max(initial=-1)) + 1, flat.width
    return incidence(np.tile(block[kept], len(columns)), columns[:, kept].ravel(), shape)


def blocks_of_pairs(n: int, ends: Array) -> Array:
    """The block of each pair of nodes, in the simple graph that they form. Each loop is a block of its own."""
    from chromip.search.connectivity import block_labels

    keys, is_loop = np.minimum(*ends.T).astype(np.int64) * n + np.maximum(*ends.T), ends[:, 0] == ends[:, 1]
    simple = distinct(keys[~is_loop])
    labels = block_labels(Graph(np.arange(n).astype(object), np.column_stack(np.divmod(simple, max(n, 1)))))
    block = np.cumsum(is_loop) + labels.max(initial=0)
    block[~is_loop] = labels[np.searchsorted(simple, keys[~is_loop])]
    return (np.cumsum(np.bincount(block) > 0) - 1)[block]
