"""Fact: some edges or arcs form cycles, and the classes leave room only for short ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.analysis.classes.merged import Merged
from chromip.analysis.classes.tied_edges import binaries_on_edges, keep_within_classes
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.subgraphs.even_degrees import has_two_or_none
from chromip.analysis.subgraphs.flows import Flows, flows
from chromip.core.arrays import Ints, grouped
from chromip.dsl.expansion.rows import added, shifted, terms_of, without
from chromip.dsl.lowering.bounds import tightened


class ShortCycles(NamedTuple):
    """A binary for each link, the links' ends, and the most vertices of a cycle."""

    columns: Ints
    ends: Ints
    are_arcs: bool
    longest: int


def short_cycles(merged: Merged) -> ShortCycles | Obstacle:
    """Claim: in every solution, the links that are 1 can be parted into simple cycles of at most `longest` vertices.

    Why: each vertex has as many arcs in as out, or two edges or none, so the links part into simple cycles. Each link
    keeps within a class, and so does each cycle. No class has more vertices than the lightest that fit in one row.
    """
    classes = merged.classes
    vertices, items = classes.model.vertices, classes.choice.items
    if items.domain is vertices.domain and np.array_equal(items.members, vertices.members):
        longest = _most_items(classes.rows)
        for columns, ends, are_arcs in _in_cycles(merged) if longest < classes.n else ():
            if keep_within_classes(classes.choice, classes.general, columns, ends):
                return ShortCycles(columns, ends, are_arcs, max(longest, 1))
    return Obstacle("the lack of cycles within small classes")


def _most_items(rows: ClassRows) -> int:
    """Claim: no class has more items. Why: a row that every item fills holds no more of them than of its lightest."""
    most, row = rows.n, rows.row[rows.filling]
    full = np.flatnonzero(np.bincount(row) == rows.n)
    for own, entries in zip(full, grouped(np.where(np.isin(row, full), np.searchsorted(full, row), -1), len(full))):
        most = min(most, int((np.cumsum(np.sort(rows.weight[rows.filling[entries]])) <= rows.room[own]).sum()))
    return most


def _in_cycles(merged: Merged) -> Iterator[tuple[Ints, Ints, bool]]:
    model, is_across = merged.classes.model, np.zeros(merged.rows.size, np.bool_)
    for found in flows(merged):
        is_on_vertices = found.variable.sets[found.axis].domain.fields[0][0] is model.vertices.domain
        is_one_binary = found.variable.kind == "binary" and len(found.columns) == 1
        if is_on_vertices and is_one_binary and _is_a_circulation(merged, found):
            yield found.columns[0], found.ends, True
    for columns in () if model.graph.directed else binaries_on_edges(model, merged):
        if has_two_or_none(merged, model.graph, columns, is_across):
            yield columns, model.graph.edges, False


def _is_a_circulation(merged: Merged, found: Flows) -> bool:
    """Whether for each vertex some equations add up to its outflow less its inflow, apart from fixed columns."""
    rows, (tails, heads) = merged.judge.rows, found.ends.T
    bounds = tightened(rows, merged.lower, merged.upper, merged.integer)
    if bounds is None or not merged.judge.whole[found.rows].all():
        return False
    net_outflow = terms_of(found.n, (tails, 1), (heads, -1)).T @ terms_of(merged.width, (found.columns[0], 1))
    zero = shifted(found.signs @ rows.matrix, -(found.signs @ rows.senses()[1]))
    free, constant = without(added(net_outflow.tocsr(), -zero), bounds[0] == bounds[1], bounds[0])
    return not (free.data.any() or constant.any())
