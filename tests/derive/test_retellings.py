"""The normal form, rows that are set aside, and extensions: the same optimum, and the same methods."""

import pickle

import networkx as nx
import pytest

import chromip
from chromip import Sum
from chromip.analysis.facts import Facts
from chromip.methods.catalog import METHODS
from chromip.normal import rewritten
from tests import oracle
from tests.derive.samples import PRICED
from tests.derive.test_soundness import as_written, run_alone, second_best
from tests.facts import NAMES, facts_of, with_data
from tests.graphs import edge_colored

COLORS = 'c = m.coloring("c", V, 3)'
CUT = "Sum(length[u, v] * (c[u] == c[v]) for u, v in E)"
TOTAL = 't = m.integer("t", lower=-50, upper=99)'
METHOD = {method.name: method for method in METHODS}
TOLD = {
    "equal": [TOTAL, f'm.require("t", t == {CUT})', "m.minimize(t)"],
    "turned": [TOTAL, f'm.require("t", {CUT} - t <= 0)', "m.maximize(3 - 2 * t)"],
    "scaled": [TOTAL, f'm.require("t", 2 * t >= {CUT} + 1)', "m.minimize(t + (c[0] == 1))"],
    "largest": [TOTAL, 'm.require("t", (t >= weight[v] * c[v] + c[u] for u, v in E))', "m.minimize(t - c[1])"],
    "least": [TOTAL, 'm.require("t", (t <= abs(c[u] - c[v]) for u, v in E))', "m.maximize(t)"],
    "bound binds": ['t = m.integer("t", lower=9, upper=12)', f'm.require("t", t == {CUT})', "m.minimize(t)"],
    "spare": ['s = m.binary("s", V); m.require("s", (s[u] + s[v] >= 1 for u, v in E))', f"m.minimize({CUT})"],
    "no spare": ['s = m.binary("s", V); m.require("s", (s[u] != s[v] for u, v in E))', f"m.minimize({CUT})"],
    "slack": ['m.require("s", Sum(c[v] == 0 for v in V) <= len(V))', f"m.minimize({CUT})"],
}
NEAR_MISSES = {
    "the wrong way": [TOTAL, f'm.require("t", t <= {CUT})', "m.minimize(t)"],
    "read twice": [TOTAL, f'm.require("t", t == {CUT}); m.require("u", t * (c[0] == 1) <= 3)', "m.minimize(t)"],
    "equal to each": [TOTAL, 'm.require("t", (t == c[u] + c[v] for u, v in E))', "m.minimize(t)"],
    "without terms": [TOTAL, 'm.require("t", (t >= c[v] for v in V[:0]))', "m.minimize(t + c[0])"],
    "not linear": [TOTAL, f'm.require("t", t >= {CUT})', "m.minimize(abs(t - 20))"],
    "tied": ['s = m.binary("s", V); m.require("s", (s[v] >= (c[v] == 0) for v in V))', f"m.minimize({CUT})"],
    "nearly slack": ['m.require("s", Sum(c[v] == 0 for v in V) <= len(V) - 1)', f"m.minimize({CUT})"],
}
BINARIES = 'K = m.range("K", 1, 6); x = m.binary("x", V, K)'
ONE_EACH = 'm.require("one", (Sum(x[v, k] for k in K) {} 1 for v in V))'
SHARED = "m.maximize(Sum((length[u, v] - 2) * x[u, k] * x[v, k] for u, v in E for k in K) + x[1, 2])"
PLACE = "place = lambda v: Sum(k * x[v, k] for k in K)"
SPREAD = "m.maximize(Min(abs(place(u) - place(v)) for u, v in E[:3]) + place(2))"
CHOICES = {
    "products": [ONE_EACH.format("=="), SHARED],
    "partial": [ONE_EACH.format("<="), SHARED],
    "any": [
        ONE_EACH.format("=="),
        "m.minimize(Sum((weight[u] - 2) * ~Any(x[u, k] & x[v, k] for k in K) for u, v in E))",
    ],
    "with itself": [ONE_EACH.format("<="), "m.maximize(Sum(x[u, k] * x[v, k] for u in V for v in V[:2] for k in K))"],
    "numbers": [ONE_EACH.format("=="), PLACE, SPREAD],
    "places": [ONE_EACH.format("=="), PLACE, 'm.require("once", (Sum(x[v, k] for v in V) == 1 for k in K))', SPREAD],
}
NO_CHOICES = {
    "several": [ONE_EACH.format(">="), SHARED],
    "not all items": [ONE_EACH.format("==").replace("in V", "in V[1:]"), SHARED],
    "not all classes": [ONE_EACH.format("==").replace("in K", "in K[1:]"), SHARED],
    "some classes": [ONE_EACH.format("=="), SHARED.replace("in K", "in K[1:]")],
    "filtered": [ONE_EACH.format("=="), SHARED.replace("in K", "in K if k > weight[u]")],
    "priced by class": [ONE_EACH.format("=="), SHARED.replace("(length[u, v] - 2)", "k")],
    "shifted": [ONE_EACH.format("=="), "m.maximize(Sum(x[u, k] * x[v, k % 5 + 1] for u, v in E for k in K))"],
    "numbers of none": [ONE_EACH.format("<="), PLACE, SPREAD],
}
TWO = 'c = m.coloring("c", V, 3); r = m.coloring("r", V, ["a", "b"]); m.require("e", (c[u] != c[v] for u, v in E[:2]))'
CROWDED = "m.minimize(Sum(weight[v] * (c[v] == 0) + (r[v] == 'a') + 2 * (c[v] == 1) * (r[v] == 'b') for v in V))"
CELLS = {
    "either": ("((c[u] != c[v]) | (r[u] != r[v]) for u, v in m.pairs - E[:2])", True),
    "tuples": ("AllDifferent((c[v], r[v]) for v in V)", True),
    "not both": ("(~((c[u] == c[v]) & (r[u] == r[v])) for u, v in m.pairs)", True),
    "a pair is left": ("((c[u] != c[v]) | (r[u] != r[v]) for u, v in m.pairs - E[:3])", False),
    "implied": ("((c[u] == c[v]).implies(r[u] == r[v]) for u, v in m.pairs)", False),
    "or a third": ("((c[u] != c[v]) | (r[u] != r[v]) | (c[u] == 2) for u, v in m.pairs)", False),
}
GRAPH = with_data(nx.wheel_graph(5))


