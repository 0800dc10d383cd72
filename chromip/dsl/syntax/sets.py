"""Index sets: whole, sliced, filtered and dependent."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from chromip.core.arrays import Array, stable_order
from chromip.core.errors import ModelError
from chromip.core.identity import ByIdentity
from chromip.dsl.syntax import source
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import Constant, Expression, Index, Member, Operand, Row, as_expression
from chromip.dsl.syntax.labeled import by_label, is_labeled
from chromip.dsl.syntax.plain import truth
from chromip.dsl.syntax.scope import FOR_MEMBERSHIP, FOR_SAFETY, FOR_SUM, Dependency, Labeled, Loop, Untraceable, tracer


@dataclass(frozen=True, eq=False)
class IndexSet:
    """A set to loop over. Where it can, a loop runs with one symbolic index that stands for every element.

    The rows of a table unpack: `for u, v in m.edges` and `for e in m.edges` both work. `-`, `&` and `|` work as
    on Python's sets.
    """

    domain: Domain
    members: Array
    name: str
    filters: tuple[Any, ...] = ()
    dependency: Dependency | None = None
    further: tuple[IndexSet, ...] = ()  # of a union: the other parts, each without the elements before it

    @classmethod
    def whole(cls, domain: Domain) -> IndexSet:
        return cls(domain, np.arange(domain.first, domain.first + domain.size), domain.name)

    def __iter__(self) -> Iterator[Any]:
        return self.loop(source.begins_a_for(source.caller()))

    def loop(self, by_for: bool) -> Iterator[Any]:
        state, frame = tracer(), source.caller()
        for part in (self, *self.further):
            known = not part.dependency or isinstance(part.dependency.key, Constant)
            if state.traces(frame, by_for, len(part._rows() if known else part.members)):
                loop = Loop(part.domain, part.members, part.name, source.site_of(frame), part.dependency)
                yield from state.traced(loop, partial(part._symbol, loop), frame, Labeled(part._rows, part._labeled))
            else:
                yield from state.plainly(map(part._yielded.element, part._own_codes()), part._yielded)

    def _symbol(self, loop: Loop) -> Expression:
        view = self.dependency.view if self.dependency else None
        index = Index(loop) if view is None else Index(loop)[view]
        loop.conditions = [_traced_condition(one, index) for one in self.filters]
        return index

    def _labeled(self, row: int) -> tuple[Any, bool]:
        element = self._yielded.element(int(self._viewed(np.array(row))))
        return element, all(_holds(condition, element) for condition in self.filters)

    @property
    def _yielded(self) -> Domain:
        view = self.dependency.view if self.dependency else None
        return self.domain if view is None else self.domain.fields[view][0]

    def _rows(self) -> Array:
        """The codes that a loop runs over, before its filters."""
        if not self.dependency:
            return self.members
        _, key, first, start, members, _ = self.dependency
        if not isinstance(key, Constant):
            raise Untraceable(f"{self.dependency.name} depends on a symbolic index.", key.free, FOR_SUM)
        place = key.value - first
        return members[start[place] : start[place + 1]] if 0 <= place < len(start) - 1 else members[:0]

    def _viewed(self, rows: Array) -> Array:
        view = self.dependency.view if self.dependency else None
        return rows if view is None else self.domain.fields[view][1][rows]

    def _own_codes(self) -> Iterable[int]:
        codes, element = self._viewed(self._rows()).tolist(), self._yielded.element
        if not self.filters:
            return codes
        return (code for code in codes if all(_holds(condition, element(code)) for condition in self.filters))

    @property
    def _is_settled(self) -> bool:
        return not (self.filters or self.dependency or self.further)

    def settled(self) -> IndexSet:
        """The same elements, with filters applied."""
        if self._is_settled:
            return self
        codes = (code for part in (self, *self.further) for code in part._own_codes())
        return IndexSet(self._yielded, np.fromiter(codes, np.int64), self.name)

    def __len__(self) -> int:
        return len(self.settled().members)

    def __contains__(self, label: object) -> bool:
        found = self._has(self._as_row(label))
        if not isinstance(found, Expression):
            return bool(found)
        if (passes := tracer().filtered(source.caller(), "in", found.as_filter)) is None:
            raise Untraceable("`in` needs one element.", found.free, FOR_MEMBERSHIP)
        return passes

    def _as_row(self, label: Any) -> Any:
        """A tuple of symbolic indices as the row that has those parts."""
        parts = [domain for domain, _ in self.domain.fields[: self.domain.key_length]]
        is_symbolic = type(label) is tuple and all(isinstance(one, Expression) and one.free for one in label)
        if parts and is_symbolic and self._is_settled and [one.domain for one in label] == parts:
            return Row(self.domain, *label)
        return label

    def _has(self, element: Any) -> Any:
        """Whether an element is in the set: a truth value, or an expression if it or the set has a symbol."""
        key, domain = self.dependency.key if self.dependency else None, self._yielded
        if isinstance(element, Expression) or (key is not None and key.free):
            index = element_of(domain, element, self.name)
            found: Any = Member(index, self.name, self.members, self.dependency, self.domain)
            for condition in self.filters:
                found = found & (_traced_condition(condition, index) != 0)
        elif (code := domain.find(element)) is None:
            found = False
        else:
            found = code in self._viewed(self._rows()).tolist() if self.dependency else self.position(code) >= 0
            found = found and all(_holds(condition, domain.element(code)) for condition in self.filters)
        for part in self.further:
            found = found | part._has(element)
        return found

    def _lacks(self, element: Any) -> Any:
        found = self._has(element)
        return ~found if isinstance(found, Expression) else not found

    def _comparable(self, other: Any) -> IndexSet:
        """Another set, or some labels, as a set of the same kind of elements."""
        domain = self._yielded
        if isinstance(other, IndexSet) and other._yielded is domain:
            return other
        if isinstance(other, IndexSet) and domain.has_keys_of(other._yielded):
            return IndexSet(domain, domain.rows_among(other._yielded, other.settled().members), other.name)
        if isinstance(other, Operand | str) or not isinstance(other, Iterable):
            raise ModelError(f"{self.name} can be combined with a set or a list of labels, not with {other!r}.")
        labels = other.labels if isinstance(other, IndexSet) else list(other)
        if len(labels) == 1 and isinstance(labels[0], Expression):
            return IndexSet.whole(domain).where(lambda element: element == labels[0])
        codes = [domain.code(label) for label in dict.fromkeys(labels) if label in domain]
        return IndexSet(domain, np.array(codes, np.int64), "S")

    def __and__(self, other: Any) -> IndexSet:
        other = self._comparable(other)
        if self._is_settled and other._is_settled:
            return self.take(other.positions(self.members) >= 0, f"({self.name} ∩ {other.name})")
        if other.dependency and not self.dependency:
            return other.where(self._has)  # so that the loop costs only the dependent set
        return self.where(other._has)

    def __sub__(self, other: Any) -> IndexSet:
        other = self._comparable(other)
        if self._is_settled and other._is_settled:
            return self.take(other.positions(self.members) < 0, f"({self.name} − {other.name})")
        return self.where(other._lacks)

    def __or__(self, other: Any) -> IndexSet:
        domain = self._yielded
        if isinstance(other, IndexSet) and other._yielded is not domain and domain.has_keys_of(other._yielded):
            more = other - self
            return IndexSet.whole(domain.joined(self.settled().members, more._yielded, more.settled().members))
        for label in other.labels if isinstance(other, IndexSet) and other._yielded is not domain else ():
            if label not in domain:
                raise ModelError(f"{label!r} of {other.name} is not in {domain.name}. List both sets' labels in m.set.")
        for label in other if isinstance(other, set | frozenset | list | tuple) else ():
            element_of(domain, label, self.name)
        more = self._comparable(other) - self
        if self._is_settled and more._is_settled:
            return IndexSet(domain, np.r_[self.members, more.members], f"({self.name} ∪ {getattr(other, 'name', 'S')})")
        return replace(self, further=(*self.further, replace(more, further=()), *more.further))

    __rand__, __ror__ = __and__, __or__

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
        return self._yielded.labels(self.settled().members)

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
        further = tuple(part.where(condition) for part in self.further)
        return replace(self, filters=(*self.filters, source.frozen(condition)), further=further)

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
        if self._is_whole and np.size(offsets) and offsets.min() >= 0 and offsets.max() < self.domain.size:
            return offsets
        return self._position_by_offset[np.where((offsets >= 0) & (offsets < self.domain.size), offsets, -1)]

    @cached_property
    def _is_whole(self) -> bool:
        return np.array_equal(self.members, np.arange(self.domain.first, self.domain.first + self.domain.size))

    @cached_property
    def _position_by_offset(self) -> Array:
        position = np.full(self.domain.size + 1, -1)
        position[self.members - self.domain.first] = np.arange(len(self.members))
        return position

    def dependent(self, name: str, key: Any, by: tuple[Domain, Array], view: int | None = None) -> IndexSet:
        """The set `name(key)`: the elements whose code in `by` is that of `key`, or their field `view`."""
        own, (domain, codes) = self.settled() if self.dependency or self.further else self, by
        groups = vars(own).setdefault("_groups", ByIdentity())
        if codes not in groups:
            keys = codes[own.members - own.domain.first]
            order = stable_order(keys)
            start = np.searchsorted(keys[order], domain.first + np.arange(domain.size + 1))
            groups[codes] = start, own.members[order], {}
        start, members, by_label = groups[codes]
        label = (name, view, type(key), key) if isinstance(key, int | str) else None  # plain Python asks often
        if label in by_label:
            return by_label[label]
        dependency = Dependency(name, element_of(domain, key, name), domain.first, start, members, view)
        found = IndexSet(own.domain, own.members, own.name, own.filters, dependency)
        return by_label.setdefault(label, found) if label else found


@dataclass(frozen=True, eq=False)
class Subsets:
    """A list of subsets of a set, such as cliques: `for q in Q`, then `for v in Q(q)`."""

    name: str
    indices: IndexSet
    memberships: IndexSet

    def __iter__(self) -> Iterator[Any]:
        return self.indices.loop(source.begins_a_for(source.caller()))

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
            "binary for each of its values. To ask whether it is in a set, write x.isin(SET)."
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
    return condition(*element) if source.parameter_count(condition) > 1 else condition(element)


def _without_variables(condition: Any) -> Any:
    if isinstance(condition, Expression) and condition.has_variables:
        raise ModelError("A filter cannot depend on a variable, whose value is not known yet. Use .implies in the row.")
    return condition


def _holds(condition: Any, element: Any) -> bool:
    value = _without_variables(_applied(condition, element))
    return truth(value) if source.negates(condition) else bool(value)


def _traced_condition(condition: Any, element: Expression) -> Expression:
    is_a_sets_own = isinstance(getattr(condition, "__self__", None), IndexSet)
    if not (is_a_sets_own or tracer().safety.of_value(condition)):
        raise Untraceable("A filter is not known to be safe.", element.free or tracer().loops, FOR_SAFETY)
    value = _without_variables(_applied(condition, element))
    if callable(condition) and element.free and not isinstance(value, Expression):
        raise Untraceable("A filter does not look at its symbolic element.", element.free)
    return as_expression(value)
