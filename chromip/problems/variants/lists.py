"""Colors with names, and the lists of them that vertices allow. Colors that no list names come after those."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from chromip.core.arrays import Array, grouped
from chromip.core.graph import Graph
from chromip.core.solution import Shape, Solution, ensure, ensure_each, field, group_of, hashable

Lists = list[list[Any] | None]  # for each vertex; None allows any color


def entries(value: Any) -> list[Any] | None:
    """A vertex's list: a collection, one color, or text such as "red, blue" or "[1, 2]"."""
    if isinstance(value, str):
        text = value.strip().strip("[]{}")
        parts = [part.strip().strip("'\"") for part in re.split(r"[,;|]" if re.search("[,;|]", text) else r"\s", text)]
        return [int(part) if re.fullmatch("0|[1-9][0-9]*", part) else part for part in parts if part]
    if isinstance(value, Iterable):
        return sorted(value, key=repr) if isinstance(value, set | frozenset) else list(value)
    return None if value is None or value != value else [value]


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


def first_fit(graph: Graph, lists: Lists, may_open: bool) -> Array | None:
    """The shortest lists first. It can fail where lists leave a choice, or where no new color may be opened."""
    color, place = np.full(graph.n, -1), {name: k for k, name in enumerate(named_in(lists))}
    choices = np.array([np.inf if options is None else len(options) for options in lists])
    anything = range(len(place) + graph.n * may_open)
    for v in np.lexsort((-graph.degree, choices)).tolist():
        taken, options = set(color[graph.neighbors(v)].tolist()), lists[v]
        free = (k for k in (anything if options is None else map(place.__getitem__, options)) if k not in taken)
        color[v] = next(free, -1)
    return color if color.min(initial=0) >= 0 else None


class NamedClasses(Shape):
    """Each vertex's place in `named_in(lists)`, or -1. Without any list the classes have no names."""

    on = "vertices"

    def __init__(self, lists: Callable[[Graph], Lists] = allowed_lists, always_named: bool = True) -> None:
        self.lists, self.always_named = lists, always_named

    def present(self, graph: Graph, answer: Array) -> Solution:
        named = named_in(lists := self.lists(graph))
        groups = grouped(answer, max(len(named), int(answer.max(initial=-1)) + 1))
        groups[len(named) :] = filter(len, groups[len(named) :])
        used = [(color, members) for color, members in zip(named_in(lists, len(groups)), groups) if len(members)]
        solution = {"classes": [graph.labels[members].tolist() for _, members in used]}
        return solution | ({"colors": [color for color, _ in used]} if named or self.always_named else {})

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        group = group_of(graph, classes := field(solution, "classes"))
        if "colors" not in solution and not self.always_named:
            return group
        names = [hashable(name) for name in field(solution, "colors")]
        ensure(
            len(names) == len(classes) and not any(isinstance(one, dict) for one in names), "Each class needs a color."
        )
        colors = list(dict.fromkeys([*named_in(self.lists(graph)), *names]))
        return np.array([*map(colors.index, names), -1])[group]
