"""Weighted coloring, as when a batch of jobs takes as long as its longest."""

from __future__ import annotations

from chromip.core.arrays import Array
from chromip.core.decimals import total
from chromip.core.graph import Graph
from chromip.dsl import Max, Model, Sum
from chromip.engine import Problem
from chromip.problems.checks import ensure_proper
from chromip.problems.variants.weights import weight_parameter, weights_of
from chromip.reductions.heaviest import class_weights


def declared(m: Model, weight: str) -> None:
    V, color = m.vertices, m.coloring("color", m.vertices)
    w = m.data("weight", weights_of(m.graph, "vertices", weight), V)
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(Sum(Max((w[v] * (color[v] == k) for v in V), default=0) for k in color.classes))
    m.answer(color)


def check(graph: Graph, color: Array, weight: str) -> float:
    ensure_proper(graph, color)
    return total(class_weights(graph.with_data("vertices", weight=weights_of(graph, "vertices", weight)), color))


WEIGHTED_COLORING = Problem(
    "weighted-coloring",
    declared,
    summary="Least sum of each class's heaviest vertex, such that neighbors differ.",
    solution="classes",
    check=check,
    parameters=[weight_parameter("each vertex's weight")],
)
