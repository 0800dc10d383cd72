"""Rows on demand: of a large family that is mostly slack, a solver gets only the rows that its points break."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from chromip.core.arrays import Array, Mask
from chromip.dsl.expansion.rows import TOLERANCE, Rows
from chromip.dsl.lowering.program import Program, Separator

NAME = "rows on demand"
MANY_SHORT_ROWS, SHORT, SHORT_A_ROUND = 3000, 4, 3000  # rows; terms of one; rows
MANY_LONG_ROWS, LONG, LONG_A_ROUND = 200, 50, 20


def with_short_rows_on_demand(program: Program) -> Program:
    """For its LP alone, such as one with a row for each triangle. A MIP solver needs them all to propagate."""
    rows = program.rows
    can_wait = (rows.lower < rows.upper) & (np.diff(rows.matrix.indptr) <= SHORT)
    if np.count_nonzero(can_wait) < MANY_SHORT_ROWS:
        return program
    return _waiting(program, can_wait, partial(_most_broken, rows.take(np.flatnonzero(can_wait))), at_integers=False)


def with_cuts_from(program: Program, implied: Rows) -> Program:
    """The rows must hold for every solution. Only an LP that breaks them gets them."""
    if not implied.size:
        return program
    cuts = Separator("implied rows", partial(_most_broken, implied), False, True)
    return replace(program, separators=(cuts, *program.separators))


def with_long_rows_on_demand(program: Program) -> Program:
    """Those that ask for some of many columns. To meet a few such rows is to meet most."""
    rows, length = program.rows, np.diff(program.rows.matrix.indptr)
    can_wait = (rows.lower > 0) & (rows.upper == np.inf) & (length > LONG)
    if np.count_nonzero(can_wait) < MANY_LONG_ROWS:
        return program
    shortest_first = np.flatnonzero(can_wait)[np.argsort(length[can_wait], kind="stable")]
    return _waiting(program, can_wait, partial(_some_broken, rows.take(shortest_first)), at_integers=True)


def _waiting(program: Program, can_wait: Mask, broken: partial[Rows], at_integers: bool) -> Program:
    separators = Separator(NAME, broken, at_integers, True), *program.separators
    return replace(program, rows=program.rows.take(np.flatnonzero(~can_wait)), separators=separators)


def _most_broken(rows: Rows, point: Array) -> Rows:
    violation = rows.violation(point)
    broken = np.flatnonzero(violation > 0)
    return rows.take(broken[np.argsort(-violation[broken], kind="stable")[:SHORT_A_ROUND]])


def _some_broken(rows: Rows, point: Array) -> Rows:
    """Evenly spaced ones, since the most broken are often alike."""
    broken = np.flatnonzero(rows.violation(point) > TOLERANCE)
    return rows.take(broken[:: max(1, len(broken) // LONG_A_ROUND)])
