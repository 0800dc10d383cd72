"""Annealing a permutation, so that differences of places leave their windows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, stable_order
from chromip.search.kernel import accepts, below, inner_kernel, lean_kernel

NEAR = 3  # places


class Arrangement(NamedTuple):
    """Items past those of `allowed` are blanks, which fill the free places. A window is stored for both its items."""

    start: Array
    other: Array
    least: Array
    most: Array
    allowed: Array
    place: Array
    item_at: Array
    random: Array

    @classmethod
    def of(cls, pairs: Array, least: Array, most: Array, allowed: Array, place: Array, random: Array) -> Arrangement:
        count = allowed.shape[1]
        least, most = np.where(least <= 1 - count, -9 * count, least), np.where(most >= count - 1, 9 * count, most)
        items, others = np.r_[pairs, pairs[:, ::-1]].T
        order, place = stable_order(items), np.r_[place, np.setdiff1d(np.arange(count), place)]
        start = np.searchsorted(items[order], np.arange(count + 1))
        ends = np.r_[least, -most][order], np.r_[most, -least][order]
        return cls(start, others[order], *ends, np.ascontiguousarray(allowed), place, np.argsort(place), random)


@inner_kernel
def _depth(own: Arrangement, item: int) -> int:
    """How far the item's differences are inside their windows. A barred place counts as deep in one."""
    total, place = 0, own.place[item]
    if item < len(own.allowed) and not own.allowed[item, place]:
        total += len(own.place)
    for window in range(own.start[item], own.start[item + 1]):
        difference = place - own.place[own.other[window]]
        total += max(0, min(difference - own.least[window], own.most[window] - difference) + 1)
    return total


@inner_kernel
def _swap(own: Arrangement, item: int, other: int) -> None:
    own.place[item], own.place[other] = own.place[other], own.place[item]
    own.item_at[own.place[item]], own.item_at[own.place[other]] = item, other


@lean_kernel
def anneal(own: Arrangement, temperature: float, steps: int) -> bool:
    """Swap items with near ones, or with any. True as soon as no window is broken."""
    count = len(own.place)
    for step in range(steps):
        if step % (4 * count) == 0:
            total = 0
            for item in range(count):
                total += _depth(own, item)
            if total == 0:
                return True
        item, place = below(own.random, count), below(own.random, count)
        if step % 2:
            place = min(max(own.place[item] + below(own.random, 2 * NEAR + 1) - NEAR, 0), count - 1)
        other = own.item_at[place]
        before = _depth(own, item) + _depth(own, other)
        _swap(own, item, other)
        rise = _depth(own, item) + _depth(own, other) - before
        if not accepts(own.random, rise, temperature):
            _swap(own, item, other)
    return False
