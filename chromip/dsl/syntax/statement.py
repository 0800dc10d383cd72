"""All that a declaration says, before any of it is expanded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chromip.core.arrays import Array
from chromip.dsl.syntax.expressions import Expression, Total
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.dsl.syntax.indexed import Alias, Variable
from chromip.dsl.syntax.scope import Item
from chromip.dsl.syntax.source import Place


@dataclass
class Rule:
    """A named family of rows. One that `defines` helpers or a coloring is part of what the variables mean."""

    name: str
    place: Place
    items: list[Item] = field(default_factory=list)
    defines: bool = False
    written_by: set[Structure | None] = field(default_factory=set)  # None for the user


class Goal(NamedTuple):
    expression: Expression
    sign: int  # 1 to minimize, -1 to maximize
    place: Place


class Cost(NamedTuple):
    """A named cost. `conditions` are those of a soft rule, which `total` counts where they fail."""

    total: Total
    priority: float
    conditions: list[Item]


class Size(NamedTuple):
    """A guess at a family's."""

    rows: float
    terms: float


class Deferred(NamedTuple):
    """A written family that is too large to expand."""

    rule: Rule
    size: Size


class Lazy(NamedTuple):
    """A family with a separator, which maps a point to items. It may state a graph constraint, or a deferred family."""

    name: str
    items: Callable[[Any], list[Item]]
    at_integers: bool
    at_fractions: bool
    structure: Structure | None = None
    deferred: Deferred | None = None


class Tour(NamedTuple):
    """The entries of these variables that are 1, taken as arcs, form one cycle through all nodes without a loop."""

    name: str
    tails: Array
    heads: Array
    variables: tuple[Variable, ...]


class Roots(NamedTuple):
    """Helpers that mark one vertex in each copy of a connected subgraph. Any of its vertices can be the one."""

    structure: Structure
    marks: Variable


@dataclass
class Statement:
    variables: dict[str, Variable] = field(default_factory=dict)
    rules: dict[str, Rule] = field(default_factory=dict)
    goals: list[Goal] = field(default_factory=list)  # each breaks the ties of those before it
    costs: dict[str, Cost] = field(default_factory=dict)
    held: list[Total] = field(default_factory=list)  # earlier goals, which rows now keep from getting worse
    lazy: list[Lazy] = field(default_factory=list)
    structures: list[Structure] = field(default_factory=list)
    tours: list[Tour] = field(default_factory=list)
    roots: list[Roots] = field(default_factory=list)
    aliases: list[Alias] = field(default_factory=list)
    products: list[Expression] = field(default_factory=list)
    priorities: list[tuple[Variable, Array]] = field(default_factory=list)
    meanings: list[tuple[str, str, list[Item]]] = field(default_factory=list)  # graph constraints, and what they read
    notes: dict[str, None] = field(default_factory=dict)

    @property
    def lazy_structures(self) -> list[Structure]:
        """The graph constraints that no rows state in full."""
        return list(dict.fromkeys(one.structure for one in self.lazy if one.structure))

    @property
    def deferred(self) -> list[Deferred]:
        return [one.deferred for one in self.lazy if one.deferred]

    @property
    def separators(self) -> list[Lazy]:
        """The lazy families that an answer must meet, other than graph constraints."""
        return [one for one in self.lazy if one.at_integers and not one.structure]
