"""An iterated local search over spanning trees, by exchanging edges."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency, Graph, adjacency_of
from chromip.engine import Board
from chromip.reductions.spanning_trees import load_of, settled_vertices
from chromip.search.connectivity import depth_first, spanning_forest
from chromip.search.kernel import allowance, below, kernel, random_state

EXCESS = 0.3  # what further edges add to a branch vertex's cost, so that the search sees it near not branching


def construction(graph: Graph, d: int, preferred: Array | None = None) -> Array:
    """A spanning forest of the preferred edges, then of those at forced vertices, then of those at low degrees."""
    forced, _ = settled_vertices(graph, d)
    weight = np.where(forced, -graph.n, graph.degree + load_of(graph))[graph.edges].sum(axis=1)
    order = np.lexsort((weight,) if preferred is None else (weight, ~preferred))
    tree = np.zeros(graph.m, np.bool_)
    tree[order] = spanning_forest(graph.n, graph.edges[order])
    return tree


@kernel
def _strain(spare: int, slope: float) -> float:
    """The search's cost of a vertex that has room for `spare` more edges. A `slope` keeps hubs from growing."""
    return 0.0 if spare >= 0 else 1 + EXCESS * (1 + 1 / spare) * 2 - slope * (spare + 1)


@kernel
def _relist(v: int, spare: Array, open_ends: Array, place: Array, count: int) -> int:
    """Keep the list of vertices at which one more edge makes no new branch; most moves start there."""
    listed = place[v] < count and open_ends[place[v]] == v
    if spare[v] != 0 and not listed:
        open_ends[count], place[v] = v, count
        return count + 1
    if spare[v] == 0 and listed:
        open_ends[place[v]], place[open_ends[count - 1]] = open_ends[count - 1], place[v]
        return count - 1
    return count


@kernel
def _exchange(
    adjacency: Adjacency,
    parent: Array,
    up: Array,
    spare: Array,
    heat: Array,
    slope: float,
    steps: int,
    goal: int,
    state: Array,
    best: Array,
) -> int:
    """Add an edge and remove the best one from its cycle, accepting a loss with a chance that follows `heat`.

    `up` is each vertex's edge to its parent. Leaves that array of the best tree in `best`, and returns its cost.
    """
    n, start, head = len(parent), adjacency.start, adjacency.head
    mark, count = np.zeros(n, np.int64), 0
    open_ends, place, open_count = np.zeros(n, np.int64), np.zeros(n, np.int64), 0
    for v in range(n):
        count += spare[v] < 0
        best[v] = up[v]
        open_count = _relist(v, spare, open_ends, place, open_count)
    fewest = count
    for step in range(1, steps + 1):
        if fewest <= goal:
            break
        u = open_ends[below(state, open_count)] if open_count and below(state, 16) else below(state, n)
        if start[u] == start[u + 1]:
            continue
        arc = start[u] + below(state, start[u + 1] - start[u])
        v = head[arc]
        if parent[u] == v or parent[v] == u:
            continue
        allowed = allowance(state, heat[(step - 1) * len(heat) // steps])
        added = (
            _strain(spare[u] - 1, slope)
            - _strain(spare[u], slope)
            + _strain(spare[v] - 1, slope)
            - _strain(spare[v], slope)
        )
        if added - 2 > allowed:
            continue
        spare[u] -= 1
        spare[v] -= 1
        a, b, mark[u], mark[v], top = u, v, step, step, -1
        while top < 0:
            if parent[a] >= 0:
                a = parent[a]
                top, mark[a] = (a if mark[a] == step else -1), step
            a, b = b, a
        most, ties, cut, side = -1.0, 0, -1, -1
        for end in (u, v):
            w, own = end, _strain(spare[end], slope) - _strain(spare[end] + 1, slope)
            while w != top:
                above = _strain(spare[parent[w]], slope) - _strain(spare[parent[w]] + 1, slope)
                if own + above >= most:
                    ties = ties + 1 if own + above == most else 1
                    most = own + above
                    if ties == 1 or below(state, ties) == 0:
                        cut, side = w, end
                w, own = parent[w], above
        if added - most > allowed + 1e-9:
            spare[u] += 1
            spare[v] += 1
            continue
        count += int(spare[u] == -1) + int(spare[v] == -1)
        for w in (cut, parent[cut]):
            spare[w] += 1
            count -= spare[w] == 0
        for w in (u, v, cut, parent[cut]):
            open_count = _relist(w, spare, open_ends, place, open_count)
        w, over, edge = side, u + v - side, adjacency.edge[arc]
        while over != cut:
            parent[w], up[w], w, over, edge = over, edge, parent[w], w, up[w]
        if count < fewest:
            fewest = count
            for w in range(n):
                best[w] = up[w]
    return fewest


def improved(
    graph: Graph, tree: Array, d: int, heat: Array, slope: float, steps: int, goal: float, state: Array
) -> Array:
    rows = np.flatnonzero(tree)
    _, parent, up = depth_first(adjacency_of(graph.n, graph.edges[rows]))
    up = np.where(up >= 0, np.append(rows, -1)[up], -1)
    forced, _ = settled_vertices(graph, d)
    spare = d - load_of(graph) - np.bincount(graph.edges[rows].ravel(), minlength=graph.n)
    best = up.copy()
    _exchange(
        graph.adjacency,
        parent,
        up,
        np.where(forced, graph.n, spare),
        heat,
        slope,
        steps,
        int(max(goal, 0) - forced.sum()),
        state,
        best,
    )
    return np.isin(np.arange(graph.m), best)


def repaired(graph: Graph, edges: Array, d: int) -> Array:
    """A spanning forest close to a set of edges that has cycles and gaps."""
    tree, state = construction(graph, d, edges), np.ones(1, np.uint64)
    return improved(graph, tree, d, np.array([0.05]), 0.0, _steps(graph, 100), 0, state)


def _steps(graph: Graph, sweeps: int) -> int:
    return min(sweeps * graph.n, sweeps * 2_000_000 // (graph.n + 1000))


def _iterate(graph: Graph, board: Board, d: int, rounds: int, sweeps: int) -> None:
    """Each round perturbs the best tree by a warm phase, and cools into a local search."""
    state = random_state(board.rng)
    tree = construction(graph, d) if board.answer is None else board.answer
    for turn in board.rounds(alone=rounds):
        # Where few vertices branch there may be a path, and the way to it is to have fewer leaves.
        slope = 0.5 * (turn % 2 and 50 * board.objective < graph.n)
        heat = np.linspace(board.rng.uniform(0.1, 0.22), 0.05, 16)
        tree = improved(graph, tree, d, heat, slope, _steps(graph, sweeps), board.goal, state)
        board.offer(tree)


def local_search(graph: Graph, board: Board, d: int) -> None:
    _iterate(graph, board, d, rounds=2, sweeps=min(10 * graph.n, 600))


def ils(graph: Graph, board: Board, d: int) -> None:
    _iterate(graph, board, d, rounds=8, sweeps=min(20 * graph.n, 4000))
