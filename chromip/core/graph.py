"""The graph that problems work on: integer arrays, with the user's labels kept beside them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import chain
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from chromip.core.arrays import Array, distinct, grouped, lower_end_first, objects, stable_order
from chromip.core.edge_list import EdgeList
from chromip.core.errors import InputError, warn

if TYPE_CHECKING:
    import networkx as nx

Place = Literal["vertices", "edges"]


COPIES = "(copies)"  # the attribute that says how many parallel or opposite edges an edge stands for


class Adjacency(NamedTuple):
    """Compressed rows: the arcs out of `v` are `start[v]` up to `start[v + 1]`."""

    start: Array
    head: Array
    edge: Array


class Several(tuple[Any, ...]):
    """The values that parallel edges gave to one attribute."""


class Attributes(dict[str, Array]):
    """Columns of data that remember which of them were asked for, so that a run can name those it did not use."""

    asked: set[str]

    def __getitem__(self, name: str) -> Array:
        self.asked.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


class Part(NamedTuple):
    """A subgraph, and where its vertices and edges stand in the graph that it was cut from."""

    graph: Graph
    vertices: Array
    edges: Array


def adjacency_of(n: int, edges: Array, directed: bool = False) -> Adjacency:
    tails, heads = edges[:, 0], edges[:, 1]
    if not directed:
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    order = stable_order(tails)
    start = np.zeros(n + 1, np.int64)
    np.cumsum(np.bincount(tails, minlength=n), out=start[1:])
    return Adjacency(start, heads[order], order % max(len(edges), 1))


@dataclass(frozen=True, eq=False)
class Graph:
    """A graph without loops on the vertices 0 to n - 1.

    Attributes:
        labels: the user's name for each vertex.
        edges: one row `(u, v)` an edge. When edges are colored, an edge has one row for each of its colors.
        vertex_data: attributes, as one array each, with None where a vertex has no value.
        edge_data: the same for edges.
        palette: the user's name for each color, when the problem has colors. The attribute `color` then holds
            positions in it, or -1 for none.
        lost_directions: it was made from a directed graph.
    """

    labels: Array
    edges: Array
    vertex_data: Mapping[str, Array] = field(default_factory=dict)
    edge_data: Mapping[str, Array] = field(default_factory=dict)
    palette: tuple[Hashable, ...] | None = None
    directed: bool = False
    lost_directions: bool = False
    asked: set[str] = field(default_factory=set, repr=False)

    def __post_init__(self) -> None:
        for name in ("vertex_data", "edge_data"):
            object.__setattr__(self, name, data := Attributes(getattr(self, name)))
            data.asked = self.asked

    @classmethod
    def of(cls, labels: Iterable[Hashable], edges: Any) -> Graph:
        """A plain graph from its vertices' labels and pairs of positions. Loops and repeats are left out."""
        names, pairs = objects(labels), lower_end_first(np.asarray(edges, np.int64).reshape(-1, 2))
        keys = distinct(pairs[pairs[:, 0] != pairs[:, 1]] @ np.array([len(names), 1]))
        return cls(names, np.column_stack(np.divmod(keys, max(len(names), 1))))

    @classmethod
    def from_networkx(cls, source: nx.Graph, keep_directions: bool = False) -> Graph:
        return cls.from_edge_list(EdgeList.of(source), keep_directions)

    @classmethod
    def from_edge_list(
        cls, source: EdgeList, keep_directions: bool = False, keep_parallel: bool = False, loops_are_gaps: bool = False
    ) -> Graph:
        directed = source.directed and keep_directions
        if source.directed and not directed:
            warn("The graph is directed; this problem ignores directions.")
        tails, heads = source.ends.T
        vertex_data = _columns(source.vertex_records)
        if (loops := int(np.sum(tails == heads))) and loops_are_gaps:
            gaps = vertex_data.setdefault("gap", np.full(len(source.labels), None, object))
            for row in np.flatnonzero(tails == heads).tolist() if source.edge_records else ():
                gaps[tails[row]] = source.edge_records[row].get("weight", gaps[tails[row]])
        elif loops:
            warn(f"Dropped {loops} loop{'s' * (loops > 1)}.")
        # In the order of networkx, so that a file gives the same result as the graph that `read` makes of it.
        rows = stable_order(tails if source.directed else np.minimum(tails, heads))
        rows = rows[(tails != heads)[rows]] if loops else rows
        edges = (source.ends if directed else lower_end_first(source.ends))[rows]
        edge_data = _taken(_columns(source.edge_records), rows)
        if (source.multigraph or source.directed != directed) and not (keep_parallel and source.multigraph):
            edges, edge_data = _merge_parallel(edges, edge_data)
        return cls(source.labels, edges, vertex_data, edge_data, None, directed, source.directed != directed)

    @property
    def n(self) -> int:
        return len(self.labels)

    @property
    def m(self) -> int:
        return len(self.edges)

    @cached_property
    def adjacency(self) -> Adjacency:
        return adjacency_of(self.n, self.edges, self.directed)

    @cached_property
    def degree(self) -> Array:
        return np.diff(self.adjacency.start)

    @cached_property
    def position(self) -> dict[Hashable, int]:
        """The vertex that each label names."""
        return {label: v for v, label in enumerate(self.labels)}

    @cached_property
    def position_by_text(self) -> dict[str, int]:
        """The same for labels that JSON can store only as text."""
        return {str(label): v for v, label in enumerate(self.labels) if not isinstance(label, int | float | tuple)}

    @property
    def density(self) -> float:
        return 2 * self.m / max(self.n * (self.n - 1), 1)

    @property
    def vertex_color(self) -> Array:
        return self.vertex_data["color"]

    @property
    def edge_color(self) -> Array:
        return self.edge_data["color"]

    @property
    def color_count(self) -> int:
        return len(self.palette or ())

    def neighbors(self, v: int) -> Array:
        start, head, _ = self.adjacency
        return head[start[v] : start[v + 1]]

    def matrix(self) -> Array:
        """The dense Boolean adjacency matrix."""
        matrix = np.zeros((self.n, self.n), np.bool_)
        matrix[np.repeat(np.arange(self.n), self.degree), self.adjacency.head] = True
        return matrix

    def describe(self, place: Place, index: int) -> str:
        if place == "vertices":
            return f"vertex {self.labels[index]!r}"
        return f"edge {tuple(self.labels[self.edges[index]])!r}"

    def attribute(self, place: Place, name: str) -> Array:
        data, size = (self.vertex_data, self.n) if place == "vertices" else (self.edge_data, self.m)
        return data[name] if name in data else np.full(size, None, object)

    def numbers(
        self, place: Place, name: str, default: float | None = None, merge: Callable[..., float] | None = None
    ) -> Array:
        """An attribute as numbers, integers if all are whole. `merge` joins the values of parallel edges."""
        values = self.attribute(place, name)
        if values.dtype != object:
            return values
        if merge is not None and not callable(merge):
            raise InputError(f"merge= takes a function of several numbers, such as sum or max; not {merge!r}.")
        if merge and place == "edges" and name not in self.edge_data and COPIES in self.edge_data:
            values = objects(Several([None] * count) for count in self.edge_data[COPIES].tolist())

        def number(value: Any, index: int) -> float:
            if isinstance(value, Several):
                each = [number(one, index) for one in value]
                if merge or len(set(each)) == 1:
                    return (merge or max)(each)
                raise InputError(
                    f"The {self.describe(place, index)} needs one number as its {name!r}, and has {value!r} from its "
                    "parallel or opposite edges. In m.edge_data, say how to join them with merge=sum, max or min."
                )
            if _missing(value) and default is not None:
                return default
            if isinstance(value, Real | Decimal) and math.isfinite(value):
                return float(value)
            found = "none" if value is None else repr(value)
            raise InputError(f"The {self.describe(place, index)} needs one number as its {name!r}, and has {found}.")

        are_plain = set(map(type, values)) <= {int, float} and max(map(abs, values), default=0) < 2**53
        if not (are_plain and np.isfinite(numbers := values.astype(np.float64)).all()):
            numbers = np.array([number(value, index) for index, value in enumerate(values)], np.float64)
        return numbers.astype(np.int64) if np.all((numbers % 1 == 0) & (np.abs(numbers) < 2**53)) else numbers

    def colored(self, place: Place, name: str = "color", partly: bool = False) -> Graph:
        """This graph with the attribute `name` read as colors. With `partly`, some vertices or edges may lack it."""
        choices = [_colors_in(value, several=place == "edges") for value in self.attribute(place, name)]
        partly = partly and any(choices)
        for index, colors in enumerate(choices):
            if not (colors or partly):
                raise InputError(
                    f"The {self.describe(place, index)} has no color. Give it one as the attribute {name!r}, "
                    "or name another attribute with color=NAME (--color NAME)."
                )
            if not all(isinstance(color, Hashable) for color in colors):
                raise InputError(f"The {self.describe(place, index)} has {colors[0]!r} as its color; use one name.")
        palette = list(dict.fromkeys(color for colors in choices for color in colors))
        if all(isinstance(color, Real) for color in palette):
            palette.sort()
        code = {color: c for c, color in enumerate(palette)}
        codes = np.array([c for colors in choices for c in [code[color] for color in colors] or [-1]], np.int64)
        if place == "vertices":
            return replace(self, vertex_data={**self.vertex_data, "color": codes}, palette=tuple(palette))
        rows = np.repeat(np.arange(self.m), [len(colors) or 1 for colors in choices])
        data = {**_taken(self.edge_data, rows), "color": codes}
        return replace(self, edges=self.edges[rows], edge_data=data, palette=tuple(palette))

    def unused(self) -> list[str]:
        """The attributes that nothing asked for, under their own name or as a copy."""
        names: list[str] = []
        for data in (dict(self.vertex_data.items()), dict(self.edge_data.items())):
            used = [values for name, values in data.items() if name in self.asked]
            names += [
                name for name, values in data.items() if not any(one is values or _same(one, values) for one in used)
            ]
        return [str(name) for name in dict.fromkeys(names) if name != COPIES]

    def with_data(self, place: Place, **columns: Array) -> Graph:
        if place == "vertices":
            return replace(self, vertex_data={**self.vertex_data, **columns})
        return replace(self, edge_data={**self.edge_data, **columns})

    def part(self, vertices: Array | None = None, edges: Array | None = None) -> Part:
        """The subgraph on the masked vertices, with those of the masked edges that join them."""
        vertices = np.ones(self.n, np.bool_) if vertices is None else vertices
        inside = vertices[self.edges].all(axis=1)
        return self.cut(np.flatnonzero(vertices), np.flatnonzero(inside if edges is None else inside & edges))

    def parts(self, group: Array) -> list[Part]:
        """The subgraph induced by each group of vertices. Vertices of a negative group are left out."""
        count = int(group.max(initial=-1)) + 1
        tails, heads = group[self.edges].T
        edge_group = np.where(tails == heads, tails, -1)
        return [self.cut(*both) for both in zip(grouped(group, count), grouped(edge_group, count))]

    def edge_parts(self, group: Array) -> list[Part]:
        """The subgraph of each group of edges; they may share vertices. Edges of a negative group are left out."""
        groups = grouped(group, int(group.max(initial=-1)) + 1)
        return [self.cut(distinct(self.edges[edges]), edges) for edges in groups if len(edges)]

    def cut(self, vertices: Array, edges: Array) -> Part:
        """The subgraph on these ascending vertices, with these edges among them."""
        ends = self.edges[edges]
        # A table is quicker than searching, but many small parts cannot each afford one.
        large = 20 * len(edges) > self.n
        graph = Graph(
            self.labels[vertices],
            np.cumsum(np.bincount(vertices, minlength=self.n))[ends] - 1 if large else np.searchsorted(vertices, ends),
            _taken(self.vertex_data, vertices),
            _taken(self.edge_data, edges),
            self.palette,
            self.directed,
            asked=self.asked,
        )
        return Part(graph, vertices, edges)


