"""Fact: an item whose option follows from another's can be left out of the tables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.tables import Table


class Tied(NamedTuple):
    """`option` has the item's option for each of its leader's."""

    item: int
    leader: int
    option: Array


class Merged(NamedTuple):
    tables: list[Table]
    tied: list[Tied]

    def lifted(self, options: Array) -> Array:
        options = options.astype(np.int64)
        for item, leader, option in reversed(self.tied):
            options[item] = option[options[leader]]
        return options


def merged(tables: list[Table]) -> Merged:
    """Claim: lifting maps the solutions of the merged tables onto those of the given ones, at the same costs.

    Why: a table of two items leaves the tied one at most one option for each of the leader's. Every table that read
    the tied item now reads that option, and the table itself still forbids the leader's options that have none.
    """
    by_scope, reading, tied = dict(tables), dict[int, set[tuple[int, ...]]](), []
    for scope in by_scope:
        for item in scope:
            reading.setdefault(item, set()).add(scope)
    for scope in [scope for scope in by_scope if len(scope) == 2]:
        found = _tie(scope, by_scope[scope]) if scope in by_scope else None
        if found is None:
            continue
        tied.append(found)
        for old in reading.pop(found.item):
            if old in by_scope:
                new, costs = _substituted(Table(old, by_scope.pop(old)), found)
                by_scope[new] = by_scope.get(new, 0) + costs
                for item in new:
                    reading[item].add(new)
    return Merged([Table(*one) for one in by_scope.items()], tied)


def _tie(scope: tuple[int, ...], costs: Array) -> Tied | None:
    is_allowed = np.isfinite(costs)
    for (leader, item), allowed in ((scope, is_allowed), (scope[::-1], is_allowed.T)):
        if allowed.sum(axis=1).max() <= 1:
            return Tied(item, leader, allowed.argmax(axis=1))
    return None


def _substituted(table: Table, tied: Tied) -> Table:
    costs = table.costs.take(tied.option, axis=table.scope.index(tied.item))
    axes = [tied.leader if item == tied.item else item for item in table.scope]
    scope = sorted(set(axes))
    return Table(tuple(scope), np.einsum(costs, [scope.index(item) for item in axes], range(len(scope))))
