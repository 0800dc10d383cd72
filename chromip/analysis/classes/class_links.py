"""Fact: the edges that lie within each class, where the vertices choose among interchangeable classes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.tied_edges import tied_edges
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array
from chromip.dsl.expansion.definitions import Greatest
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms
from chromip.dsl.syntax.graph_constraints import Connected, Forest


class ClassLinks(NamedTuple):
    """Attributes:
    chosen: the declared binary of each edge: in one row, or in a row for each class.
    edge_of: for each column, the edge whose being chosen in the first class makes it 1; or -1.
    are_connected: each class is one piece of its chosen edges. Otherwise the chosen edges form a forest.
    """

    chosen: Array
    edge_of: Array
    are_connected: bool


def class_links(classes: Classes, flat: Flat) -> ClassLinks | Obstacle:
    """Claim: a chosen edge has both ends in one class, and the attributes are true of every solution.

    Why: either a constraint connects each class by binaries of its own, whose ends it keeps in the class. Or one binary
    an edge is kept within a class by `tied_edges`; its product with an end's choice is then 1 just in that class.
    """
    model, lack = classes.model, Obstacle("the lack of edges that make pieces within classes")
    items, choices = classes.choice.items, classes.choice.columns(flat)
    if items.domain is not model.vertices.domain or not np.array_equal(items.members, model.vertices.members):
        return lack
    if not (classes.placement.single and classes.placement.placed.all()) or model.graph.directed:
        return lack
    if cause := classes.symmetry.told_apart_by:
        return cause
    tied, every = held(tied_edges(model, classes.choice, flat)), np.arange(model.graph.m)
    edge_of = np.full(flat.width + 1, -1) if tied is None else _products(flat, tied, choices[:, 0], model.graph.edges)
    on_edges = [one for one in flat.statement.structures if one.links and np.array_equal(one.ends, model.graph.edges)]
    for one in on_edges:
        vertices, links = (plain_columns(flat, one, alias) for alias in (one.vertices, one.links))
        if type(one) is not Connected or vertices is None or not np.array_equal(vertices, choices.T):
            continue
        if links is not None and len(np.unique(links)) == links.size and not np.isin(links, choices).any():
            edge_of[:], edge_of[links[0]] = -1, every
            return ClassLinks(links, edge_of, True)
        assert one.links is not None
        if tied is not None and np.array_equal(edge_of[_lone(flat.layout.alias(one.links)[:: len(vertices)])], every):
            return ClassLinks(tied[None], edge_of, True)
    for one in on_edges:
        links = plain_columns(flat, one, one.links)
        if type(one) is Forest and tied is not None and links is not None and np.array_equal(links, [tied]):
            return ClassLinks(links, edge_of, False)
    return lack


def _products(flat: Flat, tied: Array, first_class: Array, ends: Array) -> Array:
    """For each product of an edge's binary and an end's being in the first class, that edge; else -1."""
    factor_edge, factor_item, edge_of = np.full((3, flat.width + 1), -1)
    factor_edge[tied], factor_item[first_class] = np.arange(len(tied)), np.arange(len(first_class))
    for one in flat.definitions:
        if isinstance(one, Greatest) and one.sign < 0 and len(tied):
            own = np.flatnonzero(np.diff(one.start) == 2)
            factors = _lone(one.terms)[one.start[own, None] + np.arange(2)]
            edge, item = factor_edge[factors].max(axis=1), factor_item[factors].max(axis=1)
            fits = (edge >= 0) & (ends[edge] == item[:, None]).any(axis=1)
            edge_of[one.columns[own[fits]]] = edge[fits]
    return edge_of


def _lone(terms: Terms) -> Array:
    """For each row that is just one column, that; else -1."""
    first = terms.indptr[:-1]
    is_lone = (np.diff(terms.indptr) == 1) & (np.append(terms.data, 0)[first] == 1)
    return np.where(is_lone, np.append(terms.indices, 0)[first], -1)