@pytest.mark.parametrize("lines", TOLD.values(), ids=TOLD)
def test_a_rewrite_gives_a_relaxation_whose_answers_are_checked(lines):
    source = [NAMES, COLORS, *lines]
    facts, optimum = facts_of(*source[1:], graph=GRAPH), as_written(source, GRAPH).objective
    assert facts.rewrites and not Facts(rewritten(facts.model, facts.rewrites)).rewrites
    board = run_alone(METHOD["normal-form"], source, GRAPH, None, optimum=optimum)
    assert board.bound is not None
    assert board.best is None if optimum is None else board.lower_bound <= board.sign * optimum <= board.cost


@pytest.mark.parametrize("name", ["equal", "turned", "largest", "least", "spare", "slack"])
def test_a_harmless_telling_is_proved_by_its_normal_form(name):
    source = [NAMES, COLORS, *TOLD[name]]
    board = run_alone(METHOD["normal-form"], source, GRAPH, None)
    assert board.proved and board.objective == as_written(source, GRAPH).objective


@pytest.mark.parametrize("lines", NEAR_MISSES.values(), ids=NEAR_MISSES)
def test_a_near_miss_is_not_rewritten(lines):
    assert facts_of(COLORS, *lines, graph=GRAPH).rewrites == []


@pytest.mark.parametrize("lines", CHOICES.values(), ids=CHOICES)
def test_binaries_become_a_coloring_with_the_same_optimum(lines):
    source = [NAMES, BINARIES, *lines]
    assert [one.words for one in facts_of(*source[1:], graph=GRAPH).rewrites] == ["x is a coloring, by 'one'"]
    optimum = as_written(source, GRAPH).objective
    board = run_alone(METHOD["normal-form"], source, GRAPH, second_best(source, GRAPH, optimum), optimum=optimum)
    assert board.proved and board.objective == optimum


