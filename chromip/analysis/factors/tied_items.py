"""Fact: an item whose option follows from another's can be left out of the tables."""

from __future__ import annotations

from collections.abc import Container, Iterator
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


def merged(tables: list[Table], removable: Container[int] | None = None) -> Merged:
    """Only `removable` items are left out; by default any. The tables are all that reads those.

    Claim: lifting maps the solutions of the merged tables onto those of the given ones, at the same costs.

    Why: a table of two items leaves the tied one at most one option for each of the leader's. Every table that read
    the tied item now reads that option, and the table itself still forbids the leader's options that have none.
    """
    by_scope: dict[tuple[int, ...], Array] = {}
    reading: dict[int, set[tuple[int, ...]]] = {}
    tied = []

    def add(table: Table) -> None:
        by_scope[table.scope] = by_scope.get(table.scope, 0) + table.costs
        for item in table.scope:
            reading.setdefault(item, set()).add(table.scope)

    for table in tables:
        add(table)
    waiting = list(by_scope)
    for scope in waiting:  # the list grows
        ways = ties_of(Table(scope, by_scope[scope])) if scope in by_scope else ()
        usable = [one for one in ways if removable is None or one.item in removable]
        if not usable:
            continue
        tied.append(found := min(usable, key=lambda one: len(reading[one.item])))  # so that few tables move
        for old in reading.pop(found.item):
            if old in by_scope:
                add(new := _substituted(Table(old, by_scope.pop(old)), found))
                waiting.append(new.scope)
    return Merged([Table(*one) for one in by_scope.items()], tied)


def ties_of(table: Table) -> Iterator[Tied]:
    """The ways in which a table of two items makes one of them follow the other."""
    if len(table.scope) != 2:
        return
    is_allowed = np.isfinite(table.costs)
    for (leader, item), allowed in ((table.scope, is_allowed), (table.scope[::-1], is_allowed.T)):
        if allowed.sum(axis=1).max() <= 1:
            yield Tied(item, leader, allowed.argmax(axis=1))


def _substituted(table: Table, tied: Tied) -> Table:
    costs = table.costs.take(tied.option, axis=table.scope.index(tied.item))
    axes = [tied.leader if item == tied.item else item for item in table.scope]
    scope = sorted(set(axes))
    return Table(tuple(scope), np.einsum(costs, [scope.index(item) for item in axes], range(len(scope))))
