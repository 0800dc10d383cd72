"""Searches for colorings and for bounds on their size."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from chromip.arrays import Array, distinct, largest_first
from chromip.engine import Board
from chromip.graph import Graph
from chromip.problems.coloring.local_search import crossed, place_uncolored, tabu_conflicts
from chromip.problems.coloring.mycielski import mycielski_tower
from chromip.search import greedy_coloring
from chromip.search.cliques import large_clique
from chromip.search.connectivity import two_sides
from chromip.search.kernel import random_state

SMALL = 80  # vertices; up to here, backtracking often ends sooner than a model is built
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


def mycielski(graph: Graph, board: Board) -> None:
    board.prove(mycielski_tower(graph, board.budget).bound)


def _steps(graph: Graph, k: int) -> int:
    """About 30 ms of search."""
    return max(100, min(200 * graph.n, 20_000_000 // (10 * k + 8 * graph.m // graph.n + 200)))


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
    _descend(graph, board, [_partial(growth=1), _duet, _partial(growth=0)], patience=30)


def deep_clique(graph: Graph, board: Board) -> None:
    for effort in (10, 60):
        members, largest = large_clique(graph, effort)
        board.prove(len(members))
        if largest:
            return
