"""Some factors of a model after all reductions, and the way back to a point."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np

from chromip.analysis.factors import separators
from chromip.analysis.factors.factors import Factors
from chromip.analysis.factors.placeable import Placeable, placeable
from chromip.analysis.factors.tables import tables, work
from chromip.analysis.factors.tied_items import Merged, merged, ties_of
from chromip.analysis.factors.twins import agreement, twins
from chromip.core.arrays import Array, mask
from chromip.core.budget import Budget
from chromip.core.tables import Table
from chromip.methods.factors.reducing.eliminating import Eliminated, best_option, eliminated

MOST_PAIR_WORK = 1e8  # for the tables that show low degree, twins and tied items
FREE_WORK, WORK_AN_ITEM, WORK_A_CELL = 3e7, 1.5e5, 4
SMALLER = 1, 32, 1024


class Reduced:
    """Claim: the optimum of the given factors is `constant` plus that of the factors and tables that are left.

    Why: by `placeable`, `twins`, `merged` and `eliminated`, each of which gets all the factors that read its items.

    Attributes:
        is_left: a mask of the factors that are neither taken away nor turned into tables.
        twins: the items that have a twin. Other items that `network` ties only follow their leader.
    """

    def __init__(self, factors: Factors, chosen: Array) -> None:
        self.factors, self.is_left, self.constant = factors, chosen.copy(), 0.0
        self.work = work(factors)
        self.placed: list[Placeable] = []
        self.twins: set[int] = set()
        self.network = Merged([], [])
        self.steps: list[Eliminated] = []
        self.tables: list[Table] = []
        self._add(tables(factors, chosen & (factors.arity == 0) & np.isfinite(self.work)))
        self.is_left &= (factors.arity > 0) | np.isinf(self.work)
        self._reduce_pairs()
        self.order = self._elimination_order()

    def _add(self, found: list[Table]) -> None:
        """A table that is the same in every cell is a constant."""
        for table in found:
            if table.costs.min() == table.costs.max():
                self.constant += float(table.costs.min())
            else:
                self.tables.append(table)

    def _free_of(self, blocking: Array) -> Array:
        """The items that none of these factors reads."""
        return ~self.factors.read_by(self.is_left & blocking)

    def _reduce_pairs(self) -> None:
        """The reductions of items that are only read alone or in pairs."""
        factors = self.factors
        candidates = self._free_of((factors.arity > 2) | np.isinf(self.work))
        own = self.is_left & factors.touching(candidates)
        if self.work[own].sum() > MOST_PAIR_WORK:
            return
        pairs = tables(factors, own)
        self.placed = placeable(pairs, candidates)
        self.constant += sum(float(table.costs.min()) for one in self.placed for table in one.tables)
        placed = {one.item for one in self.placed}
        self.is_left &= ~self._reading(placed)
        self._merge([table for table in pairs if placed.isdisjoint(table.scope)], candidates)

    def _merge(self, pairs: list[Table], candidates: Array) -> None:
        """Let one item stand for its twins and the items tied to it, if their tables are small enough for a solver."""
        size = self.factors.items.size
        too_large = [item for table in pairs if table.costs.size > separators.MOST_CELLS_LEFT for item in table.scope]
        candidates = candidates & ~mask(len(size), too_large)
        alike = twins(pairs, candidates)
        self.twins = {item for pair in alike for item in pair}
        following = {tie.item for table in pairs for tie in ties_of(table) if candidates[tie.item]}
        removable = following | {twin for _, twin in alike}
        moved = [table for table in pairs if not removable.isdisjoint(table.scope)]
        self.network = merged([*(agreement(pair, size[pair[0]]) for pair in alike), *moved], removable)
        self.is_left &= ~self._reading(removable)
        self._add(self.network.tables)

    def _reading(self, items: Iterable[int]) -> Array:
        """A mask of the factors that are left and read any of these items."""
        return self.is_left & self.factors.touching(mask(self.factors.items.n, list(items)))

    def _elimination_order(self) -> list[int]:
        """With the largest tables that take no longer than a solver would for those items."""
        factors = self.factors
        for most_cells in (separators.MOST_CELLS // smaller for smaller in SMALLER):
            candidates = self._free_of(self.work > WORK_A_CELL * most_cells)
            scopes = factors.scopes[self.is_left & factors.touching(candidates)]
            entries, starts = scopes.indices.tolist(), scopes.indptr.tolist()
            distinct = {tuple(entries[first:last]) for first, last in itertools.pairwise(starts)}
            distinct |= {table.scope for table in self.tables}
            cells = separators.elimination_order(distinct, factors.items.size, candidates, most_cells)
            effort = self.work[self._reading(cells)].sum() + sum(cells.values()) / 2
            if effort <= FREE_WORK + WORK_AN_ITEM * len(cells):
                return list(cells)
        return []

    @property
    def gone(self) -> list[int]:
        """The items that no solver has to see."""
        return [*(one.item for one in self.placed), *(one.item for one in self.network.tied), *self.order]

    @property
    def leaves_nothing(self) -> bool:
        """Whether `eliminate` will need no solver."""
        return bool((self._reading(self.order) == self.is_left).all())

    def eliminate(self, budget: Budget) -> bool:
        """False if time ran out."""
        replaced = self._reading(self.order)
        found = eliminated([*self.tables, *tables(self.factors, replaced)], self.order, budget)
        if found:
            self.steps, self.is_left, self.tables = found[0], self.is_left & ~replaced, []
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
        options = self.network.lifted(options)
        for item, own, _ in reversed(self.placed):
            options[item] = best_option(own, item, options)
        gone = np.array(self.gone, np.int64)
        items.set(vector, gone, options[gone])
        return vector
