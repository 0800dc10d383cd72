"""The models of Delle Donne, Furini, Malaguti and Wolfler Calvo, and one with clique rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array, largest_first
from chromip.dsl import Group, Model, Sum
from chromip.problems.stable_pricing import NumberedPricer
from chromip.problems.sum_coloring.bounds import color_caps, most_colors
from chromip.problems.sum_coloring.searches import greedy_start

LOW_DEGREE = 12  # beyond it, a vertex's rows against going lower are long and seldom bind


def _colors(m: Model) -> Any:
    return m.range("K", 1, 1 + (most_colors(m.graph, m.known.objective) if m.allows("color caps") else m.graph.n))


def _choices(m: Model, K: Any, reduce: bool) -> Any:
    """x[v, i] for the colors that each vertex can have in an optimal coloring."""
    V = m.vertices
    cap = m.data("cap", color_caps(m.graph) if m.allows("color caps") and reduce else np.full(len(V), len(K)), V)
    x = m.binary("x", m.set("P", ((v, i) for v in V for i in K.where(lambda i: i <= cap[v]))), absent=0)
    m.minimize(Sum(i * x[v, i] for v in V for i in K))
    m.require("one color each", (Sum(x[v, i] for i in K) == 1 for v in V))
    m.answer(x)
    return x


def assignment(m: Model, reduce: bool) -> None:
    """IP_C."""
    K = _colors(m)
    x = _choices(m, K, reduce)
    m.require("neighbors differ", (x[u, i] + x[v, i] <= 1 for u, v in m.edges for i in K))


def cliques(m: Model, reduce: bool) -> None:
    """IP_C with one row for a whole clique."""
    K, Q = _colors(m), m.cliques
    x = _choices(m, K, reduce)
    m.require("a clique has a color once", (Sum(x[v, i] for v in Q(q)) <= 1 for q in Q for i in K))
    m.break_symmetry(
        "no vertex could go lower",
        (
            Sum(x[v, j] for j in K.where(lambda j: j <= i)) + Sum(x[u, i] for u in m.neighbors(v)) >= 1
            for v in m.vertices.where(lambda v: m.degree[v] <= LOW_DEGREE)
            for i in K.where(lambda i: i <= m.degree[v])
        ),
    )


def orientation(m: Model) -> None:
    """IP_O: x is the color, and y says which end of an edge has the lower one."""
    V, E, k = m.vertices, m.edges, max(len(_colors(m)), 1)
    x, y = m.integer("x", V, lower=1, upper=k), m.binary("y", E)

    m.minimize(Sum(x[v] for v in V))
    m.require("u above v", (x[u] - x[v] >= 1 - k * y[u, v] for u, v in E))
    m.require("v above u", (x[v] - x[u] >= 1 - k * (1 - y[u, v]) for u, v in E))
    m.answer(x)


def representatives(m: Model) -> None:
    """IP_R: x[u, v, i] says that v has color i, and u is the first vertex that has it."""
    V, K = m.vertices, _colors(m)
    m.expander.ensure_room(len(V) ** 2)
    pairs = np.argwhere(np.triu(~m.graph.matrix()))
    R = m.table("R", pairs, V, V, by="position")
    x, can_lead = m.binary("x", R, K), m.data("can_lead", np.ones(len(R)), R, absent=0)
    place = m.data("place", np.arange(len(V)), V)

    def led_by(u: Any) -> Any:
        return R.where(lambda r: (r[0] == u) & (r[1] != u))

    m.minimize(Sum(i * x[r, i] for r in R for i in K))
    m.require("one leader each", (Sum(x[r, i] for r in m.arcs_into(v, R) for i in K) == 1 for v in V))
    m.require(
        "neighbors differ",
        (
            x[u, v, i] + x[u, w, i] <= x[u, u, i]
            for u in V
            for _, v in led_by(u)
            for w in m.neighbors(v).where(lambda w: (place[w] > place[v]) & can_lead[u, w])
            for i in K
        ),
    )
    m.require("only leaders lead", (x[u, v, i] <= x[u, u, i] for u in V for _, v in led_by(u) for i in K))
    m.require("one leader a color", (Sum(x[u, u, i] for u in V) <= 1 for i in K))

    def read(point: Any) -> Array:
        rows, colors = np.nonzero(point[x])
        return colors[np.argsort(pairs[rows, 1])]

    def start(color: Array) -> dict[Any, Array]:
        leader = np.unique(color, return_index=True)[1][color]
        return {x: (leader[pairs[:, 1]] == pairs[:, 0])[:, None] & (color[pairs[:, 1], None] == np.arange(len(K)))}

    m.answer(read, start)


def branch_and_price(m: Model) -> None:
    """IP_E: a column is a stable set with a color."""
    K = _colors(m)
    pricer = NumberedPricer(m, np.tile(np.arange(1, len(K) + 1), (m.graph.n, 1)))

    def read(groups: list[Group]) -> Array:
        color = np.zeros(m.graph.n, np.int64)
        for place, group in reversed(list(enumerate(sorted(groups, key=lambda group: -len(group.vertices))))):
            color[group.vertices] = place
        return largest_first(color)

    first = pricer.groups(greedy_start(m.graph))
    S = m.columns("stable sets", pricer, kinds=K, at_most=1, initial=first, read=read, start=pricer.groups)
    m.minimize(S.cost)
    m.require("one set a color", (S.count[i] <= 1 for i in K))
    m.require("every vertex is colored", (S.covering[v] >= 1 for v in m.vertices))
