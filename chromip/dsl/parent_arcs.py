"""Graph constraints as arcs from parents to children, with levels. This form suits a solver that propagates."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from chromip.dsl.constraint import Choice, Constraint
from chromip.dsl.syntax.coloring import Has
from chromip.dsl.syntax.expressions import Index
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.indexed import Alias, Variable
from chromip.dsl.syntax.statement import Roots


class ParentArcs:
    """A forest among the chosen edges, in each copy of a constraint. Any such forest can be had.

    No vertex has two parents, and a parent's level is lower. So the arcs close no cycle, in any direction.
    """

    def __init__(self, own: Constraint, chosen: Alias) -> None:
        self.model = m = own.model
        V, E, A = m.vertices, m.edges, m._arcs
        self.down = own.helper("parent", A)
        self.forth = m.lookup("forth", np.arange(len(E)), E, A)
        self.back = m.lookup("back", np.arange(len(E)) + len(E), E, A)
        own.require("chosen parents", lambda *k: (self.along(e, *k) <= chosen[e, *k] for e in E))
        own.require("no second parent", lambda *k: (self.into(v, *k) <= 1 for v in V))
        own.levels(A, self.down)

    def along(self, e: Any, *k: Any) -> Any:
        return self.down[self.forth[e], *k] + self.down[self.back[e], *k]

    def into(self, v: Any, *k: Any) -> Any:
        return Sum(self.down[a, *k] for a in self.model.arcs_into(v, self.model._arcs))


class Forests:
    """Constraints on one variable share their arcs. Each is met by any largest forest, so one serves them all."""

    def __init__(self) -> None:
        self.known: dict[Hashable, ParentArcs] = {}

    def among(self, own: Constraint, given: Choice | None, chosen: Alias) -> ParentArcs:
        """`given` is what the user passed for the `chosen` edges."""
        if not isinstance(given, Variable):
            return ParentArcs(own, chosen)
        key = (id(given), *((id(one.domain), one.members.tobytes()) for one in own.each))
        if key not in self.known:
            self.known[key] = ParentArcs(own, chosen)
        return self.known[key]


def forest_by_parents(own: Constraint, arcs: ParentArcs, chosen: Alias) -> None:
    own.require("no other edge", lambda *k: (arcs.along(e, *k) >= chosen[e, *k] for e in own.model.edges))


def connected_by_parents(own: Constraint, x: Alias, arcs: ParentArcs | None) -> None:
    """All the vertices `x` but a root have a parent. Without `arcs`, any neighbor among them may be that."""
    m, V, A = own.model, own.model.vertices, own.model._arcs
    root = own.helper("root", V)
    own.require("one root", lambda *k: [Sum(root[v, *k] for v in V) <= 1])
    assert own.structure is not None
    m.statement.roots.append(Roots(own.structure, root))
    if arcs is not None:
        own.require("one parent", lambda *k: (arcs.into(v, *k) + root[v, *k] == x[v, *k] for v in V))
    elif _are_classes(x):
        _classes_by_parents(own, x, root)
    else:
        down = own.helper("parent", A)

        def parents(v: Any, *k: Any) -> Any:
            return Sum(down[a, *k] for a in m.arcs_into(v, A))

        own.require("one parent", lambda *k: (parents(v, *k) + root[v, *k] == x[v, *k] for v in V))
        own.require("chosen parents", lambda *k: (down[a, *k] <= x[a[0], *k] for a in A))
        own.levels(A, down)


def _are_classes(x: Alias) -> bool:
    """Whether `x[v, k]` is `color[v] == k`, so that no vertex is in two copies."""
    if len(x.sets) != 2 or len(x.items) != 1 or not isinstance(body := x.items[0].body, Has):
        return False
    indices = zip(body.operands, x.places[0].operands)
    return all(isinstance(one, Index) and isinstance(other, Index) and one.loop is other.loop for one, other in indices)


def _classes_by_parents(own: Constraint, x: Alias, root: Variable) -> None:
    """Classes share no vertex, so one forest holds a tree for each of them."""
    m, V, A, (K,) = own.model, own.model.vertices, own.model._arcs, own.each
    own.require("chosen roots", lambda k: (root[v, k] <= x[v, k] for v in V))
    once = own.without_copies()
    down = once.helper("parent", A)

    def parents(v: Any) -> Any:
        return Sum(down[a] for a in m.arcs_into(v, A))

    once.require("one parent", lambda: (parents(v) == Sum(x[v, k] - root[v, k] for k in K) for v in V))
    own.require("chosen parents", lambda k: (down[a] + x[a[1], k] - x[a[0], k] <= 1 for a in A))
    once.levels(A, down)
