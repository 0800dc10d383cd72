"""The heaviest set of vertices that k colors can color. Components are independent."""

from __future__ import annotations

import numpy as np

from chromip.arrays import Array
from chromip.dsl import Model, Sum
from chromip.engine import Parameter, Problem
from chromip.graph import Graph
from chromip.reductions import components
from chromip.search.greedy_coloring import greedy_coloring
from chromip.solution import ensure, ensure_each


def assignment(m: Model, k: int) -> None:
    V, Q, K = m.vertices, m.cliques, m.range("K", min(k, m.graph.n))
    x, weight = m.binary("x", V, K), m.vertex_data("weight", default=1)

    m.maximize(Sum(weight[v] * x[v, i] for v in V for i in K))
    m.require("at most one color each", (Sum(x[v, i] for i in K) <= 1 for v in V))
    m.require("neighbors differ", (Sum(x[v, i] for v in Q(q)) <= 1 for q in Q for i in K))
    m.answer(x)


def check(graph: Graph, color: Array, k: int) -> float:
    tails, heads = color[graph.edges].T
    ensure_each(graph, "edges", (tails != heads) | (tails < 0), "has one color at both ends")
    ensure(color < k, f"The coloring has more than {k} colors.")
    return graph.numbers("vertices", "weight", default=1)[color >= 0].sum()


def trivial(graph: Graph, k: int) -> tuple[Array, float]:
    weight = graph.numbers("vertices", "weight", default=1)
    color = greedy_coloring(graph, np.argsort(-weight / (graph.degree + 1), kind="stable"))
    return np.where((color < k) & (weight > 0), color, -1), weight[weight > 0].sum()


MAX_K_COLORABLE = Problem(
    "max-k-colorable",
    assignment,
    summary="The most vertex weight that k colors can color, such that neighbors differ.",
    solution="classes",
    check=check,
    sense="max",
    parameters=[Parameter("k", int, help="The number of colors.", minimum=0)],
    reductions=[components],
    trivial=trivial,
)
