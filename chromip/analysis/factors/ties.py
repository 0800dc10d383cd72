"""How closely a model ties its items, as a guess at which reductions will pay. Nothing is proved here."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from chromip.analysis.factors.cut_items import NONE, part_tree
from chromip.analysis.factors.factors import Factors
from chromip.analysis.factors.separators import MOST_CELLS
from chromip.analysis.factors.tables import work
from chromip.analysis.obstacle import Obstacle
from chromip.core.arrays import Array, distinct
from chromip.core.graph import Graph

FEW = 0.1  # of the items; to take fewer away is not worth a method
MOST_NEIGHBORS = 3  # of an item whose table a solver can take
MOST_ITEMS_AT_ONCE = 30_000  # for tables that keep the race waiting


class Ties:
    """`options` is how many each item of a group has in the whole model, if the factors are those of a small probe."""

    def __init__(self, factors: Factors, options: int | None) -> None:
        self.factors, items = factors, factors.items
        self.n = max(items.n, 1)
        self.size = items.size if options is None else np.where(items.is_group, options, items.size)
        self.has_table = np.isfinite(work(factors))

    @property
    def is_global(self) -> bool:
        """Whether most of the model is in factors that read most of the items."""
        arity = self.factors.arity
        return not (arity > 1).any() or arity[arity > self.n / 2].sum() > arity[arity > 1].sum() / 2

    @property
    def binding(self) -> Obstacle:
        """What ties most: the family of the widest factor."""
        arity = self.factors.arity
        return self.factors.obstacle(int(arity.argmax())) if len(arity) else Obstacle("the lack of rows and costs")

    @property
    def beyond_pairs(self) -> Obstacle | None:
        factors = self.factors
        is_wide = (factors.arity > 2) | ~self.has_table
        if is_wide.any():
            return factors.obstacle(int(is_wide.argmax()))
        has_choices = self.size.max(initial=0) > 2 or (factors.is_cost & (factors.arity == 2)).any()
        if not (has_choices and factors.is_cost.any() and (factors.arity == 2).any()):
            return Obstacle("the lack of costs on pairs")
        return None

    @cached_property
    def graph(self) -> Graph:
        """Of the factors that have tables."""
        scopes = self.factors.scopes[self.has_table]
        pairs = (scopes.T @ scopes).tocoo()
        return Graph.of(range(self.factors.items.n), np.column_stack([pairs.row, pairs.col])[pairs.row < pairs.col])

    @cached_property
    def too_wide_for_tables(self) -> Obstacle | None:
        from chromip.search.cliques import degeneracy

        if not self.has_table.all():
            return self.factors.obstacle(int(self.has_table.argmin()))
        if self.n > MOST_ITEMS_AT_ONCE:
            return Obstacle("the number of items")
        core = degeneracy(self.graph)[1]
        is_stuck = (core >= self.size) & ((core + 1) * np.log2(np.maximum(self.size, 2)) > np.log2(MOST_CELLS))
        return self.binding if is_stuck.any() or not len(core) else None

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """Each part's items, and its cut item."""
        tree = part_tree(self.factors.scopes, self.size > 0)
        entries = self.factors.scopes.tocoo()
        pairs = distinct(tree.part[entries.row] * self.n + entries.col)
        return np.bincount(pairs // self.n, minlength=1), tree.cut

    @property
    def largest_part(self) -> float:
        """Its share of the items."""
        return self._parts[0].max() / self.n

    def _repeated_neighborhoods(self, among: Array) -> int:
        """How many of these items have the neighbors of an earlier one, with or without the two themselves."""
        mark = np.random.default_rng(0).integers(2**30, size=len(among))
        ends = self.graph.edges
        around = np.bincount(ends.ravel(), mark[ends[:, ::-1]].ravel(), len(among))
        own = among & (self.graph.degree > 0)
        return sum(int(own.sum()) - len(distinct(sums[own])) for sums in (around, around + mark))

    @cached_property
    def reductions(self) -> list[str]:
        cut, is_free = self._parts[1], ~self.factors.read_by(~self.has_table)
        splits, degree = self.largest_part < 1 - FEW, self.graph.degree
        on_pairs = is_free & ~self.factors.read_by(self.factors.arity > 2)
        found = {
            "components": splits and (cut == NONE).sum() > 1,
            "articulation points and bridges": splits and (cut != NONE).any(),
            "low degree and dominated items": (on_pairs & (degree < self.size)).sum() > FEW * self.n,
            "twins": self._repeated_neighborhoods(on_pairs) > FEW * self.n,
            "small separators": (is_free & (degree <= MOST_NEIGHBORS)).sum() > FEW * self.n
            or not self.too_wide_for_tables,
        }
        return [name for name, holds in found.items() if holds]
