"""Index sets: whole, sliced, filtered and dependent."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chromip.arrays import Array
from chromip.dsl.domains import Domain
from chromip.dsl.expressions import Constant, Expression, Index, as_expression
from chromip.dsl.scope import Loop, opened
from chromip.errors import ModelError


@dataclass(frozen=True, eq=False)
class IndexSet:
    """A set to loop over. A loop runs once, with one symbolic index that stands for every element.

    The rows of a table unpack: `for u, v in m.edges` and `for e in m.edges` both work.
    """

    domain: Domain
    members: Array
    name: str
    owner: object
    filters: tuple[Any, ...] = ()
    view: Callable[[Expression], Expression] | None = None  # what the loop yields, if not its own index
    shown: tuple[str, tuple[Expression, ...], int] | None = None  # name, arguments, and the filters they stand for

    @classmethod
    def whole(cls, domain: Domain, owner: object) -> IndexSet:
        return cls(domain, np.arange(domain.first, domain.first + domain.size), domain.name, owner)

    def __iter__(self) -> Iterator[Any]:
        loop = Loop(self.domain, self.members, self.name, self.owner)
        with opened(loop, sys._getframe(1)):
            index = Index(loop)
            element = self.view(index) if self.view else index
            hidden = self.shown[2] if self.shown else 0
            loop.conditions = [_condition(f, index if i < hidden else element) for i, f in enumerate(self.filters)]
            loop.shown = self.shown and (*self.shown, element)
            yield element

    def __len__(self) -> int:
        self.require_plain("has no fixed size; count it with Sum(1 for ... in ...)")
        return len(self.members)

    def __contains__(self, _: object) -> bool:
        raise ModelError(f"`in` cannot test an index set. Filter with .where(...), or test against {self.name}.labels.")

    def __getitem__(self, part: Any) -> Any:
        """A slice of the set, or its element at a position."""
        self.require_plain("cannot be sliced; slice first, then filter")
        if isinstance(part, slice):
            ends = ":".join("" if end is None else str(end) for end in (part.start, part.stop))
            return replace(self, members=self.members[part], name=f"{self.name}[{ends}]")
        if not -len(self) <= part < len(self):
            raise ModelError(f"{self.name} has {len(self)} elements, so {self.name}[{part}] is off its end.")
        return Constant(int(self.members[part]), self.domain)

    def __repr__(self) -> str:
        return f"IndexSet({self.name})"

    @property
    def labels(self) -> list[Any]:
        """The elements as plain values."""
        self.require_plain("has no fixed elements")
        return [self.domain.label(code) for code in self.members.tolist()]

    def where(self, condition: Any) -> IndexSet:
        """The elements that meet a condition: a function of the element (or of its parts), or Boolean data.

        An equality between the element and an outer index is a join, and costs only its matches.
        """
        return replace(self, filters=(*self.filters, condition))

    def at(self, position: int, name: str) -> Expression:
        """The element at a position, printed as `name`."""
        return Constant(self[position].value, self.domain, name)

    def take(self, positions: Any, name: str = "S") -> IndexSet:
        """The elements at these positions, or under this mask."""
        self.require_plain("has no positions")
        positions = np.asarray(positions)
        chosen = self.members[positions if positions.dtype == np.bool_ else positions.astype(np.int64)]
        return replace(self, members=chosen, name=name)

    def only(self, labels: Iterable[Any], name: str = "S") -> IndexSet:
        """The elements with these labels."""
        return self.take([self.position_of(label) for label in dict.fromkeys(labels)], name)

    def position_of(self, label: Any) -> int:
        position = int(self.positions(np.array([self.domain.code(label)]))[0])
        if position < 0:
            raise ModelError(f"{label!r} is not in {self.name}.")
        return position

    def positions(self, codes: Array) -> Array:
        """Where each code stands in the set, or -1."""
        offsets = codes - self.domain.first
        return self._position_by_offset[np.where((offsets >= 0) & (offsets < self.domain.size), offsets, -1)]

    @cached_property
    def _position_by_offset(self) -> Array:
        position = np.full(self.domain.size + 1, -1)
        position[self.members - self.domain.first] = np.arange(len(self.members))
        return position

    def dependent(
        self, name: str, key: Expression, by: Callable[[Any], Any], view: Callable[[Any], Any] | None = None
    ) -> IndexSet:
        """The set `name(key)`: the elements whose `by` equals `key`, seen through `view`."""
        return replace(self, filters=(lambda element: by(element) == key,), view=view, shown=(name, (key,), 1))

    def require_plain(self, fault: str) -> None:
        if self.filters:
            raise ModelError(f"A filtered or dependent set {fault}. To fix its elements, use m.set(name, ...).")


@dataclass(frozen=True, eq=False)
class Subsets:
    """A list of subsets of a set, such as cliques: `for q in Q`, then `for v in Q(q)`."""

    name: str
    indices: IndexSet
    memberships: IndexSet

    def __iter__(self) -> Iterator[Any]:
        return iter(self.indices)

    def __len__(self) -> int:
        return len(self.indices)

    def __call__(self, subset: Expression) -> IndexSet:
        return self.memberships.dependent(self.name, subset, lambda row: row[0], lambda row: row[1])


def _condition(condition: Any, element: Expression) -> Expression:
    if hasattr(condition, "is_variable"):
        condition = condition[element]
    elif callable(condition):
        takes_parts = inspect.isfunction(condition) and condition.__code__.co_argcount > 1
        condition = condition(*element) if takes_parts else condition(element)
    condition = as_expression(condition)
    if condition.has_variables:
        raise ModelError("A filter cannot depend on a variable, whose value is not known yet. State it as a row.")
    return condition
