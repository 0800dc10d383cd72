"""What indices range over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chromip.arrays import Array, matches
from chromip.errors import ModelError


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
    symbols: str = ""  # the letters that its indices are printed with

    @property
    def is_range(self) -> bool:
        return self.names is None and not self.fields

    def label(self, code: int) -> Any:
        if self.fields and 0 <= code < self.size:
            return tuple(domain.label(int(codes[code])) for domain, codes in self.fields)
        return code if self.names is None else self.names[code]

    @cached_property
    def _code_by_label(self) -> dict[Any, int]:
        return {self.label(code): code for code in range(self.first, self.first + self.size)}

    def code(self, label: Any) -> int:
        if self.is_range and isinstance(label, int | np.integer):
            return int(label)
        if self.fields and isinstance(label, tuple) and len(label) == self.key_length:
            row = int(self.rows([np.array([domain.code(one)]) for (domain, _), one in zip(self.fields, label)])[0])
            if row >= 0:
                return row
        if label not in self._code_by_label:
            example = f", whose elements look like {self.label(self.first)!r}" if self.size else ""
            raise ModelError(f"{label!r} is not in {self.name}{example}.")
        return self._code_by_label[label]

    def rows(self, key: list[Array]) -> Array:
        """The row of this table with each key, or -1."""
        table = [codes for _, codes in self.fields[: self.key_length]]
        if self.symmetric:
            table[:2], key[:2] = np.sort(table[:2], axis=0), np.sort(key[:2], axis=0)
        order, first, count = matches(table, key)
        if (count > 1).any():
            raise ModelError(
                f"Several rows of {self.name} share their ends, as an edge with several colors does. "
                f"Index by the whole row: `x[e] for e in {self.name}`."
            )
        return np.where(count > 0, np.append(order, -1)[first], -1)
