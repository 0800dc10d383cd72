"""The numbers that plain loops and data give: Python's own, but with `~` and `.implies` as on symbols."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class Whole(int):
    name: str | None = None  # the symbol that it is printed as

    def __invert__(self) -> Whole:
        return Whole(not self)

    def implies(self, other: Any) -> Any:
        return ~self | other

    def isin(self, values: Any) -> Whole:
        return Whole(self in values)


class Fractional(float):
    def __invert__(self) -> Whole:
        return Whole(not self)


def _keeping_logic(method: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def operator(self: Any, other: Any) -> Any:
        result = method(self, other)
        return result if result is NotImplemented else Whole(result)

    return operator


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    setattr(Fractional, f"__{_name}__", _keeping_logic(getattr(float, f"__{_name}__")))
for _name in ("eq", "ne", "lt", "le", "gt", "ge", "and", "or", "rand", "ror"):
    setattr(Whole, f"__{_name}__", _keeping_logic(getattr(int, f"__{_name}__")))


def number(value: float) -> Whole | Fractional:
    return Whole(value) if value % 1 == 0 and abs(value) < 2**63 else Fractional(value)


def truth(value: Any) -> bool:
    """A condition's value. Python's `~` makes -1 of False and -2 of True, which keeps the meaning in the low bit."""
    return bool(value & 1 if type(value) is int and value in (-1, -2) else value)
