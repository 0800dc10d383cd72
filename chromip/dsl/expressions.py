"""Symbolic expressions: the trees that a formulation's arithmetic builds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from chromip.dsl.domains import Domain
from chromip.dsl.scope import Loop, collect
from chromip.errors import ModelError

if TYPE_CHECKING:
    from chromip.dsl.indexed import Indexed


class Expression:
    """An index, a number that depends on indices, or a sum of terms with variables.

    Attributes:
        domain: the set that it is an element of, if it is an index.
        free: the loops whose indices it uses.
    """

    __array_ufunc__ = None  # so that `numpy_number * expression` comes here
    domain: Domain | None = None

    def __init__(self, *operands: Expression) -> None:
        self.operands = operands
        self.free: frozenset[Loop] = frozenset().union(*(operand.free for operand in operands))
        self.has_variables: bool = any(operand.has_variables for operand in operands)

    def __add__(self, other: Any) -> Expression:
        return Operation("+", self, other)

    def __radd__(self, other: Any) -> Expression:
        return Operation("+", other, self)

    def __sub__(self, other: Any) -> Expression:
        return Operation("-", self, other)

    def __rsub__(self, other: Any) -> Expression:
        return Operation("-", other, self)

    def __mul__(self, other: Any) -> Expression:
        return Operation("*", self, other)

    def __rmul__(self, other: Any) -> Expression:
        return Operation("*", other, self)

    def __truediv__(self, other: Any) -> Expression:
        return Operation("/", self, other)

    def __rtruediv__(self, other: Any) -> Expression:
        return Operation("/", other, self)

    def __floordiv__(self, other: Any) -> Expression:
        return Operation("//", self, other)

    def __rfloordiv__(self, other: Any) -> Expression:
        return Operation("//", other, self)

    def __rmod__(self, other: Any) -> Expression:
        return Operation("%", other, self)

    def __mod__(self, other: Any) -> Expression:
        return Operation("%", self, other)

    def __neg__(self) -> Expression:
        return Operation("*", -1, self)

    def __abs__(self) -> Expression:
        return Operation("abs", self)

    def __and__(self, other: Any) -> Expression:
        return Operation("&", self, other)

    def __or__(self, other: Any) -> Expression:
        return Operation("|", self, other)

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> Expression:
        return Operation("~", self)

    def __le__(self, other: Any) -> Comparison:
        return Comparison("<=", self, other)

    def __ge__(self, other: Any) -> Comparison:
        return Comparison(">=", self, other)

    def __lt__(self, other: Any) -> Comparison:
        return Comparison("<", self, other)

    def __gt__(self, other: Any) -> Comparison:
        return Comparison(">", self, other)

    def __eq__(self, other: Any) -> Comparison:  # type: ignore[override]
        return Comparison("==", self, other)

    def __ne__(self, other: Any) -> Comparison:  # type: ignore[override]
        return Comparison("!=", self, other)

    def __bool__(self) -> NoReturn:
        raise ModelError(
            "A symbolic expression has no truth value, so `if`, `and`, `or`, `not`, `in`, `min`, `max` and chains "
            "such as `a <= b <= c` cannot use it. Filter a set with .where(lambda i: condition), join conditions "
            "with &, | and ~, and give each inequality its own family."
        )

    def __hash__(self) -> NoReturn:
        raise ModelError(
            "A symbolic index stands for all elements at once, so it cannot be a key of a dict, set or graph, a "
            "position in a list or array, or a plain number. Declare the values with m.data(name, values, SET) and "
            "index that instead."
        )

    __index__ = __int__ = __float__ = __hash__

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        self.__hash__()

    def __getitem__(self, position: int) -> Expression:
        if self.domain is None or not self.domain.fields:
            kind = f"An element of {self.domain.name}" if self.domain else "This expression"
            raise ModelError(f"{kind} has no parts to unpack. Loop with one name, as in `for v in V`.")
        return Field(self, position)

    def __iter__(self) -> Iterator[Expression]:
        return iter([self[position] for position in range(max(self.domain.key_length if self.domain else 0, 1))])

    def __repr__(self) -> str:
        from chromip.dsl.printing import Printer

        return Printer().expression(self)


class Constant(Expression):
    """A number, or one element of a set."""

    def __init__(self, value: Any, domain: Domain | None = None, name: str | None = None) -> None:
        super().__init__()
        self.value, self.domain, self.name = value, domain, name


class Index(Expression):
    """The element that a loop is at."""

    def __init__(self, loop: Loop) -> None:
        super().__init__()
        self.loop, self.domain, self.free = loop, loop.domain, frozenset([loop])


class Field(Expression):
    """One part of a row of a table, such as an end of an edge."""

    def __init__(self, row: Expression, position: int) -> None:
        super().__init__(row)
        assert row.domain is not None
        self.position = position
        self.domain, self.codes = row.domain.fields[position]


class Row(Expression):
    """The row of a table that has these parts, if there is one."""

    def __init__(self, table: Domain, *key: Expression) -> None:
        super().__init__(*key)
        self.domain = table


class Entry(Expression):
    """An indexed variable or datum."""

    def __init__(self, source: Indexed, *indices: Expression) -> None:
        super().__init__(*indices)
        self.source, self.domain = source, source.into
        self.has_variables = source.is_variable


class Operation(Expression):
    """Arithmetic or logic."""

    def __init__(self, operator: str, *operands: Any) -> None:
        super().__init__(*map(as_expression, operands))
        self.operator = operator
        linear = operator in ("+", "-", "*") or (operator == "/" and not self.operands[1].has_variables)
        if self.has_variables and not linear:
            raise ModelError(f"{operator!r} on a variable is not linear. Use it on indices and data only.")
        for operand in self.operands:
            require_number(operand)
        ranges = {operand.domain for operand in self.operands if operand.domain}
        if operator in ("+", "-", "%") and len(ranges) == 1 and not self.has_variables:
            self.domain = ranges.pop()  # a shifted index stays an index of its range


class Comparison(Expression):
    """A condition on indices and data, or a row when it has variables."""

    def __init__(self, operator: str, left: Expression, right: Any) -> None:
        named = left.domain is not None and not left.domain.is_range
        if named and not isinstance(right, Expression):
            assert left.domain is not None
            right = Constant(left.domain.code(right), left.domain)
        super().__init__(left, as_expression(right))
        self.operator = operator
        if left.domain is not self.operands[1].domain:
            for operand in self.operands:
                require_number(operand)
        if self.has_variables and operator not in ("<=", ">=", "=="):
            raise ModelError(f"A row cannot use {operator!r}. Write it with <=, >= or ==, as in `x <= y - 1`.")


class Summation(Expression):
    def __init__(self, terms: list[tuple[tuple[Loop, ...], Expression]]) -> None:
        super().__init__()
        self.terms = terms
        for loops, term in terms:
            require_number(term)
            self.has_variables |= term.has_variables
            self.free |= free_outside(loops, term)


def free_outside(loops: tuple[Loop, ...], body: Expression) -> frozenset[Loop]:
    """The loops that `body` and the filters of `loops` use, other than `loops` themselves."""
    return body.free.union(*(condition.free for loop in loops for condition in loop.conditions)).difference(loops)


def Sum(terms: Iterable[Any]) -> Expression:
    """The sum of a comprehension over index sets: `Sum(x[v, k] for k in K)`."""
    if isinstance(terms, Expression):
        raise ModelError("Sum takes a comprehension, as in Sum(x[v] for v in V).")
    return Summation([(loops, as_expression(term)) for loops, term in collect(terms)])


def as_expression(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, Real | np.bool_):
        if not math.isfinite(value):
            raise ModelError(f"A model cannot hold the number {value}. Leave the row out with .where(...) instead.")
        return Constant(value)
    if hasattr(value, "is_variable"):
        return value[()]
    raise ModelError(f"{value!r} is not a number, a variable or data. Declare values with m.data(name, values, SET).")


def require_number(expression: Expression) -> None:
    if expression.domain is not None and not expression.domain.is_range:
        raise ModelError(
            f"An element of {expression.domain.name} is not a number, and compares only with its own kind. "
            "Only ranges can be shifted; for a value that belongs to the element, declare m.data(...)."
        )
    if isinstance(expression, Comparison) and expression.has_variables:
        raise ModelError("A row is used as a term. Check the parentheses: Sum(x[v] for v in V) <= 1.")
