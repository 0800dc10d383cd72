"""Trees as masks of vertices and edges, and the ways to take them apart. No network is asked here."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency
from chromip.methods.general.local.state import State
from chromip.search.kernel import below, inner_kernel_with_arrays, int64
from chromip.search.records import Record


class Nets(Record):
    """The copies of a constraint, each with a row of columns for the vertices and for the edges, if it has those.

    Attributes:
        length: what each copy pays for each edge, and `toll` for each vertex.
        contested: what each vertex costs a copy that would take it from another. It rises each time that happens.
        terminals: the few vertices of each copy that some side rule speaks of. They may be wanted only all together.
    """

    adjacency: Adjacency
    ends: Array
    vertices: Array
    edges: Array
    required: Array
    length: Array
    toll: Array
    contested: Array
    terminals: Array


@inner_kernel_with_arrays
def prune(nets: Nets, inside: Array, used: Array, wanted: Array) -> None:
    """Drop the vertices of degree at most 1 that are not wanted, until there is none."""
    start, head, edge = nets.adjacency
    degree = np.zeros(len(inside), np.int64)
    for e in range(len(used)):
        if used[e]:
            degree[nets.ends[e, 0]] += 1
            degree[nets.ends[e, 1]] += 1
    for first in range(len(inside)):
        v = first
        while inside[v] and degree[v] <= 1 and not wanted[v]:
            inside[v] = False
            for j in range(start[v], start[v + 1]):
                if used[edge[j]]:
                    used[edge[j]], v = False, head[j]
                    degree[v] -= 1
                    break


@inner_kernel_with_arrays
def tear(state: State, nets: Nets, inside: Array, used: Array, center: int, count: int) -> None:
    """Drop the edges at the `count` tree vertices nearest to the center."""
    start, head, edge = nets.adjacency
    queue = [center]
    for at in range(count):
        if at < len(queue):
            for j in range(start[queue[at]], start[queue[at] + 1]):
                if used[edge[j]] and (count > 1 or below(state.random, 2)):
                    used[edge[j]] = False
                    queue.append(head[j])


@inner_kernel_with_arrays
def keep_what_pays(nets: Nets, copy: int, inside: Array, used: Array, needed: Array, source: int) -> None:
    """Of the source's tree, the subtree with the needed vertices that gains most (Johnson, Minkoff and Phillips)."""
    (start, head, edge), n = nets.adjacency, len(inside)
    root = int64(needed.argmax()) if needed.any() else source
    order, through = [root], np.full(n, -1)
    for v in order:
        for j in range(start[v], start[v + 1]):
            if used[edge[j]] and edge[j] != through[v]:
                through[head[j]] = edge[j]
                order.append(int64(head[j]))

    gain, pays, top = -nets.toll[copy], np.zeros(n, np.bool_), root
    for v in order[:0:-1]:
        parent, length = nets.ends[through[v]].sum() - v, nets.length[copy, through[v]]
        pays[v] = needed[v] or gain[v] > length
        gain[parent] += pays[v] * (gain[v] - length)
        needed[parent] |= needed[v]
    for v in order:
        if gain[v] > gain[top] and not needed[root]:
            top = v

    inside[:], used[:] = needed, False
    inside[top] = True
    for v in order[1:]:
        if pays[v] and inside[nets.ends[through[v]].sum() - v]:
            inside[v] = used[through[v]] = True


@inner_kernel_with_arrays
def spanning_forest(state: State, nets: Nets, inside: Array) -> Array:
    """A random one of the induced graph."""
    (start, head, edge), n = nets.adjacency, len(inside)
    used, is_seen, first = np.zeros(len(nets.ends), np.bool_), ~inside, below(state.random, n)
    waiting, count = np.zeros(n, np.int64), 0
    for turn in range(first, first + n):
        if not is_seen[turn % n]:
            waiting[0], is_seen[turn % n], count = turn % n, True, 1
        while count:
            at, count = below(state.random, count), count - 1
            v, waiting[at] = waiting[at], waiting[count]
            for j in range(start[v], start[v + 1]):
                if not is_seen[head[j]]:
                    is_seen[head[j]] = used[edge[j]] = True
                    waiting[count], count = head[j], count + 1
    return used


@inner_kernel_with_arrays
def court(state: State, nets: Nets, copy: int, inside: Array, center: int, count: int) -> None:
    """Take in so many vertices with a prize: most of those that are the fewest steps from the center."""
    start, head, _ = nets.adjacency
    queue, is_seen = [center], np.zeros(len(inside), np.bool_)
    for v in queue:
        if nets.toll[copy, v] < 0 and not inside[v] and below(state.random, 4):
            inside[v], count = True, count - 1
        if count <= 0:
            return
        for u in head[start[v] : start[v + 1]]:
            if not is_seen[u]:
                is_seen[u] = True
                queue.append(int64(u))
