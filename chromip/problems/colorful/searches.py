"""A merging local search for any size, and dynamic programming for small pieces."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, sparse
from chromip.core.decimals import in_units
from chromip.core.graph import Adjacency, Graph
from chromip.engine import Board
from chromip.problems.colorful.objectives import Objective, inner_edges, labels_of
from chromip.problems.colorful.partition import enumeration
from chromip.problems.enumerating import Found, Rules
from chromip.reductions.colorful import edge_weights
from chromip.search.hashing import empty_table, slot_of
from chromip.search.kernel import below, bit, kernel, lowest, random_state, uniform

SMALL, MOST_SETS, MOST_STATES = 64, 60_000, 120_000


@kernel
def _worth(
    adjacency: Adjacency, saving: Array, per_pair: float, base: float, label: Array, region: Array, size: Array
) -> float:
    """What the components that fill `region` save."""
    worth = 0.0
    for v in region:
        worth -= per_pair * (size[label[v]] - 1) / 2 + base / size[label[v]]
        for j in range(adjacency.start[v], adjacency.start[v + 1]):
            worth += (label[adjacency.head[j]] == label[v]) * saving[adjacency.edge[j]] / 2
    return worth


@kernel
def _regroup(
    adjacency: Adjacency, color: Array, saving: Array, per_pair: float, base: float, label: Array, size: Array,
    work: Array, gain: Array, steps: int, state: Array,
) -> None:  # fmt: skip
    """Dissolve a few neighboring components, grow them anew, and keep that unless it is worse.

    A component's label is one of its vertices.
    """
    start, head = adjacency.start, adjacency.head
    region, old, mark, has, frontier, listed, old_size = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    stamp = 0
    for step in range(1, steps + 1):
        count, v = 0, (step - 1) % len(label)
        for _ in range(2 + below(state, 5)):
            if mark[v] != step:
                at, region[count], mark[v] = count, v, step
                count += 1
                while at < count:
                    for u in head[start[region[at]] : start[region[at] + 1]]:
                        if label[u] == label[v] and mark[u] != step:
                            region[count], mark[u] = u, step
                            count += 1
                    at += 1
            v = region[below(state, count)]
            for _ in range(4):
                if mark[v] == step and start[v] < start[v + 1]:
                    v = head[start[v] + below(state, start[v + 1] - start[v])]
        before = _worth(adjacency, saving, per_pair, base, label, region[:count], size)
        for i in range(count):
            j = i + below(state, count - i)
            region[i], region[j] = region[j], region[i]
            old[i], old_size[i], label[region[i]] = label[region[i]], size[region[i]], -1
        for seed in region[:count]:
            if label[seed] >= 0:
                continue
            stamp += 1
            v, waiting, size[seed] = seed, 0, 0
            while v >= 0:
                label[v], has[color[v]] = seed, stamp
                size[seed] += 1
                for j in range(start[v], start[v + 1]):
                    if label[head[j]] < 0:
                        if listed[head[j]] != stamp:
                            listed[head[j]], gain[head[j]], frontier[waiting] = stamp, 0.0, head[j]
                            waiting += 1
                        gain[head[j]] += saving[adjacency.edge[j]] + 1e-9
                v, best = -1, 0.0
                for u in frontier[:waiting]:
                    appeal = gain[u] * (1 + uniform(state))
                    if has[color[u]] != stamp and appeal > best:
                        v, best = u, appeal
                v = v if below(state, 16) else -1
        if _worth(adjacency, saving, per_pair, base, label, region[:count], size) < before - 1e-9:
            for i in range(count):
                label[region[i]], size[region[i]] = old[i], old_size[i]


def regrouped(graph: Graph, kept: Array, objective: Objective, weight: str | None, steps: int, state: Array) -> Array:
    group = labels_of(graph, kept)
    label = np.unique(group, return_index=True)[1][group]
    saving = -objective.per_weight * in_units(edge_weights(graph, weight))[0].astype(np.float64)
    per_pair = objective.per_pair or -1e-3 * objective.per_component  # uneven sizes bring a merge closer
    work, size = np.zeros((7, max(graph.n, graph.color_count)), np.int64), np.bincount(label, minlength=graph.n)
    rates = float(per_pair), float(objective.per_component)
    _regroup(graph.adjacency, graph.vertex_color, saving, *rates, label, size, work, np.zeros(graph.n), steps, state)
    return inner_edges(graph, label)


def _merge(graph: Graph, board: Board, objective: Objective, weight: str | None, rounds: int, sweeps: int) -> None:
    kept, state = np.zeros(graph.m, np.bool_) if board.answer is None else board.answer, random_state(board.rng)
    steps = max(graph.n, min(sweeps * graph.n, 200_000 // min(graph.color_count, graph.n)))
    for _ in board.rounds(alone=rounds):
        board.offer(kept := regrouped(graph, kept, objective, weight, steps, state))


def merging(graph: Graph, board: Board, objective: Objective, weight: str | None = None) -> None:
    _merge(graph, board, objective, weight, rounds=1, sweeps=4 if graph.n <= SMALL else 60)


def long_merging(graph: Graph, board: Board, objective: Objective, weight: str | None = None) -> None:
    _merge(graph, board, objective, weight, rounds=10, sweeps=300)


@kernel
def _reduced_costs(found: Found, price: Array, masks: Array, reduced: Array, step: Array) -> float:
    """Prices that no set undercuts, by dual ascent. Returns their sum, a lower bound."""
    count, n = found.written[0], len(price)
    for v in range(n):
        price[v] = np.inf
    for s in range(count):
        for v in found.members[s, : found.size[s]]:
            masks[s] |= bit(v)
            price[v] = min(price[v], found.cost[s] / found.size[s])
    for sweep in range(4):
        for v in range(n):
            step[v] = np.inf
        for s in range(count):
            reduced[s] = found.cost[s]
            for v in found.members[s, : found.size[s]]:
                reduced[s] -= price[v]
            for v in found.members[s, : found.size[s]]:
                step[v] = min(step[v], reduced[s] / found.size[s])
        if sweep < 3:
            for v in range(n):
                price[v] += step[v]
    total = 0.0
    for v in range(n):
        total += price[v]
    return total


@kernel
def _cheapest_cover(
    masks: Array, reduced: Array, first: Array, room: float, table: Array, value: Array, links: Array
) -> int:
    """Cover the lowest uncovered vertex in every way that stays within `room`, merging equal covers.

    Returns the slot of the full cover, -1 if there is none, or -2 if the states are too many.
    """
    n = len(first) - 1
    following, previous, via, layer = links[0], links[1], links[2], links[3]
    empty, states = len(table), 0  # the empty cover has the slot past the table's end
    for v in range(n + 1):
        layer[v] = -1
    layer[0], following[empty], value[empty] = empty, -1, 0.0
    for v in range(n):
        slot = layer[v]
        while slot >= 0:
            covered = np.uint64(0) if slot == empty else table[slot]
            for s in range(first[v], first[v + 1]):
                total = value[slot] + reduced[s]
                if total > room:
                    break
                if covered & masks[s]:
                    continue
                union = covered | masks[s]
                target = slot_of(table, union)
                if not table[target]:
                    states += 1
                    if 2 * states > len(table):
                        return -2
                    gap = lowest(~union) if ~union else n
                    table[target], value[target], following[target], layer[gap] = union, np.inf, layer[gap], target
                if total < value[target]:
                    value[target], previous[target], via[target] = total, slot, s
            slot = following[slot]
    return layer[n]


def small_pieces(graph: Graph, board: Board, objective: Objective, weight: str | None = None) -> None:
    """List all sets and solve the partition exactly, so that a small piece needs no model."""
    if graph.n > SMALL or board.objective is None:
        return
    from scipy.sparse import csgraph

    start, head, _ = graph.adjacency
    order = csgraph.reverse_cuthill_mckee(sparse((np.ones(len(head)), head, start), shape=(graph.n,) * 2), True).astype(
        np.int64
    )
    sets = enumeration(graph, objective, weight)
    search, found = sets.prepare(order, np.zeros(graph.n), Rules.none(graph.n)), Found.empty(MOST_SETS, sets.width)
    first = [0]
    for root in range(graph.n):
        if search(root, np.inf, 0, MOST_SETS, found)[0] < 0:
            return
        first.append(int(found.written[0]))
    masks, reduced, (price, step) = np.zeros(first[-1], np.uint64), np.zeros(first[-1]), np.zeros((2, graph.n))
    weights, unit = in_units(edge_weights(graph, weight))
    floor = _reduced_costs(found, price, masks, reduced, step) - objective.per_weight * weights.sum()
    error = 2e-14 * (weights.sum() + graph.n**2)  # of rounding, in units
    exact = weights.dtype.kind == "i" and error < 0.25
    room = board.cost / unit - floor - (0.999 - 2 * error) * exact
    ranked = np.lexsort((reduced, np.repeat(np.arange(graph.n), np.diff(first))))
    for capacity in (2000, MOST_STATES):
        table = empty_table(capacity)
        value, links = np.empty(len(table) + 1), np.empty((4, len(table) + 1), np.int64)
        slot = _cheapest_cover(masks[ranked], reduced[ranked], np.array(first), room, table, value, links)
        if slot != -2:
            break
    else:
        return
    label = np.arange(graph.n)
    while 0 <= slot < len(table):
        chosen, slot = ranked[links[2, slot]], links[1, slot]
        members = order[found.members[chosen, : found.size[chosen]]]
        label[members] = members[0]
    board.offer(inner_edges(graph, label))
    board.prove(board.objective - (0 if exact or error * unit < 1e-9 * board.cost else 2 * error * unit))
