"""A search over rainbow forests: join two trees by an edge, and cut the result where both parts are rainbow."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.search.kernel import allowance, below, kernel, uniform


@kernel
def _link(edges: Array, first: Array, after: Array, e: int) -> None:
    for arc in (2 * e, 2 * e + 1):
        after[arc], first[edges[e, arc & 1]] = first[edges[e, arc & 1]], arc


@kernel
def _unlink(edges: Array, first: Array, after: Array, e: int) -> None:
    for arc in (2 * e, 2 * e + 1):
        at = first[edges[e, arc & 1]]
        if at == arc:
            first[edges[e, arc & 1]] = after[arc]
        else:
            while after[at] != arc:
                at = after[at]
            after[at] = after[arc]


@kernel
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _anneal(
    edges: Array, color: Array, start: Array, incident: Array, keys: Array, chosen: Array, work: Array, parity: Array,
    heat: float, steps: int, goal: int, state: Array, best: Array,
) -> None:  # fmt: skip
    """Trees gain by the square of their size, so that small ones drain away. Leaves the best forest in `best`.

    A cut mends a joined tree if, for each color that it has twice, the cut takes one edge or parts the two. The XOR of
    those colors' keys in the subtree below the cut tells.
    """
    first, after, order, up = work[0], work[1], work[2], work[3]
    above, size, mark, count, seen = work[4], work[5], work[6], work[7], work[8]
    n = trees = len(start) - 1
    for v in range(n):
        first[v] = -1
    for e in range(len(chosen)):
        if chosen[e]:
            _link(edges, first, after, e)
            trees -= 1
    fewest = trees
    for step in range(1, steps + 1):
        u = below(state, n)
        if fewest <= goal:
            break
        if start[u] == start[u + 1]:
            continue
        e = incident[start[u] + below(state, start[u + 1] - start[u])]
        v = edges[e, 0] + edges[e, 1] - u
        if chosen[e]:
            if uniform(state) < 1e-4 * heat and trees == fewest:
                _copy(chosen, best)
                _unlink(edges, first, after, e)
                chosen[e], trees = False, trees + 1
            continue
        total, left, doubled = 0, 0, np.uint64(0)
        seen[color[e]], count[color[e]] = step, 1
        for root in (u, v):
            if mark[root] == step:
                break
            at, left, order[total], mark[root], up[root], above[root] = total, total, root, step, e, u
            total += 1
            while at < total:
                w = order[at]
                arc, size[w], parity[w] = first[w], 1, 0
                at += 1
                while arc >= 0:
                    other, c = edges[arc >> 1, 1 - (arc & 1)], color[arc >> 1]
                    if mark[other] != step:
                        order[total], mark[other], up[other], above[other] = other, step, arc >> 1, w
                        total += 1
                        count[c], seen[c] = count[c] + 1 if seen[c] == step else 1, step
                        if count[c] == 2:
                            doubled ^= keys[c]
                    arc = after[arc]
        cut, appeal = -1, -np.inf
        if not left:  # the edge closes a cycle: it can replace the edge of its color there, or any if its color is new
            while v != u:
                draw = uniform(state)
                if (count[color[e]] == 1 or color[up[v]] == color[e]) and draw > appeal:
                    cut, appeal = up[v], draw
                v = above[v]
            if cut < 0:
                continue
        elif doubled:
            for i in range(total - 1, 0, -1):
                w = order[i]
                c = color[up[w]]
                mends = parity[w] == doubled or (count[c] == 2 and parity[w] ^ keys[c] == doubled)
                if mends and up[w] != e and (count[color[e]] < 3 or c == color[e]):
                    gain = left * (total - left) - size[w] * (total - size[w]) + allowance(state, heat)
                    if gain > appeal:
                        cut, appeal = up[w], gain
                size[above[w]] += size[w]
                parity[above[w]] ^= parity[w] ^ (keys[c] if count[c] > 1 else np.uint64(0))
            if appeal < 0:
                continue
        if cut >= 0:
            _unlink(edges, first, after, cut)
            chosen[cut] = False
        _link(edges, first, after, e)
        chosen[e], trees = True, trees - (cut < 0)
        fewest = min(fewest, trees)
    if trees == fewest:
        _copy(chosen, best)


def anneal(graph: Graph, chosen: Array, heat: float, steps: int, goal: float, rng: np.random.Generator) -> Array:
    """Go on from `chosen`, changing it; return the best forest on the way."""
    start, _, incident = graph.adjacency
    keys, best = rng.integers(1, 2**64, graph.color_count + 1, dtype=np.uint64), chosen.copy()
    work, parity = np.zeros((9, max(2 * graph.m, graph.n, graph.color_count)), np.int64), np.zeros(graph.n, np.uint64)
    _anneal(
        graph.edges,
        graph.edge_color,
        start,
        incident,
        keys,
        chosen,
        work,
        parity,
        heat,
        steps,
        int(max(goal, 0)),
        keys[-1:],
        best,
    )
    return best
