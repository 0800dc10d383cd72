"""Integers that must follow each other by some gap, as the steps of a job do. It is a guess, for searches."""

from __future__ import annotations

import numpy as np

from chromip.analysis.rows.views import differences
from chromip.core.arrays import Floats
from chromip.dsl.expansion.flat import Flat

LONGEST_CHAIN = 200


def earliest(flat: Flat) -> Floats:
    """For each column, the longest chain of gaps that leads to it."""
    rows = flat.judge.rows
    found = differences(rows.take(np.flatnonzero(np.diff(rows.matrix.indptr) == 2)))
    first, second = found.columns.T
    before, after, gap = np.r_[first, second], np.r_[second, first], np.r_[-found.most, found.least]
    is_a_gap, start = np.tile(found.is_difference, 2) & (gap > 0), np.zeros(flat.width)
    before, after, gap = before[is_a_gap], after[is_a_gap], gap[is_a_gap]
    for _ in range(LONGEST_CHAIN):
        if (start[before] + gap <= start[after]).all():
            break
        np.maximum.at(start, after, start[before] + gap)
    return start
