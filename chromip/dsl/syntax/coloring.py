"""Colorings: each item chooses a class. Underneath, there is one binary for each item and class."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.dsl.syntax.expressions import Comparison, Constant, Expression, Named, Operand, Operation, as_expression
from chromip.dsl.syntax.functions import Any as AnyOf
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.indexed import Entry, Variable
from chromip.dsl.syntax.plain import Whole
from chromip.dsl.syntax.scope import Untraceable
from chromip.dsl.syntax.sets import IndexSet, element_of


class Colored(Named):
    """The sum of an item's choices, which is 0 or 1 however many classes there are."""


class Coloring(Variable):
    """What `Model.coloring` returns. `color[v]` is the class of `v`; compare it with a class or with `color[u]`.

    Attributes:
        classes: the set of classes. Any of them may stay empty.
        partial: whether an item may have no class. It then equals no class, and no other item's.
    """

    def __init__(self, name: str, items: IndexSet, classes: IndexSet, partial: bool, sized: bool) -> None:
        super().__init__(name, (items, classes), "binary", absent=0)
        self.items, self.classes = self.sets
        self.partial, self.sized = partial, sized
        self.allowed: dict[int, Array] = {}  # for the items that have a list, by position, its classes
        self.presets: set[int] = set()  # those of them whose one class is a preset

    def __getitem__(self, key: Any) -> Expression:
        (item,) = self.indices(key, self.sets[:1])
        if isinstance(item, Constant) and self.items.position(item.value) < 0:
            raise ModelError(f"{key!r} is not among the items of the coloring {self.name!r}.")
        return ClassOf(self, item)

    def __repr__(self) -> str:
        return f"{self.name}[{self.items.name}]"

    def colored(self, *item: Any) -> Expression:
        """Whether an item has a class."""
        own = self[item[0] if len(item) == 1 else item]
        return Colored(f"{self.name}.colored", own.operands, Sum(own == k for k in self.classes))

    def position(self, *item: Any) -> Expression:
        """The place of an item's class among the classes as they were listed, from 0."""
        return ClassOf(self, self[item[0] if len(item) == 1 else item].operands[0], ranked=True)

    def members(self, k: Any) -> Expression:
        """How many items a class has."""
        return as_expression(Sum(self[v] == k for v in self.items))

    @cached_property
    def count(self) -> Expression:
        """How many classes are not empty."""
        return Named(f"{self.name}.count", (), Sum(AnyOf(self[v] == k for v in self.items) for k in self.classes))

    @cached_property
    def numbers(self) -> Array | None:
        """The classes' labels, if they are whole numbers."""
        labels = self.classes.labels
        return np.array(labels, np.int64) if all(isinstance(one, int | np.integer) for one in labels) else None


class ClassNumbers(Variable):
    """A coloring that is held as one integer an item. Its classes are the numbers of a range, from `first`."""

    def __init__(self, coloring: Coloring) -> None:
        numbers = coloring.classes.members
        super().__init__(coloring.name, (coloring.items,), "integer", (numbers[0], numbers[-1]))
        self.coloring, self.first = coloring, int(numbers[0])


class ClassOf(Expression):
    """The class of an item. As a number, it is the class's label; or with `ranked`, its place among the classes."""

    has_variables = True

    def __init__(self, coloring: Coloring, item: Expression, ranked: bool = False) -> None:
        super().__init__(item)
        self.coloring, self.ranked, self.trait = coloring, ranked, (coloring.name, ranked)
        self.is_class = not ranked

    def compared(self, operator: str, other: Any) -> Expression:
        if self.ranked:
            return Comparison(operator, self, other)
        if operator not in ("==", "!="):
            return self._ordered(operator, other)
        equal = self._equal(other)
        if equal is None:
            return Comparison(operator, self, other)
        return equal if operator == "==" else Operation("~", equal)

    def _equal(self, other: Any) -> Expression | None:
        coloring, classes = self.coloring, self.coloring.classes
        if isinstance(other, ClassOf) and not other.ranked:
            if other.coloring is coloring:
                return Same(self, other)
            if other.coloring.classes.domain is classes.domain:
                return as_expression(AnyOf((self == k) & (other == k) for k in classes))
            shared = [k for k in classes.labels if k in other.coloring.classes]
            return as_expression(AnyOf((self == k) & (other == k) for k in shared))
        if other is None:
            return ~coloring.colored(*self.operands)
        if isinstance(other, Operand) and (other := other.expression()).has_variables:
            return None
        if isinstance(other, Entry) and coloring.partial and other.domain and (other.source.array < 0).any():  # type: ignore[attr-defined]
            raise Untraceable("Some of these classes are None.", other.free, "a loop over m.colored")
        if not coloring.sized and classes.domain.is_range and not getattr(other, "domain", None):
            self._ensure_among_classes(
                getattr(other.source, "array", None) if isinstance(other, Entry) else getattr(other, "value", other)
            )
        if isinstance(other, Expression) and other.domain is not classes.domain:
            if not (classes.domain.is_range and (other.domain is None or other.domain.is_range)):
                raise Untraceable("A class is compared with another set's element.", other.free, "an index of .classes")
            return Has(coloring, [self.operands[0], other])
        if classes.domain.is_range and isinstance(other, float):
            other = int(other) if other % 1 == 0 else -1 + classes.domain.first
        indices = [self.operands[0], element_of(classes.domain, other, f"{coloring!r}")]
        return Has(coloring, indices, getattr(coloring.entry(indices), "flat", None))

    def _ensure_among_classes(self, numbers: Any) -> None:
        count = len(self.coloring.classes)
        if isinstance(numbers, np.ndarray | np.number | int) and np.max(numbers, initial=0) >= count + (
            type(numbers) is Whole
        ):
            raise ModelError(
                f"{self.coloring.name} is compared with {np.max(numbers)}, but without classes= its classes are 0 to "
                f"{count - 1}. Give classes=, or fix items with preset=."
            )

    def _ordered(self, operator: str, other: Any) -> Expression:
        coloring = self.coloring
        if coloring.numbers is not None:
            return Comparison(operator, self, other)
        labels = coloring.classes.labels
        if not np.array_equal(
            np.argsort(coloring.classes.domain.comparable[coloring.classes.members]), range(len(labels))
        ):
            raise ModelError(
                f"{operator!r} on {coloring.name} is ambiguous, because its classes {labels[:3]} are not listed in "
                f"Python's order. For the order in which they are listed, compare {coloring.name}.position(v)."
            )
        own = ClassOf(coloring, self.operands[0], ranked=True)
        if isinstance(other, ClassOf) and other.coloring.classes.labels == labels:
            return Comparison(operator, own, ClassOf(other.coloring, other.operands[0], ranked=True))
        return Comparison(operator, own, coloring.classes.position_of(other))


class Has(Entry):
    """Whether an item has a class."""

    is_truth = True


class Same(Expression):
    """Whether two items share a class."""

    is_truth = True

    def __init__(self, left: ClassOf, right: ClassOf) -> None:
        super().__init__(left, right)
        self.coloring = left.coloring
