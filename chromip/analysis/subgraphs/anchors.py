"""Fact: vertices that a connected subgraph must have, and the vertex by which it enters each block of its graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.items import items
from chromip.analysis.factors.scopes import column_scopes, incidence, pattern
from chromip.core.arrays import Array, mask, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, in_each_row, row_of_entries, stacked


class Anchors(NamedTuple):
    """Attributes:
    required: a mask of vertices that the subgraph has. One of them is the root.
    reached: a mask of the vertices in the root's component.
    entrance: for each block, its vertex that is nearest to the root.
    """

    required: Array
    reached: Array
    entrance: Array


def demands(flat: Flat, columns: Array) -> Terms:
    """Sets of vertices, as rows. `columns` has the binary of each vertex.

    Claim: every solution has a vertex of each set.

    Why: each comes from a row that reads no other free column, and fails while these are all 0.
    """
    own = items(flat, [], flat.rows, flat.lower, flat.upper)
    failing = flat.judge.broken(flat.completed(np.clip(0, flat.lower, flat.upper)))
    reads = pattern(flat.rows.matrix[failing]) @ column_scopes(flat, own)
    free = np.flatnonzero(own.of_column[columns] >= 0)
    item_of_free = own.of_column[columns[free]]
    is_on_vertices = in_each_row(np.logical_and, reads, mask(own.n, item_of_free)[reads.indices], False)
    return reads[is_on_vertices] @ incidence(item_of_free, free, (own.n, len(columns)))


def anchors(ends: Array, blocks: Terms, required: Array, wanted: Terms) -> Anchors | None:
    """`blocks` has a row of vertices for each block. None if no vertex is known to be in the subgraph.

    Claim: a connected subgraph with the `required` vertices, and one of each `wanted` set, has those of the result.

    Why: see `_Search.passed`.
    """
    n, sure = len(required), np.flatnonzero(required)
    if not len(sure) and wanted.nnz:
        sure = _Search(ends, blocks, int(wanted.indices[0])).passed(wanted)
    if not len(sure):
        return None
    search = _Search(ends, blocks, int(sure[0]))
    alone = incidence(np.arange(len(sure)), sure, (len(sure), n))
    passed = search.passed(stacked([alone, wanted], n))
    return Anchors(mask(n, np.r_[sure, passed]), search.turn < n, search.entrance)


class _Search:
    """A depth-first search. The vertices beyond a block's entrance have the turns from its `first` up to its `last`.

    Attributes:
        turn: when each vertex is reached; n if never.
        home: for each turn, the block in which the search came to that vertex; -1 for the root and for turn n.
    """

    def __init__(self, ends: Array, blocks: Terms, root: int) -> None:
        from scipy.sparse.csgraph import depth_first_order

        n = blocks.shape[1]
        order, parent = depth_first_order(sparse((np.ones(len(ends)), tuple(ends.T)), shape=(n, n)), root, False)
        self.turn = np.full(n, n)
        self.turn[order] = np.arange(len(order))
        descendants = np.zeros(n, np.int64)
        for v in order[:0:-1].tolist():
            descendants[parent[v]] += descendants[v] + 1

        block = row_of_entries(blocks)
        by_turn = blocks.indices[np.lexsort((self.turn[blocks.indices], block))]
        self.entrance, second = by_turn[blocks.indptr[:-1]], by_turn[blocks.indptr[:-1] + 1]
        self.first, self.last = self.turn[second], self.turn[second] + descendants[second]
        self.home = np.full(n + 1, -1)
        is_beyond = (by_turn != self.entrance[block]) & (self.turn[by_turn] < n)
        self.home[self.turn[by_turn[is_beyond]]] = block[is_beyond]

    def passed(self, wanted: Terms) -> Array:
        """Entrances that a connected subgraph has, if it meets each of these sets.

        One set lies beyond the entrance or on it, and another does not reach beyond it. Every path between the two has
        the entrance.
        """
        turns = np.split(self.turn[wanted.indices], wanted.indptr[1:-1])
        has_set_within = np.zeros(len(self.first), np.bool_)
        for own in turns:
            block = self._around(own)
            while block >= 0 and not has_set_within[block]:
                has_set_within[block] = True
                block = self._above(block)
        earliest_end, latest_start = min(own.max() for own in turns), max(own.min() for own in turns)
        has_set_elsewhere = (earliest_end < self.first) | (latest_start > self.last)
        return self.entrance[has_set_within & has_set_elsewhere]

    def _around(self, turns: Array) -> int:
        """The farthest block that has all these turns at its entrance or beyond; -1 if none has."""
        block = self.home[turns.max()]
        while block >= 0 and (turns[turns < self.first[block]] != self.turn[self.entrance[block]]).any():
            block = self._above(block)
        return int(block)

    def _above(self, block: int) -> int:
        return int(self.home[self.turn[self.entrance[block]]])
