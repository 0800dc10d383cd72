"""Chvátal's greedy for rows that ask for more. It uses no kernel, so it never waits for compiling."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Floats, Ints, Mask, distinct, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows

MOST_STEPS, MOST_WORK = 30_000, 400_000_000  # the second is steps times columns


class GreedyCover:
    def __init__(self, rows: Rows, cost: Floats) -> None:
        self.matrix, self.side, _ = rows.at_most()
        self.by_column, self.price = self.matrix.tocsc(), np.maximum(cost, 0) + 1e-9
        self.helps = sparse((self.matrix.data < 0, self.matrix.indices, self.matrix.indptr), shape=self.matrix.shape)

    def from_point(self, point: Floats, is_open: Mask) -> Floats:
        """Set the open binary that mends most for its cost and overfills no row, until no row asks for more."""
        point, is_open, by_column = point.copy(), is_open.copy(), self.by_column
        excess = self.matrix @ point - self.side
        gain = (excess > 0) * 1.0 @ self.helps
        for _ in range(min(MOST_STEPS, MOST_WORK // len(point))):
            j = int((gain * is_open / self.price).argmax())
            if not (gain[j] and is_open[j]):
                break
            own = slice(by_column.indptr[j], by_column.indptr[j + 1])
            rows, weights, is_open[j] = by_column.indices[own], by_column.data[own], False
            if ((weights > 0) & (excess[rows] + weights > 0)).any():
                continue
            mended = distinct(rows[(excess[rows] > 0) & (excess[rows] + weights <= 0)])
            excess[rows] += weights
            point[j], gain = 1, gain - self.helps[mended].sum(axis=0)
            if len(full := rows[(weights > 0) & (excess[rows] == 0)]):
                is_open[self._overfilling(full)] = False
        return point

    def _overfilling(self, full_rows: Ints) -> Ints:
        rows = self.matrix[full_rows]
        return rows.indices[rows.data > 0]


class PeakCover:
    """For a model whose objective is a peak. Whatever it may cost is spent in full, so nothing else has a price."""

    def __init__(self, flat: Flat) -> None:
        self.flat, self.greedy = flat, GreedyCover(flat.rows, np.zeros(flat.width))
        self.is_decision = flat.layout.is_binary(np.arange(flat.width)) & (np.arange(flat.width) < flat.layout.declared)

    def within(self, lower: Floats, upper: Floats) -> Floats:
        """A completed point within these bounds, which may still break rows."""
        flat = self.flat
        start = flat.completed(np.where(flat.objective.cost > 0, upper, np.clip(0, lower, upper)))
        return flat.completed(self.greedy.from_point(start, self.is_decision & (start < upper)))
