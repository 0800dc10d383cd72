"""What indices range over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chromip.core.arrays import Array, matches
from chromip.core.errors import ModelError
from chromip.dsl.syntax.plain import Whole

AMBIGUOUS = -2
VALUE_TYPES = (int, Whole, str, float, bool, bytes, tuple, type(None))


def _are_values(labels: Any) -> bool:
    kinds = set(map(type, labels))
    if tuple in kinds and not _are_values([part for one in labels if type(one) is tuple for part in one]):
        return False
    return all(kind in VALUE_TYPES or issubclass(kind, np.generic) for kind in kinds)


class Element(tuple[Any, ...]):
    """A row of a table as its labels. It knows which row it is, since two edges can share their ends."""

    domain: Domain
    code: int

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, int) and len(self) <= position < len(self.domain.fields):
            domain, codes = self.domain.fields[position]
            return domain.element(int(codes[self.code]))
        return super().__getitem__(position)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


@dataclass(frozen=True, eq=False)
class Domain:
    """A base set. Its elements have the codes `first` to `first + size - 1`.

    The elements of a range are their own codes. Those of a table are rows, with one code a field.
    """

    name: str
    size: int
    first: int = 0
    names: Sequence[Any] | Array | None = None
    fields: tuple[tuple[Domain, Array], ...] = ()
    key_length: int = 0  # the leading fields, which a row unpacks to and is looked up by
    symmetric: bool = False  # (u, v) and (v, u) are one row
    tags: Sequence[Any] | None = None  # for each row, what tells it from others with the same fields

    @property
    def is_range(self) -> bool:
        return self.names is None and not self.fields

    def label(self, code: int) -> Any:
        if self.fields and 0 <= code < self.size:
            return tuple(domain.label(int(codes[code])) for domain, codes in self.fields)
        return code if self.names is None else None if code < 0 else self.names[code]

    def labels(self, codes: Array) -> list[Any]:
        """The same for many of its own elements."""
        if self.fields:
            return list(zip(*(domain.labels(own[codes]) for domain, own in self.fields)))
        return list(map(self.label, codes.tolist()))

    def own_label(self, code: int) -> Any:
        """A label that no other element has."""
        if not self.fields:
            return self.label(code)
        parts = tuple(domain.own_label(int(codes[code])) for domain, codes in self.fields)
        return parts if self.tags is None else (*parts, self.tags[code])

    @cached_property
    def has_objects(self) -> bool:
        """Whether some label is more than a plain value, so that a copy from another process will not do for it."""
        if self.fields:
            return any(domain.has_objects for domain, _ in self.fields) or not _are_values(self.tags or ())
        return self.names is not None and not _are_values(self.names)

    def element(self, code: int) -> Any:
        """What a plain loop yields for a code."""
        if not self.fields:
            return Whole(code) if self.names is None else self.label(code)
        element = Element(domain.element(int(codes[code])) for domain, codes in self.fields[: self.key_length])
        element.domain, element.code = self, code
        return element

    @cached_property
    def _code_by_label(self) -> dict[Any, int]:
        if not self.fields:
            return {self.label(code): code for code in range(self.first, self.first + self.size)}
        found: dict[Any, int] = {}
        for code in range(self.size):
            whole = self.label(code)
            key = whole[: self.key_length]
            for spelling in {whole, key, key[::-1] if self.symmetric else key}:
                found[spelling] = AMBIGUOUS if spelling in found else code
        return found

    def find(self, label: Any) -> int | None:
        """The code of a label, or None. A range takes any whole number."""
        if self.is_range and isinstance(label, int | np.integer):
            return int(label)
        if isinstance(label, Element) and label.domain is self:
            return label.code
        try:
            code = self._code_by_label.get(label)
        except TypeError:
            return None
        if code == AMBIGUOUS:
            raise self._ambiguous()
        return code

    def __contains__(self, label: Any) -> bool:
        code = self.find(label)
        return code is not None and 0 <= code - self.first < self.size

    def code(self, label: Any) -> int:
        if (code := self.find(label)) is None:
            example = f", whose elements look like {self.label(self.first)!r}" if self.size else ""
            raise ModelError(f"{label!r} is not in {self.name}{example}.")
        return code

    def rows(self, key: list[Array]) -> Array:
        """The row of this table with each key, or -1."""
        table = [codes for _, codes in self.fields[: self.key_length]]
        if self.symmetric:
            table[:2], key[:2] = np.sort(table[:2], axis=0), np.sort(key[:2], axis=0)
        order, first, count = matches(table, key)
        if (count > 1).any():
            raise self._ambiguous()
        return np.where(count > 0, np.append(order, -1)[first], -1)

    def has_keys_of(self, other: Domain) -> bool:
        """Whether two tables' rows are named by elements of the same sets."""
        own, others = ([domain for domain, _ in one.fields[: one.key_length]] for one in (self, other))
        return bool(own) and own == others

    def _keys(self, rows: Array) -> list[Array]:
        return [codes[rows] for _, codes in self.fields[: self.key_length]]

    def rows_among(self, other: Domain, rows: Array) -> Array:
        """The rows of this table that have the key of one of those rows; in either order, if a table is symmetric."""
        own, others = self._keys(np.arange(self.size)), other._keys(rows)
        if self.symmetric or other.symmetric:
            own[:2], others[:2] = np.sort(own[:2], axis=0), np.sort(others[:2], axis=0)
        return np.flatnonzero(matches(others, own).counts)

    def joined(self, rows: Array, other: Domain, more: Array) -> Domain:
        """A table of the keys of some rows of each."""
        columns = [np.r_[own, others] for own, others in zip(self._keys(rows), other._keys(more))]
        fields = tuple((domain, codes) for (domain, _), codes in zip(self.fields, columns))
        name, symmetric = f"({self.name} ∪ {other.name})", self.symmetric and other.symmetric
        return Domain(name, len(columns[0]), fields=fields, key_length=len(fields), symmetric=symmetric)

    def _ambiguous(self) -> ModelError:
        return ModelError(
            f"Several rows of {self.name} share their ends, as an edge with several colors does. "
            f"Index by the whole row: `x[e] for e in {self.name}`."
        )

    @cached_property
    def comparable(self) -> Array:
        """For each element, something that compares as its label does. Labels without an order go by position."""
        labels = [self.element(code) for code in range(self.first, self.first + self.size)]
        try:
            order = sorted(range(self.size), key=labels.__getitem__)
            if not all(labels[a] < labels[b] for a, b in zip(order, order[1:], strict=False)):  # noqa: RUF007
                return np.fromiter(labels, object)
        except TypeError:
            return np.arange(self.size)
        return np.argsort(order)
