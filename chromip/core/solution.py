"""Answer shapes: how an answer, an array over a `Graph`, reads in the user's labels, and back."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from chromip.core.arrays import Array, grouped, mask, objects
from chromip.core.errors import InvalidAnswer
from chromip.core.graph import Graph, Place

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Solution = dict[str, Any]
Axis = tuple[str, Sequence[Any], bool]  # a set's name and labels, and whether those are rows of a table


class Shape:
    """The form of a problem's answers.

    Attributes:
        on: what an answer has one entry for, if it is such an array.
        may_lose_places: `present` may renumber an answer's classes.
    """

    on: Place | None = None
    may_lose_places = False

    @property
    def with_gaps(self) -> Shape:
        """The same form, in which an empty class keeps its place."""
        return self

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
    may_lose_places = True

    @property
    def with_gaps(self) -> Shape:
        return replace(self, numbered=True)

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


def hashable(label: Any) -> Any:
    return tuple(map(hashable, label)) if isinstance(label, list) else label  # JSON stores tuples as lists


def vertex_named(graph: Graph, label: Any) -> int:
    try:
        return graph.position[hashable(label)]
    except (KeyError, TypeError):
        for text in (label, unicodedata.normalize("NFC", label)) if isinstance(label, str) else ():
            if text in graph.position_by_text:
                return graph.position_by_text[text]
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
    rows: dict[Any, list[int]] = {}  # parallel edges are named in turn
    for e, ((u, v), shade) in reversed(list(enumerate(zip(graph.edges.tolist(), shades)))):
        rows.setdefault((u, v, shade), []).append(e)
    found = []
    for pair, color in zip(pairs, [None] * len(pairs) if colors is None else map(hashable, colors)):
        if len(listed(pair)) != 2 or not isinstance(color, Hashable):
            raise InvalidAnswer(f"The solution has {pair!r} where an edge belongs.")
        u, v = (vertex_named(graph, label) for label in pair)
        left = rows.get((u, v, color), None if graph.directed else rows.get((v, u, color)))
        if left is None:
            raise InvalidAnswer(f"The graph has no edge {tuple(pair)!r}" + (f" of color {color!r}." if colors else "."))
        ensure(bool(left), "An edge is listed twice.")
        found.append(left.pop())
    return np.array(found, np.int64)


class Values(Mapping[Any, Any]):
    """One variable's values, keyed by the user's labels: `x["Ada", 0]`, or `y["Ada", "Bo"]` on edges."""

    def __init__(self, name: str, array: Array, axes: Sequence[Axis], on: Place | None = None) -> None:
        self.name, self.axes, self.on = name, axes, on
        self._shape, self._filled = array.shape, np.flatnonzero(array)  # most binaries are 0, and answers travel
        self._values = array.ravel()[self._filled]

    @property
    def array(self) -> Array:
        """The values, with one axis for each index set."""
        array = np.zeros(self._shape, self._values.dtype)
        array.ravel()[self._filled] = self._values
        return array

    def _keys(self, flat: Array) -> list[Any]:
        keys: list[tuple[Any, ...]] = [()] * len(flat)
        for (_, labels, is_table), places in zip(
            self.axes, np.unravel_index(flat, self._shape or 1) if len(flat) else ()
        ):
            keys = [key + (labels[i] if is_table else (labels[i],)) for key, i in zip(keys, places.tolist())]
        return [key[0] if len(key) == 1 else key for key in keys]

    @cached_property
    def _by_key(self) -> dict[Any, Any]:
        return dict(zip(self._keys(np.arange(len(self))), self.array.ravel().tolist()))

    def __getitem__(self, key: Any) -> Any:
        return self._by_key[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._by_key)

    def __len__(self) -> int:
        return math.prod(self._shape)

    def __repr__(self) -> str:
        return f"Values({self.name!r}, nonzero={self.nonzero()!r})"

    def nonzero(self) -> dict[Any, Any]:
        """The entries that are not zero."""
        return dict(zip(self._keys(self._filled), self._values.tolist()))

    def to_pandas(self) -> pd.Series | pd.DataFrame:
        """A frame for a variable on two sets, and else a series. The rows of a table, as edges are, have levels."""
        import pandas as pd

        if len(self.axes) != 2:
            has_parts = len(self.axes) > 1 or any(is_table for *_, is_table in self.axes)
            index = pd.Index(list(self), tupleize_cols=has_parts)
            return pd.Series(self.array.ravel().tolist(), index, name=self.name)
        axes = [pd.Index(list(labels), tupleize_cols=is_table) for _, labels, is_table in self.axes]
        return pd.DataFrame(self.array, *axes)

    def to_xarray(self) -> xr.DataArray:
        """The values with one dimension for each index set."""
        import pandas as pd
        import xarray as xr

        axes = [pd.Index(list(labels), name=name, tupleize_cols=False) for name, labels, _ in self.axes]
        return xr.DataArray(self.array, coords=axes, name=self.name)


class Assignment(Values):
    """A coloring's values: the class of each item, or None. `chosen` has the classes' positions, or -1."""

    def __init__(self, name: str, chosen: Array, items: Axis, classes: Sequence[Any], on: Place | None) -> None:
        super().__init__(name, chosen + 1, [items], on)
        self.chosen, self._classes = chosen, objects([*classes[: chosen.max(initial=-1) + 1], None])

    @property
    def classes(self) -> list[Any]:
        """In their declared order, up to the last that has an item."""
        return self._classes[:-1].tolist()

    @property
    def array(self) -> Array:
        return self._classes[self.chosen]

    def __repr__(self) -> str:
        return f"Values({self.name!r}, {dict(self)!r})"

    def nonzero(self) -> dict[Any, Any]:
        """The items that have a class."""
        return dict(zip(self._keys(self._filled), self.array[self._filled].tolist()))
