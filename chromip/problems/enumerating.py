"""What the pricers that enumerate groups share: the order of vertices, the branching rules, and the output."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, inverse
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl import Groups, Priced, Prices
from chromip.engine import Parameter
from chromip.search.kernel import kernel

QUICK_STEPS, EXACT_STEPS, LISTING_STEPS = 3_000, 200_000, 30_000_000
KEPT_PER_ROOT = 4
LISTING = Parameter("listing", bool, True, "partition: list the columns where they are few, instead of branching.")


class Rules(NamedTuple):
    """A branch's rules, on vertices numbered by falling price."""

    apart: Adjacency
    together: Adjacency
    blocked: Array  # each vertex's reasons to be left out; a search adds its own and removes them

    @classmethod
    def none(cls, n: int) -> Rules:
        nothing = Adjacency(np.zeros(n + 1, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int64))
        return cls(nothing, nothing, np.zeros(n, np.int64))


class Found(NamedTuple):
    """Where a kernel writes groups. `written[0]` is how many it has written."""

    members: Array
    size: Array
    cost: Array
    written: Array

    @classmethod
    def empty(cls, capacity: int, width: int) -> Found:
        members = np.empty((capacity, max(width, 1)), np.int32)
        return cls(members, np.empty(capacity, np.int64), np.empty(capacity), np.zeros(1, np.int64))

    def groups(self, order: Array) -> Groups:
        size = self.size[: self.written[0]]
        kept = np.flatnonzero(size)
        members = self.members[kept][np.arange(self.members.shape[1]) < size[kept, None]]
        return Groups(np.r_[0, np.cumsum(size[kept])], order[members], self.cost[kept], np.zeros(len(kept), np.int64))


@kernel
def keeps_together(together: Adjacency, members: Array, size: int, inside: Array) -> bool:
    for v in members[:size]:
        for j in range(together.start[v], together.start[v + 1]):
            if not inside[together.head[j]]:
                return False
    return True


@kernel
def record(found: Found, first: int, kept: int, members: Array, size: int, cost: float) -> bool:
    """Write a group; in pricing, over the oldest of this root's, which begin at `first`. False if it is full."""
    row = found.written[0]
    if kept and row - first == kept:
        for older in range(first, row - 1):
            found.size[older], found.cost[older] = found.size[older + 1], found.cost[older + 1]
            for i in range(found.size[older]):
                found.members[older, i] = found.members[older + 1, i]
        row -= 1
    elif row == len(found.size):
        return False
    found.size[row], found.cost[row], found.written[0] = size, cost, row + 1
    for i in range(size):
        found.members[row, i] = members[i]
    return True


Search = Callable[[int, float, int, int, Found], tuple[int, float]]
"""`search(root, below, kept, steps, found)` visits the groups whose first vertex is `root` and writes those of reduced
cost under `below`. With `kept`, it lowers `below` to each that it finds. Returns the steps left (negative if it gave
up) and the final `below`."""


class Enumeration:
    """A pricer and a lister, from a search that `prepare(order, price, rules)` sets up for renumbered vertices."""

    def __init__(self, width: int, prepare: Callable[[Array, Array, Rules], Search]) -> None:
        self.width, self.prepare = width, prepare

    def _search(self, prices: Prices) -> tuple[Array, Search]:
        order = np.lexsort((prices.rng.random(len(prices.vertex)), -prices.vertex))
        place = inverse(order)
        apart, together = (adjacency_of(len(order), place[pairs]) for pairs in (prices.apart, prices.together))
        rules = Rules(apart, together, np.zeros(len(order), np.int64))
        return order, self.prepare(order, prices.vertex[order], rules)

    def price(self, prices: Prices) -> Priced:
        order, search = self._search(prices)
        found = Found.empty(2 * KEPT_PER_ROOT * len(order), self.width)
        below = least = prices.kind[0] - prices.tolerance
        roots, steps = list(range(len(order))), EXACT_STEPS if prices.exact else QUICK_STEPS
        while roots and not found.written[0] and not prices.budget.expired:
            results = [search(root, below, KEPT_PER_ROOT, steps, found) for root in roots]
            least = min(least, *(value for _, value in results))
            roots, steps = [root for root, (left, _) in zip(roots, results) if left < 0], steps * 8
            if not prices.exact:
                break
        return Priced(found.groups(order), None if roots else least - prices.kind[0])

    def list(self, prices: Prices, below: float, limit: int) -> Groups | None:
        order, search = self._search(prices)
        found, steps = Found.empty(limit, self.width), LISTING_STEPS if below < math.inf else 20 * limit
        for root in range(len(order)):
            steps, _ = search(root, below + prices.kind[0], 0, steps, found)
            if steps < 0 or prices.budget.expired:
                return None
        return found.groups(order)
