"""Column families: one binary variable for each valid group of vertices, generated as needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.dsl.syntax.expressions import Expression
from chromip.dsl.syntax.indexed import Variable
from chromip.search.connectivity import component_labels


class Group(NamedTuple):
    """Vertices by position, what the group costs, and the position of its kind."""

    vertices: Sequence[int] | Array
    cost: float = 1
    kind: int = 0


class Groups(NamedTuple):
    """Many groups as arrays: group `i` has the vertices `members[start[i] : start[i + 1]]`."""

    start: Array
    members: Array
    cost: Array
    kind: Array

    @classmethod
    def of(cls, groups: Groups | Iterable[Group]) -> Groups:
        if isinstance(groups, Groups):
            return groups
        listed = list(groups)
        return cls(
            np.cumsum([0, *(len(group.vertices) for group in listed)]),
            np.concatenate([np.zeros(0, np.int64), *(np.asarray(group.vertices, np.int64) for group in listed)]),
            np.array([group.cost for group in listed], np.float64),
            np.array([group.kind for group in listed], np.int64),
        )

    @property
    def size(self) -> int:
        return len(self.cost)

    def group(self, i: int) -> Group:
        return Group(self.members[self.start[i] : self.start[i + 1]], float(self.cost[i]), int(self.kind[i]))


@dataclass(frozen=True)
class Prices:
    """What a pricer is asked. A group's reduced cost is its cost, less the prices of its vertices and its kind.

    Attributes:
        together: pairs of vertices of which a group must hold both or neither.
        apart: pairs of which it must not hold both.
        exact: if false, a quick search will do. If true, the engine needs a group or a proof that there is none.
        tolerance: groups whose reduced cost is not below `-tolerance` are of no interest.
    """

    vertex: Array
    kind: Array
    together: Array
    apart: Array
    exact: bool
    tolerance: float
    budget: Budget = field(repr=False)
    rng: np.random.Generator = field(repr=False)

    def bundles(self) -> Array:
        """For each vertex, a number that it shares with those that must stay with it, counted from 0."""
        return component_labels(len(self.vertex), self.together)


class Priced(NamedTuple):
    """What a pricer found.

    Attributes:
        groups: groups of negative reduced cost.
        least: a proved lower bound on the reduced cost of every group, as one number or one for each kind; or None.
    """

    groups: Groups | Iterable[Group]
    least: float | Array | None = None


Pricer = Callable[[Prices], Priced]
Lister = Callable[[Prices, float, int], Groups | Iterable[Group] | None]


@dataclass(frozen=True, eq=False)
class Columns:
    """A column family. Its rows and objective are written with three totals over the chosen groups.

    Attributes:
        covering: `covering[v]` is the number of chosen groups that hold `v`.
        count: `count[k]` is the number of chosen groups of kind `k`; `count[0]`, of all, without kinds.
    """

    name: str
    covering: Variable
    count: Variable
    total: Variable
    pricer: Pricer
    lister: Lister | None
    at_most: int
    whole_costs: bool
    initial: Groups
    read: Callable[[list[Group]], Any]
    start: Callable[[Any], Iterable[Group]] | None

    @property
    def cost(self) -> Expression:
        """The total cost of the chosen groups."""
        return self.total[()]
