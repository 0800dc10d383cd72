"""Colors with names, and the lists of them that vertices allow. Colors that no list names come after those."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from chromip.core.arrays import Array, grouped
from chromip.core.graph import Graph
from chromip.core.lists import entries
from chromip.core.solution import Shape, Solution, ensure, ensure_each, field, group_of, hashable

Lists = list[list[Any] | None]  # for each vertex; None allows any color


def allowed_lists(graph: Graph) -> Lists:
    return [entries(value) for value in graph.attribute("vertices", "allowed")]


def named_in(lists: Lists, more: int = 0) -> list[Any]:
    """The colors that the lists name, and some more, which get unused numbers."""
    named = dict.fromkeys(color for one in lists for color in one or ())
    return [*named, *itertools.islice((k for k in itertools.count(1) if k not in named), more)]


def by_label(graph: Graph, lists: Lists) -> dict[Any, list[Any]]:
    return {label: one for label, one in zip(graph.labels, lists) if one is not None}


def ensure_allowed(graph: Graph, color: Array, lists: Lists, colors: list[Any]) -> None:
    fits = [one is None or k < 0 or (k < len(colors) and colors[k] in one) for k, one in zip(color.tolist(), lists)]
    ensure_each(graph, "vertices", np.array(fits, np.bool_), "has a color that is not on its list")


class NamedClasses(Shape):
    """Each vertex's place in `named_in(lists)`, or -1. Without any list the classes have no names."""

    on = "vertices"

    def __init__(self, lists: Callable[[Graph], Lists] = allowed_lists, always_named: bool = True) -> None:
        self.lists, self.always_named, self.keeps_gaps = lists, always_named, False

    @property
    def with_gaps(self) -> Shape:
        other = copy.copy(self)
        other.keeps_gaps = True
        return other

    def present(self, graph: Graph, answer: Array) -> Solution:
        named = named_in(lists := self.lists(graph))
        groups = grouped(answer, max(len(named), int(answer.max(initial=-1)) + 1))
        if not self.keeps_gaps:
            groups[len(named) :] = filter(len, groups[len(named) :])
        has_names = bool(named) or self.always_named
        used = [
            (color, members)
            for color, members in zip(named_in(lists, len(groups)), groups)
            if len(members) or not has_names
        ]
        solution = {"classes": [graph.labels[members].tolist() for _, members in used]}
        return solution | ({"colors": [color for color, _ in used]} if has_names else {})

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        group = group_of(graph, classes := field(solution, "classes"))
        if "colors" not in solution and not self.always_named:
            return group
        names = [hashable(name) for name in field(solution, "colors")]
        ensure(
            len(names) == len(classes) and not any(isinstance(one, dict) for one in names), "Each class needs a color."
        )
        colors = list(dict.fromkeys([*named_in(self.lists(graph), graph.n), *names]))
        return np.array([*map(colors.index, names), -1])[group]
