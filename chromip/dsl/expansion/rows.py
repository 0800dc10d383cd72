"""Sparse rows. A matrix of terms is a scipy CSR array whose constants stand in the column `ONE`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array, sparse

TOLERANCE = 1e-6
ONE = 0  # the column fixed at 1, which carries constants and the rows that have no term and fail
Terms = Any


def widened(matrix: Terms, width: int) -> Terms:
    if matrix.shape[1] == width:
        return matrix
    return sparse((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def moved(matrix: Terms, place: Callable[[Array], Array], width: int) -> Terms:
    """The same terms, with each column in another place."""
    return sparse((matrix.data.copy(), place(matrix.indices), matrix.indptr), shape=(matrix.shape[0], width))


def stacked(matrices: Sequence[Terms], width: int) -> Terms:
    if len(matrices) < 2:
        return widened(matrices[0], width) if matrices else sparse((0, width))
    from scipy.sparse import vstack

    return vstack([widened(one, width) for one in matrices], format="csr")


def terms_of(width: int, *parts: tuple[Any, Any]) -> Terms:
    """A matrix with one term in each row for each `(columns, weights)`."""
    flat = np.broadcast_arrays(*(np.asarray(half) for part in parts for half in part))
    columns, weights = (np.stack(flat[half::2], axis=-1).reshape(-1, len(parts)) for half in (0, 1))
    starts = np.arange(len(columns) + 1) * len(parts)
    matrix = sparse((weights.ravel() * 1.0, columns.ravel(), starts), shape=(len(columns), width))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def added(*matrices: Terms) -> Terms:
    width = max(one.shape[1] for one in matrices)
    return sum((widened(one, width) for one in matrices[1:]), widened(matrices[0], width))


def shifted(matrix: Terms, constant: Any) -> Terms:
    return added(matrix, terms_of(1, (np.full(matrix.shape[0], ONE), constant)))


def scaled(matrix: Terms, factors: Array) -> Terms:
    """Each row times its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    result = sparse((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
    result.eliminate_zeros()
    return result


def summed(matrix: Terms, owner: Array, count: int) -> Terms:
    """The total of each owner's rows."""
    return sparse((np.ones(len(owner)), (owner, np.arange(len(owner)))), shape=(count, len(owner))) @ matrix


def row_of_entries(matrix: Terms) -> Array:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def in_each_row(function: np.ufunc, matrix: Terms, values: Array, empty: Any) -> Array:
    """Values for the entries, reduced row by row."""
    result, filled = np.full(matrix.shape[0], empty), np.flatnonzero(np.diff(matrix.indptr))
    result[filled] = function.reduceat(values, matrix.indptr[filled]) if len(filled) else empty
    return result


def without(matrix: Terms, known: Array, values: Array) -> tuple[Terms, Array]:
    """The terms on other columns than the `known` ones, and what those add up to."""
    if not (gone := known[matrix.indices]).any():
        return matrix, np.zeros(matrix.shape[0])
    constant = np.bincount(
        row_of_entries(matrix)[gone], matrix.data[gone] * values[matrix.indices[gone]], matrix.shape[0]
    )
    starts = np.r_[0, np.cumsum(~gone)][matrix.indptr]
    return sparse((matrix.data[~gone], matrix.indices[~gone], starts), shape=matrix.shape), constant


def parted(matrix: Terms) -> tuple[Terms, Array]:
    """The terms with variables, and the constants."""
    return without(matrix, np.arange(matrix.shape[1]) == ONE, np.ones(1))


def extent(matrix: Terms, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The least and the most that each row can be, within these bounds."""
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    return in_each_row(np.add, matrix, np.minimum(*ends), 0.0), in_each_row(np.add, matrix, np.maximum(*ends), 0.0)


class Rows(NamedTuple):
    """`lower <= matrix @ x <= upper`, with a scipy CSR matrix."""

    matrix: Any
    lower: Array
    upper: Array

    @classmethod
    def stack(cls, blocks: Sequence[Rows], width: int) -> Rows:
        lower, upper = (np.concatenate([np.zeros(0), *(block[side] for block in blocks)]) for side in (1, 2))
        return cls(stacked([block.matrix for block in blocks], width), lower, upper)

    @classmethod
    def of(cls, terms: Terms, sense: str, constant: Array | None = None) -> Rows:
        """The rows `terms <= 0`, `>= 0` or `== 0`."""
        matrix, constant = parted(terms) if constant is None else (terms, constant)
        side, infinite = 0.0 - constant, np.full(len(constant), np.inf)
        return cls(matrix, -infinite if sense == "<=" else side, infinite if sense == ">=" else side)

    @property
    def size(self) -> int:
        return len(self.lower)

    def take(self, rows: Array) -> Rows:
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows])

    def decided(self) -> tuple[Rows, Array | None]:
        """Solvers and linopy drop a row without terms. It holds, and goes, or fails, and stays as a row on `ONE`.

        Returns the rows and their old positions, or None if all had terms.
        """
        if not (empty := np.diff(self.matrix.indptr) == 0).any():
            return self, None
        fails = empty & ((self.lower > 0) | (self.upper < 0))
        kept = np.flatnonzero(~empty | fails)
        lower, upper = np.where(fails, 2.0, self.lower), np.where(fails, np.inf, self.upper)
        return Rows(shifted(self.matrix, fails), lower, upper).take(kept), kept

    def at_most(self) -> tuple[Terms, Array, Array]:
        """The same as `matrix @ x <= side`, and the row that each came from."""
        upper, lower = np.flatnonzero(np.isfinite(self.upper)), np.flatnonzero(np.isfinite(self.lower))
        matrix = self.matrix[np.r_[upper, lower]]
        matrix.data[matrix.indptr[len(upper)] :] *= -1
        return matrix, np.r_[self.upper[upper], -self.lower[lower]], np.r_[upper, lower]

    def violation(self, point: Array) -> Array:
        activity = self.matrix @ point[: self.matrix.shape[1]]
        return np.maximum(self.lower - activity, activity - self.upper)

    def senses(self) -> tuple[Array, Array]:
        """Each row's sense, as "<", ">" or "=", and its right side."""
        at_most = np.isinf(self.lower)
        sense = np.where(at_most, "<", np.where(np.isinf(self.upper), ">", "="))
        return sense, np.where(at_most, self.upper, self.lower)

    def terms(self, row: int) -> tuple[list[int], list[float]]:
        span = slice(*self.matrix.indptr[row : row + 2])
        return self.matrix.indices[span].tolist(), self.matrix.data[span].tolist()
