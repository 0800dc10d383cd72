"""Colorings that are vertex coloring of another graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from chromip.core.arrays import Array, chunks, distinct, grouped, sparse
from chromip.core.errors import TooLargeError
from chromip.core.graph import Graph
from chromip.core.solution import Shape, Solution, edge_labels, edges_named, ensure, field, group_of, listed
from chromip.engine import Parameter, Problem
from chromip.problems.coloring import COLORING
from chromip.reductions import Split

MOST_EDGES = 50_000_000


def _product(left: Any, right: Any) -> Any:
    """The pattern of a product, a few rows at a time, so that one that is too large never takes the memory."""
    from scipy.sparse import vstack

    parts, entries = [], 0
    for rows in chunks(np.minimum(left @ np.diff(right.indptr), right.shape[1]).astype(np.int64), MOST_EDGES // 10 + 1):
        parts.append((left[rows] @ right).sign())
        if (entries := entries + parts[-1].nnz) > 2 * MOST_EDGES + left.shape[0]:  # an edge is there twice
            raise TooLargeError(f"The graph of conflicts has more edges than the limit of {MOST_EDGES:,}.")
    return vstack(parts, format="csr") if parts else left @ right


def _to_color(labels: Any, conflicts: Any) -> Split:
    return Split([Graph.of(labels, np.column_stack(conflicts.nonzero()))], lambda answers: answers[0])


def _incidence(graph: Graph) -> Any:
    return sparse(
        (np.ones(2 * graph.m), (np.repeat(np.arange(graph.m), 2), graph.edges.ravel())), shape=(graph.m, graph.n)
    )


def _near_edges(graph: Graph, distance: int) -> Any:
    """Which edges are at most `distance` apart. Those with a common end are 1 apart."""
    reach = ends = _incidence(graph)
    for _ in range(min(distance, graph.n) - 1):
        reach = _product(reach, (ends.T @ ends).sign().tocsr())
    return _product(reach, ends.T.tocsr())


def line_graph(graph: Graph, distance: int = 1) -> Split:
    return _to_color(map(tuple, edge_labels(graph, slice(None))), _near_edges(graph, distance))


def total_graph(graph: Graph) -> Split:
    from scipy.sparse import block_array

    ends = _incidence(graph)
    conflicts = block_array([[ends.T @ ends, ends.T], [ends, _product(ends, ends.T.tocsr())]])
    return _to_color([*graph.labels, *map(tuple, edge_labels(graph, slice(None)))], conflicts)


def _colored(graph: Graph) -> Array:
    """The vertices that need a color: of a matrix, only the columns, unless its rows are marked."""
    side, marked = graph.attribute("vertices", "side"), graph.attribute("vertices", "to_color").astype(np.bool_)
    if marked.any():
        return marked
    return side == "column" if np.isin(side.astype(str), ["row", "column"]).all() else np.ones(graph.n, np.bool_)


def _within(graph: Graph, distance: int) -> Any:
    """Which of the vertices to color are at most `distance` apart."""
    ends, rows = _incidence(graph), np.flatnonzero(_colored(graph))
    step = (ends.T @ ends).sign().tocsr()
    reach = step[rows]
    for _ in range(min(distance, graph.n) - 1):
        reach = _product(reach, step)
    return reach[:, rows]


def power_graph(graph: Graph, distance: int) -> Split:
    colored = _colored(graph)

    def lift(answers: Any) -> Array:
        color = np.full(graph.n, -1)
        color[colored] = answers[0]
        return color

    return Split(_to_color(graph.labels[colored], _within(graph, distance)).pieces, lift)


def _count(color: Array, at_vertices: Array, of_edges: Array) -> int:
    ensure(color >= 0, "Something that needs a color has none.")
    ensure(
        len(distinct(at_vertices * (color.max(initial=0) + 1) + of_edges)) == len(at_vertices),
        "A color repeats at a vertex.",
    )
    return len(distinct(color))


def check_edges(graph: Graph, color: Array, distance: int = 1) -> int:
    if distance > 1:
        near, far = _near_edges(graph, distance).nonzero()
        ensure((color[near] != color[far]) | (near == far), f"Two edges of one color are at most {distance} apart.")
    return _count(color, graph.edges.ravel(), np.repeat(color, 2))


def check_total(graph: Graph, color: Array) -> int:
    ensure(color[graph.edges[:, 0]] != color[graph.edges[:, 1]], "Two neighbors have one color.")
    return _count(
        color, np.r_[np.arange(graph.n), graph.edges.ravel()], np.r_[color[: graph.n], np.repeat(color[graph.n :], 2)]
    )


def check_distance(graph: Graph, color: Array, distance: int) -> int:
    own, (near, far) = color[_colored(graph)], _within(graph, distance).nonzero()
    ensure(own >= 0, "A vertex has no color.")
    ensure((own[near] != own[far]) | (near == far), f"Two vertices of one color are at most {distance} apart.")
    return len(distinct(own))


class EdgeClasses(Shape):
    """Each edge's class; with `vertices`, after each vertex's."""

    def __init__(self, vertices: bool) -> None:
        self.vertices = vertices

    def present(self, graph: Graph, answer: Array) -> Solution:
        n = graph.n * self.vertices
        classes = [members for members in grouped(answer, answer.max(initial=-1) + 1) if len(members)]
        edges = [edge_labels(graph, members[members >= n] - n) for members in classes]
        if not self.vertices:
            return {"classes": edges}
        return {"classes": [graph.labels[members[members < n]].tolist() for members in classes], "edge_classes": edges}

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        classes = [listed(edges) for edges in field(solution, "edge_classes" if self.vertices else "classes")]
        color = np.full(graph.m, -1)
        color[edges_named(graph, [edge for edges in classes for edge in edges])] = np.repeat(
            range(len(classes)), [*map(len, classes)]
        )
        return np.r_[group_of(graph, field(solution, "classes")), color] if self.vertices else color


EDGE_COLORING = Problem(
    "edge-coloring",
    summary="Fewest colors such that edges with a common end differ.",
    solution=EdgeClasses(vertices=False),
    check=check_edges,
    parameters=[
        *COLORING.parameters,
        Parameter("distance", int, 1, "With 2, edges that another joins differ too.", minimum=1, is_new=True),
    ],
    target="k",
    parallel_edges=True,
    through=(line_graph, COLORING),
)
TOTAL_COLORING = Problem(
    "total-coloring",
    summary="Fewest colors for vertices and edges such that all that touch differ.",
    solution=EdgeClasses(vertices=True),
    check=check_total,
    parameters=COLORING.parameters,
    target="k",
    parallel_edges=True,
    through=(total_graph, COLORING),
)
DISTANCE_COLORING = Problem(
    "distance-coloring",
    summary="Fewest colors such that vertices within a distance differ; also for a Jacobian's columns.",
    solution="classes",
    check=check_distance,
    parameters=[
        Parameter("distance", int, 2, "Vertices at most this far apart must differ.", minimum=1),
        Parameter("jacobian", bool, True, "Of a matrix, color the columns; if false, the graph that it describes."),
        *COLORING.parameters,
    ],
    target="k",
    through=(power_graph, COLORING),
)
