"""A ring of stops that holds all routes, and how another order of them is priced, made and kept."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.analysis.subgraphs.routes import NO_COLUMN, NO_VERTEX, Routes
from chromip.analysis.subgraphs.running import Running
from chromip.core.arrays import Floats, Ints, Mask, mask, stable_order
from chromip.dsl.expansion.definitions import Greatest, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import stacked
from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State
from chromip.search.kernel import inner_kernel, int64
from chromip.search.records import Record

NEAR, STOPS_A_ROUTE = 12, 3  # the successors that a move tries; what a depot is given routes for
MANY_ARCS = 1 / 3
NOWHERE = NO_COPY = -1


class Arcs(Record):
    """Arc `a` of copy `c` has the number `c * count + a`. A last one, numbered -1, stands for a gap.

    Attributes:
        between: the arc from each vertex to each other in the first copy, or -1.
        length: what makes it long, where a near successor is about 1 away.
        marks: the binaries that say that its head is visited, in its copy and in any; or not, if they are negated.
    """

    count: int
    between: Ints
    column: Ints
    price: Floats
    length: Floats
    marks: Ints
    is_negated: Mask


class Numbers(Record):
    """The running numbers, a row for each, as in `Running`. Those that are no decisions of a route have no column."""

    columns: Ints
    sign: Floats
    least: Floats
    step: Floats
    carries: Mask


class Stops(Record):
    """A stop is one visit of a vertex. The last stop only parts those that are made from those that are left out.

    Attributes:
        site: each stop's vertex. Vertex `v` has the stops from `first_stop[v]` to `first_stop[v + 1]`.
        opens: for a stop at a depot, the copy whose route starts there; else -1. That route ends at the copy's `sink`.
        order: the stops in the ring's order, then the parting one, then the others. `place` is its inverse.
        trial: the order that a move tries.
        entering: the arc by which each stop is reached, or -1. `tried` has the same for the trial.
        near: each vertex's nearest successors.
    """

    site: Ints
    first_stop: Ints
    opens: Ints
    sink: Ints
    is_required: Mask
    order: Ints
    place: Ints
    trial: Ints
    entering: Ints
    tried: Ints
    near: Ints
    arcs: Arcs
    numbers: Numbers


def stops_of(flat: Flat, found: Routes, running: list[Running]) -> Stops:
    n, (site, opens) = len(found.together.most), _sites(found)
    is_depot = mask(n, site[opens != NO_COPY])
    between, distance = _shortest_arcs(flat, found, length := _lengths(flat, found, running))
    for source, sink in zip(found.source, found.sink):
        distance[:, source] = distance[:, sink]
    distance[:, ~mask(n, site)] = np.nan
    near = np.argsort(distance, axis=1, kind="stable")[:, : min(NEAR, len(set(site)))]
    nearest = np.take_along_axis(distance, near[:, :2], axis=1)
    typical = np.abs(nearest[np.isfinite(nearest)]).sum() / max(np.isfinite(nearest).sum(), 1)
    order = np.arange(len(site) + 1)
    return Stops(
        site=site,
        first_stop=np.searchsorted(site, np.arange(n + 1)),
        opens=opens,
        sink=found.sink.astype(np.int64),
        is_required=found.together.is_required | is_depot,
        order=order,
        place=order.copy(),
        trial=order.copy(),
        entering=np.full(len(site), NOWHERE),
        tried=np.full(len(site), NOWHERE),
        near=np.ascontiguousarray(near),
        arcs=_arcs(flat, found, between, length / (typical or 1)),
        numbers=_numbers(found, running, site[opens != NO_COPY]),
    )


def _sites(found: Routes) -> tuple[Ints, Ints]:
    """Each stop's vertex, and the copy that it opens."""
    n, most = len(found.together.most), found.together.most
    if found.source[0] == NO_VERTEX:
        site = np.repeat(np.arange(n), np.clip(most, 1, max(2, n // STOPS_A_ROUTE)))
        return site, np.where(most[site] > 1, 0, NO_COPY)
    inner = np.setdiff1d(np.flatnonzero(most), np.r_[found.source, found.sink])
    opens = np.repeat(np.arange(len(found.fleet)), found.fleet)
    site, opens = np.r_[inner, found.source[opens]], np.r_[np.full(len(inner), NO_COPY), opens]
    return site[order := stable_order(site)], opens[order]


def varies_by_tail(found: Routes, values: Floats) -> bool:
    """Whether values for one copy's arcs say more than which vertex they enter."""
    of_head, heads = np.zeros(len(found.together.most)), found.ends[:, 1]
    of_head[heads] = values
    return bool((values != of_head[heads]).any())


def _lengths(flat: Flat, found: Routes, running: list[Running]) -> Floats:
    """What makes an arc long: its cost; or its weights in totals of many arcs, such as a budget; or its steps."""
    columns = found.columns[0]
    sums = [flat.rows.matrix, *(one.terms for one in flat.definitions if isinstance(one, Greatest | Within))]
    totals = stacked([one[np.diff(one.indptr) > MANY_ARCS * len(columns)] for one in sums], flat.width)
    for length in (flat.objective.cost[columns], abs(totals[:, columns]).sum(axis=0)):
        if varies_by_tail(found, length):
            return length
    return sum((np.nan_to_num(one.step[: len(columns)], neginf=0) for one in running), np.zeros(len(columns)))


def _shortest_arcs(flat: Flat, found: Routes, length: Floats) -> tuple[Ints, Floats]:
    """Between each two vertices."""
    n, is_open = len(found.together.most), flat.upper[found.columns].any(axis=0)
    between, distance = np.full((n, n), NOWHERE), np.full((n, n), np.inf)
    longest_first = np.flatnonzero(is_open)[np.argsort(-length[is_open], kind="stable")]
    between[tuple(found.ends[longest_first].T)] = longest_first
    distance[between >= 0] = length[between[between >= 0]]
    return between, distance


def _arcs(flat: Flat, found: Routes, between: Ints, length: Floats) -> Arcs:
    heads, copies, cost = found.ends[:, 1], len(found.columns), flat.objective.cost

    def for_each_arc(own: Any, shared: Any, gap: Any) -> Any:
        both = np.column_stack([own[:, heads].ravel(), np.tile(shared[heads], copies)])
        return np.vstack([both, [gap, gap]])

    marks = for_each_arc(found.each.mark, found.together.mark, NO_COLUMN)
    is_negated = for_each_arc(found.each.is_negated, found.together.is_negated, False)
    marks[marks[:, 0] == marks[:, 1], 1] = NO_COLUMN
    of_visits = np.where(marks == NO_COLUMN, 0, np.where(is_negated, -1, 1) * cost[marks]).sum(axis=1)
    price = np.append(cost[found.columns], 0) + of_visits
    column = np.append(found.columns, NO_COLUMN)
    return Arcs(len(heads), between, column, price, np.append(np.tile(length, copies), 0), marks, is_negated)


def _numbers(found: Routes, running: list[Running], depots: Ints) -> Numbers:
    """A number that several routes would have to set is left to other moves."""
    shape = len(running), *found.each.most.shape
    columns = np.array([one.columns for one in running], np.int64).reshape(shape)
    is_shared = np.bincount(depots, minlength=shape[2]) > 1
    is_shared[found.sink[found.sink != NO_VERTEX]] |= len(depots) > 1
    columns[:, :, is_shared] = NO_COLUMN
    return Numbers(
        columns=columns,
        sign=np.array([one.sign for one in running], np.float64),
        least=np.array([one.least for one in running], np.float64).reshape(shape),
        step=np.array([one.step for one in running], np.float64).reshape(-1, found.columns.size),
        carries=np.array([one.carries for one in running], np.bool_).reshape(-1, found.columns.size),
    )


@inner_kernel
def head_at(stops: Stops, stop: int, copy: int) -> int:
    """The vertex at which a route of this copy arrives, if this stop is next."""
    is_at_its_end = stops.opens[stop] != NO_COPY and stops.sink[copy] != NO_VERTEX
    return stops.sink[copy] if is_at_its_end else stops.site[stop]


@inner_kernel
def _size_of_trial(stops: Stops) -> int:
    size = 0
    while stops.trial[size] != len(stops.site):
        size += 1
    return size


@inner_kernel
def price_trial(stops: Stops) -> tuple[float, float]:
    """Work out `tried`. Returns how much dearer and longer its arcs are; infinite if a needed stop is gone."""
    arcs, trial, size = stops.arcs, stops.trial, _size_of_trial(stops)
    for stop in trial[size + 1 :]:
        if stops.is_required[stops.site[stop]]:
            return np.inf, 0.0
        stops.tried[stop] = NOWHERE
    copy, arc, tail = 0, NOWHERE, 0
    for at in range(size + 1 if size else 0):
        stop = trial[at if at < size else 0]
        if at:
            before, arc = arc, arcs.between[tail, head_at(stops, stop, copy)]
            arc = NOWHERE if arc == NOWHERE else arc + copy * arcs.count
            arc = NOWHERE if arcs.column[arc] == arcs.column[before] else arc  # an edge is not used both ways
            stops.tried[stop] = arc
        tail, copy = stops.site[stop], copy if stops.opens[stop] == NO_COPY else stops.opens[stop]
    rise, stretch = 0.0, 0.0
    for stop in range(len(stops.site)):
        if stops.tried[stop] != stops.entering[stop]:
            rise += arcs.price[stops.tried[stop]] - arcs.price[stops.entering[stop]]
            stretch += arcs.length[stops.tried[stop]] - arcs.length[stops.entering[stop]]
    return rise, stretch


@inner_kernel
def _set_number(net: Network, state: State, j: int, value: float) -> float:
    unit = NO_COLUMN if j == NO_COLUMN else net.columns.unit[j]
    return choose(net, state, int64(unit), int64(value)) if unit >= 0 and state.column[j] != value else 0.0


@inner_kernel
def _run_along(net: Network, state: State, stops: Stops, row: int) -> float:
    """Give each vertex the least number that its arc asks for, even beyond its bounds."""
    numbers, size, change, carried, copy = stops.numbers, _size_of_trial(stops), 0.0, 0.0, 0
    for at in range(size + 1 if size else 0):
        stop = stops.trial[at if at < size else 0]
        v, arc, starts = head_at(stops, stop, copy), stops.tried[stop], at in (0, size) or stops.opens[stop] != NO_COPY
        if at and not (starts and v == stops.site[stop]):
            asked = numbers.step[row, arc] + (carried if numbers.carries[row, arc] else 0.0)
            carried = max(numbers.least[row, copy, v], -np.inf if arc == NOWHERE else asked)
            change += _set_number(net, state, numbers.columns[row, copy, v], numbers.sign[row] * carried)
        if starts:
            copy = max(stops.opens[stop], 0)
            carried = numbers.least[row, copy, stops.site[stop]]
            change += _set_number(net, state, numbers.columns[row, copy, stops.site[stop]], numbers.sign[row] * carried)
    return change


@inner_kernel
def _take(net: Network, state: State, arcs: Arcs, arc: int, other: int, on: Any) -> float:
    """Switch an arc, and those of its marks that the other arc into its stop does not have too."""
    change = 0.0 if arc == NOWHERE else switch(net, state, arcs.column[arc], on)
    for kind in range(2):
        if arcs.marks[arc, kind] != NO_COLUMN and arcs.marks[arc, kind] != arcs.marks[other, kind]:
            change += switch(net, state, arcs.marks[arc, kind], on != arcs.is_negated[arc, kind])
    return change


@inner_kernel
def make_trial(net: Network, state: State, stops: Stops) -> float:
    change = 0.0
    for own, others, on in ((stops.entering, stops.tried, OFF), (stops.tried, stops.entering, ON)):
        for stop in range(len(stops.site)):
            if own[stop] != others[stop]:
                change += _take(net, state, stops.arcs, own[stop], others[stop], on)
    for row in range(len(stops.numbers.sign)):
        change += _run_along(net, state, stops, int64(row))
    state.counter[WORK] += len(stops.site) * (1 + len(stops.numbers.sign)) // 2
    return change


@inner_kernel
def keep_trial(stops: Stops) -> None:
    for at in range(len(stops.order)):
        stops.order[at], stops.place[stops.trial[at]] = stops.trial[at], at
    for stop in range(len(stops.site)):
        stops.entering[stop] = stops.tried[stop]
