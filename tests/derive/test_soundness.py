"""Each derived method on random models that are symmetric, nearly so, partly fixed, or pay for empty classes."""

import random

import networkx as nx
import pytest

import chromip
from chromip.api.tasks import task_for
from chromip.core.budget import Budget
from chromip.engine import Board
from chromip.engine.derived.context import Derived
from chromip.engine.derived.partitioning import branch_and_price
from chromip.engine.derived.relaxation import relax
from chromip.engine.derived.routes import run_strengthened
from chromip.engine.derived.searching import search
from chromip.engine.route import run_route
from chromip.engine.task import Settings
from chromip.problems import relaxation
from tests import oracle

SIZE = "Sum(has(v, k) for v in V)"
CHOICES = [
    ['c = m.coloring("c", V, count)', "K, has = c.classes, lambda v, k: c[v] == k"],
    ['c = m.coloring("c", V, count, partial=True)', "K, has = c.classes, lambda v, k: c[v] == k"],
    ['c = m.coloring("c", V, count, preset={0: 1})', "K, has = c.classes, lambda v, k: c[v] == k"],
    *(
        [
            f'K = m.range("K", count); x = m.binary("x", {sets}); has = lambda v, k: x[{index}]',
            f'm.require("choice", (Sum(has(v, k) for k in K) {sense} 1 for v in V))',
        ]
        for sets, index, sense in [("V, K", "v, k", "=="), ("K, V", "k, v", "=="), ("V, K", "v, k", ">=")]
    ),
]
CONFLICTS = [
    "(has(u, k) + has(v, k) <= 1 for u, v in m.edges for k in K)",
    "(~(has(u, k) & has(v, k)) for u, v in m.edges for k in K)",
    "(has(u, k) + has(v, k) <= 1 for u, v in m.edges for k in range(count))",
    "(has(u, k) + has(v, k) <= 1 for u, v in m.edges for k in K[1:])",
    "(has(u, k) + has(v, k) <= 1 + (k == 2) * (u == 0) for u, v in m.edges for k in K)",
    "(Sum(has(u, k) for u in m.neighbors(v)) <= 3 - 3 * has(v, k) for v in V for k in K)",
]
RULES = [
    *["True"] * 6,
    "(Sum(weight[v] * has(v, k) for v in V) <= 5 for k in K)",
    f"({SIZE} <= 2 for k in K)",
    f"({SIZE} <= 2 - (k == 1) for k in K)",
    f"({SIZE} != 1 for k in K)",
    f"({SIZE} >= 1 for k in K[:3])",
    f"({SIZE} <= Sum(has(v, k - 1) for v in V) for k in K[1:])",
    f"({SIZE} >= Sum(has(v, k - 1) for v in V) for k in K[1:])",
    "(has(0, k) <= has(1, k - 1) for k in K[1:])",
    "(has(v, k) == 0 for v in V for k in K.where(lambda k: k > v))",
    "(has(u, k) + has(v, k - 1) <= 1 for u, v in m.edges for k in K[1:])",
    f"({SIZE} - Sum(has(v, j) for v in V) <= 1 for k in K for j in K)",
    f"Sum({SIZE} >= 1 for k in K) >= 3",
    f"Sum({SIZE} == 0 for k in K) <= count - 2",
    "has(1, 0) == 1",
    "has(2, count - 1) == 1",
    "Sum(has(0, k) + has(1, k) for k in K) == 1",
    "Sum(weight[v] * has(v, k) for v in V for k in K) >= 4",
]
USED = 'y = m.binary("y", K); m.require("used", (has(v, k) <= y[k] for v in V for k in K)); '
TOP = 't = m.integer("t", K, upper=4); m.require("top", (weight[v] * has(v, k) <= t[k] for v in V for k in K)); '
OBJECTIVES = [
    "m.minimize(Sum(Any(has(v, k) for v in V) for k in K))",
    f"m.minimize(Sum({SIZE} > 0 for k in K) - 0.25 * Sum({SIZE} for k in K))",
    "m.minimize(3 + Sum(Max(weight[v] * has(v, k) for v in V) for k in K))",
    "m.maximize(Sum(Any(has(v, k) for v in V) for k in K))",
    "m.minimize(Sum((1 + (k == 1)) * Any(has(v, k) for v in V) for k in K))",
    "m.maximize(Sum((v - 1) * has(v, k) for v in V for k in K))",
    "m.minimize(Max(Sum(weight[v] * has(v, k) for v in V) for k in K))",
    f"m.maximize(Min({SIZE} for k in K))",
    f"m.minimize(Sum(abs({SIZE} - 1) for k in K))",
    f"m.minimize(Sum(Max({SIZE}, 1) + Any(has(v, k) for v in V) for k in K))",
    f"m.minimize(Sum({SIZE} * {SIZE} + 2 * Any(has(v, k) for v in V) for k in K))",
    "pass",
    *[USED + "m.minimize(Sum(y[k] for k in K))", TOP + "m.minimize(Sum(t[k] for k in K))"] * 2,
    USED + 'm.require("order", (y[k] <= y[k - 1] for k in K[1:])); m.maximize(-Sum(y[k] for k in K))',
    USED + 'm.require("some", Sum(y[k] for k in K) >= 4); m.minimize(Sum(y[k] for k in K))',
    USED + f"m.minimize(Sum(2 * y[k] - {SIZE} for k in K))",
    USED + "m.minimize(Sum(Any(has(v, k) for v in V) - 0.5 * y[k] for k in K))",
    USED + TOP + "m.minimize(Sum(y[k] + 0.1 * t[k] for k in K))",
]


