"""The three objectives of a partition into colorful components, and its checker."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array, distinct, grouped
from chromip.core.decimals import total
from chromip.core.graph import Graph
from chromip.core.solution import Shape, Solution, edge_labels, ensure, ensure_each, field, group_of
from chromip.reductions.colorful import edge_weights
from chromip.search.connectivity import component_labels


class Objective(NamedTuple):
    """A component's cost is these rates times its inner edge weight, its vertex pairs, and one."""

    per_weight: int
    per_pair: int
    per_component: int

    def constant(self, graph: Graph, weight: str | None) -> Any:
        return -self.per_weight * total(edge_weights(graph, weight))

    @property
    def sign(self) -> int:
        return -1 if self.per_pair else 1


REMOVED_EDGES, PAIRS, COMPONENTS = Objective(-1, 0, 0), Objective(0, -1, 0), Objective(0, 0, 1)


def inner_edges(graph: Graph, label: Array) -> Array:
    """The answer that keeps the edges within each group."""
    return label[graph.edges[:, 0]] == label[graph.edges[:, 1]]


def labels_of(graph: Graph, kept: Array) -> Array:
    return component_labels(graph.n, graph.edges[kept])


def ensure_colorful(graph: Graph, label: Array) -> None:
    key = label * graph.color_count + graph.vertex_color
    order = np.argsort(key)
    unique = np.ones(graph.n, np.bool_)
    unique[order[1:]] = key[order[1:]] != key[order[:-1]]
    ensure_each(graph, "vertices", unique, "shares its color with another of its component")


def check(graph: Graph, kept: Array, objective: Objective, weight: str | None = None) -> float:
    label = labels_of(graph, kept)
    ensure_colorful(graph, label)
    if objective.per_weight:
        return total(edge_weights(graph, weight)[~inner_edges(graph, label)])
    size = np.bincount(label)
    return int(size @ (size - 1)) // 2 if objective.per_pair else len(size)


class Components(Shape):
    """A mask of the edges that stay."""

    on = "edges"

    def present(self, graph: Graph, answer: Array) -> Solution:
        label = labels_of(graph, answer)
        return {
            "components": [graph.labels[members].tolist() for members in grouped(label, label.max(initial=-1) + 1)],
            "removed_edges": edge_labels(graph, ~inner_edges(graph, label)),
        }

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        group = group_of(graph, field(solution, "components"))
        ensure_each(graph, "vertices", group >= 0, "is in no component")
        kept = inner_edges(graph, group)
        ensure(len(distinct(labels_of(graph, kept))) == len(distinct(group)), "A component is not connected.")
        return kept
