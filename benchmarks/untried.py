"""Six more problems that no method was tuned on, declared plainly and written for CP-SAT, on seeded random graphs.

python benchmarks/untried.py --time-limit 10
"""

import itertools

import networkx as nx
from plain_cpsat import classes, parents
from shapes import cities, grid, sparse
from unseen import side_by_side

from chromip import All, Any, Sum

ROUNDS, FIREFIGHTERS, CAPACITY, TEAMS = 8, 2, 3, 5


def firefighter(m):
    """A fire spreads from vertex 0, and a few vertices can be defended in each round. The fewest burn."""
    V, T = m.vertices, m.range("T", ROUNDS + 1)
    burns, safe = m.binary("burns", V, T), m.binary("safe", V, T)
    m.require("lit", burns[0, 0] == 1)
    m.require("too late", (safe[v, 0] == 0 for v in V))
    m.require(
        "spreads", (burns[v, t] + safe[v, t] >= burns[u, t - 1] for v in V for u in m.neighbors(v) for t in T[1:])
    )
    m.require("burns on", (burns[v, t] >= burns[v, t - 1] for v in V for t in T[1:]))
    m.require("stays safe", (safe[v, t] >= safe[v, t - 1] for v in V for t in T[1:]))
    m.require("not both", (burns[v, t] + safe[v, t] <= 1 for v in V for t in T))
    m.require("few hands", (Sum(safe[v, t] - safe[v, t - 1] for v in V) <= FIREFIGHTERS for t in T[1:]))
    m.minimize(Sum(burns[v, ROUNDS] for v in V))


def firefighter_by_hand(m, graph):
    burns, safe = ({(v, t): m.new_bool_var("") for v in graph for t in range(ROUNDS + 1)} for _ in range(2))
    m.add_bool_and([burns[0, 0], *(~safe[v, 0] for v in graph)])
    for t in range(1, ROUNDS + 1):
        m.add(sum(safe[v, t] - safe[v, t - 1] for v in graph) <= FIREFIGHTERS)
        for v in graph:
            m.add_implication(burns[v, t - 1], burns[v, t])
            m.add_implication(safe[v, t - 1], safe[v, t])
            m.add_at_most_one(burns[v, t], safe[v, t])
            for u in graph[v]:
                m.add_bool_or([~burns[u, t - 1], burns[v, t], safe[v, t]])
    m.minimize(sum(burns[v, ROUNDS] for v in graph))


def metric_dimension(m):
    """The fewest landmarks whose distances tell all vertices apart."""
    mark, far = m.binary("mark", m.vertices), m.distance
    m.require("told apart", (Any(mark[w] for w in m.vertices if far[u, w] != far[v, w]) for u, v in m.pairs))
    m.minimize(Sum(mark[v] for v in m.vertices))


def metric_dimension_by_hand(m, graph):
    mark, far = {v: m.new_bool_var("") for v in graph}, dict(nx.all_pairs_shortest_path_length(graph))
    for u, v in itertools.combinations(graph, 2):
        m.add_bool_or(mark[w] for w in graph if far[u][w] != far[v][w])
    m.minimize(sum(mark.values()))


def group_steiner_tree(m):
    """A cheapest tree that reaches one vertex of each group. Vertices with a prize of 1 to 20 are in that group."""
    bought, reached = m.binary("bought", m.edges), m.binary("reached", m.vertices)
    length, group = m.edge_data("weight"), m.vertex_data("prize")
    groups = sorted({int(one) for one in m.graph.vertex_data["prize"] if one <= 20})
    m.tree("network", bought, reached)
    m.require("each group", (Any(reached[v] for v in m.vertices if group[v] == g) for g in groups))
    m.minimize(Sum(length[e] * bought[e] for e in m.edges))


def group_steiner_tree_by_hand(m, graph):
    (arc, root), reached = parents(m, graph), {v: m.new_bool_var("") for v in graph}
    first = {v: m.new_bool_var("") for v in graph}
    m.add_exactly_one(first.values())
    for v in graph:
        m.add_bool_or([~reached[v], ~root[v], first[v]])
    for (u, _), chosen in arc.items():
        m.add_implication(chosen, reached[u])
    for g, members in nx.utils.groups(dict(graph.nodes(data="prize"))).items():
        if g <= 20:
            m.add_bool_or(reached[v] for v in members)
    m.minimize(sum(graph.edges[ends]["weight"] * chosen for ends, chosen in arc.items()))


