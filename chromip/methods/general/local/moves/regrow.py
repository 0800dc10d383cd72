"""Regrow: cut a path and grow it again from there, rotate its end, or lead a stretch of it another way."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl.syntax.graph_constraints import Path
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on, objective_miss
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin, commit, undo
from chromip.search.kernel import below, inner_kernel, inner_kernel_with_arrays, int64, kernel, uniform
from chromip.search.records import Record

FORWARD, BACKWARD = 0, 1  # also the end of an arc that a step in that direction leaves
LONGEST_DETOUR = 8
NO_ARC: Any = int64(-1)


class Route(Record):
    """One path's columns.

    Attributes:
        around: the arcs out of each node, and into it.
        tips: the binaries that say where the path ends, and where it starts.
        onward: room for each node's chosen arc out, and in.
    """

    ends: Array
    around: tuple[Adjacency, Adjacency]
    arcs: Array
    tips: Array
    off: Array
    onward: Array


class Regrow(Move):
    name = "regrow"

    def __init__(self, path: Path, arcs: Array, start: Array, end: Array, off: Array) -> None:
        n, ends = len(off), np.ascontiguousarray(path.ends)
        around = adjacency_of(n, ends, directed=True), adjacency_of(n, ends[:, ::-1], directed=True)
        self.route = Route(ends, around, arcs, np.array([end, start]), off, np.zeros((2, n), np.int64))
        self.keeps, self.reserved = [path], np.r_[arcs, start, end, off]

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat = setting.flat
        for path in flat.statement.lazy_structures:
            arcs = plain_columns(flat, path, path.links) if isinstance(path, Path) and len(path.nodes) else None
            if isinstance(path, Path) and arcs is not None:
                roles = [
                    flat.layout.columns(x).reshape(len(path.nodes), -1).T for x in (path.start, path.end, path.off)
                ]
                moves = [cls(path, *map(np.ascontiguousarray, own)) for own in zip(arcs, *roles)]
                if all(setting.can_reserve(move.reserved) for move in moves):
                    yield from moves

    def build(self, net: Network, state: State) -> None:
        _build(net, state, self.route)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.route, heat, work)


@inner_kernel
def _link(net: Network, state: State, route: Route, arc: int, on: Any) -> float:
    """Put an arc in or take it out. Its two nodes become inner ones or tips; `_place` says if they are on the path."""
    change = switch(net, state, route.arcs[arc], on)
    for way in (FORWARD, BACKWARD):
        change += switch(net, state, route.tips[way, route.ends[arc, way]], not on)
        route.onward[way, route.ends[arc, way]] = arc if on else NO_ARC
    return change


@inner_kernel
def _place(net: Network, state: State, route: Route, v: int, on: Any) -> float:
    """Make a node without arcs a path of its own, or leave it out."""
    change = switch(net, state, route.off[v], not on)
    return change + switch(net, state, route.tips[FORWARD, v], on) + switch(net, state, route.tips[BACKWARD, v], on)


@inner_kernel
def _step(net: Network, state: State, route: Route, arc: int, way: int) -> float:
    return _place(net, state, route, route.ends[arc, 1 - way], ON) + _link(net, state, route, arc, ON)


@inner_kernel
def _is_open(net: Network, state: State, route: Route, arc: int, way: int) -> bool:
    return state.column[route.off[route.ends[arc, 1 - way]]] > 0.5 and net.columns.upper[route.arcs[arc]] > 0


@inner_kernel
def _grow(net: Network, state: State, route: Route, v: int, way: int, most: int) -> tuple[float, int]:
    """From a tip, take random arcs that break no more rows, for as long as there is one. Returns the new tip too."""
    around, change = route.around[way], 0.0
    for _ in range(most):
        degree, chosen = around.start[v + 1] - around.start[v], NO_ARC
        offset = below(state.random, degree)
        for i in range(degree):
            arc = around.edge[around.start[v] + (i + offset) % degree]
            if chosen == NO_ARC and _is_open(net, state, route, arc, way):
                mark, before = begin(state), objective_miss(net, state)
                if _step(net, state, route, arc, way) - (objective_miss(net, state) - before) < 1e-6:
                    chosen = arc
                undo(state, mark)
                route.onward[way, v] = route.onward[1 - way, route.ends[arc, 1 - way]] = NO_ARC
        if chosen == NO_ARC:
            break
        change, v = change + _step(net, state, route, chosen, way), route.ends[chosen, 1 - way]
    return change, v


@inner_kernel
def _drop(net: Network, state: State, route: Route, v: int, way: int, count: int) -> tuple[float, int]:
    """Leave out so many nodes beyond `v`. Returns the first node that stays beyond them, or -1 for none."""
    change, u = 0.0, v
    for dropped in range(count + 1):
        arc = route.onward[way, u]
        if arc != NO_ARC:
            change += _link(net, state, route, arc, OFF)
        if dropped:
            change += _place(net, state, route, u, OFF)
        if arc == NO_ARC:
            return change, -1
        u = route.ends[arc, 1 - way]
    return change, u


@inner_kernel
def _arc_between(net: Network, route: Route, u: int, v: int, way: int) -> int:
    around = route.around[way]
    for j in range(around.start[u], around.start[u + 1]):
        if around.head[j] == v and net.columns.upper[route.arcs[around.edge[j]]] > 0:
            return around.edge[j]
    return NO_ARC


@inner_kernel
def _detour(net: Network, state: State, route: Route, v: int, way: int) -> float:
    """Replace a few nodes beyond `v` by a few others. Infinite if that does not close."""
    change, goal = _drop(net, state, route, v, way, below(state.random, LONGEST_DETOUR // 2))
    for steps in range(LONGEST_DETOUR if goal >= 0 else 0):
        arc = _arc_between(net, route, v, goal, way)
        if arc != NO_ARC and (steps or below(state.random, 4) == 0):
            return change + _link(net, state, route, arc, ON)
        more, tip = _grow(net, state, route, v, way, int64(1))
        if tip == v:
            break
        change, v = change + more, tip
    return change if goal < 0 else np.inf


@inner_kernel
def _rotate(net: Network, state: State, route: Route, tip: int, way: int) -> float:
    """Pósa's rotation: an inner node leads to the tip, and the stretch between them turns round. Then it grows."""
    entering = route.around[1 - way]
    degree = entering.start[tip + 1] - entering.start[tip]
    if not degree:
        return np.inf
    arc = entering.edge[entering.start[tip] + below(state.random, degree)]
    if route.onward[way, route.ends[arc, way]] == NO_ARC or net.columns.upper[route.arcs[arc]] == 0:
        return np.inf
    change, v = _link(net, state, route, route.onward[way, route.ends[arc, way]], OFF), tip
    while arc != NO_ARC:
        back = route.onward[1 - way, v]
        if back != NO_ARC:
            change += _link(net, state, route, back, OFF)
        change += _link(net, state, route, arc, ON)
        if back == NO_ARC:
            return change + _grow(net, state, route, v, way, len(route.off))[0]
        arc, v = _arc_between(net, route, v, route.ends[back, way], way), route.ends[back, way]
    return np.inf


