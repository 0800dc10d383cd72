"""Every row that a point breaks, in the user's labels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl.expansion.families import row_name
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.coloring import Coloring


class Broken(NamedTuple):
    """A row that a plan breaks: its family, the labels of its loops, and whether it is required or only preferred."""

    family: str
    labels: tuple[Any, ...] = ()
    is_hard: bool = True

    def __str__(self) -> str:
        return row_name(self.family, self.labels)


def broken_rows(flat: Flat, point: Array) -> list[Broken]:
    """Each once, family by family. The point must be completed."""
    found, is_broken, first = list(_outside_bounds(flat, point)), np.zeros(flat.rows.size, np.bool_), 0
    is_broken[flat.judge.broken(point)] = True
    for family in flat.families.values():
        for block in family.blocks:
            own, first = np.flatnonzero(is_broken[first : first + block.rows.size]), first + block.rows.size
            found += [Broken(family.name, labels) for labels in block.keys(own)]
    for structure in flat.statement.structures:
        for copy in np.flatnonzero(~structure.holds_in_each(*flat.chosen_in(structure, point))):
            sets = flat.layout.sets_of(structure.reads[0])[1:]
            places = np.unravel_index(copy, [len(one) for one in sets]) if sets else ()
            found.append(Broken(structure.name, tuple(one.labels[i] for one, i in zip(sets, places))))
    found += [Broken(lazy.name) for lazy in flat.statement.separators if flat.broken_rows_of(lazy, point).size]
    return list(dict.fromkeys(found))


def _outside_bounds(flat: Flat, point: Array) -> Iterator[Broken]:
    outside = flat.outside_bounds(point)
    for x in flat.layout.variables:
        own = np.argwhere(outside[flat.layout.span(x)].reshape(flat.layout.shape(x)))
        sets = x.sets[:1] if isinstance(x, Coloring) else x.sets
        labels = [one.labels for one in sets] if len(own) else []
        for place in own.tolist():
            yield Broken(f"the values that {x.name} may take", tuple(one[i] for one, i in zip(labels, place)))
