"""The index sets and data that a model gets from its graph."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chromip.core.arrays import Array, Matches, distinct, mask, objects, sparse
from chromip.core.errors import ModelError
from chromip.core.graph import COPIES, Graph, Place, Several
from chromip.core.solution import color_labels, has_edge_colors
from chromip.dsl.own_sets import OwnSets
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import Expression
from chromip.dsl.syntax.indexed import Data
from chromip.dsl.syntax.labeled import is_text
from chromip.dsl.syntax.sets import IndexSet, Subsets
from chromip.dsl.syntax.source import place_of_caller
from chromip.search.cliques import edge_clique_cover
from chromip.search.reach import pairs_within, triangles

DISTANCES_PER_NONZERO = 4  # as the size limit counts them


class GraphSets(OwnSets):
    """The part of `Model` that names the graph's sets and data."""

    def __init__(self, graph: Graph, limit: int) -> None:
        super().__init__(limit)
        self.graph = graph
        self._by_reach: dict[tuple[str, int], IndexSet] = {}

    def _note(self, text: str) -> None:
        """Tell the author of a declaration. A built-in problem knows what it does."""
        if not (place := place_of_caller()).built_in:
            self.statement.notes[f"{place}: {text}"] = None

    @cached_property
    def vertices(self) -> IndexSet:
        """The vertices."""
        return self._whole(Domain("V", self.graph.n, names=self.graph.labels))

    @cached_property
    def edges(self) -> IndexSet:
        """The edges `(u, v)`. An edge with several colors has one row for each."""
        return self._tuples("E", self.graph.edges, symmetric=not self.graph.directed, tags=self._edge_tags())

    @cached_property
    def _first_of_each_pair(self) -> Array:
        """A mask of the edges that no earlier one shares its ends with."""
        keys = self.graph.edges @ np.array([self.graph.n, 1])
        if len(distinct(keys)) == len(keys):
            return np.ones(len(keys), np.bool_)
        return mask(len(keys), np.unique(keys, return_index=True)[1])

    def _edge_tags(self) -> Sequence[Any] | None:
        """What tells edges with the same ends apart: their colors, or else their numbers."""
        if self._first_of_each_pair.all():
            return None
        graph = self.graph
        if has_edge_colors(graph) and len(np.unique(np.c_[graph.edges, graph.edge_color], axis=0)) == graph.m:
            return color_labels(graph, slice(None))
        return range(graph.m)

    @cached_property
    def _joined_pairs(self) -> IndexSet:
        """The edges, with one row for an edge of several colors."""
        return self.edges if self._first_of_each_pair.all() else self.edges.take(self._first_of_each_pair, "E")

    @cached_property
    def _arcs_to_neighbors(self) -> IndexSet:
        is_first = self._first_of_each_pair[self._arcs.domain.fields[2][1]]
        return self._arcs if is_first.all() else self._arcs.take(is_first, "A")

    def _tuples(self, name: str, rows: Any, **options: Any) -> IndexSet:
        return self._table(name, [self.vertices.domain] * rows.shape[1], np.ascontiguousarray(rows.T), **options)

    @cached_property
    def _arcs(self) -> IndexSet:
        tails, heads, edges = *self.graph.edges.T, np.arange(self.graph.m)
        if not self.graph.directed:
            tails, heads, edges = np.r_[tails, heads], np.r_[heads, tails], np.r_[edges, edges]
        V = self.vertices.domain
        return self._table("A", (V, V, self.edges.domain), (tails, heads, edges), key_length=2)

    @property
    def arcs(self) -> IndexSet:
        """Both directions `(u, v)` of each edge, or the edges of a directed graph. `a[2]` is the edge of arc `a`."""
        if self.graph.lost_directions and not any("directed=True" in note for note in self.statement.notes):
            self._note(
                "the graph is directed, but its arcs run both ways here. To keep the directions, put "
                "@chromip.takes(directed=True) above the function, or pass directed=True to its Problem."
            )
        return self._arcs

    @cached_property
    def pairs(self) -> IndexSet:
        """The unordered pairs `(u, v)` of distinct vertices."""
        n = self.graph.n
        self.expander.ensure_room(n * (n - 1) // 2)
        return self._tuples("pairs", np.column_stack(np.triu_indices(n, 1)), symmetric=True)

    def _joined(self, directed: bool = False) -> Any:
        """The adjacency matrix, with parallel edges as one."""
        ends = self.graph.edges if directed else np.r_[self.graph.edges, self.graph.edges[:, ::-1]]
        return sparse((np.ones(len(ends), np.bool_), tuple(ends.T)), shape=(self.graph.n, self.graph.n))

    def _reaching(self, kind: str, count: int, least: int, make: Callable[[], IndexSet]) -> IndexSet:
        if not isinstance(count, int | np.integer) or count < least:
            raise ModelError(f"m.{kind} takes a whole number of at least {least}, not {count!r}.")
        if (kind, int(count)) not in self._by_reach:
            self._by_reach[kind, int(count)] = make()
        return self._by_reach[kind, int(count)]

    def within(self, distance: int) -> IndexSet:
        """The unordered pairs `(u, v)` that a path of at most this many edges joins, whatever their directions."""

        def make() -> IndexSet:
            pairs = pairs_within(self._joined(), distance, self.expander.ensure_room)
            return self._tuples(f"within({distance})", pairs, symmetric=True)

        return self._reaching("within", distance, 0, make)

    def _walks(self, count: int, step: Any) -> Any:
        rows = np.arange(self.graph.n)[:, None]
        for _ in range(count - 1):
            onward = Matches(step.indices, step.indptr[rows[:, -1]], np.diff(step.indptr)[rows[:, -1]].astype(np.int64))
            self.expander.ensure_room(int(onward.counts.sum()) // 2)
            kept, added = onward.pairs()
            rows = np.column_stack([rows[kept], added])
            rows = rows[(rows[:, :-1] != rows[:, -1:]).all(axis=1)]
        return rows

    def paths(self, vertices: int) -> IndexSet:
        """Each simple path on this many vertices, once: `for a, b, c in m.paths(3)`."""

        def make() -> IndexSet:
            rows = self._walks(vertices, self._joined(self.graph.directed))
            return self._tuples(f"paths({vertices})", rows if self.graph.directed else rows[rows[:, 0] < rows[:, -1]])

        return self._reaching("paths", vertices, 2, make)

    @cached_property
    def triangles(self) -> IndexSet:
        """Each three vertices that are all next to each other, once."""
        return self._tuples("triangles", triangles(self._joined(), self.expander.ensure_room))

    @cached_property
    def distance(self) -> Data:
        """`m.distance[u, v]` is the fewest edges between two vertices, whatever their directions; or infinity."""
        from scipy.sparse.csgraph import shortest_path

        V, n = self.vertices, self.graph.n
        self.expander.ensure_room(n * n // DISTANCES_PER_NONZERO)
        return Data.unchecked("distance", shortest_path(self._joined(), unweighted=True) if n else np.zeros(0), (V, V))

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
                "with @chromip.takes(colors='vertices') or colors='edges'."
            )
        place: Place = "vertices" if "color" in graph.vertex_data else "edges"
        if (colored := graph.colored(place, partly=True)).m != graph.m:
            raise ModelError("Some edges have several colors. Declare that with @chromip.takes(colors='edges').")
        return place, colored

    @cached_property
    def colors(self) -> IndexSet:
        """The colors that the graph's vertices or edges have."""
        palette = self._colored[1].palette or ()
        return self._whole(Domain("C", len(palette), names=palette))

    @cached_property
    def color(self) -> Data:
        """The color of each vertex, or of each edge; None for those that have none."""
        place, graph = self._colored
        owners, codes = self.vertices if place == "vertices" else self.edges, graph.attribute(place, "color")
        return Data("color", codes, (owners,), into=self.colors.domain)

    @cached_property
    def colored(self) -> IndexSet:
        """The vertices, or the edges, that have a color."""
        place, graph = self._colored
        owners = self.vertices if place == "vertices" else self.edges
        return owners.take(graph.attribute(place, "color") >= 0, "colored")

    @cached_property
    def degree(self) -> Data:
        """How many neighbors each vertex has."""
        arcs = self._arcs_to_neighbors
        tails = arcs.domain.fields[0][1][arcs.members]
        return Data("degree", np.bincount(tails, minlength=self.graph.n), (self.vertices,))

    def neighbors(self, v: Any, steps: Any = 1) -> IndexSet:
        """The vertices next to `v`. With more `steps`, the others within that distance, whatever the directions."""
        steps = steps if isinstance(steps, Expression) and steps.free else self._known(steps)
        if isinstance(steps, Expression):
            return self.vertices.where(lambda u: (self.distance[v, u] > 0) & (self.distance[v, u] <= steps))

        def both_ways() -> IndexSet:
            pairs = np.column_stack([codes for _, codes in self.within(steps).domain.fields])
            return self._tuples(f"near({steps})", np.r_[pairs, pairs[:, ::-1]])

        arcs = self._arcs_to_neighbors if steps == 1 else self._reaching("neighbors", steps, 0, both_ways)
        return arcs.dependent("N" if steps == 1 else f"N{steps}", v, arcs.domain.fields[0], view=1)

    def incident(self, v: Any) -> IndexSet:
        """The edges at `v`."""
        return self._arcs.dependent("δ", v, self._arcs.domain.fields[0], view=2)

    def arcs_out_of(self, v: Any, arcs: IndexSet | None = None) -> IndexSet:
        """The arcs that leave `v`: of the graph, or of any table `arcs` that starts with a tail and a head."""
        arcs = self.arcs if arcs is None else arcs
        return arcs.dependent("δ⁺", v, arcs.domain.fields[0])

    def arcs_into(self, v: Any, arcs: IndexSet | None = None) -> IndexSet:
        """The arcs that enter `v`."""
        arcs = self.arcs if arcs is None else arcs
        return arcs.dependent("δ⁻", v, arcs.domain.fields[1])

    def of_color(self, c: Any) -> IndexSet:
        """The vertices, or the edges, of color `c`."""
        owners = self.color.sets[0]
        return owners.dependent(owners.name, c, (self.colors.domain, self.color.array))

    def vertex_data(self, name: str, default: Any = None) -> Any:
        """An attribute of the vertices, as `Data`. One that holds lists comes as a dict, for `allowed=`."""
        if any(
            isinstance(one, list | tuple | set | frozenset) and not isinstance(one, Several)
            for one in self.graph.attribute("vertices", name)
        ):
            return dict(zip(self.graph.labels, self.graph.attribute("vertices", name)))
        return self._attribute("vertices", name, default, None)

    def edge_data(self, name: str, default: Any = None, merge: Callable[..., float] | None = None) -> Data:
        """An attribute of the edges. `merge`, such as `max`, joins the values of parallel edges."""
        return self._attribute("edges", name, default, merge)

    def _attribute(self, place: Place, name: str, default: Any, merge: Callable[..., float] | None) -> Data:
        graph, owners = self.graph, self.vertices if place == "vertices" else self.edges
        own, other = (graph.vertex_data, graph.edge_data)[:: 1 if place == "vertices" else -1]
        if name not in own and default is not None and len(owners):
            nearest = difflib.get_close_matches(str(name), [str(one) for one in own], n=1)
            fix = f"Did you mean {nearest[0]!r}?" if nearest else f"They have: {', '.join(map(str, own)) or 'none'}."
            fix = f"Use m.{'edge' if place == 'vertices' else 'vertex'}_data for it." if name in other else fix
            self._note(f"none of the {place} has the attribute {name!r}, so all count {default}. {fix}")
        values = graph.attribute(place, name)
        if merge is None and COPIES in own and any(isinstance(one, Several) for one in values):
            values = objects(map(_once, values))
            if not is_text(values):
                self._note(f"parallel or opposite edges with the same {name!r} count once; merge=sum adds them up.")
        if is_text(values) and (default is None or isinstance(default, str)):
            return self._text(name, objects(default if one is None else one for one in values), (owners,))
        return self._remembered(Data(name, graph.numbers(place, name, default, merge), (owners,)))


def _once(value: Any) -> Any:
    """The one value of parallel edges that agree."""
    return value[0] if isinstance(value, Several) and len(set(map(str, value))) == 1 else value
