"""Fact: a binary that limits a vertex's degree also limits its children in an oriented tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, Matches, sparse
from chromip.core.graph import adjacency_of
from chromip.dsl.expansion.rows import ONE, Rows, added, in_each_row, row_of_entries, terms_of
from chromip.dsl.lowering.program import Program


class DegreeSwitches(NamedTuple):
    """Where the binary `column` has the value `on`, at most `degree` links at `vertex` are chosen."""

    vertex: Array
    column: Array
    on: Array
    degree: Array


def degree_switches(program: Program, n: int, ends: Array, links: Array) -> DegreeSwitches:
    """`links` has the column of each of the `ends`.

    Claim: as `DegreeSwitches` says.

    Why: a row has all links at the vertex with the weight 1, and the binary, and no more.
    """
    matrix, side, _ = program.judge.rows.at_most()
    link = np.full(program.width, -1)
    link[links] = np.arange(len(links))
    counts = (link[matrix.indices] >= 0) & (matrix.data == 1)
    is_binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    other = (link[matrix.indices] < 0) & is_binary[matrix.indices]
    size, others = (in_each_row(np.add, matrix, one.astype(np.int64), 0) for one in (counts, other))
    row = row_of_entries(matrix)
    fits = (size > 1) & (others == 1) & (np.diff(matrix.indptr) == size + 1)
    own = counts & fits[row]
    at_vertex = sparse(
        (np.ones(2 * own.sum()), (row[own].repeat(2), ends[link[matrix.indices[own]]].ravel())), shape=(len(side), n)
    )
    at_vertex = at_vertex.tocoo()
    is_star = (at_vertex.data == size[at_vertex.row]) & (
        at_vertex.data == np.bincount(ends.ravel(), minlength=n)[at_vertex.col]
    )
    entry = np.zeros(len(side), np.int64)
    entry[row[other]] = np.flatnonzero(other)
    rows = at_vertex.row[is_star]
    weight = matrix.data[entry[rows]]
    return DegreeSwitches(
        at_vertex.col[is_star], matrix.indices[entry[rows]], weight > 0, side[rows] - np.maximum(weight, 0)
    )


def child_rows(switches: DegreeSwitches, arcs: Array, down: Array, root: int, point: Array) -> Rows:
    """The most violated row for each switch, where the arcs `down` span all vertices from the root.

    Claim: with c children allowed, a set S of a vertex's arcs out has at most c + (|S| - c) × (switch is off) chosen.

    Why: a vertex other than the root spends one link on its parent, which leaves c. And |S| is no limit.
    """
    out = adjacency_of(int(arcs.max(initial=0)) + 1, arcs, directed=True)
    owner, arc = Matches(out.edge, out.start[switches.vertex], np.diff(out.start)[switches.vertex]).pairs()
    off = np.where(switches.on, 1 - point[switches.column], point[switches.column])
    in_set = point[down[arc]] > off[owner]
    count, children = len(off), np.floor(switches.degree) - (switches.vertex != root)
    spare = np.maximum(np.bincount(owner[in_set], minlength=count) - children, 0)
    chosen = sparse((np.ones(in_set.sum()), (owner[in_set], down[arc[in_set]])), shape=(count, len(point)))
    limit = terms_of(
        len(point), (switches.column, np.where(switches.on, spare, -spare)), (ONE, -children - spare * switches.on)
    )
    return Rows.of(added(chosen, limit), "<=").take(np.flatnonzero(spare))
