"""Reroute: a request takes the path that costs least now, and then those that it crowds out look for others.

An arc's price is what the network says it would add. So the prices on shared edges rise with the weights of broken
rows, as in the negotiated routing of McMurchie and Ebeling.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from chromip.analysis.subgraphs.flows import Flows, flows
from chromip.analysis.subgraphs.subgraphs import implied_bounds, plain_columns
from chromip.core.arrays import Floats, Ints, distinct, mask
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, shifted, without
from chromip.dsl.syntax.graph_constraints import Path
from chromip.methods.general.local.changes import TRIAL, choose, enter
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import Move, Setting, goes_on, judge, newly_broken
from chromip.methods.general.local.network import OBJECTIVE, Network
from chromip.methods.general.local.options import ANY, count_of_options, culprit, nth_option, random_option
from chromip.methods.general.local.state import BROKEN, WORK, State, begin, commit, undo
from chromip.search.heap import Heap, new_heap, pop, push
from chromip.search.kernel import allowance, below, inner_kernel, int64, lean_kernel, uniform
from chromip.search.records import Record

STEP = 0.1  # what any arc costs at most, in the network's weighted misses; so that paths stay short
LONGEST_CHAIN, BLAMES = 6, 6  # requests in a move; tries to find one that it has not changed yet
EVERY_OPTION: Any = int64(2**31)
NO_REQUEST = NO_ARC = -1


class Requests(Record):
    """Each request has the same number of consecutive copies of the network, such as one for each wavelength.

    Attributes:
        arcs: for each copy, the arcs' columns. `off` has those that say that a node is not on its path, if any do.
        supply_start: each copy's supplies, as terms of a `node`, a `column` and a `factor`.
        own: for each request, a column of each other decision about it, such as whether it is served.
        request_of: for each column, the request that it belongs to, or -1.
        balance: room for what each node has yet to send. `distance` and `through` are for one search.
    """

    around: Adjacency
    ends: Ints
    arcs: Ints
    off: Ints
    supply_start: Ints
    node: Ints
    column: Ints
    factor: Floats
    own: Ints
    request_of: Ints
    balance: Floats
    distance: Floats
    through: Ints
    heap: Heap
    chain: Ints


class PathHelpers(NamedTuple):
    """The binaries that `m.path` adds: all, those of its two ends, and for each copy those of the nodes off it."""

    columns: Ints
    tips: Ints
    off: Ints

    @classmethod
    def none(cls, copies: int) -> PathHelpers:
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((copies, 0), np.int64))


class Reroute(Move):
    name, share, mends = "reroute", 30, True

    def __init__(self, flat: Flat, found: Flows, order: Ints, own: Ints, helpers: PathHelpers) -> None:
        """`order` has each request's copies in a row."""
        n, copies = found.n, order.ravel()
        supply = found.supply[(n * copies[:, None] + np.arange(n)).ravel()].tocoo()
        request_of = np.full(flat.width, NO_REQUEST)
        request_of[own] = np.arange(len(order))[:, None]
        request_of[found.columns[order]] = np.arange(len(order))[:, None, None]
        self.requests = Requests(
            around=adjacency_of(n, found.ends, directed=True),
            ends=found.ends,
            arcs=found.columns[copies],
            off=helpers.off[copies],
            supply_start=np.searchsorted(supply.row, n * np.arange(len(copies) + 1)),
            node=(supply.row % n).astype(np.int64),
            column=supply.col.astype(np.int64),
            factor=supply.data,
            own=own,
            request_of=request_of,
            balance=np.zeros(n),
            distance=np.zeros(n),
            through=np.zeros(n, np.int64),
            heap=new_heap(len(found.ends) + 1),
            chain=np.zeros(LONGEST_CHAIN, np.int64),
        )
        self.keeps_rows, self.tips = flat.judge.rows.take(found.rows), helpers.tips

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat = setting.flat
        for found in flows(flat):
            if found.variable.kind != "binary" or (flat.objective.cost[found.columns] < 0).any():
                continue  # where length gains, the shortest path is no guide
            path = next((one for one in flat.statement.structures if _is_path_on(flat, one, found)), None)
            helpers = _helpers_of(flat, path) if isinstance(path, Path) else PathHelpers.none(len(found.columns))
            if helpers is None:
                continue
            is_known, value = mask(flat.width, np.append(helpers.columns, ONE)), mask(flat.width, [*helpers.tips, ONE])
            found = found._replace(supply=shifted(*without(found.supply, is_known, value)))
            order, own = _requests(setting, found)
            deciding = distinct(found.supply.indices[found.supply.indices != ONE])
            reserved = np.r_[found.columns.ravel(), _with_their_groups(setting, deciding), helpers.columns]
            are_own = np.isin(deciding, _with_their_groups(setting, own)).all()
            if found.supply.nnz and are_own and setting.can_reserve_in_groups(reserved):
                move = cls(flat, found, order, own, helpers)
                move.reserved, move.keeps = reserved, [path] if path else []
                yield move

    def build(self, net: Network, state: State) -> None:
        _build(net, state, self.requests, self.tips)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.requests, heat, work)


