"""Models of the shapes that the grammar seldom draws, as lines of source."""

GAIN = "m.maximize(Sum(weight[v] * z[v] for v in V) - Sum((length[e] - 1) * y[e] for e in E))"
CUT = ['c = m.coloring("c", V, 3)', "m.minimize(Sum(length[u, v] * (c[u] == c[v]) for u, v in E))"]
OUTFLOW = "Sum(f[a{0}] for a in m.arcs_out_of(v)) - Sum(f[a{0}] for a in m.arcs_into(v))"
ROUTED = [
    [
        'R = m.range("R", 2); f = m.binary("f", m.arcs, R); m.path("ways", f, source=[1, 2], target=[3, 4], each=R)',
        "m.minimize(Max(Sum(length[a[2]] * f[a, r] for r in R) for a in m.arcs))",
    ],
    [
        'R = m.range("R", 2); f = m.binary("f", m.arcs, R); served = m.binary("served", R)',
        'supply = m.data("supply", lambda v, r: (v == 1 + r) - (v == 3 + r), V, R)',
        f'm.require("flow", ({OUTFLOW.format(", r")} == supply[v, r] * served[r] for v in V for r in R))',
        'm.require("room", (Sum(f[a, r] for r in R) <= 1 for a in m.arcs))',
        "m.maximize(Sum(9 * served[r] - Sum(length[a[2]] * f[a, r] for a in m.arcs) for r in R))",
    ],
    [
        'y = m.binary("y", m.arcs); f = m.integer("f", m.arcs, upper=3)',
        'm.require("parent", (Sum(y[a] for a in m.arcs_into(v)) == (v != 0) for v in V))',
        f'm.require("served", ({OUTFLOW.format("")} == -1 for v in V[1:]))',
        'm.require("carried", (f[a] <= 3 * y[a] for a in m.arcs))',
        "m.minimize(Sum(length[a[2]] * y[a] for a in m.arcs))",
    ],
    ['y = m.binary("y", E); m.tree("net", y, root=1, depth=2)', "m.minimize(Sum(length[e] * y[e] for e in E))"],
    ['y = m.binary("y", E); m.tree("net", y, diameter=3)', "m.minimize(Sum(length[e] * y[e] for e in E))"],
    [
        'z = m.binary("z", V); x = m.binary("x", V, V); m.require("few", Sum(z[v] for v in V) <= 2)',
        'm.require("served", (Sum(x[u, v] for u in V) == 1 for v in V))',
        'm.require("open", (x[u, v] <= z[u] for u in V for v in V))',
        "m.minimize(Sum(abs(weight[u] - weight[v]) * x[u, v] for u in V for v in V))",
    ],
]
ORDERED = [
    ['y = m.binary("y", m.arcs); m.acyclic("no cycle", y)', "m.maximize(Sum(weight[a[0]] * y[a] for a in m.arcs))"],
    [
        'c = m.integer("c", V, upper=len(V) - 1); m.require("differ", AllDifferent(c[v] for v in V))',
        "m.minimize(Sum(length[u, v] * abs(c[u] - c[v]) for u, v in E))",
    ],
]
PLACES = 'c = m.integer("c", V, upper=len(V) - 1)'
RANKED = [
    [
        f'{PLACES}; m.require("differ", AllDifferent(c[v] for v in V)); m.require("first", c[1] < c[2])',
        "m.maximize(Sum((weight[a[0]] - length[a[2]]) * (c[a[0]] < c[a[1]]) for a in m.arcs))",
    ],
    [  # ties are allowed, so a weak comparison is no arc
        f'{PLACES}; m.require("first", c[1] <= c[2])',
        "m.maximize(Sum(weight[a[0]] * (c[a[0]] <= c[a[1]]) + length[a[2]] * (c[a[0]] > c[a[1]]) for a in m.arcs))",
    ],
    [  # too few places for most orders
        'c = m.integer("c", V, upper=1); m.require("apart", (c[u] != c[v] for u, v in E[:2]))',
        "m.minimize(Sum(weight[u] * (c[u] >= c[v]) + 2 * (c[u] == c[v]) for u, v in E))",
    ],
]
ASSIGNED = [
    'L = m.range("L", len(V)); x = m.binary("x", L, V)',
    'm.require("one place", (Sum(x[i, v] for i in L) == 1 for v in V))',
    'm.require("one vertex", (Sum(x[i, v] for v in V) == 1 for i in L))',
    "m.minimize(Sum(length[u, v] * (i + 2 * j) % 3 * x[i, u] * x[j, v] for u, v in E[:4] for i in L for j in L))",
]
SERVED = 'x = m.binary("x", V, V); m.require("served", (Sum(x[u, v] for u in V) == 1 for v in V))'
FARTHEST = "m.minimize(Max(Sum(abs(3 * u + weight[u] - 3 * v) * x[u, v] for u in V) for v in V))"
OPENED = 'z = m.binary("z", V); m.require("few", Sum(z[v] for v in V) <= 2)'
CENTERS = [
    [f'{SERVED}; {OPENED}; m.require("open", (x[u, v] <= z[u] for u in V for v in V))', FARTHEST],
    [  # a near miss: a site has room for few
        f'{SERVED}; {OPENED}; m.require("open", (x[u, v] <= z[u] for u in V for v in V))',
        'm.require("room", (Sum(x[u, v] for v in V) <= 5 for u in V))',
        FARTHEST,
    ],
    [  # and one in which a switch takes its first option along
        f'{SERVED}; {OPENED}; m.require("open", (x[u, v] <= z[u] for u in V for v in V[1:]))',
        'm.require("along", (x[u, 0] == z[u] for u in V))',
        FARTHEST,
    ],
    [
        f'{SERVED}; m.require("few", Sum(x[v, v] for v in V) <= 2)',
        'm.require("open", (x[u, v] <= x[u, u] for u in V for v in V))',
        "m.minimize(Sum(abs(u - v) * x[u, v] for u in V for v in V))",
    ],
    [
        'z = m.binary("z", V); m.require("some", Sum(z[v] for v in V) == 3)',
        "m.maximize(Min(length[u, v] + 9 * (2 - z[u] - z[v]) for u, v in E))",
    ],
]
ROUNDS = [
    'R = m.range("R", 3); x = m.binary("x", V, R); z = m.binary("z", R)',
    'm.require("one", (Sum(x[v, r] for v in V) <= z[r] for r in R))',
    'm.require("all", (Sum(x[u, r] for u in V for r in R if m.distance[u, v] <= r) >= 1 for v in V))',
    'm.require("in order", (z[r] <= z[r - 1] for r in R[1:]))',
    "m.minimize(Sum((3 - r) * z[r] for r in R) + 2)",
]
RING_STAR = [
    'y = m.binary("y", E); z = m.binary("z", V); x = m.binary("x", m.arcs); m.cycle("tour", y, z)',
    'm.require("served", (z[v] + Sum(x[a] for a in m.arcs_out_of(v)) == 1 for v in V))',
    'm.require("from the ring", (x[a] <= z[a[1]] for a in m.arcs))',
    "m.minimize(Sum(3 * length[e] * y[e] for e in E) + Sum(length[a[2]] * x[a] for a in m.arcs))",
]
FLEETS = [
    [
        'T = m.range("T", 2); f = m.binary("f", m.arcs, T); m.path("ways", f, source=0, target=1, each=T)',
        "visits = lambda v: Sum(f[a, t] for a in m.arcs_into(v) for t in T)",
        'm.require("once", (visits(v) <= 1 for v in V[2:]))',
        'm.require("in time", (Sum(length[a[2]] * f[a, t] for a in m.arcs) <= 8 for t in T))',
        "m.maximize(Sum(weight[v] * visits(v) for v in V))",
    ],
    [
        'T = m.range("T", 2); y = m.binary("y", E, T); z = m.binary("z", V, T); m.connected("tours", y, z, each=T)',
        'm.require("through", (Sum(y[e, t] for e in m.incident(v)) == 2 * z[v, t] for v in V for t in T))',
        'm.require("depot", (z[0, t] == 1 for t in T)); m.require("once", (z[v, 0] + z[v, 1] == 1 for v in V[1:]))',
        "m.minimize(Max(Sum(length[e] * y[e, t] for e in E) for t in T))",
    ],
    [
        f'y = m.binary("y", m.arcs); {PLACES}; m.require("first", c[3] < c[2])',
        'm.require("in", (Sum(y[a] for a in m.arcs_into(v)) == (v != 0) for v in V))',
        'm.require("out", (Sum(y[a] for a in m.arcs_out_of(v)) == (v != 1) for v in V))',
        'm.require("onward", (y[a].implies(c[a[1]] == c[a[0]] + 1) for a in m.arcs))',
        "m.minimize(Sum(length[a[2]] * y[a] for a in m.arcs))",
    ],
]
PACKED_TREES = [
    'R = m.range("R", 3); y = m.binary("y", E, R); z = m.binary("z", V, R); m.connected("nets", y, z, each=R)',
    'ok = m.binary("ok", R); m.require("ends", [z[v, r] >= ok[r] for r in range(3) for v in (r + 1, (r + 3) % 5)])',
    'm.require("apart", (Sum(y[e, r] for r in R) <= 1 for e in E))',
    "m.maximize(Sum((r + 1) * ok[r] for r in R))",
]
TOURS = [
    ['y = m.binary("y", E); z = m.binary("z", V); m.cycle("tour", y, z)', GAIN],
    ['y = m.binary("y", E); m.cycle("tour", y)', "m.minimize(Sum(length[e] * y[e] for e in E))"],
    [
        'y = m.binary("y", E); z = m.binary("z", V); m.cycle("tour", y, z)',
        'm.require("one of each", (Sum(z[v] for v in V[k::4]) == 1 for k in range(4)))',
        "m.minimize(Sum(length[e] * y[e] for e in E))",
    ],
]
ON_ARCS = "Sum((length[a[2]] + weight[a[0]] * (a[0] < a[1])) * y[a] for a in m.arcs)"
ROUND_TRIPS = [
    ['y = m.binary("y", m.arcs); m.cycle("tour", y)', f"m.minimize({ON_ARCS})"],
    [
        'y = m.binary("y", m.arcs); z = m.binary("z", V); m.cycle("tour", y, z)',
        f"m.maximize(Sum(2 * weight[v] * z[v] for v in V) - {ON_ARCS})",
    ],
    [
        'y = m.binary("y", m.arcs); load = m.integer("load", V, upper=7)',
        'm.require("in", (Sum(y[a] for a in m.arcs_into(v)) == 1 for v in V[1:]))',
        'm.require("out", (Sum(y[a] for a in m.arcs_out_of(v)) == 1 for v in V[1:]))',
        'm.require("load", (y[a].implies(load[a[1]] >= load[a[0]] + weight[a[1]]) for a in m.arcs if a[1] != 0))',
        f"m.minimize({ON_ARCS})",
    ],
]
VERTEX_GAIN = "m.maximize(Sum((2 * weight[v] - 3) * z[v] for v in V))"
INDUCED = [
    ['z = m.binary("z", V); m.connected("whole", vertices=z)', VERTEX_GAIN],
    ['z = m.binary("z", V); m.acyclic("trees", vertices=z)', VERTEX_GAIN],
    ['z = m.binary("z", V); m.acyclic("trees", vertices=z); m.connected("whole", vertices=z)', VERTEX_GAIN],
    [
        'z = m.binary("z", V); m.acyclic("trees", vertices=z); m.connected("whole", vertices=z)',
        'm.require("thin", (z[v].implies(Sum(z[u] for u in m.neighbors(v)) <= 2) for v in V))',
        "m.maximize(Sum(weight[v] * z[v] for v in V))",
    ],
    [
        'z = m.binary("z", V); m.connected("whole", vertices=z); m.require("root", z[V[1]] == 1)',
        'm.require("budget", Sum((4 - weight[v]) * z[v] for v in V) <= 8)',
        "m.maximize(Sum(weight[v] * z[v] for v in V))",
    ],
]
NET = 'y, z = m.binary("y", E), m.binary("z", V); m.connected("net", y, z)'
NET_GAIN = "m.maximize(Sum(3 * (weight[v] - 1) * z[v] for v in V) - Sum(length[e] * y[e] for e in E))"
PRIZES = [
    [NET, NET_GAIN],
    [NET, 'm.require("root", z[V[1]] == 1)', NET_GAIN],
    [NET, 'm.require("some", Sum(z[v] for v in V) >= 4)', NET_GAIN],
    [NET, 'm.require("either", Sum(z[v] for v in V.where(lambda v: weight[v] == 1)) >= 1)', NET_GAIN],
    ['z = m.binary("z", V); m.connected("whole", vertices=z); m.require("root", z[V[0]] == 1)', VERTEX_GAIN],
    [
        'K = m.range("K", 2); z = m.binary("z", V, K); m.connected("whole", vertices=z, each=K)',
        'm.require("apart", (Sum(z[v, k] for k in K) <= 1 for v in V))',
        "m.maximize(Sum((2 * weight[v] - 3 - k) * z[v, k] for v in V for k in K))",
    ],
]
DOMINATED = 'm.require("near", (z[v] + Sum(z[u] for u in m.neighbors(v)) >= 1 for v in V))'
NET_COST = "m.minimize(Sum(length[e] * y[e] for e in E) + Sum(({}) * z[v] for v in V))"
GROUPS = [
    [
        'z = m.binary("z", V); m.connected("whole", vertices=z)',
        DOMINATED,
        "m.minimize(Sum(weight[v] * z[v] for v in V))",
    ],
    [NET, 'm.require("groups", [Sum(z[v] for v in V[k::4]) >= 1 for k in range(4)])', NET_COST.format("weight[v]")],
    [NET, DOMINATED, NET_COST.format("3 - 2 * weight[v]")],
    [NET, 'm.require("root", z[V[2]] == 1)', DOMINATED, NET_COST.format("2 - weight[v]")],
]
THIN = [
    [
        f'{NET}; m.acyclic("tree", y); m.require("induced", (z[u] + z[v] <= 1 + y[u, v] for u, v in E))',
        'm.require("thin", (Sum(y[e] for e in m.incident(v)) <= 2 for v in V))',
        "m.maximize(Sum(weight[v] * z[v] for v in V))",
    ],
    [NET, 'm.require("thin", (Sum(y[e] for e in m.incident(v)) <= 1 + z[V[0]] for v in V))', NET_GAIN],
]
IN_CLASSES = 'c = m.coloring("c", V, partial=True); m.require("tied", (y[a] <= (c[a[0]] == c[a[1]]) for a in m.arcs))'
SHORT_CYCLES = [
    ['y = m.binary("y", E); z = m.binary("z", V); m.cycles("rings", y, z, longest=4)', GAIN],
    [
        'y = m.binary("y", m.arcs); z = m.binary("z", V); m.cycles("swaps", y, z, longest=3)',
        "m.maximize(Sum((weight[a[0]] - length[a[2]] + 1) * y[a] for a in m.arcs))",
    ],
    [
        f'y = m.binary("y", m.arcs); {IN_CLASSES}',
        'm.require("in", (Sum(y[a] for a in m.arcs_into(v)) == c.colored(v) for v in V))',
        'm.require("out", (Sum(y[a] for a in m.arcs_out_of(v)) == c.colored(v) for v in V))',
        'm.require("light", (Sum(weight[v] * (c[v] == k) for v in V) <= 5 for k in c.classes))',
        "m.maximize(Sum(length[a[2]] * y[a] for a in m.arcs) - 2 * c.count)",
    ],
    [  # a near miss: paths may end
        f'y = m.binary("y", m.arcs); {IN_CLASSES}',
        'm.require("in", (Sum(y[a] for a in m.arcs_into(v)) == c.colored(v) for v in V))',
        'm.require("out", (Sum(y[a] for a in m.arcs_out_of(v)) == c.colored(v) for v in V[2:]))',
        'm.require("small", (c.members(k) <= 3 for k in c.classes))',
        "m.maximize(Sum(weight[a[1]] * y[a] for a in m.arcs))",
    ],
]
REQUESTS = 'R = m.range("R", 6); supply = m.data("supply", lambda v, r: (v == 1 + r % 2) - (v == 3 + r % 3), V, R)'
ROUTES_IN_CLASSES = [
    [
        f'{REQUESTS}; f = m.binary("f", m.arcs, R); c = m.coloring("c", R)',
        f'm.require("flow", ({OUTFLOW.format(", r")} == supply[v, r] for v in V for r in R))',
        'm.require("clash", (Sum(f[a, r] * (c[r] == k) for r in R) <= 1 for a in m.arcs for k in c.classes))',
        "m.minimize(9 * c.count + Sum(f[a, r] for a in m.arcs for r in R))",
    ],
    [
        f'{REQUESTS}; c = m.coloring("c", R, 2, partial=True); K = c.classes; f = m.binary("f", m.arcs, R, K)',
        f"outflow = lambda v, r, k: {OUTFLOW.format(', r, k')}",
        'm.require("flow", (outflow(v, r, k) == supply[v, r] * (c[r] == k) for v in V for r in R for k in K))',
        'm.require("clash", (Sum(f[a, r, k] for r in R) <= 1 for a in m.arcs for k in K))',
        "m.maximize(Sum((r + 1) * c.colored(r) for r in R))",
    ],
]
PARTLY_COLORED = [
    [
        'c = m.coloring("c", V, partial=True); m.require("budget", Sum(~c.colored(v) for v in V) <= 3)',
        'm.require("joined", ((c.colored(u) & c.colored(v)).implies(c[u] == c[v]) for u, v in E))',
        "m.minimize(Sum(c[u] == c[v] for u, v in m.pairs))",
    ],
    [
        'c = m.coloring("c", V, partial=True); m.require("few", Sum(c.colored(u) | c.colored(v) for u, v in E) <= 12)',
        "m.maximize(Sum((length[u, v] - 2) * (c[u] == c[v]) for u, v in E) + Sum(c[v] == c[v] for v in V[:3]))",
    ],
    [
        'c = m.coloring("c", V, partial=True); m.require("small", (c.members(k) <= 3 for k in c.classes))',
        'm.require("odd", (c.colored(u) + c.colored(v) != 1 for u, v in E[:3]))',
        "m.maximize(Sum(2 * (c[u] == c[v]) - Max(c.colored(u), c.colored(v)) for u, v in E) - c.count)",
    ],
]
SPREAD = [
    'c = m.coloring("c", V, 3); m.require("differ", (c[u] != c[v] for u, v in E[:4]))',
    "m.minimize(Sum(weight[u] * Any(c[v] == k for v in m.neighbors(u)) for u in V for k in c.classes))",
]
SHARE = "Sum(weight[v] * (c[v] == 0) for v in V)"
PRICED = [
    [*CUT, f'm.require("side", {SHARE} >= Sum(weight[v] for v in V) - 1)'],
    [*CUT, 'm.require("side", 4 == Sum(c[v] == 1 for v in V))'],
    [*CUT, 'm.require("side", Sum(c[v] == 1 for v in V) == 4)'],
    [
        f'{CUT[0]}; m.require("side", Sum(c[v] != 2 for v in V) / 2 <= 0.7)',
        "m.maximize(Sum(length[u, v] / 4 * (c[u] != c[v]) for u, v in E))",
    ],
]
CELLS = [
    'c = m.coloring("c", V, 4); d = m.coloring("d", V, 2)',
    'm.require("one each", AllDifferent((c[v], d[v]) for v in V))',
    "m.minimize(Sum(length[u, v] * abs(c[u] - c[v]) for u, v in E) + Sum(weight[v] * d[v] for v in V))",
]
UNANIMOUS = [
    'c = m.coloring("c", V, 2, preset={0: 0, 1: 1})',
    "m.maximize(Sum(weight[v] * All(c[u] == c[v] for u in V if 0 < abs(u - v) <= 2) for v in V))",
]
LABELS = 'L = m.range("L", 1, 5); b = m.binary("b", L); of = lambda k: E.where(lambda e: length[e] == k)'
SPANNING = 'y = m.binary("y", E); m.tree("whole", y)'
OPEN = 'm.require("open", (y[e] <= b[k] for k in L for e in of(k)))'
FEW_LABELS = "m.minimize(Sum((1 + k % 2) * b[k] for k in L))"
SWITCHED = [
    [LABELS, SPANNING, OPEN, FEW_LABELS],
    [LABELS, SPANNING, 'm.require("open", (Sum(y[e] for e in of(k)) <= 20 * b[k] for k in L))', FEW_LABELS],
    [LABELS, SPANNING, "m.minimize(Sum(k * (Sum(y[e] for e in of(k)) > 0) for k in L))"],
    [
        LABELS,
        'y = m.binary("y", E); z = m.binary("z", V); m.connected("whole", y, z)',
        OPEN + '; m.require("budget", Sum(b[k] for k in L) <= 2)',
        "m.maximize(Sum(weight[v] * z[v] for v in V))",
    ],
    [
        LABELS,
        'a = m.binary("a", m.arcs); m.path("way", a, source=1, target=4)',
        'm.require("open", (a[c] <= b[k] for k in L for c in m.arcs.where(lambda c: length[c[2]] == k)))',
        FEW_LABELS,
    ],
    [LABELS, SPANNING, OPEN, 'm.require("thin", (Sum(y[e] for e in m.incident(v)) <= 2 for v in V))', FEW_LABELS],
]
NOT_SWITCHED = [
    [LABELS, SPANNING, OPEN, "m.minimize(Sum(b[k] for k in L) - Sum(length[e] * y[e] for e in E))"],
    [LABELS, SPANNING, 'm.require("open", (Sum(y[e] for e in of(k)) <= 1 + 20 * b[k] for k in L))', FEW_LABELS],
    [LABELS, SPANNING, OPEN.replace("b[k]", "b[k] + b[1 + k % 4]"), FEW_LABELS],
    [LABELS, SPANNING.replace("tree", "acyclic"), OPEN, FEW_LABELS],
]
MEDIANS = [
    SERVED,
    OPENED,
    'm.require("room", (Sum(weight[v] * x[u, v] for v in V) <= 12 * z[u] for u in V))',
    "m.minimize(Sum(abs(u - v) * x[u, v] for u in V for v in V))",
]
RARELY_DRAWN = [
    *PRICED[:1],
    *TOURS,
    *ROUND_TRIPS,
    *SHORT_CYCLES[:1],
    *INDUCED,
    [
        'y = m.binary("y", E); m.connected("whole", y)',
        "m.minimize(Sum(Any(y[e] for e in E.where(lambda e: length[e] == k)) for k in range(1, 5)))",
    ],
    THIN[0],
    *PARTLY_COLORED[:1],
    *ROUTED,
    *ORDERED,
    *FLEETS,
    *RANKED[:1],
    *CENTERS[:1],
    ASSIGNED,
    RING_STAR,
    PACKED_TREES,
    [*CUT, 'm.binary("spare", V)'],
    [*CUT, 'm.require("some", Sum(c[v] == 0 for v in V) >= 1)'],
    CELLS,
]
OF_ONE_SHAPE = [
    *TOURS,
    *ROUND_TRIPS[:2],
    *INDUCED,
    *PRIZES,
    *GROUPS,
    *THIN,
    *ORDERED[:1],
    *SHORT_CYCLES,
    *ROUTES_IN_CLASSES,
    *ROUTED[:2],
    *PARTLY_COLORED,
    *CENTERS,
    *FLEETS,
    RING_STAR,
    ROUNDS,
    SPREAD,
    *PRICED,
    UNANIMOUS,
    MEDIANS,
    *SWITCHED,
    *NOT_SWITCHED[:3],
]
OF_ONE_FORM = [
    *RANKED,
    *ROUTED[3:5],
    [
        'z = m.binary("z", V); c = m.components("c", z); m.require("budget", Sum(1 - z[v] for v in V) <= 2)',
        "m.minimize(Max(c.members(k) for k in c.classes))",
    ],
    [
        'y = m.binary("y", E); c = m.components("c", edges=y); m.require("few", Sum(1 - y[e] for e in E) <= 3)',
        "m.maximize(c.count)",
    ],
    [
        'y = m.binary("y", m.arcs); z = m.binary("z", V); m.arborescence("tree", y, 0, vertices=z, depth=2)',
        f"m.maximize(Sum(2 * weight[v] * z[v] for v in V) - {ON_ARCS})",
    ],
    [
        'c = m.coloring("c", V, ["am", "pm", "eve"]); r = m.integer("r", V, upper=2)',
        'm.require("apart", AllDifferent((c[v], r[v]) for v in V)); m.require("early", c[0].isin(["am", "pm"]))',
        "m.minimize(Sum((r[u] + r[v]) % 2 + c.position(u) // 2 for u, v in E[:6]) + Sum(r[v] ** 2 for v in V))",
    ],
]
