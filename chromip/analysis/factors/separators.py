"""Items that small separators cut off, in an order in which tables can replace them. Any order would be exact."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence

from chromip.core.arrays import Array

MOST_CELLS = 2**21  # of an item and its neighbors
MOST_CELLS_IN_ALL = 2**29
MOST_CELLS_LEFT = 30  # of a table that a solver is to get


def elimination_order(
    scopes: Iterable[Sequence[int]], size: Array, candidates: Array, most_cells: float
) -> dict[int, int]:
    """Items with the cells that each takes, by the least fill, as for a tree decomposition.

    Only subtrees that leave a small table behind are kept.
    """
    around: dict[int, set[int]] = {}
    for scope in scopes:
        for item in scope:
            around.setdefault(item, set()).update(scope)
    for item, others in around.items():
        others.discard(item)
    bags = _bags(around, size.tolist(), candidates.tolist(), most_cells)
    turn, kept = {item: place for place, item in enumerate(bags)}, set[int]()
    for item, bag in reversed(bags.items()):
        parent = min((other for other in bag if other in turn), key=turn.__getitem__, default=None)
        is_small = all(size[other] for other in bag) and math.prod(size[list(bag)].tolist()) <= MOST_CELLS_LEFT
        if parent in kept or is_small:
            kept.add(item)
    return {item: math.prod(size[[item, *bag]].tolist()) for item, bag in bags.items() if item in kept}


def _bags(
    around: dict[int, set[int]], size: list[int], candidates: list[bool], most_cells: float
) -> dict[int, set[int]]:
    """For each item that is taken away, in order, its neighbors at that time."""
    most_neighbors = MOST_CELLS.bit_length()

    def rank(item: int) -> tuple[int, int] | None:
        others = around[item]
        if not candidates[item] or len(others) > most_neighbors:
            return None
        cells = size[item] * math.prod([size[other] for other in others])
        if not 0 < cells <= most_cells:
            return None
        return sum(len(others) - 1 - len(others & around[other]) for other in others), cells

    ranks = {item: rank(item) for item in around}
    queue = [(own, item) for item, own in ranks.items() if own]
    heapq.heapify(queue)
    bags, total = {}, 0
    while queue and total < MOST_CELLS_IN_ALL:
        own, item = heapq.heappop(queue)
        if item in bags or ranks[item] != own:
            continue
        bags[item], total = around.pop(item), total + own[1]
        for other in bags[item]:
            around[other] |= bags[item]
            around[other] -= {item, other}
        for other in bags[item]:
            ranks[other] = new = rank(other)
            if new:
                heapq.heappush(queue, (new, other))
    return bags
