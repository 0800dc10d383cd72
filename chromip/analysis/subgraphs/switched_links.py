"""Fact: the links of a connected subgraph or a path cost nothing, but need binaries that many of them share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.views import switchings
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Ints, Mask, distinct, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, terms_of
from chromip.dsl.syntax.graph_constraints import Connected, Path, Structure

LINKS_A_SWITCH = 2  # on average; with fewer, the switches are no smaller a model than the links


class SwitchedLinks(NamedTuple):
    """Claim: in every solution, links whose `switches` are 1 join all the nodes that are `inside`.

    Why: the chosen links join those nodes, whatever their directions, and each is at most its switch. A link that has
    no other switch is its own.

    Attributes:
        inside: for each node, terms that say whether it is chosen. They read none of the `idle` columns.
        idle: the links that have another switch. They cost nothing, and none is a switch.
    """

    structure: Structure
    inside: Terms
    links: Ints
    switches: Ints
    idle: Mask


def switched_links(flat: Flat) -> SwitchedLinks | Obstacle:
    """Not on a palette, whose rows may lack terms."""
    single = [one for one in flat.statement.structures if type(one) in (Connected, Path) and not one.each]
    found = (_of(flat, one) for one in single if flat.layout.palette is None)
    return next(filter(None, found), Obstacle("the lack of free edges under shared binaries"))


def _of(flat: Flat, structure: Structure) -> SwitchedLinks | None:
    by_copy, inside = plain_columns(flat, structure, structure.links), _inside(flat, structure)
    if by_copy is None or not by_copy.size or flat.objective.cost[by_copy].all():
        return None
    links = by_copy[0]
    is_link, is_of_a_node = mask(flat.width, links), mask(flat.width, inside.indices)
    is_free = is_link & ~is_of_a_node & (flat.objective.cost == 0)
    is_free[ONE] = False

    lesser, greater = switchings(_with_definitions(flat), flat.layout.is_binary(np.arange(flat.width)))
    is_usable = is_free[lesser] & ~(is_link | is_of_a_node)[greater]
    lesser, greater = lesser[is_usable], greater[is_usable]
    dearest_last = np.argsort(flat.objective.cost[greater], kind="stable")
    switch_of = np.arange(flat.width)
    switch_of[lesser[dearest_last]] = greater[dearest_last]
    if LINKS_A_SWITCH * len(distinct(switch_of[links])) > len(links):
        return None
    return SwitchedLinks(structure, inside, links, switch_of[links], mask(flat.width, lesser))


def _inside(flat: Flat, structure: Structure) -> Terms:
    if isinstance(structure, Path):
        return terms_of(flat.width, (flat.layout.columns(structure.off), -1), (ONE, 1))
    assert structure.vertices is not None
    return flat.layout.alias(structure.vertices)


def _with_definitions(flat: Flat) -> Rows:
    """The model's rows, and those by which `Any` or a test for "some" is 1 once a term under it is."""
    raising = [one.lower_rows(flat.layout, np.ones(len(one.columns), np.bool_)) for one in flat.definitions]
    return Rows.stack([flat.rows, *(Rows.of(one, "<=") for one in raising)], flat.width)
