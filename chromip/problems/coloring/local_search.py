"""Kernels that look for a coloring with k colors. Each goes on from the colors it is given."""

from __future__ import annotations

import numpy as np

from chromip.arrays import Array
from chromip.graph import Adjacency
from chromip.search.kernel import below, kernel

MOST_WORK = 200_000_000  # entries that one call may scan: on a huge graph a single step can scan a million


@kernel
def tabu_conflicts(adjacency: Adjacency, color: Array, k: int, steps: int, state: Array) -> int:
    """TabuCol of Hertz and de Werra: all vertices colored, conflicts driven down. Leaves the best coloring seen."""
    n, start, head = len(color), adjacency.start, adjacency.head
    seen, banned = np.zeros((n, k), np.int64), np.zeros((n, k), np.int64)
    now, troubled, place = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    count, conflicts = 0, 0
    for v in range(n):
        now[v] = color[v]
        for u in head[start[v] : start[v + 1]]:
            seen[v, color[u]] += 1
        if seen[v, color[v]]:
            troubled[count], place[v] = v, count
            count += 1
            conflicts += seen[v, color[v]]
    fewest = conflicts = conflicts // 2
    work = 0
    for step in range(steps):
        work += count * k + n // 8
        if conflicts == 0 or work > MOST_WORK:
            break
        best, ties, v, new = n, 0, -1, -1
        for u in troubled[:count]:
            own = seen[u, now[u]]
            for c in range(k):
                change = seen[u, c] - own
                if change <= best and c != now[u] and (banned[u, c] <= step or conflicts + change < fewest):
                    ties = ties + 1 if change == best else 1
                    best = change
                    if ties == 1 or below(state, ties) == 0:
                        v, new = u, c
        if v < 0:
            continue
        old, now[v] = now[v], new
        conflicts += best
        banned[v, old] = step + 1 + below(state, 10) + 6 * count // 10
        for j in range(start[v], start[v + 1] + 1):
            u = head[j] if j < start[v + 1] else v
            if u != v:
                seen[u, old] -= 1
                seen[u, new] += 1
            if now[u] == old or now[u] == new:
                listed = place[u] < count and troubled[place[u]] == u
                if seen[u, now[u]] and not listed:
                    troubled[count], place[u] = u, count
                    count += 1
                elif listed and not seen[u, now[u]]:
                    count -= 1
                    troubled[place[u]], place[troubled[count]] = troubled[count], place[u]
        if conflicts <= fewest:
            fewest = conflicts
            for u in range(n):
                color[u] = now[u]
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
