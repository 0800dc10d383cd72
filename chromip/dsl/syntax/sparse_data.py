"""Data from a dict that names few of its sets' combinations. Only those take memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.dsl.syntax.indexed import Data, Indexed, as_numbers
from chromip.dsl.syntax.sets import IndexSet

MOST_DENSE = 10_000  # entries


def is_sparse(values: Any, sets: Sequence[IndexSet], absent: Any) -> bool:
    if not isinstance(values, Mapping) or absent is None or len(sets) < 2 or any(one.domain.fields for one in sets):
        return False
    size = math.prod(map(len, sets))
    return MOST_DENSE < size < 2**62 and not any(isinstance(value, str) for _, value in _entries(values, len(sets)))


def _entries(values: Mapping[Any, Any], length: int) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Of a flat dict, or of nested ones."""
    for key, value in values.items():
        if isinstance(value, Mapping) and length > 1:
            yield from (((key, *rest), one) for rest, one in _entries(value, length - 1))
        elif value is not None and (length == 1 or (isinstance(key, tuple) and len(key) == length)):
            yield (key if length > 1 else (key,)), value


class SparseData(Data):
    """`places` has the flat positions that are given, ascending. `values` has theirs, and then the absent one."""

    def __init__(
        self,
        name: str,
        values: Mapping[Any, Any],
        sets: Sequence[IndexSet],
        absent: Any,
        ensure_room: Callable[[int], Any],
    ) -> None:
        Indexed.__init__(self, name, sets, absent)
        self.ensure_room, given = ensure_room, dict[int, Any]()
        positions = [{label: place for place, label in enumerate(one.labels)} for one in self.sets]
        for key, value in _entries(values, len(sets)):
            if all(label in own for label, own in zip(key, positions)):
                given[int(np.ravel_multi_index([own[label] for label, own in zip(key, positions)], self.shape))] = value
        self.places = np.array(sorted(given), np.int64)
        self.values = as_numbers(f"The data {name!r}", np.array([*map(given.get, self.places.tolist()), absent]))
        if not np.isfinite(self.values).all():
            raise ModelError(f"The data {name!r} must be finite numbers or truth values.")

    @cached_property
    def trait(self) -> Any:
        return self.name, hash((self.places.tobytes(), self.values.tobytes()))

    @cached_property
    def array(self) -> Array:  # type: ignore[override]
        self.ensure_room(self.size)
        return self.at(np.arange(self.size))

    def at(self, flat: Array) -> Array:
        place = np.searchsorted(self.places, flat)
        return self.values[np.where(np.append(self.places, -1)[place] == flat, place, -1)]

    def _value(self, flat: int) -> Any:
        place = int(np.searchsorted(self.places, flat))
        return self.values[place if place < len(self.places) and self.places[place] == flat else -1].item()
