"""Problems that have public libraries of instances, each declared as its papers state it. `libraries.py` runs them."""

import numpy as np
from shapes import weighted_distances

import chromip
from chromip import AllDifferent, Max, Sum


def quadratic_assignment(m, distance):
    """Koopmans and Beckmann's model. An edge's weight is the flow between two facilities."""
    V, L, flow = m.vertices, m.range("L", len(distance)), m.edge_data("weight")
    at, far = m.binary("at", V, L), m.data("far", distance, L, L)
    m.require("one location", (Sum(at[v, i] for i in L) == 1 for v in V))
    m.require("one facility", (Sum(at[v, i] for v in V) == 1 for i in L))
    m.minimize(Sum(flow[u, v] * far[i, j] * at[u, i] * at[v, j] for u, v in m.edges for i in L for j in L))


def job_shop(m, jobs):
    """Operations on one machine are neighbors. `jobs` has the pairs of operations that follow each other."""
    V, length = m.vertices, m.vertex_data("length")
    start = m.integer("start", V, upper=int(m.graph.vertex_data["length"].sum()))

    def before(u, v):
        return start[u] + length[u] <= start[v]

    m.require("in order", (before(u, v) for u, v in m.table("jobs", jobs, V, V)))
    m.require("one at a time", (before(u, v) | before(v, u) for u, v in m.edges))
    m.minimize(Max(start[v] + length[v] for v in V))


@chromip.takes(directed=True)
def linear_ordering(m):
    place, gain = m.integer("place", m.vertices, upper=len(m.vertices) - 1), m.edge_data("weight")
    m.require("an order", AllDifferent(place[v] for v in m.vertices))
    m.maximize(Sum(gain[e] * (place[e[0]] < place[e[1]]) for e in m.edges))


@chromip.takes(directed=True)
def sequential_ordering(m, precedences):
    V, A, length = m.vertices, m.arcs, m.edge_data("weight")
    step, place = m.binary("step", A), m.integer("place", V, upper=len(V) - 1)
    m.require("entered", (Sum(step[a] for a in m.arcs_into(v)) == 1 for v in V if v != 0))
    m.require("left", (Sum(step[a] for a in m.arcs_out_of(v)) == 1 for v in V if v != len(V) - 1))
    m.require("onward", (step[a].implies(place[a[1]] == place[a[0]] + 1) for a in A))
    m.require("precedes", (place[u] < place[v] for u, v in m.table("precedences", precedences, V, V)))
    m.minimize(Sum(length[a[2]] * step[a] for a in A))


def orienteering(m, budget: int):
    length, prize = m.edge_data("weight"), m.vertex_data("prize")
    tour, visited = m.binary("tour", m.edges), m.binary("visited", m.vertices)
    m.require("in and out", (Sum(tour[e] for e in m.incident(v)) == 2 * visited[v] for v in m.vertices))
    m.connected("one cycle", tour, visited)
    m.require("from the depot", visited[0] == 1)
    m.require("in time", Sum(length[e] * tour[e] for e in m.edges) <= budget)
    m.maximize(Sum(prize[v] * visited[v] for v in m.vertices))


def team_orienteering(m, teams: int, budget: int):
    V, A, T = m.vertices, m.arcs, m.range("T", teams)
    length, prize, last = m.edge_data("weight"), m.vertex_data("prize"), len(V) - 1
    step = m.binary("step", A, T)
    m.path("routes", step, source=0, target=last, each=T)

    def visits(v):
        return Sum(step[a, t] for a in m.arcs_into(v) for t in T)

    m.require("once", (visits(v) <= 1 for v in V if v != last))
    m.require("in time", (Sum(length[a[2]] * step[a, t] for a in A) <= budget for t in T))
    m.maximize(Sum(prize[v] * visits(v) for v in V))


def vehicle_routing(m, capacity: int):
    """The model of Miller, Tucker and Zemlin, with loads."""
    V, A, length, demand = m.vertices, m.arcs, m.edge_data("weight"), m.vertex_data("demand")
    step, load = m.binary("step", A), m.integer("load", V, lower=demand, upper=capacity)
    clients = V.where(lambda v: v != 0)
    m.require("entered", (Sum(step[a] for a in m.arcs_into(v)) == 1 for v in clients))
    m.require("left", (Sum(step[a] for a in m.arcs_out_of(v)) == 1 for v in clients))
    between = A.where(lambda a: (a[0] != 0) & (a[1] != 0))
    m.require("loaded", (load[a[0]] - load[a[1]] + capacity * step[a] <= capacity - demand[a[1]] for a in between))
    m.minimize(Sum(length[a[2]] * step[a] for a in A))


def ring_star(m, alpha: int):
    """Labbé and others: a cycle through the depot, and a link from each other vertex to it."""
    V, E, A, length = m.vertices, m.edges, m.arcs, m.edge_data("weight")
    ring, on_ring, link = m.binary("ring", E), m.binary("on ring", V), m.binary("link", A)
    m.cycle("the ring", ring, on_ring)
    m.require("the depot", on_ring[0] == 1)
    m.require("served", (on_ring[v] + Sum(link[a] for a in m.arcs_out_of(v)) == 1 for v in V))
    m.require("from the ring", (link[a] <= on_ring[a[1]] for a in A))
    m.minimize(Sum(alpha * length[e] * ring[e] for e in E) + Sum((10 - alpha) * length[a[2]] * link[a] for a in A))


def centers(m, p: int):
    V = m.vertices
    far, center = m.data("far", weighted_distances(m), V, V), m.coloring("center", V, V)
    m.require("so many", center.count <= p)
    m.minimize(Max(Sum(far[v, c] * (center[v] == c) for c in V) for v in V))


def capacitated_medians(m, p: int, capacity: int):
    V, demand = m.vertices, m.vertex_data("demand")
    lengths = np.zeros((m.graph.n,) * 2)
    lengths[tuple(m.graph.edges.T)] = m.graph.edge_data["weight"]
    far, is_open, serves = m.data("far", lengths + lengths.T, V, V), m.binary("open", V), m.binary("serves", V, V)
    m.require("so many", Sum(is_open[u] for u in V) == p)
    m.require("served", (Sum(serves[u, v] for u in V) == 1 for v in V))
    m.require("room", (Sum(demand[v] * serves[u, v] for v in V) <= capacity * is_open[u] for u in V))
    m.minimize(Sum(far[u, v] * serves[u, v] for u in V for v in V))


def wavelengths(m, requests):
    R, A = m.range("R", len(requests)), m.arcs
    route, wave = m.binary("route", A, R), m.coloring("wave", R)
    m.path("routes", route, source=[s for s, _ in requests], target=[t for _, t in requests], each=R)
    m.require("no clash", (Sum(route[a, r] * (wave[r] == k) for r in R) <= 1 for a in A for k in wave.classes))
    m.minimize(wave.count)


def traveling_salesman(m):
    road, length = m.binary("road", m.edges), m.edge_data("weight")
    m.require("in and out", (Sum(road[e] for e in m.incident(v)) == 2 for v in m.vertices))
    m.connected("one tour", road)
    m.minimize(Sum(length[e] * road[e] for e in m.edges))
