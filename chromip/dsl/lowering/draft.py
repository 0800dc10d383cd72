"""A program while it is being rewritten."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.dsl.expansion.exact import snapped, whole_terms
from chromip.dsl.expansion.rows import ONE, Rows, Terms, added, extent, scaled, shifted, stacked, terms_of, without
from chromip.dsl.lowering.program import Conditions, Program


@dataclass
class Draft:
    lower: Array
    upper: Array
    integer: Array
    rows: list[Rows] = field(default_factory=list)
    conditions: list[Conditions] = field(default_factory=list)
    name_of: Callable[[int], str] = "column {}".format

    @classmethod
    def of(cls, program: Program) -> Draft:
        return cls(program.lower.copy(), program.upper.copy(), program.integer, conditions=[*program.conditions])

    @property
    def width(self) -> int:
        return len(self.lower)

    def add_columns(self, count: int, lower: Any = 0, upper: Any = 1) -> Array:
        self.lower, self.upper = np.r_[self.lower, np.zeros(count) + lower], np.r_[self.upper, np.zeros(count) + upper]
        self.integer = np.r_[self.integer, np.ones(count, np.bool_)]
        return np.arange(self.width - count, self.width)

    def terms(self, *parts: tuple[Any, Any]) -> Terms:
        return terms_of(self.width, *parts)

    def parted(self, terms: Terms) -> tuple[Terms, Array]:
        """The terms on columns that are free to move, and what the others add up to."""
        return without(terms, self.lower == self.upper, self.lower)

    def require(self, terms: Terms, sense: str) -> None:
        """Add those of the rows `terms <= 0`, `>= 0` or `== 0` that the bounds do not imply."""
        matrix, constant = self.parted(terms)
        rows, (least, most) = Rows.of(matrix, sense, constant), extent(matrix, self.lower, self.upper)
        self.rows.append(rows.take(np.flatnonzero((least < rows.lower) | (most > rows.upper))).decided()[0])

    def condition(self, switch: Any, on: Any, terms: Terms, below: Any = -np.inf, above: Any = np.inf) -> None:
        """Add `Conditions`, in whole numbers, without the cases that the bounds rule out or imply."""
        matrix, constant = self.parted(terms)
        matrix, unit = whole_terms(matrix, self.integer)
        switch, on = (np.broadcast_to(part, len(unit)) for part in (switch, on))
        below, above = snapped(below - constant, unit), snapped(above - constant, unit)
        below, above = np.where(np.isnan(unit), [below, above], [np.floor(below), np.ceil(above)])
        least, most = extent(matrix, self.lower, self.upper)
        possible = (self.lower[switch] <= on) & (on <= self.upper[switch])
        always = ((most <= below) & np.isfinite(below)) | ((least >= above) & np.isfinite(above))
        needed = possible & ~always & (above - below > ~np.isnan(unit))
        below, above = np.where(least > below, -np.inf, below), np.where(most < above, np.inf, above)
        never = needed & np.isinf(below) & np.isinf(above)
        self.require(self.literals(switch[never], on[never]), "<=")
        self.conditions.append(Conditions(switch, on, matrix, below, above).take(np.flatnonzero(needed & ~never)))

    def literals(self, switch: Array, on: Array) -> Terms:
        return self.terms((switch, 2 * on - 1), (ONE, 1 - on))

    def taken_conditions(self) -> Conditions:
        """All conditions as one, which the draft then no longer has."""
        none = np.zeros(0, np.int64)
        parts = list(zip(Conditions(none, none, stacked([], 1), none, none), *self.conditions))
        self.conditions = []
        return Conditions(*(stacked(one, self.width) if i == 2 else np.concatenate(one) for i, one in enumerate(parts)))

    def by_big_m(self, conditions: Conditions) -> None:
        switch, on, matrix, below, above = conditions
        both = np.flatnonzero(np.isfinite(below) & np.isfinite(above))
        sides = self.add_columns(2 * len(both)).reshape(2, -1)
        self.require(added(self.terms((sides[0], 1), (sides[1], 1)), -self.literals(switch[both], on[both])), "==")
        for sign, side, chosen in ((1, below, sides[0]), (-1, above, sides[1])):
            own, value, rows = switch.copy(), on.copy(), np.flatnonzero(np.isfinite(side))
            own[both], value[both] = chosen, 1
            excess = shifted(sign * matrix[rows], -sign * side[rows])
            if np.isinf(most := extent(excess, self.lower, self.upper)[1]).any():
                endless = (int(j) for j in excess[np.isinf(most)].indices if np.isinf(self.upper[j] - self.lower[j]))
                raise ModelError(
                    f"{self.name_of(min(endless))} is used in abs, Max, Min, != or logic, which needs a finite range. "
                    "Give the variables there lower= and upper=."
                )
            self.require(added(excess, -scaled(self.literals(own[rows], 1 - value[rows]), most)), "<=")

    def program(self, base: Program) -> Program:
        """The draft with the costs and the lazy families of `base`."""
        cost, priority = (np.pad(one, (0, self.width - base.width)) for one in (base.cost, base.priority))
        conditions = tuple(one for one in self.conditions if len(one.switch))
        columns: dict[str, Any] = {
            "lower": self.lower,
            "upper": self.upper,
            "integer": self.integer,
            "priority": priority,
        }
        return replace(base, cost=cost, rows=Rows.stack(self.rows, self.width), conditions=conditions, **columns)
