"""Bandwidth coloring, by the partial-ordering model. Components are independent; nothing else is safe."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.arrays import Array
from chromip.dsl import Model, Sum
from chromip.engine import Board, Problem
from chromip.errors import InputError
from chromip.graph import Graph
from chromip.reductions import components
from chromip.solution import Classes, ensure_each


def gaps(graph: Graph) -> Array:
    gap = graph.numbers("edges", "weight", default=1, merge=max)
    if (wrong := (gap < 0) | (gap % 1 != 0)).any():
        raise InputError(f"The {graph.describe('edges', int(wrong.argmax()))} needs a whole weight of 0 or more.")
    return gap


def first_fit(graph: Graph, order: Array | None = None) -> Array:
    (start, head, edge), gap, color = graph.adjacency, gaps(graph), np.full(graph.n, -1)
    for v in np.argsort(-graph.degree, kind="stable") if order is None else order:
        near, color[v] = slice(start[v], start[v + 1]), 0
        for low, high in sorted((c - w + 1, c + w) for c, w in zip(color[head[near]], gap[edge[near]]) if c >= 0):
            color[v] = high if low <= color[v] < high else color[v]
    return color


def ordering(m: Model) -> None:
    """above[v, i] says that the color of v is over i, counting from 0."""
    V, A, gap = m.vertices, m.arcs, m.data("gap", gaps(m.graph), m.edges)
    enough = (
        first_fit(m.graph).max(initial=0) + 1 if m.allows("first fit") else m.graph.n * gaps(m.graph).max(initial=1)
    )
    K = m.range("K", m.known.objective or enough)
    above, top = m.binary("above", V, K, absent=1), m.binary("top", K)  # every color is over -1

    def near(v: Any, i: Any, distance: Any) -> Any:
        """Whether the color of v is less than `distance` from i."""
        return above[v, i - distance] - (i + distance <= len(K)) * above[v, i + distance - 1]

    m.minimize(min(len(V), 1) + Sum(top[i] for i in K))
    m.require("no color is too high", (above[v, K[-1]] == 0 for v in V))
    m.require("order is transitive", (above[v, i] <= above[v, i - 1] for v in V for i in K[1:]))
    m.require("top is above all", (above[v, i] <= top[i] for v in V for i in K))
    m.require("neighbors keep apart", (near(u, i, 1) + near(v, i, gap[u, v]) <= 1 for u, v in A for i in K))
    m.answer(lambda point: point[above].sum(axis=1).astype(np.int64), lambda color: {above: color[:, None] > K.members})


def check(graph: Graph, color: Array) -> int:
    ensure_each(graph, "vertices", color >= 0, "has no color")
    ensure_each(
        graph, "edges", np.abs(np.subtract(*color[graph.edges].T)) >= gaps(graph), "has colors too close together"
    )
    return int(color.max(initial=-1)) + 1


def reordering(graph: Graph, board: Board) -> None:
    for _ in range(min(50, 20_000 // (graph.m + 1))):
        if board.running:
            board.offer(first_fit(graph, np.argsort(-graph.degree * board.rng.uniform(0.5, 1, graph.n))))


BANDWIDTH_COLORING = Problem(
    "bandwidth-coloring",
    ordering,
    summary="Least largest color, counted from 1, such that neighbors differ by at least their edge's weight.",
    solution=Classes(numbered=True),
    check=check,
    reductions=[components],
    combine=max,
    trivial=lambda graph: (first_fit(graph), min(graph.n, 1) + gaps(graph).max(initial=0)),
    searches=[reordering],
    solvers={"ordering": "sat"},
)
