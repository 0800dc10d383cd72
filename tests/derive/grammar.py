"""Random declarations, as lines of source: classes with every kind of rule and cost, and trees, paths and regions."""

import random

import networkx as nx

SIZE = "Sum(has(v, k) for v in V)"
HAS = "K, has = c.classes, lambda v, k: c[v] == k"
COLORINGS = [[f'c = m.coloring("c", V, count{more})', HAS] for more in ("", ", partial=True", ", preset={0: 1}")]
BINARIES = [
    [
        f'K = m.range("K", count); x = m.binary("x", {sets}); has = lambda v, k: x[{index}]',
        f'm.require("choice", (Sum(has(v, k) for k in K) {sense} 1 for v in V))',
    ]
    for sets, index, sense in [("V, K", "v, k", "=="), ("K, V", "k, v", "=="), ("V, K", "v, k", ">=")]
]
CONFLICTS = [
    *["(has(u, k) + has(v, k) <= 1 for u, v in m.edges for k in K)"] * 4,
    *["(~(has(u, k) & has(v, k)) for u, v in m.edges for k in K)"] * 2,
    "True",
    "(has(u, k) + has(v, k) <= 1 for u, v in m.edges for k in range(count))",
    "(has(u, k) + has(v, k) <= 1 for u, v in m.edges for k in K[1:])",
    "(has(u, k) + has(v, k) <= 1 + (k == 2) * (u == 0) for u, v in m.edges for k in K)",
    "(Sum(has(u, k) for u in m.neighbors(v)) <= 3 - 3 * has(v, k) for v in V for k in K)",
]
RULES = [
    *["True"] * 12,
    *["(Sum(weight[v] * has(v, k) for v in V) <= 5 for k in K)"] * 3,
    f"({SIZE} <= 2 for k in K)",
    f"({SIZE} <= 2 - (k == 1) for k in K)",
    f"({SIZE} <= 1 + k % 2 for k in K)",
    f"({SIZE} != 1 for k in K)",
    f"({SIZE} >= 1 for k in K[:3])",
    f"({SIZE} <= Sum(has(v, k - 1) for v in V) for k in K[1:])",
    f"({SIZE} >= Sum(has(v, k - 1) for v in V) for k in K[1:])",
    f"({SIZE} <= Sum(has(v, j) for v in V) for k in K for j in K.where(lambda j: j < k))",
    "(has(0, k) <= has(1, k - 1) for k in K[1:])",
    "(has(v, k) == 0 for v in V for k in K.where(lambda k: k > v))",
    "(has(u, k) + has(v, k - 1) <= 1 for u, v in m.edges for k in K[1:])",
    f"({SIZE} - Sum(has(v, j) for v in V) <= 1 for k in K for j in K)",
    f"Sum({SIZE} >= 1 for k in K) >= 3",
    f"Sum({SIZE} == 0 for k in K) <= count - 2",
    "(has(0, k).implies(has(1, k) | has(2, k)) for k in K)",
    "(~(has(0, k) ^ has(2, k)) for k in K)",
    "has(1, 0) == 1",
    "has(2, count - 1) == 1",
    "Sum(has(v, 0) for v in V) <= 1",
    "Sum(has(0, k) + has(1, k) for k in K) == 1",
    "Sum(weight[v] * has(v, k) for v in V for k in K) >= 4",
]
OF_A_COLORING = [
    'm.require("pairs", (c[u] != c[v] for u, v in m.edges))',
    'm.require("pairs", c[0] == c[1])',
    'm.require("pairs", AllDifferent(c[v] for v in V[:3]))',
    'm.require("pairs", ((c[u] == c[v]).implies(c[0] != c[2]) for u, v in m.edges))',
    'm.connected("whole", vertices=has, each=K)',
    'm.acyclic("forests", vertices=has, each=K)',
]
SECOND_COLORINGS = [
    'd = m.coloring("d", K, 2); m.require("teams", (d[k] != d[k - 1] for k in K[1:]))',
    'd = m.coloring("d", K, 2, preset={2: 1}); m.require("teams", (has(0, k).implies(d[k] == 0) for k in K))',
    'd = m.coloring("d", V[:2], count); m.require("both", ((d[0] == k).implies(has(1, k)) for k in range(count)))',
]
TERMS = [  # of an objective, which is minimized or maximized
    *["Sum(Any(has(v, k) for v in V) for k in K)"] * 3,
    f"Sum({SIZE} > 0 for k in K) - 0.25 * Sum({SIZE} for k in K)",
    "3 + Sum(Max(weight[v] * has(v, k) for v in V) for k in K)",
    "Sum((1 + (k == 1)) * Any(has(v, k) for v in V) for k in K)",
    "Sum((v - 1) * has(v, k) for v in V for k in K)",
    "Sum(k * weight[v] * has(v, k) for v in V for k in K)",
    "Max(Sum(weight[v] * has(v, k) for v in V) for k in K)",
    f"Min({SIZE} for k in K)",
    f"Sum(abs({SIZE} - 1) for k in K)",
    f"Sum(Max({SIZE}, 1) + Any(has(v, k) for v in V) for k in K)",
    f"1.5 * Sum(Max({SIZE}, 2) - 2 for k in K)",
    f"Sum(Min({SIZE}, 1) + 2 for k in K)",
    "Sum(~Any((has(v, k) == 0) & All(has(u, k) == 0 for u in m.neighbors(v)) for v in V) for k in K)",
    "Sum(~All(~has(v, k) for v in V) for k in K)",
    f"Sum({SIZE} * {SIZE} + 2 * Any(has(v, k) for v in V) for k in K)",
]
PAIR_TERMS = [
    "Sum((weight[u] - 2) * (c[u] == c[v]) for u, v in m.edges)",
    "Sum(c[u] != c[v] for u, v in m.edges)",
    "c.count",
    "2 * c.count + Sum(weight[v] * (c[u] != c[v]) for u, v in m.edges)",
]
NUMBERED_TERMS = [
    "Sum(weight[v] * c[v] for v in V)",
    "Sum(weight[u] * (abs(c[u] - c[v]) <= 1) for u, v in m.edges)",
    "Min((abs(c[u] - c[v]) for u, v in m.edges), default=0)",
    "Max(c[v] for v in V)",
]
USED = 'y = m.binary("y", K); m.require("used", (has(v, k) <= y[k] for v in V for k in K)); '
TOP = 't = m.integer("t", K, upper=4); m.require("top", (weight[v] * has(v, k) <= t[k] for v in V for k in K)); '
WITH_DEPENDENTS = [
    *[USED + "m.minimize(Sum(y[k] for k in K))", TOP + "m.minimize(Sum(t[k] for k in K))"] * 2,
    USED + 'm.require("order", (y[k] <= y[k - 1] for k in K[1:])); m.maximize(-Sum(y[k] for k in K))',
    USED + 'm.require("some", Sum(y[k] for k in K) >= 4); m.minimize(Sum(y[k] for k in K))',
    USED + f"m.minimize(Sum(2 * y[k] - {SIZE} for k in K))",
    USED + "m.minimize(Sum(Any(has(v, k) for v in V) - 0.5 * y[k] for k in K))",
    USED + TOP + "m.minimize(Sum(y[k] + 0.1 * t[k] for k in K))",
]

