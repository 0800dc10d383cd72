"""Answer shapes: how an answer, an array over a `Graph`, reads in the user's labels, and back."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from chromip.arrays import Array, grouped, mask
from chromip.errors import InvalidAnswer
from chromip.graph import Graph, Place

if TYPE_CHECKING:
    import xarray as xr

Solution = dict[str, Any]


class Shape:
    """The form of a problem's answers.

    Attributes:
        on: what an answer has one entry for, if it is such an array.
    """

    on: Place | None = None

    def present(self, graph: Graph, answer: Array) -> Solution:
        """The answer in the user's labels."""
        raise NotImplementedError

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        """The answer that a solution states. Raises `InvalidAnswer` if it states none."""
        raise NotImplementedError


@dataclass(frozen=True)
class Classes(Shape):
    """Each vertex's class, counted from 0, or -1 for none. `numbered` keeps empty classes, so places are colors."""

    numbered: bool = False
    on = "vertices"

    def present(self, graph: Graph, answer: Array) -> Solution:
        classes = grouped(answer, int(answer.max(initial=-1)) + 1)
        return {"classes": [graph.labels[members].tolist() for members in classes if len(members) or self.numbered]}

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        return group_of(graph, field(solution, "classes"))


@dataclass(frozen=True)
class Vertices(Shape):
    """A mask of the chosen vertices."""

    on = "vertices"

    def present(self, graph: Graph, answer: Array) -> Solution:
        return {"vertices": graph.labels[answer].tolist()}

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        return group_of(graph, [field(solution, "vertices")]) == 0


@dataclass(frozen=True)
class Edges(Shape):
    """A mask of the chosen edges; on colored edges, each with the color that it uses."""

    on = "edges"

    def present(self, graph: Graph, answer: Array) -> Solution:
        solution = {"edges": edge_labels(graph, answer)}
        return solution | {"colors": color_labels(graph, answer)} if has_edge_colors(graph) else solution

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        colors = field(solution, "colors") if has_edge_colors(graph) else None
        return mask(graph.m, edges_named(graph, field(solution, "edges"), colors))


SHAPES: dict[str, Shape] = {"classes": Classes(), "vertices": Vertices(), "edges": Edges()}


def ensure(holds: Any, message: str) -> None:
    """For checkers: reject the answer with `message` unless `holds` is true, or true throughout."""
    if not np.all(holds):
        raise InvalidAnswer(message)


def ensure_each(graph: Graph, place: Place, holds: Array, fault: str) -> None:
    """For checkers: reject the answer, naming the first vertex or edge at which `holds` is false."""
    if not holds.all():
        raise InvalidAnswer(f"The {graph.describe(place, int(holds.argmin()))} {fault}.")


def has_edge_colors(graph: Graph) -> bool:
    return graph.palette is not None and "color" in graph.edge_data and graph.edge_color.dtype != object


def edge_labels(graph: Graph, edges: Any) -> list[Any]:
    return graph.labels[graph.edges[edges]].tolist()


def color_labels(graph: Graph, edges: Any) -> list[Any]:
    return [(graph.palette or ())[color] for color in graph.edge_color[edges].tolist()]


def field(solution: Mapping[str, Any], name: str) -> Sequence[Any]:
    ensure(isinstance(solution, Mapping) and name in solution, f"The solution needs the field {name!r}.")
    return listed(solution[name])


def listed(value: Any) -> Sequence[Any]:
    if not isinstance(value, list | tuple | set | frozenset | np.ndarray):
        raise InvalidAnswer(f"The solution has {value!r} where a list belongs.")
    return list(value)


def _hashable(label: Any) -> Any:
    return tuple(map(_hashable, label)) if isinstance(label, list) else label  # JSON stores tuples as lists


def vertex_named(graph: Graph, label: Any) -> int:
    try:
        return graph.position[_hashable(label)]
    except (KeyError, TypeError):
        if isinstance(label, str) and label in graph.position_by_text:
            return graph.position_by_text[label]
        raise InvalidAnswer(f"The solution names {label!r}, which is no vertex of the graph.") from None


def group_of(graph: Graph, groups: Sequence[Any]) -> Array:
    """For each vertex the group that lists it, or -1."""
    group = np.full(graph.n, -1, np.int64)
    for index, members in enumerate(groups):
        for label in listed(members):
            v = vertex_named(graph, label)
            if group[v] >= 0:
                raise InvalidAnswer(f"The vertex {label!r} is listed twice.")
            group[v] = index
    return group


def edges_named(graph: Graph, pairs: Sequence[Any], colors: Sequence[Any] | None = None) -> Array:
    """The rows of `graph.edges` that these pairs of labels name, in these colors."""
    ensure(colors is None or len(colors) == len(pairs), "The solution needs one color for each of its edges.")
    shades = [None] * graph.m if colors is None else color_labels(graph, slice(None))
    row = {(u, v, shade): e for e, ((u, v), shade) in enumerate(zip(graph.edges.tolist(), shades))}
    found = []
    for pair, color in zip(pairs, [None] * len(pairs) if colors is None else map(_hashable, colors)):
        if len(listed(pair)) != 2 or not isinstance(color, Hashable):
            raise InvalidAnswer(f"The solution has {pair!r} where an edge belongs.")
        u, v = (vertex_named(graph, label) for label in pair)
        edge = row.get((u, v, color), None if graph.directed else row.get((v, u, color)))
        if edge is None:
            raise InvalidAnswer(f"The graph has no edge {tuple(pair)!r}" + (f" of color {color!r}." if colors else "."))
        found.append(edge)
    ensure(len(set(found)) == len(found), "An edge is listed twice.")
    return np.array(found, np.int64)


class Values(Mapping[Any, Any]):
    """One variable's values, keyed by the user's labels: `x["Ada", 0]`, or `y["Ada", "Bo"]` on edges."""

    def __init__(self, name: str, array: Array, axes: Sequence[tuple[str, Sequence[Any], bool]]) -> None:
        self.name, self.array = name, array
        self._axes = axes  # the name and labels of each, and whether its labels are rows of a table

    @cached_property
    def _by_key(self) -> dict[Any, Any]:
        keys: list[tuple[Any, ...]] = [()]
        for _, labels, is_table in self._axes:
            keys = [key + (label if is_table else (label,)) for key in keys for label in labels]
        return {key[0] if len(key) == 1 else key: value for key, value in zip(keys, self.array.ravel().tolist())}

    def __getitem__(self, key: Any) -> Any:
        return self._by_key[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._by_key)

    def __len__(self) -> int:
        return self.array.size

    def __repr__(self) -> str:
        return f"Values({self.name!r}, nonzero={self.nonzero()!r})"

    def nonzero(self) -> dict[Any, Any]:
        """The entries that are not zero."""
        return {key: value for key, value in self.items() if value}

    def to_xarray(self) -> xr.DataArray:
        """The values with one dimension for each index set."""
        import pandas as pd
        import xarray as xr

        axes = [pd.Index(list(labels), name=name, tupleize_cols=False) for name, labels, _ in self._axes]
        return xr.DataArray(self.array, coords=axes, name=self.name)