def _same(left: Array, right: Array) -> bool:
    return all(a is b or (isinstance(a, int | str) and type(a) is type(b) and a == b) for a, b in zip(left, right))


def _taken(data: Mapping[str, Array], rows: Array) -> dict[str, Array]:
    return {name: values[rows] for name, values in data.items()}


def _columns(records: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    names = dict.fromkeys(chain.from_iterable(records))
    return {name: objects(record.get(name) for record in records) for name in names}


def _merge_parallel(edges: Array, data: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
    _, first, group = np.unique(edges[:, 0] << 32 | edges[:, 1], return_index=True, return_inverse=True)
    if len(first) == len(edges):
        return edges, data
    copies = grouped(group, len(first)) if data else []

    def merged(values: Array) -> Any:
        return values[0] if len(values) == 1 else Several(values)

    joined = {name: objects(merged(values[rows]) for rows in copies) for name, values in data.items()}
    return edges[first], joined | {COPIES: np.bincount(group)}


def _missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value)) or (isinstance(value, str) and not value)


def _colors_in(value: Any, several: bool) -> list[Any]:
    """The colors that an attribute gives; none if any of its parallel edges lacks one."""
    if isinstance(value, Several):
        each = [_colors_in(one, several) for one in value]
        return _colors_in([color for colors in each for color in colors], several) if all(each) else []
    if several and isinstance(value, list | tuple | set | frozenset | np.ndarray):
        listed = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        colors = [color for one in listed for color in _colors_in(one, several=False)]
        return [color for i, color in enumerate(colors) if color not in colors[:i]]
    return [] if _missing(value) else [value.item() if isinstance(value, np.generic) else value]