DEGREE = "Sum(y[e] for e in m.incident(v))"
EDGES, VERTICES = 'y = m.binary("y", E); ', 'z = m.binary("z", V); '
SUBGRAPHS = [
    EDGES + 'm.connected("whole", y); m.acyclic("no cycle", y)',
    EDGES + 'm.connected("whole", y)',
    EDGES + 'm.connected("whole", y); m.require("few", Sum(y[e] for e in E) == len(V) - 1)',
    EDGES + 'm.acyclic("no cycle", y); m.require("many", Sum(y[e] for e in E) >= len(V) - 1)',
    EDGES + 'm.acyclic("no cycle", y)',
    *[EDGES + VERTICES + 'm.connected("whole", y, z); m.require("ends", (z[v] >= 1 for v in V[1:3]))'] * 3,
    EDGES + VERTICES + 'm.connected("whole", y, z); m.require("some", Sum(z[v] for v in V) >= 3)',
    'a = m.binary("a", m.arcs); m.path("way", a); y = {e: a[e] | a[e[::-1]] for e in list(E)}',
    EDGES + 'c = m.coloring("c", V, 2); m.acyclic("no cycle", y); '
    'm.require("within", ((y[e] == 1).implies(c[e[0]] == c[e[1]]) for e in E)); m.require("parted", c[0] != c[1])',
]
NETS = (
    'c = m.coloring("c", V, 2, partial=True, preset={0: 0, 1: 0, 2: 1}); '
    'w = m.coloring("w", E, c.classes, partial=True); y = {e: w.colored(e) for e in list(E)}; '
    'm.connected("nets", lambda e, k: w[e] == k, lambda v, k: c[v] == k, each=c.classes)'
)
SIDE_RULES = [
    *["True"] * 5,
    f"({DEGREE} <= 2 for v in V)",
    f"({DEGREE} >= 2 for v in V[:2])",
    f"({DEGREE} != 2 for v in V)",
    "Sum(length[e] * y[e] for e in E) <= 7",
    "Sum(y[e] for e in E) >= len(V)",
    "(y[e] == 1 for e in E[:3])",
]
EDGE_TERMS = [
    *["Sum(length[e] * y[e] for e in E)"] * 3,
    "Sum((length[e] - 2) * y[e] for e in E)",
    f"Sum({DEGREE} > 2 for v in V)",
    f"Sum({DEGREE} == 1 for v in V)",
    f"Sum(weight[v] * ({DEGREE} >= 2) for v in V)",
    f"Max({DEGREE} for v in V)",
    "Sum(Any(y[e] for e in E if length[e] == size) for size in range(1, 5))",
]


