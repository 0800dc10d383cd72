"""Fact: links that need the same binary, such as their label's, need it together where they enter one vertex."""

from __future__ import annotations

import numpy as np

from chromip.analysis.rows.views import implications
from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.rows import Rows, added, terms_of
from chromip.dsl.lowering.program import Program


def shared_switch_rows(program: Program, arcs: Array, links: Array, down: Array) -> Rows:
    """`links` has each link's column, and `down` those of the links and then of the links turned round.

    Claim: the chosen arcs into a vertex whose links are at most some column add up to at most that column.

    Why: at most one of them is chosen, and then so is its link. If none is, the column is at least a link, which is 0.
    """
    lesser, greater = implications(program.judge.rows)
    link = np.full(program.width, -1)
    link[links] = np.arange(len(links))
    needs = np.unique(np.c_[lesser, greater][link[lesser] >= 0], axis=0)
    arc = np.r_[link[needs[:, 0]], link[needs[:, 0]] + len(links)]
    keys, row, sizes = np.unique(arcs[arc, 1] * program.width + np.tile(needs[:, 1], 2), False, True, True)
    entering = sparse((np.ones(len(arc)), (row, down[arc])), shape=(len(keys), program.width))
    return Rows.of(added(entering, terms_of(program.width, (keys % program.width, -1)))[sizes > 1], "<=")
