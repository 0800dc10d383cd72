"""Connected colorful sets that few edges join to the rest of the graph."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, Graph
from chromip.search.kernel import kernel

LARGEST_CUT = 3
STEPS_PER_ROOT = 60
OUTSIDE, WAITING, INSIDE, EXCLUDED = 0, 1, 2, 3


@kernel
def _search(
    adjacency: Adjacency, color: Array, has: Array, state: Array, work: Array, members: Array, start: Array
) -> int:
    """From each root, take or exclude each neighbor in turn, until too many edges lead to the excluded."""
    frontier, reach, cut = work[0], work[1], work[2]
    count = 0
    for root in range(len(color)):
        frontier[0], state[root], reach[0], cut[0] = root, WAITING, 1, 0
        at, steps = 0, STEPS_PER_ROOT
        while at >= 0:
            if at == reach[at]:
                covered = start[count] + at <= len(members)
                for v in frontier[:at]:
                    covered &= has[color[v]]
                if covered and cut[at] > 0:
                    start[count + 1] = start[count]
                    for v in frontier[:at]:
                        if state[v] == INSIDE:
                            members[start[count + 1]] = v
                            start[count + 1] += 1
                    count, steps = count + 1, 0
                at -= 1
                continue
            v, steps = frontier[at], steps - 1
            if state[v] == INSIDE:
                has[color[v]] = False
                for u in frontier[reach[at] : reach[at + 1]]:
                    state[u] = OUTSIDE
            if state[v] == EXCLUDED or steps < 0 or (v == root and state[v] == INSIDE):
                state[v] = WAITING
                at -= 1
                continue
            taking = state[v] == WAITING and not has[color[v]] and v >= root
            state[v], reach[at + 1], cut[at + 1] = INSIDE if taking else EXCLUDED, reach[at], cut[at]
            has[color[v]] |= taking
            for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
                cut[at + 1] += state[u] == (EXCLUDED if taking else INSIDE)
                if taking and state[u] == OUTSIDE:
                    state[u], frontier[reach[at + 1]] = WAITING, u
                    reach[at + 1] += 1
            at += cut[at + 1] <= LARGEST_CUT
        state[root] = OUTSIDE
    return count


def sets_with_small_cuts(graph: Graph) -> list[Array]:
    """Some connected colorful sets with at most three edges out, all to colors that the set has."""
    members, start = np.zeros(4 * graph.n, np.int64), np.zeros(graph.n + 2, np.int64)
    has, state, work = (
        np.zeros(graph.color_count, np.bool_),
        np.zeros(graph.n, np.int64),
        np.zeros((3, graph.n + 2), np.int64),
    )
    count = _search(graph.adjacency, graph.vertex_color, has, state, work, members, start)
    return [members[start[i] : start[i + 1]] for i in range(count)]
