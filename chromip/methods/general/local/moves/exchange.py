"""Exchange: an edge enters a spanning tree, and another on the cycle that it closes leaves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.subgraphs.spanning import spanning_forests
from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, adjacency_of
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on, objective_miss
from chromip.methods.general.local.moves.reswitch import Switches, reswitch, switches_of
from chromip.methods.general.local.moves.rooted import RootedForest, cycle_of, new_forest, rehang
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.options import culprit
from chromip.methods.general.local.state import BROKEN, TRAIL, State, begin, commit, miss, undo
from chromip.search.connectivity import find, spanning_forest
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel
from chromip.search.records import Record

FOCUS_TRIES = 8
NEAR, FAR_ONCE_IN = 32, 16  # steps up the tree; in a large one, a few long cycles would take most of the time


class Edges(Record):
    """The binaries of the edges, and the forest of those that are 1."""

    columns: Array
    edge_of_column: Array
    adjacency: Adjacency
    forest: RootedForest


class Exchange(Move):
    name = "exchange"
    switches: Switches | None = None

    def __init__(self, n: int, ends: Array, columns: Array, cost: Array) -> None:
        edge_of_column = np.full(len(cost), -1)
        edge_of_column[columns] = np.arange(len(columns))
        self.forest = new_forest(n, ends)
        self.edges = Edges(columns, edge_of_column, adjacency_of(n, ends), self.forest)
        self.n, self.reserved, self.cost = n, columns, cost[columns]

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        found = spanning_forests(setting.flat)
        for one in () if isinstance(found, Obstacle) else found:
            if setting.can_reserve(one.columns):
                structure = one.structures[0]
                ends = np.ascontiguousarray(structure.ends)
                move = cls(len(structure.nodes), ends, one.columns, setting.flat.objective.cost)
                move.keeps, move.switches = one.structures, switches_of(setting, move.n, one.columns)
                yield move

    def build(self, net: Network, state: State) -> None:
        """Kruskal's algorithm. The edges of low degrees come first among equally cheap ones, having few others."""
        ends, degree = self.forest.ends, np.diff(self.edges.adjacency.start)
        chosen = state.column[self.reserved] > 0.5
        order = np.lexsort((degree[ends].sum(axis=1), degree[ends].min(axis=1), self.cost, ~chosen))
        _join(net, state, self.edges, order, np.arange(self.n))
        self.follow(state.column)

    def can_follow(self, point: Array) -> bool:
        return bool(spanning_forest(self.n, self.forest.ends[point[self.reserved] > 0.5]).all())

    def follow(self, point: Array) -> None:
        self.forest.take(np.flatnonzero(point[self.reserved] > 0.5))

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        if self.switches:
            reswitch(net, state, self.switches, self.forest.ends, self.reserved, heat, 2 * work)
            self.follow(state.column)
        _walk(net, state, self.edges, heat, work)


@inner_kernel
def _breaks_more(net: Network, state: State, mark: int) -> bool:
    """Whether the open trial has taken some row further from its range."""
    for at in range(mark, state.counter[TRAIL]):
        f = state.trail[at] - len(state.column)
        if 0 < f < len(state.form) and miss(net.forms, f, state.form[f]) > miss(net.forms, f, state.former[at]):
            return True
    return False


@lean_kernel
def _join(net: Network, state: State, edges: Edges, order: Array, leader: Array) -> None:
    """Three passes: the edges that break no row and cost nothing, those that break none, and those still needed."""
    forest = edges.forest
    for strictness in range(2, -1, -1):
        for edge in order:
            a, b, j = find(leader, forest.ends[edge, 0]), find(leader, forest.ends[edge, 1]), edges.columns[edge]
            if a == b or net.columns.upper[j] == 0:
                continue
            mark, before = begin(state), objective_miss(net, state)
            switch(net, state, j, ON)
            too_dear = strictness == 2 and objective_miss(net, state) > before
            if too_dear or (strictness and _breaks_more(net, state, mark)):
                undo(state, mark)
            else:
                commit(net, state)
                leader[a] = b


@inner_kernel
def _focus(net: Network, state: State, edges: Edges) -> tuple[int, int]:
    """An edge to enter and one to leave, of which a broken row asks for one. The other is near it, or -1 for any."""
    unit, _ = culprit(net, state, int64(state.broken[below(state.random, state.counter[BROKEN])]))
    edge = edges.edge_of_column[net.units.column[net.units.start[unit]]] if unit >= 0 else -1
    if edge < 0 or state.column[edges.columns[edge]] < 0.5:
        return edge, -1
    start, v = edges.adjacency.start, edges.forest.ends[edge, below(state.random, 2)]
    for _ in range(FOCUS_TRIES):
        j = start[v] + below(state.random, start[v + 1] - start[v])
        if state.column[edges.columns[edges.adjacency.edge[j]]] < 0.5:
            return edges.adjacency.edge[j], edge
        v = edges.adjacency.head[j]
    return -1, -1


@lean_kernel
def _walk(net: Network, state: State, edges: Edges, heat: float, work: int) -> None:
    forest = edges.forest
    while len(forest.ends) and goes_on(net, state, work):
        entering, asked = below(state.random, len(forest.ends)), -1
        if state.counter[BROKEN] and below(state.random, 4):
            entering, asked = _focus(net, state, edges)
        if entering < 0 or state.column[edges.columns[entering]] > 0.5:
            continue
        goes_far = asked >= 0 or below(state.random, FAR_ONCE_IN) == 0
        left, right = cycle_of(state, forest, entering, len(forest.mark) if goes_far else NEAR)
        if left + right == 0 or net.columns.upper[edges.columns[entering]] == 0:
            continue
        at = below(state.random, left + right)
        if below(state.random, 2):  # next to the entering edge, where one degree stays as it is
            at = left if right and (not left or below(state.random, 2)) else 0
        for i in range(left + right if asked >= 0 else 0):
            if forest.above[forest.cycle[0, i] if i < left else forest.cycle[1, i - left]] == asked:
                at = i
        side, place = (0, at) if at < left else (1, at - left)
        leaving = edges.columns[forest.above[forest.cycle[side, place]]]
        if net.columns.lower[leaving] == 0:
            begin(state)
            change = switch(net, state, leaving, OFF) + switch(net, state, edges.columns[entering], ON)
            if decide(net, state, change, heat):
                rehang(forest, entering, side, place)
