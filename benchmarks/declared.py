"""Coloring, weighted coloring and sum coloring as users declare them: with plain binaries, and with `m.coloring`."""

import networkx as nx

from chromip import Max, Sum


def coloring_with_binaries(m, colors: int):
    V, K = m.vertices, m.range("K", colors)
    x, used = m.binary("x", V, K), m.binary("used", K)
    m.minimize(Sum(used[k] for k in K))
    m.require("one color", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("ends differ", (x[u, k] + x[v, k] <= 1 for u, v in m.edges for k in K))
    m.require("counted", (x[v, k] <= used[k] for v in V for k in K))


def coloring_in_words(m):
    color = m.coloring("color", m.vertices)
    m.require("ends differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(color.count)


def weighted_with_binaries(m, colors: int):
    V, K, weight = m.vertices, m.range("K", colors), m.vertex_data("weight")
    x, cost = m.binary("x", V, K), m.integer("cost", K, upper=Max(weight[v] for v in V))
    m.minimize(Sum(cost[k] for k in K))
    m.require("one color", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("ends differ", (x[u, k] + x[v, k] <= 1 for u, v in m.edges for k in K))
    m.require("paid for", (weight[v] * x[v, k] <= cost[k] for v in V for k in K))


def sum_coloring_in_words(m):
    color = m.coloring("color", m.vertices, range(1, int(m.graph.degree.max()) + 2))
    m.require("ends differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(Sum(color[v] for v in m.vertices))


DECLARED = {
    ("sum-coloring", "words"): (sum_coloring_in_words, lambda g: {}),
    ("coloring", "binaries"): (coloring_with_binaries, lambda g: {"colors": max(nx.greedy_color(g).values()) + 1}),
    ("coloring", "words"): (coloring_in_words, lambda g: {}),
    ("weighted-coloring", "binaries"): (weighted_with_binaries, lambda g: {"colors": max(d for _, d in g.degree) + 1}),
}
