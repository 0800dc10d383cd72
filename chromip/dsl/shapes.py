"""Cycles, shallow trees and components, written with the graph constraints that searches and bounds know."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.errors import ModelError
from chromip.dsl.constraint import Choice, Constraint, ends_of, whole_number
from chromip.dsl.lazy_cuts import Cut, LazyCuts
from chromip.dsl.structures import Structures
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.graph_constraints import RoundTrip
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.sets import IndexSet
from chromip.dsl.syntax.statement import Tour
from chromip.search.cuts import starved_sets


class Shapes(Structures):
    """The part of `Model` that offers them."""

    def cycle(self, name: str, chosen: Variable, vertices: Variable | None = None) -> None:
        """The chosen edges or arcs form one cycle: through all vertices, or through just the chosen `vertices`."""
        over = self._cycles(name, chosen, vertices)
        if self._are_undirected(over):
            self.connected(name, chosen, vertices)
        else:
            self._round_trip(name, chosen, over, vertices)

    def _round_trip(self, name: str, arcs: Variable, A: IndexSet, vertices: Variable | None) -> None:
        own, (V, tails, heads) = Constraint(self, name, None, "auto"), ends_of(A)
        visited, x = own.chosen((lambda _: 1) if vertices is None else vertices, V), own.chosen(arcs, A)
        own.states(RoundTrip, A, visited, x)
        if self.target.circuits and len(A) and (tails != heads).all():
            off, every = own.helper("off", V), np.arange(len(V))
            own.require("off", lambda: (off[v] + visited[v] == 1 for v in V))
            self.statement.tours.append(Tour(name, np.r_[tails, every], np.r_[heads, every], (arcs, off)))
            return

        def starved(inside: Array, capacity: Array) -> Iterator[Cut]:
            if len(inside):
                root = int(inside.argmax())
                for side, sink in zip(*starved_sets(tails, heads, capacity, root, inside + inside[root] - 1)):
                    yield Cut(np.flatnonzero(~side[tails] & side[heads]), sink=sink, source=root)

        def is_entered(cut: Cut) -> Any:
            return Sum(x[a] for a in cut.links) >= visited[cut.sink] + visited[cut.source] - 1

        def compact() -> None:
            first, level, n = own.helper("first", V), own.helper("level", V, upper=len(V) - 1), len(V)
            own.require("one first", lambda: [Sum(first[v] for v in V) <= 1])
            own.require("levels", lambda: (level[a[1]] > level[a[0]] - n * (1 - x[a] + first[a[1]]) for a in A))

        own.lower("one cycle", LazyCuts(starved, is_entered, V, A), compact)

    def cycles(self, name: str, chosen: Variable, vertices: Variable | None = None, longest: int | None = None) -> None:
        """The chosen edges or arcs form disjoint cycles, through all vertices or through just the chosen `vertices`.

        With `longest`, none has more vertices than that. The answer then has a coloring `name`, in which the vertices
        of a cycle share a class.
        """
        over = self._cycles(name, chosen, vertices)
        if longest is not None:
            group, most = self.coloring(name, self.vertices), whole_number(longest, "longest")
            self.require(f"{name}: together", (chosen[a] <= (group[a[0]] == group[a[1]]) for a in over))
            self.require(f"{name}: short", (group.members(k) <= max(most, 1) for k in group.classes))

    def _cycles(self, name: str, chosen: Variable, vertices: Variable | None) -> IndexSet:
        """Each visited vertex has two edges, or one arc in and one out. Returns the edges or arcs."""
        V, over = self.vertices, self._links_of(name, chosen)

        def visits(v: Any) -> Any:
            return 1 if vertices is None else vertices[v]

        if self._are_undirected(over):
            self.require(f"{name}: through", (Sum(chosen[e] for e in self.incident(v)) == 2 * visits(v) for v in V))
        else:
            self.require(f"{name}: in", (Sum(chosen[a] for a in self.arcs_into(v, over)) == visits(v) for v in V))
            self.require(f"{name}: out", (Sum(chosen[a] for a in self.arcs_out_of(v, over)) == visits(v) for v in V))
        return over

    def _are_undirected(self, links: IndexSet) -> bool:
        return links.domain is self.edges.domain and not self.graph.directed

    def _links_of(self, name: str, chosen: Variable) -> IndexSet:
        if not (isinstance(chosen, Variable) and chosen.kind == "binary" and len(chosen.sets) == 1):
            raise ModelError(f"{name!r} takes binaries on the edges or arcs, not {chosen!r}.")
        ends = [domain for domain, _ in chosen.sets[0].domain.fields[:2]]
        if ends != [self.vertices.domain] * 2:
            raise ModelError(f"{name!r} takes binaries on the edges or arcs, not on {chosen.sets[0].name}.")
        return chosen.sets[0]

    def tree(
        self,
        name: str,
        edges: Variable,
        vertices: Variable | None = None,
        *,
        root: Any = None,
        depth: int | None = None,
        diameter: int | None = None,
    ) -> None:
        """The chosen edges form a tree on all vertices, or on the chosen `vertices`.

        With `depth`, no vertex is more than so many edges from `root`. With `diameter`, none is from any other.
        """
        if depth is not None and root is None:
            raise ModelError(f"The depth of {name!r} is counted from a root. Give root=, or use diameter=.")
        if depth is None and diameter is None:  # or else the levels imply both, and solvers do better without lazy rows
            self.connected(name, edges, vertices)
            self.acyclic(f"{name}: no cycle", edges)
        if root is not None and vertices is not None:
            self.require(f"{name}: root", vertices[root] == 1)
        if depth is not None:
            self._levels(f"{name}: depth", edges, vertices, 2 * whole_number(depth, "depth"), root)
        if diameter is not None:
            self._levels(f"{name}: diameter", edges, vertices, whole_number(diameter, "diameter"))

    def _levels(self, name: str, edges: Variable, vertices: Variable | None, diameter: int, root: Any = None) -> None:
        """Each vertex but a center has a parent on a lower level. With an odd diameter, one twin may share its level.

        Claim: these rows make the edges a tree on the chosen vertices. They admit just the trees of at most this
        diameter; with a `root`, those in which no vertex is more than half of it from there.

        Why: every edge leads from a chosen parent to its child, and a cycle has an arc that rises and none that falls.
        A path goes down the levels and up again, and only one of its edges can stay on a level. Conversely, a tree of
        that diameter has a middle edge, whose ends can be the center and the twin.
        """
        V, E, A = self.vertices, self.edges, self._arcs
        down, level = self._helper(f"{name} parent", A), self._helper(f"{name} level", V, upper=diameter // 2)
        twin = self._helper(f"{name} twin", V) if diameter % 2 else None
        if root is None:
            center: Any = self._helper(f"{name} center", V)
            self.require(name, Sum(center[v] for v in V) <= 1)
            self.require(name, ((center[v] == 1).implies(level[v] + (0 if twin is None else twin[v]) <= 0) for v in V))
        else:
            center = self.data("root", mask(len(V), V.position_of(root)), V)
            self.require(name, level[root] == 0)
        forth, back = (self.lookup("arc", np.arange(len(E)) + way * len(E), E, A) for way in (0, 1))

        def is_inside(v: Any) -> Any:
            return 1 if vertices is None else vertices[v]

        def rises(a: Any) -> Any:
            return level[a[1]] + (0 if twin is None else twin[a[1]]) > level[a[0]]

        self.require(name, (Sum(down[a] for a in self.arcs_into(v, A)) + center[v] == is_inside(v) for v in V))
        self.require(name, (edges[e] == down[forth[e]] + down[back[e]] for e in E))
        self.require(name, ((down[a] == 1).implies(rises(a)) for a in A))
        self.require(name, (down[a] <= is_inside(a[0]) for a in A))
        if twin is not None:
            self.require(name, Sum(twin[v] for v in V) <= 1)

    def components(self, name: str, vertices: Choice | None = None, edges: Choice | None = None) -> Coloring:
        """A coloring whose classes are the components that the chosen vertices or edges leave.

        A vertex that is not chosen has no class. `piece.members(k)` is the size of a component, and `piece.count` their
        number.
        """
        V, E, piece = self.vertices, self.edges, self.coloring(name, self.vertices, partial=vertices is not None)

        def chosen(choice: Choice, over: IndexSet) -> Any:
            return choice if isinstance(choice, Variable) else self._alias("chosen", [over], choice)

        def has_both_ends(e: Any) -> Any:
            return piece.colored(e[0]) & piece.colored(e[1])

        if vertices is not None:
            inside = chosen(vertices, V)
            self.require(f"{name}: chosen", (piece.colored(v) == inside[v] for v in V))
        if edges is None:
            self.require(f"{name}: joined", (has_both_ends(e).implies(piece[e[0]] == piece[e[1]]) for e in E))
            self.connected(f"{name}: connected", vertices=lambda v, k: piece[v] == k, each=piece.classes)
            return piece
        kept = chosen(edges, E)
        self.require(f"{name}: joined", (kept[e] <= (piece[e[0]] == piece[e[1]]) for e in E))
        self.connected(
            f"{name}: connected",
            lambda e, k: kept[e] * (piece[e[0]] == k),
            lambda v, k: piece[v] == k,
            each=piece.classes,
        )
        return piece
