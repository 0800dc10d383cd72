"""Random declarations with colorings, logic, Max and abs, against running them as plain Python."""

import random

import networkx as nx
import pytest

import chromip
from chromip import AllDifferent, Max, Sum
from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.core.budget import Budget
from chromip.dsl.lowering import decomposition
from chromip.dsl.lowering.compiler import to_program
from chromip.engine import route
from chromip.engine.context import Context
from chromip.engine.subproblem import solve_within
from tests import oracle
from tests.facts import board_for
from tests.graphs import ALONE, sampled

VARIABLES = {
    "x": 'x = m.binary("x", V)',
    "f": 'f = m.integer("f", V, lower={low}, upper={low} + 3)',
    "c": 'c = m.coloring("c", V, 3)',
    "p": 'p = m.coloring("p", V, 2, partial=True)',
}


class Writer:
    """Writes random terms and conditions on the vertices that are in scope."""

    def __init__(self, rng):
        self.rng, self.kinds = rng, rng.choice(["f", "xf", "c", "xc", "p", "xp", "f", "c"])

    def loop(self, scope):
        new = f"v{len(scope)}"
        over = [f"{new} in V", f"{new} in V.where(lambda w: w >= 1)"]
        return new, self.rng.choice(over + [f"{new} in m.neighbors({old})" for old in scope[-1:]] * 2)

    def term(self, scope, depth):
        rng, v = self.rng, self.rng.choice(scope)
        if not depth:
            simple = {"x": f"x[{v}]", "f": f"f[{v}]", "c": rng.choice([f"c[{v}]", "c.count"]), "p": f"p.colored({v})"}
            return simple[rng.choice(self.kinds)]
        new, loop = self.loop(scope)
        a, b, inner = self.term(scope, depth - 1), self.term(scope, 0), self.term([*scope, new], depth - 1)
        return rng.choice([
            f"({a} - {b})", f"({a} + {rng.choice([2, -1, 0.5])} * {b})", f"(weight[{v}] * {a})", f"abs({a} - {b})",
            f"Max({a}, {b}, 1)", f"Min({a}, {b})", f"Max(({inner} for {loop}), default=0)", f"Sum({inner} for {loop})",
            f"Min(({inner} for {loop}), default=2)", self.condition(scope, depth - 1),
            f"({self.condition(scope, 0)} * {b})",
        ])  # fmt: skip

    def condition(self, scope, depth):
        rng, (u, v) = self.rng, self.rng.choices(scope, k=2)
        sign = rng.choice(["<=", ">=", "==", "!=", "<", ">"])
        if not depth:
            equal, name = rng.choice(["==", "!="]), rng.choice(self.kinds)
            return rng.choice({
                "x": [f"x[{v}]", f"(x[{u}] {sign} x[{v}])"],
                "f": [f"(f[{u}] {sign} f[{v}])", f"(abs(f[{u}] - f[{v}]) {sign} 2)", f"(f[{v}] {sign} weight[{u}])"],
                "c": [f"(c[{u}] {sign} c[{v}])", f"(c[{v}] {sign} 1)", f"(c[{u}] {equal} c[{v}])"],
                "p": [f"(p[{u}] {equal} p[{v}])", f"(p[{v}] {equal} 1)"],
            }[name])  # fmt: skip
        new, loop = self.loop(scope)
        a, b, inner = (self.condition(one, depth - 1) for one in (scope, scope, [*scope, new]))
        return rng.choice([
            f"({a} | {b})", f"({a} & {b})", f"(~{a})", f"{a}.implies({b})", f"({a} ^ {b})", f"Any({inner} for {loop})",
            f"All({inner} for {loop})", f"AllDifferent({self.kinds[-1]}[{new}] for {loop})",
            f"({self.term(scope, depth)} {sign} {rng.choice([1, 2, 1.5, self.term(scope, 0)])})",
        ])  # fmt: skip

    def source(self):
        rng = self.rng
        return [
            'V, weight = m.vertices, m.vertex_data("weight")',
            *(VARIABLES[kind].format(low=rng.choice([0, -2, 1])) for kind in self.kinds),
            f'm.require("rule", ({self.condition(["a", "b"], rng.randint(0, 2))} for a, b in m.edges))',
            f"m.{rng.choice(['min', 'max'])}imize(Sum({self.term(['a', 'b'], rng.randint(1, 2))} for a, b in m.edges))",
        ]


def case(seed):
    rng = random.Random(seed)
    graph = nx.empty_graph([2, 0, 1])
    graph.add_edges_from([(2, 0), (2, 1), (0, 1)][: rng.choice([1, 2, 2, 3])])
    nx.set_node_attributes(graph, {v: rng.choice([1, 2, 3, 0.1, 2.5]) for v in graph}, "weight")
    return Writer(rng).source(), graph


