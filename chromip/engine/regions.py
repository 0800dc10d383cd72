"""A cheapest exact cover, region by region, where the LP is fractional in many places that lie apart.

The regions grow until their answers fit together, as in the CombiLP method of Savchynskyy, Kappes, Swoboda and Schnörr.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.backends import Backend, Program, Run, driver
from chromip.core.arrays import Array, grouped, mask, sparse
from chromip.dsl.expansion.rows import Rows, Terms, row_of_entries

UNITS_A_ROW = 32  # costs are rounded down to whole units, so finely that all losses together stay under 1
TOLL = 8  # in units, for a group that leaves its region; it settles ties in favor of those that stay
FIRST_REACH, GROWTH = 1, 4  # the dearest group that a region's solver gets at first, and how that widens
MOST_GROUPS = 3000  # for one region; with more, a solver does as well on the whole, and reports as it goes


class Cover(NamedTuple):
    """No cover costs less than `lower_bound`. `groups` are None unless they cover each row once."""

    lower_bound: float
    groups: Array | None


def joined_rows(holds: Terms) -> Array:
    """A label for each row, which is the same for those that a chain of these groups joins."""
    from chromip.search.connectivity import component_labels

    firsts = holds.indices[holds.indptr[row_of_entries(holds)]]
    return component_labels(holds.shape[1], np.column_stack([firsts, holds.indices]).astype(np.int64))


class Regions:
    """`holds` has the rows of each group, and `excess` its cost, which is not negative.

    Claim: every cover costs at least each round's lower bound.

    Why: the open regions share no row. Each covers its own rows, with groups that may reach out of it, and a group's
    cost is divided among the open regions that it touches. So any cover gives each of them a solution, and costs at
    least their sum, apart from at most one toll for each open row.
    """

    def __init__(self, holds: Terms, excess: Array, backend: Backend, run: Run) -> None:
        self.holds, self.backend, self.run = holds, backend, run
        self.size, self.row_count = np.diff(holds.indptr), holds.shape[1]
        self.unit = 1 / (UNITS_A_ROW * self.row_count)
        self.excess, self.groups_with = excess / self.unit, holds.T.tocsr()
        self.solved: dict[tuple[bytes, bytes], Cover] = {}

    def rounds(self, whole: Array, fractional: Array) -> Iterator[Cover]:
        """Begin with the regions of the LP's fractional groups. The last round has a cover, unless it gives up."""
        joining = np.r_[whole, fractional]
        is_open = mask(self.row_count, self.holds[fractional].indices)
        while not self.run.stopped:
            region = joined_rows(self.holds[joining])
            is_open = np.isin(region, region[is_open])
            lower_bound, chosen, leaving = self._round(region, is_open)
            if chosen is None:
                return
            untouched = whole[self.holds[whole] @ is_open == 0]
            yield Cover(lower_bound, None if len(leaving) else np.r_[untouched, chosen])
            if not len(leaving):
                return
            joining = np.r_[joining, leaving]

    def _round(self, region: Array, is_open: Array) -> tuple[float, Array | None, Array]:
        """The lower bound, the groups that the open regions choose, and those among them that leave their region."""
        rows = np.flatnonzero(is_open)
        labels, place = np.unique(region[rows], return_inverse=True)
        members = sparse((np.ones(len(rows)), (place, rows)), shape=(len(labels), self.row_count))
        held_there = members @ self.groups_with
        held_there.sort_indices()
        sharers = np.bincount(held_there.indices, minlength=len(self.size))
        lower_bound, chosen, leaving = -float(TOLL * len(rows)), [rows[:0]], [rows[:0]]
        for index, own in enumerate(grouped(place, len(labels))):
            span = slice(*held_there.indptr[index : index + 2])
            groups = held_there.indices[span]
            leaves = held_there.data[span] < self.size[groups]
            found = self._cheapest(rows[own], groups, np.floor(self.excess[groups] / sharers[groups]) + TOLL * leaves)
            if found.groups is None:
                return -math.inf, None, rows[:0]
            lower_bound += found.lower_bound
            chosen.append(groups[found.groups])
            leaving.append(groups[found.groups[leaves[found.groups]]])
        return lower_bound * self.unit, np.concatenate(chosen), np.concatenate(leaving)

    def _cheapest(self, rows: Array, groups: Array, cost: Array) -> Cover:
        """Of one region, by positions among `groups`. A cover within some reach needs no group that costs more."""
        key = rows.tobytes(), cost.tobytes()
        reach = FIRST_REACH / self.unit
        while key not in self.solved:
            own = np.flatnonzero(cost <= reach)
            if len(own) > MOST_GROUPS or self.run.stopped:
                return Cover(-math.inf, None)
            outcome = driver.solve(self.backend, _program(self.holds[groups[own]][:, rows], cost[own]), self.run)
            if outcome.point is not None and (outcome.bound <= reach or len(own) == len(groups)):
                self.solved[key] = Cover(outcome.bound, own[outcome.point[1:] > 0.5])
            elif len(own) == len(groups):
                return Cover(-math.inf, None)
            reach = GROWTH * reach if outcome.point is None else outcome.bound
        return self.solved[key]


def _program(holds: Terms, cost: Array) -> Program:
    """A binary for each group, after the column that is fixed at one."""
    matrix, width, ones = holds.T.tocsr(), len(cost) + 1, np.ones(holds.shape[1])
    rows = Rows(sparse((matrix.data, matrix.indices + 1, matrix.indptr), shape=(len(ones), width)), ones, ones)
    lower, upper = np.r_[1.0, np.zeros(len(cost))], np.ones(width)
    return Program(np.r_[0.0, cost], rows, lower, upper, np.ones(width, np.bool_), np.zeros(width))
