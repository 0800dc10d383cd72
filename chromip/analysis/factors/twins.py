"""Fact: items that face the same costs can all take the same option."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array
from chromip.core.tables import Table

Tie = tuple[int, tuple[int, ...], bytes]  # the other item, and the table with this item's options in its rows
ITSELF = -1  # as the other item of a table on one item


def twins(tables: list[Table], candidates: Array) -> list[tuple[int, int]]:
    """Pairs of an item and a later twin. The tables have one or two items, and are all that reads a candidate.

    Claim: some cheapest solution gives both items of each pair the same option.

    Why: twins have equal tables with every other item, so whatever those take, one option is best for each twin. If
    they have a table with each other, it is cheapest where they agree. So a set of twins can move to that option at no
    cost, and that leaves the other sets as they were.
    """
    costs_of: dict[int, dict[int, Array]] = {}
    for scope, costs in tables:
        if len(scope) == 1:
            costs_of.setdefault(scope[0], {})[ITSELF] = costs
        else:
            costs_of.setdefault(scope[0], {})[scope[1]] = costs
            costs_of.setdefault(scope[1], {})[scope[0]] = costs.T
    first_with: dict[frozenset[Tie], int] = {}
    pairs = []
    for item in sorted(item for item in costs_of if candidates[item]):
        marks = list(_marks(item, costs_of[item]))
        known = [first_with[mark] for mark in marks if mark in first_with]
        if known:
            pairs.append((known[0], item))
        else:
            first_with |= dict.fromkeys(marks, item)
    return pairs


def _marks(item: int, costs_with: dict[int, Array]) -> Iterator[frozenset[Tie]]:
    """What an item has in common with a twin: its ties; or, if the two are tied, those and that tie with itself."""
    ties = frozenset((other, costs.shape, costs.tobytes()) for other, costs in costs_with.items())
    yield ties
    kinds = {(costs.shape, costs.tobytes()): costs for other, costs in costs_with.items() if other != ITSELF}
    for kind, costs in kinds.items():
        if _favors_agreeing(costs):
            yield ties | {(item, *kind)}


def _favors_agreeing(costs: Array) -> bool:
    return np.array_equal(costs, costs.T) and bool((costs.diagonal() == costs.min()).all())


def agreement(pair: tuple[int, int], options: int) -> Table:
    """The table that gives two items the same option."""
    return Table(pair, np.where(np.eye(options), 0, np.inf))
