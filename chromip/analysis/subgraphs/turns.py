"""Fact: which arcs of a single path cannot follow each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.scopes import incidence
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, extent, row_of_entries
from chromip.dsl.syntax.graph_constraints import Path

MOST_ARCS = 8000
MARGIN = 1e-4  # more than the tolerance by which a row with real numbers is judged


class Turns(NamedTuple):
    """A path's objective is `constant`, less `gain` for each arc. `follows[a, b]` lets arc b come after a."""

    path: Path
    arcs: Array
    follows: Array
    constant: float
    gain: float


def turns(flat: Flat) -> Turns | Obstacle:
    """Claim: in every solution, each two arcs in a row are marked in `follows`.

    Why: two are left unmarked only if each takes more than half the room that some row has at best.
    """
    paths = [one for one in flat.statement.lazy_structures if isinstance(one, Path) and not one.each]
    arcs = plain_columns(flat, paths[0], paths[0].links) if paths else None
    if arcs is None or len(np.unique(arcs)) < arcs.size or flat.layout.palette:
        return Obstacle("the lack of a single path")
    arcs, cost, (tails, heads) = arcs[0], flat.objective.cost, paths[0].ends.T
    if not 0 < len(arcs) <= MOST_ARCS or (tails == heads).any():
        return Obstacle("the number of arcs, or a loop")
    if cost[~mask(flat.width, np.append(arcs, ONE))].any() or np.ptp(cost[arcs]) or cost[arcs[0]] >= 0:
        return OBJECTIVE
    matrix, side, _ = flat.judge.rows.at_most()
    room, row = side - extent(matrix, flat.lower, flat.upper)[0], row_of_entries(matrix)
    arc_of = np.full(flat.width, -1)
    arc_of[arcs] = np.where(flat.lower[arcs] == 0, np.arange(len(arcs)), -1)
    is_large = (arc_of[matrix.indices] >= 0) & (2 * matrix.data > room[row] + MARGIN) & (matrix.data > 0)
    large = incidence(row[is_large], arc_of[matrix.indices[is_large]], (len(side), len(arcs)))
    follows = (heads[:, None] == tails) & ~(large.T @ large).toarray()
    return Turns(paths[0], arcs, follows, cost[ONE], -cost[arcs[0]])
