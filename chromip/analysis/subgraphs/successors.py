"""Arcs that give each vertex one successor, and the numbers that add up along them. It is a guess, for searches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.analysis.rows.decisions import Decisions
from chromip.analysis.rows.dependents import Dependents
from chromip.analysis.rows.gates import gates
from chromip.analysis.subgraphs.flows import Flows, flows
from chromip.analysis.subgraphs.subgraphs import implied_bounds
from chromip.core.arrays import Floats, Ints, Mask, mask
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Terms, extent, in_each_row, parted, shifted, stacked, without

NO_COLUMN = -1
MOST_DEPOTS = 0.2  # of the vertices


class Running(NamedTuple):
    """A load, a time or a position at each vertex. Times `sign`, it is at least `least`, and at least an arc's `step`.

    If the arc `carries`, that is on top of the number at its tail.
    """

    columns: Ints
    sign: int
    least: Floats
    step: Floats
    carries: Mask


class Successors(NamedTuple):
    """Attributes:
    visits: how often each vertex can be passed. Those with more than one are depots.
    visited: the column that says whether it is, if there is one.
    """

    arcs: Ints
    ends: Ints
    visits: Ints
    visited: Ints
    is_required: Mask
    running: list[Running]


def successors(flat: Flat, decisions: Decisions) -> Iterator[Successors]:
    for found in flows(flat):
        if found.variable.kind != "binary" or len(found.columns) > 1:
            continue
        lower, upper = implied_bounds(flat) or (flat.lower, flat.upper)
        has_supply = np.diff(without(found.supply, mask(flat.width, ONE), lower)[0].indptr) > 0
        has_supply |= parted(found.supply)[1] != 0
        visits, visited, is_required = _visits(flat, found, lower, upper)
        if has_supply.mean() <= MOST_DEPOTS and (visits > 1).sum() <= max(1, MOST_DEPOTS * found.n):
            running = [*_running(flat, decisions, found, lower, upper)]
            yield Successors(found.columns[0], found.ends, visits, visited, is_required, running)


def _visits(flat: Flat, found: Flows, lower: Floats, upper: Floats) -> tuple[Ints, Ints, Mask]:
    """From the rows that count all arcs into a vertex, or all out of it."""
    (matrix, side, _), arcs = flat.judge.rows.at_most(), found.columns[0]
    is_arc = mask(flat.width, arcs)
    on_arcs, others = (without(matrix, own, np.zeros(flat.width))[0] for own in (~is_arc, is_arc))
    room = side - extent(others, lower, upper)[0]
    lone_other = np.where(np.diff(others.indptr) == 1, np.append(others.indices, 0)[others.indptr[:-1]], NO_COLUMN)
    visits, visited, is_required = np.full(found.n, found.n), np.full(found.n, NO_COLUMN), np.zeros(found.n, np.bool_)
    for end in found.ends.T:
        vertex_of = np.zeros(flat.width, np.int64)
        vertex_of[arcs] = end
        first, last = (in_each_row(one, on_arcs, vertex_of[on_arcs.indices], -1) for one in (np.minimum, np.maximum))
        total, degree = on_arcs.sum(axis=1), np.bincount(end, minlength=found.n)
        counts_all = (first == last) & (first >= 0) & (np.diff(on_arcs.indptr) == degree[first])
        at_most, at_least = (counts_all & (total == sign * degree[first]) for sign in (1, -1))
        np.minimum.at(visits, first[at_most], np.minimum(room[at_most], found.n).astype(np.int64))
        is_required[first[at_least & (room < 0)]] = True
        visited[first[at_most & (lone_other >= 0)]] = lone_other[at_most & (lone_other >= 0)]
        visits[degree == 0] = 0
    return visits, np.where(visits > 1, NO_COLUMN, visited), is_required


def _running(flat: Flat, decisions: Decisions, found: Flows, lower: Floats, upper: Floats) -> Iterator[Running]:
    arcs, (tails, heads) = found.columns[0], found.ends.T
    gated, excess = _conditions(flat, decisions, mask(flat.width, arcs))
    arc, rows = np.searchsorted(arcs, gated), np.arange(len(gated))
    on_variables, constant = parted(excess)
    nodes = found.variable.sets[found.axis].domain.fields[0][0]
    for x in flat.layout.variables if len(rows) else ():
        if x.kind != "integer" or x.shape != (found.n,) or x.sets[0].domain is not nodes:
            continue
        columns = flat.layout.columns(x)[np.argsort(x.sets[0].members)]
        at_tail, at_head = (on_variables[rows, columns[end[arc]]] for end in (tails, heads))
        is_own = (np.abs(at_head) == 1) & (np.diff(on_variables.indptr) == 1 + (at_tail == -at_head))
        sign = 1 if (at_head[is_own] < 0).sum() >= (at_head[is_own] > 0).sum() else -1
        own = np.flatnonzero(is_own & (at_head == -sign))
        step = np.full(len(arcs), -np.inf)
        np.maximum.at(step, arc[own], constant[own])
        if 2 * np.isfinite(step).sum() > len(arcs):
            least = lower[columns] if sign > 0 else -upper[columns]
            yield Running(columns, sign, least, step, mask(len(arcs), arc[own[at_tail[own] != 0]]))


def _conditions(flat: Flat, decisions: Decisions, is_arc: Mask) -> tuple[Ints, Terms]:
    """Terms that are not positive where an arc is chosen, whether a big-M row says so or a comparison."""
    gated, excess, _ = gates(flat, decisions._replace(dependents=Dependents([], flat.judge.rows)), is_arc)
    on_variables, constant = parted(excess)
    first = on_variables.indptr[:-1]
    asks_for_one = (np.diff(on_variables.indptr) == 1) & (np.append(on_variables.data, 0)[first] == -constant)
    asked = np.where(asks_for_one & (constant > 0), np.append(on_variables.indices, 0)[first], NO_COLUMN)
    arcs, terms = [gated], [excess]
    for test in (one for one in flat.definitions if isinstance(one, Within)):
        own = np.flatnonzero(np.isin(asked, test.columns))
        place = np.searchsorted(test.columns, asked[own])
        for sign, side in ((1, test.most[place]), (-1, test.least[place])):
            is_limit = np.isfinite(side)
            arcs.append(gated[own[is_limit]])
            terms.append(shifted(sign * test.terms[place[is_limit]], -sign * side[is_limit]))
    return np.concatenate(arcs), stacked(terms, flat.width)
