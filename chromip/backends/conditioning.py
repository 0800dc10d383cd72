"""Restating a program so that a solver's absolute tolerances cannot change its meaning."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.exact import whole_rows
from chromip.dsl.expansion.rows import ONE, Rows, added, extent, in_each_row, scaled
from chromip.dsl.lowering.bounds import cutoff_row, tightened
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.program import Program, Separator

LARGE_WEIGHT, BASE = 1e5, 1000  # times a tolerance of 1e-6, a larger weight could hide a whole unit
LARGE_COST = 1e6
SLOP = 1e-6  # what a solver's bound can be off by, for costs of ordinary size


def _power_of_two(values: Array | float) -> Array:
    return 2.0 ** np.rint(np.log2(values))


def _largest(rows: Rows) -> Array:
    return in_each_row(np.maximum, rows.matrix, np.abs(rows.matrix.data), 0.0)


def _column_scales(program: Program) -> Array:
    size = program.judge.magnitudes
    return np.where((size < 1e-3) | (size > 1e5), _power_of_two(size), 1.0)


def _cost_scale(cost: Array, whole: bool) -> float:
    sizes = np.abs(cost[cost != 0])
    if not len(sizes) or (whole and sizes.max() < LARGE_COST):
        return 1.0
    return float(_power_of_two(max(sizes.max() / (LARGE_COST / 4), min(sizes.min(), 1))))


def has_ordinary_columns(program: Program) -> bool:
    return bool((_column_scales(program) == 1).all())


def is_ordinary(program: Program) -> bool:
    """Whether a solver that calculates in floats can take the program's numbers as they are."""
    small_rows = np.abs(program.judge.rows.matrix.data).max(initial=0) < LARGE_WEIGHT
    return (
        bool(small_rows and has_ordinary_columns(program))
        and _cost_scale(program.cost[1:], program.whole_cost) < 8
        and (not program.whole_cost or np.abs(program.cost[1:]).max(initial=0) < LARGE_COST)
    )


def _in_digits(draft: Draft, rows: Rows) -> None:
    """Write whole rows one digit at a time, with carries, as a sum is done by hand."""
    matrix, sense, side = rows.matrix, *rows.senses()
    carry = sparse((rows.size, 1))
    while np.abs(matrix.data).max(initial=0) >= BASE:
        high, upper_side = np.rint(matrix.data / BASE), np.rint(side / BASE)
        low, low_side = matrix.copy(), side - BASE * upper_side
        low.data -= BASE * high
        low.eliminate_zeros()
        low = added(low, carry)
        least, most = extent(low, draft.lower, draft.upper)
        own = draft.add_columns(rows.size, np.floor((least - low_side) / BASE), np.ceil((most - low_side) / BASE))
        draft.rows.append(_sided(added(low, draft.terms((own, -BASE))), sense, low_side))
        matrix, side, carry = (
            sparse((high, matrix.indices, matrix.indptr), shape=matrix.shape),
            upper_side,
            draft.terms((own, 1)),
        )
    draft.rows.append(_sided(added(matrix, carry), sense, side))


def _sided(matrix: Array, sense: Array, side: Array) -> Rows:
    return Rows(matrix, np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side))


def _one_sided(rows: Rows) -> Rows:
    """Rounding can leave an equation with its lower side above its upper. That becomes two rows."""
    if not len(crossed := np.flatnonzero(rows.lower > rows.upper)):
        return rows
    extra, upper = rows.take(crossed), rows.upper.copy()
    upper[crossed] = np.inf
    return Rows.stack([rows._replace(upper=upper), extra._replace(lower=extra.lower - np.inf)], rows.matrix.shape[1])


