"""Replacing items by tables, one at a time: Bertelè and Brioschi's nonserial dynamic programming."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.tables import Table


class Eliminated(NamedTuple):
    """An item's best option, for each cell of the items that it was tied to."""

    item: int
    scope: tuple[int, ...]
    best: Array


def eliminated(tables: list[Table], order: list[int], budget: Budget) -> tuple[list[Eliminated], list[Table]] | None:
    """The steps, and the tables that are left; None if time ran out. The tables are all that reads these items.

    Claim: at any options of the other items, the tables that are left cost the least that the given ones can.

    Why: each step replaces the tables that read an item by their least sum over its options.
    """
    turn = {item: place for place, item in enumerate(order)}
    buckets: list[list[Table]] = [[] for _ in range(len(order) + 1)]

    def file(table: Table) -> None:
        buckets[min((turn.get(item, len(order)) for item in table.scope), default=len(order))].append(table)

    for table in tables:
        file(table)
    steps = []
    for item, bucket in zip(order, buckets):
        if budget.expired:
            return None
        scope, total = _summed(bucket, item)
        steps.append(Eliminated(item, scope, total.argmin(axis=0).astype(np.min_scalar_type(len(total)))))
        file(Table(scope, np.asarray(total.min(axis=0))))
        bucket.clear()
    return steps, buckets[-1]


def _summed(bucket: list[Table], first: int) -> tuple[tuple[int, ...], Array]:
    """The other items of some tables, and the tables' sum, which has the axis of one item first."""
    others = sorted({item for table in bucket for item in table.scope} - {first})
    total = np.zeros([1] * (len(others) + 1))
    for scope, costs in sorted(bucket, key=lambda table: table.costs.size):
        size = dict(zip(scope, costs.shape))
        aligned = np.moveaxis(costs, scope.index(first), 0).reshape([size.get(item, 1) for item in (first, *others)])
        total = total + aligned
    return tuple(others), total


def best_option(tables: list[Table], item: int, options: Array) -> int:
    """The item's cheapest option in some tables, given the options of their other items."""
    total = sum(costs[tuple(slice(None) if one == item else options[one] for one in scope)] for scope, costs in tables)
    return int(np.argmin(total))
