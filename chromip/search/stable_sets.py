"""Stable sets of greatest weight: an exact search on bitsets, and a tabu search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.search.kernel import below, bit, bitsets, kernel, lowest

KEPT = 16  # the last improving sets are all worth having as columns


class Heaviest(NamedTuple):
    """Sets above the asked weight, heaviest first, and a proved ceiling on any set's weight."""

    sets: list[Array]
    ceiling: float


@kernel
def _cover_by_cliques(
    rows: Array, weight: Array, candidates: Array, order: Array, score: Array, left: Array, scratch: Array
) -> int:
    """Order the candidates so that no stable set among the first i weighs over `score[i]`."""
    words, count, total = len(candidates), 0, 0.0
    uncovered, joinable, clique = scratch[0], scratch[1], order[len(weight) :]
    for w in range(words):
        uncovered[w] = rest = candidates[w]
        while rest:
            left[64 * w + lowest(rest)] = weight[64 * w + lowest(rest)]
            rest &= rest - np.uint64(1)
    for first in range(words):
        while uncovered[first]:
            size, least = 0, np.inf
            for w in range(first, words):
                joinable[w] = uncovered[w]
            for w in range(first, words):
                while joinable[w]:
                    v = 64 * w + lowest(joinable[w])
                    clique[size], least = v, min(least, left[v])
                    size += 1
                    for other in range(w, words):
                        joinable[other] &= rows[v, other]
            total += least
            for i in range(size):
                v = clique[i]
                left[v] -= least
                if left[v] <= 0:
                    uncovered[v >> 6] &= ~bit(v)
                    order[count], score[count] = v, total
                    count += 1
    return count


@kernel
def _branch(rows: Array, weight: Array, candidates: Array, best: float, nodes: int, kept: Array) -> tuple[int, float]:
    n, depths = len(weight), len(candidates)
    order, score = np.empty((depths, 2 * n), np.int64), np.empty((depths, n))
    remaining, held, path = np.zeros(depths, np.int64), np.zeros(depths), np.zeros(depths, np.int64)
    left, scratch = np.zeros(n), np.zeros((2, rows.shape[1]), np.uint64)
    count = remaining[0] = _cover_by_cliques(rows, weight, candidates[0], order[0], score[0], left, scratch)
    depth, found = 0, 0
    while depth >= 0:
        if remaining[depth] == 0 or held[depth] + score[depth, remaining[depth] - 1] <= best:
            depth -= 1
            continue
        nodes -= 1
        if nodes < 0:
            return found, max(best, score[0, min(remaining[0], count - 1)])
        remaining[depth] -= 1
        v = path[depth] = order[depth, remaining[depth]]
        candidates[depth, v >> 6] &= ~bit(v)
        for w in range(rows.shape[1]):
            candidates[depth + 1, w] = candidates[depth, w] & ~rows[v, w]
        held[depth + 1] = held[depth] + weight[v]
        depth += 1
        remaining[depth] = _cover_by_cliques(rows, weight, candidates[depth], order[depth], score[depth], left, scratch)
        if remaining[depth] == 0 and held[depth] > best:
            best = held[depth]
            for u in range(n):
                kept[found % len(kept), u] = False
            for i in range(depth):
                kept[found % len(kept), path[i]] = True
            found += 1
    return found, best


@kernel
def _most_conflicted_last(conflicts: Array, weight: Array, order: Array, load: Array) -> None:
    """Fill `order` from its end, each time with the vertex whose remaining neighbors weigh most."""
    n = len(weight)
    for v in range(n):
        for u in range(n):
            load[u] += conflicts[v, u] * weight[v]
    for place in range(n - 1, -1, -1):
        v = 0
        for u in range(n):
            v = u if load[u] > load[v] else v
        order[place], load[v] = v, -np.inf
        for u in range(n):
            load[u] -= conflicts[v, u] * weight[v]


class Among:
    """The vertices of positive weight, ordered for the exact search, which can then be run on any of their subsets."""

    def __init__(self, conflicts: Array, weight: Array) -> None:
        useful = np.flatnonzero(weight > 0)
        among, order = conflicts[np.ix_(useful, useful)], np.zeros(len(useful), np.int64)
        _most_conflicted_last(among, weight[useful].astype(np.float64), order, np.zeros(len(useful)))
        self.useful, self.weight = useful[order], weight[useful[order]].astype(np.float64)
        self.rows = bitsets(among[np.ix_(order, order)])
        self.deepest = len(useful) - int(among.sum(axis=1).min(initial=len(useful)))

    def heaviest(self, allowed: Array, above: float, nodes: int) -> Heaviest:
        if not (own := allowed[self.useful]).any():
            return Heaviest([], max(above, 0.0))
        candidates = np.zeros((min(self.deepest, own.sum()) + 2, self.rows.shape[1]), np.uint64)
        candidates[0], kept = bitsets(own[None])[0], np.zeros((KEPT, len(own)), np.bool_)
        found, ceiling = _branch(self.rows, self.weight, candidates, float(above), nodes, kept)
        return Heaviest([np.sort(self.useful[kept[(found - i - 1) % KEPT]]) for i in range(min(found, KEPT))], ceiling)


def heaviest_stable_sets(conflicts: Array, weight: Array, above: float, nodes: int) -> Heaviest:
    """Branch and bound with clique-cover bounds, for stable sets that weigh over `above`, within `nodes` steps."""
    return Among(conflicts, weight).heaviest(weight > 0, above, nodes)


@kernel
def _push_search(conflicts: Array, weight: Array, steps: int, state: Array, bests: Array) -> None:
    """Each step takes the vertex that gains most by pushing its neighbors out. One run for each row of `bests`."""
    n = len(weight)
    inside, gain, banned = np.zeros(n, np.bool_), np.zeros(n), np.zeros(n, np.int64)
    for run in range(len(bests)):
        held, best = 0.0, 0.0
        for v in range(n):
            inside[v], gain[v], banned[v] = False, weight[v], 0
        for step in range(steps):
            chosen, most = below(state, n), -np.inf
            if step and below(state, 100):
                offset = chosen
                for i in range(n):
                    v = i + offset if i + offset < n else i + offset - n
                    if gain[v] > most and not inside[v] and (banned[v] <= step or held + gain[v] > best + 1e-9):
                        chosen, most = v, gain[v]
            if inside[chosen]:
                continue
            held += gain[chosen]
            inside[chosen] = True
            for u in range(n):
                gain[u] -= conflicts[chosen, u] * weight[chosen]
            for u in range(n):
                if inside[u] and conflicts[chosen, u]:
                    inside[u], banned[u] = False, step + 5 + below(state, 8)
                    for t in range(n):
                        gain[t] += conflicts[u, t] * weight[u]
            if held > best + 1e-9:
                best = held
                for v in range(n):
                    bests[run, v] = inside[v]


def heavy_stable_sets(
    conflicts: Array, weight: Array, above: float, runs: int, steps: int, state: Array
) -> list[Array]:
    """Distinct stable sets over the weight `above` from short tabu searches, heaviest first."""
    useful = np.flatnonzero(weight > 0)
    if not len(useful):
        return []
    bests = np.zeros((runs, len(useful)), np.bool_)
    _push_search(conflicts[np.ix_(useful, useful)], weight[useful].astype(np.float64), steps, state, bests)
    distinct = {row.tobytes(): useful[row] for row in bests[bests @ weight[useful] > above]}
    return sorted(distinct.values(), key=lambda members: -weight[members].sum())
