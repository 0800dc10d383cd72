"""The range in which the proofs of a solver that calculates in floats can be believed."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.rows import ONE, Rows, extent, in_each_row, row_of_entries, terms_of
from chromip.dsl.lowering.bounds import cutoff_row, tightened
from chromip.dsl.lowering.program import Program

WIDEST = 1e7  # an integer's value; at 10⁹, solvers are seen to cut off solutions


def _may_be_wide(program: Program) -> Array:
    return program.integer & (program.lower < program.upper) & (np.maximum(-program.lower, program.upper) > WIDEST)


def _bounds_under(program: Program, cap: float) -> tuple[Array, Array] | None:
    capped = Rows.stack([program.rows, cutoff_row(program.cost, cap, program.whole_cost)], program.width)
    return tightened(capped, program.lower, program.upper, program.integer)


def least_cost(program: Program) -> float:
    """A bound that rests on no solver."""
    bounds = _bounds_under(program, math.inf)
    return -math.inf if bounds is None else float(extent(sparse(program.cost[None]), *bounds)[0][0])


def narrowed(program: Program, cap: float) -> Program:
    """With the bounds of its wide integers as tight as points cheaper than `cap` allow."""
    is_wide = _may_be_wide(program)
    if not is_wide.any() or not math.isfinite(cap):
        return program
    bounds = _bounds_under(program, cap)
    if bounds is None:
        resting = np.clip(0, program.lower, program.upper)
        bounds, program = (
            (resting, resting),
            program.with_rows(Rows.of(terms_of(program.width, ([ONE], 1)), "<=").decided()[0]),
        )
    lower, upper = np.where(is_wide, bounds, [program.lower, program.upper])
    return replace(program, lower=lower, upper=upper)


def has_wide_integers(program: Program, cap: float) -> bool:
    """Whether a point that is cheaper than `cap` may have an integer past `WIDEST`.

    An integer without a bound counts only if the data could drive it there: by a large side of one of its rows.
    """
    if not _may_be_wide(program).any():
        return False
    rows, bounds = program.rows, _bounds_under(program, cap)
    if bounds is None:  # that alone shows that there is no such point
        return False
    ends = np.abs(bounds)
    if (np.isfinite(ends) & (ends > WIDEST) & program.integer).any():
        return True
    is_endless = (program.integer & np.isinf(ends).any(axis=0))[rows.matrix.indices]
    reach = np.abs(rows.senses()[1]) + in_each_row(np.add, rows.matrix, _finite_reach(program, ends), 0.0)
    return bool((reach[row_of_entries(rows.matrix)] > WIDEST * np.abs(rows.matrix.data))[is_endless].any())


def _finite_reach(program: Program, ends: Array) -> Array:
    matrix = program.rows.matrix
    return np.abs(matrix.data) * np.where(ends < math.inf, ends, 0).max(axis=0)[matrix.indices]
