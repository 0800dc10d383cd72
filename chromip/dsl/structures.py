"""Graph constraints: each says what is meant, and is lowered to a lazy, compact or native form."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.errors import ModelError
from chromip.dsl.constraint import Choice, Constraint, Each, Form, ends_of, whole_number
from chromip.dsl.lazy_cuts import Cut, LazyCuts
from chromip.dsl.objectives import Objectives
from chromip.dsl.parent_arcs import Forests, connected_by_parents, forest_by_parents
from chromip.dsl.syntax.expressions import as_number
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.graph_constraints import Arborescence, Connected, Forest, NoDirectedCycle, Path
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.sets import IndexSet, element_of
from chromip.dsl.syntax.statement import Tour
from chromip.search.cheap_cycles import cheap_cycles
from chromip.search.cuts import crowded_sets, fences, starved_sets


def _are_all_edges(over: IndexSet, edges: IndexSet) -> bool:
    return over.domain.symmetric and over.domain is edges.domain and np.array_equal(over.members, edges.members)


class Structures(Objectives):
    """The part of `Model` that offers graph constraints. With `each=`, they hold for each class."""

    @cached_property
    def _forests(self) -> Forests:
        return Forests()

    def connected(
        self,
        name: str,
        edges: Choice | None = None,
        vertices: Choice | None = None,
        form: Form = "auto",
        each: Each = None,
    ) -> None:
        """The chosen edges connect the chosen vertices, and have both ends among them.

        Without `vertices` all are chosen. Without `edges`, so is every edge between chosen vertices.
        """
        if self.graph.directed:
            raise ModelError(f"{name!r} needs an undirected graph. On arcs, use m.arborescence.")
        V, E, A, own = self.vertices, self.edges, self._arcs, Constraint(self, name, each, form)
        x = own.chosen((lambda *_: 1) if vertices is None else vertices, V)
        y = None if edges is None else own.chosen(edges, E)
        tails, heads = self.graph.edges.T
        own.states(Connected, E, x, y)
        if y is not None and vertices is not None:
            own.require("ends", lambda *k: (y[e, *k] <= x[e[end], *k] for end in (0, 1) for e in E))

        def vertex_cuts(inside: Array) -> Iterator[Cut]:
            for (source, sink), fence in zip(*fences(self.graph, inside)):
                yield Cut(nodes=fence, sink=sink, source=source)

        def edge_cuts(inside: Array, capacity: Array) -> Iterator[Cut]:
            if len(inside):
                root = int(inside.argmax())
                arcs = np.r_[tails, heads], np.r_[heads, tails], np.r_[capacity, capacity]
                for side, sink in zip(*starved_sets(*arcs, root, inside + inside[root] - 1)):
                    yield Cut(np.flatnonzero(side[tails] != side[heads]), sink=sink, source=root)

        def is_crossed(cut: Cut, *k: Any) -> Any:
            crossing = Sum(x[v, *k] for v in cut.nodes) if y is None else Sum(y[e, *k] for e in cut.links)
            return crossing >= x[cut.sink, *k] + x[cut.source, *k] - 1

        def flow() -> None:
            n, root, f = len(V), own.helper("root", V), own.helper("flow", A, upper=len(V) - 1)

            def gain(v: Any, *k: Any) -> Any:
                return Sum(f[a, *k] for a in self.arcs_into(v, A)) - Sum(f[a, *k] for a in self.arcs_out_of(v, A))

            own.require("one root", lambda *k: [Sum(root[v, *k] for v in V) <= 1])
            for limit, end in ((x, 0), (x, 1)) if y is None else ((y, 2),):
                own.require("flow on edges", lambda *k: (f[a, *k] <= (n - 1) * limit[a[end], *k] for a in A))
            own.require("flow arrives", lambda *k: (gain(v, *k) >= x[v, *k] - n * root[v, *k] for v in V))

        def parents() -> None:
            connected_by_parents(own, x, None if y is None else self._forests.among(own, edges, y))

        cuts = LazyCuts(vertex_cuts if y is None else edge_cuts, is_crossed, V, E)
        own.lower("connected", cuts, parents if self.target.parents else flow)

    def acyclic(
        self,
        name: str,
        chosen: Choice | None = None,
        form: Form = "auto",
        each: Each = None,
        vertices: Choice | None = None,
    ) -> None:
        """The chosen edges form a forest; or, for a variable on arcs, hold no directed cycle.

        With `vertices` in place of `chosen`, the edges are those between the chosen vertices.
        """
        if (chosen is None) == (vertices is None):
            raise ModelError(f"{name!r} takes either the chosen edges or vertices=, and not both.")
        own = Constraint(self, name, each, form)
        over = self._joined_pairs if chosen is None else own.over(chosen, self.edges)
        nodes, tails, heads = ends_of(over)
        given = own.chosen(vertices, self.vertices) if vertices is not None else own.chosen(chosen, over)  # type: ignore[arg-type]
        kind = Forest if over.domain.symmetric else NoDirectedCycle
        own.states(kind, over, *((None, given) if vertices is None else (given, None)))

        def x(e: Any, *k: Any) -> Any:
            """Between chosen vertices it is 1, and else at most 0."""
            return given[e, *k] if vertices is None else given[e[0], *k] + given[e[1], *k] - 1

        def inside(v: Any, *k: Any) -> Any:
            return 1 if vertices is None else given[v, *k]

        def crowded(values: Array) -> Iterator[Cut]:
            for side in crowded_sets(len(nodes), tails, heads, values):
                yield Cut(np.flatnonzero(side[tails] & side[heads]), number=side.sum())

        def has_few_edges(inner: Cut, *k: Any) -> Any:
            return Sum(x(e, *k) for e in inner.links) <= inner.number - 1

        def cycles(values: Array) -> Iterator[Cut]:
            cost, least = (1 - values, 1) if vertices is None else (2 - values[tails] - values[heads], 2)
            return map(Cut, cheap_cycles(len(nodes), np.c_[tails, heads], cost, least, over.domain.symmetric))

        def is_broken(cycle: Cut, *k: Any) -> Any:
            """A vertex counts half for each of its two links on a cycle."""
            if vertices is None:
                return Sum(1 - given[a, *k] for a in cycle.links) >= 1
            return Sum(2 - given[a[0], *k] - given[a[1], *k] for a in cycle.links) >= 2

        def compact() -> None:
            if self.target.parents and chosen is not None and _are_all_edges(over, self.edges):
                forest_by_parents(own, self._forests.among(own, chosen, given), given)
                return
            directions = 1 + over.domain.symmetric
            if directions == 1 and vertices is None:
                own.levels(over, given)
                return
            pairs = np.r_[np.column_stack([tails, heads]), np.column_stack([heads, tails])][: directions * len(over)]
            A = self.table("A", pairs, nodes, nodes, by="position")
            down = own.helper("direction", A)
            arcs = [self.lookup("arc", np.arange(len(over)) + i * len(over), over, A) for i in range(directions)]
            if vertices is None:
                own.require("directions", lambda *k: (sum(down[a[e], *k] for a in arcs) == x(e, *k) for e in over))
            else:
                own.require("directions", lambda *k: (sum(down[a[e], *k] for a in arcs) >= x(e, *k) for e in over))
            if directions == 2:
                own.require(
                    "one parent",
                    lambda *k: (Sum(down[a, *k] for a in self.arcs_into(v, A)) <= inside(v, *k) for v in nodes),
                )
            own.levels(A, down)

        find, row = (crowded, has_few_edges) if over.domain.symmetric and vertices is None else (cycles, is_broken)
        own.lower("acyclic", LazyCuts(find, row, nodes, over), compact)

    def arborescence(
        self,
        name: str,
        arcs: Choice,
        root: Any,
        form: Form = "auto",
        each: Each = None,
        vertices: Choice | None = None,
        depth: int | None = None,
    ) -> None:
        """The chosen arcs form a tree directed away from `root`; or, if that is a set, one tree for each.

        It spans all vertices, or the chosen `vertices`. With `depth`, none is more than so many arcs from its root.
        """
        own = Constraint(self, name, each, form)
        A = arcs.sets[0] if isinstance(arcs, Variable) and arcs.sets else self.arcs
        x, (nodes, tails, heads) = own.chosen(arcs, A), ends_of(A)
        own.states(Arborescence, A, None, x)
        codes = (
            root.settled().members
            if isinstance(root, IndexSet)
            else [self._known(element_of(nodes.domain, root, name))]
        )
        roots, n = np.asarray(codes) - nodes.domain.first, len(nodes)
        is_root = self.data("root", mask(n, roots), nodes)
        inside = None if vertices is None else own.chosen(vertices, nodes)

        def needs_a_parent(v: Any, *k: Any) -> Any:
            return (1 if inside is None else inside[v, *k]) - is_root[v]

        own.require(
            "one parent",
            lambda *k: (Sum(x[a, *k] for a in self.arcs_into(v, A)) == needs_a_parent(v, *k) for v in nodes),
        )
        if inside is not None:
            own.require("chosen parents", lambda *k: (x[a, *k] <= inside[a[0], *k] for a in A))
            own.require("chosen roots", lambda *k: (inside[v, *k] >= 1 for v in nodes.take(roots)))

        def starved(values: Array, demand: Array | int = 1) -> Iterator[Cut]:
            network = np.r_[tails, [n] * len(roots)], np.r_[heads, roots], np.r_[values, [1] * len(roots)]
            for side, sink in zip(*starved_sets(*network, n, np.append(np.ones(n) * demand, 1))):
                yield Cut(np.flatnonzero(~side[tails] & side[heads]), sink=sink)

        def is_entered(cut: Cut, *k: Any) -> Any:
            return Sum(x[a, *k] for a in cut.links) >= (1 if inside is None else inside[cut.sink, *k])

        cuts = LazyCuts(starved, is_entered, nodes, A)
        if depth is None:
            own.lower("arborescence", cuts, lambda: own.levels(A, x))
        else:
            own.form = "compact"
            own.lower(f"arborescence of depth {depth}", cuts, lambda: own.levels(A, x, whole_number(depth, "depth")))

    def path(
        self, name: str, arcs: Choice, source: Any = None, form: Form = "auto", each: Each = None, target: Any = None
    ) -> Variable:
        """The chosen arcs form one simple path, which may be a single vertex. Returns the binaries of its start.

        With `each`, `source` and `target` may also give one vertex for each element: as a dict, a list or a function.
        """
        own = Constraint(self, name, each, form)
        A = arcs.sets[0] if isinstance(arcs, Variable) and arcs.sets else self.arcs
        x, (nodes, tails, heads) = own.chosen(arcs, A), ends_of(A)
        n, (start, end, off) = len(nodes), (own.helper(part, nodes) for part in ("start", "end", "off"))
        own.states(Path, A, None, x, start, end, off)
        own.require("one start", lambda *k: [as_number(Sum(start[v, *k] for v in nodes)) == min(n, 1)])
        for part, given, tip in (("source", source, start), ("target", target, end)):
            if given is not None:
                vertex = own.vertex_of_each(given, nodes)
                own.require(part, lambda *k: [tip[vertex(*k), *k] == 1])
        if target is not None:  # the other rows imply this only when all are added up
            own.require("one end", lambda *k: [Sum(end[v, *k] for v in nodes) == 1])
        for part, near, last in (("enter", self.arcs_into, start), ("leave", self.arcs_out_of, end)):
            own.require(
                part, lambda *k: (Sum(x[a, *k] for a in near(v, A)) + last[v, *k] + off[v, *k] == 1 for v in nodes)
            )
        every, depot = np.arange(n), np.full(n, n)
        if form == "auto" and self.target.circuits and n and isinstance(arcs, Variable) and not own.each:
            ends = np.r_[tails, depot, every, every], np.r_[heads, every, depot, every]
            self.statement.tours.append(Tour(name, *ends, (arcs, start, end, off)))
            return start

        def starved(used: Array, first: Array, left_out: Array) -> Iterator[Cut]:
            network = np.r_[tails, depot], np.r_[heads, every], np.r_[used, first]
            for side, sink in zip(*starved_sets(*network, n, np.r_[1 - left_out, 0])):
                yield Cut(np.flatnonzero(~side[tails] & side[heads]), np.flatnonzero(side), sink)

        def is_entered(cut: Cut, *k: Any) -> Any:
            return Sum(x[a, *k] for a in cut.links) + Sum(start[v, *k] for v in cut.nodes) >= 1 - off[cut.sink, *k]

        own.chosen(start, nodes)
        own.chosen(off, nodes)
        own.lower("one path", LazyCuts(starved, is_entered, nodes, A), lambda: own.levels(A, x))
        return start
