"""Variables on arcs that rows conserve, however those are written. It is a guess, for searches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Ints, Mask, mask, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, in_each_row, row_of_entries, scaled, shifted, summed, without
from chromip.dsl.syntax.indexed import Variable

NO_NODE = -1


class Flows(NamedTuple):
    """Copies of one network. Node `v` of copy `c` has the number `c * n + v`.

    Attributes:
        columns: for each copy, one for each arc. `ends` has the arcs' tails and heads.
        axis: the variable's axis of arcs. The copies run over its other axes, in order.
        supply: terms for each node, which say by how much its outflow exceeds its inflow.
        rows: those of the model that say so.
        is_balanced: the nodes at which they speak of both the arcs in and the arcs out.
        signs: for each node, the weights with which `Flat.judge.rows` add up to its balance.
    """

    variable: Variable
    axis: int
    n: int
    ends: Ints
    columns: Ints
    supply: Terms
    rows: Ints
    is_balanced: Mask
    signs: Terms


def flows(flat: Flat) -> Iterator[Flows]:
    """Each whole variable on arcs that has a balance at most of its nodes."""
    for x in flat.layout.variables:
        for axis, arcs in enumerate(flat.layout.sets_of(x)):
            fields = arcs.domain.fields
            is_on_arcs = len(fields) > 1 and fields[0][0] is fields[1][0] and not arcs.domain.symmetric
            if is_on_arcs and x.size and x.kind != "continuous" and not flat.lower[flat.layout.span(x)].any():
                nodes = fields[0][0]
                ends = np.column_stack([codes[arcs.members] - nodes.first for _, codes in fields[:2]])
                columns = np.moveaxis(flat.layout.columns(x), axis, -1).reshape(-1, len(ends))
                columns = np.ascontiguousarray(columns)
                found = Flows(x, axis, nodes.size, ends, columns, *_balances(flat, nodes.size, ends, columns))
                in_use = np.count_nonzero(flat.upper[columns].any(axis=1))
                if in_use and 2 * found.is_balanced.sum() >= nodes.size * in_use:
                    yield found


def _balances(flat: Flat, n: int, ends: Ints, columns: Ints) -> tuple[Terms, Ints, Mask, Terms]:
    """The last four fields of `Flows`."""
    rows, is_arc = flat.judge.rows, mask(flat.width, columns)
    equations = np.flatnonzero((rows.lower == rows.upper) & (abs(rows.matrix) @ is_arc > 0))
    on_arcs = without(rows.matrix[equations], ~is_arc, np.zeros(flat.width))[0]
    node_at = np.zeros((flat.width, 2), np.int64)  # the tail and the head of each column
    node_at[columns] = ends + n * np.arange(len(columns))[:, None, None]

    as_outflow, as_inflow = (_common_node(on_arcs, node_at, sign) for sign in (1, -1))
    family = flat.family_of_rows[equations]
    evidence = (as_outflow != NO_NODE) * 1.0 - (as_inflow != NO_NODE)  # a leaf's row can be read in both ways
    sign = np.where(np.where(evidence, evidence, np.bincount(family, evidence)[family]) >= 0, 1, -1)
    node = np.where(sign > 0, as_outflow, as_inflow)
    is_whole = np.abs(on_arcs.sum(axis=1)) < np.diff(on_arcs.indptr)  # it has arcs both in and out
    own = np.flatnonzero((node != NO_NODE) & (is_whole | ~np.isin(node, node[is_whole])))

    others = without(rows.matrix[equations[own]], is_arc, np.zeros(flat.width))[0]
    supply = summed(scaled(shifted(-others, rows.upper[equations[own]]), sign[own]), node[own], n * len(columns))
    supply.eliminate_zeros()
    signed = scaled(on_arcs[own], sign[own])
    at_node = node[own][row_of_entries(signed)]
    is_balanced = mask(supply.shape[0], at_node[signed.data > 0]) & mask(supply.shape[0], at_node[signed.data < 0])
    signs = sparse((sign[own] * 1.0, (node[own], equations[own])), shape=(supply.shape[0], rows.size))
    return supply, equations[own], is_balanced, signs


def _common_node(on_arcs: Terms, node_at: Ints, sign: int) -> Ints:
    """For each row, the node whose outflow less inflow it is a part of, when multiplied by the sign."""
    node = node_at[on_arcs.indices, (sign * on_arcs.data < 0).astype(np.int64)]
    least, most = (in_each_row(function, on_arcs, node, NO_NODE) for function in (np.minimum, np.maximum))
    has_unit_weights = in_each_row(np.logical_and, on_arcs, np.abs(on_arcs.data) == 1, False)
    return np.where((least == most) & has_unit_weights, least, NO_NODE)
