"""Graph constraints: each says what is meant, and is lowered to a lazy, compact or native form."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from chromip.arrays import Array, mask
from chromip.dsl.declarations import Declarations, Point
from chromip.dsl.expansion import Frame
from chromip.dsl.expressions import Sum
from chromip.dsl.indexed import Variable
from chromip.dsl.program import Circuit
from chromip.dsl.sets import IndexSet
from chromip.errors import ModelError
from chromip.search.connectivity import strong_components
from chromip.search.cuts import crowded_sets, starved_sets

Form = Literal["auto", "lazy", "compact"]
Choice = Variable | Callable[[Any], Any]  # a binary variable, or a function from an element to a 0/1 expression


def _chosen(choice: Choice) -> Callable[[Any], Any]:
    return choice.__getitem__ if isinstance(choice, Variable) else choice


def _ends(arcs: IndexSet) -> tuple[IndexSet, Array, Array]:
    """The nodes of a table of arcs, and the positions among them of each arc's tail and head."""
    if len(arcs.domain.fields) < 2 or arcs.domain.fields[0][0] is not arcs.domain.fields[1][0]:
        raise ModelError(f"A graph constraint takes a variable on edges or arcs, not on {arcs.name}.")
    (nodes, tails), (_, heads) = arcs.domain.fields[:2]
    return IndexSet.whole(nodes, arcs.owner), tails[arcs.members] - nodes.first, heads[arcs.members] - nodes.first


