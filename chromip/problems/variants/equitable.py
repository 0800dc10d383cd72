"""Equitable coloring. Class sizes tie the components together, so no reduction is safe."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.arrays import Array
from chromip.dsl import Model, Sum
from chromip.engine import Board, Parameter, Problem
from chromip.graph import Graph
from chromip.problems.checks import ensure_proper
from chromip.search.cliques import large_clique
from chromip.solution import ensure


def assignment(m: Model, k: int | None) -> None:
    V, Q, n = m.vertices, m.cliques, m.graph.n
    # Hajnal and Szemerédi: degree + 1 colors always suffice.
    enough = min(n, int(m.graph.degree.max(initial=0)) + 1) if m.allows("at most degree + 1 colors") else n
    K = m.range("K", 1, 1 + (k if k is not None else m.known.objective or enough))
    x, uses = m.binary("x", V, K), m.binary("uses", K)  # uses[j]: there are exactly j colors

    def from_on(i: Any) -> Any:
        return K.where(lambda j: j >= i)

    m.minimize(Sum(j * uses[j] for j in K))
    m.require("one number of colors", Sum(uses[j] for j in K) == min(n + len(K), 1))
    m.require("k colors", (uses[j] == 1 for j in K[-1:] if k is not None))
    m.require("one color each", (Sum(x[v, i] for i in K) == 1 for v in V))
    m.require("neighbors differ", (Sum(x[v, i] for v in Q(q)) <= 1 for q in Q for i in K))
    m.require(
        "no class is small",
        (Sum(x[v, i] for v in V) >= Sum((n // j + (j > n)) * uses[j] for j in from_on(i)) for i in K),
    )
    m.require(
        "no class is large", (Sum(x[v, i] for v in V) <= Sum((n + j - 1) // j * uses[j] for j in from_on(i)) for i in K)
    )
    m.answer(x)


def check(graph: Graph, color: Array, k: int | None) -> int:
    ensure_proper(graph, color)
    sizes = np.unique(color, return_counts=True)[1]
    ensure(sizes.max(initial=0) - sizes.min(initial=graph.n) <= 1, "Two classes differ in size by more than one.")
    ensure(k in (None, len(sizes)), f"The coloring has {len(sizes)} colors, not {k}.")
    return len(sizes)


def clique(graph: Graph, board: Board, k: int | None) -> None:
    size = len(large_clique(graph)[0])
    board.prove(size if k is None else k if size <= k <= graph.n else np.inf)


def balancing(graph: Graph, board: Board, k: int | None) -> None:
    """First fit into the smallest class, for more and more classes until that comes out even."""
    order = np.argsort(-graph.degree, kind="stable").tolist()
    for colors in range(max(int(board.bound or 1), 1), graph.n + 1) if k is None else [k] * (k > 0):
        color, size = np.full(graph.n, -1), np.zeros(colors + 1, np.int64)
        for v in order:
            if not board.running:
                return
            crowding = size.copy()
            crowding[color[graph.neighbors(v)]] = crowding[-1] = 2 * graph.n
            color[v] = crowding.argmin() if crowding.min() < 2 * graph.n else -1
            size[color[v]] += 1
        if not size[-1] and size[:-1].min() and np.ptp(size[:-1]) <= 1:
            board.offer(color)
            return


EQUITABLE_COLORING = Problem(
    "equitable-coloring",
    assignment,
    summary="Fewest colors such that neighbors differ and class sizes are within one of each other.",
    solution="classes",
    check=check,
    parameters=[Parameter("k", int, None, "Use exactly k colors.", minimum=0)],
    searches=[clique, balancing],
    solvers={"assignment": "cpsat"},
)
