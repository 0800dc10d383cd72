"""Cycles whose links cost little together: those that a point leaves too nearly whole."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Floats, Ints, Mask, distinct
from chromip.core.graph import Adjacency, adjacency_of
from chromip.search.connectivity import spanning_forest, strong_components
from chromip.search.heap import Heap, new_heap, pop, push
from chromip.search.kernel import kernel

MARGIN = 1e-3
MOST_CYCLES, MOST_SEARCHES = 300, 3000
NO_LINK = -1


def cheap_cycles(n: int, ends: Ints, cost: Floats, limit: float, symmetric: bool) -> list[Ints]:
    """Some cycles that cost less than the limit, as their links. If links of no cost close one, there is one."""
    usable = np.flatnonzero(cost < limit - MARGIN)
    usable = usable[np.argsort(cost[usable], kind="stable")]
    if symmetric:  # an edge's several colors make no cycle
        usable = usable[np.sort(np.unique(ends[usable] @ np.array([n, 1]), return_index=True)[1])]
        closing = np.flatnonzero(~spanning_forest(n, ends[usable]))
    else:
        closing = _arcs_on_cycles(n, ends[usable], cost[usable] < MARGIN)
    if not len(closing):
        return []
    length = np.maximum(cost[usable], 0) + MARGIN / (2 * n)  # of cycles that cost the same, the shortest
    around, heap = adjacency_of(n, ends[usable], directed=not symmetric), new_heap(2 * len(usable) + 1)
    links, sizes = _closed(around, ends[usable], length, closing[:MOST_SEARCHES], limit - MARGIN, heap)
    cycles = np.split(usable[links], np.cumsum(sizes)[:-1]) if len(sizes) else []
    return list({distinct(one).tobytes(): one for one in cycles}.values())


def _arcs_on_cycles(n: int, ends: Ints, is_free: Mask) -> Ints:
    """Those on cycles of free arcs come first."""
    whole, free = (strong_components(n, *some.T)[ends] for some in (ends, ends[is_free]))
    is_on_free_cycle = is_free & (free[:, 0] == free[:, 1])
    return np.r_[np.flatnonzero(is_on_free_cycle), np.flatnonzero(~is_on_free_cycle & (whole[:, 0] == whole[:, 1]))]


@kernel
def _closed(
    around: Adjacency, ends: Ints, length: Floats, closing: Ints, limit: float, heap: Heap
) -> tuple[Ints, Ints]:
    """For each closing link that is on no cycle yet, a shortest way back from its head to its tail."""
    n = len(around.start) - 1
    distance, through, stamp = np.zeros(n), np.zeros(n, np.int64), np.full(n, NO_LINK)
    is_covered = np.zeros(len(ends), np.bool_)
    links, sizes, used, count = np.zeros(len(ends) + n, np.int64), np.zeros(MOST_CYCLES, np.int64), 0, 0
    for link in closing:
        if is_covered[link] or count == MOST_CYCLES or used > len(ends):
            continue
        tail, head = ends[link, 0], ends[link, 1]
        heap.item[0], stamp[head], distance[head] = 0, link, length[link]
        push(heap, length[link], head)
        while heap.item[0]:
            far, v = pop(heap)
            if v == tail:
                break
            for at in range(around.start[v], around.start[v + 1] if far == distance[v] else 0):
                u, onward = np.int64(around.head[at]), far + length[around.edge[at]]
                if around.edge[at] != link and onward < limit and (stamp[u] != link or onward < distance[u]):
                    stamp[u], distance[u], through[u] = link, onward, around.edge[at]
                    push(heap, onward, u)  # type: ignore[arg-type]
        if stamp[tail] == link:
            first, v, links[used] = used, tail, link
            used += 1
            while v != head:
                links[used], is_covered[through[v]] = through[v], True
                v = ends[through[v], 0] + ends[through[v], 1] - v
                used += 1
            sizes[count] = used - first
            count += 1
    return links[:used], sizes[:count]
