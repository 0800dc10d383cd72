"""Seeded random graphs of the papers' families. The vertices are 1 to n, and so are the colors."""

from __future__ import annotations

import networkx as nx
import numpy as np

from chromip.core.errors import InputError

__all__ = ["edge_colored", "gnp", "sparse_connected", "vertex_colored"]


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def _start(n: int, seed: int, colors: int = 1) -> tuple[nx.Graph, np.random.Generator]:
    _require(n >= 0 and seed >= 0, "The number of vertices and the seed must be 0 or more.")
    _require(colors >= 1, "There must be at least one color.")
    return nx.empty_graph(range(1, n + 1)), np.random.default_rng(seed)


def _random_edges(n: int, m: int, connected: bool, rng: np.random.Generator) -> list[tuple[int, int]]:
    """m distinct pairs from 0 to n - 1; if `connected`, a random tree is among them."""
    pairs, least = n * (n - 1) // 2, max(n - 1, 0) * connected
    _require(least <= m <= pairs, f"With {n} vertices this family has {least} to {pairs} edges, not {m}.")
    shuffled = rng.permutation(n)
    tree = np.sort([shuffled[1 : least + 1], shuffled[rng.integers(np.arange(1, least + 1))]], axis=0)
    drawn = rng.choice(pairs, m, replace=False) if m else np.zeros(0, np.int64)
    high = ((1 + np.sqrt(1 + 8 * drawn)) // 2).astype(np.int64)
    others = zip((drawn - high * (high - 1) // 2).tolist(), high.tolist())
    return sorted(list(dict.fromkeys([*zip(*tree.tolist()), *others]))[:m])


def _with_edges(graph: nx.Graph, m: int, connected: bool, rng: np.random.Generator) -> nx.Graph:
    graph.add_edges_from((u + 1, v + 1) for u, v in _random_edges(len(graph), m, connected, rng))
    return graph


def gnp(n: int, p: float, seed: int = 0) -> nx.Graph:
    """G(n, p): each pair is an edge with probability p."""
    _require(0 <= p <= 1, f"The density must be between 0 and 1, not {p}.")
    graph, rng = _start(n, seed)
    return _with_edges(graph, int(rng.binomial(n * (n - 1) // 2, p)), False, rng)


def sparse_connected(n: int, m: int, seed: int = 0) -> nx.Graph:
    """A random tree, and random edges up to m in all."""
    graph, rng = _start(n, seed)
    return _with_edges(graph, m, True, rng)


def edge_colored(n: int, m: int, colors: int, seed: int = 0) -> nx.Graph:
    """m random edges, connected if they are enough for that, each of a uniformly random color."""
    graph, rng = _start(n, seed, colors)
    _with_edges(graph, m, m >= n - 1, rng)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, rng.integers(1, colors + 1, m).tolist())), "color")
    return graph


def vertex_colored(n: int, m: int, colors: int, seed: int = 0, sizes: tuple[int, int] | None = None) -> nx.Graph:
    """Vertices of uniformly random colors in one connected graph with m edges.

    With `sizes`, in connected components of sizes in that range (the last may be smaller), with about m edges in all.
    """
    graph, rng = _start(n, seed, colors)
    nx.set_node_attributes(graph, dict(zip(graph, rng.integers(1, colors + 1, n).tolist())), "color")
    if sizes is None:
        return _with_edges(graph, m, True, rng)
    _require(1 <= sizes[0] <= sizes[1], f"The component sizes {sizes} must be a range from 1 up.")
    first = 1
    while first <= n:
        size = min(int(rng.integers(sizes[0], sizes[1] + 1)), n + 1 - first)
        share = min(max(round(size * m / n), size - 1), size * (size - 1) // 2)
        graph.add_edges_from((u + first, v + first) for u, v in _random_edges(size, share, True, rng))
        first += size
    return graph
