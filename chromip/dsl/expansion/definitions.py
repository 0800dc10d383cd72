"""Columns whose values follow from earlier columns. Each kind answers for itself; the lowering has its rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from chromip.core.arrays import Array, Matches
from chromip.dsl.expansion.fingerprints import WORD, mixed, of_numbers, of_rows, of_terms
from chromip.dsl.expansion.rows import (
    TOLERANCE,
    Rows,
    Terms,
    added,
    in_each_row,
    moved,
    row_of_entries,
    shifted,
    stacked,
    summed,
    terms_of,
)


class Bounds(Protocol):
    @property
    def width(self) -> int: ...
    def extent(self, terms: Terms) -> tuple[Array, Array]: ...
    def are_truths(self, terms: Terms) -> Array: ...


@runtime_checkable
class Readable(Protocol):
    """What a kind of definition tells the analysis. One that lacks any of it blocks the facts that need it."""

    @property
    def reads(self) -> Array:
        """The columns that any of its own depends on."""

    @property
    def sources(self) -> tuple[Array, Array]:
        """Pairs of a position among its own columns, and a column that the one there depends on."""

    def take(self, positions: Array, place: Callable[[Array], Array], width: int) -> Any:
        """The definition of some of its columns, in a model of `width` columns in which each has another `place`."""

    def fold(self, function: np.ufunc, values: Array, empty: Any) -> Array:
        """For each of its columns, a value for all that it depends on: their least, say, or whether any is marked."""

    def fingerprint(self, words: Array) -> Array:
        """A word for each column, which is the same for two only if they are the same function of the same words."""

    def lower_rows(self, bounds: Bounds, wanted: Array) -> Terms:
        """Terms that are never positive, and that keep the wanted columns from being too low. There may be none."""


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

    @property
    def reads(self) -> Array:
        return self.terms.indices

    @property
    def sources(self) -> tuple[Array, Array]:
        return self.owner[row_of_entries(self.terms)], self.terms.indices

    def members(self, positions: Array) -> tuple[Terms, Array]:
        """The terms of some columns, and where each one's start."""
        counts = self.start[positions + 1] - self.start[positions]
        _, rows = Matches(np.arange(self.start[-1]), self.start[positions], counts).pairs()
        return self.terms[rows], np.r_[0, np.cumsum(counts)]

    def take(self, positions: Array, place: Callable[[Array], Array], width: int) -> Greatest:
        terms, start = self.members(positions)
        return Greatest(place(self.columns[positions]), moved(terms, place, width), start, self.sign)

    def fold(self, function: np.ufunc, values: Array, empty: Any) -> Array:
        return function.reduceat(in_each_row(function, self.terms, values[self.reads], empty), self.start[:-1])

    def fingerprint(self, words: Array) -> Array:
        return mixed(np.add.reduceat(mixed(of_terms(self.terms, words)), self.start[:-1]) + WORD(self.sign + 1))

    def lower_rows(self, bounds: Bounds, wanted: Array) -> Terms:
        """A largest is at least each term. A least of truths is 1 if all are, which is Fortet's row."""
        if self.sign > 0:
            return added(self.terms, terms_of(bounds.width, (self.columns[self.owner], -1)))[wanted[self.owner]]
        of_truths = np.logical_and.reduceat(bounds.are_truths(self.terms), self.start[:-1])
        all_but_one = shifted(summed(self.terms, self.owner, len(wanted)), 1 - np.diff(self.start))
        return added(all_but_one, terms_of(bounds.width, (self.columns, -1)))[wanted & of_truths]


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

    @property
    def reads(self) -> Array:
        return self.terms.indices

    @property
    def sources(self) -> tuple[Array, Array]:
        return row_of_entries(self.terms), self.terms.indices

    def take(self, positions: Array, place: Callable[[Array], Array], width: int) -> Within:
        columns, terms, *ranges = (part[positions] for part in self)
        return Within(place(columns), moved(terms, place, width), *ranges)

    def fold(self, function: np.ufunc, values: Array, empty: Any) -> Array:
        return in_each_row(function, self.terms, values[self.reads], empty)

    def fingerprint(self, words: Array) -> Array:
        return of_rows(Rows(self.terms, self.least, self.most), words)

    def lower_rows(self, bounds: Bounds, wanted: Array) -> Terms:
        """A test for "at least" can be 0 only while its whole term stays below that."""
        reach = bounds.extent(self.terms)[1] - self.least + 1
        own = wanted & self.whole & np.isinf(self.most) & np.isfinite(reach)
        excess = shifted(self.terms[own], 1 - self.least[own])
        return added(excess, terms_of(bounds.width, (self.columns[own], -reach[own])))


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

    @property
    def reads(self) -> Array:
        return self.choices.ravel()

    @property
    def sources(self) -> tuple[Array, Array]:
        return np.repeat(np.arange(len(self.columns)), 2 * self.choices.shape[1]), self.choices[self.pairs].ravel()

    def take(self, positions: Array, place: Callable[[Array], Array], width: int) -> Together:
        items, pairs = np.unique(self.pairs[positions], return_inverse=True)
        return Together(place(self.columns[positions]), place(self.choices[items]), pairs.reshape(-1, 2), self.partial)

    def fold(self, function: np.ufunc, values: Array, empty: Any) -> Array:
        return function(*function.reduce(values[self.choices], axis=1, initial=empty)[self.pairs.T])

    def fingerprint(self, words: Array) -> Array:
        """An item is known by the set of its choices, since a renaming moves the classes of both items alike."""
        items = mixed(mixed(words[self.choices]).sum(axis=1, dtype=WORD))
        return mixed(items[self.pairs].sum(axis=1, dtype=WORD))

    def lower_rows(self, bounds: Bounds, wanted: Array) -> Terms:
        return stacked([], bounds.width)


class Numbered(NamedTuple):
    """Each column is the number of its item's class."""

    columns: Array
    choices: Array
    numbers: Array

    def value(self, point: Array) -> Array:
        return point[self.choices] @ self.numbers

    @property
    def reads(self) -> Array:
        return self.choices.ravel()

    @property
    def sources(self) -> tuple[Array, Array]:
        return np.repeat(np.arange(len(self.columns)), self.choices.shape[1]), self.reads

    def take(self, positions: Array, place: Callable[[Array], Array], width: int) -> Numbered:
        return Numbered(place(self.columns[positions]), place(self.choices[positions]), self.numbers)

    def fold(self, function: np.ufunc, values: Array, empty: Any) -> Array:
        return function.reduce(values[self.choices], axis=1, initial=empty)

    def fingerprint(self, words: Array) -> Array:
        return mixed((words[self.choices] * of_numbers(self.numbers)).sum(axis=1, dtype=WORD))

    def lower_rows(self, bounds: Bounds, wanted: Array) -> Terms:
        return stacked([], bounds.width)


Definition = Greatest | Within | Together | Numbered
