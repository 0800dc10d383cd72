"""Enumerating rainbow cycles of high price, under a Lagrangian bound.

A closed walk may repeat vertices and colors, so the dearest one is easy to find. Each vertex and color gets a toll for
every use and a refund of one toll; a rainbow cycle never loses by that, so the dearest walk bounds it for any tolls.
Subgradient steps make the bound tight.
"""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, inverse
from chromip.core.graph import Adjacency, Graph, adjacency_of
from chromip.problems.enumerating import Enumeration, Found, Rules, Search, keeps_together, record
from chromip.search.hashing import empty_table, set_keys, slot_of
from chromip.search.kernel import kernel

UNGUIDED_STEPS = 1000  # a root that needs no more is not worth tuning tolls for


@kernel
def _ball(adjacency: Adjacency, root: int, radius: int, blocked: Array, depth: Array, ball: Array) -> int:
    """List the later vertices near the root, and mark them in `depth` from 1 up."""
    for v in range(len(blocked)):
        depth[v] = 0
    ball[0], depth[root], size, at = root, 1, 1, 0
    while at < size:
        v = ball[at]
        at += 1
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if u > root and not depth[u] and not blocked[u] and depth[v] <= radius:
                depth[u], ball[size] = depth[v] + 1, u
                size += 1
    return size


@kernel
def _walks(
    adjacency: Adjacency, color: Array, price: Array, toll: Array, ball: Array, depth: Array, value: Array, via: Array
) -> None:
    """`value[k, v]`: the two dearest ways from v to the root in up to k edges, by different next vertices."""
    n, root, head = len(price), ball[0], adjacency.head
    for k in range(len(value)):
        for v in ball:
            best, second, best_arc, second_arc = -np.inf, -np.inf, -1, -1
            for arc in range(adjacency.start[v], adjacency.start[v + 1] if k else 0):
                u = head[arc]
                if not depth[u]:
                    continue
                gain = -toll[n + color[arc]]
                if u != root:
                    gain += (
                        price[u] - toll[u] + value[k - 1, u, int(via[k - 1, u, 0] >= 0 and head[via[k - 1, u, 0]] == v)]
                    )
                if gain > best:
                    if best_arc >= 0 and head[best_arc] != u:
                        second, second_arc = best, best_arc
                    best, best_arc = gain, arc
                elif gain > second and head[best_arc] != u:
                    second, second_arc = gain, arc
            value[k, v, 0], value[k, v, 1], via[k, v, 0], via[k, v, 1] = best, second, best_arc, second_arc


@kernel
def _tune_tolls(
    adjacency: Adjacency, color: Array, price: Array, tolls: Array, ball: Array, depth: Array, value: Array, via: Array,
    wanted: float, rounds: int,
) -> float:  # fmt: skip
    """Lower the bound toward `wanted`. Leaves the best tolls in `tolls[0]` with their walks; returns their refund."""
    n, root, longest = len(price), ball[0], len(value) - 1
    toll, trial, slope, heading = tolls[0], tolls[1], tolls[2], tolls[3]
    least, pace, stalled, refund = np.inf, 1.0, 0, 0.0
    for i in range(len(toll)):
        trial[i], heading[i] = toll[i], 0.0
    for turn in range(rounds + 1):
        current = toll if turn == rounds or least <= wanted else trial
        _walks(adjacency, color, price, current, ball, depth, value, via)
        refund = 0.0
        for i in range(len(toll)):
            slope[i] = -1.0 if i >= n or depth[i] > 1 else 0.0
            refund -= slope[i] * current[i]
        bound = price[root] + refund + value[longest, root, 0]
        if turn == rounds or least <= wanted or bound == -np.inf:
            break
        stalled = 0 if bound < least - 1e-9 else stalled + 1
        pace *= 0.6 if stalled % 5 == 4 else 1.0
        if bound < least:
            least = bound
            for i in range(len(toll)):
                toll[i] = trial[i]
        v, last, k = root, -1, longest
        while v != root or last < 0:
            arc = via[k, v, int(adjacency.head[via[k, v, 0]] == last)]
            v, last, k = adjacency.head[arc], v, k - 1
            slope[n + color[arc]] += 1
            slope[v] += v != root
        norm = 1e-9
        for i in range(len(toll)):
            heading[i] = 0.6 * heading[i] + (slope[i] if trial[i] > 0 or slope[i] > 0 else 0.0)
            norm += heading[i] ** 2
        reach = bound - max(wanted - 0.05 * abs(price[root]), least - 3 * abs(price[root]) - 0.3 * abs(least))
        for i in range(len(toll)):
            trial[i] = max(0.0, trial[i] + pace * reach / norm * heading[i])
    return refund


