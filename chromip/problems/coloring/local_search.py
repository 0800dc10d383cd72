"""Kernels that look for a coloring with k colors. Each goes on from the colors it is given."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency
from chromip.search.kernel import below, kernel, lean_kernel, random_bits

MOST_WORK = 200_000_000  # entries that one call may scan: on a huge graph a single step can scan a million
NEVER = 2**30


@lean_kernel
def _freest(seen: Array, banned: Array, v: Any, own: Any, step: int, state: Array) -> tuple[int, int, int]:
    """The other color that `v` may take and sees least; how often it sees it; and when a ban ends that matters."""
    best, fewest, ties, lifted = -1, NEVER, 0, NEVER
    for c in range(len(seen)):
        if seen[c, v] <= fewest and c != own:
            if banned[v, c] > step:
                lifted = min(lifted, banned[v, c])
            else:
                ties = ties + 1 if seen[c, v] == fewest else 1
                fewest = seen[c, v]
                best = c if ties == 1 or below(state, ties) == 0 else best
    return best, fewest, lifted


@kernel
def tabu_conflicts(adjacency: Adjacency, color: Array, k: int, steps: int, state: Array) -> int:
    """TabuCol of Hertz and de Werra: all vertices colored, conflicts driven down. Leaves the best coloring seen.

    Until the step `valid[v]`, no color that v may take is seen less than `least[v]` times. So a step need not look at
    all colors of all troubled vertices.
    """
    n, start, head = len(color), adjacency.start, adjacency.head
    seen, banned, now = np.zeros((k, n), np.int32), np.zeros((n, k), np.int32), color.astype(np.uint32)
    troubled, affected, place = np.zeros(n, np.uint32), np.zeros(n + 1, np.uint32), np.zeros(n, np.int64)
    least, valid, count, conflicts = np.zeros(n, np.int64), np.zeros(n, np.int64), 0, 0
    for v in range(n):
        for u in head[start[v] : start[v + 1]]:
            seen[now[v], np.uint64(u)] += 1
    for v in range(n):
        if seen[now[v], v]:
            troubled[count], place[v] = v, count
            count += 1
            conflicts += seen[now[v], v]
    fewest = conflicts = conflicts // 2
    step, work = 0, 0
    old: Any = np.int64(0)
    while step < steps and conflicts and work < MOST_WORK and k > 1:
        work += 4 * count + k
        best, dice = NEVER << 32, np.int64(random_bits(state) >> np.uint64(33)) | 1
        for i in range(count):
            u = troubled[i]
            if valid[u] <= step:
                _, least[u], valid[u] = _freest(seen, banned, np.int64(u), np.int64(now[u]), step, state)
            elif seen[old, u] < least[u] and old != now[u]:
                if banned[u, old] <= step:
                    least[u] = seen[old, u]
                else:
                    valid[u] = min(valid[u], banned[u, old])
            dice = dice * 1664525 + 1013904223
            best = min(best, (least[u] - seen[now[u], u]) << 32 | dice & 0xFF000000 | i)
        v = int(np.int64(troubled[best & 0xFFFFFF]))
        hoped = least[v]
        new, least[v], valid[v] = _freest(seen, banned, v, np.int64(now[v]), step, state)
        if least[v] > hoped:
            continue
        step += 1
        if new < 0:
            continue
        old, now[v], valid[v] = np.int64(now[v]), new, 0
        conflicts += seen[new, v] - seen[old, v]
        banned[v, old] = step + below(state, 10) + 6 * count // 10
        left, joined, affected[0], reached = seen[old], seen[new], v, np.uint64(1)
        for w in head[start[v] : start[v + 1]].view(np.uint64):
            left[w] -= 1
            joined[w] += 1
            affected[reached] = w
            reached += np.uint64((now[w] == old) | (now[w] == new))
        for w in affected[:reached]:
            listed = place[w] < count and troubled[place[w]] == w
            if seen[now[w], w] and not listed:
                troubled[count], place[w], valid[w] = w, count, 0
                count += 1
            elif listed and not seen[now[w], w]:
                count -= 1
                troubled[place[w]], place[troubled[count]] = troubled[count], place[w]
        if conflicts <= fewest:
            fewest, work = conflicts, work + n // 8
            for v in range(n):
                color[v] = now[v]
    return fewest


@kernel
def place_uncolored(
    adjacency: Adjacency, color: Array, weight: Array, k: int, steps: int, growth: int, state: Array
) -> int:
    """Search partial colorings (-1: none) for a full one: color a vertex, and uncolor its neighbors of that color.

    With `growth` 0 this is PartialCol of Blöchliger and Zufferey. Otherwise a vertex gains weight each time that it is
    uncolored, so that the hard ones come to be left alone. Returns how many vertices are still uncolored.
    """
    n, start, head = len(color), adjacency.start, adjacency.head
    load, banned = np.zeros((n, k), np.int64), np.zeros((n, k), np.int64)
    waiting, count = np.zeros(n, np.int64), 0
    for v in range(n):
        if color[v] < 0:
            waiting[count] = v
            count += 1
        else:
            for u in head[start[v] : start[v + 1]]:
                load[u, color[v]] += weight[v]
    extra, low, high, work = 0, count, count, 0
    for step in range(steps):
        work += k if growth else count * k
        if count == 0 or work > MOST_WORK:
            break
        best, ties, at, new = 1 << 60, 0, -1, -1
        first = below(state, count) if growth else 0
        for i in range(first, first + 1 if growth else count):
            for c in range(k):
                harm = load[waiting[i], c]
                if harm <= best and (banned[waiting[i], c] <= step or harm == 0):
                    ties = ties + 1 if harm == best else 1
                    best = harm
                    if ties == 1 or below(state, ties) == 0:
                        at, new = i, c
        if at < 0:
            continue
        v = waiting[at]
        count -= 1
        waiting[at], color[v] = waiting[count], new
        for u in head[start[v] : start[v + 1]]:
            load[u, new] += weight[v]
            if color[u] == new:
                color[u], waiting[count] = -1, u
                count += 1
                for w in head[start[u] : start[u + 1]]:
                    load[w, new] -= weight[u]
                weight[u] += growth
                banned[u, new] = step + 1 + below(state, 10) + (0 if growth else 6 * count // 10 + extra)
        low, high = min(low, count), max(high, count)
        if step % 1000 == 999:  # a search that hardly moves needs longer bans
            extra = extra + 10 if high - low <= 2 else max(extra - 1, 0)
            low = high = count
    return count


@kernel
def crossed(first: Array, second: Array, k: int, state: Array) -> Array:
    """The crossover of Galinier and Hao: the parents give their largest remaining class in turn."""
    n = len(first)
    child, size = np.zeros(n, np.int64), np.zeros((2, k), np.int64)
    for v in range(n):
        child[v] = -1
        size[0, first[v]] += 1
        size[1, second[v]] += 1
    for c in range(k):
        parent, largest = (first, second)[c % 2], below(state, k)
        for other in range(k):
            if size[c % 2, other] > size[c % 2, largest]:
                largest = other
        for v in range(n):
            if child[v] < 0 and parent[v] == largest:
                child[v] = c
                size[0, first[v]] -= 1
                size[1, second[v]] -= 1
    for v in range(n):
        if child[v] < 0:
            child[v] = below(state, k)
    return child
