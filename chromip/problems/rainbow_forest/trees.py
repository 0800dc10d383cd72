"""Enumerating the vertex sets that have a rainbow spanning tree."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, inverse
from chromip.core.graph import Adjacency, Graph, adjacency_of
from chromip.problems.enumerating import Enumeration, Found, Rules, Search, keeps_together, record
from chromip.search.hashing import empty_table, set_keys, slot_of
from chromip.search.kernel import kernel
from chromip.search.matroid import augment, workspace

MOST_VISITED = 16_000_000


@kernel
def _trees_from(
    adjacency: Adjacency, color: Array, colors: int, price: Array, rules: Rules, keys: Array, table: Array, work: Array,
    ends: Array, trees: Array, exchange: Array, root: int, below: float, kept: int, steps: int, found: Found,
) -> tuple[int, float]:  # fmt: skip
    """Grow sets a vertex at a time; `trees[size]` holds the current set's tree among its edges `ends`.

    A tree has a leaf other than the root, so each such set grows from a smaller one. The table keeps a set from being
    visited twice.
    """
    members, cursor, inside, near = work[0], work[1], work[2], work[3]
    edge_count, shade, used = work[4], work[5], work[6]
    n, first, size, v, paid, name = len(price), found.written[0], 0, root, 0.0, np.uint64(0)
    while v >= 0 or size:
        if v >= 0:
            count, joined, tree = edge_count[size], size == 0, trees[size + 1]
            for c in range(colors):
                used[c] = 0
            for e in range(count):
                tree[e] = trees[size, e]
                used[shade[e]] |= tree[e]
            for j in range(adjacency.start[v], adjacency.start[v + 1]):
                near[adjacency.head[j]] += 1
                if inside[adjacency.head[j]]:
                    ends[count, 0], ends[count, 1], shade[count] = (
                        inside[adjacency.head[j]] - 1,
                        size,
                        color[adjacency.edge[j]],
                    )
                    tree[count] = not joined and not used[shade[count]]
                    joined |= tree[count]
                    count += 1
            for u in rules.apart.head[rules.apart.start[v] : rules.apart.start[v + 1]]:
                rules.blocked[u] += 1
            members[size] = v
            size += 1
            inside[v], edge_count[size], cursor[size], paid, name = (
                size,
                count,
                root + 1,
                paid + price[v],
                name ^ keys[v],
            )
            if not (joined or augment(size, ends, shade, colors, 1, tree[:count], exchange)):
                cursor[size] = n
            elif 1 - paid < below and keeps_together(rules.together, members, size, inside):
                below = 1 - paid if kept else below
                steps = steps if record(found, first, kept, members, size, 1.0) else -1
        v, rest, room = -1, 0.0, colors - size
        for u in range(root + 1, n):
            if room <= 0 or price[u] <= 0:
                break
            if not inside[u] and not rules.blocked[u]:
                rest, room = rest + price[u], room - 1
        while v < 0 and cursor[size] < n and size <= colors and steps >= 0:
            u = cursor[size]
            cursor[size] += 1
            if 1 - paid - price[u] - rest >= below:
                cursor[size] = n  # prices only fall from here
            elif near[u] and not inside[u] and not rules.blocked[u]:
                slot = slot_of(table, name ^ keys[u])
                if not table[slot]:
                    table[slot], v, steps = name ^ keys[u], u, steps - 1
        if v < 0:
            size -= 1
            last = members[size]
            inside[last], paid, name = 0, paid - price[last], name ^ keys[last]
            for u in adjacency.head[adjacency.start[last] : adjacency.start[last + 1]]:
                near[u] -= 1
            for u in rules.apart.head[rules.apart.start[last] : rules.apart.start[last + 1]]:
                rules.blocked[u] -= 1
    return steps, below


def enumeration(graph: Graph) -> Enumeration:
    palette, color = np.unique(graph.edge_color, return_inverse=True)
    colors, keys = len(palette), set_keys(graph.n)
    widest = min(colors + 1, graph.n)
    most_edges = min(graph.m, int(np.sort(graph.degree)[-widest:].sum())) + 1

    def prepare(order: Array, price: Array, rules: Rules) -> Search:
        adjacency = adjacency_of(graph.n, inverse(order)[graph.edges])
        work, ends = np.zeros((7, max(graph.n, most_edges, colors) + 2), np.int64), np.zeros((most_edges, 2), np.int64)
        trees, exchange = np.zeros((widest + 1, most_edges), np.bool_), workspace(widest, most_edges, colors)

        def search(root: int, below: float, kept: int, steps: int, found: Found) -> tuple[int, float]:
            allowed, before = min(steps, 4000), found.written[0]
            while True:  # most roots need only a small table, and a large one is slow to clear
                left, least = _trees_from(
                    adjacency, color, colors, price, rules, keys, empty_table(allowed + 1), work, ends, trees, exchange,
                    root, below, kept, allowed, found,
                )  # fmt: skip
                if left >= 0 or allowed >= min(steps, MOST_VISITED) or found.written[0] == len(found.size):
                    return (steps - allowed + left if left >= 0 else -1), least
                allowed, found.written[0] = min(steps, MOST_VISITED, 16 * allowed), before

        return search

    return Enumeration(widest, prepare)
