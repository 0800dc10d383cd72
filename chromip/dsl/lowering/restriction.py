"""A program with most columns fixed, as a small program on the others."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.rows import ONE, Rows, extent, moved, row_of_entries, without
from chromip.dsl.lowering.bounds import tightened
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.program import Program, Separator


def _open_sides(rows: Rows, draft: Draft) -> Rows:
    """The rows that can still fail."""
    least, most = extent(rows.matrix, draft.lower, draft.upper)
    return rows.take(np.flatnonzero((least < rows.lower) | (most > rows.upper)))


def _fix_unopposed(rows: Rows, whole: Program, draft: Draft) -> None:
    """Claim: some best solution has these columns at their lower bounds, or else at their upper ones.

    Why: moving one there breaks no row that can still fail, is seen by no condition or circuit, and costs nothing.
    """
    matrix, row, is_seen = rows.matrix, row_of_entries(rows.matrix), np.zeros(whole.width, np.bool_)
    for one in whole.conditions:
        is_seen[one.switch] = is_seen[one.matrix.indices] = True
    for circuit in whole.circuits:
        is_seen[circuit.columns] = True
    for way, end, other_end in ((-1, draft.lower, draft.upper), (1, draft.upper, draft.lower)):
        opposes = np.isfinite(np.where(way * matrix.data < 0, rows.lower[row], rows.upper[row]))
        stays = is_seen | mask(whole.width, matrix.indices[opposes]) | (way * whole.cost > 0) | np.isinf(end)
        other_end[~stays] = end[~stays]


def without_unopposed(program: Program, spared: Array) -> Program:
    """The same columns, with those fixed that nothing opposes; and the rows that can then still fail."""
    draft = Draft.of(program)
    _fix_unopposed(program.rows, program, draft)
    draft.lower[spared], draft.upper[spared] = program.lower[spared], program.upper[spared]
    return replace(program, lower=draft.lower, upper=draft.upper, rows=_open_sides(program.rows, draft))


class Restriction:
    """`values` has NaN for the first columns that stay free. All later ones do too.

    `program` has the same least cost. It has only the rows and conditions that can still fail, and the columns that
    they or the costs read.
    """

    def __init__(self, whole: Program, values: Array) -> None:
        draft, given = Draft.of(whole), np.flatnonzero(~np.isnan(values))
        draft.lower[given] = draft.upper[given] = values[given]
        rows = _open_sides(whole.rows, draft)
        if not whole.separators:
            _fix_unopposed(rows, whole, draft)
        if bounds := tightened(rows, draft.lower, draft.upper, draft.integer):
            draft.lower[draft.integer], draft.upper[draft.integer] = (one[draft.integer] for one in bounds)
        rows = _open_sides(rows, draft)
        matrix, constant = draft.parted(rows.matrix)
        draft.rows.append(Rows(matrix, rows.lower - constant, rows.upper - constant).decided()[0])
        draft.condition(*draft.taken_conditions())
        wide = draft.program(whole)

        is_free = wide.lower < wide.upper
        read = [wide.rows.matrix.indices, *(np.r_[one.matrix.indices, one.switch] for one in wide.conditions)]
        self.is_kept = mask(wide.width, np.concatenate([[ONE], *read]))
        self.is_kept |= is_free & ((wide.cost != 0) | bool(wide.separators))
        self.columns, self.resting = np.flatnonzero(self.is_kept), np.clip(0, wide.lower, wide.upper)
        self.place = np.cumsum(self.is_kept) - 1
        self.program = self._narrowed(wide)

    def lifted(self, point: Array) -> Array:
        whole = self.resting.copy()
        whole[self.columns] = point
        return whole

    def _narrowed(self, wide: Program) -> Program:
        own, count = self.columns, len(self.columns)
        conditions = [
            one._replace(switch=self.place[one.switch], matrix=moved(one.matrix, self.place.__getitem__, count))
            for one in wide.conditions
        ]
        cost = wide.cost[own]
        cost[ONE] += wide.cost[~self.is_kept] @ self.resting[~self.is_kept]
        return replace(
            wide,
            cost=cost,
            rows=self._on_own_columns(wide.rows),
            lower=wide.lower[own],
            upper=wide.upper[own],
            integer=wide.integer[own],
            priority=wide.priority[own],
            conditions=tuple(conditions),
            separators=tuple(one._replace(rows=partial(self._separated, one)) for one in wide.separators),
        )

    def _on_own_columns(self, rows: Rows) -> Rows:
        matrix, constant = without(rows.matrix, ~self.is_kept, self.resting)
        narrow = moved(matrix, self.place.__getitem__, len(self.columns))
        return Rows(narrow, rows.lower - constant, rows.upper - constant).decided()[0]

    def _separated(self, separator: Separator, point: Array) -> Rows:
        return self._on_own_columns(separator.rows(self.lifted(point)))
