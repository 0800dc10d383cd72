"""Fact: a limit on the degree of a vertex that may be left out shrinks with that vertex's binary."""

from __future__ import annotations

import numpy as np

from chromip.analysis.rows.views import implications
from chromip.core.arrays import Floats, Ints, sparse
from chromip.dsl.expansion.rows import Rows, Terms, added, extent, terms_of
from chromip.dsl.lowering.program import Program


def degree_limits(program: Program, stars: Terms, vertices: Ints) -> Floats:
    """`stars` has a row for each vertex, with a 1 at each binary that counts toward its degree.

    Claim: if a vertex is chosen, those binaries add up to at most its limit.

    Why: a row has them all with the weight 1, and at most one more column. That stays within its bounds, and is at
    least 1 if it is the vertex's own binary, or is implied by that.
    """
    matrix, side, _ = program.judge.rows.at_most()
    size, length = np.diff(stars.indptr), np.diff(matrix.indptr)
    limits, short = size.astype(np.float64), np.flatnonzero(length <= size.max(initial=0) + 1)
    shared = ((matrix[short] == 1) * 1.0 @ stars.T).tocoo()
    fits = (shared.data == size[shared.col]) & (length[short[shared.row]] <= shared.data + 1)
    row, vertex = short[shared.row[fits]], shared.col[fits]

    rest = sparse(matrix[row] - stars[vertex])
    rest.eliminate_zeros()
    least, _ = extent(rest, program.lower, program.upper)
    has_one = np.flatnonzero(np.diff(rest.indptr))
    lesser, greater = implications(program.judge.rows)
    own, other = vertices[vertex[has_one]], rest.indices
    is_raised = (own == other) | np.isin(own * program.width + other, lesser * program.width + greater)
    least[has_one] = np.where(is_raised & (rest.data > 0), np.maximum(rest.data, least[has_one]), least[has_one])
    np.minimum.at(limits, vertex, np.floor(side[row] - least + 1e-9))
    return limits


def degree_rows(program: Program, arcs: Ints, down: Ints, counted: Ints, vertices: Ints) -> Rows:
    """`down` has the binaries of an orientation's arcs, and `counted` what each counts toward the degree of its tail.

    Claim: the chosen arcs at a vertex, in or out, are at most its limit times its binary.

    Why: a vertex that is left out has no arc. Any other has at most one on each link, and only where that link's
    counted binary is 1. For that to be a count of links, no binary may stand twice at one vertex.
    """
    shape, ones = (len(vertices), program.width), np.ones(len(arcs))
    stars = sparse((ones, (arcs[:, 0], counted)), shape=shape)
    limits = degree_limits(program, stars, vertices)
    is_plain = np.diff(stars.indptr) == np.bincount(arcs[:, 0], minlength=len(vertices))
    touching = sparse((np.r_[ones, ones], (arcs.T.ravel(), np.r_[down, down])), shape=shape)
    rows = added(touching, terms_of(program.width, (vertices, -np.maximum(limits, 0))))
    return Rows.of(rows[np.flatnonzero(is_plain & (limits < np.diff(stars.indptr)))], "<=")
