"""A mapping whose keys are told apart by identity, for expressions and arrays, whose `==` means something else."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping
from typing import Any, TypeVar

Value = TypeVar("Value")


class ByIdentity(MutableMapping[Any, Value]):
    """It keeps each key alive, so that no other object can get its id.

    It is pickled as pairs. An id means nothing in another process, and could there be that of another key.
    """

    def __init__(self) -> None:
        self._pairs: dict[int, tuple[Any, Value]] = {}

    def __getitem__(self, key: Any) -> Value:
        return self._pairs[id(key)][1]

    def __setitem__(self, key: Any, value: Value) -> None:
        self._pairs[id(key)] = key, value

    def __delitem__(self, key: Any) -> None:
        del self._pairs[id(key)]

    def __contains__(self, key: object) -> bool:
        return id(key) in self._pairs

    def __iter__(self) -> Iterator[Any]:
        return (key for key, _ in self._pairs.values())

    def __len__(self) -> int:
        return len(self._pairs)

    def __reduce__(self) -> tuple[Any, ...]:
        return ByIdentity, (), None, None, iter(self._pairs.values())
