"""The problems of `plain_models.py` for CP-SAT, as someone who knows that solver would first write them."""

import itertools
import math
import time
from collections import Counter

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


def label_tree(m, graph):
    (arc, root), bought = parents(m, graph), {color: m.new_bool_var("") for *_, color in graph.edges(data="color")}
    m.add_bool_and([root[v] if i == 0 else ~root[v] for i, v in enumerate(graph)])
    for ends, chosen in arc.items():
        m.add_implication(chosen, bought[graph.edges[ends]["color"]])
    m.minimize(sum(bought.values()))


def burning(m, graph):
    R = range(math.ceil(math.sqrt(len(graph))))
    lit, needed = {(v, r): m.new_bool_var("") for v in graph for r in R}, [m.new_bool_var("") for _ in R]
    for r in R:
        m.add_at_most_one([~needed[r], *(lit[v, r] for v in graph)])
        m.add_implication(needed[r], needed[max(r - 1, 0)])
    for _, distances in nx.all_pairs_shortest_path_length(graph, len(R)):
        m.add_bool_or(lit[u, r] for u, far in distances.items() for r in R[far:])
        m.check_the_clock()
    m.minimize(sum(needed))


def exams(m, graph, periods):
    slot, costs = {v: m.new_int_var(0, periods - 1, "") for v in graph}, []
    for u, v, students in graph.edges(data="weight"):
        apart, strain = m.new_int_var(1, periods - 1, ""), m.new_int_var(0, 16, "")
        m.add_abs_equality(apart, slot[u] - slot[v])
        m.add_element(apart, [0, *(16 >> i for i in range(periods - 1))], strain)
        costs.append(students * strain)
    m.minimize(sum(costs))


def convex_recoloring(m, graph):
    old, (arc, root) = dict(graph.nodes(data="color")), parents(m, graph)
    colors = set(old.values())
    x = {(v, c): m.new_bool_var("") for v in graph for c in colors}
    starts = {(v, c): m.new_bool_var("") for v in graph for c in colors}
    for v in graph:
        m.add_at_most_one(x[v, c] for c in colors)
    for c in colors:
        m.add_at_most_one(starts[v, c] for v in graph)
        for v in graph:
            m.add_bool_or([~x[v, c], ~root[v], starts[v, c]])
        for (u, v), chosen in arc.items():
            m.add_bool_or([~chosen, ~x[v, c], x[u, c]])
    m.minimize(len(graph) - sum(x[v, old[v]] for v in graph))


def generalized_tour(m, graph):
    number, cluster = {v: i for i, v in enumerate(graph)}, dict(graph.nodes(data="color"))
    skipped = {v: m.new_bool_var("") for v in graph}
    arc = {(u, v): m.new_bool_var("") for u, v in graph.to_directed().edges if cluster[u] != cluster[v]}
    loops = [(number[v], number[v], chosen) for v, chosen in skipped.items()]
    m.add_circuit([*loops, *((number[u], number[v], chosen) for (u, v), chosen in arc.items())])
    for c in set(cluster.values()):
        m.add_exactly_one(~skipped[v] for v in graph if cluster[v] == c)
    m.minimize(sum(graph.edges[ends]["weight"] * chosen for ends, chosen in arc.items()))


def conflict_tree(m, graph, conflicts):
    arc, root = parents(m, graph)
    m.add_bool_and([root[v] if i == 0 else ~root[v] for i, v in enumerate(graph)])
    for (u, v), (s, t) in conflicts:
        m.add_at_most_one(arc[u, v], arc[v, u], arc[s, t], arc[t, s])
    m.minimize(sum(graph.edges[ends]["weight"] * chosen for ends, chosen in arc.items()))


def critical_nodes(m, graph, deletions):
    gone = {v: m.new_bool_var("") for v in graph}
    joined = {frozenset(pair): m.new_bool_var("") for pair in itertools.combinations(graph, 2)}
    m.add(sum(gone.values()) <= deletions)
    for u, v in graph.to_directed().edges:
        m.add_bool_or([gone[u], gone[v], joined[frozenset((u, v))]])
        for w in graph.nodes - {u, v}:
            m.add_bool_or([~joined[frozenset((w, u))], gone[v], joined[frozenset((w, v))]])
        m.check_the_clock()
    m.minimize(sum(joined.values()))


def timetable(m, graph, days, slots, seats, curricula, spread):
    """The lectures of a course are alike, so the model has a binary for each course, period and room."""
    course, T = dict(graph.nodes(data="color")), range(days * slots)
    lectures, one_of = Counter(course.values()), {c: graph.nodes[v] for v, c in course.items()}
    x = {(c, t, r): m.new_bool_var("") for c in lectures for t in one_of[c]["periods"] for r in seats}
    meets = {(c, t): m.new_bool_var("") for c in lectures for t in T}
    costs = [max(one_of[c]["students"] - seats[r], 0) * chosen for (c, _, r), chosen in x.items()]
    clashes = {frozenset((course[u], course[v])) for u, v in graph.edges if course[u] != course[v]}
    for t in T:
        for r in seats:
            m.add_at_most_one(x[c, t, r] for c in lectures if (c, t, r) in x)
        for pair in clashes:
            m.add_at_most_one(meets[c, t] for c in pair)
    for c, count in lectures.items():
        m.add(sum(meets[c, t] for t in T) == count)
        uses, on_day = {r: m.new_bool_var("") for r in seats}, [m.new_bool_var("") for _ in range(days)]
        for t in T:
            m.add_exactly_one([~meets[c, t], *(x[c, t, r] for r in seats if (c, t, r) in x)])
        for t, r in itertools.product(one_of[c]["periods"], seats):
            m.add_implication(x[c, t, r], uses[r])
        for d, is_on in enumerate(on_day):
            m.add_bool_or(meets[c, d * slots + s] for s in range(slots)).only_enforce_if(is_on)
        short, further = m.new_int_var(0, days, ""), m.new_int_var(0, len(seats), "")
        m.add(short >= spread[c] - sum(on_day))
        m.add(further == sum(uses.values()) - 1)
        costs += [5 * short, further]
    for group in ({course[v] for v in members} for members in curricula):
        for t in T:
            beside = [meets[c, s] for c in group for s in (t - 1, t + 1) if s // slots == t // slots]
            costs.append(2 * (is_alone := m.new_bool_var("")))
            m.add(is_alone >= sum(meets[c, t] for c in group) - sum(beside))
    m.minimize(sum(costs))


def handovers(m, graph, controllers, capacity):
    (x, K), cut = classes(m, graph, controllers), {e: m.new_bool_var("") for e in graph.edges}
    for k in K:
        m.add(sum(round(load * 10**6) * x[v, k] for v, load in graph.nodes(data="traffic")) <= round(capacity * 10**6))
        for u, v in graph.edges:
            m.add(x[u, k] == x[v, k]).only_enforce_if(~cut[u, v])
    m.minimize(sum(graph.edges[e]["weight"] * is_cut for e, is_cut in cut.items()))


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