def _is_path_on(flat: Flat, structure: object, found: Flows) -> bool:
    arcs = plain_columns(flat, structure, structure.links) if isinstance(structure, Path) else None
    return arcs is not None and np.array_equal(arcs, found.columns)


def _helpers_of(flat: Flat, path: Path) -> PathHelpers | None:
    """If each copy is given two different ends."""
    start, end, off = (flat.layout.columns(x).reshape(len(path.nodes), -1).T for x in (path.start, path.end, path.off))
    lower, _ = implied_bounds(flat) or (flat.lower, None)
    is_source, is_target = lower[start] > 0, lower[end] > 0
    if not ((is_source & ~is_target).any(axis=1) & is_target.any(axis=1)).all():
        return None
    return PathHelpers(np.r_[start, end, off].ravel(), np.r_[start[is_source], end[is_target]], off)


def _requests(setting: Setting, found: Flows) -> tuple[Ints, Ints]:
    """The longest other axis of the flow is taken for the requests. Returns each one's copies, and its decisions."""
    layout = setting.flat.layout
    sets = [one for axis, one in enumerate(layout.sets_of(found.variable)) if axis != found.axis]
    if not sets:
        return np.zeros((1, 1), np.int64), np.zeros((1, 0), np.int64)
    axis, sizes = int(np.argmax([*map(len, sets)])), [*map(len, sets)]
    order = np.moveaxis(np.arange(math.prod(sizes)).reshape(sizes), axis, 0).reshape(sizes[axis], -1)
    leads_a_unit = mask(layout.width, [*(group[0] for group in setting.decisions.groups), *setting.decisions.scalars])
    own = [np.zeros((sizes[axis], 0), np.int64)]
    for x in layout.variables:
        for place, one in enumerate(layout.sets_of(x) if x is not found.variable and not x.helper else ()):
            if one.domain is sets[axis].domain and np.array_equal(one.members, sets[axis].members):
                columns = np.moveaxis(layout.columns(x), place, 0).reshape(sizes[axis], -1)
                own.append(columns[:, leads_a_unit[columns].all(axis=0)])
    return order, np.hstack(own)


def _with_their_groups(setting: Setting, columns: Ints) -> Ints:
    is_given = mask(setting.flat.width, columns)
    return np.concatenate([columns.ravel(), *(group for group in setting.decisions.groups if is_given[group].any())])


@inner_kernel
def _has_supply(state: State, requests: Requests, copy: int) -> bool:
    for at in range(requests.supply_start[copy], requests.supply_start[copy + 1]):
        if state.column[requests.column[at]] != 0:
            return True
    return False


@inner_kernel
def _pass_through(net: Network, state: State, requests: Requests, copy: int, arc: int, on: Any) -> float:
    change = switch(net, state, requests.arcs[copy, arc], on)
    for v in requests.ends[arc, : 2 if requests.off.shape[1] else 0]:
        change += switch(net, state, requests.off[copy, v], not on)
    return change


@inner_kernel
def _price(net: Network, state: State, requests: Requests, copy: int, arc: int) -> float:
    """What it would add to take this arc, and to visit its head."""
    j = requests.arcs[copy, arc]
    if net.columns.upper[j] == 0 or state.column[j] > 0.5:
        return np.inf
    mark, unit = begin(state), int64(net.columns.unit[j])
    if net.units.is_group[unit] or requests.off.shape[1]:
        change = switch(net, state, j, ON)
        change += switch(net, state, requests.off[copy, requests.ends[arc, 1]], OFF) if requests.off.shape[1] else 0.0
    else:
        change = enter(net, state, unit, int64(1), TRIAL)
    undo(state, mark)
    return max(change, 0.0) + STEP * (1 + uniform(state.random)) / 2


@inner_kernel
def _send(net: Network, state: State, requests: Requests, copy: int, source: int) -> float:
    """Lead one unit to the nearest node that waits for one, by Dijkstra's algorithm."""
    around, distance, through, heap = requests.around, requests.distance, requests.through, requests.heap
    distance[:] = np.inf
    distance[source], through[source], heap.item[0] = 0.0, NO_ARC, 0
    push(heap, 0.0, source)
    while heap.item[0]:
        far, v = pop(heap)
        if requests.balance[v] < -0.5:
            requests.balance[v] += 1
            change = 0.0
            while through[v] != NO_ARC:
                change += _pass_through(net, state, requests, copy, through[v], ON)
                v = requests.ends[through[v], 0]
            return change
        for at in range(around.start[v], around.start[v + 1] if far == distance[v] else 0):
            u, arc = around.head[at], around.edge[at]
            further = far + _price(net, state, requests, copy, arc) if distance[u] > far + STEP / 2 else np.inf
            if further < distance[u]:
                distance[u], through[u] = further, arc
                push(heap, further, u)
    return np.inf


