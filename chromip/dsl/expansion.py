"""From symbolic expressions to arrays, by joins whose cost follows the nonzeros."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chromip.arrays import Array, matches
from chromip.dsl.expressions import Comparison, Constant, Entry, Expression, Field, Index, Operation, Row, Summation
from chromip.dsl.indexed import Data, Variable, indexed_name
from chromip.dsl.scope import Loop
from chromip.errors import ModelError, TooLargeError

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "//": operator.floordiv,
    "%": operator.mod, "abs": abs, "&": np.logical_and, "|": np.logical_or, "~": np.logical_not,
    "<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip


class Frame:
    """A table with one column of codes for each open loop. Row `i` extends the row `origin[i]` of its parent."""

    def __init__(self, size: int = 1, parent: Frame | None = None, origin: Array | None = None) -> None:
        self.size, self.parent, self.origin = size, parent, origin
        self.codes: dict[Loop, Array] = {}

    def __getitem__(self, loop: Loop) -> Array:
        if loop not in self.codes:
            if self.parent is None:
                raise ModelError(f"An index of {loop.name} is used outside its loop. Put it in a Sum over that set.")
            self.codes[loop] = self.parent[loop][self.origin]
        return self.codes[loop]

    def select(self, rows: Array) -> Frame:
        return Frame(len(rows), self, rows)

    def rows_in(self, ancestor: Frame) -> Array:
        """The row of `ancestor` that each row extends."""
        if self is ancestor:
            return np.arange(self.size)
        assert self.parent is not None and self.origin is not None
        return self.origin if self.parent is ancestor else self.parent.rows_in(ancestor)[self.origin]


@dataclass
class Terms:
    """Linear terms for each row of a frame, as they are gathered."""

    frame: Frame
    constant: Array
    rows: list[Array] = field(default_factory=list)
    columns: list[Array] = field(default_factory=list)
    weights: list[Array] = field(default_factory=list)


class Expander:
    """Expands expressions within a size limit. `multiply` gives the columns that stand for products of columns."""

    def __init__(self, limit: int, multiply: Callable[[Array, Array], Array]) -> None:
        self.limit, self.used, self.multiply = limit, 0, multiply

    def ensure_room(self, count: int) -> None:
        if self.used + count > self.limit:
            raise TooLargeError(
                f"The model would pass the limit of {self.limit:,} nonzeros, with at least {self.used + count:,}. "
                "Use a smaller formulation, or raise max_nonzeros (--max-nonzeros) if memory allows."
            )

    def extend(self, frame: Frame, loops: tuple[Loop, ...]) -> Frame:
        for loop in loops:
            frame = self._join(frame, loop)
        return frame

    def _join(self, frame: Frame, loop: Loop) -> Frame:
        conditions = [part for condition in loop.conditions for part in _conjuncts(condition)]
        own = Frame(len(loop.members))
        own.codes[loop] = loop.members
        own = self._filtered(own, [condition for condition in conditions if condition.free <= {loop}])
        joins, rest = [], []
        for condition in conditions:
            if sides := _join_sides(condition, loop):
                joins.append(sides)
            elif not condition.free <= {loop}:
                rest.append(condition)
        if joins:
            inner, outer = zip(*((self.value(a, own), self.value(b, frame)) for a, b in joins))
            found = matches(inner, outer)
            self.ensure_room(int(found.counts.sum()))
            outer_rows, own_rows = found.pairs()
            joined = frame.select(outer_rows)
            joined.codes[loop] = own[loop][own_rows]
        else:
            self.ensure_room(frame.size * own.size)
            joined = frame.select(np.repeat(np.arange(frame.size), own.size))
            joined.codes[loop] = np.tile(own[loop], frame.size)
        return self._filtered(joined, rest)

    def _filtered(self, frame: Frame, conditions: list[Expression]) -> Frame:
        for condition in conditions:
            frame = frame.select(np.flatnonzero(self.value(condition, frame)))
        return frame

    def value(self, expression: Expression, frame: Frame) -> Array:
        """An expression without variables, at each row of the frame."""
        match expression:
            case Index():
                return frame[expression.loop]
            case Constant():
                return np.full(frame.size, expression.value + 0)  # a truth value counts as 0 or 1
            case Field():
                return expression.codes[self.value(expression.operands[0], frame)]
            case Row():
                assert expression.domain is not None
                return expression.domain.rows([self.value(part, frame) for part in expression.operands])
            case Entry(source=Data() as data):
                flat = self.locate(expression, frame)
                return data.array[flat] if data.absent is None else np.append(data.array, data.absent)[flat]
            case Summation():
                total = np.zeros(frame.size)
                for loops, term in expression.terms:
                    inner = self.extend(frame, loops)
                    total += np.bincount(inner.rows_in(frame), self.value(term, inner), frame.size)
                return total
        assert isinstance(expression, Operation | Comparison)
        values = [self.value(operand, frame) for operand in expression.operands]
        if expression.operator in ("/", "//", "%") and not values[1].all():
            raise ModelError(f"{expression!r} divides by zero. Leave those indices out with .where(...).")
        result = OPERATORS[expression.operator](*values)
        return result.astype(np.int64) if result.dtype == np.bool_ else result

    def locate(self, entry: Entry, frame: Frame) -> Array:
        """The flat position of an entry at each row of the frame, or -1 where it is declared absent."""
        flat, missing = np.zeros(frame.size, np.int64), np.zeros(frame.size, np.bool_)
        for index, index_set in zip(entry.operands, entry.source.sets):
            codes = self.value(index, frame)
            if codes.dtype.kind == "f":
                if (codes % 1).any():
                    raise ModelError(f"The index {index!r} of {entry.source!r} is not a whole number. Divide with //.")
                codes = codes.astype(np.int64)
            positions = index_set.positions(codes)
            missing |= positions < 0
            flat = flat * len(index_set) + positions
        if missing.any():
            if entry.source.absent is None:
                raise self._absent(entry, frame.select(np.flatnonzero(missing)[:1]))
            flat[missing] = -1
        return flat

    def _absent(self, entry: Entry, frame: Frame) -> ModelError:
        parts = [part for index in entry.operands for part in (index.operands if isinstance(index, Row) else [index])]
        codes = [int(self.value(part, frame)[0]) for part in parts]
        labels = [part.domain.label(code) if part.domain else code for part, code in zip(parts, codes)]
        return ModelError(
            f"{indexed_name(entry.source.name, labels)} does not exist: it is outside {entry.source!r}. Loop over "
            f"fewer indices (K[1:], or .where(...)), or say what a missing {entry.source.name} means with absent=0."
        )

    def linear(self, expression: Expression, frame: Frame) -> Terms:
        """An expression at each row of the frame, as `Terms`."""
        terms = Terms(frame, np.zeros(frame.size))
        self._gather(terms, (expression,), frame, np.ones(frame.size), None)
        return terms

    def _gather(
        self, terms: Terms, factors: tuple[Expression, ...], frame: Frame, weight: Array, column: Array | None
    ) -> None:
        """Add `weight` times `column` times the product of `factors`."""
        if not factors:
            rows = frame.rows_in(terms.frame)
            if column is None:
                terms.constant += np.bincount(rows, weight, terms.frame.size)
            else:
                self.ensure_room(frame.size)
                self.used += frame.size
                terms.rows.append(rows)
                terms.columns.append(column)
                terms.weights.append(weight)
            return

        def descend(inner: Frame, remaining: tuple[Expression, ...], scale: float = 1) -> None:
            rows = inner.rows_in(frame)
            self._gather(terms, remaining, inner, weight[rows] * scale, None if column is None else column[rows])

        factor, rest = factors[0], factors[1:]
        if not factor.has_variables:
            self._gather(terms, rest, frame, weight * self.value(factor, frame), column)
        elif isinstance(factor, Summation):
            for loops, term in factor.terms:
                descend(self.extend(frame, loops), (term, *rest))
        elif isinstance(factor, Entry):
            variable = factor.source
            assert isinstance(variable, Variable)
            flat = self.locate(factor, frame)
            if variable.absent is not None and (flat < 0).any():
                if variable.absent:
                    descend(frame.select(np.flatnonzero(flat < 0)), rest, variable.absent)
                descend(frame.select(np.flatnonzero(flat >= 0)), factors)
            else:
                own = variable.first + flat
                self._gather(terms, rest, frame, weight, own if column is None else self.multiply(column, own))
        else:
            assert isinstance(factor, Operation)
            left, right = factor.operands
            if factor.operator == "*":
                self._gather(terms, (left, right, *rest), frame, weight, column)
            elif factor.operator == "/":
                self._gather(terms, (left, 1 / right, *rest), frame, weight, column)
            else:
                for sign, summand in _summands(factor):
                    self._gather(terms, (summand, *rest), frame, weight if sign > 0 else -weight, column)


def _summands(expression: Expression) -> Iterator[tuple[int, Expression]]:
    """The signed terms of a chain of + and -, without recursion: a plain Python loop can make it very long."""
    while isinstance(expression, Operation) and expression.operator in ("+", "-"):
        yield (1 if expression.operator == "+" else -1), expression.operands[1]
        expression = expression.operands[0]
    yield 1, expression


def _conjuncts(condition: Expression) -> list[Expression]:
    if isinstance(condition, Operation) and condition.operator == "&":
        return [part for operand in condition.operands for part in _conjuncts(operand)]
    return [condition]


def _join_sides(condition: Expression, loop: Loop) -> tuple[Expression, Expression] | None:
    """The inner and outer side of an equality that can be run as a join."""
    if isinstance(condition, Comparison) and condition.operator == "==":
        for inner, outer in (condition.operands, condition.operands[::-1]):
            if inner.free == {loop} and outer.free and loop not in outer.free:
                return inner, outer
    return None
