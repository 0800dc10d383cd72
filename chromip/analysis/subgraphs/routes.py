"""Edges or arcs that form routes which share out the vertices, however that is written. It is a guess, for searches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.analysis.subgraphs.flows import Flows, flows
from chromip.analysis.subgraphs.subgraphs import implied_bounds, plain_columns
from chromip.core.arrays import Floats, Ints, Mask, mask, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, extent, without
from chromip.dsl.syntax.graph_constraints import Connected

NO_COLUMN = NO_VERTEX = -1
MOST_DEPOTS = 0.2  # of the vertices


class Visits(NamedTuple):
    """What the rows on degrees say of each vertex: in one copy, or in all together.

    Attributes:
        most: how often it can be passed.
        mark: a binary that says whether it is. If the mark `is_negated`, that is 1 where it is not.
    """

    most: Ints
    is_required: Mask
    mark: Ints
    is_negated: Mask


class Routes(NamedTuple):
    """Copies of a network, such as one for each vehicle. An edge stands for two arcs with one column.

    Attributes:
        columns: for each copy, one for each arc. `ends` has the arcs' tails and heads.
        each: with a row for each copy. `together` is for all of them.
        source: where each copy's routes start, and `sink` where they end. A lone copy of round trips has neither.
        fleet: how many routes each copy has at most, if it has a source.
    """

    columns: Ints
    ends: Ints
    each: Visits
    together: Visits
    source: Ints
    sink: Ints
    fleet: Ints


def routes(flat: Flat) -> Iterator[Routes]:
    for flow in flows(flat):
        if flow.variable.kind == "binary" and 2 * len(flow.columns) <= flow.n and (found := _along_arcs(flat, flow)):
            yield found
    for structure in flat.statement.structures:
        links = plain_columns(flat, structure, structure.links) if type(structure) is Connected else None
        if (
            links is not None
            and links.size
            and (found := _along_edges(flat, len(structure.nodes), structure.ends, links))
        ):
            yield found


def _along_arcs(flat: Flat, flow: Flows) -> Routes | None:
    lower, upper = implied_bounds(flat) or (flat.lower, flat.upper)
    is_varied, constant = _supplies(flow, lower, upper)
    if (is_varied | (constant != 0)).mean() > max(MOST_DEPOTS, 2 / flow.n):
        return None
    each, together = _visits(flat, flow.n, flow.columns, [flow.ends[:, :1], flow.ends[:, 1:]])
    are_paths = ((constant > 0).sum(axis=1) == 1) & ((constant < 0).sum(axis=1) == 1)
    if are_paths.all():
        tips = constant.argmax(axis=1), constant.argmin(axis=1), constant.max(axis=1).astype(np.int64)
        return _if_shared_out(Routes(flow.columns, flow.ends, each, together, *tips))
    return _round_trips(flow.columns, flow.ends, each, together)


def _supplies(flow: Flows, lower: Floats, upper: Floats) -> tuple[Mask, Floats]:
    """For each copy and vertex: whether its supply varies, and its fixed part."""
    varied, constant = without(flow.supply, lower == upper, lower)
    return (np.diff(varied.indptr) > 0).reshape(-1, flow.n), constant.reshape(-1, flow.n)


def _along_edges(flat: Flat, n: int, ends: Ints, columns: Ints) -> Routes | None:
    each, together = _visits(flat, n, columns, [ends])
    has_two_or_none = each.is_required | (each.mark != NO_COLUMN)
    if (~has_two_or_none).mean() > MOST_DEPOTS:
        return None
    return _round_trips(np.c_[columns, columns], np.r_[ends, ends[:, ::-1]], each, together)


def _round_trips(columns: Ints, ends: Ints, each: Visits, together: Visits) -> Routes | None:
    """Each of several copies starts at a vertex that it must pass, or at one that all may."""
    if len(columns) == 1:
        none = np.array([NO_VERTEX])
        return _if_shared_out(Routes(columns, ends, each, together, none, none, np.zeros(1, np.int64)))
    is_depot = np.where(each.is_required.any(axis=1, keepdims=True), each.is_required, together.most > 1)
    if not is_depot.any(axis=1).all():
        return None
    depot = (is_depot * together.most).argmax(axis=1)
    return _if_shared_out(Routes(columns, ends, each, together, depot, depot, np.ones(len(columns), np.int64)))


def _if_shared_out(found: Routes) -> Routes | None:
    is_shared = found.together.most > 1
    return found if is_shared.sum() <= max(2, MOST_DEPOTS * len(is_shared)) else None


def _visits(flat: Flat, n: int, columns: Ints, sides: list[Ints]) -> tuple[Visits, Visits]:
    """Each side has the vertices at which a link counts: its tail, its head, or both its ends."""
    copies = len(columns)
    each = _read_from_degrees(flat, columns, [one + n * np.arange(copies)[:, None, None] for one in sides], n * copies)
    together = _read_from_degrees(flat, columns, [np.broadcast_to(one, (copies, *one.shape)) for one in sides], n)
    each = Visits._make(np.asarray(part).reshape(copies, n) for part in each)
    most = np.minimum(together.most, each.most.sum(axis=0))
    is_required = together.is_required | each.is_required.any(axis=0)
    if copies > 1:
        most, is_required = _with_rows_on_marks(flat, each, most, is_required)
    return each, together._replace(most=most, is_required=is_required)


def _with_rows_on_marks(flat: Flat, each: Visits, most: Ints, is_required: Mask) -> tuple[Ints, Mask]:
    """A row may count the copies that pass a vertex by their marks."""
    has_marks = ((each.mark != NO_COLUMN) & ~each.is_negated).all(axis=0)
    vertices = np.flatnonzero(has_marks)
    marks = each.mark[:, vertices]
    found = _read_from_degrees(flat, marks, [np.broadcast_to(vertices[:, None], (*marks.shape, 1))], len(most))
    return np.where(has_marks, np.minimum(most, found.most), most), is_required | found.is_required


def _read_from_degrees(flat: Flat, columns: Ints, sides: list[Ints], nodes: int) -> Visits:
    """From the rows that add up all links at a node. A side has the nodes of each column."""
    lower, upper = implied_bounds(flat) or (flat.lower, flat.upper)
    (matrix, side, origin), is_link = flat.judge.rows.at_most(), mask(flat.width, columns)
    links = without(matrix, ~is_link, np.zeros(flat.width))[0]
    others, settled = without(without(matrix, is_link, np.zeros(flat.width))[0], lower == upper, lower)
    room = side - settled - extent(others, lower, upper)[0]
    first = others.indptr[:-1]
    lone, weight = np.append(others.indices, 0)[first], np.append(others.data, 0)[first]
    is_equation = (flat.judge.rows.lower == flat.judge.rows.upper)[origin]
    has_a_mark = is_equation & (np.diff(others.indptr) == 1) & flat.layout.is_binary(lone)

    most, mark = np.full(nodes, nodes), np.full(nodes, NO_COLUMN)
    is_required, is_negated = np.zeros((2, nodes), np.bool_)
    for ends in sides:
        links_a_visit, degree = ends.shape[-1], np.bincount(ends.ravel(), minlength=nodes)
        rows, node = _adding_up(links, np.broadcast_to(columns[..., None], ends.shape), ends, degree)
        total = links[rows].sum(axis=1)
        at_most, at_least = total == degree[node], total == -degree[node]
        np.minimum.at(most, node[at_most], np.minimum(room[rows[at_most]] // links_a_visit, nodes).astype(np.int64))
        is_required[node[at_least & (room[rows] <= -links_a_visit)]] = True
        is_marked = at_most & has_a_mark[rows] & (np.abs(weight[rows]) == links_a_visit)
        mark[node[is_marked]], is_negated[node[is_marked]] = lone[rows[is_marked]], weight[rows[is_marked]] > 0
        most[degree == 0] = 0
    return Visits(most, is_required, np.where(most > 1, NO_COLUMN, mark), is_negated)


def _adding_up(links: Terms, columns: Ints, nodes: Ints, degree: Ints) -> tuple[Ints, Ints]:
    """The rows that have all links at some node and no others, and those nodes."""
    incidence = sparse((np.ones(nodes.size), (columns.ravel(), nodes.ravel())), shape=(links.shape[1], len(degree)))
    found = ((links != 0) @ incidence).tocoo()
    has_all = (found.data == degree[found.col]) & (found.data == np.diff(links.indptr)[found.row])
    return found.row[has_all], found.col[has_all]
