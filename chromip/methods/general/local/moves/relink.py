"""Relink: flip the edges of a short walk. A closed one keeps each degree's parity, so cycles stay cycles.

Where a chosen edge must lie within a class, each piece that the walk touches then gets a class of its own.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.classes.tied_edges import tied_edges
from chromip.analysis.obstacle import Obstacle, known
from chromip.core.arrays import Array
from chromip.core.graph import Adjacency
from chromip.methods.general.local.following import ON, switch
from chromip.methods.general.local.moves.base import NO_CLASS, Move, Setting, class_of, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin
from chromip.search.kernel import below, inner_kernel, lean_kernel
from chromip.search.records import Record

LONGEST_WALK, LONGEST_OPEN_WALK = 12, 3


class Room(Record):
    """`vertices` and `edges` of a walk, and marks for the pieces and classes that a move has dealt with."""

    vertices: Array
    edges: Array
    queue: Array
    seen: Array
    claimed: Array


class Relink(Move):
    name, share = "relink", 3.0

    def __init__(self, adjacency: Adjacency, columns: Array, choices: Array) -> None:
        n, count = len(adjacency.start) - 1, choices.shape[1]
        self.adjacency, self.columns, self.choices = adjacency, columns, choices
        self.room = Room(*(np.zeros(size, np.int64) for size in (2 * LONGEST_WALK, 2 * LONGEST_WALK, n, n, count)))

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        model, flat, choices = setting.facts.model, setting.flat, setting.vertex_choices
        if model.graph.directed or not model.graph.m:
            return
        tied = (
            Obstacle("no classes") if choices is None else tied_edges(model, known(setting.facts.classes).choice, flat)
        )
        for x in model.own_variables.values():
            on_all_edges = len(x.sets) == 1 and x.sets[0].domain is model.edges.domain and x.size == model.graph.m
            if x.kind == "binary" and on_all_edges:
                columns = flat.layout.columns(x)[np.argsort(x.sets[0].members)]
                if choices is not None and not isinstance(tied, Obstacle) and np.array_equal(tied, columns):
                    yield cls(model.graph.adjacency, columns, choices)
                elif setting.can_reserve(columns):
                    move = cls(model.graph.adjacency, columns, np.zeros((0, 0), np.int64))
                    move.share = 0.5
                    yield move

    def build(self, net: Network, state: State) -> None:
        """With no edge chosen, each vertex is a piece."""
        if self.choices.shape[1] >= len(self.choices) > 0:
            _build(net, state, self.choices)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.adjacency, self.columns, self.choices, self.room, heat, work)


@lean_kernel
def _build(net: Network, state: State, choices: Array) -> None:
    begin(state)
    for v in range(len(choices)):
        switch(net, state, choices[v, v], ON)
    decide(net, state, -1.0, 0.0)


@inner_kernel
def _draw(state: State, adjacency: Adjacency, columns: Array, room: Room, closed: bool) -> int:
    """A random walk without repeated edges, which likes chosen ones. Returns its length; 0 if it does not close."""
    start, head, edge = adjacency
    length, wanted = 0, 2 + below(state.random, 3) if closed else 1 + below(state.random, LONGEST_OPEN_WALK)
    v = room.vertices[0] = below(state.random, len(start) - 1)
    while length < (LONGEST_WALK if closed else wanted):
        degree, step = start[v + 1] - start[v], -1
        offset, follows = below(state.random, degree), below(state.random, 2)
        for i in range(degree):
            j = start[v] + (i + offset) % degree
            is_new = True
            for taken in room.edges[:length]:
                is_new &= taken != edge[j]
            if is_new and closed and length >= wanted and head[j] == room.vertices[0]:
                room.edges[length], room.vertices[length + 1] = edge[j], head[j]
                return length + 1
            if is_new and (step < 0 or (follows and state.column[columns[edge[j]]] > 0.5)):
                step = j
        state.counter[WORK] += degree
        if step < 0:
            break
        room.edges[length], length = edge[step], length + 1
        v = room.vertices[length] = head[step]
    return 0 if closed else length


@inner_kernel
def _unclaimed_empty_class(net: Network, state: State, choices: Array, room: Room, stamp: int) -> int:
    for v in range(len(choices)):
        k = class_of(net, state, choices, v)
        if k != NO_CLASS and room.claimed[k] != stamp:
            room.claimed[k] = -stamp
    state.counter[WORK] += len(choices)
    for k in range(choices.shape[1]):
        if abs(room.claimed[k]) != stamp and net.columns.upper[choices[0, k]] > 0:
            return k
    return NO_CLASS


@inner_kernel
def _relabel(
    net: Network, state: State, adjacency: Adjacency, columns: Array, choices: Array, room: Room, root: int, stamp: int
) -> float:
    """Give the root's piece one class: the root's, unless another piece has just claimed that."""
    k, change = class_of(net, state, choices, root), 0.0
    if k == NO_CLASS or room.claimed[k] == stamp:
        k = _unclaimed_empty_class(net, state, choices, room, stamp)
    if k == NO_CLASS:
        return 0.0
    room.claimed[k], room.seen[root], room.queue[0], size, at = stamp, stamp, root, 1, 0
    while at < size:
        v, at = room.queue[at], at + 1
        change += switch(net, state, choices[v, k], ON)
        for j in range(adjacency.start[v], adjacency.start[v + 1]):
            u = adjacency.head[j]
            if room.seen[u] != stamp and state.column[columns[adjacency.edge[j]]] > 0.5:
                room.queue[size], room.seen[u], size = u, stamp, size + 1
    return change


@lean_kernel
def _walk(
    net: Network, state: State, adjacency: Adjacency, columns: Array, choices: Array, room: Room, heat: float, work: int
) -> None:
    stamp, closed_kept, open_kept = 0, 1, 1  # the kind of walk that is kept more often is drawn more often
    room.seen[:] = 0
    room.claimed[:] = 0
    while goes_on(net, state, work):
        closed = below(state.random, closed_kept + open_kept) < closed_kept
        length, stamp, change = _draw(state, adjacency, columns, room, closed), stamp + 1, 0.0
        if not length:
            continue
        begin(state)
        for e in room.edges[:length]:
            change += switch(net, state, columns[e], state.column[columns[e]] < 0.5)
        for v in room.vertices[: length + 1 if len(choices) else 0]:
            if room.seen[v] != stamp:
                change += _relabel(net, state, adjacency, columns, choices, room, v, stamp)
        if decide(net, state, change, heat):
            closed_kept, open_kept = closed_kept + closed, open_kept + (not closed)