def _objective(rng, terms):
    return f"m.{rng.choice(['minimize', 'minimize', 'maximize'])}({rng.choice(terms)})"


def _classes(rng, small):
    choice = rng.choice(COLORINGS + COLORINGS[:1] * 3 + ([] if small else BINARIES))
    lines, terms = [f"count = {3 if small else rng.choice([3, 5, 6, 7])}", *choice], TERMS
    if choice in COLORINGS and rng.random() < 0.5:
        terms = PAIR_TERMS + (NUMBERED_TERMS if "partial" not in choice[0] else [])
        lines += rng.sample([*OF_A_COLORING, OF_A_COLORING[4], "pass", "pass"], 1)
    else:
        lines.append(f'm.require("conflicts", {rng.choice(CONFLICTS)})')
    lines.append(f'm.require("rule", {rng.choice(RULES)})')
    if rng.random() < 0.12:
        lines.append(rng.choice(SECOND_COLORINGS))
    if not small and terms is TERMS and rng.random() < 0.35:
        return [*lines, rng.choice(WITH_DEPENDENTS)]
    return [*lines, _objective(rng, terms) if rng.random() < 0.95 else "pass"]


def _subgraphs(rng, small):
    shape = rng.choice(SUBGRAPHS + ([] if small else [NETS]))
    terms = EDGE_TERMS + (
        ["Sum(length[e] * y[e] for e in E) + Sum((2 - weight[v]) * z[v] for v in V)"] * 3 if VERTICES in shape else []
    )
    return [shape, f'm.require("rule", {rng.choice(SIDE_RULES)})', _objective(rng, terms)]


