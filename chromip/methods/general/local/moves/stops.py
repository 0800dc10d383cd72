"""A ring of stops along arcs, and how another order of them is priced, made and kept."""

from __future__ import annotations

import numpy as np

from chromip.analysis.subgraphs.successors import NO_COLUMN, Successors
from chromip.core.arrays import Floats, Ints, Mask
from chromip.dsl.expansion.flat import Flat
from chromip.methods.general.local.changes import choose, switch
from chromip.methods.general.local.moves.base import OFF, ON
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State
from chromip.search.kernel import inner_kernel, int64
from chromip.search.records import Record

NEAR, STOPS_A_ROUTE = 12, 3  # the successors that a move tries; what a depot is given routes for
NOWHERE = -1


class Stops(Record):
    """A stop is one visit of a vertex. The last stop only parts those that are made from those that are left out.

    Attributes:
        site: each stop's vertex. Vertex `v` has the stops from `first_stop[v]` to `first_stop[v + 1]`.
        order: the stops in the ring's order, then the parting one, then the others. `place` is its inverse.
        trial: the order that a move tries.
        entering: the arc by which each stop is reached, or -1. `tried` has the same for the trial.
        arc: from each vertex to each other, or -1. `near` has each vertex's cheapest successors.
        labels: the running numbers' columns, a row for each. The rest is as in `Running`.
    """

    site: Ints
    first_stop: Ints
    order: Ints
    place: Ints
    trial: Ints
    entering: Ints
    tried: Ints
    arc: Ints
    near: Ints
    columns: Ints
    price: Floats
    visited: Ints
    is_required: Mask
    labels: Ints
    sign: Floats
    least: Floats
    step: Floats
    carries: Mask


def stops_of(flat: Flat, found: Successors) -> Stops:
    n, is_open, running = len(found.visits), flat.upper[found.arcs] > 0, found.running
    copies = np.clip(found.visits, 1, max(2, n // STOPS_A_ROUTE))
    site = np.repeat(np.arange(n), copies)
    visit_cost = np.where(found.visited == NO_COLUMN, 0, flat.objective.cost[found.visited])
    price = flat.objective.cost[found.arcs] + visit_cost[found.ends[:, 1]]
    length = flat.objective.cost[found.arcs] if flat.objective.cost[found.arcs].any() else _weight_in_rows(flat, found)
    arc, distance = np.full((n, n), NOWHERE), np.full((n, n), np.inf)
    dearest_first = np.flatnonzero(is_open)[np.argsort(-length[is_open], kind="stable")]
    arc[tuple(found.ends[dearest_first].T)] = dearest_first
    distance[arc >= 0] = length[arc[arc >= 0]]
    order = np.arange(len(site) + 1)
    return Stops(
        site=site,
        first_stop=np.r_[0, np.cumsum(copies)],
        order=order,
        place=order.copy(),
        trial=order.copy(),
        entering=np.full(len(site), NOWHERE),
        tried=np.full(len(site), NOWHERE),
        arc=arc,
        near=np.ascontiguousarray(np.argsort(distance, axis=1, kind="stable")[:, :NEAR]),
        columns=found.arcs,
        price=np.append(price, 0.0),
        visited=found.visited,
        is_required=found.is_required | (copies > 1),
        labels=np.array([np.where(copies > 1, NO_COLUMN, one.columns) for one in running], np.int64).reshape(-1, n),
        sign=np.array([one.sign for one in running], np.float64),
        least=np.array([one.least for one in running], np.float64).reshape(-1, n),
        step=np.array([one.step for one in running], np.float64).reshape(-1, len(found.arcs)),
        carries=np.array([one.carries for one in running], np.bool_).reshape(-1, len(found.arcs)),
    )


def _weight_in_rows(flat: Flat, found: Successors) -> Floats:
    """What makes an arc long where it costs nothing: its weights, and its steps."""
    steps = sum(np.nan_to_num(one.step, neginf=0) for one in found.running)
    return abs(flat.rows.matrix[:, found.arcs]).sum(axis=0) + steps


@inner_kernel
def price_trial(state: State, stops: Stops) -> float:
    """Work out `tried`, and return by how much its arcs cost more. It is infinite if a stop that is needed is gone."""
    trial, parting, size, rise = stops.trial, len(stops.site), 0, 0.0
    while trial[size] != parting:
        size += 1
    before = stops.site[trial[size - 1]] if size else 0
    for at in range(parting + 1):
        if at != size:
            stop = trial[at]
            v = stops.site[stop]
            if at > size and stops.is_required[v]:
                return np.inf
            stops.tried[stop], before = stops.arc[before, v] if at < size else NOWHERE, v
            rise += stops.price[stops.tried[stop]] - stops.price[stops.entering[stop]]
    state.counter[WORK] += parting // 4
    return rise


@inner_kernel
def _run_along(net: Network, state: State, stops: Stops, label: int) -> float:
    """Give each vertex the least number that its arc asks for, as far as its bounds go."""
    sign, change, carried = stops.sign[label], 0.0, 0.0
    for stop in stops.trial:
        if stop == len(stops.site):
            break
        v, arc = stops.site[stop], stops.tried[stop]
        value, j = stops.least[label, v], stops.labels[label, v]
        if arc != NOWHERE and stop != stops.trial[0] and j != NO_COLUMN:
            value = max(value, stops.step[label, arc] + (carried if stops.carries[label, arc] else 0.0))
        if j != NO_COLUMN and net.columns.unit[j] >= 0:
            allowed = min(max(sign * value, net.columns.lower[j]), net.columns.upper[j])
            change += choose(net, state, int64(net.columns.unit[j]), int64(allowed))
            value = sign * allowed
        carried = value
    return change


@inner_kernel
def make_trial(net: Network, state: State, stops: Stops) -> float:
    change = 0.0
    for arcs, on in ((stops.entering, OFF), (stops.tried, ON)):
        for stop in range(len(stops.site)):
            if stops.entering[stop] != stops.tried[stop] and arcs[stop] != NOWHERE:
                change += switch(net, state, stops.columns[arcs[stop]], on)
    is_made = True
    for stop in stops.trial:
        if stop == len(stops.site):
            is_made = False
        elif stops.visited[stops.site[stop]] != NO_COLUMN:
            change += switch(net, state, stops.visited[stops.site[stop]], ON if is_made else OFF)
    for label in range(len(stops.sign)):
        change += _run_along(net, state, stops, int64(label))
    state.counter[WORK] += len(stops.site) * (1 + len(stops.sign))
    return change


@inner_kernel
def keep_trial(stops: Stops) -> None:
    for at in range(len(stops.order)):
        stops.order[at], stops.place[stops.trial[at]] = stops.trial[at], at
    for stop in range(len(stops.site)):
        stops.entering[stop] = stops.tried[stop]
