"""A program as CP-SAT's model, in the constraints that its presolve would otherwise have to find."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from ortools.sat.python import cp_model

from chromip.core.arrays import Array, Mask, complete_groups, grouped
from chromip.dsl.expansion.rows import Rows, Terms, in_each_row
from chromip.dsl.lowering.program import Conditions, Program

T = TypeVar("T")
HUGE = 2**62
BETWEEN_LOOKS = 4096  # constraints that are written between two looks at the clock


class Loader:
    """The program must be in whole numbers. `lower` and `upper` are finite bounds for its columns."""

    def __init__(self, program: Program, lower: Array, upper: Array, is_stopped: Callable[[], bool]) -> None:
        self.program, self.lower, self.upper, self.is_stopped = program, lower, upper, is_stopped
        self.is_binary = (lower >= 0) & (upper <= 1)
        self.model = cp_model.CpModel()
        self.add = self.model.proto.constraints.add

    def loaded(self) -> Any:
        """The model is incomplete if the run has stopped."""
        proto, rows = self.model.proto, self.program.judge.rows
        for ends in _ends(self.lower, self.upper):
            proto.variables.add().domain.extend(ends)
        is_written = self._on_literals(rows)
        self._linear(rows.take(np.flatnonzero(~is_written)))
        for conditions in self.program.conditions:
            is_written = self._all_different(conditions)
            self._conditions(conditions.take(np.flatnonzero(~is_written)))
        self._circuits()
        priced = np.flatnonzero(self.program.cost)
        proto.objective.vars.extend(priced.tolist())
        proto.objective.coeffs.extend(self.program.cost[priced].astype(np.int64).tolist())
        return self.model

    def _until_stopped(self, things: Iterable[T]) -> Iterator[T]:
        rest = iter(things)
        while not self.is_stopped() and (some := list(itertools.islice(rest, BETWEEN_LOOKS))):
            yield from some

    def _circuits(self) -> None:
        for tails, heads, literals in self.program.circuits:
            circuit = self.add().circuit
            for target, values in ((circuit.tails, tails), (circuit.heads, heads), (circuit.literals, literals)):
                target.extend(values.tolist())

    def _on_literals(self, rows: Rows) -> Mask:
        """Write the clauses and the rows of at most one or exactly one. Returns which rows those are.

        A binary with the weight -1 is its negation less 1. So such a row counts true literals, and also false ones.
        """
        matrix = rows.matrix
        is_literal = self.is_binary[matrix.indices] & (np.abs(matrix.data) == 1)
        is_open = in_each_row(np.logical_and, matrix, is_literal, False)
        is_written = np.zeros(rows.size, np.bool_)
        for sign, lower, upper in ((1, rows.lower, rows.upper), (-1, -rows.upper, -rows.lower)):
            is_negated = sign * matrix.data < 0
            negated = in_each_row(np.add, matrix, is_negated * 1.0, 0.0)
            least, most = lower + negated, upper + negated
            kinds = {
                "exactly_one": (least == 1) & (most == 1),
                "bool_or": (least == 1) & (most >= np.diff(matrix.indptr)),
                "at_most_one": (least <= 0) & (most == 1),
            }
            starts, literals = matrix.indptr.tolist(), np.where(is_negated, ~matrix.indices, matrix.indices).tolist()
            for kind, fits in kinds.items():
                for row in self._until_stopped(np.flatnonzero(fits & is_open & ~is_written).tolist()):
                    getattr(self.add(), kind).literals.extend(literals[starts[row] : starts[row + 1]])
                is_written |= fits & is_open
        return is_written

    def _linear(self, rows: Rows) -> None:
        for (columns, weights), ends in self._until_stopped(zip(_terms(rows.matrix), _ends(rows.lower, rows.upper))):
            linear = self.add().linear
            linear.vars.extend(columns)
            linear.coeffs.extend(weights)
            linear.domain.extend(ends if ends[0] <= ends[1] else [HUGE, HUGE])

    def _all_different(self, conditions: Conditions) -> Mask:
        """Write the groups of columns of which every two must differ. Returns the conditions that say so."""
        switch, on, matrix, below, above = conditions
        always = (self.lower[switch] == on) & (self.upper[switch] == on)
        rows = np.flatnonzero(always & (np.diff(matrix.indptr) == 2) & (below == -1) & (above == 1))
        entries = matrix.indptr[rows, None] + np.arange(2)
        is_difference = matrix.data[entries].prod(axis=1) == -1
        rows, pairs = rows[is_difference], matrix.indices[entries[is_difference]]
        is_written = np.zeros(len(switch), np.bool_)
        if len(rows):
            group = complete_groups(self.program.width, pairs)
            for columns in grouped(group, group.max() + 1):
                self.model.add_all_different(map(self.model.get_int_var_from_proto_index, columns.tolist()))
            is_written[rows] = group[pairs[:, 0]] >= 0
        return is_written

    def _conditions(self, conditions: Conditions) -> None:
        switch, on, matrix, below, above = conditions
        literals = np.where(on, switch, ~switch).tolist()
        each = zip(literals, _terms(matrix), _ends(below, above))
        for literal, (columns, weights), (most, least) in self._until_stopped(each):
            constraint = self.add()
            constraint.enforcement_literal.append(literal)
            linear = constraint.linear
            linear.vars.extend(columns)
            linear.coeffs.extend(weights)
            if most > -HUGE:
                linear.domain.extend([-HUGE, most])
            if least < HUGE:
                linear.domain.extend([least, HUGE])


def _ends(lower: Array, upper: Array) -> Iterator[tuple[int, int]]:
    """The pairs are made as they are used, since so many at once keep Python's collector busy."""
    least, most = (np.clip(end, -HUGE, HUGE).astype(np.int64).tolist() for end in (lower, upper))
    return zip(least, most)


def _terms(matrix: Terms) -> Iterator[tuple[list[int], list[int]]]:
    columns, weights = matrix.indices.tolist(), matrix.data.astype(np.int64).tolist()
    for start, stop in itertools.pairwise(matrix.indptr.tolist()):
        yield columns[start:stop], weights[start:stop]
