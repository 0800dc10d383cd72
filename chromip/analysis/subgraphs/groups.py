"""Fact: sets of vertices of which a subgraph must have one."""

from __future__ import annotations

import numpy as np

from chromip.analysis.rows.views import reads_only
from chromip.analysis.subgraphs.subgraphs import Subgraphs
from chromip.core.arrays import Ints, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, in_each_row

MOST_MEMBERS = 200_000  # of all groups together


def groups(flat: Flat, found: Subgraphs) -> list[Ints]:
    """Smallest first, and without those that hold a required vertex. Only a lone subgraph has any.

    Claim: every solution has a vertex of each.

    Why: a row reads nothing but their binaries, and is broken if all of those are 0.
    """
    if flat.is_probe or len(found.vertices) != 1:
        return []
    columns, vertex = found.vertices[0], np.zeros(flat.width, np.int64)
    is_optional = mask(flat.width, columns[~found.required[0]])
    is_optional[ONE], vertex[columns] = False, np.arange(len(columns))
    matrix, side, _ = flat.rows.take(np.flatnonzero(reads_only(flat.rows, is_optional))).at_most()
    wanting = matrix[np.flatnonzero((side < 0) & in_each_row(np.logical_and, matrix, matrix.data < 0, False))]
    wanting = wanting[np.argsort(np.diff(wanting.indptr), kind="stable")]
    members = np.split(vertex[wanting.indices], wanting.indptr[1:-1])
    return [one for one, stop in zip(members, wanting.indptr[1:]) if stop <= MOST_MEMBERS]
