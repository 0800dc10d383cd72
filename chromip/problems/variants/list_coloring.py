"""List coloring. Colors are not interchangeable, and components share them, so no reduction is safe."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from chromip.arrays import Array, grouped
from chromip.dsl import Model, Sum
from chromip.engine import Problem
from chromip.errors import InputError
from chromip.graph import Graph
from chromip.problems.coloring import check as check_coloring
from chromip.problems.coloring.searches import clique
from chromip.solution import Shape, Solution, ensure, ensure_each, field, group_of


def _entries(value: Any) -> list[Any] | None:
    """A vertex's list: a collection, one color, or text such as "red, blue" or "[1, 2]"."""
    if isinstance(value, str):
        text = value.strip().strip("[]{}")
        parts = [part.strip().strip("'\"") for part in re.split(r"[,;|]" if re.search("[,;|]", text) else r"\s", text)]
        return [int(part) if re.fullmatch("0|[1-9][0-9]*", part) else part for part in parts if part]
    if isinstance(value, Iterable):
        return sorted(value, key=repr) if isinstance(value, set | frozenset) else list(value)
    return None if value is None or value != value else [value]


def lists(graph: Graph) -> tuple[list[Any], Array]:
    """The colors that the graph names, and for each vertex which of them it may have."""
    given = [_entries(value) for value in graph.attribute("vertices", "allowed")]
    if graph.n and all(one is None for one in given):
        raise InputError(
            "No vertex has the attribute 'allowed'. List its colors there, as in a vertex table (--nodes)."
        )
    colors = list(dict.fromkeys(color for one in given for color in one or ()))
    allowed = [[one is None or color in one for color in colors] for one in given]
    return colors, np.array(allowed, np.bool_).reshape(graph.n, len(colors))


def assignment(m: Model, colors: list[Any], allowed: Array) -> None:
    V, E, C = m.vertices, m.edges, m.set("C", colors)
    L = m.table("L", np.argwhere(allowed), V, C, by="position")
    x, w = m.binary("x", L, absent=0), m.binary("w", C)

    m.minimize(Sum(w[c] for c in C))
    m.require("one allowed color each", (Sum(x[v, c] for c in C) == 1 for v in V))
    m.require("colors in use count", (x[v, c] <= w[c] for v, c in L))
    m.require("neighbors differ", (x[u, c] + x[v, c] <= w[c] for u, v in E for c in C))
    m.answer(x)


def check(graph: Graph, color: Array, allowed: Array) -> int:
    used = check_coloring(graph, color)
    ensure_each(graph, "vertices", allowed[np.arange(graph.n), color], "has a color that is not on its list")
    return used


class NamedClasses(Shape):
    on = "vertices"

    def present(self, graph: Graph, answer: Array) -> Solution:
        colors = lists(graph)[0]
        used = [(color, members) for color, members in zip(colors, grouped(answer, len(colors))) if len(members)]
        return {
            "classes": [graph.labels[members].tolist() for _, members in used],
            "colors": [color for color, _ in used],
        }

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        colors, classes, named = lists(graph)[0], field(solution, "classes"), field(solution, "colors")
        ensure(
            len(named) == len(classes) and all(color in colors for color in named), "Each class needs a listed color."
        )
        return np.array([*map(colors.index, named), -1])[group_of(graph, classes)]


LIST_COLORING = Problem(
    "list-coloring",
    assignment,
    summary="Fewest colors such that neighbors differ and each vertex has one that it allows.",
    solution=NamedClasses(),
    check=check,
    prepare=lambda graph: dict(zip(["colors", "allowed"], lists(graph))),
    derived=["colors", "allowed"],
    searches=[clique],
    solvers={"assignment": "sat"},
)
