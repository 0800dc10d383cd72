"""Fact: items that can be placed last, at no cost, whatever the others take."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.tables import Table

MOST_RIVALS = 40  # items that are tried as the one that dominates another


class Placeable(NamedTuple):
    """An item, with the tables that go with it. They then cost what their cheapest cells do."""

    item: int
    tables: list[Table]
    is_dominated: bool


def placeable(tables: list[Table], candidates: Array) -> list[Placeable]:
    """The tables have one or two items each, and are all that reads a candidate.

    Claim: however the remaining items meet the remaining tables, these can be placed in reverse order so that each of
    their tables has its least cost.

    Why: see `_has_room` and `_is_dominated`; each item met one of them when it was taken away.
    """
    around: dict[int, dict[int, Table]] = {item: {} for item in np.flatnonzero(candidates).tolist()}
    for table in tables:
        for item, other in zip(table.scope, table.scope[::-1]):
            around.setdefault(item, {})[other] = table
    found, ties = [], _Ties(around)
    waiting = deque(item for item in around if candidates[item] and around[item])
    is_waiting = set(waiting)
    while waiting:
        is_waiting.remove(item := waiting.popleft())
        if not around[item]:
            continue
        has_room = _has_room(ties, item)
        if has_room or _is_dominated(ties, item):
            own = around.pop(item)
            found.append(Placeable(item, list(own.values()), not has_room))
            for other in own.keys() - {item}:
                del around[other][item]
                if candidates[other] and around[other] and other not in is_waiting:
                    waiting.append(other)
                    is_waiting.add(other)
    return found


class _Ties:
    def __init__(self, around: dict[int, dict[int, Table]]) -> None:
        self.around = around
        self.spoiled: dict[tuple[int, int], int] = {}

    def costs(self, item: int, other: int) -> Array:
        """The table of two items, with the first one's options in its rows."""
        costs = self.around[item][other].costs
        return costs if item <= other else costs.T

    def most_spoiled(self, item: int, other: int) -> int:
        """How many of an item's options one option of another can make dearer than the table's least."""
        if (item, other) not in self.spoiled:
            costs = self.costs(item, other)
            self.spoiled[item, other] = int((costs > costs.min()).sum(axis=0).max())
        return self.spoiled[item, other]


def _has_room(ties: _Ties, item: int) -> bool:
    """Low degree: its tables together cannot spoil all its options."""
    room = len(ties.costs(item, next(iter(ties.around[item]))))
    for other in ties.around[item]:
        room -= ties.most_spoiled(item, other)
        if room <= 0:
            return False
    return True


def _is_dominated(ties: _Ties, item: int) -> bool:
    """Whether it can copy another item's option: that one is forbidden wherever this one would pay. Twins are such."""
    others = ties.around[item].keys() - {item}
    if not others:
        return False
    rarest = min(others, key=lambda other: len(ties.around[other]))
    rivals = [rival for rival in list(ties.around[rarest])[:MOST_RIVALS] if rival not in (item, rarest)]
    return any(_can_copy(ties, item, rival) for rival in rivals if others - {rival} <= ties.around[rival].keys())


def _can_copy(ties: _Ties, item: int, rival: int) -> bool:
    for other in ties.around[item]:
        costs = ties.costs(item, other)
        pays = costs > costs.min()
        if other == item:
            is_safe = not pays.any()
        elif other == rival:
            is_safe = pays.shape[0] == pays.shape[1] and not pays.diagonal().any()
        else:
            theirs = ties.costs(rival, other)
            is_safe = theirs.shape == pays.shape and bool(np.isinf(theirs[pays]).all())
        if not is_safe:
            return False
    return True
