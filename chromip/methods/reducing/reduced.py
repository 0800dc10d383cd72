"""Some factors of a model after all reductions, and the way back to a point."""

from __future__ import annotations

import itertools
import math

import numpy as np

from chromip.analysis import separators
from chromip.analysis.factors import Factors
from chromip.analysis.placeable import Placeable, placeable
from chromip.analysis.tables import tables, work
from chromip.core.arrays import Array, mask
from chromip.core.budget import Budget
from chromip.core.tables import Table
from chromip.methods.reducing.eliminating import Eliminated, best_option, eliminated

MOST_PAIR_WORK = 1e8  # for the tables that show low degree
FREE_WORK, WORK_AN_ITEM, WORK_A_CELL = 3e7, 1.5e5, 4
SMALLER = 1, 32, 1024


class Reduced:
    """Claim: the optimum of the given factors is `constant` plus that of the factors and tables that are left.

    Why: by `placeable` and `eliminated`, each of which gets all the factors that read its items.

    Attributes:
        is_left: a mask of the factors that are neither taken away nor turned into tables.
    """

    def __init__(self, factors: Factors, chosen: Array) -> None:
        self.factors, self.is_left, self.constant = factors, chosen.copy(), 0.0
        self.work = work(factors)
        self.placed: list[Placeable] = []
        self.steps: list[Eliminated] = []
        self.tables: list[Table] = []
        self._add(tables(factors, chosen & (factors.arity == 0) & np.isfinite(self.work)))
        self.is_left &= (factors.arity > 0) | np.isinf(self.work)
        self._take_placeable()
        self.order = self._elimination_order()

    def _add(self, found: list[Table]) -> None:
        """A table that is the same in every cell is a constant."""
        for table in found:
            if table.costs.min() == table.costs.max():
                self.constant += float(table.costs.min())
            else:
                self.tables.append(table)

    def _free_of(self, blocking: Array) -> Array:
        """The items that are read, but by none of these factors."""
        return self.factors.read_by(self.is_left) & ~self.factors.read_by(self.is_left & blocking)

    def _take_placeable(self) -> None:
        factors = self.factors
        candidates = self._free_of((factors.arity > 2) | np.isinf(self.work))
        own = self.is_left & factors.touching(candidates)
        if self.work[own].sum() <= MOST_PAIR_WORK:
            self.placed = placeable(tables(factors, own), candidates)
            self.constant += sum(float(table.costs.min()) for one in self.placed for table in one.tables)
            self.is_left &= ~factors.touching(mask(factors.items.n, [one.item for one in self.placed]))

    def _elimination_order(self) -> list[int]:
        """With the largest tables that take no longer than a solver would for those items."""
        factors = self.factors
        for most_cells in (separators.MOST_CELLS // smaller for smaller in SMALLER):
            candidates = self._free_of(self.work > WORK_A_CELL * most_cells)
            scopes = factors.scopes[self.is_left & factors.touching(candidates)]
            entries, starts = scopes.indices.tolist(), scopes.indptr.tolist()
            distinct = {tuple(entries[first:last]) for first, last in itertools.pairwise(starts)}
            cells = separators.elimination_order(distinct, factors.items.size, candidates, most_cells)
            effort = self.work[self._replaced_by(list(cells))].sum() + sum(cells.values()) / 2
            if effort <= FREE_WORK + WORK_AN_ITEM * len(cells):
                return list(cells)
        return []

    def _replaced_by(self, order: list[int]) -> Array:
        return self.is_left & self.factors.touching(mask(self.factors.items.n, order))

    @property
    def leaves_nothing(self) -> bool:
        """Whether `eliminate` will need no solver."""
        return bool((self._replaced_by(self.order) == self.is_left).all())

    def eliminate(self, budget: Budget) -> bool:
        """False if time ran out."""
        replaced = self._replaced_by(self.order)
        found = eliminated(tables(self.factors, replaced), self.order, budget)
        if found:
            self.steps, self.is_left = found[0], self.is_left & ~replaced
            self._add(found[1])
        return found is not None

    def resting(self) -> Array:
        """A vector in which each item has its first option."""
        return self.factors.vector(np.zeros(self.factors.items.n, np.int64))

    def lifted(self, vector: Array) -> Array:
        """A vector for the items that are left, with the best options for the others."""
        assert self.constant < math.inf
        items = self.factors.items
        options = items.options_at(vector)
        for item, scope, best in reversed(self.steps):
            options[item] = best[tuple(options[list(scope)])]
        for item, own, _ in reversed(self.placed):
            options[item] = best_option(own, item, options)
        gone = np.array([one.item for one in self.steps] + [one.item for one in self.placed], np.int64)
        items.set(vector, gone, options[gone])
        return vector