@pytest.mark.parametrize("lines", NO_CHOICES.values(), ids=NO_CHOICES)
def test_binaries_that_say_something_else_stay(lines):
    assert facts_of(BINARIES, *lines, graph=GRAPH).rewrites == []


@pytest.mark.parametrize(("rows", "is_rewritten"), CELLS.values(), ids=CELLS)
def test_two_choices_that_no_pair_shares_become_cells(rows, is_rewritten):
    source = [NAMES, TWO, f'm.require("cells", {rows})', CROWDED]
    optimum = as_written(source, GRAPH).objective
    board = run_alone(METHOD["normal-form"], source, GRAPH, None, optimum=optimum)
    assert (board is not None) == is_rewritten
    assert board is None or (board.proved and board.objective == optimum)


@pytest.mark.parametrize("least", [0, 1, 4])
def test_a_side_rule_is_set_aside_and_then_checked(least):
    source = [NAMES, COLORS, f'm.require("side", Sum(weight[v] * (c[v] == 0) for v in V) >= {3 * least + 1})']
    source.append(f"m.minimize({CUT})")
    optimum = oracle.best(source, GRAPH)
    board = run_alone(METHOD["set-aside"], source, GRAPH, None, optimum=optimum)
    assert board.bound == oracle.best([*source[:2], source[3]], GRAPH)
    assert board.best is None or board.objective >= optimum


@pytest.mark.parametrize("lines", PRICED)
def test_a_price_on_a_rule_that_binds_gives_a_better_bound(lines):
    source = [NAMES, *lines]
    optimum = oracle.best(source, GRAPH)
    without, priced = (
        run_alone(METHOD[name], source, GRAPH, None, optimum=optimum) for name in ("set-aside", "prices")
    )
    assert without.lower_bound < priced.lower_bound <= priced.sign * optimum


def must_link(m):
    m.require("together", m["color"][0] == m["color"][2])


@pytest.mark.parametrize("threads", [1, 2])
def test_an_extension_runs_its_base_and_meets_its_own_rows(threads):
    extension = chromip.problem("coloring").extend("linked", must_link, formulation="definition")
    result = chromip.solve(pickle.loads(pickle.dumps(extension)), nx.mycielski_graph(5), threads=threads)
    assert (result.status, result.objective) == ("optimal", 5)
    assert result.solution["color"][0] == result.solution["color"][2]
    assert result.stats["methods"]["base-problem"]["bounds"]


def test_a_rule_that_binds_costs_more_than_the_base():
    def pairs(m):
        m.require("pairs", (Sum(m["color"][v] == k for v in m.vertices) <= 2 for k in m["color"].classes))

    extension = chromip.problem("coloring").extend("pairs", pairs, formulation="definition")
    result = chromip.solve(extension, nx.cycle_graph(14))
    assert (result.status, result.objective) == ("optimal", 7)


def test_an_extension_replaces_the_objective():
    def most_leaves(m):
        m.maximize(Sum(Sum(m["chosen"][e] for e in m.incident(v)) == 1 for v in m.vertices))

    base, graph = chromip.problem("branch-vertices"), nx.wheel_graph(7)
    extension = base.extend("leaves", most_leaves, formulation="definition")
    result = chromip.solve(extension, graph)
    assert (result.status, result.objective) == ("optimal", 6) and chromip.verify(graph, result, extension) == 6
    with pytest.raises(chromip.ModelError, match="speaks of the old one"):
        fewest = chromip.problem("coloring").extend("first", lambda m: m.minimize(m["x"][0, 1]))
        chromip.solve(fewest, graph, k=4)


def test_an_empty_extension_of_rainbow_trees_is_proved_by_its_base():
    graph = edge_colored(*((u, v, (u * v + u) % 4) for u, v in nx.gnm_random_graph(14, 30, seed=1).edges))
    base = chromip.problem("rainbow-forest")
    result = chromip.solve(base.extend("same", lambda m: None), graph)
    assert (result.status, result.objective) == ("optimal", chromip.solve(base, graph).objective)
    assert result.stats["bound_by"].startswith("rainbow-forest")
