"""The set-covering model of Mehrotra and Trick: stable sets are the columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from chromip.core.arrays import Array, grouped
from chromip.dsl import Group, Model, Priced, Prices
from chromip.problems.stable_pricing import StableSets


def cover(m: Model) -> None:
    watched_cover(m, lambda *_: None)


def watched_cover(m: Model, on_prices: Callable[[Array, float], None]) -> None:
    """`on_prices` hears of the vertices' prices whenever a ceiling on a stable set's price is proved."""
    stable = StableSets(m)

    def pricer(prices: Prices) -> Priced:
        branch = stable.at(prices)
        sets, ceiling = branch.heavier_than(prices.vertex, 1 - prices.kind[0] + prices.tolerance)
        if ceiling is not None:
            on_prices(prices.vertex, ceiling)
        least = None if ceiling is None else 1 - prices.kind[0] - ceiling
        return Priced([Group(branch.maximal(members)) for members in sets], least)

    def classes(answer: Array) -> Iterator[Group]:
        return (Group(members) for members in grouped(answer, answer.max() + 1) if len(members))

    singles = classes(np.arange(m.graph.n))
    S = m.columns("stable sets", pricer, at_most=m.known.objective, initial=singles, start=classes)
    m.minimize(S.cost)
    m.require("every vertex is colored", (S.covering[v] >= 1 for v in m.vertices))
