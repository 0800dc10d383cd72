"""Stable sets of great worth that fit a capacity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.search.kernel import kernel
from chromip.search.stable_sets import KEPT, Heaviest

FINEST = 1000  # steps of room in the table of bounds


class Capacity(NamedTuple):
    size: Array
    room: float


@kernel
def _fill_table(worth: Array, steps: Array, table: Array) -> None:
    """`table[i, r]` is the most that items from `i` on are worth within the room `r`, conflicts aside."""
    for i in range(len(worth) - 1, -1, -1):
        for r in range(table.shape[1]):
            table[i, r] = max(table[i + 1, r], worth[i] + table[i + 1, r - steps[i]] if steps[i] <= r else 0.0)


@kernel
def _pack(
    conflicts: Array,
    worth: Array,
    size: Array,
    room: float,
    step: float,
    table: Array,
    best: float,
    nodes: int,
    kept: Array,
) -> tuple[int, float]:
    n = len(worth)
    path, blocked = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    held, left, depth, at, found = np.zeros(n + 1), np.zeros(n + 1), 0, 0, 0
    left[0] = room
    while nodes > 0:
        while at < n and (blocked[at] or size[at] > left[depth]):
            at += 1
        if at < n and held[depth] + table[at, int(left[depth] / step + 1e-9)] > best:
            path[depth], held[depth + 1], left[depth + 1] = at, held[depth] + worth[at], left[depth] - size[at]
            depth, change, nodes = depth + 1, 1, nodes - 1
            if held[depth] > best:
                best, found = held[depth], found + 1
                for v in range(n):
                    kept[(found - 1) % len(kept), v] = False
                for i in range(depth):
                    kept[(found - 1) % len(kept), path[i]] = True
        elif depth:
            depth, change, at = depth - 1, -1, path[depth - 1]
        else:
            return found, best
        for v in range(at + 1, n):
            blocked[v] += change * conflicts[at, v]
        at += 1
    return found, max(best, table[path[0], -1])


def heaviest_packed_sets(
    conflicts: Array, worth: Array, size: Array, room: float, above: float, nodes: int
) -> Heaviest:
    """Depth first, bounded by the knapsack without conflicts, after Sadykov and Vanderbeck."""
    useful = np.flatnonzero((worth > 0) & (size <= room))
    useful = useful[np.argsort(-worth[useful] / (size[useful] + 1e-9 * room + 1e-300), kind="stable")]
    step = 1.0 if room <= FINEST and not np.any(size % 1) else room / FINEST
    table, kept = np.zeros((len(useful) + 1, int(room / step + 1e-9) + 1)), np.zeros((KEPT, len(useful)), np.bool_)
    own = worth[useful] * 1.0, size[useful] * 1.0
    _fill_table(own[0], (own[1] / step * (1 - 1e-12 * (step != 1))).astype(np.int64), table)
    found, ceiling = _pack(
        conflicts[np.ix_(useful, useful)], *own, float(room), step, table, max(above, 0.0), nodes, kept
    )
    return Heaviest([np.sort(useful[kept[(found - i - 1) % KEPT]]) for i in range(min(found, KEPT))], ceiling)
