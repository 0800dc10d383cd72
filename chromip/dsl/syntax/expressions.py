"""Symbolic expressions: the trees that a formulation's arithmetic builds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, ClassVar, NoReturn

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.dsl.syntax import source
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.plain import truth
from chromip.dsl.syntax.scope import FOR_TRUTH, Dependency, Item, Loop, Untraceable, tracer

NO_LOOPS: frozenset[Loop] = frozenset()
MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "==": "==", "!=": "!="}
LOGIC = ("&", "|", "~", "implies")


def _forward(symbol: str) -> Callable[[Any, Any], Expression]:
    return lambda self, other: Operation(symbol, self, other)


def _backward(symbol: str) -> Callable[[Any, Any], Expression]:
    return lambda self, other: Operation(symbol, other, self)


def _comparing(symbol: str) -> Callable[[Any, Any], Any]:
    def compare(self: Any, other: Any) -> Expression:
        if isinstance(other, Expression) and other.is_class and not as_expression(self).is_class:
            return other.compared(MIRRORED[symbol], self)
        return as_expression(self).compared(symbol, other)

    return compare


class Operand:
    """Something that Python's operators make expressions of."""

    __array_ufunc__ = None  # so that `numpy_number * expression` comes here
    __add__, __sub__, __mul__, __truediv__ = map(_forward, "+-*/")
    __radd__, __rsub__, __rmul__, __rtruediv__ = map(_backward, "+-*/")
    __floordiv__, __mod__, __pow__, __and__, __or__, __xor__ = map(_forward, ["//", "%", "**", "&", "|", "^"])
    __rfloordiv__, __rmod__, __rpow__, __rand__, __ror__, __rxor__ = map(_backward, ["//", "%", "**", "&", "|", "^"])
    __le__, __ge__, __lt__, __gt__, __eq__, __ne__ = map(_comparing, MIRRORED)

    def __pos__(self) -> Expression:
        return as_expression(self)

    def __neg__(self) -> Expression:
        return Operation("*", -1, self)

    def __abs__(self) -> Expression:
        return Operation("abs", self)

    def __invert__(self) -> Expression:
        return Operation("~", self)

    def implies(self, other: Any) -> Expression:
        """True unless this holds and `other` does not."""
        return Operation("implies", self, other)

    def isin(self, values: Any) -> Expression:
        """Whether this equals one of some values, or of the elements of a set."""
        if isinstance(values, str | Operand) or not isinstance(values, Iterable):
            raise ModelError(f"isin takes a list, a set or a range of values, not {values!r}.")
        listed = values.labels if hasattr(values, "labels") else list(values)
        return Aggregate("any", [Item((), as_expression(self == one)) for one in listed])

    def expression(self) -> Expression:
        raise NotImplementedError


class Expression(Operand):
    """An index, a number that depends on indices, or a term with variables.

    Attributes:
        domain: the set that it is an element of, if it is an index.
        free: the loops whose indices it uses.
        trait: what tells it from other nodes with the same operands.
    """

    domain: Domain | None = None
    operands: tuple[Expression, ...] = ()
    free = NO_LOOPS
    has_variables = False
    is_class = is_truth = False
    trait: Any = None
    shown: ClassVar[Callable[[Expression], str]]  # set by the printer

    def __init__(self, *operands: Expression) -> None:
        self.operands = operands
        for operand in operands:
            if operand.free:
                self.free |= operand.free
            if operand.has_variables:
                self.has_variables = True

    def expression(self) -> Expression:
        return self

    def compared(self, operator: str, other: Any) -> Expression:
        return Comparison(operator, self, other)

    def __bool__(self) -> bool:
        if self.has_variables:
            raise ModelError(
                "A variable has no value yet, so `if`, `and`, `or`, `not`, `in`, `min`, `max`, `any`, `all` and chains "
                "such as `a <= b <= c` cannot use it. Write a.implies(b), &, |, ~, Min, Max, Any, All, and "
                "(a <= b) & (b <= c); and x.isin(values) in place of `x in values`."
            )
        asked_by = self.operator if isinstance(self, Comparison) else None
        if (passes := tracer().filtered(source.caller(), asked_by, self.as_filter)) is None:
            raise Untraceable("A symbolic index has no truth value.", self.free, FOR_TRUTH)
        return passes

    def as_filter(self, truth: bool) -> Expression | None:
        """The condition that it has this truth value; None for a label, or if it could fail where Python skips it."""
        is_label = self.domain is not None and not self.domain.is_range
        follows_another = bool(tracer().loops[-1].conditions)
        if is_label or (follows_another and any(getattr(one, "can_fail", False) for one in walk(self))):
            return None
        if self.is_truth:
            return self if truth else ~self
        return self != 0 if truth else self == 0

    @property
    def can_fail(self) -> bool:
        """Whether this step may have no value at some index."""
        return getattr(self, "operator", None) in ("/", "//", "%", "**")

    def _no_value(self, *_: Any) -> NoReturn:
        if self.has_variables:
            raise ModelError(
                "A variable has no value yet, so it cannot be a key, a position or a plain number. To look a value up "
                "by it, declare the values with m.data(name, values, SET), and index that. To count distinct values, "
                "use a coloring's .count, or AllDifferent. In place of `x in values`, write x.isin(values)."
            )
        raise Untraceable("A symbolic index stands for all elements at once, and has no one value.", self.free)

    __hash__ = __index__ = __int__ = __float__ = __round__ = _no_value

    def __str__(self) -> str:
        return repr(self) if self.has_variables and not self.free else self._no_text()

    def _no_text(self) -> NoReturn:
        raise Untraceable("A symbolic index has no text.", self.free, "a name that does not hold the index")

    def __format__(self, _: str) -> str:
        return str(self)

    def __repr__(self) -> str:
        return self.shown()

    def __getitem__(self, position: int) -> Expression:
        domain = self.domain
        if domain is None or not isinstance(position, int) or not 0 <= position < len(domain.fields):
            kind = f"An element of {domain.name}" if domain else "This expression"
            message = f"{kind} has no parts to unpack. Loop with one name, as in `for v in V`."
            raise ModelError(message) if self.has_variables else Untraceable(message, self.free, suspect=True)
        return Field(self, position)

    def __iter__(self) -> Iterator[Expression]:
        return iter([self[position] for position in range(max(self.domain.key_length if self.domain else 0, 1))])


