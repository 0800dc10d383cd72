"""Creep: cut a stretch out of a connected set of vertices, and let its tips grow as far as the rules allow.

It serves sets that gain from their vertices, and that rules hold back: induced paths and trees, or regions under a
budget. Pieces that have not grown together again are dropped, all but the largest.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.analysis.obstacle import held
from chromip.analysis.subgraphs.subgraphs import Subgraphs, subgraphs
from chromip.analysis.subgraphs.trees import same_graph
from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Structure
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on, objective_miss
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin, commit, undo
from chromip.search.connectivity import find
from chromip.search.kernel import below, inner_kernel, inner_kernel_with_arrays, int64, kernel, uniform
from chromip.search.records import Record

LONGEST_CUT = 12  # vertices
FAR_ENDS, RESTARTS = 3, 100  # one move in so many cuts at the far end, and one starts elsewhere
NO_VERTEX = -1
CROWDING = 1e-3  # what each neighbor may count against a vertex, beside another that gains as much
JOINING = 1e3  # what it counts for a vertex to join two pieces
SLIGHT = 1e-6


class Creeper(Record):
    """Attributes:
    is_acyclic: 1 if the set may have no cycle.
    links: the columns of the links, if they have any. They follow their ends.
    piece: for each member, a step toward the leader of its piece.
    members: room for them all. Each comes after a neighbor, unless it is the first of its piece.
    """

    adjacency: Adjacency
    columns: Array
    links: Array
    is_acyclic: int
    piece: Array
    members: Array


class Creep(Move):
    name = "creep"

    def __init__(self, found: Subgraphs, forests: list[Structure], start: int) -> None:
        columns, n = found.vertices[0], len(found.structure.nodes)
        adjacency = adjacency_of(n, found.structure.ends)
        self.creeper = Creeper(adjacency, columns, found.links[0], int(bool(forests)), *np.zeros((2, n), np.int64))
        self.keeps, self.reserved, self.start = [found.structure, *forests], np.r_[columns, found.links[0]], start

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat = setting.flat
        for structure in flat.statement.structures:
            if not isinstance(structure, Connected) or structure.each:
                continue
            found = held(subgraphs(flat, structure, or_induced=True))
            if found is None or not len(structure.ends) or found.required.sum() > 1:
                continue
            columns, links, cost = found.vertices[0], found.links[0], flat.objective.cost
            is_own = setting.can_reserve(np.r_[columns, links]) and (flat.lower[links] < flat.upper[links]).all()
            own_costs = cost[np.r_[columns, links]]
            gains = (own_costs <= 0).all() and (own_costs < 0).sum() > len(columns) / 2
            if gains and is_own and _is_induced(flat, found):
                start = np.lexsort((cost[columns], -flat.upper[columns], ~found.required[0]))[0]
                forests = [one for one in flat.statement.structures if type(one) is Forest]
                yield cls(found, [one for one in forests if same_graph(flat, structure, one)], int(start))

    def build(self, net: Network, state: State) -> None:
        _build(net, state, self.creeper, self.start)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.creeper, heat, work)


def _is_induced(flat: Flat, found: Subgraphs) -> bool:
    """A guess: whether the rows ask for each link between two members."""
    if found.structure.links is None:
        return True
    nothing = np.clip(0, flat.lower, flat.upper)
    without_links = nothing.copy()
    without_links[found.vertices] = 1
    before, after = ((flat.rows.violation(flat.completed(one)) > 0).sum() for one in (nothing, without_links))
    return bool(after - before >= found.links.size > found.vertices.size)


@inner_kernel
def _is_member(state: State, own: Creeper, v: int) -> bool:
    return state.column[own.columns[v]] > 0.5


@inner_kernel
def _set(net: Network, state: State, own: Creeper, v: int, on: Any) -> float:
    (first, head, edge), change = own.adjacency, switch(net, state, own.columns[v], on)
    for at in range(first[v], first[v + 1] if len(own.links) else 0):
        if _is_member(state, own, head[at]):
            change += switch(net, state, own.links[edge[at]], _is_member(state, own, v))
    return change


@inner_kernel
def _survey(state: State, own: Creeper) -> tuple[int, int, int]:
    """Fill `members` and `piece`. Returns how many members there are, and where the largest piece starts and stops."""
    (first, head, _), count, largest_start, largest_stop = own.adjacency, 0, 0, 0
    own.piece[:] = NO_VERTEX
    for leader in range(len(own.columns)):
        if own.piece[leader] != NO_VERTEX or not _is_member(state, own, leader):
            continue
        start = at = count
        own.members[count], own.piece[leader], count = leader, leader, count + 1
        while at < count:
            v = own.members[at]
            for u in head[first[v] : first[v + 1]]:
                if own.piece[u] == NO_VERTEX and _is_member(state, own, u):
                    own.members[count], own.piece[u], count = u, leader, count + 1
            at += 1
        if count - start > largest_stop - largest_start:
            largest_start, largest_stop = start, count
    state.counter[WORK] += len(own.columns) // 8 + 2 * count
    return count, largest_start, largest_stop


@inner_kernel
def _cut(net: Network, state: State, own: Creeper, v: int, count: int) -> float:
    """Drop the vertices of a random walk from `v` within the set."""
    (first, head, _), change = own.adjacency, 0.0
    for _ in range(count):
        change += _set(net, state, own, v, OFF)
        onward, seen = v, 0
        for u in head[first[v] : first[v + 1]]:
            if _is_member(state, own, u):
                seen += 1
                onward = u if below(state.random, seen) == 0 else onward
        v = onward
    return change


@inner_kernel
def _pieces_at(state: State, own: Creeper, v: int) -> int:
    """How many pieces a vertex would join; 0 if it would close a cycle that is forbidden."""
    first, head, _ = own.adjacency
    around, pieces = head[first[v] : first[v + 1]], 0
    for at in range(len(around)):
        if _is_member(state, own, around[at]):
            is_new = True
            for earlier in around[:at]:
                is_new &= not _is_member(state, own, earlier) or find(own.piece, earlier) != find(own.piece, around[at])
            if own.is_acyclic and not is_new:
                return 0
            pieces += is_new
    state.counter[WORK] += len(around) // 2
    return pieces


@inner_kernel
def _best_neighbor(net: Network, state: State, own: Creeper, tip: int, barred: int) -> int:
    """Of those that break no more rows. A vertex with few neighbors leaves more room for the later ones."""
    (first, head, _), best, least = own.adjacency, NO_VERTEX, np.inf
    for v in head[first[tip] : first[tip + 1]]:
        pieces = 0 if _is_member(state, own, v) or v == barred else _pieces_at(state, own, v)
        if not pieces:
            continue
        mark, before = begin(state), objective_miss(net, state)
        change = _set(net, state, own, v, ON)
        is_allowed = _is_member(state, own, v) and change - (objective_miss(net, state) - before) < SLIGHT
        undo(state, mark)
        change += CROWDING * (first[v + 1] - first[v]) * uniform(state.random) - JOINING * pieces
        if is_allowed and change < least:
            best, least = v, change
    return best


@inner_kernel_with_arrays
def _grow(net: Network, state: State, own: Creeper, tips: list[int], barred: int) -> float:
    """Depth first, from the last of the tips."""
    (first, head, _), change = own.adjacency, 0.0
    while tips:
        v = _best_neighbor(net, state, own, tips[-1], barred)
        if v == NO_VERTEX:
            tips.pop()
            continue
        own.piece[v] = find(own.piece, tips[-1])
        for u in head[first[v] : first[v + 1]]:
            if _is_member(state, own, u):
                own.piece[find(own.piece, u)] = own.piece[v]
        change += _set(net, state, own, v, ON)
        tips.append(int64(v))
    return change


@inner_kernel_with_arrays
def _tips(state: State, own: Creeper, members: Array) -> list[int]:
    """In random order: the members that have lost a neighbor, a few that have only one, and one more."""
    first, head, _ = own.adjacency
    tips = [members[below(state.random, len(members))]]
    for v in members:
        degree, has_lost = 0, False
        for u in head[first[v] : first[v + 1]]:
            degree += _is_member(state, own, u)
            has_lost |= state.level[own.columns[u]] > 0 and not _is_member(state, own, u)
        if has_lost or (degree <= 1 and below(state.random, len(tips)) < LONGEST_CUT):
            tips.insert(int64(below(state.random, len(tips) + 1)), v)
    state.counter[WORK] += 2 * len(members)
    return tips


@inner_kernel_with_arrays
def _regrow(net: Network, state: State, own: Creeper, barred: int) -> float:
    """Infinite if a vertex that must stay is left in a smaller piece."""
    count, _, _ = _survey(state, own)
    change = _grow(net, state, own, _tips(state, own, own.members[:count]), barred)
    count, start, stop = _survey(state, own)
    if stop - start == count:
        return change
    for at in range(count):
        if not start <= at < stop:
            change += _set(net, state, own, own.members[at], OFF)
            change += np.inf if _is_member(state, own, own.members[at]) else 0.0
    return change + _grow(net, state, own, _tips(state, own, own.members[start:stop]), int64(NO_VERTEX))


@kernel
def _build(net: Network, state: State, own: Creeper, start: int) -> None:
    begin(state)
    _set(net, state, own, start, ON)
    if _is_member(state, own, start):
        _regrow(net, state, own, int64(NO_VERTEX))
    commit(net, state)


@kernel
def _walk(net: Network, state: State, own: Creeper, heat: float, work: int) -> None:
    while goes_on(net, state, work):
        count, _, _ = _survey(state, own)
        is_at_a_far_end = below(state.random, FAR_ENDS) == 0
        v = own.members[count - 1 if is_at_a_far_end else below(state.random, count)] if count else 0
        begin(state)
        if count > 1 and below(state.random, RESTARTS):
            change = _cut(net, state, own, v, min(int(LONGEST_CUT ** (uniform(state.random) ** 2)), count - 1))
        else:
            change = _start_elsewhere(net, state, own, count)
        decide(net, state, change + _regrow(net, state, own, v) if change < np.inf else change, heat)


@inner_kernel
def _start_elsewhere(net: Network, state: State, own: Creeper, count: int) -> float:
    change, start = 0.0, below(state.random, len(own.columns))
    for v in own.members[:count]:
        change += _set(net, state, own, v, OFF)
    change += _set(net, state, own, start, ON)
    return change if _is_member(state, own, start) else np.inf
