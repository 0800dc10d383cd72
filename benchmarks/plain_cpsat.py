"""The problems of `plain_models.py` for CP-SAT, as someone who knows that solver would first write them."""

import itertools
import time

import networkx as nx
from ortools.sat.python import cp_model


def classes(m, graph, count):
    x = {(v, k): m.new_bool_var("") for v in graph for k in range(count)}
    for v in graph:
        m.add_exactly_one(x[v, k] for k in range(count))
    return x, range(count)


def parents(m, graph):
    """Arcs that form a forest: each vertex has at most one parent, which lies less deep."""
    depth = {v: m.new_int_var(0, len(graph), "") for v in graph}
    arc, root = {ends: m.new_bool_var("") for ends in graph.to_directed().edges()}, {}
    for (u, v), chosen in arc.items():
        m.add(depth[v] >= depth[u] + 1).only_enforce_if(chosen)
    for v in graph:
        root[v] = m.new_bool_var("")
        m.add_exactly_one([root[v], *(arc[u, v] for u in graph[v])])
    return arc, root


def pieces(m, graph):
    """A forest whose trees are numbered by their roots."""
    (arc, root), piece = parents(m, graph), {v: m.new_int_var(0, len(graph), "") for v in graph}
    for i, v in enumerate(graph):
        m.add(piece[v] == i).only_enforce_if(root[v])
    for (u, v), chosen in arc.items():
        m.add(piece[u] == piece[v]).only_enforce_if(chosen)
    return arc, root, piece


def equal(m, one, other):
    same = m.new_bool_var("")
    m.add(one == other).only_enforce_if(same)
    m.add(one != other).only_enforce_if(~same)
    return same


def districting(m, graph, k, low, high):
    (x, K), (arc, root) = classes(m, graph, k), parents(m, graph)
    cut = {e: m.new_bool_var("") for e in graph.edges}
    for d in K:
        m.add_linear_constraint(sum(people * x[v, d] for v, people in graph.nodes(data="population")), low, high)
        for u, v in graph.edges:
            m.add(x[u, d] == x[v, d]).only_enforce_if(~cut[u, v])
    for u, v in graph.edges:
        m.add_at_most_one(cut[u, v], arc[u, v], arc[v, u])
    m.add(sum(root.values()) == k)
    m.minimize(sum(cut.values()))


def steiner_tree(m, graph):
    arc, root = parents(m, graph)
    first, *others = [v for v, is_terminal in graph.nodes(data="terminal") if is_terminal]
    m.add_bool_and([root[first], *(~root[v] for v in others)])
    for (u, _), chosen in arc.items():
        if u != first:
            m.add_implication(chosen, ~root[u])
    m.minimize(sum(graph.edges[ends]["weight"] * chosen for ends, chosen in arc.items()))


def degrees_of_a_tree(m, graph):
    arc, root = parents(m, graph)
    m.add_bool_and([root[v] if i == 0 else ~root[v] for i, v in enumerate(graph)])
    return [sum(arc[u, v] + arc[v, u] for u in graph[v]) for v in graph]


def count_above(m, degrees, most):
    above = [m.new_bool_var("") for _ in degrees]
    for degree, is_above in zip(degrees, above):
        m.add(degree <= most).only_enforce_if(~is_above)
    return sum(above)


def max_leaf(m, graph):
    m.maximize(len(graph) - count_above(m, degrees_of_a_tree(m, graph), 1))


def branch_vertices(m, graph):
    m.minimize(count_above(m, degrees_of_a_tree(m, graph), 2))


def two_clubs(m, graph):
    x, K = classes(m, graph, len(nx.dominating_set(graph)))
    used = [m.new_bool_var("") for _ in K]
    for u, v in nx.non_edges(graph):
        between = set(graph[u]) & set(graph[v])
        for k in K:
            m.add_bool_or([~x[u, k], ~x[v, k], *(x[w, k] for w in between)])
        m.check_the_clock()
    for (_, k), chosen in x.items():
        m.add_implication(chosen, used[k])
    for earlier, later in itertools.pairwise(used):
        m.add_implication(later, earlier)
    m.minimize(sum(used))


def clique_partitioning(m, graph):
    same = {frozenset(pair): m.new_bool_var("") for pair in itertools.combinations(graph, 2)}
    for triple in itertools.combinations(graph, 3):
        a, b, c = (same[frozenset(pair)] for pair in itertools.combinations(triple, 2))
        for one, other, third in ((a, b, c), (b, c, a), (c, a, b)):
            m.add_bool_or([~one, ~other, third])
        m.check_the_clock()
    m.maximize(sum(weight * same[frozenset((u, v))] for u, v, weight in graph.edges(data="weight")))


