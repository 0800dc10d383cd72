"""A connected subgraph or a forest, written as arcs that lead away from roots. Its LP is far stronger."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from chromip.analysis.subgraphs.trees import Tree
from chromip.core.arrays import Array, Ints, Mask, inverse, mask
from chromip.core.graph import Graph
from chromip.dsl import Model, Sum
from chromip.dsl.constraint import Constraint
from chromip.dsl.lazy_cuts import Cut, LazyCuts
from chromip.dsl.syntax.graph_constraints import Connected, Structure
from chromip.dsl.syntax.indexed import Alias, Variable
from chromip.search.cliques import edge_clique_cover
from chromip.search.cuts import starved_sets

NESTED_ROUNDS, ENOUGH_CUTS = 5, 60
MOST_CLIQUE_WORK = 100_000_000  # cliques times arcs
AMPLE = 2.0  # a capacity above any demand, so that a starved set holds all of its group


class Shape(NamedTuple):
    """What is known of a graph constraint. `idle` has a row for each copy, and `roots` an entry or none at all."""

    structure: Structure
    tree: Tree | None
    idle: Mask
    roots: Sequence[int | None]
    order: Ints
    groups: Sequence[Ints]


class Orientation:
    """Writes one graph constraint anew, in place of its lazy rows.

    Claim: some best solution of the model extends to these rows, and each point that meets them meets the constraint.

    Why: a connected subgraph has a spanning tree, which can be directed away from any of its vertices. Each chosen
    vertex but that root then has one parent, and each set without the root is entered. Conversely, those rows connect
    all chosen vertices to the one root. A forest is the same with a root in each tree, and all its links directed. So
    are those of a `tree`; and an `idle` vertex with a parent has a child. Where only vertices are chosen, the links are
    those between them. Unless it is given, the root is the first chosen vertex of `order`, and so no later than a sink,
    or than the last member of a group. A set that holds a whole group is entered or has the root.

    Attributes:
        down: binaries on the links, and then on the links turned round.
    """

    def __init__(self, m: Model, shape: Shape) -> None:
        structure, tree, idle, roots, self.order, self.groups = shape
        self.idle, self.is_sink = idle, ~idle.all(axis=0)
        self.m, self.structure, self.tree, self.roots = m, structure, tree, roots
        self.own = own = Constraint(m, f"{structure.name} oriented", structure.each or None, "lazy")
        own.structure, V = structure, structure.nodes
        self.arcs = np.r_[structure.ends, structure.ends[:, ::-1]]
        self.A = A = m.table("A", self.arcs, V, V, by="position")
        self.down, self.root = down, root = own.helper("down", A), own.helper("root", V)
        self.may_be_root, self.rank = np.ones(len(V), np.bool_), np.zeros(len(V), np.int64)
        x = self.chosen

        def parents(v: Any, *k: Any) -> Any:
            return Sum(down[a, *k] for a in m.arcs_into(v, A))

        if structure.links is None:
            self._between_chosen_vertices()
        else:
            self._along_chosen_links(structure.links)
        own.require("one parent", lambda *k: (parents(v, *k) + root[v, *k] == x(v, *k) for v in V))
        if isinstance(structure, Connected):
            self._one_root()
        if idle.any():
            optional = m.data("idle", idle.T.reshape(root.shape), V, *own.each)
            own.require(
                "no idle leaf",
                lambda *k: (
                    optional[v, *k] * parents(v, *k) <= Sum(down[a, *k] for a in m.arcs_out_of(v, A)) for v in V
                ),
            )
        replaced = [structure, *(tree.forests if tree else ())]
        if structure.links is None and not isinstance(structure, Connected):  # the rows of its cycles are not implied
            replaced = []
        m.statement.lazy[:] = [one for one in m.statement.lazy if one.structure not in replaced]
        own.chosen(down, A)
        own.chosen(root, V)
        if structure.vertices is None:
            own.chosen(lambda *_: 1, V)
        else:
            own.uses.append(structure.vertices)
        own.lower("directed away from roots", LazyCuts(self._cuts, self._is_entered, V, A), lambda: own.levels(A, down))

    def chosen(self, v: Any, *k: Any) -> Any:
        return 1 if self.structure.vertices is None else self.structure.vertices[v, *k]

    def _along_chosen_links(self, y: Alias) -> None:
        own, down, E = self.own, self.down, self.structure.over
        forth, back = (self.m.lookup("arc", np.arange(len(E)) + turned * len(E), E, self.A) for turned in (0, 1))
        if self.tree or not isinstance(self.structure, Connected):
            own.require("directions", lambda *k: (down[forth[e], *k] + down[back[e], *k] == y[e, *k] for e in E))
        else:
            own.require("directions", lambda *k: (down[forth[e], *k] + down[back[e], *k] <= y[e, *k] for e in E))

    def _between_chosen_vertices(self) -> None:
        own, down, x, A, count = self.own, self.down, self.chosen, self.A, len(self.structure.ends)
        back = self.m.lookup("back", np.roll(np.arange(len(A)), count), A, A)
        own.require("directions", lambda *k: (down[a, *k] + down[back[a], *k] <= x(a[0], *k) for a in A))
        if self.tree or not isinstance(self.structure, Connected):
            own.require(
                "all directed",
                lambda *k: (down[a, *k] + down[back[a], *k] >= x(a[0], *k) + x(a[1], *k) - 1 for a in A[:count]),
            )
            self._few_of_each_clique()

    def _few_of_each_clique(self) -> None:
        """Three vertices of a clique would close a cycle, and two have an arc between them."""
        m, V, n = self.m, self.structure.nodes, len(self.structure.nodes)
        cliques = [one for one in edge_clique_cover(Graph.of(range(n), self.structure.ends)) if len(one) > 2]
        if not cliques or len(cliques) * len(self.arcs) > MOST_CLIQUE_WORK:
            return
        Q = m.subsets("Q", cliques, V, "position")
        arcs = [np.flatnonzero(mask(n, one)[self.arcs].all(axis=1)) for one in cliques]
        within = m.subsets("within", arcs, self.A, "position", Q)

        def members(q: Any, *k: Any) -> Any:
            return Sum(self.chosen(v, *k) for v in Q(q))

        self.own.require("two of a clique", lambda *k: (members(q, *k) <= 2 for q in Q))
        self.own.require(
            "joined in a clique", lambda *k: (members(q, *k) <= 1 + Sum(self.down[a, *k] for a in within(q)) for q in Q)
        )

    def _one_root(self) -> None:
        """The given root of each copy; or else its first chosen vertex in the order."""
        m, own, V, root = self.m, self.own, self.structure.nodes, self.root
        own.require("one root", lambda *k: [Sum(root[v, *k] for v in V) <= 1])
        if self.roots and None not in self.roots:
            is_root = np.arange(len(V))[:, None] == np.array(self.roots)
            self.may_be_root = np.logical_or.reduce(is_root, axis=1)
            given = m.data("root", is_root.reshape(root.shape), V, *own.each)
            own.require("root", lambda *k: (root[v, *k] == given[v, *k] for v in V))
            return
        seen: Variable = own.helper("seen", V)
        self.rank = inverse(self.order)
        self.may_be_root = self.rank <= min((self.rank[one].max() for one in self.groups), default=len(V))
        if self.groups:
            may = m.data("may be root", self.may_be_root, V)
            own.require("in a group", lambda *k: (root[v, *k] <= may[v] for v in V))
        before, is_later = m.lookup("before", self.order[self.rank - 1], V, V), m.data("later", self.rank > 0, V)
        own.require("seen", lambda *k: (seen[v, *k] == root[v, *k] + is_later[v] * seen[before[v], *k] for v in V))
        own.require("first is root", lambda *k: (seen[v, *k] >= self.chosen(v, *k) for v in V))

    def _starved(self, down: Array, root: Array, chosen: Array) -> tuple[list[Mask], Ints]:
        """Sets that get too little from the roots, and a sink in each. Node n is the source; the groups follow it.

        Filling a cut and looking again finds the next one behind it.
        """
        (tails, heads), n, sizes = self.arcs.T, len(chosen), [len(one) for one in self.groups]
        of_members = np.repeat(n + 1 + np.arange(len(sizes)), sizes)
        network = np.r_[tails, np.full(n, n), *self.groups], np.r_[heads, np.arange(n), of_members]
        capacity, sides, sinks = np.r_[down, root, np.full(sum(sizes), AMPLE)], list[Mask](), list[int]()
        demand = np.r_[chosen * self.is_sink, 0, np.ones(len(sizes))]
        if not len(starved_sets(*network, capacity, n, demand)[0]):  # the cuts of idle vertices seldom matter
            demand[:n] = chosen
        for _ in range(NESTED_ROUNDS):
            found, starving = starved_sets(*network, capacity, n, demand)
            sides, sinks = [*sides, *found], [*sinks, *starving]
            if not len(found) or len(sides) > ENOUGH_CUTS:
                break
            capacity[: len(tails)][(~found[:, tails] & found[:, heads]).any(axis=0)] = 1
        return sides, np.array(sinks, np.int64)

    def _cuts(self, down: Array, root: Array, chosen: Array) -> Iterator[Cut]:
        """A cut's number is 1 if its set holds a whole group. Its nodes are those in the set that may be the root."""
        (tails, heads), n = self.arcs.T, len(chosen)
        for side, sink in zip(*self._starved(down, root, chosen)):
            is_group, vertex = sink > n, min(sink, n - 1)
            roots = side[:n] & self.may_be_root & (self.rank <= (n if is_group else self.rank[vertex]))
            yield Cut(np.flatnonzero(~side[tails] & side[heads]), np.flatnonzero(roots), vertex, number=int(is_group))

    def _is_entered(self, cut: Cut, *k: Any) -> Any:
        entering = Sum(self.down[a, *k] for a in cut.links) + Sum(self.root[v, *k] for v in cut.nodes)
        return entering >= cut.number + (1 - cut.number) * self.chosen(cut.sink, *k)
