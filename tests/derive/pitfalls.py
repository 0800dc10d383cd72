"""Random declarations that aim at what a few classes, a good answer in hand or a simple graph would hide.

Their loops are all traced, and they have more classes than a probe.
"""

import random

import networkx as nx

from tests.derive.grammar import HAS, SIZE, graph_in_parts, with_data

COUNT = f"Sum({SIZE} > 0 for k in K)"
ITEM = "Sum(has(v, k) for k in K)"
CHOICES = [
    *[['c = m.coloring("c", V, count)', HAS, "used = c.count"]] * 3,
    ['c = m.coloring("c", V, count, partial=True)', HAS, "used = c.count"],
    ['c = m.coloring("c", V, count, preset={0: 0})', HAS, "used = c.count"],
]
SEVERAL = ['K = m.range("K", count); x = m.binary("x", V, K); has = lambda v, k: x[v, k]', f"used = {COUNT}"]
HOW_MANY = [
    *["(Any(has(v, k) == 0 for k in K) for v in V)", "(Any(~has(v, k) for k in K) for v in V)"] * 2,
    "(~All(has(v, k) for k in K) for v in V)",
    "(Any(has(v, k) for k in K) for v in V)",
    f"({ITEM} == 2 for v in V)",
    f"({ITEM} >= 1 for v in V)",
    f"({ITEM} <= weight[v] for v in V)",
    f"({ITEM} != 2 for v in V)",
    f"(Max({ITEM} - 1, 0) <= 2 for v in V)",
]
APART = ["(has(u, k) + has(v, k) <= 1 for u, v in E for k in K)"] * 3 + ["True"]
TESTS = [  # each is constant on two classes, and not on more
    "(used <= 2)",
    "(used >= 3)",
    "(Max(used - 1, 0) >= 2)",
    "(Max(used - 1, 0) >= 3)",
    "(Min(used, 3) == 3)",
    "(abs(used - 1) >= 2)",
]
RULES = [
    *["True"] * 5,
    "used <= 2",
    "used >= 4",
    "used != 3",
    f"({SIZE} <= used for k in K)",
    f"({SIZE} + used <= 5 for k in K)",
    f"Any({SIZE} == 0 for k in K)",
    f"Max({SIZE} for k in K) - Min({SIZE} for k in K) <= 1",
    *[f"{test}.implies(has(0, 0))" for test in TESTS[2:4]],
    *[f"({test}.implies({SIZE} <= 1) for k in K)" for test in TESTS[1:4]],
    f"({TESTS[2]}.implies({SIZE} <= Sum(has(v, j) for v in V)) for k in K for j in K.where(lambda j: j < k))",
]
COSTS = [
    *["used", "-used", "-Sum(has(v, k) for v in V for k in K)"] * 2,
    *[f"used {sign} 6 * {test}" for test in TESTS for sign in "+-"],
    *[f"used + 2 * Sum(({SIZE} == 0) & {test} for k in K)" for test in TESTS],
    *[f"used - Sum({test} * weight[v] * {ITEM} for v in V)" for test in TESTS[1:3]],
    "used * used - 7 * used",
]


def _on_the_count(rng):
    choice = rng.choice(CHOICES)
    if rng.random() < 0.35:
        choice = [*SEVERAL, f'm.require("how many", {rng.choice(HOW_MANY)})']
    rules = f'm.require("apart", {rng.choice(APART)})', f'm.require("rule", {rng.choice(RULES)})'
    return [f"count = {rng.choice([5, 6, 7])}", *choice, *rules, f"m.minimize({rng.choice(COSTS)})"]


def _clusters(rng):
    rule = rng.choice(["True", "True", "c.count <= 2", "c.count <= 3", "c.count >= 3"])
    cost = rng.choice(["Sum(c[u] != c[v] for u, v in E)", "Sum((length[u, v] - 2) * (c[u] == c[v]) for u, v in E)"])
    fine = f"{rng.choice([0, 4, -4])} * {rng.choice(TESTS)}"
    return ['c = m.coloring("c", V); used = c.count', f'm.require("rule", {rule})', f"m.minimize({cost} + {fine})"]


def _crews(rng):
    links = "Sum(y[e] for e in E)"
    rule = rng.choice([f"{links} <= {rng.choice([2, 3])} * used", f"{TESTS[2]}.implies({links} >= len(V))", "True"])
    cost = rng.choice([f"used - 2 * {links}", f"{links} - used", f"{links} - Sum({TESTS[2]} * 2 * y[e] for e in E)"])
    lines = ['c = m.coloring("c", V); used = c.count; y = m.binary("y", E)', 'm.connected("whole", y)']
    return [*lines, f'm.require("rule", {rule})', f"m.minimize({cost})"]