def frequencies(m, graph):
    f = {v: m.new_int_var_from_domain(cp_model.Domain.from_values(own), "") for v, own in graph.nodes(data="allowed")}
    costs = []
    for u, v, link in graph.edges(data=True):
        gap = link["gap"]
        if not link["cost"]:
            m.add_linear_expression_in_domain(f[u] - f[v], cp_model.Domain.from_values([-gap, gap]))
            continue
        costs.append(link["cost"] * (is_close := m.new_bool_var("")))
        m.add_linear_expression_in_domain(f[u] - f[v], cp_model.Domain(-gap, gap).complement()).only_enforce_if(
            ~is_close
        )
    m.minimize(sum(costs))


def antibandwidth(m, graph):
    place, least = {v: m.new_int_var(1, len(graph), "") for v in graph}, m.new_int_var(0, len(graph), "")
    m.add_all_different(place.values())
    for u, v in graph.edges:
        is_first = m.new_bool_var("")
        m.add(place[v] - place[u] >= least).only_enforce_if(is_first)
        m.add(place[u] - place[v] >= least).only_enforce_if(~is_first)
    m.maximize(least)


def colorful(m, graph):
    _, root, piece = pieces(m, graph)
    for color in set(nx.get_node_attributes(graph, "color").values()):
        m.add_all_different(piece[v] for v, own in graph.nodes(data="color") if own == color)
    return root, piece


def orthogonal_partition(m, graph):
    _, piece = colorful(m, graph)
    m.minimize(sum(1 - equal(m, piece[u], piece[v]) for u, v in graph.edges))


def colorful_closure(m, graph):
    _, piece = colorful(m, graph)
    m.maximize(sum(equal(m, piece[u], piece[v]) for u, v in itertools.combinations(graph, 2)))


def colorful_components(m, graph):
    m.minimize(sum(colorful(m, graph)[0].values()))


def rainbow(m, graph, piece, is_kept):
    for (u, v, color), (s, t, other) in itertools.combinations(graph.edges(data="color"), 2):
        if color == other:
            m.add(piece[u] != piece[s]).only_enforce_if(is_kept[u, v], is_kept[s, t])


def rainbow_forest(m, graph):
    (arc, root, piece), kept = pieces(m, graph), {e: m.new_bool_var("") for e in graph.edges}
    for u, v in graph.edges:
        m.add(kept[u, v] == arc[u, v] + arc[v, u])
    rainbow(m, graph, piece, kept)
    m.minimize(sum(root.values()))


def rainbow_cycles(m, graph):
    (arc, root, piece), kept = pieces(m, graph), {e: m.new_bool_var("") for e in graph.edges}
    for u, v in graph.edges:
        m.add(kept[u, v] >= arc[u, v] + arc[v, u])
        m.add(piece[u] == piece[v]).only_enforce_if(kept[u, v])
    for v in graph:
        m.add(sum(chosen for e, chosen in kept.items() if v in e) == 2 * m.new_bool_var(""))
    rainbow(m, graph, piece, kept)
    m.minimize(sum(root.values()))


def ordered_path(m, graph):
    number, colors = {v: i for i, v in enumerate(graph, 1)}, len({c for *_, c in graph.edges(data="color")})
    arriving = {v: m.new_int_var(1, colors, "") for v in graph}
    arcs = [(*ends, m.new_bool_var("")) for i in number.values() for ends in ((0, i), (i, 0), (i, i))]
    steps = []
    for u, v, color in graph.to_directed().edges(data="color"):
        steps.append(step := m.new_bool_var(""))
        m.add(arriving[v] == color).only_enforce_if(step)
        m.add(arriving[u] == (color - 2) % colors + 1).only_enforce_if(step)
        arcs.append((number[u], number[v], step))
    m.add_circuit(arcs)
    m.maximize(sum(steps))


class Model(cp_model.CpModel):
    """Building it counts toward the time limit."""

    def __init__(self, seconds):
        self.began, self.seconds = time.monotonic(), seconds  # first, since CpModel reads every property
        super().__init__()

    @property
    def elapsed(self):
        return time.monotonic() - self.began

    def check_the_clock(self):
        if self.elapsed > self.seconds:
            raise TimeoutError


class Clock(cp_model.CpSolverSolutionCallback):
    def __init__(self, model):
        super().__init__()
        self.model, self.first = model, None

    def on_solution_callback(self):
        self.first = self.first or round(self.model.elapsed, 3)


def solved_by_hand(problem, graph, parameters, seconds):
    return solved_with(globals()[problem.replace("-", "_")], graph, parameters, seconds)


def solved_with(declare, graph, parameters, seconds):
    m, solver = Model(seconds), cp_model.CpSolver()
    clock, status = Clock(m), cp_model.UNKNOWN
    try:
        declare(m, graph, **parameters)
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = max(seconds - m.elapsed, 0.01), 2
        status = solver.solve(m, clock)
    except TimeoutError:
        pass
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {"status": "unknown", "objective": None, "bound": None, "seconds": round(m.elapsed, 3), "first": None}
    row = {
        "status": "optimal" if status == cp_model.OPTIMAL else "feasible",
        "objective": round(solver.objective_value),
    }
    return row | {"bound": round(solver.best_objective_bound), "seconds": round(m.elapsed, 3), "first": clock.first}
