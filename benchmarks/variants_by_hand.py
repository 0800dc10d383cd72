"""The variants of `variants.py` for CP-SAT, with a greedy number of colors and the usual rows against symmetry."""

import math
import time

import networkx as nx
from ortools.sat.python import cp_model


def classes(m, graph, count, exactly=True, proper=True):
    x = {(v, k): m.new_bool_var("") for v in graph for k in range(count)}
    for v in graph:
        (m.add_exactly_one if exactly else m.add_at_most_one)(x[v, k] for k in range(count))
    for u, v in graph.edges if proper else ():
        for k in range(count):
            m.add_at_most_one(x[u, k], x[v, k])
    return x, range(count)


def in_use(m, graph, x, K):
    used = [m.new_bool_var("") for _ in K]
    for k in K:
        m.add_max_equality(used[k], [x[v, k] for v in graph])
        if k:
            m.add_implication(used[k], used[k - 1])
    return used


def greedy(graph):
    return max(nx.greedy_color(graph).values()) + 1


def most_colors(graph):
    return max(degree for _, degree in graph.degree) + 1


def connect(m, graph, x, K):
    """Each chosen vertex is its class's root, or has a neighbor of its class that is nearer to that."""
    depth, root = {v: m.new_int_var(0, len(graph), "") for v in graph}, {key: m.new_bool_var("") for key in x}
    for k in K:
        m.add_at_most_one(root[v, k] for v in graph)
    for v in graph:
        parent = {u: m.new_bool_var("") for u in graph[v]}
        for u, chosen in parent.items():
            m.add(depth[u] < depth[v]).only_enforce_if(chosen)
            for k in K:
                m.add_bool_or(~chosen, ~x[v, k], x[u, k])
        for k in K:
            m.add_bool_or(~x[v, k], root[v, k], *parent.values())


def b_coloring(m, graph):
    x, K = classes(m, graph, most_colors(graph))
    used, leads = in_use(m, graph, x, K), {key: m.new_bool_var("") for key in x}
    for k in K:
        m.add_bool_or(~used[k], *(leads[v, k] for v in graph))
        for v in graph:
            m.add_implication(leads[v, k], x[v, k])
            for j in set(K) - {k}:
                m.add_bool_or(~leads[v, k], ~used[j], *(x[u, j] for u in graph[v]))
    return -1, sum(used)


def grundy(m, graph):
    x, K = classes(m, graph, most_colors(graph))
    for v, k in x:
        for j in range(k):
            m.add_bool_or(~x[v, k], *(x[u, j] for u in graph[v]))
    return -1, sum(in_use(m, graph, x, K))


def happy_vertices(m, graph):
    (x, K), happy = classes(m, graph, 8, proper=False), {v: m.new_bool_var("") for v in graph}
    for v, color in graph.nodes(data="color"):
        if color is not None:
            m.add(x[v, color] == 1)
        for u in graph[v]:
            for k in K:
                m.add_bool_or(~happy[v], ~x[v, k], x[u, k])
    return -1, sum(happy.values())


def convex_recoloring(m, graph):
    x, K = classes(m, graph, 8, exactly=False, proper=False)
    connect(m, graph, x, K)
    return -1, sum(x[v, color] for v, color in graph.nodes(data="color"))


def districts(m, graph):
    (x, K), most = classes(m, graph, 6, proper=False), m.new_int_var(0, 100 * len(graph), "")
    connect(m, graph, x, K)
    for k in K:
        m.add(sum(people * x[v, k] for v, people in graph.nodes(data="weight")) <= most)
    return 1, most


def timetable(m, graph):
    large = [v for v, size in graph.nodes(data="weight") if size > 75]
    x, K = classes(m, graph, max(greedy(graph), len(graph) // 12, len(large) // 3) + 5)
    used = in_use(m, graph, x, K)
    for k in K:
        m.add(sum(x[v, k] for v in graph) <= 12 * used[k])
        m.add(sum(x[v, k] for v in large) <= 3 * used[k])
    return 1, sum(used)


def defective(m, graph):
    x, K = classes(m, graph, greedy(graph), proper=False)
    for v, k in x:
        m.add(sum(x[u, k] for u in graph[v]) <= 1).only_enforce_if(x[v, k])
    return 1, sum(in_use(m, graph, x, K))


def labeling(m, graph):
    limit = 2 * greedy(nx.power(graph, 2))
    f, span = {v: m.new_int_var(0, limit, "") for v in graph}, m.new_int_var(0, limit, "")
    for u, v in graph.edges:
        m.add_linear_expression_in_domain(f[u] - f[v], cp_model.Domain.from_intervals([[-limit, -2], [2, limit]]))
    for v in graph:
        m.add_all_different(f[u] for u in (v, *graph[v]))
    m.add_max_equality(span, f.values())
    return 1, span


def selective(m, graph):
    clusters = nx.utils.groups(dict(graph.nodes(data="cluster"))).values()
    x, K = classes(m, graph, greedy(graph.subgraph(min(one) for one in clusters)), exactly=False)
    for cluster in clusters:
        m.add_exactly_one(x[v, k] for v in cluster for k in K)
    return 1, sum(in_use(m, graph, x, K))


def roman_domination(m, graph):
    one, two = ({v: m.new_bool_var("") for v in graph} for _ in range(2))
    for v in graph:
        m.add_bool_or(one[v], two[v], *(two[u] for u in graph[v]))
    return 1, sum(one[v] + 2 * two[v] for v in graph)


def bin_packing(m, graph):
    x, K = classes(m, graph, len(graph) // 2)
    used = in_use(m, graph, x, K)
    for k in K:
        m.add(sum(size * x[v, k] for v, size in graph.nodes(data="size")) <= 150 * used[k])
    return 1, sum(used)


def solve(name, graph, seconds):
    """The direction, the answer and the bound. Building the model counts against the time."""
    began, m, solver = time.monotonic(), cp_model.CpModel(), cp_model.CpSolver()
    sign, objective = globals()[name](m, graph)
    (m.minimize if sign > 0 else m.maximize)(objective)
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = (
        2,
        max(0.0, began + seconds - time.monotonic()),
    )
    if solver.solve(m) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return sign, None, None
    return sign, round(solver.objective_value), sign * math.ceil(sign * solver.best_objective_bound - 1e-6)
