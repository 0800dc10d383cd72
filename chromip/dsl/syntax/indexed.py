"""Variables and data: arrays over index sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal, NoReturn

import numpy as np

from chromip.core.arrays import Array, Mask
from chromip.core.errors import ModelError
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import (
    Constant,
    Expression,
    Field,
    Index,
    Label,
    Named,
    Operand,
    Row,
    as_number,
    imprint,
)
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.labeled import by_label
from chromip.dsl.syntax.plain import number
from chromip.dsl.syntax.scope import FOR_SAFETY, Item, Untraceable, collect, tracer
from chromip.dsl.syntax.sets import IndexSet, element_of

Kind = Literal["binary", "integer", "continuous"]


class Entry(Expression):
    """An indexed variable or datum. `flat` is its position, if its indices are all labels."""

    def __init__(self, source: Indexed, indices: Sequence[Expression], flat: int | None = None) -> None:
        super().__init__(*indices)
        self.source, self.domain, self.flat, self.has_variables = source, source.into, flat, source.is_variable
        if getattr(source, "kind", None) == "binary" and source.absent in (None, 0, 1):
            self.is_truth = True

    @property
    def trait(self) -> Any:
        return self.source.trait

    @property
    def can_fail(self) -> bool:
        def covers(over: IndexSet, index: Expression) -> bool:
            return isinstance(index, Index | Field) and index.domain is over.domain and len(over) == over.domain.size

        return self.source.absent is None and not all(map(covers, self.source.sets, self.operands))


class LookedUp(Named):
    """Data at an index with variables. `covered` has that index, and the set in which all its values must lie."""

    def __init__(
        self, name: str, indices: Sequence[Expression], meaning: Any, covered: tuple[Expression, IndexSet] | None
    ) -> None:
        super().__init__(name, indices, meaning)
        self.covered, self.is_truth = covered, False
        for index in indices:
            self.free |= index.free


class Indexed(Operand):
    """Something with one entry for each element of a product of sets. Without sets, it is its one entry."""

    is_variable = False
    into: Domain | None = None

    def __init__(self, name: str, sets: Sequence[IndexSet], absent: float | None) -> None:
        for one in sets:
            if not isinstance(one, IndexSet):
                raise ModelError(f"{name} is indexed by {one!r}; use an index set such as m.vertices or m.range(...).")
        self.name, self.sets, self.absent = name, tuple(one.settled() for one in sets), absent
        self.shape = tuple(len(one) for one in self.sets)
        self.size = math.prod(self.shape)

    def __hash__(self) -> int:
        return id(self)

    @cached_property
    def trait(self) -> Any:
        return self.name

    def __repr__(self) -> str:
        return f"{self.name}[{', '.join(one.name for one in self.sets)}]"

    def __iter__(self) -> NoReturn:
        raise ModelError(f"Loop over the sets of {self!r}, and index it: Sum({self.name}[i] for i in ...).")

    def expression(self) -> Expression:
        if self.sets:
            raise ModelError(f"{self!r} is used without its indices. Index it inside a comprehension over its sets.")
        return as_number(self[()])

    def __getitem__(self, key: Any) -> Any:
        return self.entry(self.indices(key, self.sets))

    def indices(self, key: Any, sets: tuple[IndexSet, ...]) -> list[Expression]:
        """One index for each set. The row of a table can be given whole, or by its parts."""
        given = list(key) if isinstance(key, tuple) else [key]
        if len(sets) == 1 and isinstance(key, tuple) and _is_one_label(key, sets[0].domain):
            given = [key]
        indices = []
        for one in sets:
            domain = one.domain
            in_parts = given and domain.fields and not _names_a_row(given[0], domain)
            count = domain.key_length if in_parts else 1
            if len(given) < count:
                self._wrong_count()
            taken, given = given[:count], given[count:]
            indices.append(self._row(taken, domain) if in_parts else element_of(domain, taken[0], self._title))
        if given:
            self._wrong_count()
        return indices

    @cached_property
    def _title(self) -> str:
        return repr(self)

    def _wrong_count(self) -> NoReturn:
        raise ModelError(f"{self!r} is given the wrong number of indices. Give one for each of its sets.")

    def _row(self, parts: list[Any], table: Domain) -> Expression:
        key = [element_of(domain, part, self._title) for part, (domain, _) in zip(parts, table.fields)]
        if not any(isinstance(part, Expression) for part in parts):
            code = table.find(tuple(parts))
            return Constant(-1 if code is None else code, table, ", ".join(map(str, parts)))
        if all(isinstance(part, Field) and part.position == i for i, part in enumerate(key)):
            row = key[0].operands[0]
            if row.domain is table and all(part.operands[0] is row for part in key):
                return row
        return Row(table, *key)

    def entry(self, indices: list[Expression]) -> Any:
        flat = 0
        for index, one, size in zip(indices, self.sets, self.shape):
            if not isinstance(index, Constant):
                return Entry(self, indices)
            position = one.position(index.value) if index.value % 1 == 0 else -1
            flat = -1 if min(flat, position) < 0 else flat * size + position
        if flat < 0 and self.absent is None:
            raise self.missing([_label_of(index) for index in indices])  # type: ignore[arg-type]
        return self._at(indices, flat)

    def _at(self, indices: list[Expression], flat: int) -> Any:
        return Constant(self.absent) if flat < 0 else Entry(self, indices, flat)

    def missing(self, labels: list[Any]) -> ModelError:
        return ModelError(
            f"{indexed_name(self.name, labels)} does not exist: it is outside {self!r}. Loop over "
            f"fewer indices (K[1:], or .where(...)), or say what a missing {self.name} means with absent=0."
        )

    def label(self, flat: int) -> str:
        """The entry at a flat position, as the user would write it."""
        positions = np.unravel_index(flat, self.shape)
        return indexed_name(self.name, [one.domain.label(int(one.members[p])) for one, p in zip(self.sets, positions)])

    def axis_names(self) -> list[str]:
        names = [one.name for one in self.sets]
        return [name + "'" * names[:i].count(name) for i, name in enumerate(names)]


class Variable(Indexed):
    """A block of variables, one for each element of its sets. A helper is one that the user did not declare."""

    is_variable = True

    def __init__(
        self, name: str, sets: Sequence[IndexSet], kind: Kind, bounds: tuple[Any, Any] = (0, 1), absent: Any = None
    ) -> None:
        super().__init__(name, sets, absent)
        self.kind, self.bounds, self.helper = kind, bounds, False
        self.barred: Mask | None = None

    def bar(self, entries: Mask | bool) -> None:
        """Fix these entries at 0, which their bounds must admit. Sums then leave out those that they can."""
        self.barred = np.broadcast_to(entries, self.shape)
        self.bounds = np.where(entries, 0, self.bounds[0]), np.where(entries, 0, self.bounds[1])


class Alias(Indexed):
    """An expression for each element of some sets. Its function is called at once, and never again."""

    is_variable = True

    def __init__(self, name: str, sets: Sequence[IndexSet], function: Callable[..., Any]) -> None:
        super().__init__(name, sets, None)

        def entries(rest: tuple[IndexSet, ...], chosen: tuple[Any, ...]) -> Any:
            if not rest:
                if not tracer().safety.of_value(function) and (
                    symbols := [i for i in chosen if isinstance(i, Expression)]
                ):
                    raise Untraceable(
                        "A function is not known to be safe.", [one for i in symbols for one in i.free], FOR_SAFETY
                    )
                yield (
                    as_number(function(*chosen)),
                    *(element_of(s.domain, i, name) for s, i in zip(self.sets, chosen)),
                )
                return
            for index in rest[0]:
                yield from entries(rest[1:], (*chosen, index))

        found = collect(entries(self.sets, ()), imprint)
        self.items = [Item(loops, body[0]) for loops, body, _ in found]
        self.places = [Entry(self, body[1:]) for _, body, _ in found]


class Data(Indexed):
    """Known values, indexed like variables. With `into`, they are elements of that set, or -1 for none."""

    def __init__(
        self, name: str, values: Any, sets: Sequence[IndexSet], absent: Any = None, into: Domain | None = None
    ) -> None:
        super().__init__(name, sets, absent)
        self.into = into
        array = as_numbers(f"The data {name!r}", by_label(f"the data {name!r}", values, self.sets, absent))
        if not np.isfinite(array).all():
            raise ModelError(f"The data {name!r} must be finite numbers or truth values.")
        if array.shape != self.shape and (array.size or self.size):
            raise ModelError(f"The data {name!r} has the shape {array.shape}, and its sets have {self.shape}.")
        self.array = array.ravel()

    @classmethod
    def unchecked(cls, name: str, array: Array, sets: Sequence[IndexSet]) -> Data:
        """For the graph's own data, which may hold infinity and is too large to copy."""
        data = cls.__new__(cls)
        Indexed.__init__(data, name, sets, None)
        data.array, data.trait = array.ravel(), name
        return data

    @cached_property
    def trait(self) -> Any:
        return self.name, hash(self.array.tobytes())

    def at(self, flat: Array) -> Array:
        """The values at flat positions, where -1 stands for an absent one."""
        return self.array[flat] if self.absent is None else np.append(self.array, self.absent)[flat]

    def __getitem__(self, key: Any) -> Any:
        given = list(key) if isinstance(key, tuple) else [key]
        for place, index in enumerate(given):
            if isinstance(index, Operand) and index.expression().has_variables:
                return self._looked_up(given, place)
        return super().__getitem__(key)

    def _looked_up(self, given: list[Any], place: int) -> Expression:
        """At an index with variables: the sum of each value times whether the index has its place."""
        index, axis = given[place].expression(), len(self.sets) - (len(given) - place)
        if self.into or not 0 <= axis < len(self.sets) or any(one.domain.fields for one in self.sets[axis:]):
            raise ModelError(f"A variable can index {self!r} only on a set of numbers or classes, after any tables.")
        over, default = self.sets[axis], self.absent or 0

        def extra(element: Any) -> Any:
            return self[(*given[:place], element, *given[place + 1 :])] - default

        is_last = not any(isinstance(one, Operand) and one.expression().has_variables for one in given[place + 1 :])
        places = over.where(lambda element: extra(element) != 0) if is_last else over
        if over.domain.is_range or (index.is_class and index.coloring.classes.domain is over.domain):
            total = Sum(extra(element) * (index == element) for element in places)
        else:
            total = Sum(extra(label) * (index == label) for label in over.labels)
        indices = [one.expression() if isinstance(one, Operand) else Label(one) for one in given]
        return LookedUp(self.name, indices, total + default, None if self.absent is not None else (index, over))

    def _at(self, indices: list[Expression], flat: int) -> Any:
        if any(index.name and not index.domain.fields and not index.domain.is_range for index in indices):  # type: ignore[attr-defined, union-attr]
            return Entry(self, indices)  # at a named element, it is printed by name
        value: Any = self.absent if flat < 0 else self._value(flat)
        return self.into.element(value) if self.into else number(value)

    def _value(self, flat: int) -> Any:
        return self.array[flat].item()

    def over(self, sets: Sequence[IndexSet]) -> Array:
        """The values as an array that broadcasts over these sets, which must include its own."""
        array, axes = self.array.reshape(self.shape), list[int]()
        for own_axis, own in enumerate(self.sets):
            axis = next((i for i, one in enumerate(sets) if one.domain is own.domain and i not in axes), None)
            if axis is None or ((places := own.positions(sets[axis].members)) < 0).any():
                raise ModelError(f"{self!r} does not cover the sets that it is used on. Declare it on one of them.")
            array = array.take(places, own_axis)
            axes.append(axis)
        return array.transpose(np.argsort(axes)).reshape([len(s) if i in axes else 1 for i, s in enumerate(sets)])


