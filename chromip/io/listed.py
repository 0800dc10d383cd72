"""Cells that list several names, such as a zone's neighbors or a board's members."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from chromip.io.source import Source

SEPARATORS = ",;|"
KNOWN = 0.5  # of the parts, which must be vertices for the cells to list neighbors
MOVING, UNEVEN = 0.25, 0.2  # of the parts, which stand in several places; of the cells, which have another length


def parts_of(cell: str, separator: str) -> list[str]:
    inner = cell[1:-1] if re.fullmatch(r"\[.*\]|\{.*\}", cell) else cell
    parts = inner.split() if separator in (" ", "space") else inner.split(separator)
    return [name for part in parts if (name := part.strip().strip("'\""))]


def _candidates(cells: Collection[str]) -> Iterable[str]:
    text = "".join(cells)
    return (separator for separator in SEPARATORS if separator in text)


def separator_of_neighbors(source: Source, tails: Sequence[str], heads: Sequence[str]) -> str | None:
    """What separates the names in `heads`, if their parts are vertices and they themselves are not."""
    if source.options.separator:
        return source.options.separator
    for separator in _candidates(heads):
        vertices, listing = set(tails), {cell for cell in heads if separator in cell}
        parts = {part for cell in listing for part in parts_of(cell, separator)}
        if listing.isdisjoint(vertices) and len(parts & vertices) > KNOWN * len(parts):
            return separator
    return None


def separator_of_members(source: Source, cells: Collection[str]) -> str | None:
    """The same with no vertices to go by. In names such as "Lee, Ann", the parts are as many, and keep their places."""
    for separator in [source.options.separator] if source.options.separator else _candidates(cells):
        lists = [parts_of(cell, separator) for cell in set(cells) if cell]
        lengths, counts = Counter(map(len, lists)), Counter(part for one in lists for part in one)
        first, later = {one[0] for one in lists if one}, {part for one in lists for part in one[1:]}
        is_uneven = max(lengths.values(), default=0) <= (1 - UNEVEN) * len(lists)
        repeats = any(counts[part] > 1 for part in later)
        if source.options.separator or (repeats and is_uneven and len(first & later) >= MOVING * len(counts)):
            return separator
        if repeats and len(first & later) >= MOVING * len(counts):
            source.warn(f"cells with {separator!r} were taken for one name each; if they are lists, pass --separator")
    return None
