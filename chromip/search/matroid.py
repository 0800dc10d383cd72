"""Largest forests with a limit on each color, by matroid intersection."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.search.connectivity import find
from chromip.search.kernel import kernel


def workspace(n: int, m: int, colors: int) -> Array:
    return np.zeros((12, max(n, 2 * m, colors) + 1), np.int64)


@kernel
def augment(n: int, edges: Array, color: Array, colors: int, limit: int, chosen: Array, work: Array) -> bool:
    """Add one edge to the forest `chosen`, along a shortest path of exchanges. False if it is a largest one."""
    first, after, parent, parent_edge, depth, tree = work[0], work[1], work[2], work[3], work[4], work[5]
    used, first_of_color, next_of_color, came_from, queue = work[6], work[7], work[8], work[9], work[10]
    for v in range(n):
        first[v] = tree[v] = -1
    for c in range(colors):
        used[c], first_of_color[c] = 0, -1
    for e in range(len(chosen)):
        came_from[e] = -2
        if chosen[e]:
            used[color[e]] += 1
            for end in range(2):
                after[2 * e + end], first[edges[e, end]] = first[edges[e, end]], 2 * e + end
        else:
            next_of_color[e], first_of_color[color[e]] = first_of_color[color[e]], e
    for root in range(n):
        if tree[root] < 0:
            tree[root], depth[root], queue[0], size = root, 0, root, 1
            while size:
                size -= 1
                v = queue[size]
                arc = first[v]
                while arc >= 0:
                    u = edges[arc >> 1, 1 - (arc & 1)]
                    if tree[u] < 0:
                        tree[u], depth[u], parent[u], parent_edge[u], queue[size] = root, depth[v] + 1, v, arc >> 1, u
                        size += 1
                    arc = after[arc]
    size, at = 0, 0
    for e in range(len(chosen)):
        if not chosen[e] and used[color[e]] < limit:
            came_from[e], queue[size] = -1, e
            size += 1
    while at < size:
        e = queue[at]
        at += 1
        u, v = edges[e, 0], edges[e, 1]
        if tree[u] != tree[v]:
            while e >= 0:
                chosen[e], e = not chosen[e], came_from[e]
            return True
        while u != v:  # each forest edge on the cycle of e could leave, and free its color
            if depth[u] < depth[v]:
                u, v = v, u
            leaving, u = parent_edge[u], parent[u]
            if came_from[leaving] == -2:
                came_from[leaving], entering = e, first_of_color[color[leaving]]
                first_of_color[color[leaving]] = -1
                while entering >= 0:
                    if came_from[entering] == -2:
                        came_from[entering], queue[size] = leaving, entering
                        size += 1
                    entering = next_of_color[entering]
    return False


@kernel
def fill_greedily(edges: Array, color: Array, limit: int, chosen: Array, parent: Array, used: Array) -> None:
    """Add the edges that fit without any exchange. `parent` starts as 0, 1, 2, ... and `used` as zeros."""
    for wanted in (True, False):
        for e in range(len(chosen)):
            a, b = find(parent, edges[e, 0]), find(parent, edges[e, 1])
            if chosen[e] == wanted and a != b and used[color[e]] < limit:
                chosen[e], parent[a] = True, b
                used[color[e]] += 1


def largest_rainbow_forest(n: int, edges: Array, color: Array) -> Array:
    """A mask of as many edges as possible with no cycle and no color twice."""
    colors, chosen = int(color.max(initial=0)) + 1, np.zeros(len(edges), np.bool_)
    fill_greedily(edges, color, 1, chosen, np.arange(n), np.zeros(colors, np.int64))
    work = workspace(n, len(edges), colors)
    while augment(n, edges, color, colors, 1, chosen, work):
        pass
    return chosen
