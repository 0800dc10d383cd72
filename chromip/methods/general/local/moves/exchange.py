"""Exchange: an edge enters a spanning tree, and another on the cycle that it closes leaves."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.subgraphs.spanning import spanning_forests
from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, adjacency_of
from chromip.methods.general.local.changes import switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on, objective_miss
from chromip.methods.general.local.moves.reswitch import Switches, reswitch, switches_of
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.options import culprit
from chromip.methods.general.local.state import BROKEN, TRAIL, WORK, State, begin, commit, miss, undo
from chromip.search.connectivity import depth_first, find, spanning_forest
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel
from chromip.search.records import Record

ON, OFF = np.True_, np.False_
FOCUS_TRIES = 8


class RootedForest(Record):
    """A rooted forest on the edges whose `columns` are 1, and room for one cycle.

    Attributes:
        above: each vertex's edge to its parent, or -1 at a root.
        cycle: the vertices whose edges above lie on the cycle, from each end of the entering edge upward.
    """

    ends: Array
    columns: Array
    edge_of_column: Array
    adjacency: Adjacency
    parent: Array
    above: Array
    mark: Array
    cycle: Array


class Exchange(Move):
    name = "exchange"
    switches: Switches | None = None

    def __init__(self, n: int, ends: Array, columns: Array, cost: Array) -> None:
        edge_of_column = np.full(len(cost), -1)
        edge_of_column[columns] = np.arange(len(columns))
        parent, above, mark = np.full((3, n + 1), -1)
        room = np.zeros((2, n + 1), np.int64)
        self.forest = RootedForest(ends, columns, edge_of_column, adjacency_of(n, ends), parent, above, mark, room)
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
        ends, degree = self.forest.ends, np.diff(self.forest.adjacency.start)
        chosen = state.column[self.reserved] > 0.5
        order = np.lexsort((degree[ends].sum(axis=1), degree[ends].min(axis=1), self.cost, ~chosen))
        _join(net, state, self.forest, order, np.arange(self.n))
        self.follow(state.column)

    def can_follow(self, point: Array) -> bool:
        return bool(spanning_forest(self.n, self.forest.ends[point[self.reserved] > 0.5]).all())

    def follow(self, point: Array) -> None:
        chosen = np.flatnonzero(point[self.reserved] > 0.5)
        _, parent, above = depth_first(adjacency_of(self.n, self.forest.ends[chosen]))
        self.forest.parent[: self.n], self.forest.above[: self.n] = parent, np.append(chosen, -1)[above]

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        if self.switches:
            reswitch(net, state, self.switches, self.forest.ends, self.reserved, heat, 2 * work)
            self.follow(state.column)
        _walk(net, state, self.forest, heat, work)


@inner_kernel
def _breaks_more(net: Network, state: State, mark: int) -> bool:
    """Whether the open trial has taken some row further from its range."""
    for at in range(mark, state.counter[TRAIL]):
        f = state.trail[at] - len(state.column)
        if 0 < f < len(state.form) and miss(net.forms, f, state.form[f]) > miss(net.forms, f, state.former[at]):
            return True
    return False


@lean_kernel
def _join(net: Network, state: State, forest: RootedForest, order: Array, leader: Array) -> None:
    """Three passes: the edges that break no row and cost nothing, those that break none, and those still needed."""
    for strictness in range(2, -1, -1):
        for edge in order:
            a, b, j = find(leader, forest.ends[edge, 0]), find(leader, forest.ends[edge, 1]), forest.columns[edge]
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
def _cycle(state: State, forest: RootedForest, edge: int) -> tuple[int, int]:
    """Climb from both ends in turn until they meet. Returns how many edges the cycle has on each side."""
    mark, cycle, n = forest.mark, forest.cycle, len(forest.mark) - 1
    mark[n] += 2 * n + 2  # a vertex's mark is this base, plus twice its place on the way up, plus the side
    base, u, v, place = mark[n] + 2, forest.ends[edge, 0], forest.ends[edge, 1], 0
    while u >= 0 or v >= 0:
        if u >= 0:
            if mark[u] >= base:
                state.counter[WORK] += place
                return place, (mark[u] - base) // 2
            cycle[0, place], mark[u], u = u, base + 2 * place, forest.parent[u]
        if v >= 0:
            if mark[v] >= base:
                state.counter[WORK] += place
                return (mark[v] - base) // 2, place
            cycle[1, place], mark[v], v = v, base + 2 * place + 1, forest.parent[v]
        place += 1
    return 0, 0


@inner_kernel
def _focus(net: Network, state: State, forest: RootedForest) -> tuple[int, int]:
    """An edge to enter and one to leave, of which a broken row asks for one. The other is near it, or -1 for any."""
    unit, _ = culprit(net, state, int64(state.broken[below(state.random, state.counter[BROKEN])]))
    edge = forest.edge_of_column[net.units.column[net.units.start[unit]]] if unit >= 0 else -1
    if edge < 0 or state.column[forest.columns[edge]] < 0.5:
        return edge, -1
    start, v = forest.adjacency.start, forest.ends[edge, below(state.random, 2)]
    for _ in range(FOCUS_TRIES):
        j = start[v] + below(state.random, start[v + 1] - start[v])
        if state.column[forest.columns[forest.adjacency.edge[j]]] < 0.5:
            return forest.adjacency.edge[j], edge
        v = forest.adjacency.head[j]
    return -1, -1


@inner_kernel
def _rehang(forest: RootedForest, edge: int, side: int, place: int) -> None:
    """The path from the entering edge up to the leaving one turns round."""
    parent, above = forest.ends[edge, 1 - side], edge
    for v in forest.cycle[side, : place + 1]:
        forest.parent[v], parent = parent, v
        forest.above[v], above = above, forest.above[v]


@lean_kernel
def _walk(net: Network, state: State, forest: RootedForest, heat: float, work: int) -> None:
    while len(forest.ends) and goes_on(net, state, work):
        entering, asked = below(state.random, len(forest.ends)), -1
        if state.counter[BROKEN] and below(state.random, 4):
            entering, asked = _focus(net, state, forest)
        if entering < 0 or state.column[forest.columns[entering]] > 0.5:
            continue
        left, right = _cycle(state, forest, entering)
        if left + right == 0 or net.columns.upper[forest.columns[entering]] == 0:
            continue
        at = below(state.random, left + right)
        if below(state.random, 2):  # next to the entering edge, where one degree stays as it is
            at = left if right and (not left or below(state.random, 2)) else 0
        for i in range(left + right if asked >= 0 else 0):
            if forest.above[forest.cycle[0, i] if i < left else forest.cycle[1, i - left]] == asked:
                at = i
        side, place = (0, at) if at < left else (1, at - left)
        leaving = forest.columns[forest.above[forest.cycle[side, place]]]
        if net.columns.lower[leaving] == 0:
            begin(state)
            change = switch(net, state, leaving, OFF) + switch(net, state, forest.columns[entering], ON)
            if decide(net, state, change, heat):
                _rehang(forest, entering, side, place)
