"""List coloring. Colors are not interchangeable, and components share them, so no reduction is safe."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import InputError
from chromip.core.graph import Graph
from chromip.core.solution import ensure
from chromip.dsl import Model, Sum
from chromip.engine import Problem
from chromip.problems.coloring import check as check_coloring
from chromip.problems.variants.lists import NamedClasses, allowed_lists, by_label, ensure_allowed, named_in

OPEN_COLORS = "Only the colors that the lists name may be used. To open new ones, solve precoloring-extension."


def declared(m: Model, colors: list[Any]) -> None:
    color = m.coloring("color", m.vertices, colors, allowed=by_label(m.graph, allowed_lists(m.graph)))
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(color.count)
    m.answer(color)


def assignment(m: Model, colors: list[Any], allowed: Array) -> None:
    V, E, C = m.vertices, m.edges, m.set("C", colors)
    L = m.table("L", np.argwhere(allowed), V, C, by="position")
    x, w = m.binary("x", L, absent=0), m.binary("w", C)

    m.minimize(Sum(w[c] for c in C))
    m.require("one allowed color each", (Sum(x[v, c] for c in C) == 1 for v in V))
    m.require("colors in use count", (x[v, c] <= w[c] for v, c in L))
    m.require("neighbors differ", (x[u, c] + x[v, c] <= w[c] for u, v in E for c in C))
    m.answer(x)


def prepare(graph: Graph) -> dict[str, Any]:
    lists = allowed_lists(graph)
    if graph.n and all(one is None for one in lists):
        raise InputError(
            "No vertex has the attribute 'allowed'. List its colors there, as in a vertex table (--nodes)."
        )
    colors = named_in(lists)
    allowed = np.array([[one is None or color in one for color in colors] for one in lists], np.bool_)
    return {
        "colors": colors,
        "allowed": allowed.reshape(graph.n, len(colors)),
        "if_infeasible": [OPEN_COLORS] if None in lists else [],
    }


def check(graph: Graph, color: Array, colors: list[Any]) -> int:
    ensure(color < len(colors), "Each class needs a listed color.")
    ensure_allowed(graph, color, allowed_lists(graph), colors)
    return check_coloring(graph, color)


LIST_COLORING = Problem(
    "list-coloring",
    {"assignment": assignment, "declared": declared},
    summary="Fewest colors such that neighbors differ and each vertex has one that it allows.",
    solution=NamedClasses(),
    check=check,
    prepare=prepare,
    derived=["colors", "allowed"],
    preferred="declared",
    former_searches=["clique"],
    solvers={"assignment": "sat"},
)
