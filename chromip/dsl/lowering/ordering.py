"""Integers as binaries that say "at least this value": the partial-ordering encoding of Jabrayilov and Mutzel."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, Matches, mask, sparse
from chromip.core.errors import TooLargeError, UnsupportedError
from chromip.dsl.expansion.rows import ONE, Rows, Terms, added, in_each_row, shifted, summed, widened
from chromip.dsl.lowering.bounds import cutoff_row, tightened
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.program import Conditions, Program

MOST_STEPS = 2000  # an integer with more values is written in binary digits, or left to a big-M
MOST_MIP_ROWS, MOST_CLAUSES = 300_000, 20_000_000


def _counted(counts: Array) -> tuple[Array, Array]:
    """Each position as often as its count says, and beside it 0, 1, 2, ..."""
    return Matches(np.arange(counts.max(initial=0)), np.zeros(len(counts), np.int64), counts).pairs()


def _on_two(matrix: Terms, usable: Array) -> Array:
    return (np.diff(matrix.indptr) <= 2) & in_each_row(np.logical_and, matrix, usable[matrix.indices], True)


def _steps(draft: Draft) -> Array:
    """How many values each integer has above its least; -1 for too many, or a real variable."""
    span = draft.upper - draft.lower
    return np.where(draft.integer & (span <= MOST_STEPS), span, -1).astype(np.int64)


def _binaries(draft: Draft) -> Array:
    return draft.integer & (draft.lower >= 0) & (draft.upper <= 1)


class Order:
    """The encoding of some columns. A binary is its own."""

    def __init__(self, draft: Draft, columns: Array) -> None:
        self.draft, self.steps = draft, _steps(draft)
        self.has = mask(draft.width, columns) | _binaries(draft)
        self.first = np.arange(draft.width)
        owner, step = _counted(self.steps[columns])
        above = draft.add_columns(len(owner))
        self.first[columns[owner[step == 0]]] = above[step == 0]
        draft.require(draft.terms((above[step > 0], 1), (above[step > 0] - 1, -1)), "<=")
        self.values = shifted(summed(draft.terms((above, 1)), owner, len(columns)), draft.lower[columns])

    def at_least(self, columns: Array, value: Array, weight: Array | int) -> tuple[Array, Array]:
        step = (value - self.draft.lower[columns]).astype(np.int64)
        possible = step <= self.steps[columns]
        return np.where((step > 0) & possible, self.first[columns] + step - 1, ONE), weight * possible

    def as_conditions(self, rows: Rows) -> Rows:
        """Turn the rows on two encoded columns, not both binaries, into conditions. Returns the others."""
        matrix = self.draft.parted(rows.matrix)[0]
        chosen = _on_two(matrix, self.has) & ~_on_two(matrix, _binaries(self.draft))
        for side, name in ((rows.upper, "below"), (rows.lower, "above")):
            own = np.flatnonzero(chosen & np.isfinite(side))
            self.draft.condition(ONE, 1, rows.matrix[own], **{name: side[own]})
        return rows.take(np.flatnonzero(~chosen))

    def write(self, conditions: Conditions) -> None:
        """Write conditions on two encoded columns value by value, and the others with a big-M."""
        fits = _on_two(conditions.matrix, self.has) & in_each_row(
            np.logical_and, conditions.matrix, conditions.matrix.data % 1 == 0, True
        )
        self.draft.by_big_m(conditions.take(np.flatnonzero(~fits)))
        switch, on, matrix, below, above = conditions.take(np.flatnonzero(fits))
        f, a, h, b = _two_terms(matrix, self.steps)
        if (total := int((self.steps[f] + 1).sum())) > MOST_CLAUSES:
            raise TooLargeError(f"The model would need {total:,} clauses. Give its integers smaller ranges.")
        row, step = _counted(self.steps[f] + 1)
        switch, on, below, above, f, a, h, b = (one[row] for one in (switch, on, below, above, f, a, h, b))
        value, lower, upper = self.draft.lower[f] + step, self.draft.lower[h], self.draft.upper[h]
        ends = np.sort([(below + 1 - a * value) / b, (above - 1 - a * value) / b], axis=0)
        least, most = np.clip(np.ceil(ends[0]), lower, upper + 1), np.clip(np.floor(ends[1]), lower - 1, upper)
        # With f at this value, h stays out of [least, most]. If one side is open, so it does for all values beyond.
        upward, downward = np.isinf(np.where(a > 0, [above, below], [below, above]))
        at_f = self.at_least(f, np.where(downward, value - step, value), 1), self.at_least(f, value + 1, -1 * ~upward)
        at_h = self.at_least(h, least, 1), self.at_least(h, most + 1, -1)
        rows = self.draft.terms(*at_f, *at_h, (switch, 2 * on - 1), (ONE, -1 - on))
        self.draft.require(rows[least <= most], "<=")


def _two_terms(matrix: Terms, steps: Array) -> tuple[Array, Array, Array, Array]:
    """The columns and weights of rows with one or two terms; first the one with fewer values, or `ONE`."""
    first, last = matrix.indptr[:-1], matrix.indptr[1:] - 1
    swap = steps[matrix.indices[first]] > steps[matrix.indices[last]]
    first, last = np.where(swap, [last, first], [first, last])
    two = first != last
    return matrix.indices[first] * two, matrix.data[first] * two, matrix.indices[last], matrix.data[last]


def linearize(draft: Draft) -> None:
    """Turn all conditions into rows. Integers that must keep apart are encoded, unless that gets too large."""
    conditions, steps = draft.taken_conditions(), _steps(draft)
    small, binary = steps >= 0, _binaries(draft)
    apart = conditions.matrix[
        _on_two(conditions.matrix, small) & np.isfinite(conditions.below) & np.isfinite(conditions.above)
    ]
    wanted = mask(draft.width, apart.indices) & ~binary
    rows = Rows.stack(draft.rows, draft.width)
    if wanted.any():
        linked = _on_two(rows.matrix, small) & in_each_row(
            np.logical_or, rows.matrix, wanted[rows.matrix.indices], False
        )
        wanted = (wanted | mask(draft.width, rows.matrix[linked].indices)) & ~binary
    if not wanted.any() or steps[wanted].max() * (len(conditions.switch) + 2 * wanted.sum()) > MOST_MIP_ROWS:
        draft.by_big_m(conditions)
        return
    draft.rows, draft.conditions = [], [conditions]
    order = Order(draft, np.flatnonzero(wanted))
    draft.require(added(order.values, draft.terms((np.flatnonzero(wanted), -1))), "==")
    draft.rows.append(order.as_conditions(rows))
    order.write(draft.taken_conditions())


class Binary(NamedTuple):
    """A program on binaries alone. `back @ point` is the point of the program that it was made from."""

    program: Program
    back: Terms
    order: Order | None = None

    def start(self, start: Array) -> Array:
        if not self.order:
            return start
        known = np.flatnonzero(self.order.has[: len(start)] & ~np.isnan(start))
        owner, step = _counted(np.maximum(self.order.steps[known], 0))
        point, columns = np.full(self.program.width, np.nan), known[owner]
        point[self.order.first[columns] + step] = start[columns] > self.order.draft.lower[columns] + step
        return point


def as_binaries(program: Program, cutoff: float) -> Binary:
    draft, width = Draft.of(program), program.width
    if _binaries(draft).all() and not program.conditions:
        return Binary(program, draft.terms((np.arange(width), 1)))
    if not np.all(program.integer | (program.lower == program.upper)):
        raise UnsupportedError("Clauses need a model whose variables are binaries or integers. Use --solver highs.")
    rows = Rows.stack([program.rows, cutoff_row(program.cost, cutoff if program.whole_cost else np.inf)], width)
    if bounds := tightened(rows, draft.lower, draft.upper, draft.integer):
        draft.lower, draft.upper = bounds
    else:
        draft.lower = draft.upper = np.clip(0, draft.lower, draft.upper)
        draft.require(draft.terms((np.array([ONE]), 1)), "<=")
    if np.isinf(draft.upper - draft.lower).any():
        raise UnsupportedError(
            "Clauses need integers with finite bounds. Give lower= and upper=, or use --solver highs."
        )
    steps, binary = _steps(draft), _binaries(draft)
    ordered, large = np.flatnonzero(~binary & (steps >= 0)), np.flatnonzero(~binary & (steps < 0))
    conditions = draft.taken_conditions()
    draft.condition(*conditions)
    order = Order(draft, ordered)
    draft.rows.append(order.as_conditions(program.rows))
    order.write(draft.taken_conditions())
    span = (draft.upper - draft.lower)[large]
    owner, digit = _counted(np.frexp(span)[1].astype(np.int64))
    digits = summed(draft.terms((draft.add_columns(len(owner)), 2.0**digit)), owner, len(large))
    draft.require(shifted(digits, -span), "<=")
    replaced, total = np.r_[ordered, large], draft.width
    parts = (order.values, ordered), (shifted(digits, draft.lower[large]), large)
    back = added(draft.terms((np.arange(total), ~mask(total, replaced))), *(summed(*part, total) for part in parts))
    result = draft.program(program)
    lower, upper = (np.where(mask(total, replaced), 0, ends) for ends in (result.lower, result.upper))
    rows = Rows(sparse(result.rows.matrix @ back), *result.rows[1:]).decided()[0]
    result = replace(
        result, cost=result.cost @ back, rows=rows, lower=lower, upper=upper, integer=np.ones(total, np.bool_)
    )
    return Binary(result, widened(back, total)[:width], order)