def _wishes(rng):
    place = rng.choice(['m.coloring("c", V, len(V))'] * 2 + ['m.integer("c", V, upper=len(V) - 1)'])
    wishes = f"{rng.choice([1, 3, -1])} * Sum(c[v] == (3 * v + 1) % len(V) for v in V)"
    goal = rng.choice(["minimize(Max(SPREAD) - WISHES)", "maximize(Min(SPREAD) + WISHES)"])
    goal = goal.replace("SPREAD", "abs(c[u] - c[v]) for u, v in E").replace("WISHES", wishes)
    return [f"c = {place}", 'm.require("all differ", AllDifferent(c[v] for v in V))', f"m.{goal}"]


def _closed_edges(rng):
    return [
        'c = m.coloring("c", V); y = m.binary("y", E); m.acyclic("trees", y)',
        'm.require("within", (y[e] <= (c[e[0]] == c[e[1]]) for e in E))',
        f'm.require("room", (Sum(y[e] * (c[e[0]] == k) for e in E) <= {rng.choice([1, 2])} for k in c.classes))',
        f'm.require("closed", (y[e] == {rng.choice([0, 0, 0, 1])} for e in E.where(lambda e: length[e] == 1)))',
        "m.maximize(Sum(y[e] for e in E))",
    ]


def _large_weights(rng):
    lines = ['z = m.binary("z", V); m.require("apart", (z[u] + z[v] <= 1 for u, v in E[:2]))']
    for row in range(rng.randint(1, 3)):
        amounts = [rng.randrange(3 * 10**8, 25 * 10**8) for _ in range(8)]
        room = sum(amounts[:5]) * rng.randint(40, 60) // 100
        lines.append(f'm.require("room {row}", sum({amounts}[v] * z[v] for v in list(V)) <= {room})')
    return [*lines, f"m.maximize(sum({[rng.randint(1, 30) for _ in range(8)]}[v] * z[v] for v in list(V)))"]


ON_VERTICES = [
    'm.acyclic("no cycle", vertices=z)',
    'm.connected("whole", vertices=z); m.require("few", Sum(z[v] for v in V) <= 3)',
    'm.require("few near", (Sum(z[u] for u in m.neighbors(v)) <= 1 for v in V))',
    'm.require("half", (2 * Sum(z[u] for u in m.neighbors(v)) <= m.degree[v] for v in V))',
]


def _on_vertices(rng, rules=ON_VERTICES):
    return ['z = m.binary("z", V)', rng.choice(rules), "m.maximize(Sum(weight[v] * z[v] for v in V))"]


def _on_colored_edges(rng):
    shape = rng.choice(['m.connected("whole", y)', 'm.acyclic("no cycle", y)'])
    cost = "Sum((length[e] - 2 * m.color[e]) * y[e] for e in E)"
    return ['y = m.binary("y", E)', shape, f"m.minimize({cost})"]


def _on_arcs(rng):
    if rng.random() < 0.5:
        return _on_vertices(rng, [ON_VERTICES[0], *ON_VERTICES[2:]])
    shape = rng.choice(['m.acyclic("no cycle", a)', 'm.path("way", a)', 'm.path("way", a, source=0)'])
    gain = rng.choice(["a[b]", "length[b[2]] * a[b]"])
    return ['a = m.binary("a", m.arcs)', shape, f"m.maximize(Sum({gain} for b in m.arcs))"]


def in_several_colors(rng, graph):
    colored = nx.MultiGraph()
    colored.add_nodes_from(graph.nodes(data=True))
    for u, v, data in graph.edges(data=True):
        colored.add_edges_from((u, v, data | {"color": color}) for color in rng.sample(range(3), rng.randint(1, 2)))
    return colored


def pitfall(seed):
    """A source and a graph; and the graph on which brute force gives the same optimum, if that is within reach."""
    rng = random.Random(seed)
    kinds = [_on_the_count] * 8 + [_clusters, _crews] * 2
    kind = rng.choice([*kinds, _wishes, _closed_edges, _large_weights, _on_vertices, _on_colored_edges, _on_arcs])
    n = rng.randint(5, 6)
    graph = nx.gnm_random_graph(n, rng.randint(n - 1, n + 4), rng, directed=kind is _on_arcs)
    if kind in (_crews, _on_colored_edges):
        graph = nx.compose(graph, nx.path_graph(n))
    if kind is _on_vertices:
        graph = graph_in_parts(rng, 2, 4)
    source, graph = with_data(rng, graph, lambda: kind(rng))
    simple = graph if kind in (_large_weights, _on_vertices) else None
    return source, in_several_colors(rng, graph) if kind in (_on_vertices, _on_colored_edges) else graph, simple