@inner_kernel
def _renew(net: Network, state: State, requests: Requests, request: int, unit: int, option: int) -> float:
    """Clear a request's paths, give one of its decisions an option unless that is `ANY`, and route it again."""
    count, change = len(requests.arcs) // len(requests.own), 0.0
    for copy in range(request * count, (request + 1) * count):
        for arc in range(len(requests.ends) if _has_supply(state, requests, copy) else 0):
            if state.column[requests.arcs[copy, arc]] > 0.5:
                change += _pass_through(net, state, requests, copy, arc, OFF)
    state.counter[WORK] += len(requests.ends) // 4
    if option != ANY:
        change += choose(net, state, unit, option)
    for copy in range(request * count, (request + 1) * count):
        first, last = requests.supply_start[copy], requests.supply_start[copy + 1]
        for at in range(first, last):
            requests.balance[requests.node[at]] += requests.factor[at] * state.column[requests.column[at]]
        for v in requests.node[first:last]:
            while requests.balance[v] > 0.5:
                requests.balance[v] -= 1
                change += _send(net, state, requests, copy, v)
        for v in requests.node[first:last]:
            change += np.inf if requests.balance[v] < -0.5 else 0.0
            requests.balance[v] = 0
    return change


@inner_kernel
def _vary(net: Network, state: State, requests: Requests, request: int) -> float:
    """Route it again, half of the time with another option for one of its decisions."""
    unit, option = int64(-1), int64(ANY)
    if requests.own.shape[1] and below(state.random, 2):
        unit = int64(net.columns.unit[requests.own[request, below(state.random, requests.own.shape[1])]])
        for _ in range(BLAMES if unit >= 0 else 0):
            if option in (ANY, int(state.option[unit])):
                option = int64(random_option(net, state, unit))
    return _renew(net, state, requests, request, unit, option)


@inner_kernel
def _blamed(net: Network, state: State, requests: Requests, f: int, spared: int) -> int:
    """A request that takes part in a broken form, other than the first so many of the chain."""
    for _ in range(BLAMES):
        unit, _ = culprit(net, state, f)
        request = requests.request_of[net.units.column[net.units.start[unit]]] if unit >= 0 else NO_REQUEST
        if request != NO_REQUEST and request not in requests.chain[:spared]:
            return request
    return NO_REQUEST


@lean_kernel
def _build(net: Network, state: State, requests: Requests, tips: Ints) -> None:
    """One request after the other. Where a decision says what it sends, that takes the first option that fits."""
    begin(state)
    for j in tips:
        switch(net, state, j, ON)
    for copy in range(len(requests.off)):
        for j in requests.off[copy]:
            switch(net, state, j, ON)
    commit(net, state)
    for request in range(len(requests.own)):
        unit, best, least = int64(-1), int64(ANY), np.inf
        for j in requests.own[request]:
            unit = int64(net.columns.unit[j]) if net.columns.unit[j] >= net.units.free else unit
        for i in range(count_of_options(net, unit, EVERY_OPTION) if unit >= 0 else 0):
            option, mark = int64(nth_option(net, state, unit, i, EVERY_OPTION)), begin(state)
            change = _renew(net, state, requests, request, unit, option) if option != ANY else np.inf
            undo(state, mark)
            if change < least - 1e-9:
                best, least = option, change
        begin(state)
        _renew(net, state, requests, request, unit, best)
        commit(net, state)


@lean_kernel
def _walk(net: Network, state: State, requests: Requests, heat: float, work: int) -> None:
    while goes_on(net, state, work):
        request = NO_REQUEST
        if below(state.random, 2):
            f = state.broken[below(state.random, state.counter[BROKEN])] if state.counter[BROKEN] else OBJECTIVE
            request = _blamed(net, state, requests, int64(f), int64(0))
        if request == NO_REQUEST:
            request = below(state.random, len(requests.own))
        begin(state)
        change, allowed = 0.0, allowance(state.random, heat)
        for length in range(1, LONGEST_CHAIN + 1):
            requests.chain[length - 1] = request
            change += _vary(net, state, requests, int64(request))
            f = newly_broken(net, state) if allowed < change < np.inf else OBJECTIVE
            request = _blamed(net, state, requests, int64(f), length) if f != OBJECTIVE else NO_REQUEST
            if request == NO_REQUEST:
                break
        judge(net, state, change, allowed)
