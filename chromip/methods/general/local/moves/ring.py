"""A cycle as a doubly linked list, whose changes go to the network and can be taken back."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import adjacency_of
from chromip.methods.general.local.following import switch
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State
from chromip.search.kernel import inner_kernel, int64, uniform
from chromip.search.records import Record

NEXT, PREVIOUS = 0, 1
OFF_RING = NO_EDGE = -1
PLACES = 6  # neighbors on the ring, beside which a vertex is tried
JOURNAL = 1024  # more than one move writes
GAP = 1e3  # the length of a missing edge, in average lengths


class Ring(Record):
    """Attributes:
    beside: each vertex's next and previous one. Its last column holds the ring's size, and some vertex on it.
    start: where each vertex's neighbors start in `nearest`, by length, and in `head` and `edge`, by number.
    edges: the edges' columns, and `vertices` the vertices'.
    journal: the entries of `beside` that a move has written, as way, vertex and former value. Row 0 counts them.
    """

    beside: Array
    start: Array
    nearest: Array
    head: Array
    edge: Array
    length: Array
    edges: Array
    vertices: Array
    journal: Array

    def take(self, ends: Array, chosen: Array) -> None:
        """Become the cycle of these edges."""
        self.beside[:], self.beside[NEXT, -1], self.journal[0, 0] = OFF_RING, 0, 0
        start, head, _ = adjacency_of(len(self.vertices), ends[chosen])
        previous, v = ends[chosen][0] if chosen.any() else (OFF_RING, OFF_RING)
        while v != OFF_RING and self.beside[PREVIOUS, v] == OFF_RING:
            self.beside[NEXT, previous], self.beside[PREVIOUS, v] = v, previous
            self.beside[:, -1] = self.beside[NEXT, -1] + 1, v
            previous, v = v, head[start[v] : start[v + 1]].sum() - previous


def new_ring(ends: Array, edges: Array, vertices: Array, length: Array) -> Ring:
    start, head, edge = adjacency_of(len(vertices), ends)
    tail = np.repeat(np.arange(len(vertices)), np.diff(start))
    by_length, by_number = np.lexsort((length[edge], tail)), np.lexsort((length[edge], head, tail))
    beside, journal = np.full((2, len(vertices) + 1), OFF_RING), np.zeros((JOURNAL, 3), np.int64)
    return Ring(beside, start, head[by_length], head[by_number], edge[by_number], length, edges, vertices, journal)


@inner_kernel
def size_of(ring: Ring) -> int:
    return ring.beside[NEXT, len(ring.vertices)]


@inner_kernel
def _write(ring: Ring, way: int, v: int, value: int) -> None:
    ring.journal[0, 0] += 1
    at = ring.journal[0, 0]
    ring.journal[at, 0], ring.journal[at, 1], ring.journal[at, 2] = way, v, ring.beside[way, v]
    ring.beside[way, v] = value


@inner_kernel
def rewind(ring: Ring, written: int) -> None:
    for at in range(ring.journal[0, 0], written, -1):
        ring.beside[ring.journal[at, 0], ring.journal[at, 1]] = ring.journal[at, 2]
    ring.journal[0, 0] = written


@inner_kernel
def edge_between(ring: Ring, u: int, v: int) -> int:
    low, high = ring.start[u], ring.start[u + 1]
    while low < high:
        middle = (low + high) // 2
        if ring.head[middle] < v:
            low = middle + 1
        else:
            high = middle
    return ring.edge[low] if low < ring.start[u + 1] and ring.head[low] == v else NO_EDGE


@inner_kernel
def _distance(ring: Ring, u: int, v: int) -> float:
    edge = edge_between(ring, u, v)
    return GAP if edge == NO_EDGE else ring.length[edge]


@inner_kernel
def _match(net: Network, state: State, ring: Ring, u: int, v: int) -> float:
    """Choose the edge of two vertices exactly if they are beside each other."""
    edge, is_on = edge_between(ring, u, v), np.bool_(ring.beside[NEXT, u] == v or ring.beside[PREVIOUS, u] == v)
    return 0.0 if edge == NO_EDGE else switch(net, state, ring.edges[edge], is_on)


@inner_kernel
def _join(ring: Ring, u: int, v: int) -> None:
    _write(ring, int64(NEXT), u, v)
    _write(ring, int64(PREVIOUS), v, u)


@inner_kernel
def _resize(ring: Ring, step: int, member: int) -> None:
    _write(ring, int64(NEXT), len(ring.vertices), size_of(ring) + step)
    _write(ring, int64(PREVIOUS), len(ring.vertices), member)


@inner_kernel
def insert(net: Network, state: State, ring: Ring, v: int, after: int) -> float:
    u, w = (after, ring.beside[NEXT, after]) if size_of(ring) else (v, v)
    _join(ring, u, v)
    _join(ring, v, w)
    _resize(ring, int64(1), v)
    return _match(net, state, ring, u, w) + _match(net, state, ring, u, v) + _match(net, state, ring, w, v)


@inner_kernel
def remove(net: Network, state: State, ring: Ring, v: int) -> float:
    """Some other vertex must stay."""
    u, w = ring.beside[PREVIOUS, v], ring.beside[NEXT, v]
    _join(ring, u, w)
    _write(ring, int64(NEXT), v, int64(OFF_RING))
    _write(ring, int64(PREVIOUS), v, int64(OFF_RING))
    _resize(ring, int64(-1), u)
    return _match(net, state, ring, v, u) + _match(net, state, ring, v, w) + _match(net, state, ring, u, w)


@inner_kernel
def cheapest_place(state: State, ring: Ring, v: int, noise: float) -> tuple[int, float]:
    """The vertex after which `v` lengthens the ring least, and by how much."""
    best, least, tried = ring.beside[PREVIOUS, len(ring.vertices)], 3 * GAP, 0
    for j in range(ring.start[v], ring.start[v + 1]):
        near = ring.nearest[j]
        if ring.beside[NEXT, near] == OFF_RING:
            continue
        for u in (near, ring.beside[PREVIOUS, near]):
            w = ring.beside[NEXT, u]
            rise = _distance(ring, v, u) + _distance(ring, v, w) - _distance(ring, u, w)
            rise += noise * abs(rise) * uniform(state.random)
            if rise < least:
                best, least = u, rise
        tried += 1
        if tried == PLACES:
            break
    state.counter[WORK] += 16 * tried
    return best, least