class Structures(Declarations):
    """The part of `Model` that offers graph constraints."""

    def _lower(self, name: str, form: Form, separator: Callable[[Point], Any], compact: Callable[[], None]) -> None:
        if form not in ("auto", "lazy", "compact"):
            raise ModelError(f"Unknown form {form!r} for {name!r}. Choose from: auto, lazy, compact.")
        if form == "compact":
            compact()
        else:
            self.lazy(name, separator, fractional=True, compact=compact)

    def _over(self, choice: Choice, default: IndexSet) -> IndexSet:
        if isinstance(choice, Variable) and (len(choice.sets) != 1 or choice.kind != "binary"):
            raise ModelError(f"A graph constraint takes binaries on one set. For {choice!r}, pass a function instead.")
        return choice.sets[0] if isinstance(choice, Variable) else default

    def connected(
        self, name: str, edges: Choice | None = None, vertices: Choice | None = None, form: Form = "auto"
    ) -> None:
        """The chosen edges connect the chosen vertices, and have both ends among them.

        Without `vertices` all are chosen. Without `edges`, so is every edge between chosen vertices.
        """
        V, E = self.vertices, self.edges
        x = (lambda v: 1) if vertices is None else _chosen(vertices)
        y = _chosen(self.binary(f"{name} link", E) if edges is None else edges)
        if vertices is not None:
            self.require(f"{name}: ends", (y(e) <= x(e[end]) for end in (0, 1) for e in E))
        vertex_values, edge_values = self.evaluator(V, x), self.evaluator(E, y)
        tails, heads = self.graph.edges.T

        def cuts(point: Point) -> Iterator[Any]:
            inside, capacity = vertex_values(point), edge_values(point)
            if not len(inside):
                return
            root = int(inside.argmax())
            arcs = np.r_[tails, heads], np.r_[heads, tails], np.r_[capacity, capacity]
            sides, sinks = starved_sets(*arcs, root, inside + inside[root] - 1)
            cut = self.subsets("cut", [np.flatnonzero(side[tails] != side[heads]) for side in sides], E, "position")
            sink = self.lookup("sink", sinks, cut, V)
            yield from (Sum(y(e) for e in cut(s)) >= x(sink[s]) + x(V[root]) - 1 for s in cut)

        def flow() -> None:
            n, A = len(V), self.arcs
            root, f = self.binary(f"{name} root", V), self.integer(f"{name} flow", A, upper=max(n - 1, 0))
            self.require(f"{name}: one root", Sum(root[v] for v in V) <= 1)
            self.require(f"{name}: flow on edges", (f[a] <= (n - 1) * y(a[2]) for a in A))
            self.require(
                f"{name}: flow arrives",
                (
                    Sum(f[a] for a in self.arcs_into(v)) - Sum(f[a] for a in self.arcs_out_of(v)) >= x(v) - n * root[v]
                    for v in V
                ),
            )

        if self.graph.directed:
            raise ModelError(f"{name!r} needs an undirected graph. On arcs, use m.arborescence.")
        self._lower(name, form, cuts, flow)

    def acyclic(self, name: str, chosen: Choice, form: Form = "auto") -> None:
        """The chosen edges form a forest; or, for a variable on arcs, hold no directed cycle."""
        over, x = self._over(chosen, self.edges), _chosen(chosen)
        nodes, tails, heads = _ends(over)
        values = self.evaluator(over, x)

        def subtours(point: Point) -> Iterator[Any]:
            sides = crowded_sets(len(nodes), tails, heads, values(point))
            inner = self.subsets("S", [np.flatnonzero(side[tails] & side[heads]) for side in sides], over, "position")
            size = self.data("size", [side.sum() for side in sides], inner)
            yield from (Sum(x(e) for e in inner(s)) <= size[s] - 1 for s in inner)

        def rooted() -> None:
            both = np.r_[np.column_stack([tails, heads]), np.column_stack([heads, tails])]
            A = self.table("A", both, nodes, nodes, by="position")
            down = self.binary(f"{name} direction", A)
            forward, backward = (self.lookup("arc", np.arange(len(over)) + i, over, A) for i in (0, len(over)))
            self.require(f"{name}: directions", (down[forward[e]] + down[backward[e]] == x(e) for e in over))
            self.require(f"{name}: one parent", (Sum(down[a] for a in self.arcs_into(v, A)) <= 1 for v in nodes))
            self._levels(name, A, down.__getitem__)

        def directed_cycles(point: Point) -> Iterator[Any]:
            used = np.flatnonzero(values(point) > 0.5)
            cycles = self.subsets("cycle", _directed_cycles(len(nodes), tails, heads, used), over, "position")
            yield from (Sum(1 - x(a) for a in cycles(c)) >= 1 for c in cycles)

        if over.domain.symmetric:
            self._lower(name, form, subtours, rooted)
        else:
            self._lower(name, form, directed_cycles, lambda: self._levels(name, over, x))

    def arborescence(self, name: str, arcs: Choice, root: Any, form: Form = "auto") -> None:
        """The chosen arcs form a spanning tree directed away from `root`; or, if that is a set, one tree for each."""
        A, x = self._over(arcs, self.arcs), _chosen(arcs)
        nodes, tails, heads = _ends(A)
        codes = root.members if isinstance(root, IndexSet) else self.expander.value(self._end(root, A), Frame())
        roots, n = codes - nodes.domain.first, len(nodes)
        is_root = self.data("root", mask(n, roots), nodes)
        self.require(f"{name}: one parent", (Sum(x(a) for a in self.arcs_into(v, A)) == 1 - is_root[v] for v in nodes))
        values = self.evaluator(A, x)

        def cuts(point: Point) -> Iterator[Any]:
            network = np.r_[tails, [n] * len(roots)], np.r_[heads, roots], np.r_[values(point), [1] * len(roots)]
            sides, _ = starved_sets(*network, n, np.ones(n + 1))
            cut = self.subsets("cut", [np.flatnonzero(~side[tails] & side[heads]) for side in sides], A, "position")
            yield from (Sum(x(a) for a in cut(s)) >= 1 for s in cut)

        self._lower(name, form, cuts, lambda: self._levels(name, A, x))

    def path(self, name: str, arcs: Variable, source: Any = None, form: Form = "auto") -> Variable:
        """The chosen arcs form one simple path, which may be a single vertex. Returns the binaries of its start."""
        A, x = self._over(arcs, self.arcs), arcs
        nodes, tails, heads = _ends(A)
        n = len(nodes)
        start, end, off = (self.binary(f"{name} {part}", nodes) for part in ("start", "end", "off"))
        self.require(f"{name}: one start", Sum(start[v] for v in nodes) == min(n, 1))
        if source is not None:
            self.require(f"{name}: source", start[source] == 1)
        self.require(
            f"{name}: enter", (Sum(x[a] for a in self.arcs_into(v, A)) + start[v] + off[v] == 1 for v in nodes)
        )
        self.require(
            f"{name}: leave", (Sum(x[a] for a in self.arcs_out_of(v, A)) + end[v] + off[v] == 1 for v in nodes)
        )
        every, depot = np.arange(n), np.full(n, n)

        def cuts(point: Point) -> Iterator[Any]:
            network = np.r_[tails, depot], np.r_[heads, every], np.r_[point[x], point[start]]
            sides, sinks = starved_sets(*network, n, np.r_[1 - point[off], 0])
            cut = self.subsets("cut", [np.flatnonzero(~side[tails] & side[heads]) for side in sides], A, "position")
            inside = self.subsets("S", [np.flatnonzero(side) for side in sides], nodes, "position", beside=cut)
            sink = self.lookup("sink", sinks, cut, nodes)
            for s in cut:
                yield Sum(x[a] for a in cut(s)) + Sum(start[v] for v in inside(s)) >= 1 - off[sink[s]]

        if form == "auto" and self.target.circuits and n:
            columns = np.concatenate([one.first + np.arange(one.size) for one in (x, start, end, off)])
            self.circuits.append(Circuit(np.r_[tails, depot, every, every], np.r_[heads, every, depot, every], columns))
        else:
            self._lower(name, form, cuts, lambda: self._levels(name, A, x.__getitem__))
        return start

    def _levels(self, name: str, arcs: IndexSet, x: Callable[[Any], Any]) -> None:
        """Miller, Tucker and Zemlin: a chosen arc leads to a higher level."""
        nodes = _ends(arcs)[0]
        n = len(nodes)
        level = self.integer(f"{name} level", nodes, upper=max(n - 1, 0))
        self.require(f"{name}: levels", (level[a[1]] >= level[a[0]] + 1 - n * (1 - x(a)) for a in arcs))


def _directed_cycles(n: int, tails: Array, heads: Array, used: Array) -> list[list[int]]:
    """One cycle among the arcs `used` for each of their strong components."""
    component = strong_components(n, tails[used], heads[used])
    onward = {int(tails[a]): int(a) for a in used if component[tails[a]] == component[heads[a]]}
    cycles = []
    for v in {component[v]: v for v in onward}.values():
        walk: dict[int, int] = {}
        while v not in walk:
            walk[v], v = onward[v], int(heads[onward[v]])
        cycles.append(list(walk.values())[list(walk).index(v) :])
    return cycles