def solved(source, graph, solver, plain=False):
    problem = chromip.Problem("random", oracle.declaration(source), plain=plain)
    board = solve_within(problem, chromip.Graph.from_networkx(graph), Budget(60), solver)
    assert board.proved or board.lower_bound == float("inf"), source
    return board.objective


@pytest.mark.parametrize("third", sampled(range(3)))
def test_each_form_equals_brute_force(solver, third):
    first = 100 * sum(map(ord, solver))
    for seed in range(first + third, first + (12 if solver in ("cbc", "glpk") else 30), 3):
        source, graph = case(seed)
        assert solved(source, graph, solver) == pytest.approx(oracle.best(source, graph), abs=1e-9), source


@pytest.mark.parametrize("first", sampled(range(0, 200, 25), quick=1))
def test_classes_that_are_compared_by_number_equal_brute_force(first, monkeypatch):
    monkeypatch.setattr(decomposition, "FEW_CLASSES", 0)
    monkeypatch.setattr(decomposition, "MOST_CLASS_ROWS", 0)
    for source, graph in map(case, range(first, first + 25)):
        if "coloring" in source[1] + source[2]:
            assert solved(source, graph, "cpsat") == pytest.approx(oracle.best(source, graph), abs=1e-9), source


def expanded(source, graph):
    return Context(board_for(source, graph)).model.flat


@pytest.mark.parametrize("first", sampled(range(0, 200, 25), quick=1))
def test_classes_that_are_held_as_integers_equal_brute_force(first, monkeypatch):
    monkeypatch.setattr(route, "MOST_CLASS_BINARIES", 0)
    for source, graph in map(case, range(first, first + 25)):
        if VARIABLES["c"] in source:
            assert solved(source, graph, "cpsat") == pytest.approx(oracle.best(source, graph), abs=1e-9), source


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("seed", sampled(range(6), quick=1))
def test_partings_keep_the_optimum(seed, partial):
    source = [f'V = m.vertices; c = m.coloring("c", V, 4, partial={partial})']
    source.append('m.require("small", (Sum(c[v] == k for v in V) <= 2 for k in range(4)))')
    source.append("m.maximize(Sum((u * v % 4 - 1) * (c[u] == c[v]) for u, v in m.edges) + (c[4] == c[4]))")
    flat = expanded(source, graph := nx.gnm_random_graph(5, 8, seed))
    optimum = driver.solve(backend_named("highs"), to_program(flat, tight=True), Run()).bound
    assert flat.objective.declared(optimum) == oracle.best(source, graph)


def test_partings_keep_a_hub_from_being_mostly_with_each_of_three_classes():
    source = ['c = m.coloring("c", m.vertices, 3, preset={1: 0, 2: 1, 3: 2})']
    flat = expanded([*source, "m.maximize(Sum(c[u] == c[v] for u, v in m.edges))"], nx.star_graph(3))
    programs = [to_program(flat, tight=tight) for tight in (False, True)]
    values = [driver.solve_relaxation(backend_named("highs"), one, Run())[0].value for one in programs]
    assert values == pytest.approx([-2, -1])


@pytest.mark.parametrize(
    ("second", "among", "is_channeled"),
    [("", "V", True), ("", "V[1:]", True), (", partial=True", "V", False), ("", "V[2:]", False)],
)
def test_items_in_different_cells(second, among, is_channeled):
    source = [f'V = m.vertices; c = m.coloring("c", V, 2); d = m.coloring("d", V, 2{second})']
    source.append(f'm.require("cells", AllDifferent((c[v], d[v]) for v in {among}))')
    source.append("m.maximize(Sum((v + 1) * ((c[v] == 1) + 2 * (d[v] == 0)) for v in V))")
    graph = nx.empty_graph(4)
    assert solved(source, graph, "cpsat") == oracle.best(source, graph)
    assert (to_program(expanded(source, graph), native=True).upper.max() == 3) == is_channeled


@pytest.mark.parametrize("kind", "fcp")
@pytest.mark.parametrize("graph", [nx.complete_graph(3), nx.complete_graph(4), nx.diamond_graph()], ids=str)
def test_items_that_all_differ_and_those_that_nearly_do(kind, graph):
    source = ["V = m.vertices", VARIABLES[kind].format(low=0)]
    source.append(f'm.require("apart", ({kind}[u] != {kind}[v] for u, v in m.edges))')
    source.append(f"m.maximize(Sum((v + 1) * ({kind}[v] == 1) + ({kind}[v] == 0) for v in V))")
    assert solved(source, graph, "cpsat") == oracle.best(source, graph)


def test_each_form_means_the_same_in_plain_loops():
    for source, graph in map(case, range(30)):
        assert solved(source, graph, "highs", plain=True) == pytest.approx(oracle.best(source, graph)), source


def weighted(m):
    V, weight = m.vertices, m.vertex_data("weight")
    color = m.coloring("color", V)
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(Sum(Max(weight[v] * (color[v] == k) for v in V) for k in color.classes))


