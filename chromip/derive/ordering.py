"""The user's own rows against symmetry. They are set aside, and met again by sorting the classes of an answer."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ChromipError, TooLargeError
from chromip.derive.choice import SEVERAL, Choice, row_tags
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import in_each_row, widened


class Unsorted(ChromipError):
    """Rows that were taken for an ordering say more than that."""


class Ordering:
    """Some families on all classes. Leaving rows out is always safe for bounds, and each answer is checked."""

    def __init__(self, model: Model, choice: Choice, names: list[str]) -> None:
        self.choice, self.names = choice, names
        self.flat = model.expanded(without=model.statement.rules.keys() - set(names))

    @classmethod
    def among(cls, model: Model, choice: Choice, names: list[str]) -> Ordering | None:
        """Those of these families whose rows only compare classes with each other, or keep items out of some."""
        try:
            suspects = cls(model, choice, names) if names else None
        except TooLargeError:
            return None
        found = [name for name in names if suspects and suspects._compares(name)]
        return suspects if found == names else cls(model, choice, found) if found else None

    def _compares(self, name: str) -> bool:
        matrix, side, _ = self.flat.families[name].rows(self.flat.width).at_most()
        rises, falls = (in_each_row(np.logical_or, matrix, sign * matrix.data > 0, False) for sign in (1, -1))
        comparing = (row_tags(matrix, self.choice.tags(self.flat)) == SEVERAL) & rises & falls
        barred = np.isin(matrix.indices[matrix.indptr[:-1]], self.choice.columns(self.flat)) & (
            np.diff(matrix.indptr) == 1
        )
        if not comparing.any():  # the i-th item keeps to the first i classes
            allowed = ~np.isin(self.choice.columns(self.flat), matrix.indices)
            barred &= bool(
                (np.diff(allowed * 1, axis=1) <= 0).all()
                and (np.sort(allowed.sum(axis=1)) > np.minimum(np.arange(len(allowed)), allowed.shape[1] - 1)).all()
            )
        return bool(len(side) and not side.any() and (comparing | barred).all())

    def _keys(self, point: Array) -> Iterator[Array]:
        by_class, chosen = self.choice.by_class(self.flat), point[self.choice.columns(self.flat)] > 0.5
        first = np.where(chosen.any(axis=0), chosen.argmax(axis=0), len(chosen))
        for family in self.flat.families.values():  # what its first row compares, for each class
            row = widened(family.rows(self.flat.width).matrix[[0]], self.flat.width)
            own = row.toarray()[0][by_class]
            yield point[by_class] @ own[np.abs(own).sum(axis=1).argmax()]
        yield from (first, chosen.sum(axis=0))

    def met(self, flat: Flat, point: Array, classes: Array) -> Array:
        """A point of `flat` as one of `self.flat`, with these interchangeable classes in an order that fits."""
        vector = np.zeros(self.flat.layout.declared)
        for variable in flat.layout.variables:
            vector[self.flat.layout.span(variable)] = flat.point(point)[variable].ravel()
        keys, order = [key[classes] for key in self._keys(vector)], np.arange(len(self.choice.classes))
        for key in keys:
            for sign in (1, -1):
                order[classes] = classes[np.lexsort((keys[-2], sign * key))]
                if not self.flat.fault(
                    moved := self.flat.completed(vector[self.choice.renamed(self.flat, order)]), False
                ):
                    return moved
        raise Unsorted(f"No order of the classes meets {', '.join(self.names)}.")
