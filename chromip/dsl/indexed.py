"""Variables and data: arrays over index sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, NoReturn

import numpy as np

from chromip.arrays import Array
from chromip.dsl.domains import Domain
from chromip.dsl.expressions import Constant, Entry, Expression, Field, Row
from chromip.dsl.sets import IndexSet
from chromip.errors import ModelError
from chromip.solution import Values

Kind = Literal["binary", "integer", "continuous"]


class Indexed:
    """Something with one entry for each element of a product of sets."""

    is_variable = False
    into: Domain | None = None
    __array_ufunc__ = None

    def __init__(self, name: str, sets: tuple[IndexSet, ...], absent: float | None) -> None:
        for one in sets:
            if not isinstance(one, IndexSet):
                raise ModelError(f"{name} is indexed by {one!r}; use an index set such as m.vertices or m.range(...).")
            one.require_plain(f"cannot index {name}")
        self.name, self.sets, self.absent = name, sets, absent
        self.shape = tuple(len(one) for one in sets)
        self.size = math.prod(self.shape)

    def __getitem__(self, key: Any) -> Expression:
        given = list(key) if isinstance(key, tuple) else [key]
        if len(self.sets) == 1 and not self.sets[0].domain.fields and len(given) > 1:
            given = given if any(isinstance(one, Expression) for one in given) else [key]  # a label that is a tuple
        indices = []
        for one in self.sets:
            domain = one.domain
            in_parts = given and domain.fields and not _names_a_row(given[0], domain)
            count = domain.key_length if in_parts else 1
            if len(given) < count:
                self._wrong_count()
            taken, given = given[:count], given[count:]
            indices.append(self._row(taken, domain) if in_parts else self.element(taken[0], domain))
        if given:
            self._wrong_count()
        return Entry(self, *indices)

    def __repr__(self) -> str:
        return f"{self.name}[{', '.join(one.name for one in self.sets)}]"

    def __iter__(self) -> NoReturn:
        raise ModelError(f"Loop over the sets of {self!r}, and index it: Sum({self.name}[i] for i in ...).")

    def _unindexed(self, *_: Any) -> NoReturn:
        raise ModelError(f"{self!r} is used without its indices. Index it inside a comprehension over its sets.")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __le__ = __ge__ = __neg__ = _unindexed

    def _wrong_count(self) -> NoReturn:
        raise ModelError(f"{self!r} is given the wrong number of indices. Give one for each of its sets.")

    def element(self, index: Any, domain: Domain) -> Expression:
        if not isinstance(index, Expression):
            if isinstance(index, slice):
                raise ModelError(f"{self!r} cannot be sliced. Write Sum({self.name}[...] for ... in ...).")
            return Constant(domain.code(index), domain)
        if index.has_variables:
            raise ModelError(f"A variable cannot index {self!r}. Use one binary for each of its values.")
        if index.domain is not domain and not (index.domain is None and domain.is_range):
            found = f"an element of {index.domain.name}" if index.domain else "a number"
            raise ModelError(f"{self!r} is given {found} where it takes one of {domain.name}. Check the index order.")
        return index

    def _row(self, parts: list[Any], table: Domain) -> Expression:
        key = [self.element(part, domain) for part, (domain, _) in zip(parts, table.fields)]
        if all(isinstance(part, Field) and part.position == i for i, part in enumerate(key)):
            row = key[0].operands[0]
            if row.domain is table and all(part.operands[0] is row for part in key):
                return row
        return Row(table, *key)

    def label(self, flat: int) -> str:
        """The entry at a flat position, as the user would write it."""
        positions = np.unravel_index(flat, self.shape)
        return indexed_name(self.name, [one.domain.label(int(one.members[p])) for one, p in zip(self.sets, positions)])

    def axis_names(self) -> list[str]:
        names = [one.name for one in self.sets]
        return [name + "'" * names[:i].count(name) for i, name in enumerate(names)]


class Variable(Indexed):
    """A block of variables, one for each element of its sets."""

    is_variable = True

    def __init__(
        self, name: str, sets: tuple[IndexSet, ...], kind: Kind, first: int, bounds: tuple[Any, Any], absent: Any
    ) -> None:
        super().__init__(name, sets, absent)
        self.kind, self.first, self.bounds = kind, first, bounds
        self.columns = slice(first, first + self.size)

    def values(self, point: Array) -> Values:
        array = point[self.columns].reshape(self.shape)
        axes = [(name, one.labels, bool(one.domain.fields)) for name, one in zip(self.axis_names(), self.sets)]
        return Values(self.name, array if self.kind == "continuous" else np.rint(array).astype(np.int64), axes)


class Data(Indexed):
    """Known values, indexed like variables. With `into`, they are elements of that set."""

    def __init__(
        self, name: str, values: Any, sets: tuple[IndexSet, ...], absent: Any = None, into: Domain | None = None
    ) -> None:
        super().__init__(name, sets, absent)
        self.into = into
        if isinstance(values, Mapping) or callable(values):
            values = self._tabulate(values)
        array = np.asarray(values)
        if array.dtype == object:
            array = np.array(array.tolist())
        if array.size and (array.dtype.kind not in "biuf" or not np.isfinite(array).all()):
            raise ModelError(f"The data {name!r} must be finite numbers or truth values.")
        if array.shape != self.shape and (array.size or self.size):
            raise ModelError(f"The data {name!r} has the shape {array.shape}, and its sets have {self.shape}.")
        self.array = array.ravel().astype(np.float64 if array.dtype.kind == "f" and array.size else np.int64)

    def _tabulate(self, source: Mapping[Any, Any] | Callable[..., Any]) -> Array:
        keys: list[tuple[Any, ...]] = [()]
        for one in self.sets:
            keys = [key + (label if one.domain.fields else (label,)) for key in keys for label in one.labels]
        if not isinstance(source, Mapping):
            return np.array([source(*key) for key in keys]).reshape(self.shape)
        symmetric = bool(self.sets) and self.sets[0].domain.symmetric
        values = []
        for key in keys:
            spellings = [key[0] if len(key) == 1 else key, *([(key[1], key[0], *key[2:])] if symmetric else [])]
            values.append(next((source[spelling] for spelling in spellings if spelling in source), self.absent))
            if values[-1] is None:
                raise ModelError(f"The data {self.name!r} has no value for {spellings[0]!r}. Add it, or pass absent=0.")
        return np.array(values).reshape(self.shape)


def _names_a_row(index: Any, table: Domain) -> bool:
    if isinstance(index, Expression):
        return index.domain is not table.fields[0][0] and index.domain is not None
    return isinstance(index, tuple) and index not in table.fields[0][0]._code_by_label


def indexed_name(name: str, labels: list[Any]) -> str:
    parts = [part for label in labels for part in (label if isinstance(label, tuple) else (label,))]
    return f"{name}[{', '.join(map(str, parts))}]" if parts else name
