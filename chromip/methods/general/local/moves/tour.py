"""Tour: one cycle through all or some vertices. Reverse a stretch, or take vertices out and insert them cheapest.

Where the graph lacks an edge, the cycle has a gap. The rows on degrees count that as broken, until a move closes it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.subgraphs.even_degrees import looks_like_cycles
from chromip.analysis.subgraphs.subgraphs import Subgraphs, subgraphs
from chromip.core.arrays import Array
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, terms_of
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.methods.general.local.changes import NONE
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on
from chromip.methods.general.local.moves.ring import (
    NEXT,
    OFF_RING,
    PREVIOUS,
    Ring,
    cheapest_place,
    edge_between,
    insert,
    new_ring,
    remove,
    rewind,
    size_of,
)
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin, commit, undo
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel, uniform

MOST_REMOVED, MOST_NEW, NEAR = 24, 6, 8  # vertices in one move; neighbors that a reversal picks from
SHORTEST = 3
NOISE = 0.2  # how much dearer a place may look than it is


class Tour(Move):
    name, share = "tour", 8

    def __init__(self, flat: Flat, found: Subgraphs) -> None:
        self.ends, self.edges, self.vertices = found.structure.ends, found.links[0], found.vertices[0]
        self.ring = new_ring(self.ends, self.edges, self.vertices, _lengths(flat, self.edges))
        self.is_required = found.required[0].copy()
        self.vertex_of = np.full(flat.width, OFF_RING)
        self.vertex_of[self.vertices] = np.arange(len(self.vertices))
        self.waiting = np.zeros(MOST_REMOVED + MOST_NEW, np.int64)
        self.keeps, self.reserved = [found.structure], np.r_[self.edges, self.vertices]
        self.keeps_rows = Rows.of(terms_of(flat.width, (self.edges[:, None], 1), (self.vertices[self.ends], -1)), "<=")

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat, graph = setting.flat, setting.facts.model.graph
        for structure in flat.statement.structures:
            found = subgraphs(flat, structure) if type(structure) is Connected else Obstacle("no connected subgraph")
            if isinstance(found, Obstacle) or structure.each or not graph.m or graph.directed:
                continue
            is_free = setting.can_reserve(found.links[0]) and setting.can_reserve_in_groups(found.vertices[0])
            if is_free and looks_like_cycles(flat, graph, found.links[0]):
                yield cls(flat, found)

    def build(self, net: Network, state: State) -> None:
        self.follow(np.zeros(len(state.column)))
        order = np.random.default_rng(state.random[0]).permutation(len(self.vertices))
        _build(net, state, self.ring, self.is_required, self.vertex_of, order)

    def can_follow(self, point: Array) -> bool:
        degree = np.bincount(self.ends[point[self.edges] > 0.5].ravel(), minlength=len(self.vertices))
        return bool(np.array_equal(degree, 2 * (point[self.vertices] > 0.5)))

    def follow(self, point: Array) -> None:
        self.ring.take(self.ends, point[self.edges] > 0.5)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.ring, self.is_required, self.vertex_of, self.waiting, heat, work)


def _lengths(flat: Flat, edges: Array) -> Array:
    """What makes an edge long: its cost, and its weight in the rows that limit a total of most edges."""
    matrix = flat.rows.at_most()[0][:, edges]
    totals = [flat.objective.cost[edges], *matrix[np.flatnonzero(np.diff(matrix.indptr) > len(edges) / 2)].toarray()]
    return sum((one / np.abs(one).mean() for one in totals if one.any()), np.zeros(len(edges)))


@inner_kernel
def _group_of(net: Network, ring: Ring, v: int) -> int:
    """The unit that lets only one of several vertices be chosen, or -1."""
    unit = net.columns.unit[ring.vertices[v]]
    return unit if unit >= 0 and net.units.is_group[unit] else -1


@inner_kernel
def _is_needed(net: Network, ring: Ring, is_required: Array, v: int) -> bool:
    group = _group_of(net, ring, v)
    return is_required[v] or (group >= 0 and not net.units.optional[group])


@inner_kernel
def _stand_in(net: Network, state: State, ring: Ring, vertex_of: Array, v: int) -> int:
    """The vertex that is on the ring for `v`: itself, or another of its group; or `OFF_RING`."""
    group = _group_of(net, ring, v)
    if group >= 0 and state.option[group] != NONE:
        v = vertex_of[int(state.option[group])]
    return v if ring.beside[NEXT, v] != OFF_RING else OFF_RING


@inner_kernel
def _put_back(net: Network, state: State, ring: Ring, vertex_of: Array, v: int, noise: float) -> float:
    """Insert the vertex, or the one of its group that costs least, at its cheapest place."""
    group = _group_of(net, ring, v)
    best, after, least = OFF_RING, OFF_RING, np.inf
    for at in range(net.units.start[group], net.units.start[group + 1]) if group >= 0 else range(0, 1):
        u = vertex_of[net.units.column[at]] if group >= 0 else v
        place, rise = cheapest_place(state, ring, int64(u), noise)
        if rise < least and net.columns.upper[ring.vertices[u]] > 0:
            best, after, least = u, place, rise
    if best == OFF_RING:
        return 0.0
    return switch(net, state, ring.vertices[best], ON) + insert(net, state, ring, int64(best), int64(after))


@inner_kernel
def _offer(
    net: Network, state: State, ring: Ring, is_required: Array, vertex_of: Array, v: int, noise: float, insists: Any
) -> float:
    """Put a vertex back if it is needed, or if that gains."""
    if _stand_in(net, state, ring, vertex_of, v) != OFF_RING:
        return 0.0
    if insists or _is_needed(net, ring, is_required, v) or size_of(ring) < SHORTEST:
        return _put_back(net, state, ring, vertex_of, v, noise)
    mark, written = begin(state), ring.journal[0, 0]
    rise = _put_back(net, state, ring, vertex_of, v, 0.0)
    undo(state, mark)
    rewind(ring, written)
    return _put_back(net, state, ring, vertex_of, v, 0.0) if rise < 0 else 0.0


@lean_kernel
def _build(net: Network, state: State, ring: Ring, is_required: Array, vertex_of: Array, order: Array) -> None:
    for only_needed in (True, False):
        for v in order:
            if _is_needed(net, ring, is_required, v) or not only_needed:
                begin(state)
                _offer(net, state, ring, is_required, vertex_of, v, 0.0, OFF)
                commit(net, state)
                ring.journal[0, 0] = 0


@inner_kernel
def _neighbor(state: State, ring: Ring, v: int, among: int) -> int:
    """One of the nearest few."""
    degree = ring.start[v + 1] - ring.start[v]
    return ring.nearest[ring.start[v] + below(state.random, min(degree, among))] if degree else v


@inner_kernel
def _reverse(net: Network, state: State, ring: Ring, vertex_of: Array, a: int, heat: float) -> None:
    """2-opt: join `a` to a near vertex, and the two that follow them."""
    way = below(state.random, 2)
    c = _stand_in(net, state, ring, vertex_of, int64(_neighbor(state, ring, a, int64(3 * NEAR))))
    if c in (OFF_RING, a) or size_of(ring) <= SHORTEST:
        return
    b, d = ring.beside[way, a], ring.beside[way, c]
    if b == c or d == a:
        return
    begin(state)
    change = 0.0
    for u, v, on in ((a, b, OFF), (c, d, OFF), (a, c, ON), (b, d, ON)):
        edge = edge_between(ring, int64(u), int64(v))
        change += switch(net, state, ring.edges[edge], on) if edge >= 0 else 0.0
    if decide(net, state, change, heat):
        v = b
        while v != d:
            state.counter[WORK] += 1
            ring.beside[NEXT, v], ring.beside[PREVIOUS, v] = ring.beside[PREVIOUS, v], ring.beside[NEXT, v]
            v = ring.beside[1 - way, v]
        ring.beside[way, a], ring.beside[1 - way, c], ring.beside[way, b], ring.beside[1 - way, d] = c, a, d, b


@inner_kernel
def _ruin(
    net: Network, state: State, ring: Ring, is_required: Array, vertex_of: Array, waiting: Array, center: int
) -> tuple[int, float]:
    """Take out a stretch, or the vertices near the center. They are then the first of `waiting`."""
    wanted, is_stretch = int((MOST_REMOVED + 1) ** uniform(state.random)), below(state.random, 2) == 0
    v, count, change, at = center, 0, 0.0, ring.start[center]
    while count < wanted and size_of(ring) > 1:
        following = ring.beside[NEXT, v]
        change += remove(net, state, ring, int64(v))
        if not _is_needed(net, ring, is_required, int64(v)):
            change += switch(net, state, ring.vertices[v], OFF)
        waiting[count], count = v, count + 1
        while at < ring.start[center + 1] and ring.beside[NEXT, ring.nearest[at]] == OFF_RING:
            at += 1
        v = following if is_stretch or at == ring.start[center + 1] else ring.nearest[at]
    return count, change


@inner_kernel
def _rebuild(
    net: Network, state: State, ring: Ring, is_required: Array, vertex_of: Array, waiting: Array, center: int
) -> float:
    count, change = _ruin(net, state, ring, is_required, vertex_of, waiting, center)
    noise, v = NOISE * below(state.random, 2), center
    if below(state.random, 8) == 0:
        v = below(state.random, len(ring.vertices))
    for step in range(below(state.random, MOST_NEW + 1)):  # along a walk, vertices that are not visited get a chance
        v = _neighbor(state, ring, int64(v), int64(NEAR))
        if step == 0 and below(state.random, 2):
            change += _offer(net, state, ring, is_required, vertex_of, int64(v), noise, ON)
        waiting[count], count = v, count + 1
    for left in range(count, 0, -1):
        at = below(state.random, left)
        v, waiting[at] = waiting[at], waiting[left - 1]
        change += _offer(net, state, ring, is_required, vertex_of, int64(v), noise, OFF)
    return change


@lean_kernel
def _walk(
    net: Network, state: State, ring: Ring, is_required: Array, vertex_of: Array, waiting: Array, heat: float, work: int
) -> None:
    while size_of(ring) and goes_on(net, state, work):
        v = below(state.random, len(ring.vertices))
        while ring.beside[NEXT, v] == OFF_RING:
            v = below(state.random, len(ring.vertices))
        if below(state.random, 8):
            _reverse(net, state, ring, vertex_of, v, heat)
            continue
        begin(state)
        if not decide(net, state, _rebuild(net, state, ring, is_required, vertex_of, waiting, v), heat):
            rewind(ring, int64(0))
        ring.journal[0, 0] = 0
