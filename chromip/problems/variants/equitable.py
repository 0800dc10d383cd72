"""Equitable coloring. Class sizes tie the components together, so no reduction is safe."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.core.solution import ensure
from chromip.dsl import Any as AnyOf
from chromip.dsl import Model, Sum
from chromip.engine import Board, Parameter, Problem
from chromip.problems.checks import ensure_proper
from chromip.search.balancing import evened
from chromip.search.cliques import DENSE_LIMIT
from chromip.search.greedy_coloring import dsatur, greedy_coloring
from chromip.search.stable_sets import heaviest_stable_sets

FEW_VERTICES, FEW_NODES = 3, 2000


def declared(m: Model, k: int | None) -> None:
    V, n = m.vertices, m.graph.n
    # Hajnal and Szemerédi: degree + 1 colors always suffice.
    enough = int(m.graph.degree.max(initial=0)) + 1 if m.allows("at most degree + 1 colors") else n
    most = k if k is not None else m.known.objective or min(enough, n)
    color, J = m.coloring("color", V, most), m.range("J", 1, most + 1)
    small = max(n // k, 1) if k else Sum(n // j * (color.count == j) for j in J)

    def size(c: Any) -> Any:
        return Sum(color[v] == c for v in V)

    m.minimize(color.count)
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.require("no class is large", (size(c) <= small + 1 for c in color.classes))
    if k is None:
        m.require("no class is small", (size(c) >= small - n * ~AnyOf(color[v] == c for v in V) for c in color.classes))
    else:
        m.require("no class is small", (size(c) >= small for c in color.classes))
    m.answer(color)


def assignment(m: Model, k: int | None) -> None:
    V, Q, n = m.vertices, m.cliques, m.graph.n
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


def balancing(graph: Graph, board: Board, k: int | None) -> None:
    """Even out a greedy coloring."""
    for coloring in (greedy_coloring, dsatur):
        color = coloring(graph)
        if color is not None and (k is None or len(np.unique(color)) <= k <= graph.n):
            color = evened(graph, color, k or len(np.unique(color)), k is None, lambda: board.running)
            if color is not None:
                board.offer(color)


def smallest_class(graph: Graph, board: Board) -> None:
    """If the class of some vertex has at most a members, the others have at most a + 1 (Méndez-Díaz et al.)."""
    if graph.n > DENSE_LIMIT:
        return
    matrix = graph.matrix()
    for v in np.argsort(-graph.degree, kind="stable")[:FEW_VERTICES]:
        others = ~matrix[v] & (np.arange(graph.n) != v)
        most = 1 + int(heaviest_stable_sets(matrix, others * 1.0, 0, FEW_NODES).ceiling + 1e-6)
        board.prove(-(-(graph.n + 1) // (most + 1)))


EQUITABLE_COLORING = Problem(
    "equitable-coloring",
    {"assignment": assignment, "declared": declared},
    summary="Fewest colors such that neighbors differ and class sizes are within one of each other.",
    solution="classes",
    check=check,
    parameters=[Parameter("k", int, None, "Use exactly k colors.", minimum=0)],
    preferred="declared",
    searches=[smallest_class, balancing],  # the derived searches need a first answer, to size the classes
    former_searches=["clique"],
    solvers={"assignment": "cpsat"},
)
