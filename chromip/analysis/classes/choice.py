"""Binaries that may say which class each item has. Nothing is claimed here; `placement` proves what they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl import Model
from chromip.dsl.expansion.definitions import Together
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.sets import IndexSet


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

    def item_of_columns(self, flat: Flat) -> Array:
        """The item whose choice each column is, or -1."""
        columns, item = self.columns(flat), np.full(flat.width, -1)
        item[columns] = np.arange(len(columns))[:, None]
        return item

    def axes_in(self, variable: Variable) -> list[int]:
        """The axes of a variable that run over all the classes."""
        own = self.classes
        return [
            axis
            for axis, one in enumerate(variable.sets)
            if one.domain is own.domain and np.array_equal(one.members, own.members)
        ]

    def by_class(self, flat: Flat) -> Array:
        """The declared columns that have one class, with a row for each class. Each row starts with the items'."""
        parts = [self.columns(flat).T]
        for variable in flat.layout.variables:
            axes = self.axes_in(variable)
            if variable is not self.variable and len(axes) == 1:
                parts.append(np.moveaxis(flat.layout.columns(variable), axes[0], 0).reshape(len(parts[0]), -1))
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

    def sharing(self, flat: Flat) -> list[Together]:
        """The definitions that say whether two of these items share a class."""
        first = flat.layout.first[self.variable]
        return [
            one
            for one in flat.definitions
            if isinstance(one, Together) and one.choices.size and one.choices.flat[0] == first
        ]


def candidates(model: Model) -> list[Choice]:
    """Colorings first; then binaries on two sets, with the graph's own sets as the items."""
    of_graph, found = (model.vertices.domain, model.edges.domain), []
    for x in model.own_variables.values():
        if x.kind != "binary" or len(x.sets) != 2 or not x.size or x.sets[0].domain is x.sets[1].domain:
            continue
        if isinstance(x, Coloring):
            found.append(Choice(x, 1))
        else:
            found += [Choice(x, axis) for axis in (1, 0) if x.sets[axis].domain not in of_graph]
    return sorted(found, key=lambda one: (not isinstance(one.variable, Coloring), one.items.domain not in of_graph))