def minimum_latency(m):
    """A round from vertex 0 in which the times of arrival add up to the least."""
    V, A, length = m.vertices, m.arcs, m.edge_data("weight")
    step, arrival = m.binary("step", A), m.integer("arrival", V, upper=50 * len(V))
    m.cycle("round", step)
    m.require("takes time", (step[a].implies(arrival[a[1]] >= arrival[a[0]] + length[a[2]]) for a in A if a[1] != 0))
    m.minimize(Sum(arrival[v] for v in V))


def minimum_latency_by_hand(m, graph):
    arrival = {v: m.new_int_var(0, 50 * len(graph), "") for v in graph}
    arcs = [(u, v, m.new_bool_var("")) for u, v in graph.to_directed().edges]
    m.add_circuit(arcs)
    for u, v, chosen in arcs:
        if v != 0:
            m.add(arrival[v] >= arrival[u] + graph.edges[u, v]["weight"]).only_enforce_if(chosen)
    m.minimize(sum(arrival.values()))


def capacitated_domination(m):
    """The fewest servers, each of which serves itself and a few neighbors."""
    V, A = m.vertices, m.arcs
    server, serves = m.binary("server", V), m.binary("serves", A)
    m.require("served", (server[v] + Sum(serves[a] for a in m.arcs_into(v)) == 1 for v in V))
    m.require("room", (Sum(serves[a] for a in m.arcs_out_of(v)) <= CAPACITY * server[v] for v in V))
    m.minimize(Sum(server[v] for v in V))


def capacitated_domination_by_hand(m, graph):
    server = {v: m.new_bool_var("") for v in graph}
    serves = {ends: m.new_bool_var("") for ends in graph.to_directed().edges}
    for v in graph:
        m.add_exactly_one([server[v], *(serves[u, v] for u in graph[v])])
        m.add(sum(serves[v, u] for u in graph[v]) <= CAPACITY * server[v])
    m.minimize(sum(server.values()))


def happy_vertices(m):
    """A vertex is happy if all its neighbors are in its team. Those with a prize of up to 15 have theirs already."""
    given = {v: int(prize) % TEAMS for v, prize in zip(m.graph.labels, m.graph.vertex_data["prize"]) if prize <= 15}
    team = m.coloring("team", m.vertices, TEAMS, preset=given)
    m.maximize(Sum(All(team[u] == team[v] for u in m.neighbors(v)) for v in m.vertices))


def happy_vertices_by_hand(m, graph):
    (x, K), happy = classes(m, graph, TEAMS), {v: m.new_bool_var("") for v in graph}
    m.add_bool_and(x[v, prize % TEAMS] for v, prize in graph.nodes(data="prize") if prize <= 15)
    for (u, v), k in itertools.product(graph.to_directed().edges, K):
        m.add(x[u, k] == x[v, k]).only_enforce_if(happy[v])
    m.maximize(sum(happy.values()))


CASES = [  # a declaration, its model by hand, and a small and a large graph
    (firefighter, firefighter_by_hand, [lambda: sparse(50, 110), lambda: sparse(500, 1000)]),
    (metric_dimension, metric_dimension_by_hand, [lambda: sparse(50, 100), lambda: sparse(200, 600)]),
    (group_steiner_tree, group_steiner_tree_by_hand, [lambda: grid(10), lambda: sparse(600, 1500)]),
    (minimum_latency, minimum_latency_by_hand, [lambda: cities(10), lambda: cities(50)]),
    (capacitated_domination, capacitated_domination_by_hand, [lambda: sparse(60, 120), lambda: sparse(1000, 2000)]),
    (happy_vertices, happy_vertices_by_hand, [lambda: sparse(100, 200), lambda: sparse(2000, 5000)]),
]

if __name__ == "__main__":
    side_by_side(CASES, __doc__)
