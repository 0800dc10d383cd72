"""Pricing stable sets, for vertex coloring and sum coloring."""

from __future__ import annotations

import numpy as np

from chromip.arrays import Array, distinct, mask
from chromip.dsl import Model, Prices
from chromip.search.kernel import random_state
from chromip.search.stable_sets import heaviest_stable_sets, heavy_stable_sets

FIRST_NODES = 20_000


class StableSets:
    """The conflicts of a graph, as each branch sees them."""

    def __init__(self, m: Model) -> None:
        m.expander.ensure_room(m.graph.n**2)
        self.matrix = m.graph.matrix()
        self._key: tuple[bytes, bytes] | None = None

    def at(self, prices: Prices) -> StableSets:
        """Merge the vertices that must stay together, and join those that must stay apart."""
        self.prices = prices
        if self._key != (key := (prices.together.tobytes(), prices.apart.tobytes())):
            self._key, self.bundle = key, prices.bundles()
            count = self.bundle.max() + 1
            ends = self.bundle[np.r_[np.argwhere(self.matrix), prices.apart, prices.apart[:, ::-1]]]
            self.conflicts = np.zeros((count, count), np.bool_)
            self.conflicts[ends[:, 0], ends[:, 1]] = True
            self.possible = ~self.conflicts.diagonal()
            np.fill_diagonal(self.conflicts, False)
        return self

    def heavier_than(self, weight: Array, above: float, runs: int = 12) -> tuple[list[Array], float | None]:
        """Stable sets that weigh over `above`; and for exact prices, a ceiling on the weight of any."""
        merged = np.where(self.possible, np.bincount(self.bundle, weight), 0)
        if self.prices.exact:
            nodes = FIRST_NODES
            sets, ceiling = heaviest_stable_sets(self.conflicts, merged, above, nodes)
            while not sets and ceiling > max(above, 0) and not self.prices.budget.expired:
                nodes *= 30
                sets, ceiling = heaviest_stable_sets(self.conflicts, merged, above, nodes)
        else:
            state, steps = random_state(self.prices.rng), min(2 * len(merged), 300)
            sets, ceiling = heavy_stable_sets(self.conflicts, merged, above, runs, steps, state), None
        return [self._vertices(members) for members in sets], ceiling

    def _vertices(self, bundles: Array) -> Array:
        return np.flatnonzero(mask(len(self.possible), bundles)[self.bundle])

    def maximal(self, vertices: Array) -> Array:
        """The set with vertices of no price added at random, until no more fit."""
        chosen = distinct(self.bundle[vertices]).tolist()
        free = self.possible & ~self.conflicts[chosen].any(axis=0)
        free[chosen] = free[self.bundle[self.prices.vertex < -1e-6]] = False
        for bundle in self.prices.rng.permutation(np.flatnonzero(free)).tolist():
            if free[bundle]:
                chosen.append(bundle)
                free &= ~self.conflicts[bundle]
        return self._vertices(np.array(chosen))