class Constant(Expression):
    """A number, or one element of a set."""

    def __init__(self, value: Any, domain: Domain | None = None, name: str | None = None) -> None:
        self.value = self.trait = value
        self.domain, self.name = domain, name


class Index(Expression):
    """The element that a loop is at."""

    def __init__(self, loop: Loop) -> None:
        self.loop, self.domain, self.free, self.trait = loop, loop.domain, frozenset([loop]), loop.site


class Field(Expression):
    """One part of a row of a table, such as an end of an edge."""

    def __init__(self, row: Expression, position: int) -> None:
        super().__init__(row)
        assert row.domain is not None
        self.position = self.trait = position
        self.domain, self.codes = row.domain.fields[position]


class Row(Expression):
    """The row of a table that has these parts, if there is one."""

    def __init__(self, table: Domain, *key: Expression) -> None:
        super().__init__(*key)
        self.domain = table


class Member(Expression):
    """Whether an element is among some rows of `table`; or with a dependency, among those that it gives for its key."""

    is_truth = True

    def __init__(
        self, element: Expression, name: str, rows: Array, dependency: Dependency | None, table: Domain
    ) -> None:
        super().__init__(element, *([dependency.key] if dependency else []))
        self.name, self.rows, self.dependency, self.table = (
            dependency.name if dependency else name,
            rows,
            dependency,
            table,
        )
        self.trait = self.name, len(rows)


class Operation(Expression):
    """Arithmetic or logic."""

    def __init__(self, operator: str, *operands: Any) -> None:
        if operator in LOGIC and any(getattr(one, "has_variables", True) for one in operands if not _is_number(one)):
            operands = tuple(truth(one) if _is_number(one) else one for one in operands)
        super().__init__(*map(as_number, operands))
        self.operator = self.trait = operator
        if not self.has_variables:
            ranges = {operand.domain for operand in self.operands if operand.domain}
            if operator in ("+", "-", "%") and len(ranges) == 1:
                self.domain = ranges.pop()  # a shifted index stays an index of its range
        elif operator in ("/", "//", "%", "**") and not self._is_piecewise_linear():
            raise ModelError(
                f"{operator!r} on a variable is not linear here. You can divide by a known number, take a remainder, "
                "and square with ** 2. A product of binaries, abs, Max and Min are allowed too."
            )

    def _is_piecewise_linear(self) -> bool:
        right = self.operands[1]
        if self.operator == "**":
            return isinstance(right, Constant) and right.value == 2
        return not right.has_variables


class Comparison(Expression):
    """A row where it is required, and 1 or 0 where it is used as a number."""

    is_truth = True

    def __init__(self, operator: str, left: Expression, right: Any) -> None:
        named = left.domain is not None and not left.domain.is_range
        if named and not isinstance(right, Operand):
            assert left.domain is not None
            if operator not in ("==", "!=") or left.domain.fields or (right is not None and right not in left.domain):
                right = Label(right)
            else:
                right = Constant(-1 if right is None else left.domain.code(right), left.domain)
        elif not (named and as_expression(right).domain is left.domain):
            left, right = as_number(left), as_number(right)
        super().__init__(left, as_expression(right))
        self.operator = self.trait = operator


class Named(Expression):
    """An expression that is printed by name."""

    def __init__(self, name: str, indices: Sequence[Expression], meaning: Any) -> None:
        super().__init__(as_expression(meaning))
        self.name, self.indices, self.is_truth = name, indices, bool(indices)


