"""The edge-cut rule of Lemma 2, with its cuts found by model (18)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.graph import Graph
from chromip.dsl import Model, Point, Sum
from chromip.engine import Problem
from chromip.engine.subproblem import solve_within
from chromip.reductions.colorful import Evaluate, cut_off, edge_weights, holds_together
from chromip.reductions.split import Split
from chromip.search.connectivity import component_labels


def largest_cut(m: Model, weight: str | None) -> None:
    """α is the colorful side, β its neighbors, and γ spans the two sides with a tree each."""
    V, E, weights = m.vertices, m.edges, edge_weights(m.graph, weight)
    α, β, γ = m.binary("α", V), m.binary("β", V), m.binary("γ", E)

    m.maximize(Sum(α[u] * β[v] for u, v in m.arcs))
    m.require("both sides exist", (Sum(side[v] for v in V) >= 1 for side in (α, β)))
    m.require("neighbors are outside", (β[v] <= 1 - α[v] for v in V))
    m.require("neighbors are adjacent", (β[v] <= Sum(α[u] for u in m.neighbors(v)) for v in V))
    m.require("all neighbors count", (β[v] >= α[u] - α[v] for u, v in m.arcs))
    m.require("colorful", (Sum(α[v] for v in m.of_color(c)) <= 1 for c in m.colors))
    m.require("neighbors' colors are inside", (β[v] <= Sum(α[u] for u in m.of_color(m.color[v])) for v in V))
    m.require("two trees", Sum(γ[e] for e in E) == len(V) - 2)
    m.require("trees stay on their side", (α[u] + α[v] - 2 * α[u] * α[v] <= 1 - γ[u, v] for u, v in E))
    m.acyclic("no subtour", γ)

    def weakly_connected(point: Point) -> Iterator[Any]:
        W = point[α] > 0.5
        part = m.graph.part(W).graph
        if not component_labels(part.n, part.edges).any() and not holds_together(m.graph, W, weights):
            yield Sum(α[v] for v in V.take(~W)) + Sum(1 - α[v] for v in V.take(W)) >= 1

    m.lazy("the side holds together", weakly_connected)
    m.answer(α)


def _cut_size(graph: Graph, inside: Array) -> int:
    return int(np.sum(inside[graph.edges].sum(axis=1) == 1))


LARGEST_CUT = Problem("largest cut", largest_cut, solution="vertices", check=_cut_size, sense="max")


def modeled_cuts(graph: Graph, evaluate: Evaluate, budget: Budget, weight: str | None, cut_rule: str) -> Split | None:
    """As `small_cuts`, for cuts of any size in a connected graph, at the price of a model for each."""
    if cut_rule != "model" or component_labels(graph.n, graph.edges).any():
        return None
    inside = solve_within(LARGEST_CUT, graph, budget.slice(budget.remaining / 2), weight=weight).answer
    return None if inside is None else cut_off(graph, evaluate, [np.flatnonzero(inside)])
