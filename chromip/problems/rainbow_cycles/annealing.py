"""Annealing over a fixed number of tours, which may lack edges or repeat colors until all such faults are gone."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, Graph
from chromip.search.kernel import accepts, below, kernel, lean_kernel

MOST_VERTICES = 300  # in a larger graph, too many faults arise at once


@lean_kernel
def _faults(shade: Array, tour: Array, size: int, seen: Array) -> int:
    """Steps without an edge (shade 0), or of a color that came before. `seen[-1]` counts the calls."""
    if size < 3:
        return size - 1
    seen[0] = seen[-1] = stamp = seen[-1] + 1
    faults, last = 0, tour[size - 1]
    for i in range(size):
        faults += seen[shade[last, tour[i]]] == stamp
        seen[shade[last, tour[i]]], last = stamp, tour[i]
    return faults


@lean_kernel
def _copy(tour: Array, size: int, at: int, way: int, count: int, target: Array, filled: int) -> int:
    """Append `count` vertices of a tour, going round it from `at`."""
    at %= size
    for i in range(count):
        target[filled + i], at = tour[at], at + way
        at = 0 if at == size else size - 1 if at < 0 else at
    return filled + count


@lean_kernel
def _short(state: Array, most: int) -> int:
    """A length from 0 up to `most`; mostly a small one."""
    return below(state, 1 + (min(most, 2) if below(state, 4) else most))


@kernel
def _anneal(
    adjacency: Adjacency, shade: Array, tours: Array, size: Array, single_cost: int, most: int, heat: float, steps: int,
    state: Array,
) -> bool:  # fmt: skip
    """Each move joins two neighbors: within a tour it turns or shifts a stretch, and between two it trades."""
    n, count, widest = len(shade), len(size), tours.shape[1]
    owner, place, faults = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(count, np.int64)
    seen, new = np.zeros(shade.max() + 2, np.int64), np.zeros((2, widest), np.uint32)
    first, second, cost = new[0], new[1], 0
    for t in range(count):
        faults[t], cost = _faults(shade, tours[t], size[t], seen), cost + (single_cost if size[t] == 1 else 1)
        for i in range(size[t]):
            owner[tours[t, i]], place[tours[t, i]] = t, i
    total = faults.sum()
    for _ in range(steps):
        if total == 0 and cost <= most:
            return True
        a = below(state, n)
        degree = adjacency.start[a + 1] - adjacency.start[a]
        b = adjacency.head[adjacency.start[a] + below(state, degree)] if degree and below(state, 8) else below(state, n)
        s, t, way, turn = owner[a], owner[b], 2 * below(state, 2) - 1, 2 * below(state, 2) - 1
        own, other, p, q, i, j = tours[s], tours[t], size[s], size[t], place[a], place[b]
        if s == t:
            gap = (j - i) * way % p
            if gap < 2:
                continue
            moved = gap if turn < 0 and below(state, 2) else 1 + _short(state, gap - 1 if turn < 0 else p - gap - 1)
            passed = gap - moved if turn < 0 else gap - 1
            filled = _copy(own, p, i + way, way, passed, first, _copy(own, p, j, way * turn, moved, first, 0))
            _copy(own, p, i + way * (filled + 1), way, p - filled, first, filled)
            here, there, after = _faults(shade, first, p, seen), 0, cost
            change = here - faults[s]
        else:
            given, taken = _short(state, p - 1), 1 + _short(state, q - 1)
            if max(p - given + taken, q - taken + given) > widest or q - taken + given == 0:
                continue
            flip = below(state, 2)
            filled = _copy(other, q, j, turn, taken, first, 0)
            new_p = _copy(own, p, i + way * (given + 1), way, p - given, first, filled)
            filled = _copy(own, p, i + way * (given if flip else 1), -way if flip else way, given, second, 0)
            new_q = _copy(other, q, j + turn * taken, turn, q - taken, second, filled)
            after = cost + (single_cost - 1) * ((new_p == 1) + (new_q == 1) - (p == 1) - (q == 1))
            p, q, here, there = new_p, new_q, _faults(shade, first, new_p, seen), _faults(shade, second, new_q, seen)
            change = here + there - faults[s] - faults[t]
        harm = change + 2 * (max(after - most, 0) - max(cost - most, 0)) / single_cost
        if not accepts(state, harm, heat):
            continue
        total, cost, size[t], faults[t] = total + change, after, q, there
        size[s], faults[s] = p, here
        for i in range(p):
            own[i], owner[first[i]], place[first[i]] = first[i], s, i
        for j in range(q if s != t else 0):
            other[j], owner[second[j]], place[second[j]] = second[j], t, j
    return False


class Tours:
    """`count` tours through all vertices, which begin as these cycles and single vertices with the rest spread out."""

    def __init__(self, graph: Graph, cycles: list[list[int]], count: int, rng: np.random.Generator) -> None:
        self.graph, order = graph, rng.permutation(graph.m)  # of parallel edges, any one stands for all
        color = np.unique(graph.edge_color, return_inverse=True)[1] + 1
        self.shade = np.zeros((graph.n, graph.n), np.uint32)
        self.shade[tuple(np.sort(graph.edges[order], axis=1).T)] = color[order]
        self.shade += self.shade.T
        widest = max(min(int(color.max()), graph.n), -(-graph.n // count)) + 1
        self.members, self.size = np.zeros((count, widest), np.uint32), np.zeros(count, np.int64)
        for t, cycle in enumerate(cycles):
            for v in cycle:
                own = t if t < count else rng.choice(np.flatnonzero(self.size < widest))
                self.members[own, self.size[own]] = v
                self.size[own] += 1

    def mended(self, single_cost: int, most: int, heat: float, steps: int, state: Array) -> list[Array] | None:
        """Go on annealing. Returns the cycles, if the tours have come to be a cover that costs at most `most`."""
        if not _anneal(
            self.graph.adjacency, self.shade, self.members, self.size, single_cost, most, heat, steps, state
        ):
            return None
        return [tour[:size].astype(np.int64) for tour, size in zip(self.members, self.size) if size > 1]