LOCAL_RULES = [
    *["True"] * 3,
    *["(c[u] != c[v] for u, v in E)"] * 5,
    "(abs(c[u] - c[v]) >= length[u, v] // 2 for u, v in E)",
    "(abs(c[u] - c[v]) == 1 for u, v in E[:3])",
    "(c[u] == c[v] for u, v in E[:2])",
    "(Sum(c[u] == c[v] for u in m.neighbors(v)) <= 1 for v in V)",
    "((c[v] == 1) | Any(c[u] == 1 for u in m.neighbors(v)) for v in V)",
    "((c[u] == 2).implies(c[v] < 2) for u, v in E)",
]
ACROSS = [
    *["True"] * 10,
    "c[0] != c[len(V) - 1]",
    "Sum(weight[v] * (c[v] == 1) for v in V) <= 5",
    "(Sum(c[v] == k for v in V) <= len(V) // 2 for k in range(count))",
    "(c[v] != 0 for v in V if v % 3 == 0)",
    "(c[v] <= weight[v] for v in V)",
]
LOCAL_TERMS = [
    *NUMBERED_TERMS,
    "Sum(c[v] for v in V)",
    "Sum(length[u, v] * (c[u] == c[v]) for u, v in E)",
    "Sum(0.1 * length[u, v] * abs(c[u] - c[v]) for u, v in E) + Sum(weight[v] * (c[v] == 1) for v in V)",
    "Max(Sum(c[u] == c[v] for u in m.neighbors(v)) for v in V)",
    "3 * Max(c[v] for v in V) + Sum(length[u, v] * (c[u] == c[v]) for u, v in E)",
    *["Sum(Any(c[v] == k for v in V) for k in range(count))"] * 2,
    "Sum(3 * (Sum(c[v] == k for v in V) > 0) for k in range(count)) + Sum(c[u] == c[v] for u, v in E)",
]
VALUES = ['c = m.coloring("c", V, count)'] * 3 + ['c = m.integer("c", V, upper=count - 1)']
VALUES += ['c = m.coloring("c", V, count, preset={1: 0}, allowed={2: [1, 2]})']
ON_SUBSETS = [
    [VERTICES + 'm.acyclic("no cycle", vertices=z)', "m.maximize(Sum(weight[v] * z[v] for v in V))"],
    [EDGES + 'm.connected("whole", y); m.acyclic("no cycle", y)', f"m.maximize({EDGE_TERMS[3]})"],
    [
        'c = m.coloring("c", V); m.acyclic("forests", vertices=lambda v, k: c[v] == k, each=c.classes)',
        "m.minimize(c.count)",
    ],
    [
        'c = m.coloring("c", V, 2, partial=True); m.require("differ", (c[u] != c[v] for u, v in E))',
        "m.maximize(Sum(weight[v] * c.colored(v) for v in V))",
    ],
    [
        'c = m.coloring("c", V, 4); t = m.integer("t"); m.require("differ", (c[u] != c[v] for u, v in E))',
        'm.require("top", (weight[v] * c[v] <= t for v in V)); m.minimize(t)',
    ],
]
IN_BLOCKS = [
    *[VERTICES + 'm.connected("whole", vertices=z)'] * 2,
    VERTICES + EDGES + 'm.connected("whole", y, z)',
    'c = m.coloring("c", V, 2); z = {v: c[v] == 1 for v in list(V)}; '
    'm.connected("whole", vertices=lambda v: c[v] == 1)',
    'c = m.coloring("c", V, 2, partial=True, preset={0: 0, 3: 1}); z = {v: c.colored(v) for v in list(V)}; '
    'm.connected("each", vertices=lambda v, k: c[v] == k, each=c.classes)',
]
NEEDS = [
    "z[2] == 1",
    "(z[v] == 1 for v in V if v % 4 == 1)",
    "(z[v] | Any(z[u] for u in m.neighbors(v)) for v in V if v)",
    "(z[u] + z[v] >= 1 for u, v in E if length[u, v] == 1)",
]
SHARED = [
    "Sum((length[u, v] - 2) * (c[u] == c[v]) for u, v in E)",
    "Sum((weight[u] - weight[v]) * (c[u] != c[v]) for u, v in m.pairs)",
    "Sum((length[u, v] - 3) * (c[u] == k) * (c[v] == k) for u, v in E for k in c.classes)",
]
SHARING_RULES = ["True", "c[0] != c[1]", "c[0] == c[2]", "(Sum(c[u] == c[v] for u in m.neighbors(v)) <= 1 for v in V)"]
PLACES = ['c = m.integer("c", V, lower=1, upper=len(V) + spare)', 'c = m.coloring("c", V, len(V) + spare)']
PLACE_RULES = ["True", "True", "c[0] <= 2", "c[1] < c[2]", "abs(c[0] - c[3]) <= 1", "abs(c[1] - c[2]) != 2"]
SPREADS = [
    "m.maximize(Min(abs(c[u] - c[v]) for u, v in E))",
    "m.minimize(Max(abs(c[u] - c[v]) for u, v in E))",
    't = m.integer("t", upper=9); m.require("far", (abs(c[u] - c[v]) >= t for u, v in E)); m.maximize(t)',
    't = m.integer("t", upper=9); m.require("near", (abs(c[u] - c[v]) <= t for u, v in E)); m.minimize(t)',
]
REGION_RULES = [f"({SIZE} <= 3 for k in K)", "(Sum(weight[v] * has(v, k) for v in V) <= 6 for k in K)"]


