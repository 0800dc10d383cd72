"""Fact: a class has room for only so many links, so the connected pieces within classes must be many."""

from __future__ import annotations

import math

import numpy as np

from chromip.analysis.classes import Classes
from chromip.analysis.costs import Costs
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.subgraphs import plain_columns
from chromip.analysis.tied_edges import tied_edges
from chromip.core.arrays import Array, grouped
from chromip.dsl.expansion.definitions import Greatest
from chromip.dsl.expansion.rows import Terms
from chromip.dsl.syntax.graph_constraints import Connected, Forest


def cost_of_pieces(classes: Classes) -> float | Obstacle:
    """Claim: no solution is cheaper than this, in the probe's units.

    Why: a connected piece within a class of at most L links has at most L + 1 of the n items, so there are at least
    n / (L + 1) pieces. If the classes are connected, each piece is a class, and costs what `costs` says. If a forest
    keeps within the classes, it has one link less than n for each piece, and forgoes what the other links gain.
    """
    costs, model = held(classes.costs), classes.model
    are_vertices = classes.choice.items.domain is model.vertices.domain
    if costs and are_vertices and classes.placement.placed.all() and not classes.symmetry.told_apart_by:
        is_in_order = np.array_equal(classes.choice.items.members, model.vertices.members)
        floors = [*_of_connected_classes(classes, costs), *_of_forests(classes, costs)] if is_in_order else []
        if max(floors, default=-math.inf) > classes.least_cost:
            return max(floors)
    return Obstacle("the lack of a limit on a class's edges")


def _of_connected_classes(classes: Classes, costs: Costs) -> list[float]:
    flat, floors = classes.probe, []
    first_class = classes.choice.columns(flat)[:, 0]
    for structure in flat.statement.structures:
        if type(structure) is not Connected or structure.links is None:
            continue
        vertices = plain_columns(flat, structure, structure.vertices)
        if vertices is not None and np.array_equal(vertices[0], first_class):
            columns = _lone_columns(flat.layout.alias(structure.links)[:: len(vertices)])
            pieces = _least_pieces(classes, np.arange(len(columns)), columns, len(columns))
            floors.append(costs.base + pieces * costs.weights.min())
    return floors


def _of_forests(classes: Classes, costs: Costs) -> list[float]:
    flat, tied = classes.probe, held(tied_edges(classes.model, classes.choice, classes.probe))
    forests = (one for one in flat.statement.structures if type(one) is Forest and one.over.domain.symmetric)
    if tied is None or not any(np.array_equal(plain_columns(flat, one, one.links), [tied]) for one in forests):  # type: ignore[arg-type]
        return []
    link_of, item_of = np.full(flat.width + 1, -1), np.full(flat.width + 1, -1)
    link_of[tied], item_of[classes.choice.columns(flat)[:, 0]] = np.arange(len(tied)), np.arange(classes.n)
    links, columns = [tied[:0]], [tied[:0]]
    for one in flat.definitions:  # the products of a link and of one of its ends' being in the first class
        if isinstance(one, Greatest) and one.sign < 0:
            own = np.flatnonzero(np.diff(one.start) == 2)
            factors = _lone_columns(one.terms)[one.start[own, None] + np.arange(2)]
            link, item = link_of[factors].max(axis=1), item_of[factors].max(axis=1)
            fits = (link >= 0) & (classes.model.graph.edges[link] == item[:, None]).any(axis=1)
            links.append(link[fits])
            columns.append(one.columns[own[fits]])
    pieces = _least_pieces(classes, np.concatenate(links), np.concatenate(columns), len(tied))
    gains = np.sort(np.maximum(-flat.objective.cost[tied], 0) * flat.upper[tied])
    return [costs.base + gains[: max(len(tied) - classes.n + pieces, 0)].sum()]


def _lone_columns(terms: Terms) -> Array:
    """For each row that is just one column, that; else -1."""
    first = terms.indptr[:-1]
    is_lone = (np.diff(terms.indptr) == 1) & (np.append(terms.data, 0)[first] == 1)
    return np.where(is_lone, np.append(terms.indices, 0)[first], -1)


def _least_pieces(classes: Classes, links: Array, columns: Array, count: int) -> int:
    """Each column is 1 whenever its link, one of `count`, is in the first class.

    A row limits the links that it covers to as many as its lightest entries that fit.
    """
    rows = classes.rows
    link_of = np.full(len(rows.lower) + 1, -1)
    link_of[columns] = links
    link = np.where((rows.weight > 0) & (rows.lower[rows.matrix.indices] == 0), link_of[rows.matrix.indices], -1)
    entries = np.flatnonzero((link >= 0) & np.isfinite(rows.room[rows.row]))
    entries = entries[np.bincount(rows.row[entries])[rows.row[entries]] > 1]
    numbers, row = np.unique(rows.row[entries], return_inverse=True)
    is_open, most = np.ones(count, np.bool_), 0
    for own in sorted(grouped(row, len(numbers)), key=len, reverse=True):
        own = entries[own][is_open[link[entries[own]]]]
        fitting = int((np.cumsum(np.sort(rows.weight[own])) <= rows.room[rows.row[own]]).sum())
        if fitting < len(np.unique(link[own])):
            is_open[link[own]], most = False, most + fitting
    return math.ceil(classes.n / (most + is_open.sum() + 1))
