"""The rows of an all-binary program as clauses. Column j is the literal j + 1."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from pysat.card import CardEnc, EncType
from pysat.pb import PBEnc

from chromip.core.arrays import Array, distinct
from chromip.core.errors import UnsupportedError
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Program

SMALL = 6  # rows with up to this many terms become their exact clauses
BATCH = 100_000
Clauses = list[list[int]]


@lru_cache(maxsize=4096)
def _minimal_covers(weights: tuple[int, ...], capacity: int) -> list[list[int]]:
    """The minimal sets of terms that exceed the capacity. Forbidding each is the row's exact set of clauses."""
    return [
        list(cover)
        for size in range(len(weights) + 1)
        for cover in itertools.combinations(range(len(weights)), size)
        if (total := sum(weights[i] for i in cover)) > capacity and all(total - weights[i] <= capacity for i in cover)
    ]


class Encoder:
    """Turns rows into clauses, and numbers the auxiliary variables that large rows need."""

    def __init__(self, program: Program) -> None:
        if not (program.judge.whole.all() and program.whole_cost):
            raise UnsupportedError("Clauses need coefficients that are whole numbers or decimals. Use --solver highs.")
        self.top = program.width
        self.rows = program.judge.rows
        self.value = np.where(program.lower == program.upper, program.lower, np.nan)

    def clauses(self) -> Iterator[Clauses]:
        """The clauses of all rows, in batches."""
        self._fix_singletons()
        settled = np.flatnonzero(~np.isnan(self.value))
        yield np.where(self.value[settled] > 0, settled + 1, -settled - 1)[:, None].tolist()
        matrix = self.rows.matrix.copy()
        used = matrix @ np.nan_to_num(self.value)
        matrix.data[~np.isnan(self.value)[matrix.indices]] = 0
        matrix.eliminate_zeros()
        pairs, shift = [np.zeros(0, np.int64)], len(self.value)
        for sign, side in ((1, self.rows.upper - used), (-1, used - self.rows.lower)):
            bounded = np.flatnonzero(np.isfinite(side))
            for begin in range(0, len(bounded), 10 * BATCH):
                chunk = bounded[begin : begin + 10 * BATCH]
                for block in self._at_most_rows(matrix[chunk] * sign, side[chunk]):
                    if isinstance(block, list):
                        yield block
                    elif block.shape[1] == 2:  # many rows share these, so they are gathered and made distinct
                        low, high = np.minimum(*block.T) + shift, np.maximum(*block.T) + shift
                        pairs.append(distinct(low << 32 | high))
                    else:
                        yield from _batches(block)
                yield []
        keys = distinct(np.concatenate(pairs))
        yield from _batches(np.column_stack([keys >> 32, keys & 0xFFFFFFFF]) - shift)

    def _fix_singletons(self) -> None:
        """Settle the variables that a row of one term forces. If two such rows clash, their clauses will show it."""
        single: Rows = self.rows.take(np.flatnonzero(np.diff(self.rows.matrix.indptr) == 1))
        columns, weights = single.matrix.indices, single.matrix.data
        for value in (0, 1):
            forced = columns[(weights * (1 - value) < single.lower) | (weights * (1 - value) > single.upper)]
            self.value[forced[np.isnan(self.value[forced])]] = value

    def _at_most_rows(self, matrix: Any, side: Array) -> Iterator[Array | Clauses]:
        """Clauses for `matrix @ x <= side`. A negative term is a positive one on the negated literal."""
        starts, columns, data = matrix.indptr, matrix.indices, matrix.data
        literals = np.where(data > 0, 1, -1) * (columns.astype(np.int64) + 1)
        weights, widths = np.abs(data).astype(np.int64), np.diff(starts)
        owner = np.repeat(np.arange(len(side)), widths)
        capacity = (side - np.bincount(owner, np.minimum(data, 0), len(side))).astype(np.int64)
        binding = np.bincount(owner, weights, len(side)) > capacity
        for width in distinct(widths[binding]).tolist():
            rows = np.flatnonzero(binding & (widths == width))
            entries = starts[rows, None] + np.arange(width)
            if width > SMALL:
                for row, own in zip(rows, entries):
                    yield self.at_most(literals[own], weights[own], int(capacity[row]))
                continue
            patterns = np.column_stack([weights[entries], capacity[rows]])
            order = np.lexsort(patterns.T)
            breaks = np.flatnonzero(np.diff(patterns[order], axis=0).any(axis=1)) + 1
            for alike in np.split(order, breaks):
                *pattern, room = patterns[alike[0]].tolist()
                for cover in _minimal_covers(tuple(pattern), room):
                    yield -literals[entries[alike][:, cover]]

    def at_most(self, literals: Array, weights: Array, capacity: int) -> Clauses:
        """Clauses for one row of positive weights on literals."""
        if capacity < 0:
            return [[]]
        clauses = (-literals[weights > capacity])[:, None].tolist()
        literals, weights = literals[weights <= capacity], weights[weights <= capacity]
        if weights.sum() <= capacity:
            return clauses
        if weights.sum() - weights.min() <= capacity:
            return [*clauses, (-literals).tolist()]
        if weights.min() == weights.max():
            most = capacity // int(weights[0])
            short = min(most, len(literals) - most) <= 8
            encoding = EncType.seqcounter if short else EncType.kmtotalizer
            formula = CardEnc.atmost(literals.tolist(), most, top_id=self.top, encoding=encoding)
        else:
            formula = PBEnc.atmost(literals.tolist(), weights.tolist(), capacity, top_id=self.top)
        self.top = max(self.top, formula.nv)
        return clauses + formula.clauses


def _batches(block: Array) -> Iterator[Clauses]:
    for begin in range(0, len(block), BATCH):
        yield block[begin : begin + BATCH].tolist()
