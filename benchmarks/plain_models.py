"""Published problems and the five papers' problems, each declared from its definition and with no help for a solver."""

import math

import chromip
from chromip import All, AllDifferent, Any, Max, Min, Sum


def districting(m, k: int, low: int, high: int):
    V, population = m.vertices, m.vertex_data("population")
    district = m.coloring("district", V, k)
    D = district.classes
    m.require("large enough", (Sum(population[v] * (district[v] == d) for v in V) >= low for d in D))
    m.require("small enough", (Sum(population[v] * (district[v] == d) for v in V) <= high for d in D))
    m.connected("in one piece", vertices=lambda v, d: district[v] == d, each=D)
    m.minimize(len(m.edges) - Sum(district[u] == district[v] for u, v in m.edges))


def steiner_tree(m):
    length, is_terminal = m.edge_data("weight"), m.vertex_data("terminal", default=0)
    bought, reached = m.binary("bought", m.edges), m.binary("reached", m.vertices)
    m.require("reach the terminals", (reached[v] == 1 for v in m.vertices.where(lambda v: is_terminal[v] > 0)))
    m.connected("one network", edges=bought, vertices=reached)
    m.acyclic("without a cycle", bought)
    m.minimize(Sum(length[e] * bought[e] for e in m.edges))


def max_leaf(m):
    kept = m.binary("kept", m.edges)
    m.connected("spans the graph", kept)
    m.require("as few edges as can be", Sum(kept[e] for e in m.edges) == len(m.vertices) - 1)
    m.maximize(Sum(Sum(kept[e] for e in m.incident(v)) <= 1 for v in m.vertices))


def two_clubs(m):
    club = m.coloring("club", m.vertices)
    m.require(
        "a mutual friend",
        (
            (club[u] != club[v]) | Any(club[w] == club[v] for w in m.neighbors(u) & m.neighbors(v))
            for u, v in m.pairs - m.edges
        ),
    )
    m.minimize(club.count)


def clique_partitioning(m):
    likeness, group = m.edge_data("weight"), m.coloring("group", m.vertices)
    m.maximize(Sum(likeness[e] * (group[e[0]] == group[e[1]]) for e in m.edges))


def frequencies(m):
    gap, price = m.edge_data("gap"), m.edge_data("cost")
    band = sorted({one for own in m.graph.vertex_data["allowed"] for one in own})
    f = m.coloring("f", m.vertices, band, allowed="allowed")
    links = m.edges.where(lambda e: price[e] == 0)
    m.require("both ways of a link", (abs(f[u] - f[v]) == gap[u, v] for u, v in links))
    m.minimize(Sum(price[u, v] * ~(abs(f[u] - f[v]) > gap[u, v]) for u, v in m.edges - links))


def antibandwidth(m):
    label = m.coloring("label", m.vertices, len(m.vertices))
    m.require("each label once", AllDifferent(label[v] for v in m.vertices))
    m.maximize(Min(abs(label[v] - label[u]) for u, v in m.edges))


def label_tree(m):
    kept, bought = m.binary("kept", m.edges), m.binary("bought", m.colors)
    m.tree("spans the graph", kept)
    m.require("of a bought label", (kept[e] <= bought[m.color[e]] for e in m.edges))
    m.minimize(Sum(bought[c] for c in m.colors))


def burning(m):
    """A fire that is lit r rounds before the end burns all within r of it. By a conjecture, √n rounds are enough."""
    V, R = m.vertices, m.range("R", math.ceil(math.sqrt(len(m.vertices))))
    lit, is_needed = m.binary("lit", V, R), m.binary("needed", R)
    m.require("one fire a round", (Sum(lit[v, r] for v in V) <= is_needed[r] for r in R))
    m.require("no pause", (is_needed[r] <= is_needed[r - 1] for r in R[1:]))
    m.require("all burn", (Sum(lit[u, r] for u in V for r in R.where(lambda r: r >= m.distance[u, v])) >= 1 for v in V))
    m.minimize(Sum(is_needed[r] for r in R))


def exams(m, periods: int):
    """Carter, Laporte and Lee's cost, for exams that are 1 to 5 slots apart."""
    slot, students = m.coloring("slot", m.vertices, periods), m.edge_data("weight")
    strain = m.data("strain", [16, 8, 4, 2, 1], m.range("apart", 1, 6), absent=0)
    m.require("no clash", (slot[u] != slot[v] for u, v in m.edges))
    m.minimize(Sum(students[u, v] * strain[abs(slot[u] - slot[v])] for u, v in m.edges))


def convex_recoloring(m):
    """The vertices that keep their color are the most, so those that lose it are the fewest."""
    tint = m.coloring("tint", m.vertices, m.colors, partial=True)
    m.connected("each color in one piece", vertices=lambda v, c: tint[v] == c, each=tint.classes)
    m.minimize(len(m.vertices) - Sum(tint[v] == m.color[v] for v in m.vertices))


def generalized_tour(m):
    road, stop, length = m.binary("road", m.edges), m.binary("stop", m.vertices), m.edge_data("weight")
    m.cycle("round trip", road, stop)
    m.require("each cluster once", (Sum(stop[v] for v in m.of_color(c)) == 1 for c in m.colors))
    m.minimize(Sum(length[e] * road[e] for e in m.edges))


def conflict_tree(m, conflicts):
    kept, length = m.binary("kept", m.edges), m.edge_data("weight")
    m.tree("spans the graph", kept)
    m.require("not both", (~(kept[e] & kept[f]) for e, f in m.table("clash", conflicts, m.edges, m.edges)))
    m.minimize(Sum(length[e] * kept[e] for e in m.edges))


