"""A compiled model, as backends receive it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl.expansion.exact import Judge
from chromip.dsl.expansion.rows import TOLERANCE, Rows

CUT_VIOLATION = 1e-3  # rows that a fractional point misses by less are not worth adding


class Separator(NamedTuple):
    """A family that is not written out. `rows(point)` gives some of its rows, a violated one if there is any."""

    name: str
    rows: Callable[[Array], Rows]
    at_integers: bool
    at_fractions: bool


class Circuit(NamedTuple):
    """The arcs whose columns are 1 form one cycle through all nodes, apart from those with a chosen loop."""

    tails: Array
    heads: Array
    columns: Array


class Conditions(NamedTuple):
    """Where the binary `switch` has the value `on`, a row of `matrix` is at most `below` or at least `above`."""

    switch: Array
    on: Array
    matrix: Any
    below: Array
    above: Array

    def take(self, rows: Array) -> Conditions:
        return Conditions(*(part[rows] for part in self))

    def hold(self, point: Array) -> bool:
        value = self.matrix @ point[: self.matrix.shape[1]]
        return bool(np.all((point[self.switch] != self.on) | (value <= self.below) | (value >= self.above)))


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize `cost @ x` subject to `rows` and `lower <= x <= upper`, with x whole where `integer` says so.

    Attributes:
        unit: the model's own objective is `unit` times the cost, plus `offset`; negative if the model maximizes.
        priority: columns with a higher one should be branched on first.
        conditions: only for backends that say they take them.
    """

    cost: Array
    rows: Rows
    lower: Array
    upper: Array
    integer: Array
    priority: Array
    unit: float = 1.0
    separators: tuple[Separator, ...] = ()
    circuits: tuple[Circuit, ...] = ()
    conditions: tuple[Conditions, ...] = ()
    offset: float = 0.0

    @property
    def width(self) -> int:
        return len(self.cost)

    @cached_property
    def whole_cost(self) -> bool:
        """Whether every solution's cost is a whole number."""
        return bool(np.all(self.cost % 1 == 0) and self.integer[self.cost != 0].all())

    @property
    def has_lazy_rows(self) -> bool:
        return any(separator.at_integers for separator in self.separators)

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros(self.width, np.bool_))

    def with_rows(self, *more: Rows) -> Program:
        return replace(self, rows=Rows.stack([self.rows, *more], self.width))

    def rounded(self, point: Array) -> Array:
        return np.where(self.integer, np.rint(point), point)

    def round_bound(self, bound: float) -> float:
        return ceil_safely(bound) if self.whole_cost else bound

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.rows, self.integer)

    def admits(self, point: Array) -> bool:
        """Whether a point meets the bounds and the rows that are written out."""
        point, give = self.rounded(point), TOLERANCE * self.judge.fineness
        inside = np.all((point >= self.lower - give) & (point <= self.upper + give))
        return bool(inside and not len(self.judge.broken(point))) and all(one.hold(point) for one in self.conditions)

    def lazy_rows(self, point: Array) -> Rows:
        """Lazy rows that an integer point violates."""
        point = self.rounded(point)
        rows = Rows.stack([one.rows(point) for one in self.separators if one.at_integers], self.width)
        if not rows.size:
            return rows
        judge = Judge(rows, self.integer)
        return judge.rows.take(judge.broken(point))

    def cuts(self, point: Array) -> Rows:
        """Rows that a fractional point violates."""
        rows = Rows.stack([one.rows(point) for one in self.separators if one.at_fractions], self.width)
        return rows.take(np.flatnonzero(rows.violation(point) > CUT_VIOLATION)) if rows.size else rows


def ceil_safely(bound: float) -> float:
    """A lower bound on a whole number, rounded up unless that could be an effect of floating point."""
    if not math.isfinite(bound):
        return bound
    return float(math.ceil(bound - min(0.5, 1e-5 + 1e-9 * abs(bound))))
