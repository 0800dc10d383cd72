"""Which declared columns have to be decided, and which of them exclude each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.rows.dependents import Dependents, dependents
from chromip.analysis.rows.views import counts, implications, reads_only
from chromip.core.arrays import Array, Mask, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, extent
from chromip.dsl.syntax.coloring import Coloring

LEAST_OPENED = 3


class Decisions(NamedTuple):
    """Disjoint groups of binaries of which at most one is 1, the other columns that can move, and what follows."""

    groups: list[Array]
    scalars: Array
    dependents: Dependents


def decisions(flat: Flat, choices: Array | None) -> Decisions:
    """`choices` has a group in each row. Each coloring gives groups too, and so do equations that ask for one."""
    groups, grouped = exclusive_groups(flat, choices)
    rows = flat.judge.rows
    groups, leaders = _without_leaders(groups, grouped, rows)
    least, most = extent(rows.matrix, flat.lower, flat.upper)
    can_fail = rows.take(np.flatnonzero((least < rows.lower) | (most > rows.upper)))
    following = dependents(flat, can_fail, np.flatnonzero(grouped))
    free = (flat.lower < flat.upper) & (leaders | ~grouped) & ~mask(flat.width, following.columns)
    return Decisions(groups, np.flatnonzero(free[: flat.layout.declared]), following)


def _without_leaders(groups: list[Array], grouped: Mask, rows: Rows) -> tuple[list[Array], Mask]:
    """A column that opens options of other groups, as a site that serves itself does, is decided on its own."""
    lesser, greater = implications(rows)
    opens = grouped & (np.bincount(greater[grouped[lesser]], minlength=len(grouped)) >= LEAST_OPENED)
    if not opens.any():
        return groups, opens
    for group in groups:
        opens[group] &= 2 * opens[group].sum() < len(group)
    return [group[~opens[group]] for group in groups], opens


def exclusive_groups(flat: Flat, choices: Array | None) -> tuple[list[Array], Array]:
    """Disjoint groups of declared binaries, and a mask of their columns.

    Claim: no solution has two 1s in a group.

    Why: `choices` comes from `placement`, which proves that. A coloring means it, and an equation says it.
    """
    layout, matrix = flat.layout, flat.rows.matrix
    taken, found = np.zeros(flat.width, np.bool_), list[Array]()
    for table in (choices, *(layout.columns(x) for x in layout.variables if isinstance(x, Coloring))):
        if table is not None and table.size and not taken[table].any():
            taken[table] = True
            found += list(table)
    is_free_binary = layout.is_binary(np.arange(flat.width)) & (np.arange(flat.width) < layout.declared) & ~taken
    for path in flat.statement.lazy_structures:  # a path's arcs change together, and not one for another
        for x in (getattr(path, role) for role in ("start", "end", "off") if hasattr(path, role)):
            is_free_binary[layout.span(x)] = False
    exactly_one = counts(flat.rows).is_exactly_one & reads_only(flat.rows, is_free_binary)
    for row in np.flatnonzero(exactly_one).tolist():
        own = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if len(own) > 1 and not taken[own].any():
            taken[own] = True
            found.append(own)
    return found, taken
