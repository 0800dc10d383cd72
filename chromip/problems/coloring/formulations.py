"""The assignment and partial-ordering models. Equation numbers are those of Jabrayilov and Mutzel."""

from __future__ import annotations

from typing import Any

from chromip.dsl import Max, Model, Sum
from chromip.problems.coloring.palette import Palette


def assignment(m: Model, reduce: bool) -> None:
    palette = Palette(m, reduce)
    V, E, K = m.vertices, m.edges, palette.colors
    x, w = m.binary("x", V, K), m.binary("w", K)

    m.minimize(Sum(w[i] for i in K))
    m.require("one color each", (Sum(x[v, i] for i in K) == 1 for v in V))
    m.require("neighbors differ", (x[u, i] + x[v, i] <= w[i] for u, v in E for i in K))
    m.require("lone vertices count", (x[v, i] <= w[i] for v in V.where(lambda v: m.degree[v] == 0) for i in K))
    m.require("used colors are worn", (w[i] <= Sum(x[v, i] for v in V) for i in K))
    m.break_symmetry("low colors first", (w[i] <= w[i - 1] for i in K[1:]))
    if Q := palette.precolored:
        m.require("clique precoloring", (x[v, i] == 1 for v, i in Q))

    m.prioritize(x, by=m.degree)
    start = palette.start({x: lambda color, v, i: color[v] == i, w: lambda color, i: Max(color[v] for v in V) >= i})
    m.answer(x, start=start)


def partial_ordering(m: Model, reduce: bool, hybrid: bool, strength: int) -> None:
    """POP, POP1, POP2 and their hybrids. g[i, v] says that the color of v is above i; q has the highest color."""
    m.relies_on("q has the highest color")
    palette = Palette(m, reduce, with_highest=True)
    V, E, K, q = m.vertices, m.edges, palette.colors, palette.highest
    g = m.binary("g", K, V, absent=1)  # every color is above 0
    meanings: dict[Any, Any] = {g: lambda color, i, v: color[v] > i}

    m.minimize(1 + Sum(g[i, q] for i in K))
    m.require("no color above H", (g[K[-1], v] == 0 for v in V))
    m.require("q is highest", (g[i, q] >= g[i, v] for v in V for i in K))
    if hybrid:
        x = m.binary("x", V, K)
        meanings[x] = lambda color, v, i: color[v] == i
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
    if Q := palette.precolored:
        m.require("clique precoloring", (g[j, v] == (j < i) for v, i in Q for j in K))

    m.prioritize(g, by=m.degree)
    m.answer(palette.read(lambda v: 1 + Sum(g[i, v] for i in K)), palette.start(meanings))
