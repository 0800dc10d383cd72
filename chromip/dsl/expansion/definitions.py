"""Columns whose values follow from earlier columns. Each kind has its value here, and its rows in the lowering."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl.expansion.rows import TOLERANCE, Terms


class Greatest(NamedTuple):
    """Column `i` is the largest of `terms[start[i] : start[i + 1]]`; with the sign -1, the least."""

    columns: Array
    terms: Terms
    start: Array
    sign: int

    @property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self.columns)), np.diff(self.start))

    def of(self, values: Array) -> Array:
        return self.sign * np.maximum.reduceat(self.sign * values, self.start[:-1])

    def value(self, point: Array) -> Array:
        return self.of(self.terms @ point[: self.terms.shape[1]])


class Within(NamedTuple):
    """Each column says whether its term lies in a closed range. `whole` terms take whole values only."""

    columns: Array
    terms: Terms
    least: Array
    most: Array
    whole: Array

    def value(self, point: Array) -> Array:
        values, give = self.terms @ point[: self.terms.shape[1]], 10 * TOLERANCE * ~self.whole
        return (values >= self.least - give) & (values <= self.most + give)


class Together(NamedTuple):
    """Each column says whether two items share a class. `choices` has the columns of each item and class."""

    columns: Array
    choices: Array
    pairs: Array
    partial: bool

    def value(self, point: Array) -> Array:
        chosen = np.full(len(self.choices), -1)
        items, classes = np.nonzero(point[self.choices] > 0.5)
        chosen[items] = classes
        left, right = chosen[self.pairs.T]
        return (left == right) & (left >= 0)


class Numbered(NamedTuple):
    """Each column is the number of its item's class."""

    columns: Array
    choices: Array
    numbers: Array

    def value(self, point: Array) -> Array:
        return point[self.choices] @ self.numbers


Definition = Greatest | Within | Together | Numbered
