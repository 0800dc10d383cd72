"""Fact: interchangeable classes may be put in the order of their first items."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.clique_rows import WideRises
from chromip.analysis.obstacle import held
from chromip.core.arrays import Array, inverse, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, shifted, terms_of
from chromip.reductions.precoloring import precolored_clique
from chromip.search.cliques import grown_cliques


class ClassOrder:
    """An order of the items, and the rows that it allows on one expansion."""

    def __init__(self, classes: Classes, flat: Flat) -> None:
        self.classes, self.flat, self.columns = classes, flat, classes.choice.columns(flat)
        group = classes.interchangeable[classes.interchangeable < self.columns.shape[1]]
        self.group = group[flat.upper[self.columns[:, group]].any(axis=0)]  # without a palette's empty classes

    @cached_property
    def items(self) -> Array:
        """Any order is valid. A clique comes first, then the heavy and the conflicted."""
        graph, costs = self.classes.conflicts, held(self.classes.costs)
        weights = np.zeros(graph.n) if costs is None else costs.weights
        rows = self.classes.rows
        load = np.bincount(rows.item[rows.filling], rows.weight[rows.filling], graph.n)
        order = np.lexsort((-load, -graph.degree, -weights, ~self.classes.placement.placed))
        if not graph.m:
            return order
        if weights.min() == weights.max():
            clique = precolored_clique(graph, len(self.group))
        else:
            clique = grown_cliques(graph, order[:1], -inverse(order))[0]
        return np.r_[clique, order[~mask(graph.n, clique)[order]]]

    def canonical(self, vector: Array) -> Array:
        """The declared columns, with the interchangeable classes in the order of their first items."""
        chosen = vector[self.columns[self.items][:, self.group]] > 0.5
        first_item = np.where(chosen.any(axis=0), chosen.argmax(axis=0), len(chosen))
        order = np.arange(self.columns.shape[1])
        order[self.group] = self.group[np.argsort(first_item, kind="stable")]
        return vector[self.classes.choice.renamed(self.flat, order)]

    def rows(self, most: int) -> Rows:
        """Claim: each solution with items in at most `most` classes has a renaming that meets these rows.

        Why: put the group's classes in the order of their first items, with the empty ones last. Then no item is past
        the first `most`. If no item has two classes, the i-th item is in one of the first i. If all classes are in the
        group, leading items that are placed and conflict have different classes, so the i-th can be given the i-th.
        """
        columns = self.columns[self.items][:, self.group]
        item, place = np.indices(columns.shape)
        barred = place >= most
        if self.classes.placement.single:
            barred |= place > item
        fixed = np.diagonal(columns)[: 0 if self.classes.symmetry.told_apart_by else self._leading_clique()]
        terms = terms_of(self.flat.width, (np.r_[columns[barred], fixed], 1))
        return Rows.of(shifted(terms, np.r_[np.zeros(barred.sum()), -np.ones(len(fixed))]), "==")

    def _leading_clique(self) -> int:
        """How many of the first items are placed, and all conflict."""
        graph, placed = self.classes.conflicts, self.classes.placement.placed
        for size, item in enumerate(self.items[: len(self.group)]):
            if not (placed[item] and np.isin(self.items[:size], graph.neighbors(item)).all()):
                return size
        return min(len(self.items), len(self.group))

    def used_first(self, wide: WideRises) -> Rows:
        """Claim: the renaming of `rows` can also have the binaries that say "used" in falling order.

        Why: every item raises such a binary to 1, and the classes with items come first. In the others it can be 0.
        """
        says_used = (wide.amounts > 0).all(axis=1) & self.flat.layout.is_binary(wide.columns)
        used = np.flatnonzero(says_used & np.isin(wide.classes, self.group))
        one_in_each = np.array_equal(np.sort(wide.classes[used]), self.group)
        if not one_in_each or self.classes.idle_class_is_bound_by:
            used = used[:0]
        columns = wide.columns[used[np.argsort(wide.classes[used])]]
        return Rows.of(terms_of(self.flat.width, (columns[1:], 1), (columns[:-1], -1)), "<=")
