"""Searches for colorings and for bounds on their size."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from chromip.core.arrays import Array, distinct, largest_first
from chromip.core.calling import name_of
from chromip.core.graph import Graph
from chromip.engine import Board
from chromip.problems.coloring.bounds import spectral, stable_ratio
from chromip.problems.coloring.local_search import crossed, place_uncolored, tabu_conflicts
from chromip.problems.coloring.mycielski import mycielski_tower
from chromip.search import greedy_coloring
from chromip.search.cliques import DENSE_LIMIT, large_clique
from chromip.search.connectivity import two_sides
from chromip.search.kernel import random_state, slice_of_work
from chromip.search.stable_sets import heavy_stable_sets
from chromip.search.tight_coloring import partitions, possible_classes

SMALL = 80  # vertices; up to here, backtracking often ends sooner than a model is built
BACKTRACKED, BACKTRACKING_WORK, BACKTRACKING_ROUNDS = 95, 10**7, 300  # vertices; nodes times vertices a round
DENSE = 0.25
REMAINDER = 350  # vertices
TABLE_LIMIT = 30_000_000  # entries of a table with a row for each vertex and a column for each color
Attempt = Callable[[Graph, Array, int, np.random.Generator], Iterator[Array | None]]


def bipartite(graph: Graph, board: Board) -> None:
    if (side := two_sides(graph)) is None:
        board.prove(3)
    else:
        board.offer(side)


def clique(graph: Graph, board: Board) -> None:
    board.prove(len(large_clique(graph)[0]))


def dsatur(graph: Graph, board: Board) -> None:
    if (coloring := greedy_coloring.dsatur(graph)) is not None:
        board.offer(coloring)


def backtracking(graph: Graph, board: Board) -> None:
    while graph.n <= SMALL and board.running and board.objective is not None:
        coloring, ended = greedy_coloring.color_within(graph, int(board.cutoff) - 1, 200_000)
        if coloring is None:
            board.prove(board.cutoff if ended else 0)
            return
        board.offer(coloring)


def long_backtracking(graph: Graph, board: Board) -> None:
    """It starts anew whenever the best answer has lost a color."""
    search, colors = None, 0
    for _ in board.rounds(alone=BACKTRACKING_ROUNDS) if board.cutoff < np.inf else ():
        if search is None or colors >= board.cutoff:
            search = greedy_coloring.Backtracking(graph, colors := int(board.cutoff) - 1)
        coloring, has_ended = search.resumed(slice_of_work(BACKTRACKING_WORK) // graph.n + 1)
        if coloring is not None:
            board.offer(coloring)
        elif has_ended:
            board.prove(colors + 1)


def mycielski(graph: Graph, board: Board) -> None:
    board.prove(mycielski_tower(graph, board.budget).bound)


def _steps(graph: Graph, k: int) -> int:
    """About 30 ms of search."""
    return max(100, min(200 * graph.n, 60_000_000 // (10 * k + 8 * graph.m // graph.n + 600)))


def _squeezed(coloring: Array, k: int) -> Array:
    """The k largest classes; the other vertices get -1."""
    place = largest_first(coloring)
    return np.where(place < k, place, -1)


def _filled(partial: Array, k: int, rng: np.random.Generator) -> Array:
    return np.where(partial < 0, rng.integers(k, size=len(partial)), partial)


def _plain_tabu(graph: Graph, partial: Array, k: int, rng: np.random.Generator) -> Iterator[Array | None]:
    color, state = _filled(partial, k, rng), random_state(rng)
    while True:
        yield None if tabu_conflicts(graph.adjacency, color, k, _steps(graph, k) // 2, state) else color


def _partial(growth: int) -> Attempt:
    def attempt(graph: Graph, partial: Array, k: int, rng: np.random.Generator) -> Iterator[Array | None]:
        color, weight, state = partial.copy(), np.ones(graph.n, np.int64), random_state(rng)
        while True:
            yield None if place_uncolored(graph.adjacency, color, weight, k, _steps(graph, k), growth, state) else color

    return attempt


def _duet(graph: Graph, partial: Array, k: int, rng: np.random.Generator) -> Iterator[Array | None]:
    """HEAD of Moalic and Gondran: two colorings cross and improve, and an older elite one returns now and then."""
    state = random_state(rng)
    first, second, elite = _filled(partial, k, rng), *rng.integers(k, size=(2, graph.n))
    while True:
        fewest, champion = np.inf, elite
        for _ in range(10):
            first, second = crossed(first, second, k, state), crossed(second, first, k, state)
            for child in (first, second):
                conflicts = tabu_conflicts(graph.adjacency, child, k, min(30 * graph.n, _steps(graph, k)), state)
                if conflicts < fewest:
                    fewest, champion = conflicts, child.copy()
                yield None if conflicts else child
        first, elite = elite, champion
        if len(distinct(first * k + second)) < k + graph.n // 50:  # the two have become one
            first = rng.integers(k, size=graph.n)


def _duet_on_small_classes(graph: Graph, partial: Array, k: int, rng: np.random.Generator) -> Iterator[Array | None]:
    """Keep the large classes as they are. What they leave is small enough to be searched well."""
    kept = int(np.searchsorted(np.cumsum(np.bincount(partial[partial >= 0])), graph.n - REMAINDER))
    kept = min(kept, max(k - 2, 0))
    part, color = graph.part((partial < 0) | (partial >= kept)), partial.copy()
    for found in _duet(part.graph, np.maximum(partial[part.vertices] - kept, -1), k - kept, rng):
        if found is not None:
            color[part.vertices] = found + kept
        yield None if found is None else color


def _descend(graph: Graph, board: Board, attempts: list[Attempt], patience: int) -> None:
    """Let the attempts take turns at one color fewer than the best; `patience` turns each, if others are waiting."""
    while board.running and board.objective is not None and (k := board.objective - 1) * graph.n <= TABLE_LIMIT:
        running = [attempt(graph, _squeezed(board.answer, k), k, board.rng) for attempt in attempts] if k else []
        for turn in board.rounds(alone=patience * len(running)):
            if (coloring := next(running[turn % len(running)])) is not None:
                board.offer(coloring)
            if board.objective <= k:
                break
        else:
            return


def tabu(graph: Graph, board: Board) -> None:
    _descend(graph, board, [_partial(growth=1), _plain_tabu], patience=1)


def evolution(graph: Graph, board: Board) -> None:
    attempts = [_partial(growth=1), _duet, _plain_tabu, _partial(growth=0)]
    if graph.density > DENSE and graph.n > REMAINDER:
        extraction(graph, board)
        attempts = [_duet_on_small_classes, _duet]
    _descend(graph, board, attempts, patience=30)


def deep_clique(graph: Graph, board: Board) -> None:
    for effort in (10, 60):
        members, largest = large_clique(graph, effort)
        board.prove(len(members))
        if largest:
            return


def exact_cover(graph: Graph, board: Board) -> None:
    """Settle whether the bound can be met, if cliques of that size are everywhere."""
    if (k := board.bound) is None or (classes := possible_classes(graph, int(k))) is None:
        return
    tries = partitions(graph, classes, board.rng)
    try:
        for _ in board.rounds(alone=30):
            if (coloring := next(tries)) is not None:
                board.offer(coloring)
    except StopIteration:
        board.prove(k + 1)


def extraction(graph: Graph, board: Board) -> None:
    """Take out one large stable set after another. In a large dense graph they beat those that recoloring finds."""
    if graph.n > DENSE_LIMIT:
        return
    matrix, color, state = graph.matrix(), np.full(graph.n, -1), random_state(board.rng)
    while (left := color < 0).any() and board.running:
        degree = matrix[left].sum(axis=0)
        weight = left * (1 + degree / (graph.n * (degree.max() + 1.0)) * 10)  # of equal sets, the one with most edges
        color[heavy_stable_sets(matrix, weight, 0, 2, 8 * int(left.sum()), state)[0]] = color.max() + 1
    if not left.any():
        board.offer(color)


def slow_bounds(graph: Graph, board: Board) -> None:
    """These take turns on one core, since each seldom has much to do."""
    searches = [deep_clique, spectral, exact_cover]
    if graph.density > DENSE:
        searches.append(stable_ratio)
    for search in searches:
        if board.running:
            board.method = name_of(search)
            search(graph, board)
