"""Published problems with binaries in place of a coloring, as a MIP modeler writes them; and the reverse.

python benchmarks/published.py DATA published --models benchmarks/other_choices.py -o runs/choices.jsonl
"""

from chromip import Any, Sum


def one_each(m, classes):
    x = m.binary("x", m.vertices, classes)
    m.require("one each", (Sum(x[v, k] for k in classes) == 1 for v in m.vertices))
    return x


def districting(m, k: int, low: int, high: int):
    V, K, people = m.vertices, m.range("K", k), m.vertex_data("population")
    x, cut = one_each(m, K), m.binary("cut", m.edges)
    m.require("large enough", (Sum(people[v] * x[v, d] for v in V) >= low for d in K))
    m.require("small enough", (Sum(people[v] * x[v, d] for v in V) <= high for d in K))
    m.require("is cut", (cut[u, v] >= x[u, d] - x[v, d] for u, v in m.edges for d in K))
    m.connected("in one piece", vertices=x, each=K)
    m.minimize(Sum(cut[e] for e in m.edges))


def two_clubs(m):
    K = m.range("K", len(m.vertices))
    x, used = one_each(m, K), m.binary("used", K)

    def friends(u, v, k):
        return Sum(x[w, k] for w in m.neighbors(u) if w in m.neighbors(v))

    m.require("in use", (x[v, k] <= used[k] for v in m.vertices for k in K))
    m.require("close", (x[u, k] + x[v, k] <= 1 + friends(u, v, k) for u, v in m.pairs - m.edges for k in K))
    m.minimize(Sum(used[k] for k in K))


def clique_partitioning(m):
    K, likeness = m.range("K", len(m.vertices)), m.edge_data("weight")
    x = one_each(m, K)
    m.maximize(Sum(likeness[u, v] * x[u, k] * x[v, k] for u, v in m.edges for k in K))


def frequencies(m):
    gap, price, lists = m.edge_data("gap"), m.edge_data("cost"), m.graph.vertex_data["allowed"]
    band = sorted({one for own in lists for one in own})
    F = m.range("F", len(band))
    x, hertz = one_each(m, F), m.data("hertz", band, F)
    is_listed = m.data("listed", [[one in own for one in band] for own in lists], m.vertices, F)

    def apart(u, v):
        return abs(Sum(hertz[f] * x[u, f] for f in F) - Sum(hertz[f] * x[v, f] for f in F))

    m.require("listed", (x[v, f] <= is_listed[v, f] for v in m.vertices for f in F))
    m.require("both ways of a link", (apart(u, v) == gap[u, v] for u, v in m.edges if price[u, v] == 0))
    m.minimize(Sum(price[u, v] * (apart(u, v) <= gap[u, v]) for u, v in m.edges))


def antibandwidth(m):
    P = m.range("P", len(m.vertices))
    x, least = one_each(m, P), m.integer("least", upper=len(P))

    def place(v):
        return Sum(p * x[v, p] for p in P)

    m.require("each place once", (Sum(x[v, p] for v in m.vertices) == 1 for p in P))
    m.require("so far apart", (abs(place(u) - place(v)) >= least for u, v in m.edges))
    m.maximize(least)


def convex_recoloring(m):
    x = m.binary("x", m.vertices, m.colors)
    m.require("one at most", (Sum(x[v, c] for c in m.colors) <= 1 for v in m.vertices))
    m.connected("each color in one piece", vertices=x, each=m.colors)
    m.minimize(Sum(1 - x[v, m.color[v]] for v in m.vertices))


def handovers(m, controllers: int, capacity: float):
    K, load, calls = m.range("K", controllers), m.vertex_data("traffic"), m.edge_data("weight")
    x = one_each(m, K)
    m.require("not overloaded", (Sum(load[v] * x[v, k] for v in m.vertices) <= capacity for k in K))
    m.minimize(Sum(calls[u, v] * ~Any(x[u, k] & x[v, k] for k in K) for u, v in m.edges))


def steiner_tree(m):
    role, bought = m.coloring("role", m.vertices, ["out", "in"]), m.binary("bought", m.edges)
    length, is_terminal = m.edge_data("weight"), m.vertex_data("terminal", default=0)
    m.require("reach the terminals", (role[v] == "in" for v in m.vertices if is_terminal[v]))
    m.connected("one network", bought, lambda v: role[v] == "in")
    m.minimize(Sum(length[e] * bought[e] for e in m.edges))


def burning(m):
    """Each round chooses a vertex, or none."""
    R = m.range("R", int(len(m.vertices) ** 0.5) + 1)
    lit = m.coloring("lit", R, m.vertices, partial=True)
    m.require(
        "all burn", (Any(lit[r] == u for u in m.vertices for r in R if r >= m.distance[u, v]) for v in m.vertices)
    )
    m.require("no pause", (lit.colored(r) <= lit.colored(r - 1) for r in R[1:]))
    m.minimize(Sum(lit.colored(r) for r in R))
