"""A rooted spanning forest, in which an edge can take the place of another on the cycle that it closes."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Ints
from chromip.core.graph import adjacency_of
from chromip.methods.general.local.state import WORK, State
from chromip.search.connectivity import depth_first
from chromip.search.kernel import inner_kernel
from chromip.search.records import Record


class RootedForest(Record):
    """Attributes:
    above: each vertex's edge to its parent, or -1 at a root.
    cycle: the vertices whose edges above lie on the cycle, from each end of the entering edge upward.
    """

    ends: Ints
    parent: Ints
    above: Ints
    mark: Ints
    cycle: Ints

    def take(self, chosen: Ints) -> Ints:
        """Become the forest of these edges. Returns its vertices, with parents first."""
        n = len(self.mark) - 1
        order, parent, above = depth_first(adjacency_of(n, self.ends[chosen]))
        self.parent[:n], self.above[:n] = parent, np.append(chosen, -1)[above]
        return order


def new_forest(n: int, ends: Ints) -> RootedForest:
    parent, above, mark = np.full((3, n + 1), -1)
    return RootedForest(np.ascontiguousarray(ends, np.int64), parent, above, mark, np.zeros((2, n + 1), np.int64))


@inner_kernel
def cycle_of(state: State, forest: RootedForest, edge: int, farthest: int) -> tuple[int, int]:
    """Climb from both ends in turn until they meet. Returns the count of edges on each side; 0 if too far."""
    mark, cycle, n = forest.mark, forest.cycle, len(forest.mark) - 1
    mark[n] += 2 * n + 2  # a vertex's mark is this base, plus twice its place on the way up, plus the side
    base, u, v, place = mark[n] + 2, forest.ends[edge, 0], forest.ends[edge, 1], 0
    while (u >= 0 or v >= 0) and place <= farthest:
        if u >= 0:
            if mark[u] >= base:
                state.counter[WORK] += place
                return place, (mark[u] - base) // 2
            cycle[0, place], mark[u], u = u, base + 2 * place, forest.parent[u]
        if v >= 0:
            if mark[v] >= base:
                state.counter[WORK] += place
                return (mark[v] - base) // 2, place
            cycle[1, place], mark[v], v = v, base + 2 * place + 1, forest.parent[v]
        place += 1
    state.counter[WORK] += place
    return 0, 0


@inner_kernel
def rehang(forest: RootedForest, edge: int, side: int, place: int) -> None:
    """The path from the entering edge up to the leaving one turns round."""
    parent, above = forest.ends[edge, 1 - side], edge
    for v in forest.cycle[side, : place + 1]:
        forest.parent[v], parent = parent, v
        forest.above[v], above = above, forest.above[v]
