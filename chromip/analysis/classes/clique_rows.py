"""Fact: rows on cliques of conflicts hold, and can replace the rows on pairs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.class_rows import ClassRows
from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.rises import rises
from chromip.analysis.rows.views import counts, nth_column
from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, added, terms_of
from chromip.search.cliques import edge_clique_cover

MOST_NONZEROS = 3_000_000


class WideRises(NamedTuple):
    """The columns with the lower bound 0 that most items raise, their classes, and by how much each item does."""

    columns: Array
    classes: Array
    amounts: Array


def wide_rises(classes: Classes, flat: Flat) -> WideRises:
    """The `rises` of every class of an expansion, where they are worth a row."""
    n, count = classes.choice.columns(flat).shape
    if flat.rows.matrix.nnz > MOST_NONZEROS:
        return WideRises(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, n)))
    rows = ClassRows(classes.choice, flat, np.arange(count))
    found = rises(rows)
    columns, place, sizes = np.unique(found.column, return_inverse=True, return_counts=True)
    wide = np.flatnonzero((2 * sizes > n) & (rows.lower[columns] == 0))
    amounts = sparse((found.amount, (place, found.item)), shape=(len(columns), n))[wide].toarray()
    return WideRises(columns[wide], rows.tags[columns[wide]], amounts)


def with_cliques(classes: Classes, flat: Flat, wide: WideRises) -> Rows:
    """Claim: these rows have the same solutions as the model's own.

    Why: a class holds at most one item of a clique, so their choices add up to at most 1, and the rises that they cause
    to at most the raised column. The cliques hold every conflict, so they imply each row that is left out: one that
    says only that two items do not share a class, where those two are known to conflict.
    """
    choices = classes.choice.columns(flat)
    n, count = choices.shape
    cliques = edge_clique_cover(classes.conflicts)
    members = np.concatenate([np.zeros(0, np.int64), *cliques])
    if not cliques or len(members) * count > MOST_NONZEROS:
        return flat.rows
    starts = np.cumsum([0, *map(len, cliques)])

    def at_most(column: int, k: int, weights: Array) -> Rows:
        """In class k, each clique weighs at most the column."""
        left = sparse((weights[members], choices[members, k], starts), shape=(len(cliques), flat.width))
        return Rows.of(added(left, terms_of(flat.width, (np.full(len(cliques), column), -1))), "<=")

    under_a_binary = wide.classes[(wide.amounts == 1).all(axis=1) & flat.layout.is_binary(wide.columns)]
    open_classes = np.flatnonzero(flat.upper[choices].any(axis=0))
    found = [at_most(ONE, k, np.ones(n)) for k in np.setdiff1d(open_classes, under_a_binary)]
    found += [at_most(*one) for one in zip(*wide)]
    return Rows.stack([flat.rows.take(np.flatnonzero(~_only_a_conflict(classes, flat))), *found], flat.width)


def _only_a_conflict(classes: Classes, flat: Flat) -> Array:
    """A mask of the rows that say only that two items with a known conflict do not share a class."""
    choices = classes.choice.columns(flat)
    n, found = len(choices), counts(flat.judge.rows)
    first, second = (nth_column(flat.judge.rows, place) for place in (0, 1))
    pair = np.full(len(first), -1)  # as lower * n + higher

    item, place = classes.choice.item_of_columns(flat), np.full(flat.width, -1)
    place[choices] = np.arange(choices.shape[1])
    two_choices = (found.size == 2) & found.is_at_most_one & (place[first] >= 0) & (place[first] == place[second])
    pair[two_choices] = (np.minimum(item[first], item[second]) * n + np.maximum(item[first], item[second]))[two_choices]

    pair_of_column = np.full(flat.width, -1)
    for one in classes.choice.sharing(flat):
        pair_of_column[one.columns] = one.pairs @ np.array([n, 1])
    never_together = (found.size == 1) & found.is_count & (found.least <= 0) & (found.most == 0)
    pair[never_together] = pair_of_column[first[never_together]]
    return np.isin(pair, classes.conflicts.edges @ np.array([n, 1]))
