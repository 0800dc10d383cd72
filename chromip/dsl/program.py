"""A compiled model, as backends receive it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chromip.arrays import Array
from chromip.dsl.rows import TOLERANCE, Rows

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


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize `cost @ x` subject to `rows` and `lower <= x <= upper`, with x whole where `integer` says so.

    Attributes:
        unit: the model's own objective is `unit` times the cost; negative if the model maximizes.
        priority: columns with a higher one should be branched on first.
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

    def admits(self, point: Array) -> bool:
        """Whether a point meets the bounds and the rows that are written out."""
        inside = np.all((point >= self.lower - TOLERANCE) & (point <= self.upper + TOLERANCE))
        return bool(inside and self.rows.violation(point).max(initial=0) <= 10 * TOLERANCE)

    def lazy_rows(self, point: Array) -> Rows:
        """Lazy rows that an integer point violates."""
        return self._separate(self.rounded(point), [one for one in self.separators if one.at_integers], TOLERANCE)

    def cuts(self, point: Array) -> Rows:
        """Rows that a fractional point violates."""
        return self._separate(point, [one for one in self.separators if one.at_fractions], CUT_VIOLATION)

    def _separate(self, point: Array, separators: list[Separator], margin: float) -> Rows:
        rows = Rows.stack([separator.rows(point) for separator in separators], self.width)
        return rows.take(np.flatnonzero(rows.violation(point) > margin)) if rows.size else rows


def ceil_safely(bound: float) -> float:
    """A lower bound on a whole number, rounded up unless that could be an effect of floating point."""
    if not math.isfinite(bound):
        return bound
    return float(math.ceil(bound - min(0.5, 1e-5 + 1e-9 * abs(bound))))