def _local(rng):
    if rng.random() < 0.25:
        return rng.choice(ON_SUBSETS)
    rules = f'm.require("local", {rng.choice(LOCAL_RULES)})', f'm.require("across", {rng.choice(ACROSS)})'
    return [f"count = {rng.choice([3, 3, 4, 5])}", rng.choice(VALUES), *rules, _objective(rng, LOCAL_TERMS)]


def connected_in_blocks(rng):
    shape, terms = rng.choice(IN_BLOCKS), [f"Sum((weight[v] - {rng.choice([0, 2, 3])}) * z[v] for v in V)"]
    terms += ["Sum((length[e] - 1) * y[e] for e in E)"] * (EDGES in shape)
    return [shape, f'm.require("needs", {rng.choice(NEEDS)})', f"m.minimize({' + '.join(terms)})"]


def _clusters(rng):
    return ['c = m.coloring("c", V)', f'm.require("rule", {rng.choice(SHARING_RULES)})', _objective(rng, SHARED)]


def _permutation(rng):
    rules = f'm.require("all differ", AllDifferent(c[v] for v in V)); m.require("rule", {rng.choice(PLACE_RULES)})'
    return [f"spare = {rng.choice([0, 0, 1])}", rng.choice(PLACES), rules, rng.choice(SPREADS)]


def _regions(rng):
    rules = f'{OF_A_COLORING[4]}; m.require("small", {rng.choice(REGION_RULES)})'
    return ['c = m.coloring("c", V)', HAS, rules, f"m.minimize({rng.choice(PAIR_TERMS)})"]


def _pieces(rng):
    """Trees within classes that have room for few edges, written in two ways."""
    room = rng.choice(
        ["Sum(inside(e, k) for e in E if length[e] == size) <= 1", "Sum(inside(e, k) for e in E) <= size"]
    )
    rules = f'm.require("room", ({room} for size in list(range(1, 5)) for k in K))'
    if rng.random() < 0.5:
        lines = ['y = m.binary("y", E, K); inside = lambda e, k: y[e, k]', 'm.connected("trees", y, has, each=K)']
        degree = "Sum(y[e, k] for e in m.incident(v))"
        allowed = rng.choice([[0, 2], [0, 2], [0, 1, 2], [0, 2, 3]])
        lines.append(f'm.require("degrees", (Any({degree} == d for d in {allowed}) for v in V for k in K))')
        return ['c = m.coloring("c", V)', HAS, *lines, rules, "m.minimize(c.count)"]
    lines = [EDGES + "inside = lambda e, k: y[e] * has(e[0], k)", 'm.acyclic("trees", y)']
    lines.append('m.require("within", (y[u, v] <= (c[u] == c[v]) for u, v in E))')
    if rng.random() < 0.4:
        lines[1] = 'm.connected("rings", inside, has, each=K); z = m.binary("z", V)'
        lines.append(f'm.require("degrees", ({DEGREE} == 2 - {rng.choice([2, 2, 1])} * z[v] for v in V))')
        return ['c = m.coloring("c", V)', HAS, *lines, rules, "m.minimize(c.count)"]
    return ['c = m.coloring("c", V)', HAS, *lines, rules, f"m.maximize({rng.choice(EDGE_TERMS[2:4])})"]


