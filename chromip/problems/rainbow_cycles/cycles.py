"""Covers by rainbow cycles: their checker and shape."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import Graph, adjacency_of
from chromip.core.solution import (
    Shape,
    Solution,
    color_labels,
    edges_named,
    ensure,
    ensure_each,
    field,
    group_of,
    listed,
)
from chromip.problems.checks import ensure_rainbow
from chromip.search.connectivity import component_labels
from chromip.search.matroid import largest_rainbow_forest


def check(graph: Graph, chosen: Array, single_cost: int) -> int:
    degree = np.bincount(graph.edges[chosen].ravel(), minlength=graph.n)
    label = component_labels(graph.n, graph.edges[chosen])
    ensure_each(
        graph, "vertices", (degree == 0) | ((degree == 2) & (np.bincount(label)[label] > 2)), "is on no proper cycle"
    )
    ensure_rainbow(graph, chosen, label)
    singles = int(np.sum(degree == 0))
    return int(label.max(initial=-1)) + 1 - singles + single_cost * singles


def tours(graph: Graph, chosen: Array) -> Iterator[tuple[list[int], list[int]]]:
    """Each cycle's vertices and edges in order; a single vertex has no edge."""
    rows = np.flatnonzero(chosen)
    start, head, edge = (one.tolist() for one in adjacency_of(graph.n, graph.edges[rows]))
    for first in np.unique(component_labels(graph.n, graph.edges[rows]), return_index=True)[1].tolist():
        vertices, edges, v = list[int](), list[int](), first
        while start[v] < start[v + 1] and (v != first or not edges):
            arc = start[v] + (bool(edges) and rows[edge[start[v]]] == edges[-1])
            vertices.append(v)
            edges.append(int(rows[edge[arc]]))
            v = head[arc]
        yield vertices or [first], edges


class Cycles(Shape):
    """A mask of the edges on cycles."""

    on = "edges"

    def present(self, graph: Graph, answer: Array) -> Solution:
        found = sorted(tours(graph, answer), key=lambda tour: -len(tour[0]))
        return {
            "cycles": [graph.labels[vertices].tolist() for vertices, _ in found],
            "colors": [color_labels(graph, edges) for _, edges in found],
        }

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        cycles, colors = field(solution, "cycles"), field(solution, "colors")
        ensure_each(graph, "vertices", group_of(graph, cycles) >= 0, "is in no cycle")
        ensure(
            [len(one) * (len(one) > 1) for one in cycles] == [len(listed(one)) for one in colors],
            "Each edge needs a color.",
        )
        pairs = [pair for cycle in cycles if len(cycle) > 1 for pair in zip(cycle, [*cycle[1:], cycle[0]])]
        return mask(graph.m, edges_named(graph, pairs, [color for some in colors for color in some]))


def edges_along(graph: Graph, cycle: Array) -> Array:
    """Edges of different colors that run along a cycle's vertices: the largest rainbow forest on one leaf a step."""
    start, head, edge = graph.adjacency
    steps = [
        edge[start[u] : start[u + 1]][head[start[u] : start[u + 1]] == v] for u, v in zip(cycle, np.roll(cycle, -1))
    ]
    rows = np.concatenate(steps)
    if len(rows) == len(cycle):
        return rows
    star = np.column_stack(
        [np.repeat(np.arange(len(cycle)), [len(step) for step in steps]), np.full(len(rows), len(cycle))]
    )
    return rows[largest_rainbow_forest(len(cycle) + 1, star, graph.edge_color[rows])]