def as_numbers(what: str, array: Array) -> Array:
    if array.dtype == object:
        try:
            whole = all(isinstance(one, int | np.integer) and abs(int(one)) < 2**63 for one in array.flat)
            if not any(isinstance(one, str) or one is None for one in array.flat):
                array = array.astype(np.int64 if whole else np.float64)
        except (TypeError, ValueError):
            pass
    if array.size and array.dtype.kind not in "biuf":
        raise ModelError(f"{what} must be finite numbers or truth values.")
    return array.astype(np.float64 if array.dtype.kind == "f" and array.size else np.int64)


def _is_one_label(key: tuple[Any, ...], domain: Domain) -> bool:
    if any(isinstance(part, Expression) for part in key):
        return False
    return key in domain if domain.fields or len(key) < 2 else True


def _names_a_row(index: Any, table: Domain) -> bool:
    if isinstance(index, Expression):
        return index.domain is table or (
            bool(index.domain and index.domain.fields) and index.domain is not table.fields[0][0]
        )
    return isinstance(index, tuple) and (getattr(index, "domain", None) is table or index not in table.fields[0][0])


def _label_of(index: Constant) -> Any:
    assert index.domain is not None
    return index.name if index.domain.fields and index.name else index.domain.label(index.value)


def indexed_name(name: str, labels: Sequence[Any]) -> str:
    parts = [part for label in labels for part in (label if isinstance(label, tuple) else (label,))]
    return f"{name}[{', '.join(map(str, parts))}]" if parts else name
