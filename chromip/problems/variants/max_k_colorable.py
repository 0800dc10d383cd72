"""The heaviest set of vertices that k colors can color."""

from __future__ import annotations

from typing import Any

from chromip.core.arrays import Array, distinct
from chromip.core.decimals import total
from chromip.core.graph import Graph
from chromip.core.solution import ensure, ensure_each
from chromip.dsl import Any as AnyOf
from chromip.dsl import Model, Sum
from chromip.engine import Parameter, Problem
from chromip.problems.variants.lists import NamedClasses, allowed_lists, ensure_allowed, named_in
from chromip.problems.variants.weights import weight_parameter, weights_of


def assignment(m: Model, k: int, weight: str, colors: list[Any]) -> None:
    V, K, lists = m.vertices, m.range("K", max(len(colors), min(k, len(colors) + m.graph.n))), allowed_lists(m.graph)
    x, w = m.binary("x", V, K), m.data("weight", weights_of(m.graph, "vertices", weight, least=None), V)

    m.maximize(Sum(w[v] * x[v, i] for v in V for i in K))
    m.require("at most one color each", (Sum(x[v, i] for i in K) <= 1 for v in V))
    m.require("neighbors differ", (x[u, i] + x[v, i] <= 1 for u, v in m.edges for i in K))
    if any(one is not None for one in lists):
        fits = [[one is None or (i < len(colors) and colors[i] in one) for i in range(len(K))] for one in lists]
        allowed = m.data("allowed", fits, V, K)
        m.require("lists", (x[v, i] <= allowed[v, i] for v in V for i in K))
    if len(K) > k:
        m.require("k colors", Sum(AnyOf(x[v, i] for v in V) for i in K) <= k)
    m.answer(x)


def check(graph: Graph, color: Array, k: int, weight: str, colors: list[Any]) -> float:
    tails, heads = color[graph.edges].T
    ensure_each(graph, "edges", (tails != heads) | (tails < 0), "has one color at both ends")
    ensure(
        len(distinct(color[color >= 0])) <= k and (color < max(k, len(colors))).all(),
        f"The coloring has more than {k} colors.",
    )
    ensure_allowed(graph, color, allowed_lists(graph), colors)
    return total(weights_of(graph, "vertices", weight, least=None)[color >= 0])


def trivial(graph: Graph, weight: str) -> tuple[Array, float]:
    weights = weights_of(graph, "vertices", weight, least=None)
    return graph.degree * 0 - 1, total(weights[weights > 0])


MAX_K_COLORABLE = Problem(
    "max-k-colorable",
    assignment,
    summary="The most vertex weight that k colors can color, such that neighbors differ.",
    solution=NamedClasses(always_named=False),
    check=check,
    sense="max",
    parameters=[
        Parameter("k", int, help="The number of colors.", minimum=0),
        weight_parameter("what each vertex is worth"),
    ],
    prepare=lambda graph: {"colors": named_in(allowed_lists(graph))},
    derived=["colors"],
    trivial=trivial,
)