@kernel
def _cycles_from(
    adjacency: Adjacency, color: Array, price: Array, toll: Array, refund: float, value: Array, via: Array,
    rules: Rules, keys: Array, table: Array, work: Array, levels: Array, names: Array, options: Array, appeal: Array,
    root: int, below: float, kept: int, steps: int, found: Found,
) -> tuple[int, float]:  # fmt: skip
    """Depth first along rainbow paths, the most promising arc first. Cycles on the same vertices count once."""
    depth, path, left, entered, inside, used = work[0], work[2], work[3], work[4], work[5], work[6]
    paid, hope, head, n = levels[0], levels[1], adjacency.head, len(price)
    first, size, longest, v, shade = found.written[0], 0, len(value) - 1, root, len(toll) - n
    paid[0], hope[0], names[0] = 0.0, refund, 0
    while v >= 0 or size:
        if v >= 0:
            path[size], entered[size], inside[v], used[shade] = v, shade, 1, 1
            size += 1
            paid[size], names[size], left[size] = paid[size - 1] + price[v], names[size - 1] ^ keys[v], 0
            hope[size] = hope[size - 1] - (toll[v] + toll[n + shade] if size > 1 else 0.0)
            for u in rules.apart.head[rules.apart.start[v] : rules.apart.start[v + 1]]:
                rules.blocked[u] += 1
            for arc in range(adjacency.start[v], adjacency.start[v + 1]):
                u = head[arc]
                if used[color[arc]] or not depth[u]:
                    continue
                if (
                    u == root
                    and size > 2
                    and 1 - paid[size] < below
                    and keeps_together(rules.together, path, size, inside)
                ):
                    slot = 0 if kept else slot_of(table, names[size])
                    if kept or not table[slot]:
                        table[slot], below = names[size], 1 - paid[size] if kept else below
                        steps = steps if record(found, first, kept, path, size, 1.0) else -1
                elif not inside[u] and not rules.blocked[u] and size < longest:
                    onward = via[longest - size, u, 0]
                    rest = value[longest - size, u, int(onward >= 0 and head[onward] == v)]
                    most = paid[size] + hope[size] + price[u] - toll[u] - toll[n + color[arc]] + rest
                    if 1 - most < below + 1e-9:
                        at = left[size]
                        while at and appeal[size, at - 1] > most:
                            options[size, at], appeal[size, at] = options[size, at - 1], appeal[size, at - 1]
                            at -= 1
                        options[size, at], appeal[size, at] = arc, most
                        left[size] += 1
        if left[size] and steps >= 0 and 1 - appeal[size, left[size] - 1] < below + 1e-9 - 2e-9 * kept:
            left[size] -= 1
            v, shade, steps = head[options[size, left[size]]], color[options[size, left[size]]], steps - 1
        else:
            size -= 1
            v, last = -1, path[size]
            inside[last] = used[entered[size]] = 0
            for u in rules.apart.head[rules.apart.start[last] : rules.apart.start[last + 1]]:
                rules.blocked[u] -= 1
    return steps, below


def enumeration(graph: Graph) -> Enumeration:
    """The rainbow cycles, each at a cost of 1."""
    palette, edge_color = np.unique(graph.edge_color, return_inverse=True)
    n, colors, keys, widest = graph.n, len(palette), set_keys(graph.n), int(graph.degree.max(initial=0))
    longest = min(colors, n)

    def prepare(order: Array, price: Array, rules: Rules) -> Search:
        adjacency = adjacency_of(n, inverse(order)[graph.edges])
        color, tolls, tables = edge_color[adjacency.edge], np.zeros((4, n + colors)), dict[int, Array]()
        tolls[0, :n] = np.maximum(price, 0) / 2
        work, levels, names = np.zeros((7, n + colors + 2), np.int64), np.zeros((2, n + 2)), np.zeros(n + 2, np.uint64)
        value, via = np.zeros((longest + 1, n, 2)), np.zeros((longest + 1, n, 2), np.int64)
        options, appeal = np.zeros((longest + 2, widest), np.int64), np.zeros((longest + 2, widest))

        def attempt(root: int, below: float, kept: int, steps: int, found: Found, rounds: int) -> tuple[int, float]:
            if kept not in tables:
                tables[kept] = empty_table(0 if kept else len(found.size))
            ball = work[1, : _ball(adjacency, root, longest // 2, rules.blocked, work[0], work[1])]
            refund = _tune_tolls(adjacency, color, price, tolls, ball, work[0], value, via, 1 - below, rounds)
            state = rules, keys, tables[kept], work, levels, names, options, appeal
            return _cycles_from(
                adjacency, color, price, tolls[0], refund, value, via, *state, root, below, kept, steps, found
            )

        def search(root: int, below: float, kept: int, steps: int, found: Found) -> tuple[int, float]:
            if not kept:
                return attempt(root, below, kept, steps, found, rounds=100 * (below < np.inf))
            left, below = attempt(root, below, kept, UNGUIDED_STEPS, found, rounds=0)
            if left >= 0 or found.written[0] == len(found.size):
                return left, below
            return attempt(root, below, kept, steps, found, rounds=min(20 + steps // 2000, 200))

        return search

    return Enumeration(longest, prepare)
