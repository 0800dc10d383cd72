"""Families of rows, expanded to sparse matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from chromip.arrays import Array, sparse
from chromip.dsl.expansion import Expander, Frame, Terms
from chromip.dsl.expressions import Comparison, Constant, free_outside
from chromip.dsl.indexed import indexed_name
from chromip.dsl.scope import Loop
from chromip.errors import ModelError

TOLERANCE = 1e-6
ONE = 0  # the column fixed at 1, which carries the objective's constant and the rows that have no term and fail


def widened(matrix: Any, width: int) -> Any:
    return sparse((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def matrix_of(terms: Terms, width: int) -> Any:
    if not terms.rows:
        return sparse((terms.frame.size, width))
    rows, columns, weights = map(np.concatenate, (terms.rows, terms.columns, terms.weights))
    matrix = sparse((weights, (rows, columns)), shape=(terms.frame.size, width))
    matrix.eliminate_zeros()
    return matrix


class Rows(NamedTuple):
    """`lower <= matrix @ x <= upper`, with a scipy CSR matrix."""

    matrix: Any
    lower: Array
    upper: Array

    @classmethod
    def stack(cls, blocks: Sequence[Rows], width: int) -> Rows:
        if not blocks:
            return cls(sparse((0, width)), np.zeros(0), np.zeros(0))
        if len(blocks) == 1:
            return cls(widened(blocks[0].matrix, width), *blocks[0][1:])
        from scipy.sparse import vstack

        matrices, lower, upper = zip(*blocks)
        matrix = vstack([widened(one, width) for one in matrices], format="csr")
        return cls(matrix, np.concatenate(lower), np.concatenate(upper))

    @property
    def size(self) -> int:
        return len(self.lower)

    def take(self, rows: Array) -> Rows:
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows])

    def violation(self, point: Array) -> Array:
        activity = self.matrix @ point
        return np.maximum(self.lower - activity, activity - self.upper)

    def senses(self) -> tuple[Array, Array]:
        """Each row's sense, as "<", ">" or "=", and its right side."""
        at_most = np.isinf(self.lower)
        sense = np.where(at_most, "<", np.where(np.isinf(self.upper), ">", "="))
        return sense, np.where(at_most, self.upper, self.lower)

    def terms(self, row: int) -> tuple[list[int], list[float]]:
        span = slice(*self.matrix.indptr[row : row + 2])
        return self.matrix.indices[span].tolist(), self.matrix.data[span].tolist()


@dataclass
class Block:
    """The rows of one comprehension."""

    loops: tuple[Loop, ...]
    comparison: Comparison | None
    frame: Frame
    rows: Rows

    def label(self, family: str, row: int) -> str:
        labels = []
        for loop in self.loops:
            domain, code = loop.domain, int(self.frame[loop][row])
            if loop.shown and hasattr(element := loop.shown[-1], "codes"):
                domain, code = element.domain, int(element.codes[code])
            labels.append(domain.label(code)[: domain.key_length] if domain.fields else domain.label(code))
        return indexed_name(family, labels)


def expand_block(expander: Expander, loops: tuple[Loop, ...], comparison: Any, name: str, width: Any) -> Block:
    """Expand one item of a family. `width()` gives the number of columns, which products can raise."""
    if isinstance(comparison, bool | np.bool_):  # a plain Python sum had no terms
        comparison = Constant(int(comparison)) >= 1
    if not isinstance(comparison, Comparison) or comparison.operator not in ("<=", ">=", "=="):
        raise ModelError(f"The family {name!r} holds {comparison!r}, which is no row. Compare with <=, >= or ==.")
    for stray in free_outside(loops, comparison):
        raise ModelError(f"The family {name!r} uses an index of {stray.name} outside its loop, or of another model.")
    frame = expander.extend(Frame(), loops)
    left, right = comparison.operands
    terms = expander.linear(left - right, frame)
    matrix, side = matrix_of(terms, width()), -terms.constant
    lower = np.full(frame.size, -np.inf) if comparison.operator == "<=" else side
    upper = np.full(frame.size, np.inf) if comparison.operator == ">=" else side
    rows = Rows(matrix, lower, upper)
    empty = np.diff(matrix.indptr) == 0
    if empty.any():
        # Solvers and linopy drop a row without terms. It holds, and goes, or fails, and stays as a row on ONE.
        fails = empty & ((lower > 1e-9) | (upper < -1e-9))
        where = np.flatnonzero(fails)
        matrix = matrix + sparse((np.ones(len(where)), (where, np.full(len(where), ONE))), shape=matrix.shape)
        kept = np.flatnonzero(~empty | fails)
        rows, frame = Rows(matrix, lower + fails, upper + fails).take(kept), frame.select(kept)
    return Block(loops, comparison, frame, rows)
