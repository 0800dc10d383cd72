"""Pricing stable sets, also where they have a capacity or cost what their heaviest member weighs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from chromip.core.arrays import Array, distinct, grouped, mask
from chromip.dsl import Group, Model, Priced, Prices
from chromip.search.kernel import random_state
from chromip.search.packed_sets import Capacity, heaviest_packed_sets
from chromip.search.stable_sets import Among, Heaviest, heaviest_stable_sets, heavy_stable_sets

FIRST_NODES, QUICK_NODES = 20_000, 300
FEW_LEVELS = 8
CLASSES_A_ROUND, SETS_A_CLASS = 7, 4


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
        return [self.vertices(members) for members in sets], ceiling

    def vertices(self, bundles: Array) -> Array:
        return np.flatnonzero(mask(len(self.possible), bundles)[self.bundle])

    def maximal(self, vertices: Array, allowed: Array | None = None) -> Array:
        """The set with allowed vertices of no price added at random, until no more fit."""
        chosen = distinct(self.bundle[vertices]).tolist()
        free = self.possible & ~self.conflicts[chosen].any(axis=0)
        free[chosen] = free[self.bundle[self.prices.vertex < -self.prices.tolerance]] = False
        free[self.bundle[~allowed] if allowed is not None else []] = False
        for bundle in self.prices.rng.permutation(np.flatnonzero(free)).tolist():
            if free[bundle]:
                chosen.append(bundle)
                free &= ~self.conflicts[bundle]
        return self.vertices(np.array(chosen))


class HeaviestPricer:
    """Prices the stable sets that fit the capacity, where a set costs the weight of its heaviest member."""

    def __init__(self, m: Model, weights: Array, capacity: Capacity | None = None, covering: bool = False) -> None:
        self.stable, self.weights, self.capacity = StableSets(m), weights, capacity
        self.grows = covering and not capacity  # more members then do no harm

    def group(self, members: Array) -> Group:
        return Group(members, self.weights[members].max(initial=0))

    def _searches(self, prices: Prices) -> Iterator[tuple[float, list[int], Callable[[float, int], Heaviest]]]:
        """Parts of the search: each with what its sets cost before prices, and the bundles that they all have."""
        branch = self.stable.at(prices)
        worth, top = (
            np.where(branch.possible, np.bincount(branch.bundle, prices.vertex), 0),
            np.zeros(len(branch.possible)),
        )
        np.maximum.at(top, branch.bundle, self.weights)
        levels = distinct(top[worth > 0])[::-1]
        if self.capacity:
            size, room = np.bincount(branch.bundle, self.capacity.size), self.capacity.room
            for level in levels:
                yield level, [], partial(heaviest_packed_sets, branch.conflicts, worth * (top <= level), size, room)
            return
        among = Among(branch.conflicts, worth)
        if len(levels) <= FEW_LEVELS:
            yield from ((level, [], partial(among.heaviest, top <= level)) for level in levels)
            return
        lighter = worth > 0
        for v in np.flatnonzero(lighter)[np.argsort(-top[lighter], kind="stable")].tolist():
            lighter[v] = False
            if (allowed := lighter & ~branch.conflicts[v]) @ worth + worth[v] > top[v] - prices.kind[0]:
                yield top[v] - worth[v], [v], partial(among.heaviest, allowed)

    def __call__(self, prices: Prices) -> Priced:
        # A set of worthless members gains only by the price of its kind, and the lightest such set gains most.
        found, least, branch = list[Array](), min(0.0, -prices.kind[0]), self.stable
        for cost, own, search in self._searches(prices):
            above, nodes = cost - prices.kind[0] + prices.tolerance, FIRST_NODES if prices.exact else QUICK_NODES
            sets, ceiling = search(max(above, 0), nodes)
            while prices.exact and not (sets or found) and ceiling > max(above, 0) and not prices.budget.expired:
                nodes *= 30
                sets, ceiling = search(max(above, 0), nodes)
            if own:
                sets = sets[:2]
                if not sets and above < 0:  # the heaviest member gains alone
                    sets = [np.zeros(0, np.int64)]
            found += [branch.vertices(np.r_[members, own].astype(np.int64)) for members in sets]
            least = min(least, cost - prices.kind[0] - ceiling)
        if self.grows:
            found = [branch.maximal(members, self.weights <= self.weights[members].max()) for members in found]
        return Priced([*map(self.group, found)], least)


class NumberedPricer:
    """Prices stable sets, where `cost` has what each vertex pays in each class. A group's kind is its class."""

    def __init__(self, m: Model, cost: Array) -> None:
        self.stable, self.cost = StableSets(m), cost
        self.is_dearer = np.diff(cost, axis=1, prepend=np.inf).min(axis=0, initial=0) == 0  # than the class before

    def group(self, members: Array, k: int) -> Group:
        return Group(members, self.cost[members, k].sum(), k)

    def groups(self, color: Array) -> Iterator[Group]:
        return (self.group(own, k) for k, own in enumerate(grouped(color, len(self.is_dearer))) if len(own))

    def __call__(self, prices: Prices) -> Priced:
        """Claim: `least` holds. Why: no set weighs more in a dearer class, so the last ceiling can settle that class.

        This is Proposition 4 of Delle Donne and others.
        """
        count = len(self.is_dearer)
        branch, found, least, ceiling, fruitful = self.stable.at(prices), [], np.zeros(count), np.inf, 0
        for k in range(count):
            above, ceiling = max(prices.tolerance - prices.kind[k], 0), ceiling if self.is_dearer[k] else np.inf
            if ceiling > above:
                sets, proved = branch.heavier_than(prices.vertex - self.cost[:, k], above, runs=3)
                ceiling = ceiling if proved is None else min(ceiling, proved)
                nearby = range(max(k - 1, 0), min(k + 2, count))
                found += [self.group(members, near) for members in sets[:SETS_A_CLASS] for near in nearby]
                if (fruitful := fruitful + bool(sets)) == CLASSES_A_ROUND and prices.exact:
                    return Priced(found)
            least[k] = -prices.kind[k] - ceiling
        return Priced(found, least if prices.exact else None)
