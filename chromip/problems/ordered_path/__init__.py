"""The longest path whose edge colors follow a given order."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.core.solution import Shape, Solution, color_labels, edges_named, ensure, field, vertex_named
from chromip.engine import Parameter, Problem, Route, Search
from chromip.engine.schedule import TAILORED
from chromip.problems import definitions
from chromip.problems.ordered_path import formulations, searches
from chromip.problems.ordered_path.states import Order, prepare, vertices_of


class Path(Shape):
    """The first vertex, and then the edges in order."""

    def present(self, graph: Graph, answer: Array) -> Solution:
        return {"path": graph.labels[vertices_of(graph, answer)].tolist(), "colors": color_labels(graph, answer[1:])}

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        path = field(solution, "path")
        edges = edges_named(graph, list(pairwise(path)), field(solution, "colors"))
        return np.array([*(vertex_named(graph, label) for label in path[:1]), *edges], np.int64)


def check(graph: Graph, answer: Array, order: Order, source: Any) -> int:
    ensure(len(answer) or not graph.n, "A path has at least one vertex.")
    vertices, edges = vertices_of(graph, answer), answer[1:]
    ensure(source is None or vertices[0] == graph.position[source], f"The path does not start at {source!r}.")
    ensure(len(set(vertices)) == len(vertices), "The path visits a vertex twice.")
    ends = graph.edges[edges] == np.array(vertices[:-1], np.int64)[:, None]
    ensure(ends[:, 0] if graph.directed else ends.any(axis=1), "The edges do not form a path.")
    possible = np.ones(len(order.color), np.bool_)
    for place, color in enumerate(graph.edge_color[edges].tolist(), 1):
        possible = possible & (order.color == color)
        ensure(possible.any(), f"The color of edge number {place} breaks the order.")
        possible = order.follows[possible].any(axis=0)
    return len(edges)


def trivial(graph: Graph, source: Any) -> tuple[Array, int]:
    return np.array([0 if source is None else graph.position[source]][: graph.n], np.int64), max(graph.n - 1, 0)


ORDERED_PATH = Problem(
    "ordered-path",
    {
        "cff": formulations.compact_flow,
        "eff": formulations.expanded_flow,
        "sbf": formulations.scheduling,
        "definition": definitions.ordered_path,
    },
    summary="The longest path whose edge colors follow an order.",
    solution=Path(),
    check=check,
    sense="max",
    parameters=[
        Parameter("pattern", list, None, "The colors in cyclic order; integer colors ascend by default."),
        Parameter("transitions", dict, None, "For each color, those that may follow it, as in 'a:b,c;b:a'."),
        Parameter("source", object, None, "The vertex to start at; any by default."),
    ],
    colors="edges",
    directed=True,
    prepare=prepare,
    derived=["order"],
    trivial=trivial,
    searches=[searches.beam, searches.walks, searches.exhaustive],
    other_searches=[searches.wide_beam, searches.long_exhaustive],
    race=lambda graph: [Search(searches.wide_beam, TAILORED), Search(searches.long_exhaustive), Route("cff", "cpsat")],
)
