"""Lists of colors, as attributes hold them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any


def entries(value: Any) -> list[Any] | None:
    """A vertex's list: a collection, one color, or text such as "red, blue" or "[1, 2]"."""
    if isinstance(value, str):
        text = value.strip().strip("[]{}")
        parts = [part.strip().strip("'\"") for part in re.split(r"[,;|]" if re.search("[,;|]", text) else r"\s", text)]
        return [int(part) if re.fullmatch("0|[1-9][0-9]*", part) else part for part in parts if part]
    if isinstance(value, Iterable):
        return sorted(value, key=repr) if isinstance(value, set | frozenset) else list(value)
    return None if value is None or value != value else [value]
