"""Binaries on items and classes, and which class each column and row of an expanded model belongs to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl import Model
from chromip.dsl.expansion.definitions import Greatest, Numbered, Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, in_each_row, row_of_entries
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.sets import IndexSet

NO_CLASS, SEVERAL = -1, -2


@dataclass(frozen=True, eq=False)
class Choice:
    variable: Variable
    axis: int  # of the classes

    @property
    def classes(self) -> IndexSet:
        return self.variable.sets[self.axis]

    @property
    def items(self) -> IndexSet:
        return self.variable.sets[1 - self.axis]

    def columns(self, flat: Flat) -> Array:
        """One row for each item, and one column for each class that `flat` was expanded for."""
        return np.moveaxis(flat.layout.columns(self.variable), self.axis, 1)

    def axes_in(self, variable: Variable) -> list[int]:
        own = self.classes
        return [
            i
            for i, one in enumerate(variable.sets)
            if one.domain is own.domain and np.array_equal(one.members, own.members)
        ]

    def by_class(self, flat: Flat) -> Array:
        """The declared columns that have one class, with a row for each class. Each row starts with the items'."""
        count, parts = self.columns(flat).shape[1], [self.columns(flat).T]
        for variable in flat.layout.variables:
            if variable is not self.variable and len(axes := self.axes_in(variable)) == 1:
                parts.append(np.moveaxis(flat.layout.columns(variable), axes[0], 0).reshape(count, -1))
        return np.hstack(parts)

    def renamed(self, flat: Flat, order: Array) -> Array:
        """For each declared column, the one that takes its place when class `order[i]` takes that of class `i`."""
        result = np.arange(flat.layout.declared)
        for variable in flat.layout.variables:
            columns = flat.layout.columns(variable)
            for axis in self.axes_in(variable):
                columns = columns.take(order, axis)
            result[flat.layout.span(variable)] = columns.ravel()
        return result

    def tags(self, flat: Flat) -> Array:
        """Each column's class, `NO_CLASS` or `SEVERAL`. Whether two items share a class names no class."""
        tags, by_class = np.full(flat.width, NO_CLASS), self.by_class(flat)
        for variable in flat.layout.variables:
            tags[flat.layout.span(variable)] = SEVERAL if self.axes_in(variable) else NO_CLASS
        tags[by_class] = np.arange(len(by_class))[:, None]
        for one in flat.definitions:
            if isinstance(one, Greatest):
                tags[one.columns] = _joined(row_tags(one.terms, tags), one.start)
            elif isinstance(one, Within):
                tags[one.columns] = row_tags(one.terms, tags)
            elif isinstance(one, Numbered) or (isinstance(one, Together) and not self.is_shared_by(flat, one)):
                tags[one.columns] = SEVERAL
        return tags

    def is_shared_by(self, flat: Flat, together: Together) -> bool:
        return together.choices.size > 0 and together.choices.flat[0] == flat.layout.first[self.variable]


def _joined(tags: Array, start: Array) -> Array:
    result, filled = np.full(len(start) - 1, NO_CLASS), np.flatnonzero(np.diff(start))
    if len(filled):
        most = np.maximum.reduceat(tags, start[filled])
        least = np.minimum.reduceat(np.where(tags == NO_CLASS, 2**40, tags), start[filled])
        result[filled] = np.where(least == 2**40, NO_CLASS, np.where(least == most, most, SEVERAL))
    return result


def row_tags(matrix: Terms, tags: Array) -> Array:
    return _joined(tags[matrix.indices], matrix.indptr)


def candidates(model: Model) -> Iterator[Choice]:
    """Colorings first; then binaries on two sets, with the graph's own sets as the items."""
    of_graph = (model.vertices.domain, model.edges.domain)
    found = [
        Choice(x, axis)
        for x in model.own_variables.values()
        if x.kind == "binary" and len(x.sets) == 2 and x.size and x.sets[0].domain is not x.sets[1].domain
        for axis in ((1,) if isinstance(x, Coloring) else (1, 0))
        if isinstance(x, Coloring) or x.sets[axis].domain not in of_graph
    ]
    return iter(
        sorted(found, key=lambda one: (not isinstance(one.variable, Coloring), one.items.domain not in of_graph))
    )


def places(choice: Choice, flat: Flat) -> tuple[Array, Array, Array]:
    """Which items take at most one class, which at least one, and which rows speak of one item's choice alone."""
    columns, (matrix, side, origin) = choice.columns(flat), flat.judge.rows.at_most()
    n, count = columns.shape
    item, row = np.full(flat.width, -1), row_of_entries(matrix)
    item[columns] = np.arange(n)[:, None]
    own, weight = item[matrix.indices], matrix.data
    settled = (flat.lower == flat.upper)[matrix.indices]
    least = weight * np.where(weight > 0, flat.lower[matrix.indices], flat.upper[matrix.indices])
    room = side - in_each_row(np.add, matrix, least, 0.0)
    known = in_each_row(np.logical_and, matrix, matrix.indices < flat.layout.declared, True)
    known &= in_each_row(np.logical_and, matrix, (own >= 0) | (choice.tags(flat)[matrix.indices] == NO_CLASS), True)
    known &= in_each_row(np.logical_and, matrix, (own < 0) | (weight > 0), True)
    filling = (own >= 0) & known[row] & (2 * weight > room[row] + 1e-4) & (weight > 0)
    keys, counts = np.unique(row[filling] * n + own[filling], return_counts=True)
    single = np.isin(np.arange(n), keys[counts == count] % n) | (count == 1)
    first = in_each_row(np.maximum, matrix, own, -1)
    alone = in_each_row(np.logical_and, matrix, (own == first[row]) & (own >= 0), False) & (
        np.diff(matrix.indptr) == count
    )
    alone &= in_each_row(np.logical_and, matrix, np.abs(weight) == 1, False)
    needs = alone & (side < 0) & in_each_row(np.logical_and, matrix, (weight < 0) | settled, False)
    plain = alone & (np.abs(side) == 1) & (in_each_row(np.add, matrix, weight, 0.0) == side * count)
    return single, np.isin(np.arange(n), first[needs]), np.isin(np.arange(flat.rows.size), origin[plain])
