"""A search for cheaper classes: place a waiting item, and evict what is in its way or over the budget."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency
from chromip.search.kernel import below, lean_kernel

TOP, SECOND, TOP_PENALTY, FILL, PENALTY = range(5)


class Packed(NamedTuple):
    """A partial answer. An item's penalty grows each time it is evicted, so the hard ones come to be left alone.

    Attributes:
        load: for each item and class, the penalties of its neighbors there.
        summary: for each class its two highest weights, the penalty of its heaviest, its fill and its whole penalty.
        counts: how many items wait, and how many steps were made.
    """

    weight: Array
    size: Array
    color: Array
    penalty: Array
    load: Array
    banned: Array
    members: Array
    length: Array
    summary: Array
    waiting: Array
    counts: Array


@lean_kernel
def _summarize(state: Packed, k: int) -> None:
    top, second, top_penalty, fill, penalty = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(state.length[k]):
        v = state.members[k, i]
        if state.weight[v] > top:
            top, second, top_penalty = state.weight[v], top, 0.0
        elif state.weight[v] < top:
            second = max(second, state.weight[v])
        top_penalty += state.penalty[v] * (state.weight[v] == top)
        fill, penalty = fill + state.size[v], penalty + state.penalty[v]
    own = state.summary[k]
    own[TOP], own[SECOND], own[TOP_PENALTY], own[FILL], own[PENALTY] = top, second, top_penalty, fill, penalty


@lean_kernel
def place(adjacency: Adjacency, state: Packed, v: int, k: int) -> None:
    state.color[v], state.members[k, state.length[k]] = k, v
    state.length[k] += 1
    for j in range(adjacency.start[v], adjacency.start[v + 1]):
        state.load[adjacency.head[j], k] += state.penalty[v]
    _summarize(state, k)


@lean_kernel
def _evict(adjacency: Adjacency, state: Packed, k: int, i: int, random: Array) -> None:
    v = state.members[k, i]
    state.length[k] -= 1
    state.members[k, i], state.color[v], state.waiting[state.counts[0]] = state.members[k, state.length[k]], -1, v
    state.counts[0] += 1
    for j in range(adjacency.start[v], adjacency.start[v + 1]):
        state.load[adjacency.head[j], k] -= state.penalty[v]
    state.penalty[v] += 1
    state.banned[v, k] = state.counts[1] + 1 + below(random, 10)


@lean_kernel
def _cheapest_saving(state: Packed, excess: float, spared: int) -> tuple[int, float]:
    """The class whose heaviest items are best evicted to save this much, and about what penalty all of it takes."""
    best, least = -1, np.inf
    for k in range(len(state.length)):
        gain = state.summary[k, TOP] - state.summary[k, SECOND]
        if gain > 0 and k != spared and state.summary[k, TOP_PENALTY] * max(1.0, excess / gain) < least:
            best, least = k, state.summary[k, TOP_PENALTY] * max(1.0, excess / gain)
    return best, least


@lean_kernel
def _best_class(state: Packed, v: int, room: float, slack: float, random: Array) -> int:
    best, least, ties, tried_empty = -1, np.inf, 0, False
    for k in range(len(state.length)):
        rise, harm = max(0.0, state.weight[v] - state.summary[k, TOP]), 1.0 * state.load[v, k]
        if (
            harm > least
            or (state.banned[v, k] > state.counts[1] and (harm or rise))
            or (tried_empty and not state.length[k])
        ):
            continue
        if not state.length[k]:
            tried_empty = True
        over = state.summary[k, FILL] + state.size[v] - room
        if over > 0:
            if state.banned[v, k] > state.counts[1]:
                continue
            pushed = state.summary[k, PENALTY]
            for i in range(state.length[k]):
                u = state.members[k, i]
                pushed = min(pushed, state.penalty[u] * max(1.0, over / (state.size[u] + 1e-300)))
            harm += pushed
        if rise > slack:
            harm += _cheapest_saving(state, rise - slack, k)[1]
        elif rise:
            harm += 0.5 * rise / slack
        if harm <= least:
            ties = ties + 1 if harm == least else 1
            if below(random, ties) == 0:
                best, least = k, harm
    return best


@lean_kernel
def _make_room(adjacency: Adjacency, state: Packed, v: int, k: int, room: float, random: Array) -> None:
    for j in range(adjacency.start[v], adjacency.start[v + 1] if state.load[v, k] else 0):
        if state.color[adjacency.head[j]] == k:
            i = 0
            while state.members[k, i] != adjacency.head[j]:
                i += 1
            _evict(adjacency, state, k, i, random)
    _summarize(state, k)
    while state.summary[k, FILL] + state.size[v] > room:
        best, least, over = 0, np.inf, state.summary[k, FILL] + state.size[v] - room
        for i in range(state.length[k]):
            u = state.members[k, i]
            harm = state.penalty[u] * max(1.0, over / (state.size[u] + 1e-300))
            if harm < least:
                best, least = i, harm
        _evict(adjacency, state, k, best, random)
        _summarize(state, k)


@lean_kernel
def settle(adjacency: Adjacency, state: Packed, room: float, budget: float, steps: int, random: Array) -> bool:
    """Go on until no item waits and the classes cost at most `budget`, or for some steps."""
    last = -1
    for _ in range(steps):
        state.counts[1] += 1
        cost = 0.0
        for k in range(len(state.length)):
            cost += state.summary[k, TOP]
        if cost > budget:
            k = _cheapest_saving(state, cost - budget, last)[0]
            k = max(last, 0) if k < 0 else k
            for i in range(state.length[k] - 1, -1, -1):
                if state.weight[state.members[k, i]] == state.summary[k, TOP]:
                    _evict(adjacency, state, k, i, random)
            _summarize(state, k)
            continue
        if not state.counts[0]:
            return True
        at = below(random, state.counts[0])
        v = state.waiting[at]
        last = _best_class(state, v, room, budget - cost, random)
        if last >= 0:
            state.counts[0] -= 1
            state.waiting[at] = state.waiting[state.counts[0]]
            _make_room(adjacency, state, v, last, room, random)
            place(adjacency, state, v, last)
    return False