def _path(rng):
    turn = "Sum(a[b] for b in m.arcs_into(v) if length[b[2]] == size) + Sum(a[b] for b in m.arcs_out_of(v)"
    turn += f" if length[b[2]] {rng.choice(['==', '<', '!= 1 +'])} size) <= {rng.choice([1, 1, 2])}"
    return [
        f'a = m.binary("a", m.arcs); m.path("way", a, source={rng.choice([None, 1])})',
        f'm.require("turns", ({turn} for v in V for size in list(range(1, 5))))',
        f'm.require("rule", {rng.choice(["True", "Sum(length[b[2]] * a[b] for b in m.arcs) <= 7"])})',
        "m.maximize(2 * Sum(a[b] for b in m.arcs) - 1)",
    ]


def graph_in_parts(rng, count, size):
    """Parts that lie apart, hang on a bridge, or share a vertex or two."""
    graph = nx.empty_graph(1)
    for _ in range(count):
        joint, names = rng.choice([0, 1, 1, 1, 2, "bridge"]), [*range(len(graph), len(graph) + size)]
        if joint == "bridge":
            graph.add_edge(rng.choice(list(graph)), names[0])
        else:
            names = [*rng.sample(list(graph), min(joint, len(graph))), *names][:size]
        part = nx.gnm_random_graph(size, rng.randint(size, 2 * size - 2), rng)
        graph.update(nx.relabel_nodes(part, dict(enumerate(names))))
    return nx.convert_node_labels_to_integers(graph)


def _with_twins(rng, graph):
    for v in rng.sample(list(graph), 2):
        twin = len(graph)
        graph.add_edges_from([(twin, u) for u in graph[v]] + [(twin, v)] * (rng.random() < 0.3))
    return graph


def with_data(rng, graph, lines):
    nx.set_node_attributes(graph, {v: rng.randint(1, 4) for v in graph}, "weight")
    nx.set_edge_attributes(graph, {e: rng.randint(1, 4) for e in graph.edges}, "length")
    first = 'V, E, weight, length = m.vertices, m.edges, m.vertex_data("weight"), m.edge_data("length")'
    return [first, *lines()], graph


def case(seed, small=False):
    """A source and a graph. A small one can be solved by brute force."""
    rng = random.Random(seed)
    on_edges = rng.random() < 0.35
    n = 3 + on_edges if small else rng.randint(4, 6 + on_edges)
    graph = nx.gnm_random_graph(n, rng.randint(n - 1 if on_edges else 1, n + (0 if small else 3)), rng)
    return with_data(rng, graph, lambda: (_subgraphs if on_edges else _classes)(rng, small))


def local_case(seed):
    """Local rules and costs on a graph in parts; or clusters, regions or a permutation on a smaller one."""
    rng = random.Random(seed)
    kind = rng.choice([_local] * 8 + [connected_in_blocks] * 2 + [_clusters, _permutation, _regions, _pieces, _path])
    if kind in (_local, connected_in_blocks):
        graph = graph_in_parts(rng, rng.randint(2, 4), rng.randint(4, 5))
    else:
        graph = graph_in_parts(rng, 2, 3)
    if kind is _local and rng.random() < 0.3:
        graph = _with_twins(rng, graph)
    return with_data(rng, graph, lambda: kind(rng))
