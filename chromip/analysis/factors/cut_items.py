"""Fact: the factors fall into parts that share at most one item with the rest of the model above them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.scopes import incidence
from chromip.analysis.subgraphs.graph_blocks import blocks_of_pairs
from chromip.core.arrays import Array
from chromip.dsl.expansion.rows import Terms, row_of_entries

NONE = -1
LEAST_ITEMS = 8  # a smaller part is not worth a solver's call


class PartTree(NamedTuple):
    """Parents come before their children.

    Attributes:
        part: the part of each scope; `NONE` for an empty one.
        parent: for each part, its parent or `NONE`.
        cut: the item that it shares with its parent.
    """

    part: Array
    parent: Array
    cut: Array


def part_tree(scopes: Terms, can_cut: Array) -> PartTree:
    """Claim: the factors of a part and all below it share only the part's cut item with the other factors.

    Why: each scope is made a ring, which lies in one block of the graph of all rings. Blocks and the items between
    them form a forest, and parts are connected pieces of it, or whole trees put together.
    """
    n, row = scopes.shape[1], row_of_entries(scopes)
    following = np.arange(scopes.nnz) + 1
    is_filled = np.diff(scopes.indptr) > 0
    following[scopes.indptr[1:][is_filled] - 1] = scopes.indptr[:-1][is_filled]
    rings = np.column_stack([scopes.indices, scopes.indices[following]]).astype(np.int64)
    is_tied = np.zeros(n, np.bool_)
    is_tied[rings[rings[:, 0] != rings[:, 1]]] = True
    lone = np.flatnonzero(~is_tied & (np.bincount(scopes.indices, minlength=n) > 0))
    is_wide = np.diff(scopes.indptr)[row] > 1
    pairs = np.r_[rings[is_wide], np.column_stack([lone, lone])]
    block = blocks_of_pairs(n, pairs)
    members = incidence(np.repeat(block, 2), pairs.ravel(), (int(block.max(initial=-1)) + 1, n))

    order, above, cut, home = _rooted(members)
    head = _heads(order, above, cut, np.diff(members.indptr), can_cut)
    heads = [one for one in order if head[one] == one]
    number = np.full(len(order) + 1, NONE)
    number[heads] = np.arange(len(heads))
    part_of_block = np.append(number[head], NONE)
    block_of_scope = np.full(scopes.shape[0], NONE)
    block_of_scope[row] = home[scopes.indices]
    block_of_scope[row[is_wide]] = block[: is_wide.sum()]
    return PartTree(part_of_block[block_of_scope], part_of_block[above[heads]], cut[heads])


def _rooted(members: Terms) -> tuple[list[int], Array, Array, Array]:
    """The blocks from the largest of each tree downward; each one's parent and cut item; and each item's top block."""
    count, n = members.shape
    above, cut, home = np.full(count, NONE), np.full(count, NONE), np.full(n, NONE)
    blocks_with, is_seen, order = members.T.tocsr(), np.zeros(count, np.bool_), []
    for root in np.argsort(-np.diff(members.indptr), kind="stable").tolist():
        tree = [] if is_seen[root] else [root]
        for block in tree:  # the list grows
            is_seen[block] = True
            own = members.indices[members.indptr[block] : members.indptr[block + 1]]
            own = own[own != cut[block]]
            home[own] = block
            for item in own[blocks_with.indptr[own + 1] - blocks_with.indptr[own] > 1].tolist():
                others = blocks_with.indices[blocks_with.indptr[item] : blocks_with.indptr[item + 1]]
                others = others[others != block]
                above[others], cut[others] = block, item
                tree += others.tolist()
        order += tree
    return order, above, cut, home


def _heads(order: list[int], above: Array, cut: Array, size: Array, can_cut: Array) -> Array:
    """For each block, the first block of its part. Small ones join their parents, and small trees each other."""
    size, joins = size.copy(), np.full(len(order), NONE)
    for block in reversed(order):
        if above[block] != NONE and (size[block] < LEAST_ITEMS or not can_cut[cut[block]]):
            joins[block] = above[block]
            size[above[block]] += size[block] - 1
    head, gathering = np.arange(len(order)), NONE
    for block in order:
        if above[block] == NONE and size[block] < LEAST_ITEMS:
            if gathering != NONE and size[gathering] < LEAST_ITEMS:
                joins[block] = gathering
                size[gathering] += size[block]
            else:
                gathering = block
        if joins[block] != NONE:
            head[block] = head[joins[block]]
    return head