def star(m):
    color = m.coloring("color", m.vertices)
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.require("three on a path", ((color[a] != color[c]) | (color[b] != color[d]) for a, b, c, d in m.paths(4)))
    m.minimize(color.count)


def channels(m):
    f = m.integer("f", m.vertices, upper=2 * m.graph.n)
    m.require("near", (abs(f[u] - f[v]) >= 2 for u, v in m.edges))
    m.require("within reach", (f[u] != f[v] for u, v in m.within(2)))
    m.minimize(Max(f[v] for v in m.vertices))


def districts(m, k: int = 3):
    V, people = m.vertices, m.vertex_data("weight")
    part = m.coloring("part", V, classes=k)
    m.connected("in one piece", vertices=lambda v, d: part[v] == d, each=part.classes)
    m.minimize(Max(Sum(people[v] * (part[v] == d) for v in V) for d in part.classes))


@pytest.mark.parametrize(("declared", "value"), [(weighted, 10), (star, 4), (channels, 4), (districts, 6)])
def test_four_variants_on_a_five_cycle(declared, value, solver):
    graph = nx.cycle_graph(5)
    nx.set_node_attributes(graph, {v: v + 1 for v in graph}, "weight")
    result = chromip.solve(declared, graph, solver, **ALONE)
    assert (result.status, result.objective, result.notes) == ("optimal", value, [])
    assert chromip.verify(graph, result.to_dict(), declared) == value


@pytest.mark.parametrize("form", ["lazy", "compact", "auto"])
@pytest.mark.parametrize("kind", ["connected", "acyclic", "pairs"])
@pytest.mark.parametrize("seed", sampled(range(4), quick=1))
def test_a_graph_constraint_for_each_class(kind, form, seed):
    constraint = {
        "pairs": 'm.acyclic("g", vertices=lambda v, k, j: (c[v] == k) | (c[v] == j), each=(c.classes, c.classes){})'
    }.get(kind, f'm.{kind}("g", vertices=lambda v, k: c[v] == k, each=c.classes{{}})')
    graph = nx.gnp_random_graph(5, 0.35 if kind == "connected" else 0.8, seed)
    source = ['c = m.coloring("c", m.vertices, 3, partial=True)', constraint.format("")]
    source.append("m.maximize(Sum((v % 3 + 1) * (c[v] == v % 2) + (c[v] == 2) for v in m.vertices))")
    expected, source[1] = oracle.best(source, graph), constraint.format(f", form={form!r}")
    assert solved(source, graph, "cpsat" if form == "auto" else "scip") == expected


@pytest.mark.parametrize("seed", range(5))
def test_paths_pairs_and_triangles(seed):
    graph = nx.relabel_nodes(nx.gnp_random_graph(7, 0.4, seed), dict(enumerate("gcafbed")))
    m = chromip.Model(chromip.Graph.from_networkx(graph))
    paths = [p for u in graph for v in graph if u < v for p in nx.all_simple_paths(graph, u, v, 3) if len(p) == 4]
    assert sorted(min(p, p[::-1]) for p in m.paths(4).labels) == sorted(map(tuple, paths))
    assert sorted(map(sorted, m.within(2).labels)) == sorted(map(sorted, nx.power(graph, 2).edges))
    triangles = [sorted(clique) for clique in nx.enumerate_all_cliques(graph) if len(clique) == 3]
    assert sorted(map(sorted, m.triangles.labels)) == sorted(triangles)


def test_own_labels_presets_and_lists():
    def slots(m):
        slot = m.coloring("slot", m.vertices, ["Mon", "Tue", "Wed"], preset={"a": "Wed"}, allowed={"b": ["Wed", "Mon"]})
        m.require("apart", (AllDifferent(slot[u], slot[v]) for u, v in m.edges))
        m.minimize(slot.count)

    solution = chromip.solve(slots, nx.path_graph("abc")).solution
    assert (solution["classes"], solution["colors"]) == ([["b"], [], ["a", "c"]], ["Mon", "Tue", "Wed"])
    assert dict(solution["slot"]) == {"a": "Wed", "b": "Mon", "c": "Wed"}


def test_a_partly_colored_graph_gives_presets_and_new_classes():
    def extension(m):
        color = m.coloring("color", m.vertices, preset=m.color)
        m.require("apart", (color[u] != color[v] for u, v in m.edges))
        m.minimize(color.count)

    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {0: "red", 3: "red"}, "color")
    result = chromip.solve(extension, graph)
    assert (result.objective, result.solution["color"][3]) == (3, "red")


def test_a_plain_function_asks_for_directions():
    def sinks(m):
        m.maximize(Sum(chromip.All(a[0] != v for a in m.arcs) for v in m.vertices))

    graph = nx.DiGraph([(0, 1), (0, 2)])
    assert chromip.solve(chromip.takes(directed=True)(lambda m: sinks(m)), graph).objective == 2
    with pytest.warns(chromip.ChromipWarning):
        assert "takes(directed=True)" in chromip.solve(sinks, graph).notes[0]
