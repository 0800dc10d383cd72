"""What a plan says of a variable. A plan may be partial, and may name items that have gone since it was made."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import InvalidAnswer
from chromip.core.solution import hashable, listed
from chromip.dsl.answers import Finder, axis_of, entries_of, place_in
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.indexed import Variable

NO_CLASS, UNSTATED, OTHER_CLASS = -1, -2, -3  # the last is one that the coloring lacks


def stated_in(x: Variable, plan: Any, strangers: list[str] | None = None) -> Array:
    """For a coloring, the position of each item's class. For other variables their values, with NaN for none.

    A list of rows, as JSON stores values, has all that are not 0. `strangers` collects what the variable lacks.
    """
    finders = [Finder(over, *axis_of("", over)[1:]) for over in x.sets]
    plan = plan.to_dict() if hasattr(plan, "to_dict") else plan
    if isinstance(x, Coloring):
        stated = np.full(x.shape[0], UNSTATED)
    else:
        stated = np.full(x.shape, np.nan if isinstance(plan, Mapping) else 0.0)
    for *key, value in _rows(plan):
        place = _place(finders[:1] if isinstance(x, Coloring) else finders, key, x.name)
        if place is None:
            if strangers is not None:
                strangers.append(f"{key[0] if len(key) == 1 else tuple(key)!r} is no index of {x.name}")
        elif isinstance(x, Coloring):
            stated[place] = _class_named(finders[1], value, x)
            if stated[place] == OTHER_CLASS and strangers is not None:
                strangers.append(f"{value!r} is no class of {x.name}")
        elif not is_blank(value):
            stated[place] = _number(value, x)
    return stated


def _rows(plan: Any) -> Iterator[tuple[Any, ...]]:
    if isinstance(plan, Mapping):
        yield from ((*(key if isinstance(key, tuple) else (key,)), value) for key, value in plan.items())
    else:
        yield from (row if len(row) > 1 or isinstance(plan, Real) else (*row, 1) for row in entries_of(plan))


def _place(finders: list[Finder], key: list[Any], name: str) -> tuple[int, ...] | None:
    """A table's cells may hold numbers as text, and text as numbers."""
    for spelled in (key, [*map(_as_number, key)], [*map(str, key)]):
        rest = list(map(hashable, spelled))
        try:
            place = place_in(finders, rest, name)
        except InvalidAnswer:
            continue
        if not rest:
            return place
    return None


def _class_named(finder: Finder, value: Any, x: Coloring) -> int:
    if is_blank(value):
        return NO_CLASS if x.partial else UNSTATED
    place = _place([finder], list(listed(value)) if isinstance(value, tuple | list) else [value], x.name)
    return OTHER_CLASS if place is None else place[0]


def is_blank(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or value == "" or value != value


def _as_number(cell: Any) -> Any:
    if isinstance(cell, str):
        try:
            return float(cell)
        except ValueError:
            return {"true": 1, "false": 0}.get(cell.lower(), cell)
    return cell


def _number(value: Any, x: Variable) -> float:
    number = _as_number(value)
    if not (isinstance(number, Real | np.bool_) and np.isfinite(float(number))):
        raise InvalidAnswer(f"The plan has {value!r} where a value of {x.name} belongs. Give a number.")
    return float(number)