class Total(Named):
    """A number outside all loops whose value an answer reports, such as a named cost. It is expanded once."""

    def __init__(self, name: str, meaning: Expression) -> None:
        super().__init__(name, (), meaning)


class Parts(Expression):
    """A tuple of terms. It equals another if all its parts do."""


class Label(Expression):
    """A plain value that an element's label is compared with."""

    def __init__(self, value: Any) -> None:
        self.value, self.trait = value, repr(value)


class Aggregate(Expression):
    """The sum, largest, least, "any" or "all" of a comprehension. `default` is the value of an empty one."""

    def __init__(self, kind: str, items: list[Item], default: float | None = 0) -> None:
        self.kind, self.items, self.default = kind, items, default
        self.trait = kind, len(items), default
        for item in items:
            self.has_variables |= item.body.has_variables
            if item.loops or item.body.free:
                self.free |= free_outside(item)


def free_outside(item: Item) -> frozenset[Loop]:
    """The loops that an item and its filters use, other than its own."""
    used = item.body.free.union(*(part.free for loop in item.loops for part in loop.expressions))
    return used.difference(item.loops)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Real | np.bool_ | Decimal)


def as_expression(value: Any) -> Expression:
    if isinstance(value, Operand):
        return value.expression()
    if isinstance(value, np.ndarray) and value.shape == ():
        value = value.item()
    if _is_number(value):
        if not math.isfinite(value):
            raise ModelError(f"A model cannot hold the number {value}. Leave the row out with .where(...) instead.")
        whole = isinstance(value, int | np.integer | np.bool_) and abs(value + 0) < 2**63
        return Constant(int(value) if whole else float(value), name=getattr(value, "name", None))
    if isinstance(value, Iterator | list):
        raise ModelError("A comprehension stands where one term belongs. Wrap it in Sum, Max, Min, Any or All.")
    message = f"{value!r} is not a number, a variable or data. Declare values with m.data(name, values, SET)."
    raise Untraceable(message, tracer().loops) if tracer().loops else ModelError(message)


def as_number(value: Any) -> Expression:
    expression = as_expression(value)
    if expression.domain is not None and not expression.domain.is_range:
        raise Untraceable(
            f"An element of {expression.domain.name} is not a number, and compares only with its own kind. "
            "Only ranges can be shifted; for a value that belongs to the element, declare m.data(...).",
            expression.free,
            suspect=True,
        )
    return expression


def is_truth(node: Expression) -> bool:
    """Whether its form shows that an expression is 0 or 1."""
    if isinstance(node, Operation):
        if node.operator in ("&", "|", "^") and not node.has_variables:  # on other numbers these work bit by bit
            return all(map(is_truth, node.operands))
        return node.operator in (*LOGIC, "^")
    if isinstance(node, Aggregate):
        return node.kind in ("any", "all", "different")
    return node.is_truth or (isinstance(node, Constant) and not node.domain and node.value in (0, 1))


def summands(expression: Expression) -> list[tuple[int, Expression]]:
    """The signed terms of a chain of + and -, without recursion: a plain Python loop can make it very long."""
    found, waiting = [], [(1, expression)]
    while waiting:
        sign, node = waiting.pop()
        if isinstance(node, Operation) and node.operator in ("+", "-"):
            waiting += [(sign if node.operator == "+" else -sign, node.operands[1]), (sign, node.operands[0])]
        else:
            found.append((sign, node))
    return found


def factors_of(node: Expression) -> list[Expression]:
    """Those of a product with variables, or of a conjunction of truth values."""
    is_product = isinstance(node, Operation) and node.has_variables and node.operator == "*"
    is_conjunction = isinstance(node, Operation) and node.operator == "&" and all(one.is_truth for one in node.operands)
    return [one for part in node.operands for one in factors_of(part)] if is_product or is_conjunction else [node]


def imprint(item: Item) -> list[Any]:
    """A value that two items share exactly if they say the same."""
    found: list[Any] = []
    waiting: list[Any] = [item]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Item):
            waiting += [node.body, *node.loops]
        elif isinstance(node, Loop):
            whole = len(node.members) == node.domain.size
            found.append((node.name if node.domain.is_range else node.domain, whole or node.members.tobytes()))
            found.append(len(node.members))
            waiting += node.expressions
        elif isinstance(node, Expression):
            found.append((type(node), node.trait))
            waiting += node.items if isinstance(node, Aggregate) else node.operands
        elif isinstance(node, tuple):
            waiting += node
        else:
            found.append(repr(node))
    return found


def walk(*items: Item | Expression) -> Iterator[Expression | Loop]:
    """Every node and loop, filters included."""
    waiting: list[Any] = list(items)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Item):
            waiting += [node.body, *node.loops]
        else:
            yield node
            waiting += node.expressions if isinstance(node, Loop) else getattr(node, "items", node.operands)