class Conditioned:
    """A program for a solver, and the way back from its points and bounds.

    Attributes:
        program: None if no point can be cheaper than `cap`.
        exact_costs: whether the solver's costs tell whole units apart. If not, they only guide it, and a row states
            the cap.
    """

    def __init__(self, program: Program, cap: float, exact: bool) -> None:
        self.width, self.shift, self.scale, self.slop = program.width, 0.0, 1.0, 0.0
        self.columns, self.exact_costs, self.integer = np.ones(program.width), program.whole_cost, program.integer
        self.program: Program | None = replace(program, rows=_one_sided(program.judge.rows))
        if exact:
            return
        if is_ordinary(program) and program.whole_cost and program.judge.whole.all() and abs(program.cost[ONE]) < 1e8:
            return
        draft, whole, rows = Draft.of(program), program.whole_cost, self.program.rows
        if math.isfinite(cap) and _cost_scale(program.cost[1:], whole) > 1:  # the dearest columns are often settled
            capped = Rows.stack(
                [rows, cutoff_row(program.cost, cap + (not whole) * 1e-9 * abs(cap), whole)], self.width
            )
            if (bounds := tightened(capped, draft.lower, draft.upper, draft.integer)) is None:
                self.program = None
                return
            draft.lower, draft.upper = np.where(draft.integer, bounds, [draft.lower, draft.upper])
        cost = self._costs(program, draft)
        if whole and not self.exact_costs:
            rows = Rows.stack([rows, cutoff_row(program.cost, cap)], self.width)
        self._write(draft, rows)
        self.program = draft.program(replace(program, cost=cost))
        if not is_ordinary(program):
            plain = tuple(one._replace(rows=partial(self._plain_rows, one)) for one in program.separators)
            self.program = replace(self.program, separators=plain)

    def _plain_rows(self, separator: Separator, point: Array) -> Rows:
        """Those with small whole weights on integers, which need no restating. The caller's loop adds the others."""
        rows = separator.rows(point[: self.width])
        weights = rows.matrix.data
        is_plain = (weights % 1 == 0) & (np.abs(weights) < BASE) & self.integer[rows.matrix.indices]
        return rows.take(np.flatnonzero(in_each_row(np.logical_and, rows.matrix, is_plain, True)))

    def _costs(self, program: Program, draft: Draft) -> Array:
        fixed, self.columns = draft.lower == draft.upper, _column_scales(program)
        self.shift = math.fsum((program.cost[fixed] * draft.lower[fixed]).tolist())
        cost = np.where(fixed, 0, program.cost) * self.columns
        self.scale = _cost_scale(cost, program.whole_cost)
        self.exact_costs &= bool(np.abs(cost).max() < LARGE_COST)
        if not self.exact_costs:
            self.slop = SLOP * (1 + program.whole_cost * np.minimum(draft.upper - draft.lower, 1e6)[cost != 0].sum())
        return cost / self.scale

    def _write(self, draft: Draft, rows: Rows) -> None:
        matrix, constant = draft.parted(rows.matrix)
        rows, whole = whole_rows(Rows(matrix, rows.lower - constant, rows.upper - constant), draft.integer)
        draft.lower, draft.upper = draft.lower / self.columns, draft.upper / self.columns
        real = rows.take(np.flatnonzero(~whole))
        real.matrix.data *= self.columns[real.matrix.indices]
        largest = _largest(real)
        least = in_each_row(np.minimum, real.matrix, np.abs(real.matrix.data), 1.0)
        factor = np.where(
            (largest < 0.1) | (least > 1e3), 1 / _power_of_two(np.where(largest < 0.1, largest, least)), 1.0
        )
        draft.rows.append(Rows(scaled(real.matrix, factor), real.lower * factor, real.upper * factor))
        rows = _one_sided(rows.take(np.flatnonzero(whole)).decided()[0])
        large = _largest(rows) >= LARGE_WEIGHT
        draft.rows.append(rows.take(np.flatnonzero(~large)))
        _in_digits(draft, rows.take(np.flatnonzero(large)))

    def point(self, point: Array) -> Array:
        return point[: self.width] * self.columns

    def start(self, start: Array | None) -> Array | None:
        if start is None or self.program is None:
            return None
        own = np.pad(start, (0, self.program.width - len(start)), constant_values=np.nan)
        own[: self.width] /= self.columns
        return own

    def cutoff(self, cutoff: float) -> float:
        return cutoff - self.shift if self.exact_costs else math.inf

    def bound(self, bound: float) -> float:
        if self.exact_costs or not math.isfinite(bound):
            return bound + self.shift
        return (bound - self.slop - 1e-9 * abs(bound)) * self.scale + self.shift
