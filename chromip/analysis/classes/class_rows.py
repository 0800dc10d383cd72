"""Fact: the rows that hold within one class, and how much room each has for items."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.classes.tags import SEVERAL, column_tags, row_tags
from chromip.analysis.obstacle import Obstacle
from chromip.core.arrays import Array
from chromip.dsl.expansion.exact import whole_rows
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, in_each_row, row_of_entries
from chromip.dsl.lowering.bounds import tightened

DEFINITION = -1  # as the origin of a row
MARGIN = 1e-5  # of a row's weights; it covers the tolerance by which real numbers are judged


class ClassRows:
    """The rows of some classes, each as `matrix @ x <= side`.

    Claim: in every solution, the items of a class that have a positive weight in one of its rows together weigh at most
    that row's `room`.

    Why: the rows are the model's own, or follow from a definition. Every other term of a row is at least what its most
    favorable bound gives, and the room is what the side leaves of that. The bounds are the declared ones, tightened by
    the rows on a single column.

    Attributes:
        lone: the model's rows that have a single column, and so are bounds.
        origin: for each row here, the model's; or `DEFINITION`.
        item: for each entry of the matrix, its item; or -1 if it is on another variable.
        least: for each entry, the least that it can add.
        filling: the entries in which an item takes room.
    """

    def __init__(self, choice: Choice, flat: Flat, classes: Array) -> None:
        self.choice, self.flat, self.classes = choice, flat, classes
        self.tags, self.columns = column_tags(choice, flat), choice.columns(flat)
        self.n, self.row_tags = len(self.columns), row_tags(flat.rows.matrix, self.tags)
        self.lone = (np.diff(flat.rows.matrix.indptr) == 1) & (self.row_tags != SEVERAL)
        self.lower, self.upper = self._bounds()
        rows, origin = self._own_rows()
        rows, whole = whole_rows(rows, flat.integer)
        self.matrix, self.side, taken = rows.at_most()
        self.origin, self.whole = origin[taken], whole[taken]
        self.row, self.weight, indices = row_of_entries(self.matrix), self.matrix.data, self.matrix.indices
        self.item = choice.item_of_columns(flat)[indices]
        self.least = self.weight * np.where(self.weight > 0, self.lower[indices], self.upper[indices])
        margin = np.where(self.whole, 0, MARGIN * self.total(np.abs(self.weight)))
        self.room = self.side - self.total(self.least) + margin
        self.filling = np.flatnonzero((self.item >= 0) & (self.weight > 0))

    def _bounds(self) -> tuple[Array, Array]:
        """The columns' bounds. A choice keeps the lower bound 0, so that a preset item is not counted twice."""
        flat = self.flat
        bounds = tightened(flat.rows.take(np.flatnonzero(self.lone)), flat.lower, flat.upper, flat.integer)
        lower, upper = bounds or (flat.lower.copy(), flat.upper.copy())
        lower[self.columns] = 0
        return lower, upper

    def _own_rows(self) -> tuple[Rows, Array]:
        """The model's rows of these classes, and those that keep their defined columns up; with their origins."""
        flat, written = self.flat, np.flatnonzero(np.isin(self.row_tags, self.classes) & ~self.lone)
        of_these = np.isin(self.tags, self.classes)
        implied = [Rows.of(one.lower_rows(flat.layout, of_these[one.columns]), "<=") for one in flat.definitions]
        rows = Rows.stack([flat.rows.take(written), *implied], flat.width)
        return rows, np.r_[written, np.full(rows.size - len(written), DEFINITION)]

    def total(self, values: Array) -> Array:
        """Values for the entries, added up row by row."""
        return in_each_row(np.add, self.matrix, values * 1.0, 0.0)

    def barred(self) -> Array:
        """Which items cannot be in which of the classes: by a bound, or since they alone overfill a row."""
        barred = self.upper < 1
        too_heavy = self.filling[self.weight[self.filling] > self.room[self.row[self.filling]]]
        barred[self.matrix.indices[too_heavy]] = True
        return barred[self.columns[:, self.classes]]

    def blame(self, row: int) -> Obstacle:
        """The family that one of these rows comes from."""
        if self.origin[row] == DEFINITION:
            return Obstacle("a Max, product or comparison")
        return Obstacle.row(self.flat, self.origin[row])
