"""Bandwidth coloring."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.errors import InputError
from chromip.core.graph import Graph
from chromip.core.solution import Classes, ensure_each
from chromip.dsl import Model, Sum
from chromip.engine import Problem
from chromip.problems.variants.weights import weight_parameter, weights_of

WIDEST = 10_000_000  # an answer lists each color, also the empty ones


def gaps(graph: Graph, weight: str) -> Array:
    return weights_of(graph, "edges", weight, max, whole=True)


def ensure_span(span: float) -> int:
    if span > WIDEST:
        raise InputError(f"These gaps could need {span:,.0f} colors, and the limit is {WIDEST:,}. Use a coarser unit.")
    return int(span)


def first_fit(graph: Graph, weight: str) -> Array:
    (start, head, edge), gap, color = graph.adjacency, gaps(graph, weight), np.full(graph.n, -1)
    for v in np.argsort(-graph.degree, kind="stable"):
        near, color[v] = slice(start[v], start[v + 1]), 0
        for low, high in sorted((c - w + 1, c + w) for c, w in zip(color[head[near]], gap[edge[near]]) if c >= 0):
            color[v] = high if low <= color[v] < high else color[v]
    return color


def _enough(m: Model, weight: str) -> int:
    widest = m.graph.n * max(gaps(m.graph, weight).max(initial=1), 1)
    return int(
        m.known.objective or (first_fit(m.graph, weight).max(initial=0) + 1 if m.allows("first fit") else widest)
    )


def declared(m: Model, weight: str) -> None:
    V, most, gap = m.vertices, max(_enough(m, weight), 1), m.data("gap", gaps(m.graph, weight), m.edges)
    color, span = m.integer("color", V, lower=1, upper=most), m.integer("span", upper=most)
    load = np.bincount(m.graph.edges.ravel(), gaps(m.graph, weight).repeat(2), len(V))
    busiest = m.data("busiest", mask(len(V), np.argsort(-load)[:1]), V)

    m.minimize(span)
    m.require("the span holds all", (color[v] <= span for v in V))
    m.require("neighbors keep apart", (abs(color[u] - color[v]) >= gap[u, v] for u, v in m.edges))
    m.break_symmetry("no mirror image", (2 * color[v] <= span + 1 for v in V.where(lambda v: busiest[v])))
    m.answer(color)


def ordering(m: Model, weight: str) -> None:
    """above[v, i] says that the color of v is over i, counting from 0."""
    V, A, gap = m.vertices, m.arcs, m.data("gap", gaps(m.graph, weight), m.edges)
    K = m.range("K", _enough(m, weight))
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


def check(graph: Graph, color: Array, weight: str) -> int:
    ensure_each(graph, "vertices", color >= 0, "has no color")
    ensure_each(
        graph,
        "edges",
        np.abs(np.subtract(*color[graph.edges].T)) >= gaps(graph, weight),
        "has colors too close together",
    )
    return int(color.max(initial=-1)) + 1


def trivial(graph: Graph, weight: str) -> tuple[Array, int]:
    ensure_span((color := first_fit(graph, weight)).max(initial=0))
    return color, min(graph.n, 1) + gaps(graph, weight).max(initial=0)


BANDWIDTH_COLORING = Problem(
    "bandwidth-coloring",
    {"ordering": ordering, "declared": declared},
    summary="Least largest color, counted from 1, such that neighbors differ by at least their edge's weight.",
    solution=Classes(numbered=True),
    check=check,
    trivial=trivial,
    parameters=[weight_parameter("each edge's gap")],
    preferred="declared",
    former_searches=["reordering"],
    solvers={"ordering": "sat"},
)
