"""Numbers that add up along routes, such as loads, times and positions. It is a guess, for searches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.analysis.rows.decisions import Decisions
from chromip.analysis.rows.dependents import Dependents
from chromip.analysis.rows.gates import gates
from chromip.analysis.subgraphs.routes import NO_COLUMN, Routes
from chromip.analysis.subgraphs.subgraphs import implied_bounds
from chromip.core.arrays import Floats, Ints, Mask, mask
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Terms, parted, shifted, stacked
from chromip.dsl.syntax.domains import Domain


class Running(NamedTuple):
    """A number for each copy and vertex. Times `sign`, it is at least `least`, and at least an arc's `step`.

    If the arc `carries`, that is on top of the number at its tail. The arcs of all copies stand in one row.
    """

    columns: Ints
    sign: int
    least: Floats
    step: Floats
    carries: Mask


def running(flat: Flat, decisions: Decisions, found: Routes, vertices: Domain) -> Iterator[Running]:
    arcs, (copies, n) = found.columns.ravel(), found.each.most.shape
    candidates = [*_on_vertices(flat, vertices, copies, n)]
    if not candidates:
        return
    lower, upper = implied_bounds(flat) or (flat.lower, flat.upper)
    gated, excess = _conditions(flat, decisions, mask(flat.width, arcs))
    place = np.zeros(flat.width, np.int64)
    place[arcs] = np.arange(len(arcs))
    arc, rows = place[gated], np.arange(len(gated))
    copy, link = np.divmod(arc, len(found.ends))
    on_variables, constant = parted(excess)
    for columns in candidates if len(rows) else ():
        at_tail, at_head = (on_variables[rows, columns[copy, end[link]]] for end in found.ends.T)
        is_own = (np.abs(at_head) == 1) & (np.diff(on_variables.indptr) == 1 + (at_tail == -at_head))
        sign = 1 if (at_head[is_own] < 0).sum() >= (at_head[is_own] > 0).sum() else -1
        own = np.flatnonzero(is_own & (at_head == -sign))
        step = np.full(len(arcs), -np.inf)
        np.maximum.at(step, arc[own], constant[own])
        if 2 * np.isfinite(step).sum() > len(arcs):
            least = lower[columns] if sign > 0 else -upper[columns]
            yield Running(columns, sign, least, step, mask(len(arcs), arc[own[at_tail[own] != 0]]))


def _on_vertices(flat: Flat, vertices: Domain, copies: int, n: int) -> Iterator[Ints]:
    """The integers on the vertices, or on vertices and copies, with a row for each copy."""
    for x in flat.layout.variables:
        for axis, one in enumerate(x.sets if x.kind == "integer" else ()):
            if one.domain is vertices and len(one) == n:
                columns = np.moveaxis(flat.layout.columns(x), axis, -1).reshape(-1, n)[:, np.argsort(one.members)]
                if len(columns) in (1, copies):
                    yield np.broadcast_to(columns, (copies, n))


def rows_that_carry(flat: Flat, found: Routes, numbers: Ints) -> Ints:
    """The rows that read nothing but some arcs and two of these numbers, directly or through comparisons."""
    is_number, is_arc = mask(flat.width, numbers), mask(flat.width, found.columns)
    kinds = np.column_stack([is_number, is_arc, ~is_number & ~is_arc]) * 1.0
    kinds[ONE] = 0
    for test in (one for one in flat.definitions if isinstance(one, Within)):
        kinds[test.columns] = (test.terms != 0) @ kinds[: test.terms.shape[1]]
    count, arcs, others = ((flat.rows.matrix != 0) @ kinds).T
    return np.flatnonzero((count == 2) & (arcs > 0) & (others == 0))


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
