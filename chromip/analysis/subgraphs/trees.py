"""Fact: a connected subgraph may be taken to be a tree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.droppable import droppable
from chromip.analysis.subgraphs.subgraphs import subgraphs
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import extent, in_each_row
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Structure
from chromip.dsl.syntax.indexed import Alias


class Tree(NamedTuple):
    """`forests` are the other graph constraints that say no more than that it is a tree."""

    forests: Sequence[Structure]


def tree(flat: Flat, structure: Connected) -> Tree | Obstacle:
    """Claim: if there is a solution, then in some best one each copy's chosen links form a tree.

    Why: another constraint forbids cycles among the same links; or a row allows a spanning subgraph only n - 1 of them.
    Or else the links are `droppable`. Then one on a cycle can go, since the rest stay connected.
    """
    forests = [
        other for other in flat.statement.structures if type(other) is Forest and same_graph(flat, structure, other)
    ]
    found = subgraphs(flat, structure)
    if flat.is_probe:  # only the other constraint holds whatever the number of classes
        found = Obstacle("rows that were read on a few classes")
    if isinstance(found, Obstacle):
        return Tree(forests) if forests else found
    if droppable(flat, structure)[found.links].all():
        return Tree(forests)
    n = len(structure.nodes)
    if forests or (found.required.all() and all(count_limits(flat, own)[1] <= n - 1 for own in found.links)):
        return Tree(forests)
    return Obstacle(f"rows or costs that may want a cycle in {structure.name!r}")


def same_graph(flat: Flat, one: Structure, other: Structure) -> bool:
    """Whether two graph constraints choose the same links; or, if both are on induced graphs, the same vertices."""
    if one.links is not None or other.links is not None:
        return same_links(flat, one, other)
    return _same_choice(flat, one, other, one.vertices, other.vertices)


def same_links(flat: Flat, one: Structure, other: Structure) -> bool:
    """Whether two graph constraints choose the same links by the same expressions, copy by copy."""
    return _same_choice(flat, one, other, one.links, other.links)


def _same_choice(flat: Flat, one: Structure, other: Structure, chosen: Alias | None, by_other: Alias | None) -> bool:
    """Whether the two aliases have the same terms on the same graph, and so the same value at every point."""
    if chosen is None or by_other is None or not np.array_equal(one.ends, other.ends):
        return False
    own, others = flat.layout.alias(chosen), flat.layout.alias(by_other)
    same_entries = all(
        np.array_equal(getattr(own, part), getattr(others, part)) for part in ("indptr", "indices", "data")
    )
    return same_entries and one.nodes.domain is other.nodes.domain


def count_limits(flat: Flat, columns: Array) -> tuple[float, float]:
    """Claim: in every solution, so many of these binaries are 1, at least and at most.

    Why: a row gives them all the weight 1, or all -1, and its other terms stay within their bounds.
    """
    matrix, lower, upper = flat.judge.rows
    own, least, most = mask(flat.width, columns), 0.0, float(len(columns))
    for sign in (1, -1):
        counted = in_each_row(np.add, matrix, (own[matrix.indices] & (matrix.data == sign)) * 1.0, 0.0)
        rows = np.flatnonzero(counted == len(columns))
        rest_least, rest_most = extent(matrix[rows], np.where(own, 0, flat.lower), np.where(own, 0, flat.upper))
        ends = np.sort([sign * (lower[rows] - rest_most), sign * (upper[rows] - rest_least)], axis=0)
        least, most = ends[0].max(initial=least), ends[1].min(initial=most)
    return least, most
