"""Fact: the columns that choose a connected subgraph, and the vertices that it must have."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.core.arrays import Array, distinct
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, extent, shifted
from chromip.dsl.lowering.bounds import tightened
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.dsl.syntax.indexed import Alias

_IMPLIED: WeakKeyDictionary[Flat, tuple[Array, Array] | None] = WeakKeyDictionary()


class Subgraphs(NamedTuple):
    """Each has a row for each copy. A vertex that is always chosen may have the column `ONE`.

    For an induced subgraph, the rows of `links` are empty.
    """

    structure: Structure
    vertices: Array
    links: Array
    required: Array


def subgraphs(flat: Flat, structure: Structure, or_induced: bool = False) -> Subgraphs | Obstacle:
    """Claim: a vertex or link is chosen exactly if its column is 1, and no column stands for two of them."""
    vertices, links = (plain_columns(flat, structure, one) for one in (structure.vertices, structure.links))
    if structure.links is None and or_induced:
        links = np.zeros((flat.layout.copies(structure), 0), np.int64)
    if vertices is None or links is None or (links == ONE).any():
        return Obstacle(f"the family {structure.name!r}, whose edges or vertices are no plain binaries")
    own = np.r_[vertices[vertices != ONE], links.ravel()]
    if len(distinct(own)) < len(own):
        return Obstacle(f"the family {structure.name!r}, which reads a variable twice")
    return Subgraphs(structure, vertices, links, required_vertices(flat, structure))


def plain_columns(flat: Flat, structure: Structure, alias: Alias | None, negated: bool = False) -> Array | None:
    """For each copy, the declared binary that each entry is, or else negates; None if some entry is anything else."""
    if alias is None:
        return None
    terms = flat.layout.alias(alias)
    if negated:
        terms = shifted(-terms, 1)
    is_plain = (terms.data == 1) & (terms.indices < flat.layout.declared) & flat.layout.is_binary(terms.indices)
    if not ((np.diff(terms.indptr) == 1).all() and is_plain.all()):
        return None
    by_copy = terms.indices.reshape(len(alias.sets[0]), flat.layout.copies(structure)).T
    return np.ascontiguousarray(by_copy, np.int64)


def required_vertices(flat: Flat, structure: Structure) -> Array:
    """Claim: in every solution, each copy has these vertices.

    Why: their expressions are at least 1 within bounds that the rows imply. The rows of a probe imply none.
    """
    assert structure.vertices is not None
    implied = None if flat.is_probe else implied_bounds(flat)
    least, _ = extent(flat.layout.alias(structure.vertices), *(implied or (flat.lower, flat.upper)))
    return np.ascontiguousarray((least >= 1).reshape(len(structure.nodes), flat.layout.copies(structure)).T)


def implied_bounds(flat: Flat) -> tuple[Array, Array] | None:
    """The bounds that `tightened` proves from the rows, worked out once for each expansion."""
    if flat not in _IMPLIED:
        _IMPLIED[flat] = tightened(flat.rows, flat.lower, flat.upper, flat.integer)
    return _IMPLIED[flat]