def case(seed, small=False):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(3 if small else rng.randint(4, 6), rng.choice([0.3, 0.6]), rng)
    nx.set_node_attributes(graph, {v: rng.randint(1, 4) for v in graph}, "weight")
    source = [
        f'V, weight, count = m.vertices, m.vertex_data("weight"), {3 if small else rng.choice([3, 5, 6, 7])}',
        *rng.choice(CHOICES[:3] if small else CHOICES),
        f'm.require("conflicts", {rng.choice(CONFLICTS[:2] * 3 + CONFLICTS)})',
        f'm.require("rule", {rng.choice(RULES)})',
        rng.choice(OBJECTIVES[:12] if small else OBJECTIVES),
    ]
    return source, graph


def board_for(source, graph):
    task, instance, _ = task_for(oracle.declaration(source), graph, "color", {}, Settings(threads=1, in_process=True))
    return Board(task, instance, Budget(60))


def outcome(board):
    return None if board.floor == float("inf") else board.objective if board.proved else "open"


def after_a_search(derived):
    search(derived, ("local-search",))
    run_strengthened(derived, "cpsat", 1, {})


def by_columns(derived):
    if derived.facts and not isinstance(derived.facts.links, str):
        branch_and_price(derived, "highs", 1, {})


def by_relaxation(derived):
    if derived.facts and derived.facts.placed.any():
        relax(derived, relaxation, alone=True)


def holds(source, graph, expected):
    """No method's answer or bound passes the optimum, and those that are complete reach it."""
    for method in (
        after_a_search,
        lambda derived: run_strengthened(derived, "highs", 1, {}),
        by_columns,
        by_relaxation,
    ):
        for set_aside in (True, False):
            derived = Derived(board := board_for(source, graph), "auto", set_aside)
            try:
                method(derived)
                break
            except chromip.ChromipError as error:
                assert "No order of the classes" in str(error) and set_aside, source
        optimum = float("inf") if expected is None else board.sign * expected
        assert board.floor <= optimum + 1e-9 <= board.cost + 2e-9, (method, source)
        exact = derived.facts and derived.facts.is_packing and (derived.facts.single or method is by_relaxation)
        if method not in (by_columns, by_relaxation) or exact:
            assert outcome(board) == pytest.approx(expected), (method, source)


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr("chromip.derive.local_search.SLICE", 4000)


@pytest.mark.parametrize("first", range(0, 30, 10))
def test_against_brute_force(first):
    for seed in range(first, first + 10):
        source, graph = case(seed, small=True)
        holds(source, graph, oracle.best(source, graph))


@pytest.mark.parametrize("first", range(0, 80, 10))
def test_against_the_model_as_written(first):
    for seed in range(first, first + 10):
        source, graph = case(seed)
        run_route(board := board_for(source, graph), "auto", "cpsat", 1, {})
        holds(source, graph, outcome(board))


@pytest.mark.parametrize("seed", range(10))
def test_the_local_search_alone_finds_the_optimum(seed):
    source, graph = case(seed, small=True)
    search(Derived(board := board_for(source, graph), "auto", set_aside=False), ("local-search",))
    assert board.objective == pytest.approx(oracle.best(source, graph)), source
