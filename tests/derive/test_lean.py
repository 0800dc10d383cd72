"""Very large models: rows on demand, horizons, and classes as integers. Small limits bring small graphs there."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

import chromip
from chromip.analysis import lean
from chromip.analysis.obstacle import held
from chromip.analysis.rows.horizon import horizon
from chromip.core.errors import TooLargeError
from chromip.dsl.expansion import on_demand
from chromip.dsl.expansion.families import conjuncts, is_linear
from chromip.dsl.syntax.statement import Size
from chromip.engine import planner
from chromip.engine.context import Context
from chromip.methods.general.local_search import LOCAL_SEARCH
from chromip.methods.plan import plan
from tests.derive.grammar import case
from tests.derive.samples import ROUNDS
from tests.derive.test_soundness import as_written, holds, outcome, run_alone, short_searches  # noqa: F401
from tests.facts import NAMES, board_for, declared_for, facts_of, with_data
from tests.graphs import sampled

VARIABLES = 'R = m.range("R", 1, 4); x = m.binary("x", V, R); t = m.integer("t", V, lower=-2, upper=2)'
VARIABLES += '; c = m.coloring("c", V, 3); y = m.binary("y", V[1:], absent=1); z = m.binary("z", V[2:], absent=0)'
LINEAR = [
    "(Sum(x[u, r] for r in R for u in V if m.distance[u, v] < r) >= 2 for v in V)",
    "(Sum(0.1 * weight[u] * x[u, r] for u in m.neighbors(v)) - t[v] / 10 <= 0.3 for v in V for r in R)",
    "(x[u, r] + x[v, r] - x[w, r] <= 1 for u in V for v in V for w in V for r in R if u != v)",
    "(Any(x[u, r] for u in m.neighbors(v)) for v in V for r in R)",
    "(Any(~x[u, r] for u in m.neighbors(v)) for v in V for r in R)",
    "(x[u, r].implies(x[v, r] | (c[v] == 1)) for u, v in E for r in R)",
    "(Sum(k * (c[u] == k) for u in V for k in c.classes if u < v) == t[v] + 3 for v in V)",
    "(Sum(y[u] - 2 * z[u] for u in V if u != v) + Sum(y[u] for u in V) + Sum(z[u] for u in V) >= 4 for v in V)",
    "((abs(t[u] - t[v]) <= 1) & All(Sum(1 - x[w, r] for w in V) >= 4 for r in R) for u, v in E)",
]
NOT_LINEAR = [
    "(x[u, 1] * x[v, 1] <= 0 for u, v in E)",
    "(c[u] != c[v] for u, v in E)",
    "(Max(t[u], t[v]) <= 1 for u, v in E)",
    "(abs(t[u] - t[v]) >= 1 for u, v in E)",
    "((t[u] <= 0) | x[v, 1] for u, v in E)",
    "(Sum(Any(x[u, r] for r in R) for u in m.neighbors(v)) >= 1 for v in V)",
    "(t[u] % 2 == 0 for u in V)",
    "(c[u] + c[v] <= 3 for u, v in E)",
]
RADII = 'R = m.range("R", 4); x = m.binary("x", V, R)'
ONE_EACH = 'm.require("one", (Sum(x[v, r] for v in V) <= 1 for r in R))'
NEAR = 'm.require("near", (Sum(x[u, r] for r in R for u in V if m.distance[u, v] <= r) >= {} for v in V))'
WITH_HORIZONS = [
    ROUNDS,
    [RADII, ONE_EACH, NEAR.format(1), "m.minimize(Max((r + 1) * x[v, r] for v in V for r in R))"],
    [RADII, ONE_EACH, NEAR.format(2), "m.maximize(7 - 2 * Max(weight[v] * r * x[v, r] for v in V for r in R))"],
    [RADII, ONE_EACH, NEAR.format(4), "m.minimize(Max(r * x[v, r] for v in V for r in R))"],
]
NUMBERED = 'c = m.coloring("c", V, range(2, 7)); m.require("differ", (c[u] != c[v] for u, v in E))'
AS_INTEGERS = [
    "m.minimize(Sum(weight[v] * c[v] for v in V))",
    "m.maximize(Min(abs(c[u] - c[v]) for u, v in E) + (c[0] == 3) - (c[1] == 9))",
    'm.cost("late", (c.position(v) for v in V)); m.prefer("near", (abs(c[u] - c[v]) <= 1 for u, v in E), weight=3)',
    'm.require("some", AllDifferent(c[v] for v in V[:4])); m.minimize(Sum(c[v] != weight[v] + 1 for v in V) + c[2])',
    'm.require("c", c[0] >= 5); m.minimize(Max(c[v] for v in V)); m.then_maximize(Sum(c[v] for v in V))',
]
NOT_AS_INTEGERS = [
    [NUMBERED, "m.minimize(c.count + c[0])"],
    [NUMBERED, "m.minimize(Sum(c[u] == c[v] for u, v in m.pairs))"],
    [NUMBERED.replace("range(2, 7)", "[2, 3, 5, 8]"), "m.minimize(Sum(c[v] for v in V))"],
    [NUMBERED.replace("7)", "7), allowed={0: [2, 6]}"), "m.minimize(Sum(c[v] for v in V))"],
    [NUMBERED.replace("7)", "7), partial=True"), "m.maximize(Sum(c[v] == weight[v] + 1 for v in V))"],
    [NUMBERED, 'm.minimize(Sum(m.data("d", [4, 1, 3, 0, 2], m.range("D", 5))[abs(c[u] - c[v])] for u, v in E))'],
]


@pytest.fixture(autouse=True)
def nothing_is_tiny(monkeypatch):
    monkeypatch.setattr(planner, "TINY", 0)


def texts_of(rows):
    return {(*sorted(zip(*rows.terms(row))), rows.lower[row], rows.upper[row]) for row in range(rows.size)}


@pytest.mark.parametrize("rows", LINEAR)
@pytest.mark.parametrize("a_round", [1, 1000])
def test_rows_on_demand_are_the_broken_rows_of_the_family(rows, a_round, monkeypatch):
    monkeypatch.setattr(on_demand, "TERMS_AT_ONCE", 10)
    monkeypatch.setattr(on_demand, "FEWEST_A_ROUND", a_round)
    monkeypatch.setattr(on_demand, "MOST_A_ROUND", a_round)
    model = facts_of(VARIABLES, f'm.require("rule", {rows})', graph=nx.lollipop_graph(3, 2)).model
    assert all(is_linear(one) for item in model.statement.rules["rule"].items for one in conjuncts(item))
    whole, flat = model.flat, lean.Lean(families={"rule": Size(20, 40)}).of(model).flat
    rng, outcomes = np.random.default_rng(0), Counter()
    for density in np.linspace(0, 1, 12):
        point = np.where(rng.random(whole.width) < density, rng.integers(whole.lower, whole.upper + 1), 0.0)
        point[0] = 1
        own = np.intersect1d(whole.judge.broken(point), np.flatnonzero(whole.family_of_rows == 1))
        expected = texts_of(whole.rows.take(own))
        found = texts_of(flat.separated(flat.statement.lazy[0], point))
        assert found <= expected and bool(found) == bool(expected)
        assert found == expected or a_round == 1
        outcomes[len(expected)] += 1
    assert len(outcomes) > 1


@pytest.mark.parametrize("rows", NOT_LINEAR)
def test_rows_that_define_columns_stay_written(rows):
    (item,) = facts_of(VARIABLES, f'm.require("rule", {rows})').model.statement.rules["rule"].items
    assert not all(map(is_linear, conjuncts(item)))


@pytest.mark.parametrize("lines", sampled(WITH_HORIZONS, quick=2))
@pytest.mark.parametrize("large", sampled([55, 35], quick=1))
def test_a_horizon_keeps_the_optimum(lines, large, monkeypatch):
    source, graph = [NAMES, *lines], with_data(nx.path_graph(8))
    expected = outcome(as_written(source, graph))
    monkeypatch.setattr(lean, "LARGE", large)
    result = chromip.solve(declared_for(source, graph), graph, threads=1)
    assert (result.status, result.objective) == ("infeasible" if expected is None else "optimal", expected)
    assert "horizon" in result.stats["methods"]


def test_a_horizon_bars_only_what_passes_its_target():
    model = facts_of(*WITH_HORIZONS[1], graph=nx.path_graph(8)).model
    flat = lean.Lean(families={"near": Size(8, 108)}).of(model).flat
    found = horizon(flat, 70)
    assert found.target == 3
    assert found.barred[model["x"]].tolist() == [[False, False, False, True]] * 8
    summed = facts_of(*WITH_HORIZONS[1][:-1], "m.minimize(Sum(r * x[v, r] for v in V for r in R))").model
    assert not held(horizon(lean.Lean(families={"near": Size(8, 108)}).of(summed).flat, 70))


def test_a_model_past_the_size_limit_is_solved_by_rows_on_demand(monkeypatch):
    near = 'm.require("near", (Sum(x[u] for u in V if m.distance[u, v] <= 9) >= 1 for v in V))'
    source = [NAMES, 'x = m.binary("x", V)', near, "m.minimize(Sum(weight[v] * x[v] for v in V))"]
    graph = with_data(nx.cycle_graph(60))
    with pytest.raises(TooLargeError):
        chromip.solve(declared_for(source, graph), graph, threads=1, max_nonzeros=1000)
    monkeypatch.setattr(lean, "LARGE", 500)
    result = chromip.solve(declared_for(source, graph), graph, threads=1, max_nonzeros=1000)
    assert (result.status, result.objective) == ("optimal", 4)


def test_the_local_search_learns_the_rows_of_a_separator():
    uncovered = "lambda point: (x[u] + x[v] >= 1 for u, v in list(E) if point[x][u] + point[x][v] < 1)"
    source = [NAMES, 'x = m.binary("x", V)', f'm.lazy("met", {uncovered})', "m.minimize(Sum(x[v] for v in V))"]
    assert run_alone(LOCAL_SEARCH, source, with_data(nx.cycle_graph(12)), None).objective in (6, 7)


@pytest.mark.parametrize("costs", sampled(AS_INTEGERS, quick=3))
def test_classes_as_integers_give_the_same_result(costs, monkeypatch):
    source, graph = [NAMES, NUMBERED, costs], with_data(nx.wheel_graph(6))
    problem = declared_for(source, graph)
    expected = chromip.solve(problem, graph, solver="cpsat", reduce=False, heuristics=False, threads=1)
    monkeypatch.setattr(lean, "LARGE", 20)
    assert "  c has 5 numbered classes, and is held as integers" in plan(Context(board_for(source, graph)))
    result = chromip.solve(problem, graph, threads=1)
    assert (result.status, result.objective) == ("optimal", expected.objective)
    assert result.solution.keys() == expected.solution.keys()
    report = chromip.assess(problem, graph, result.solution)
    assert (report.valid, report.objective, report.costs) == (True, result.objective, result.costs)
    assert chromip.solve(problem, graph, start=result.solution, threads=1).objective == result.objective


@pytest.mark.parametrize("lines", NOT_AS_INTEGERS)
def test_classes_that_integers_do_not_suit(lines, monkeypatch):
    monkeypatch.setattr(lean, "LARGE", 20)
    assert not lean.lean(facts_of(*lines).model).colorings


def test_a_hundred_million_pairs_of_item_and_class_take_no_room():
    source = [NAMES, NUMBERED.replace("range(2, 7)", "10**6"), "m.minimize(Max(c[v] for v in V))"]
    graph = with_data(nx.cycle_graph(101))
    context = Context(board_for(source, graph))
    assert lean.lean(context.model).of(context.model).flat.width < 300


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 60, 30))
def test_every_method_on_lean_models(first, monkeypatch):
    tally = Counter()
    for seed in range(first, first + 30):
        source, graph = case(seed, seed % 2 == 0)
        expected = outcome(as_written(source, graph))
        with monkeypatch.context() as patch:
            patch.setattr(lean, "LARGE", 5)
            patch.setattr(lean, "_gains_by", lambda found, model: True)
            patch.setattr(lean, "candidates", lambda model: [])
            if lean.lean(Context(board_for(source, graph)).model):
                holds(source, graph, expected, seed, tally)
    assert tally["the model"] >= 5
