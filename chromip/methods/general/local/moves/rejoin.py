"""Rejoin: tear out part of a tree that joins required vertices or prizes, and connect what is left by shortest paths.

Where only vertices are chosen, it works on a spanning tree of theirs.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator

import numpy as np

from chromip.analysis.obstacle import held
from chromip.analysis.subgraphs.subgraphs import Subgraphs, subgraphs
from chromip.core.arrays import Array, mask
from chromip.core.graph import adjacency_of
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.methods.general.local.changes import NONE
from chromip.methods.general.local.following import switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on
from chromip.methods.general.local.moves.nets import Nets, court, keep_what_pays, prune, spanning_forest, tear
from chromip.methods.general.local.network import OBJECTIVE, ROW, Network
from chromip.methods.general.local.state import WORK, State, begin, commit, miss
from chromip.normal.rewrite import is_side_rule
from chromip.search.connectivity import find
from chromip.search.kernel import below, inner_kernel, inner_kernel_with_arrays, int64, kernel, uniform

NOISE = 0.3  # how much dearer a path may look than it is
MOST_TORN = 0.3  # of a tree's vertices
FEW_TERMINALS = 0.2  # of the vertices
MOST_COURTED = 30  # prizes that one move tries to take in
GIVING_UP = 4  # of so many moves on a tree that need not be there, one takes it away


class Rejoin(Move):
    name, share = "rejoin", 3

    def __init__(self, found: Subgraphs, cost: Array, terminals: Array) -> None:
        ends, n = np.ascontiguousarray(found.structure.ends), len(found.structure.nodes)
        toll = cost[found.vertices]
        length = np.maximum(cost[found.links], 0) if found.links.size else np.zeros((len(toll), len(ends)))
        typical = max(length.mean(), np.abs(toll).mean()) or 1.0
        length += 1e-3 * typical
        contested = np.full(n, typical)
        self.nets = Nets(
            adjacency_of(n, ends), ends, found.vertices, found.links, found.required, length, toll, contested, terminals
        )

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat = setting.flat
        for structure in flat.statement.structures:
            found = held(subgraphs(flat, structure, or_induced=True)) if isinstance(structure, Connected) else None
            if found is None or not len(structure.ends):
                continue
            is_induced = structure.links is None
            if is_induced and not (flat.objective.cost[found.vertices] > 0).any():  # no way is better than another
                continue
            if not setting.is_reserved[found.vertices if is_induced else found.links].any():
                yield cls(found, flat.objective.cost, _terminals(flat, found))

    def build(self, net: Network, state: State) -> None:
        _build(net, state, self.nets)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.nets, heat, work)


def _terminals(flat: Flat, found: Subgraphs) -> Array:
    """The vertices whose binaries some row wants to be 1, apart from the constraint's own rows; if they are few.

    A lone copy has none, since its side rules more often offer a choice among them.
    """
    rules = flat.statement.rules
    side_rules = [one.rows(flat.width) for name, one in flat.families.items() if is_side_rule(rules[name])]
    matrix = Rows.stack(side_rules, flat.width).at_most()[0]
    is_wanted = mask(flat.width, matrix.indices[matrix.data < 0])[found.vertices]
    return is_wanted & (is_wanted.mean(axis=1, keepdims=True) <= FEW_TERMINALS) & (len(is_wanted) > 1)


@inner_kernel
def _crowding(net: Network, state: State, j: int) -> float:
    """What one more user of this edge would add to the overload of capacities, in units of cost."""
    forms, added = net.forms, 0.0
    for at in range(net.columns.start[j], net.columns.start[j + 1]):
        f = int64(net.columns.form[at])
        if f != OBJECTIVE and forms.kind[f] == ROW and 0 < forms.most[f] < np.inf:
            others = state.form[f] - net.columns.factor[at] * state.column[j]
            added += forms.weight[f] * (miss(forms, f, others + net.columns.factor[at]) - miss(forms, f, others))
    return max(added, 0.0) / forms.scale[OBJECTIVE]


@inner_kernel_with_arrays
def _entry_price(net: Network, state: State, nets: Nets, copy: int, v: int) -> float:
    """What a copy pays to take in a vertex: its toll, and more if another copy has it."""
    j = nets.vertices[copy, v]
    unit, toll = net.columns.unit[j], max(nets.toll[copy, v], 0.0)
    if net.columns.upper[j] == 0:
        return np.inf
    if unit >= 0 and net.units.is_group[unit] and state.option[unit] != NONE and state.option[unit] != j:
        return toll + nets.contested[v]
    return toll


@inner_kernel_with_arrays
def _connect(net: Network, state: State, nets: Nets, copy: int, inside: Array, used: Array, source: int) -> None:
    """Grow the source's piece by a shortest path to the nearest other, until all are one (Takahashi and Matsuyama)."""
    (start, head, edge), n, has_edges = nets.adjacency, len(inside), nets.edges.shape[1] > 0
    leader, pieces, noise = np.arange(n), inside.sum(), NOISE * uniform(state.random) * below(state.random, 2)
    for e in range(len(used)):
        if used[e]:
            a, b = find(leader, nets.ends[e, 0]), find(leader, nets.ends[e, 1])
            used[e], leader[a], pieces = a != b, b, pieces - (a != b)
    distance, through, joined = np.full(n, np.inf), np.full(n, -1), np.zeros(n, np.bool_)
    heap = [(0.0, source)]
    distance[source] = 0.0
    while heap:
        far, v = heapq.heappop(heap)
        if far > distance[v]:
            continue
        if inside[v] and not joined[v]:
            pieces -= 1
            u = v
            while through[u] >= 0 and not joined[u]:
                used[through[u]], inside[u], joined[u], distance[u] = True, True, True, 0.0
                heapq.heappush(heap, (0.0, u))
                u = nets.ends[through[u], 0] + nets.ends[through[u], 1] - u
            joined[v], far = True, 0.0
            if pieces == 0:
                return
        state.counter[WORK] += 4 * (start[v + 1] - start[v])
        for j in range(start[v], start[v + 1]):
            u, e = head[j], edge[j]
            if joined[u] or (has_edges and net.columns.upper[nets.edges[copy, e]] == 0):
                continue
            if used[e]:  # the rest of a piece that was just reached comes first, and joins no further piece
                joined[u], distance[u] = True, 0.0
                heapq.heappush(heap, (-1.0, u))
                continue
            step = nets.length[copy, e] * (1 + noise * uniform(state.random))
            if len(nets.edges) > 1 and has_edges:
                step += _crowding(net, state, int64(nets.edges[copy, e]))
            step += 0.0 if inside[u] else _entry_price(net, state, nets, copy, u)
            if max(far, 0.0) + step < distance[u]:
                distance[u], through[u] = max(far, 0.0) + step, e
                heapq.heappush(heap, (distance[u], u))


