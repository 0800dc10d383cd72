"""Searches for colorings of small sum. Classes are cheapest when numbered with the largest first."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, largest_first
from chromip.core.graph import Adjacency, Graph
from chromip.engine import Board
from chromip.problems.sum_coloring import bounds, kempe
from chromip.search.cliques import DENSE_LIMIT, large_clique
from chromip.search.greedy_coloring import greedy_coloring
from chromip.search.kernel import below, kernel, random_state
from chromip.search.tight_coloring import partitions, possible_classes

TABLE_LIMIT = 5_000_000


def greedy_start(graph: Graph) -> Array:
    return largest_first(greedy_coloring(graph, np.argsort(graph.degree, kind="stable")))


def clique_partition(graph: Graph, board: Board) -> None:
    board.prove(sum(len(K) * (len(K) + 1) // 2 for K in bounds.clique_partition(graph, board.rng)))


@kernel
def _oscillate(adjacency: Adjacency, color: Array, k: int, steps: int, tenure: int, state: Array) -> int:
    """Tabu search across the border of proper colorings: the price of a conflict rises outside, and falls inside.

    With `at_least[s]` classes of s or more vertices, the sum is that of at_least[s] (at_least[s] + 1) / 2, however the
    classes are numbered. Leaves the best proper coloring in `color`, and returns its sum (or -1).
    """
    n, start, head = len(color), adjacency.start, adjacency.head
    seen, banned = np.zeros((n, k), np.int64), np.zeros((n, k), np.int64)
    now, size, at_least, entry = np.zeros(n, np.int64), np.zeros(k, np.int64), np.zeros(n + 2, np.int64), np.zeros(k)
    total, conflicts, best, price = 0, 0, -1, 1.0 * k / 4
    for v in range(n):
        now[v] = color[v]
        size[color[v]] += 1
        at_least[size[color[v]]] += 1
        total += at_least[size[color[v]]]
        for u in head[start[v] : start[v + 1]]:
            seen[v, color[u]] += 1
            conflicts += u < v and color[u] == color[v]
    for step in range(steps):
        if conflicts == 0 and (best < 0 or total <= best):
            best = total
            for v in range(n):
                color[v] = now[v]
        price = min(price * 1.004, 4.0 * k) if conflicts else max(price / 1.02, 0.3)
        for c in range(k):
            entry[c] = at_least[size[c] + 1] + 1
        least, ties, mover, new = np.inf, 0, -1, -1
        for v in range(n):
            own = now[v]
            leaving = at_least[size[own]] + price * seen[v, own]
            for c in range(k):
                change = entry[c] + price * seen[v, c] - leaving - (size[c] + 1 == size[own])
                if change <= least and c != own and banned[v, c] <= step:
                    ties = ties + 1 if change == least else 1
                    least = change
                    if ties == 1 or below(state, ties) == 0:
                        mover, new = v, c
        if mover < 0:
            continue
        old, now[mover] = now[mover], new
        banned[mover, old] = step + 2 + tenure + below(state, tenure + 1)
        conflicts += seen[mover, new] - seen[mover, old]
        total += kempe.resize(size, at_least, old, new, 1)
        for u in head[start[mover] : start[mover + 1]]:
            seen[u, old] -= 1
            seen[u, new] += 1
    return best


def _improve(graph: Graph, board: Board, rounds: int, work: int) -> None:
    if board.answer is None or graph.n * (board.answer.max() + 3) > TABLE_LIMIT:
        return
    color, state = board.answer.copy(), random_state(board.rng)
    for turn in board.rounds(alone=rounds):
        color = board.answer.copy() if turn % 16 == 0 else largest_first(color)
        k = int(color.max()) + 3
        if turn:
            shaken = board.rng.random(graph.n) < board.rng.choice([0.05, 0.15, 0.4])
            color[shaken] = board.rng.integers(k, size=shaken.sum())
        steps, tenure = min(work // (graph.n * k), 400 * graph.n), int(board.rng.choice([4, 10, 25, 60]))
        if _oscillate(graph.adjacency, color, k, steps, tenure, state) >= 0:
            board.offer(largest_first(color))
        else:
            color = board.answer.copy()
        if graph.n <= DENSE_LIMIT and board.running:
            steps = min(work // 20, work * 10 // graph.n, 2 * graph.n**3)
            board.offer(largest_first(kempe.annealed(graph, color, board.rng.uniform(0.5, 3), steps, state)))


def iterated_greedy(graph: Graph, board: Board) -> None:
    """Recolor first-fit, class by class with the large ones first. It needs no table, so it suits huge graphs."""
    color = greedy_start(graph)
    for _ in range(min(graph.n, 30)):
        if not board.running:
            return
        rank = -np.bincount(color) * board.rng.uniform(0.8, 1, color.max() + 1)
        color = largest_first(greedy_coloring(graph, np.argsort(rank[color], kind="stable")))
        board.offer(color)


def tabu(graph: Graph, board: Board) -> None:
    _improve(graph, board, rounds=1 + min(graph.n // 20, 4), work=20_000_000)


def long_tabu(graph: Graph, board: Board) -> None:
    _improve(graph, board, rounds=40, work=100_000_000)


def exact_cover(graph: Graph, board: Board) -> None:
    """Where largest cliques are everywhere, a coloring with no more colors than they have is a very cheap one."""
    if (classes := possible_classes(graph, len(large_clique(graph)[0]))) is not None:
        for _, coloring in zip(board.rounds(alone=30), partitions(graph, classes, board.rng)):
            if coloring is not None:
                board.offer(largest_first(coloring))
                return
