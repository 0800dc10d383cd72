"""Pricing and listing small connected sets, each with at most one vertex of a color and with costs on its pairs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, inverse
from chromip.core.graph import Adjacency, adjacency_of
from chromip.problems.enumerating import Enumeration, Found, Rules, Search, keeps_together, record
from chromip.search.kernel import kernel


class SetRules(NamedTuple):
    """What a set may be, and what it costs.

    Attributes:
        color: numbered from 0.
        per_pair: what any two members cost; the `pairs` cost `pair_cost` on top of that.
        load: a column for each limit; the members' loads add up to at most its `room`.
        largest: a bound on the number of members.
    """

    edges: Array
    color: Array
    per_set: float
    per_pair: float
    pairs: Array
    pair_cost: Array
    load: Array
    room: Array
    largest: int


class _Renumbered(NamedTuple):
    """The same for a search. `promise` has for each color the most that a vertex near the root can gain."""

    adjacency: Adjacency
    color: Array
    pairs: Adjacency
    pair_cost: Array
    load: Array
    room: Array
    only_fills: Array
    price: Array
    worth: Array
    promise: Array


@kernel
def _promises(own: _Renumbered, root: int, reach: int, depth: Array, queue: Array) -> None:
    """`depth` is zero, and stays so."""
    adjacency, color, promise = own.adjacency, own.color, own.promise
    promise[:] = 0.0
    queue[0], depth[root], size, at = root, 1, 1, 0
    while at < size:
        v = queue[at]
        at += 1
        promise[color[v]] = max(promise[color[v]], own.worth[v])
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if u > root and not depth[u] and depth[v] < reach and color[u] != color[root]:
                depth[u], queue[size] = depth[v] + 1, u
                size += 1
    for v in queue[:size]:
        depth[v] = 0


@kernel
def _fits(own: _Renumbered, loads: Array, size: int, v: int) -> tuple[bool, bool]:
    """Add a vertex's load as that of the next level. Returns whether the set fits, and whether a larger one can."""
    fits, can_grow = True, True
    for limit in range(len(own.room)):
        loads[size + 1, limit] = loads[size, limit] + own.load[v, limit]
        if loads[size + 1, limit] > own.room[limit]:
            fits, can_grow = False, can_grow and not own.only_fills[limit]
    return fits, can_grow


@kernel
def _sets_from(
    own: _Renumbered, per_pair: float, base: float, rules: Rules, work: Array, levels: Array, loads: Array, root: int,
    below: float, kept: int, steps: int, found: Found,
) -> tuple[int, float]:  # fmt: skip
    """Visit each set once, by Wernicke's rule: extend only by frontier vertices after the last one taken."""
    adjacency, color, blocked, largest = own.adjacency, own.color, rules.blocked, len(loads) - 1
    frontier, listed, inside = work[0], work[1], work[2]
    has, members, cursor, reach = work[3], work[4], work[5], work[6]
    cost, paid, hope = levels[0], levels[1], levels[2]
    first, size, best_promise = found.written[0], 0, own.promise.max()
    frontier[0], cursor[0], reach[0], cost[0], paid[0], hope[0] = root, 0, 1, base, 0.0, own.promise.sum()
    while size or not cursor[0]:
        if cursor[size] == reach[size] or (steps < 0 and size):
            size -= 1
            v = members[size]
            inside[v] = has[color[v]] = 0
            for u in rules.apart.head[rules.apart.start[v] : rules.apart.start[v + 1]]:
                blocked[u] -= 1
            for u in frontier[reach[size] : reach[size + 1]]:
                listed[u] = 0
            continue
        v = frontier[cursor[size]]
        cursor[size] += 1
        if has[color[v]] or blocked[v]:
            continue
        fits, can_grow = _fits(own, loads, size, v)
        if not can_grow:
            continue
        steps -= 1
        members[size], inside[v], has[color[v]] = v, 1, 1
        size += 1
        cost[size], paid[size] = cost[size - 1] + per_pair * (size - 1), paid[size - 1] + own.price[v]
        hope[size], cursor[size], reach[size] = (
            hope[size - 1] - own.promise[color[v]],
            cursor[size - 1],
            reach[size - 1],
        )
        for u in rules.apart.head[rules.apart.start[v] : rules.apart.start[v + 1]]:
            blocked[u] += 1
        for j in range(own.pairs.start[v], own.pairs.start[v + 1]):
            cost[size] += own.pair_cost[own.pairs.edge[j]] * inside[own.pairs.head[j]]
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if u > root and not listed[u] and not has[color[u]]:
                frontier[reach[size]], listed[u] = u, 1
                reach[size] += 1
        reduced = cost[size] - paid[size]
        if fits and reduced < below and keeps_together(rules.together, members, size, inside):
            steps = steps if record(found, first, kept, members, size, cost[size]) else -1
            below = reduced if kept else below
        if size == largest or reduced - min(hope[size], best_promise * (largest - size)) >= below:
            cursor[size] = reach[size]
    return steps, below


def _most_saved(sets: SetRules) -> Array:
    """The most that a vertex can save on joining a set: its best pair with each color, and a pair with each member."""
    n, colors = len(sets.color), int(sets.color.max(initial=0)) + 1
    tails, heads = np.r_[sets.pairs, sets.pairs[:, ::-1]].T
    keys, which = np.unique(tails * colors + sets.color[heads], return_inverse=True)
    with_one = np.unique(tails * n + heads, return_inverse=True)[1]  # a pair may be listed several times
    best = np.zeros(len(keys))
    np.maximum.at(best, which, np.bincount(with_one, -np.tile(sets.pair_cost, 2))[with_one])
    return np.bincount(keys // colors, best, n) + max(-sets.per_pair, 0) * (sets.largest - 1)


def enumeration(sets: SetRules) -> Enumeration:
    n, most_saved, only_fills = len(sets.color), _most_saved(sets), sets.load.min(axis=0, initial=0) >= 0

    def prepare(order: Array, price: Array, rules: Rules) -> Search:
        place, promise = inverse(order), np.zeros(sets.color.max(initial=0) + 1)
        own = _Renumbered(
            adjacency_of(n, place[sets.edges]),
            sets.color[order],
            adjacency_of(n, place[sets.pairs]),
            sets.pair_cost.astype(np.float64),
            np.ascontiguousarray(sets.load[order], np.float64),
            sets.room.astype(np.float64),
            only_fills,
            price,
            price + most_saved[order],
            promise,
        )
        work, levels = np.zeros((9, n + 2), np.int64), np.zeros((3, sets.largest + 1))
        loads, rates = np.zeros((sets.largest + 1, len(sets.room))), (float(sets.per_pair), float(sets.per_set))

        def search(root: int, below: float, kept: int, steps: int, found: Found) -> tuple[int, float]:
            _promises(own, root, sets.largest, work[7], work[8])
            return _sets_from(own, *rates, rules, work, levels, loads, root, below, kept, steps, found)

        return search

    return Enumeration(sets.largest, prepare)
