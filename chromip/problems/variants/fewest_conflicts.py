"""With too few colors for a proper coloring: the least weight of edges whose ends share one."""

from __future__ import annotations

from chromip.core.arrays import Array, distinct
from chromip.core.decimals import total
from chromip.core.graph import Graph
from chromip.core.solution import ensure, ensure_each
from chromip.dsl import Model, Sum
from chromip.engine import Parameter, Problem
from chromip.problems.variants.weights import weight_parameter, weights_of


def declared(m: Model, k: int, weight: str) -> None:
    color = m.coloring("color", m.vertices, min(k, m.graph.n))
    w = m.data("weight", weights_of(m.graph, "edges", weight, sum, least=None), m.edges)
    m.minimize(Sum(w[u, v] * (color[u] == color[v]) for u, v in m.edges))
    m.answer(color)


def check(graph: Graph, color: Array, k: int, weight: str) -> float:
    ensure_each(graph, "vertices", color >= 0, "has no color")
    ensure(len(distinct(color)) <= k, f"The coloring has more than {k} colors.")
    return total(
        weights_of(graph, "edges", weight, sum, least=None)[color[graph.edges[:, 0]] == color[graph.edges[:, 1]]]
    )


FEWEST_CONFLICTS = Problem(
    "fewest-conflicts",
    declared,
    summary="Least weight of edges inside classes, with k colors.",
    solution="classes",
    check=check,
    parameters=[
        Parameter("k", int, help="The number of colors.", minimum=1),
        weight_parameter("what each conflict costs"),
    ],
)
