"""The assignment and partial-ordering models. Equation numbers are those of Jabrayilov and Mutzel."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.arrays import Array
from chromip.dsl import Model, Sum
from chromip.reductions.precoloring import precolored_clique

NO_CLIQUE = np.zeros(0, np.int64)


def _colors(m: Model) -> Any:
    """The colors 1 to H: as many as the best coloring has, or as any graph of this degree needs."""
    enough = int(m.graph.degree.max(initial=0)) + 1 if m.allows("at most degree + 1 colors") else m.graph.n
    return m.range("K", 1, max(1, min(enough, m.graph.n if m.known.objective is None else int(m.known.objective))) + 1)


def _clique(m: Model, K: Any, reduce: bool) -> Array:
    return precolored_clique(m.graph, len(K)) if m.allows("clique precoloring") and reduce else NO_CLIQUE


def _renamed(answer: Array, first: Array, last: int | None = None) -> Array:
    """A coloring from 1 up, in which the vertices `first` have the first colors and `last` has the last."""
    rank = np.full(answer.max() + 1, len(answer))
    rank[answer[first]] = np.arange(len(first))
    if last is not None:
        rank[answer[last]] += 1
    return np.unique(rank[answer] * len(rank) + answer, return_inverse=True)[1] + 1


def _precolored(m: Model, K: Any, clique: Array) -> Any:
    """The pairs (v, i) that a clique's vertices are fixed to."""
    return m.table("Q", np.column_stack([clique, np.arange(len(clique))])[: len(K)], m.vertices, K, by="position")


def assignment(m: Model, reduce: bool) -> None:
    V, E, K = m.vertices, m.edges, _colors(m)
    x, w = m.binary("x", V, K), m.binary("w", K)

    m.minimize(Sum(w[i] for i in K))
    m.require("one color each", (Sum(x[v, i] for i in K) == 1 for v in V))
    m.require("neighbors differ", (x[u, i] + x[v, i] <= w[i] for u, v in E for i in K))
    m.require("lone vertices count", (x[v, i] <= w[i] for v in V.where(lambda v: m.degree[v] == 0) for i in K))
    m.require("used colors are worn", (w[i] <= Sum(x[v, i] for v in V) for i in K))
    m.break_symmetry("low colors first", (w[i] <= w[i - 1] for i in K[1:]))

    clique = _clique(m, K, reduce)
    if len(clique):
        m.require("clique precoloring", (x[v, i] == 1 for v, i in _precolored(m, K, clique)))
    m.prioritize(x, by=m.degree)
    m.answer(x, start=lambda answer: {x: _renamed(answer, clique)[:, None] == K.members})


def partial_ordering(m: Model, reduce: bool, hybrid: bool, strength: int) -> None:
    """POP, POP1, POP2 and their hybrids. g[i, v] says that the color of v is above i; q has the highest color."""
    m.relies_on("q has the highest color")
    V, E, K = m.vertices, m.edges, _colors(m)
    clique = _clique(m, K, reduce)
    top = int(clique[0] if len(clique) else m.graph.degree.argmax())
    q, g = V.at(top, "q"), m.binary("g", K, V, absent=1)  # every color is above 0

    m.minimize(1 + Sum(g[i, q] for i in K))
    m.require("no color above H", (g[K[-1], v] == 0 for v in V))
    m.require("q is highest", (g[i, q] >= g[i, v] for v in V for i in K))
    if hybrid:
        x = m.binary("x", V, K)
        m.require("colors are steps", (x[v, i] == g[i - 1, v] - g[i, v] for v in V for i in K))
    else:
        m.require("order is transitive", (g[i - 1, v] >= g[i, v] for v in V for i in K[1:]))

    def has(v: Any, i: Any) -> Any:
        return x[v, i] if hybrid else g[i - 1, v] - g[i, v]

    if strength == 0:
        m.require("neighbors differ", (has(u, i) + has(v, i) <= 1 for u, v in E for i in K))
    else:
        m.require("neighbors differ", (has(u, 1) + has(v, 1) <= g[1, q] for u, v in E))
        m.require("neighbors differ", (has(u, i) + has(v, i) <= g[i - 1, q] for u, v in E for i in K[1:]))
    if strength == 2:
        m.require("q is above its neighbors", (g[i + 1, q] >= g[i, v] for v in m.neighbors(q) for i in K[:-1]))
    if len(clique):
        fixed = _precolored(m, K, clique[1:])
        m.require("clique precoloring", (g[j, v] == (j < i) for v, i in fixed for j in K))

    def start(answer: Array) -> dict[Any, Array]:
        color = _renamed(answer, clique[1:], top)
        return {g: K.members[:, None] < color} | ({x: color[:, None] == K.members} if hybrid else {})

    m.prioritize(g, by=m.degree)
    m.answer(lambda point: point[g].sum(axis=0).astype(np.int64), start)