def critical_nodes(m, deletions: int):
    stays = m.binary("stays", m.vertices)
    piece = m.components("piece", stays)
    m.require("few go", Sum(1 - stays[v] for v in m.vertices) <= deletions)
    m.minimize(Sum(piece[u] == piece[v] for u, v in m.pairs))


def timetable(m, days: int, slots: int, seats, curricula, spread):
    """Track 3 of the second International Timetabling Competition. A vertex is a lecture, and its color its course."""
    V, C, D, Q = m.vertices, m.colors, m.range("D", days), m.subsets("Q", curricula, m.vertices)
    when, where = m.coloring("when", V, days * slots, allowed="periods"), m.coloring("where", V, list(seats))
    T, R = when.classes, where.classes
    crowd, room_for, wanted = m.vertex_data("students"), m.data("seats", seats, R), m.data("spread", spread, C)
    m.require("no clash", (when[u] != when[v] for u, v in m.edges))
    m.require("no room twice", AllDifferent((when[v], where[v]) for v in V))

    def days_of(c):
        return Sum(Any(when[v] == t for v in m.of_color(c) for t in T.where(lambda t: t // slots == d)) for d in D)

    def meets(q, t):
        return Any(when[v] == t for v in Q(q))

    def meets_beside(q, t):
        return Any(meets(q, s) for s in T.where(lambda s: (abs(s - t) == 1) & (s // slots == t // slots)))

    m.cost("standing", (Max(0, crowd[v] - room_for[r]) * (where[v] == r) for v in V for r in R))
    m.cost("too few days", (5 * Max(0, wanted[c] - days_of(c)) for c in C))
    m.cost("isolated", (2 * (meets(q, t) & ~meets_beside(q, t)) for q in Q for t in T))
    m.cost("further rooms", (Sum(Any(where[v] == r for v in m.of_color(c)) for r in R) - 1 for c in C))


def handovers(m, controllers: int, capacity: float):
    hub, load, calls = m.coloring("hub", m.vertices, controllers), m.vertex_data("traffic"), m.edge_data("weight")
    m.require("not overloaded", (Sum(load[v] * (hub[v] == k) for v in m.vertices) <= capacity for k in hub.classes))
    m.cost("handed over", (calls[e] * (hub[e[0]] != hub[e[1]]) for e in m.edges))


def sum_coloring(m):
    V, K = m.vertices, m.range("K", 1, 2 + int(m.graph.degree.max()))
    x = m.binary("x", V, K)
    m.require("one color", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("proper", (x[u, k] + x[v, k] <= 1 for u, v in m.edges for k in K))
    m.minimize(Sum(k * x[v, k] for v in V for k in K))


def _colorful(m):
    piece = m.coloring("piece", m.vertices)
    m.require("no color twice", (AllDifferent(piece[v] for v in m.of_color(c)) for c in m.colors))
    m.connected("hangs together", vertices=lambda v, p: piece[v] == p, each=piece.classes)
    return piece


@chromip.takes(colors="vertices")
def orthogonal_partition(m):
    piece = _colorful(m)
    m.minimize(len(m.edges) - Sum(piece[u] == piece[v] for u, v in m.edges))


@chromip.takes(colors="vertices")
def colorful_closure(m):
    piece = _colorful(m)
    m.maximize(Sum(piece[v] == piece[u] for u, v in m.pairs))


@chromip.takes(colors="vertices")
def colorful_components(m):
    piece = _colorful(m)
    m.minimize(Sum(Any(piece[v] == p for v in m.vertices) for p in piece.classes))


def branch_vertices(m):
    kept, branches = m.binary("kept", m.edges), m.binary("branches", m.vertices)
    m.connected("spans the graph", kept)
    m.acyclic("without a cycle", kept)
    m.require("few edges", (Sum(kept[e] for e in m.incident(v)) <= 2 + m.degree[v] * branches[v] for v in m.vertices))
    m.minimize(Sum(branches[v] for v in m.vertices))


def _rainbow(m):
    """Each kept edge is in the piece of both its ends, and no piece has a color twice."""
    piece = m.coloring("piece", m.vertices)
    P = piece.classes
    kept = m.binary("kept", m.edges, P)
    m.require("with its ends", (kept[e, p] <= (piece[e[end]] == p) for end in (0, 1) for e in m.edges for p in P))
    m.require("no color twice", (Sum(kept[e, p] for e in m.of_color(c)) <= 1 for c in m.colors for p in P))
    m.connected("hangs together", kept, lambda v, p: piece[v] == p, each=P)
    m.minimize(piece.count)
    return piece, kept


@chromip.takes(colors="edges")
def rainbow_forest(m):
    piece, kept = _rainbow(m)
    m.acyclic("without a cycle", kept, each=piece.classes)


@chromip.takes(colors="edges")
def rainbow_cycles(m):
    piece, kept = _rainbow(m)

    def degree(v, p):
        return Sum(kept[e, p] for e in m.incident(v))

    m.require(
        "two edges or none", ((degree(v, p) == 2) | (degree(v, p) == 0) for v in m.vertices for p in piece.classes)
    )


@chromip.takes(colors="edges")
def ordered_path(m):
    """After an arc of color c comes one of color c + 1, and after the last color the first."""
    taken, count = m.binary("taken", m.arcs), len(m.colors)
    m.path("one path", taken)

    def follows(v, c):
        arriving = Sum(taken[a] for a in m.arcs_into(v).where(lambda a: m.color[a[2]] == c))
        return arriving + Sum(taken[a] for a in m.arcs_out_of(v).where(lambda a: m.color[a[2]] != c % count + 1)) <= 1

    m.require("in order", (All(follows(v, c) for c in list(range(1, count + 1))) for v in m.vertices))
    m.maximize(Sum(taken[a] for a in m.arcs))
