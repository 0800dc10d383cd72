"""The index sets and data that a model gets from its graph, and ways to make more."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from chromip.arrays import Array
from chromip.dsl.domains import Domain
from chromip.dsl.expansion import Expander, Frame
from chromip.dsl.expressions import Expression
from chromip.dsl.indexed import Data, Indexed
from chromip.dsl.scope import collect
from chromip.dsl.sets import IndexSet, Subsets
from chromip.errors import ModelError
from chromip.graph import Graph, Place
from chromip.search.cliques import edge_clique_cover

By = Literal["label", "position"]


class GraphSets:
    """The part of `Model` that names sets and data."""

    expander: Expander

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def _whole(self, domain: Domain) -> IndexSet:
        return IndexSet.whole(domain, self)

    def _table(self, name: str, sets: Sequence[Domain], columns: Sequence[Array], **options: Any) -> IndexSet:
        options.setdefault("key_length", len(sets))
        return self._whole(Domain(name, len(columns[0]), fields=tuple(zip(sets, columns)), **options))

    @cached_property
    def vertices(self) -> IndexSet:
        """The vertices."""
        return self._whole(Domain("V", self.graph.n, names=self.graph.labels, symbols="uvw"))

    @cached_property
    def edges(self) -> IndexSet:
        """The edges `(u, v)`. An edge with several colors has one row for each."""
        V = self.vertices.domain
        return self._table("E", (V, V), tuple(self.graph.edges.T), symmetric=not self.graph.directed)

    @cached_property
    def arcs(self) -> IndexSet:
        """Both directions `(u, v)` of each edge, or the edges of a directed graph. `a[2]` is the edge of arc `a`."""
        tails, heads, edges = *self.graph.edges.T, np.arange(self.graph.m)
        if not self.graph.directed:
            tails, heads, edges = np.r_[tails, heads], np.r_[heads, tails], np.r_[edges, edges]
        V = self.vertices.domain
        return self._table("A", (V, V, self.edges.domain), (tails, heads, edges), key_length=2)

    @cached_property
    def pairs(self) -> IndexSet:
        """The unordered pairs `(u, v)` of distinct vertices."""
        V = self.vertices.domain
        self.expander.ensure_room(V.size * (V.size - 1) // 2)
        return self._table("pairs", (V, V), np.triu_indices(V.size, 1), symmetric=True)

    @cached_property
    def cliques(self) -> Subsets:
        """Maximal cliques that together hold every edge: `for q in m.cliques`, then `for v in m.cliques(q)`."""
        return self.subsets("Q", edge_clique_cover(self.graph), self.vertices, by="position")

    @cached_property
    def _colored(self) -> tuple[Place, Graph]:
        graph = self.graph
        if graph.palette is not None:
            encoded = "color" in graph.vertex_data and graph.vertex_color.dtype != object
            return ("vertices" if encoded else "edges"), graph
        if ("color" in graph.vertex_data) == ("color" in graph.edge_data):
            raise ModelError(
                "m.colors needs the attribute 'color' on either the vertices or the edges. Add it, or say which "
                "with Problem(..., colors='vertices') or colors='edges'."
            )
        place: Place = "vertices" if "color" in graph.vertex_data else "edges"
        if (colored := graph.colored(place)).m != graph.m:
            raise ModelError("Some edges have several colors. Declare that with Problem(..., colors='edges').")
        return place, colored

    @cached_property
    def colors(self) -> IndexSet:
        """The colors that the graph's vertices or edges have."""
        palette = self._colored[1].palette or ()
        return self._whole(Domain("C", len(palette), names=palette, symbols="cl"))

    @cached_property
    def color(self) -> Data:
        """The color of each vertex, or of each edge."""
        place, graph = self._colored
        owners = self.vertices if place == "vertices" else self.edges
        return Data("color", graph.attribute(place, "color"), (owners,), into=self.colors.domain)

    @cached_property
    def degree(self) -> Data:
        """The degree of each vertex."""
        return Data("degree", self.graph.degree, (self.vertices,))

    def neighbors(self, v: Any) -> IndexSet:
        """The vertices next to `v`."""
        return self.arcs.dependent("N", self._vertex(v), lambda arc: arc[0], lambda arc: arc[1])

    def incident(self, v: Any) -> IndexSet:
        """The edges at `v`."""
        return self.arcs.dependent("δ", self._vertex(v), lambda arc: arc[0], lambda arc: arc[2])

    def arcs_out_of(self, v: Any, arcs: IndexSet | None = None) -> IndexSet:
        """The arcs that leave `v`: of the graph, or of any table `arcs` that starts with a tail and a head."""
        return (self.arcs if arcs is None else arcs).dependent("δ⁺", self._end(v, arcs), lambda arc: arc[0])

    def arcs_into(self, v: Any, arcs: IndexSet | None = None) -> IndexSet:
        """The arcs that enter `v`."""
        return (self.arcs if arcs is None else arcs).dependent("δ⁻", self._end(v, arcs), lambda arc: arc[1])

    def of_color(self, c: Any) -> IndexSet:
        """The vertices, or the edges, of color `c`."""
        owners = self.color.sets[0]
        return owners.dependent(owners.name, _element(c, self.colors), lambda owner: self.color[owner])

    def _vertex(self, v: Any) -> Expression:
        return _element(v, self.vertices)

    def _end(self, v: Any, arcs: IndexSet | None) -> Expression:
        return self._vertex(v) if arcs is None else _element(v, self._whole(arcs.domain.fields[0][0]))

    def range(self, name: str, start: int, stop: int | None = None) -> IndexSet:
        """Whole numbers, as Python's `range`. Their indices can be shifted and used as numbers."""
        if not all(isinstance(end, int | np.integer) for end in (start, stop or 0)):
            raise ModelError(f"The range {name!r} needs whole numbers as its ends, not {start!r} and {stop!r}.")
        first, last = (0, start) if stop is None else (start, stop)
        self.expander.ensure_room(last - first)
        return self._whole(Domain(name, max(0, int(last - first)), first=int(first)))

    def set(self, name: str, elements: Iterable[Any]) -> IndexSet:
        """A set of plain values, or a table from a comprehension: `m.set("S", ((v, k) for v in V for k in ...))`."""
        items = collect(elements)
        if not any(loops for loops, _ in items):
            labels = list(dict.fromkeys(label for _, label in items))
            return self._whole(Domain(name, len(labels), names=labels))
        blocks, domains = [], []
        for loops, item in items:
            parts = item if isinstance(item, tuple) else (item,)
            if not all(isinstance(part, Expression) and part.domain for part in parts):
                raise ModelError(f"The set {name!r} must be made of indices, as in ((v, k) for v in V for k in K).")
            frame = self.expander.extend(Frame(), loops)
            blocks.append(np.column_stack([self.expander.value(part, frame) for part in parts]))
            domains = [part.domain for part in parts]
        codes = np.unique(np.concatenate(blocks), axis=0)
        for domain, column in zip(domains, codes.T):
            if (self._whole(domain).positions(column) < 0).any():
                raise ModelError(f"The set {name!r} shifts an index off the end of {domain.name}. Loop over fewer.")
        if len(domains) == 1:
            return IndexSet(domains[0], codes[:, 0], name, self)
        return self._table(name, domains, tuple(codes.T))

    def table(self, name: str, rows: Any, *sets: IndexSet, by: By = "label") -> IndexSet:
        """A set of tuples, with one element of each of `sets`. Variables on it are sparse."""
        if by == "label":
            rows = list(dict.fromkeys(map(tuple, rows)))
            if any(len(row) != len(sets) for row in rows):
                raise ModelError(f"Each row of the table {name!r} needs one element for each of its {len(sets)} sets.")
            rows = [[one.position_of(label) for one, label in zip(sets, row)] for row in rows]
        positions = np.asarray(rows, np.int64).reshape(-1, len(sets))
        columns = [one.members[column] for one, column in zip(sets, positions.T)]
        return self._table(name, [one.domain for one in sets], columns)

    def subsets(
        self, name: str, groups: Iterable[Any], of: IndexSet, by: By = "label", beside: Subsets | None = None
    ) -> Subsets:
        """Subsets of a set: `for q in Q`, then `for v in Q(q)`. With `beside`, they share those subsets' index."""
        listed = [[of.position_of(one) for one in group] if by == "label" else group for group in groups]
        indices = self.range(name, len(listed)) if beside is None else beside.indices
        members = np.concatenate([np.zeros(0, np.int64), *(np.asarray(group, np.int64) for group in listed)])
        owners = np.repeat(indices.members, [len(group) for group in listed])
        return Subsets(name, indices, self._table(name, (indices.domain, of.domain), (owners, of.members[members])))

    def data(self, name: str, values: Any, *sets: IndexSet | Subsets, absent: float | None = None) -> Data:
        """Numbers indexed like variables, from a dict or function of labels, or from an array by position."""
        return Data(name, values, plain_sets(sets), absent)

    def lookup(self, name: str, positions: Any, over: IndexSet | Subsets, into: IndexSet) -> Data:
        """For each element of `over`, the element of `into` at the given position. It can be used as an index."""
        return Data(name, into.members[np.asarray(positions, np.int64)], plain_sets([over]), into=into.domain)

    def vertex_data(self, name: str, default: float | None = None) -> Data:
        """A numeric attribute of the vertices."""
        return Data(name, self.graph.numbers("vertices", name, default), (self.vertices,))

    def edge_data(self, name: str, default: float | None = None, merge: Callable[..., float] | None = None) -> Data:
        """A numeric attribute of the edges. `merge`, such as `max`, joins the values of parallel edges."""
        return Data(name, self.graph.numbers("edges", name, default, merge), (self.edges,))


def plain_sets(sets: Iterable[IndexSet | Subsets]) -> tuple[IndexSet, ...]:
    return tuple(one.indices if isinstance(one, Subsets) else one for one in sets)


def _element(value: Any, of: IndexSet) -> Expression:
    return Indexed(of.name, (of,), None).element(value, of.domain)
