"""Separate: some vertices have no class, and each piece that the others form is one. Take one out, or put one back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.obstacle import known
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array
from chromip.core.graph import Adjacency
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import Connected, Structure
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import NO_CLASS, Move, Setting, class_of, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import BROKEN, WORK, State, begin, commit
from chromip.search.kernel import allowance, below, inner_kernel, int64, lean_kernel
from chromip.search.records import Record

RIVALS = 3  # of which the one in the largest piece is taken out
LONGEST_WALK = 1000
HEAT = 2  # of a walk, in sizes of a typical vertex's piece


class Pieces(Record):
    """Each vertex's piece and each piece's size, which a walk changes before the network hears of it.

    Attributes:
        label: a piece's number, or `NO_CLASS` for a vertex that is out.
        unused: a stack of the numbers that no piece has; its last entry is its height.
    """

    label: Array
    size: Array
    unused: Array
    queue: Array
    seen: Array
    best: Array
    class_of_piece: Array
    is_claimed: Array


class Separate(Move):
    """Its walks prefer small pieces, which is what such models want. The network judges where each walk ends."""

    name, share = "separate", 30

    def __init__(self, choices: Array, adjacency: Adjacency) -> None:
        n = len(choices)
        self.choices, self.adjacency = choices, adjacency
        label, size, unused, queue, seen, best, class_of_piece = np.zeros((7, n + 3), np.int64)
        self.pieces = Pieces(label, size, unused, queue, seen, best, class_of_piece, np.zeros(choices.shape[1], bool))

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        choices, graph = setting.vertex_choices, setting.facts.model.graph
        if choices is None or not graph.m or choices.shape[1] < 2 or graph.directed:
            return
        if not known(setting.facts.classes).placement.placed.any() and _neighbors_must_share(setting, choices):
            move = cls(choices, graph.adjacency)
            move.keeps = [one for one in setting.flat.statement.structures if _connects(setting.flat, one, choices)]
            move.reserved = choices.ravel() if move.keeps else move.reserved
            yield move

    def build(self, net: Network, state: State) -> None:
        _build(net, state, self.choices, self.adjacency, self.pieces)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.choices, self.adjacency, self.pieces, heat, work)


def _connects(flat: Flat, structure: Structure, choices: Array) -> bool:
    """Whether it asks for what the pieces are anyway, as long as there are classes enough."""
    is_induced = isinstance(structure, Connected) and structure.links is None
    vertices = plain_columns(flat, structure, structure.vertices) if is_induced else None
    return vertices is not None and np.array_equal(vertices, choices.T) and flat.layout.palette is not None


def _neighbors_must_share(setting: Setting, choices: Array) -> bool:
    """A guess from one edge: its ends break more rows in two classes than in one."""
    flat, (u, v) = setting.flat, setting.facts.model.graph.edges[0]

    def broken_with(other_class: int) -> int:
        vector = np.clip(0, flat.lower, flat.upper)
        vector[[choices[u, 0], choices[v, other_class]]] = 1
        return len(flat.judge.broken(flat.completed(vector)))

    return broken_with(1) > broken_with(0)


@inner_kernel
def _flood(state: State, adjacency: Adjacency, pieces: Pieces, root: int) -> int:
    """Give what the root reaches a new number. Returns the change in the sum of the squared sizes."""
    label, size, unused, queue = pieces.label, pieces.size, pieces.unused, pieces.queue
    unused[len(unused) - 1] -= 1
    new, count, at, change = unused[unused[len(unused) - 1]], 1, 0, 0
    queue[0], old, label[root] = root, label[root], new
    while at < count:
        v = queue[at]
        change += _shrink(pieces, old if at == 0 else pieces.seen[v]) + 2 * at + 1
        at += 1
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if label[u] != NO_CLASS and label[u] != new:
                queue[count], pieces.seen[u], label[u] = u, label[u], new
                count += 1
    size[new] = count
    state.counter[WORK] += 2 * count
    return change


@inner_kernel
def _shrink(pieces: Pieces, piece: int) -> int:
    """A vertex leaves this piece, if it had one."""
    if piece == NO_CLASS:
        return 0
    pieces.size[piece] -= 1
    if not pieces.size[piece]:
        top = len(pieces.unused) - 1
        pieces.unused[pieces.unused[top]] = piece
        pieces.unused[top] += 1
    return -2 * pieces.size[piece] - 1


@inner_kernel
def _take_out(state: State, adjacency: Adjacency, pieces: Pieces, v: int) -> int:
    old, pieces.label[v] = pieces.label[v], NO_CLASS
    change = _shrink(pieces, old)
    for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
        if pieces.label[u] == old and pieces.size[old] > 1:
            change += _flood(state, adjacency, pieces, u)
    return change


@inner_kernel
def _cheapest_return(state: State, adjacency: Adjacency, pieces: Pieces, but: int) -> int:
    """The vertex that is out and would add the fewest connected pairs, or -1."""
    n, best, least = len(adjacency.start) - 1, -1, np.inf
    first, marks = below(state.random, n), pieces.class_of_piece
    marks[:] = -1
    for i in range(n):
        v = first + i if first + i < n else first + i - n
        if pieces.label[v] == NO_CLASS and v != but:
            total, squares = 1, 0
            for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
                piece = pieces.label[u]
                if piece != NO_CLASS and marks[piece] != v:
                    marks[piece], total, squares = v, total + pieces.size[piece], squares + pieces.size[piece] ** 2
            if total * total - squares < least:
                best, least = v, total * total - squares
    state.counter[WORK] += n // 2
    return best


@inner_kernel
def _crowded_vertex(state: State, adjacency: Adjacency, pieces: Pieces) -> int:
    """A vertex that is in, likelier with a high degree and in a large piece; or -1."""
    best, largest = -1, 0
    for _ in range(1 + below(state.random, 2 * RIVALS)):
        v = adjacency.head[below(state.random, len(adjacency.head))]
        if pieces.label[v] != NO_CLASS and pieces.size[pieces.label[v]] > largest:
            best, largest = v, pieces.size[pieces.label[v]]
    return best


@inner_kernel
def _load(state: State, adjacency: Adjacency, pieces: Pieces) -> None:
    """The pieces of the vertices that `best` marks as in."""
    n = len(adjacency.start) - 1
    for v in range(n):
        pieces.label[v], pieces.unused[v], pieces.size[v] = NO_CLASS, v, 0
    pieces.unused[n], pieces.size[n], pieces.unused[len(pieces.unused) - 1] = n, 0, n + 1
    whole = n + 1  # all are in this piece at first, from which the true ones are flooded
    for v in range(n):
        if pieces.best[v]:
            pieces.label[v] = whole
    pieces.size[whole] = n + 1
    for v in range(n):
        if pieces.label[v] == whole:
            _flood(state, adjacency, pieces, v)


@inner_kernel
def _wander(state: State, adjacency: Adjacency, pieces: Pieces, steps: int, heat: float) -> None:
    """Anneal by exchanges, and mark the best set of vertices that came by in `best`."""
    n, total, least = len(adjacency.start) - 1, 0, 0
    for _ in range(steps):
        v = _crowded_vertex(state, adjacency, pieces)
        if v < 0:
            continue
        change = _take_out(state, adjacency, pieces, int64(v))
        back = _cheapest_return(state, adjacency, pieces, int64(v))
        change += _flood(state, adjacency, pieces, int64(back if back >= 0 else v))
        if back >= 0 and change > allowance(state.random, heat):
            _take_out(state, adjacency, pieces, int64(back))
            _flood(state, adjacency, pieces, int64(v))
            continue
        total += change
        if total <= least or least == 0:
            least = min(least, total)
            for u in range(n):
                pieces.best[u] = pieces.label[u] != NO_CLASS


@inner_kernel
def _tell(net: Network, state: State, choices: Array, pieces: Pieces) -> float:
    """Give each piece a class: one that a vertex of it has, or else a free one; if there is none, any."""
    n, change, free = len(choices), 0.0, 0
    pieces.class_of_piece[:] = NO_CLASS
    pieces.is_claimed[:] = False
    for v in range(n):
        piece, k = pieces.label[v], class_of(net, state, choices, v)
        is_open = piece != NO_CLASS and pieces.class_of_piece[piece] == NO_CLASS
        if is_open and k != NO_CLASS and not pieces.is_claimed[k]:
            pieces.class_of_piece[piece], pieces.is_claimed[k] = k, True
    for v in range(n):
        piece, k = pieces.label[v], class_of(net, state, choices, v)
        if piece == NO_CLASS:
            change += 0.0 if k == NO_CLASS else switch(net, state, choices[v, k], OFF)
            continue
        if pieces.class_of_piece[piece] == NO_CLASS:
            while free < choices.shape[1] and (pieces.is_claimed[free] or net.columns.upper[choices[v, free]] == 0):
                free += 1
            pieces.class_of_piece[piece] = free % choices.shape[1]
            free += 1
        change += switch(net, state, choices[v, pieces.class_of_piece[piece]], ON)
    state.counter[WORK] += 2 * n
    return change


@lean_kernel
def _build(net: Network, state: State, choices: Array, adjacency: Adjacency, pieces: Pieces) -> None:
    """All are out at first. The cheapest come back, until no row is broken."""
    pieces.best[:] = 0
    _load(state, adjacency, pieces)
    while state.counter[BROKEN]:
        v = _cheapest_return(state, adjacency, pieces, int64(-1))
        if v < 0:
            return
        _flood(state, adjacency, pieces, int64(v))
        begin(state)
        _tell(net, state, choices, pieces)
        commit(net, state)


@lean_kernel
def _walk(
    net: Network, state: State, choices: Array, adjacency: Adjacency, pieces: Pieces, heat: float, work: int
) -> None:
    n = len(choices)
    while goes_on(net, state, work):
        for v in range(n):
            pieces.best[v] = class_of(net, state, choices, v) != NO_CLASS
        _load(state, adjacency, pieces)
        kind = below(state.random, 8)
        if kind == 0:
            crowded = _crowded_vertex(state, adjacency, pieces)
            if crowded >= 0:
                _take_out(state, adjacency, pieces, int64(crowded))
        elif kind == 1:
            cheapest = _cheapest_return(state, adjacency, pieces, int64(-1))
            if cheapest >= 0:
                _flood(state, adjacency, pieces, int64(cheapest))
        else:
            squares = 0
            for size in pieces.size[: n + 1]:
                squares += size * size
            _wander(state, adjacency, pieces, 1 + below(state.random, LONGEST_WALK), HEAT * heat * squares / n)
            _load(state, adjacency, pieces)
        begin(state)
        decide(net, state, _tell(net, state, choices, pieces), heat)
