"""Index sets: whole, sliced, filtered and dependent."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chromip.core.arrays import Array, stable_order
from chromip.core.errors import ModelError
from chromip.dsl.syntax import source
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import Constant, Expression, Index, Operand, as_expression
from chromip.dsl.syntax.labeled import by_label, is_labeled
from chromip.dsl.syntax.plain import truth
from chromip.dsl.syntax.scope import FOR_SUM, Dependency, Loop, Untraceable, tracer


@dataclass(frozen=True, eq=False)
class IndexSet:
    """A set to loop over. Where it can, a loop runs with one symbolic index that stands for every element.

    The rows of a table unpack: `for u, v in m.edges` and `for e in m.edges` both work.
    """

    domain: Domain
    members: Array
    name: str
    filters: tuple[Any, ...] = ()
    dependency: Dependency | None = None

    @classmethod
    def whole(cls, domain: Domain) -> IndexSet:
        return cls(domain, np.arange(domain.first, domain.first + domain.size), domain.name)

    def __iter__(self) -> Iterator[Any]:
        return self.loop(source.begins_a_for(sys._getframe(1)))

    def loop(self, by_for: bool) -> Iterator[Any]:
        state, frame, dependency = tracer(), sys._getframe(1), self.dependency
        known = not dependency or isinstance(dependency.key, Constant)
        if not state.traces(frame, by_for, len(self._candidates() if known else self.members)):
            yield from state.plainly(map(self._yielded.element, self._codes()), self._yielded)
            return
        loop = Loop(self.domain, self.members, self.name, (frame.f_code, frame.f_lasti), dependency)

        def element() -> Expression:
            index = Index(loop) if not dependency or dependency.view is None else Index(loop)[dependency.view]
            loop.conditions = [_traced_condition(one, index) for one in self.filters]
            return index

        yield from state.traced(loop, element, frame)

    @property
    def _yielded(self) -> Domain:
        view = self.dependency.view if self.dependency else None
        return self.domain if view is None else self.domain.fields[view][0]

    def _candidates(self) -> Array:
        if not self.dependency:
            return self.members
        _, key, first, start, members, view = self.dependency
        if not isinstance(key, Constant):
            raise Untraceable(f"{self.dependency.name} depends on a symbolic index.", key.free, FOR_SUM)
        codes = (
            members[slice(*start[key.value - first :][:2])] if 0 <= key.value - first < len(start) - 1 else start[:0]
        )
        return codes if view is None else self.domain.fields[view][1][codes]

    def _codes(self) -> Iterator[int]:
        element = self._yielded.element
        return (
            code
            for code in self._candidates().tolist()
            if all(_holds(condition, element(code)) for condition in self.filters)
        )

    def settled(self) -> IndexSet:
        """The same elements, with filters applied."""
        if not (self.filters or self.dependency):
            return self
        return IndexSet(self._yielded, np.fromiter(self._codes(), np.int64), self.name)

    def __len__(self) -> int:
        return len(self.settled().members)

    def __contains__(self, label: object) -> bool:
        if isinstance(label, Expression):
            hash(label)
        own = self.settled()
        return (code := own.domain.find(label)) is not None and own.position(code) >= 0

    def __reversed__(self) -> Iterator[Any]:
        return self[::-1].loop(by_for=False)

    def __getitem__(self, part: Any) -> Any:
        """A slice of the set, or its element at a position."""
        own = self.settled()
        if isinstance(part, slice):
            ends = ":".join("" if end is None else str(end) for end in (part.start, part.stop))
            return replace(own, members=own.members[part], name=f"{self.name}[{ends}]")
        if not -len(own) <= part < len(own):
            raise ModelError(f"{self.name} has {len(own)} elements, so {self.name}[{part}] is off its end.")
        element = own.domain.element(int(own.members[part]))
        if own.domain.is_range and part < 0:
            element.name = f"max {self.name}" + f" - {-1 - part}" * bool(part < -1)
        return element

    def __repr__(self) -> str:
        return f"IndexSet({self.name})"

    @property
    def labels(self) -> list[Any]:
        """The elements as plain values."""
        return list(map(self._yielded.label, self._codes() if self.filters else self._candidates().tolist()))

    def where(self, condition: Any) -> IndexSet:
        """The elements that meet a condition: a function of the element (or of its parts), or Boolean data.

        An equality between the element and an outer index is a join, and costs only its matches.
        """
        if is_labeled(condition) or isinstance(condition, np.ndarray | list):
            return self.take(np.asarray(by_label("the filter", condition, [self.settled()]), np.bool_), self.name)
        if not (callable(condition) or isinstance(condition, Operand | int | np.bool_)):
            raise ModelError(
                f"A filter is a function or Boolean data. For a list of labels, use {self.name}.only(...)."
            )
        return replace(self, filters=(*self.filters, source.frozen(condition)))

    def at(self, position: int, name: str) -> Any:
        """The element at a position, printed as `name`."""
        element = self[position]
        return element if tracer().all_plain else Constant(self.domain.code(element), self.domain, name)

    def take(self, positions: Any, name: str = "S") -> IndexSet:
        """The elements at these positions, or under this mask."""
        own, array = self.settled(), np.asarray(positions)
        if array.dtype == np.bool_ and is_labeled(positions):
            array = np.asarray(by_label("the mask", positions, [own]), np.bool_)
        return replace(
            own, members=own.members[array if array.dtype == np.bool_ else array.astype(np.int64)], name=name
        )

    def only(self, labels: Iterable[Any], name: str = "S") -> IndexSet:
        """The elements with these labels."""
        own = self.settled()
        return own.take([own.position_of(label) for label in dict.fromkeys(labels)], name)

    def position_of(self, label: Any) -> int:
        if (position := self.position(self.domain.code(label))) < 0:
            raise ModelError(f"{label!r} is not in {self.name}.")
        return position

    def position(self, code: int) -> int:
        """Where a code stands in the set, or -1."""
        offset = code - self.domain.first
        return int(self._position_by_offset[offset]) if 0 <= offset < self.domain.size else -1

    def positions(self, codes: Array) -> Array:
        offsets = codes - self.domain.first
        return self._position_by_offset[np.where((offsets >= 0) & (offsets < self.domain.size), offsets, -1)]

    @cached_property
    def _position_by_offset(self) -> Array:
        position = np.full(self.domain.size + 1, -1)
        position[self.members - self.domain.first] = np.arange(len(self.members))
        return position

    def dependent(self, name: str, key: Any, by: tuple[Domain, Array], view: int | None = None) -> IndexSet:
        """The set `name(key)`: the elements whose code in `by` is that of `key`, or their field `view`."""
        own, (domain, codes) = self.settled() if self.dependency else self, by
        groups = vars(own).setdefault("_groups", {})
        if id(codes) not in groups:
            keys = codes[own.members - own.domain.first]
            order = stable_order(keys)
            start = np.searchsorted(keys[order], domain.first + np.arange(domain.size + 1))
            groups[id(codes)] = codes, start, own.members[order]
        index = element_of(domain, key, name)
        _, start, members = groups[id(codes)]
        return replace(own, dependency=Dependency(name, index, domain.first, start, members, view))


@dataclass(frozen=True, eq=False)
class Subsets:
    """A list of subsets of a set, such as cliques: `for q in Q`, then `for v in Q(q)`."""

    name: str
    indices: IndexSet
    memberships: IndexSet

    def __iter__(self) -> Iterator[Any]:
        return self.indices.loop(source.begins_a_for(sys._getframe(1)))

    def __len__(self) -> int:
        return len(self.indices)

    def __call__(self, subset: Any) -> IndexSet:
        return self.memberships.dependent(self.name, subset, self.memberships.domain.fields[0], view=1)


def element_of(domain: Domain, index: Any, user: str) -> Expression:
    """An index or a label, as an element of a domain."""
    if not isinstance(index, Expression):
        if isinstance(index, slice):
            raise ModelError(f"{user} cannot be sliced. Write Sum(... for ... in ...).")
        return Constant(domain.code(index), domain, getattr(index, "name", None) if domain.is_range else None)
    if index.has_variables:
        raise ModelError(
            f"A variable cannot index {user}. Write Sum(... * (color[v] == k) for k in color.classes), or use one "
            "binary for each of its values."
        )
    if index.domain is not domain and not (index.domain is None and domain.is_range):
        found = f"an element of {index.domain.name}" if index.domain else "a number"
        message = f"{user} is given {found} where it takes one of {domain.name}. Check the index order."
        raise Untraceable(message, index.free, f"an index of {domain.name} itself", suspect=True)
    return index


def _applied(condition: Any, element: Any) -> Any:
    if isinstance(condition, Operand) and not isinstance(condition, Expression):
        return condition[element]  # type: ignore[index]
    if not callable(condition):
        return condition
    code = getattr(condition, "__code__", None)
    takes_parts = inspect.isfunction(condition) and code.co_argcount - len(condition.__defaults__ or ()) > 1  # type: ignore[union-attr]
    return condition(*element) if takes_parts else condition(element)


def _without_variables(condition: Any) -> Any:
    if isinstance(condition, Expression) and condition.has_variables:
        raise ModelError("A filter cannot depend on a variable, whose value is not known yet. Use .implies in the row.")
    return condition


def _holds(condition: Any, element: Any) -> bool:
    value = _without_variables(_applied(condition, element))
    negates = inspect.isfunction(condition) and source.negates(condition.__code__)
    return truth(value) if negates else bool(value)


def _traced_condition(condition: Any, element: Expression) -> Expression:
    if inspect.isfunction(condition) and source.inspects_objects(condition.__code__):
        raise Untraceable("A filter asks what its element is.", element.free)
    value = _without_variables(_applied(condition, element))
    if callable(condition) and not isinstance(value, Expression):
        raise Untraceable("A filter does not look at its symbolic element.", element.free)
    return as_expression(value)
