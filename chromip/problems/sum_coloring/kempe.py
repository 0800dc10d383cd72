"""Annealing over Kempe chains, which changes many colors at once and never leaves the proper colorings."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.search.kernel import accepts, below, bit, bitsets, kernel, lowest


@kernel
def resize(size: Array, at_least: Array, shrinking: int, growing: int, by: int) -> int:
    """Move `by` vertices' worth of size between two classes, and return the change in the sum."""
    change = 0
    for _ in range(by):
        change -= at_least[size[shrinking]]
        at_least[size[shrinking]] -= 1
        size[shrinking] -= 1
        size[growing] += 1
        at_least[size[growing]] += 1
        change += at_least[size[growing]]
    return change


@kernel
def _anneal(
    rows: Array, color: Array, members: Array, work: Array, heat: Array, steps: int, state: Array, best: Array
) -> None:
    size, at_least, chain = work[0], work[1], work[2]
    for v in range(len(color)):
        members[color[v], v >> 6] |= bit(v)
        size[color[v]] += 1
        at_least[size[color[v]]] += 1
    total, least, unseen = 0, 0, members[-1]
    for step in range(steps):
        v, other = below(state, len(color)), below(state, len(members) - 1)
        own = color[v]
        if other == own:
            continue
        for w in range(len(unseen)):
            unseen[w] = members[own, w] | members[other, w]
        unseen[v >> 6] &= ~bit(v)
        chain[0], length, at, leaving = v, 1, 0, 0
        while at < length:
            u = chain[at]
            at, leaving = at + 1, leaving + (1 if color[u] == own else -1)
            for w in range(len(unseen)):
                reached = rows[u, w] & unseen[w]
                unseen[w] &= ~reached
                while reached:
                    chain[length] = 64 * w + lowest(reached)
                    length, reached = length + 1, reached & (reached - np.uint64(1))
        shrinking, growing = (own, other) if leaving > 0 else (other, own)
        change = resize(size, at_least, shrinking, growing, abs(leaving))
        if not accepts(state, change, heat[step * len(heat) // steps]):
            resize(size, at_least, growing, shrinking, abs(leaving))
            continue
        for u in chain[:length]:
            color[u] = own + other - color[u]
            members[own, u >> 6] ^= bit(u)
            members[other, u >> 6] ^= bit(u)
        total += change
        if total < least:
            least = total
            for u in range(len(color)):
                best[u] = color[u]


def annealed(graph: Graph, color: Array, first_heat: float, steps: int, state: Array) -> Array:
    """The best coloring met while cooling from this one, with two more colors at hand."""
    rows, best, colors = bitsets(graph.matrix()), color.copy(), int(color.max()) + 3
    members, work = np.zeros((colors + 1, rows.shape[1]), np.uint64), np.zeros((3, graph.n + 3), np.int64)
    _anneal(rows, color.copy(), members, work, np.geomspace(first_heat, 0.12, 32), steps, state, best)
    return best