@inner_kernel_with_arrays
def _apply(net: Network, state: State, nets: Nets, copy: int, inside: Array, used: Array) -> float:
    change = 0.0
    for v in range(len(inside)):
        if inside[v] != (state.column[nets.vertices[copy, v]] > 0.5):
            if inside[v] and _entry_price(net, state, nets, copy, v) > max(nets.toll[copy, v], 0.0):
                nets.contested[v] *= 1.05
            change += switch(net, state, nets.vertices[copy, v], inside[v])
    for e in range(nets.edges.shape[1]):
        if used[e] != (state.column[nets.edges[copy, e]] > 0.5):
            change += switch(net, state, nets.edges[copy, e], used[e])
    state.counter[WORK] += 2 * (len(inside) + len(used))
    return change


@kernel
def _build(net: Network, state: State, nets: Nets) -> None:
    for copy in range(len(nets.vertices)):
        inside, used = nets.required[copy].copy(), np.zeros(len(nets.ends), np.bool_)
        if inside.any():
            _connect(net, state, nets, copy, inside, used, inside.argmax())
            begin(state)
            _apply(net, state, nets, copy, inside, used)
            commit(net, state)
        if (nets.toll[copy] < 0).any():
            _span_all_prizes(net, state, nets, int64(copy))


@inner_kernel_with_arrays
def _span_all_prizes(net: Network, state: State, nets: Nets, copy: int) -> None:
    inside, used = nets.required[copy] | (nets.toll[copy] < 0), np.zeros(len(nets.ends), np.bool_)
    source = int64(nets.required[copy].argmax() if nets.required[copy].any() else nets.toll[copy].argmin())
    _connect(net, state, nets, copy, inside, used, source)
    keep_what_pays(nets, copy, inside, used, nets.required[copy].copy(), source)
    begin(state)
    decide(net, state, _apply(net, state, nets, copy, inside, used), 0.0)


@kernel
def _walk(net: Network, state: State, nets: Nets, heat: float, work: int) -> None:
    n = nets.vertices.shape[1]
    while goes_on(net, state, work):
        copy = below(state.random, len(nets.vertices))
        inside = state.column[nets.vertices[copy]] > 0.5
        used = state.column[nets.edges[copy]] > 0.5 if nets.edges.shape[1] else spanning_forest(state, nets, inside)
        weighs_prizes = (nets.toll[copy] < 0).any() and below(state.random, 4) > 0
        for e in range(len(used)):
            used[e] &= inside[nets.ends[e, 0]] and inside[nets.ends[e, 1]]
        wanted = nets.required[copy] | (inside & (nets.toll[copy] < 0))
        if not weighs_prizes and (not nets.required[copy].any() or below(state.random, 4) == 0):
            wanted |= inside  # a side rule may want the present leaves
        if nets.terminals[copy].any():
            wanted |= nets.terminals[copy]
            if not nets.required[copy].any() and inside.any() and below(state.random, GIVING_UP) == 0:
                begin(state)
                decide(net, state, _apply(net, state, nets, copy, inside & False, used & False), heat)
                continue
        inside |= wanted
        members, source = np.flatnonzero(inside), below(state.random, n)
        if len(members):
            center = members[below(state.random, len(members))]
            tear(state, nets, inside, used, center, int((1 + MOST_TORN * len(members)) ** uniform(state.random)))
            wanted[center] = nets.required[copy, center] or nets.terminals[copy, center]
            prune(nets, inside, used, wanted)
            if weighs_prizes:
                court(state, nets, copy, inside, center, int(MOST_COURTED ** uniform(state.random)))
            if below(state.random, 4):  # a vertex near the tear, which may become a junction
                source = center
                for _ in range(below(state.random, 6)):
                    around = nets.adjacency.start[source + 1] - nets.adjacency.start[source]
                    if around:
                        source = nets.adjacency.head[nets.adjacency.start[source] + below(state.random, around)]
        if net.columns.upper[nets.vertices[copy, source]] == 0:
            continue
        inside[source] = True
        wanted[source] |= nets.toll[copy, source] < 0 or below(state.random, 8) == 0
        _connect(net, state, nets, copy, inside, used, source)
        if weighs_prizes:
            keep_what_pays(nets, copy, inside, used, nets.required[copy] | nets.terminals[copy], source)
        else:
            prune(nets, inside, used, wanted)
        begin(state)
        decide(net, state, _apply(net, state, nets, copy, inside, used), heat)
