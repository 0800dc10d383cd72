"""Colorings that limit what two classes may hold together. They say how few differences give a sparse Hessian."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.core.solution import ensure_each
from chromip.dsl import Any as AnyOf
from chromip.dsl import Model
from chromip.engine import Problem
from chromip.problems.coloring import check as check_coloring
from chromip.search.connectivity import spanning_forest


def _proper(m: Model) -> Any:
    color = m.coloring("color", m.vertices)
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(color.count)
    m.answer(color)
    return color


def star(m: Model) -> None:
    color = _proper(m)

    def goes_on(u: Any, v: Any) -> Any:
        """Whether the colors of v and u go on alternating past u."""
        return AnyOf(color[w] == color[v] for w in m.neighbors(u).where(lambda w: w != v))

    m.require("three colors on a path", (~goes_on(u, v) | ~goes_on(v, u) for u, v in m.edges))


def acyclic(m: Model) -> None:
    color = _proper(m)
    m.acyclic(
        "three colors on a cycle",
        vertices=lambda v, i, j: (color[v] == i) + (i != j) * (color[v] == j),
        each=(color.classes,) * 2,
    )


def _two_colored(graph: Graph, color: Array) -> tuple[Array, Array]:
    """The edges on a copy of each vertex for each color of its neighbors, and the degrees of those copies."""
    _, copies, degree = np.unique(
        graph.edges * (color.max(initial=0) + 1) + color[graph.edges[:, ::-1]], return_inverse=True, return_counts=True
    )
    return copies.reshape(-1, 2), degree


def check_star(graph: Graph, color: Array) -> int:
    count, (edges, degree) = check_coloring(graph, color), _two_colored(graph, color)
    ensure_each(graph, "edges", (degree[edges] == 1).any(axis=1), "is the middle of a path in two colors")
    return count


def check_acyclic(graph: Graph, color: Array) -> int:
    count, (edges, degree) = check_coloring(graph, color), _two_colored(graph, color)
    ensure_each(graph, "edges", spanning_forest(len(degree), edges), "closes a cycle in two colors")
    return count


STAR_COLORING = Problem(
    "star-coloring",
    star,
    summary="Fewest colors such that neighbors differ and each path on four vertices has three.",
    solution="classes",
    check=check_star,
    loops=True,
)
ACYCLIC_COLORING = Problem(
    "acyclic-coloring",
    acyclic,
    summary="Fewest colors such that neighbors differ and each cycle has three.",
    solution="classes",
    check=check_acyclic,
    loops=True,
)
