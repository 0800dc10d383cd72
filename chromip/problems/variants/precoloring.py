"""Precoloring extension: some vertices have their colors already, and new colors may be opened."""

from __future__ import annotations

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.dsl import Model
from chromip.engine import Problem
from chromip.problems.coloring import check as check_coloring
from chromip.problems.variants.lists import Lists, NamedClasses, allowed_lists, by_label, ensure_allowed, named_in


def presets(graph: Graph) -> Lists:
    """What the attributes "color" and "allowed" leave each vertex."""
    colors = [None if one is None or one != one or one == "" else one for one in graph.attribute("vertices", "color")]
    lists = [*allowed_lists(graph)]
    for v, color in enumerate(colors):
        if color is not None:
            options = lists[v]
            lists[v] = [color] if options is None or color in options else []
    return lists


def declared(m: Model) -> None:
    lists = presets(m.graph)
    enough = named_in(
        lists, more=int(m.graph.degree.max(initial=0)) + 1 if m.allows("degree + 1 new colors") else m.graph.n
    )
    color = m.coloring("color", m.vertices, enough, allowed=by_label(m.graph, lists))
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(color.count)
    m.answer(color)


def check(graph: Graph, color: Array) -> int:
    ensure_allowed(graph, color, lists := presets(graph), named_in(lists))
    return check_coloring(graph, color)


PRECOLORING_EXTENSION = Problem(
    "precoloring-extension",
    declared,
    summary="Fewest colors such that neighbors differ and the vertices that have a color keep it.",
    solution=NamedClasses(presets),
    check=check,
)
