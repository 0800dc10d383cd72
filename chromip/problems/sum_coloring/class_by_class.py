"""An exhaustive search for sum coloring, one class at a time.

In an optimal coloring the classes fall in size, and each is a maximal stable set of the vertices that are left. The sum
is the total of how many are left before each class. Graphs with few large stable sets are settled quickly this way.
"""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.engine import Board
from chromip.search.kernel import bit, bitsets, kernel, lowest, ones_in

MOST_VERTICES = 512
STEPS = 300_000
LEFT, FREE, TRIED, BRANCHES = range(4)  # a frame's sets: without a class, able to join this one, passed over, to try
LEVEL, SIZE, SMALLEST, LARGEST, SPENT, FIRST, LAST_FIRST = range(7)  # and its numbers


@kernel
def _smallest_useful(left: int, room: int) -> int:
    """The least size of the next class with which the later ones, being no larger, can add at most `room`."""
    for size in range(1, left + 1):
        steps = (left - 1) // size
        if steps * left - size * steps * (steps + 1) // 2 <= room:
            return size
    return left + 1


@kernel
def _has_cliques(rows: Array, free: Array, wanted: int, scratch: Array) -> bool:
    """Whether a greedy partition of `free` takes `wanted` cliques or more, as it must if a stable set is that large."""
    for w in range(len(free)):
        scratch[0, w] = free[w]
    for first in range(len(free)):
        while scratch[0, first] and wanted > 0:
            wanted -= 1
            for w in range(first, len(free)):
                scratch[1, w] = scratch[0, w]
            for w in range(first, len(free)):
                while scratch[1, w]:
                    v = 64 * w + lowest(scratch[1, w])
                    scratch[0, w] &= ~bit(v)
                    for other in range(w, len(free)):
                        scratch[1, other] &= rows[v, other]
    return wanted <= 0


@kernel
def _pivot(rows: Array, sets: Array) -> None:
    """After Bron and Kerbosch: a maximal set has a vertex or one of its neighbors, so branch on the fewest such."""
    fewest, pivot, words = 1 << 30, 0, sets.shape[1]
    for w in range(words):
        rest = sets[FREE, w] | sets[TRIED, w]
        while rest and fewest > 1:
            v = 64 * w + lowest(rest)
            rest &= rest - np.uint64(1)
            count = int((sets[FREE, w] & bit(v)) != 0)
            for other in range(words):
                count += ones_in(rows[v, other] & sets[FREE, other])
            if count < fewest:
                fewest, pivot = count, v
    for w in range(words):
        sets[BRANCHES, w] = rows[pivot, w] & sets[FREE, w]
    sets[BRANCHES, pivot >> 6] |= bit(pivot) & sets[FREE, pivot >> 6]


@kernel
def _explore(
    rows: Array, sets: Array, numbers: Array, color: Array, scratch: Array, depth: int, record: int
) -> tuple[int, bool]:
    """Go on from `depth`. Returns the new depth (-1 at the end), and whether `color` now holds a sum under `record`."""
    words = rows.shape[1]
    for _ in range(STEPS):
        w = 0
        while depth >= 0 and w < words and not sets[depth, BRANCHES, w]:
            w += 1
        if depth < 0:
            break
        if w == words:
            depth -= 1
            continue
        own, child, state = sets[depth], sets[depth + 1], numbers[depth + 1]
        v, left, open_ = 64 * w + lowest(own[BRANCHES, w]), 0, np.uint64(0)
        for i in (BRANCHES, FREE):
            own[i, w] &= ~bit(v)
        for other in range(words):
            child[LEFT, other] = own[LEFT, other] & ~(bit(v) if other == w else np.uint64(0))
            child[FREE, other], child[TRIED, other] = (
                own[FREE, other] & ~rows[v, other],
                own[TRIED, other] & ~rows[v, other],
            )
            left += ones_in(child[LEFT, other])
            open_ |= child[FREE, other] | child[TRIED, other]
        own[TRIED, w] |= bit(v)
        for i in range(len(state)):
            state[i] = numbers[depth, i]
        color[v], state[SIZE], state[FIRST] = state[LEVEL], state[SIZE] + 1, min(state[FIRST], v)
        if state[SIZE] + (open_ != 0) > state[LARGEST]:
            continue
        if not open_:
            # Classes of one size come in the order of their first vertices.
            if state[SIZE] < state[SMALLEST] or (state[SIZE] == state[LARGEST] and state[FIRST] < state[LAST_FIRST]):
                continue
            if not left and state[SPENT] < record:
                return depth, True
            state[LEVEL], state[SPENT] = state[LEVEL] + 1, state[SPENT] + left
            state[LARGEST], state[SIZE], state[LAST_FIRST], state[FIRST] = state[SIZE], 0, state[FIRST], len(color)
            state[SMALLEST] = _smallest_useful(left, record - 1 - state[SPENT])
            for other in range(words):
                child[FREE, other] = child[LEFT, other]
            for u in range(state[LAST_FIRST] if state[SMALLEST] == state[LARGEST] else 0):
                child[TRIED, u >> 6] |= child[FREE, u >> 6] & bit(u)
                child[FREE, u >> 6] &= ~bit(u)
        if state[SMALLEST] <= state[LARGEST] and _has_cliques(
            rows, child[FREE], state[SMALLEST] - state[SIZE], scratch
        ):
            _pivot(rows, child)
            depth += 1
    return depth, False


def class_by_class(graph: Graph, board: Board) -> None:
    if graph.n > MOST_VERTICES or board.objective is None:
        return
    rows, n = bitsets(graph.matrix()), graph.n
    sets, numbers = np.zeros((n + 2, 4, rows.shape[1]), np.uint64), np.zeros((n + 2, 7), np.int64)
    color, scratch = np.zeros(n, np.int64), np.zeros((2, rows.shape[1]), np.uint64)
    depth, began_with = -1, None
    for turn in board.rounds(alone=20):
        if began_with is None or (
            board.objective < began_with and turn < 50
        ):  # a better answer narrows the first class
            depth, began_with = 0, board.objective
            sets[0, [LEFT, FREE]], sets[0, TRIED] = bitsets(np.ones((1, n), np.bool_)), 0
            numbers[0] = 0, 0, _smallest_useful(n, began_with - 1 - n), n, n, n, -1
            _pivot(rows, sets[0])
        record = board.objective
        depth, found = _explore(rows, sets, numbers, color, scratch, depth, record)
        if found:
            board.offer(color)
        elif depth < 0:
            board.prove(record)