@inner_kernel_with_arrays
def _read(state: State, route: Route) -> Array:
    """The path's nodes in order. This also fills in `onward`."""
    route.onward[:] = NO_ARC
    around, v = route.around[FORWARD], state.column[route.tips[BACKWARD]].argmax()
    nodes = [v]
    while state.column[route.tips[FORWARD, v]] < 0.5:
        for arc in around.edge[around.start[v] : around.start[v + 1]]:
            if state.column[route.arcs[arc]] > 0.5:
                route.onward[FORWARD, v] = route.onward[BACKWARD, route.ends[arc, 1]] = arc
        v = route.ends[route.onward[FORWARD, v], 1]
        nodes.append(v)
    state.counter[WORK] += len(route.off) + 4 * len(nodes)
    return np.array(nodes)


@kernel
def _build(net: Network, state: State, route: Route) -> None:
    """The single node that breaks least."""
    begin(state)
    for v in range(len(route.off)):
        _place(net, state, route, v, OFF)
    best, least = 0, np.inf
    for v in range(len(route.off)):
        mark = begin(state)
        change = _place(net, state, route, v, ON)
        undo(state, mark)
        if change < least:
            best, least = v, change
    _place(net, state, route, best, ON)
    commit(net, state)


@kernel
def _walk(net: Network, state: State, route: Route, heat: float, work: int) -> None:
    n, nodes = len(route.off), _read(state, route)
    onward = route.onward.copy()
    while goes_on(net, state, work):
        way, kind, change = below(state.random, 2), below(state.random, 4), 0.0
        from_tip = min(int((len(nodes) + 1) ** uniform(state.random)) - 1, len(nodes) - 1)
        v = nodes[len(nodes) - 1 - from_tip if way == FORWARD else from_tip]
        begin(state)
        if kind == 0:
            change = _detour(net, state, route, nodes[below(state.random, len(nodes))], way)
        elif kind == 1:
            change = _rotate(net, state, route, nodes[-1] if way == FORWARD else nodes[0], way)
        else:
            change = _drop(net, state, route, v, way, n)[0]
            if len(nodes) - from_tip == 1 and below(state.random, 2):  # all is gone, so it may start anywhere
                change, v = change + _place(net, state, route, v, OFF), below(state.random, n)
                change += _place(net, state, route, v, ON)
            change += _grow(net, state, route, v, way, n if kind == 2 else below(state.random, LONGEST_DETOUR))[0]
        if decide(net, state, change, heat):
            nodes = _read(state, route)
            onward = route.onward.copy()
        else:
            route.onward[:] = onward
