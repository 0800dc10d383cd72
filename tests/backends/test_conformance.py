"""One suite for every solver."""

import os
import signal
import threading
from itertools import product

import networkx as nx
import numpy as np
import pytest

import chromip
from chromip import Sum
from chromip.backends import Run, driver
from chromip.backends.base import Relaxation
from chromip.backends.registry import backend_named
from chromip.core.arrays import sparse
from chromip.core.budget import Budget

NOTHING = nx.empty_graph(0)


def solved(formulation, solver, graph=NOTHING, **run):
    model = chromip.build(formulation, graph, compact=False)
    program = model.compile()
    return driver.solve(backend_named(solver), program, Run(**run)), program


def knapsack(m):
    K = m.range("K", 8)
    x, value, size = (
        m.binary("x", K),
        m.data("value", [9, 11, 13, 15, 4, 7, 3, 8], K),
        m.data("size", [6, 5, 9, 7, 2, 4, 1, 5], K),
    )
    m.maximize(Sum(value[k] * x[k] for k in K) + 100)
    m.require("fits", Sum(size[k] * x[k] for k in K) <= 17)


def market_split(m, slack: bool):
    """Cornuéjols and Dawande's family: small, and far too hard for any solver in seconds."""
    rng, R, K, B = np.random.default_rng(0), m.range("R", 7), m.range("K", 60), m.range("B", 11 * slack)
    weights = rng.integers(100, size=(7, 60))
    a, half, power = (
        m.data("a", weights, R, K),
        m.data("half", weights.sum(axis=1) // 2, R),
        m.data("power", 2**B.members, B),
    )
    x, s = m.binary("x", K), m.binary("s", R, B)
    m.minimize(Sum(power[b] * s[r, b] for r in R for b in B) + Sum(x[k] for k in K))
    m.require("split", (Sum(a[r, k] * x[k] for k in K) + Sum(power[b] * s[r, b] for b in B) == half[r] for r in R))


def test_maximizing_with_a_constant(solver):
    result = chromip.solve(knapsack, NOTHING, solver)
    assert (result.status, result.objective, result.bound) == ("optimal", 136, 136)


def test_optimal_means_a_closed_gap(solver):
    def huge_constant(m):
        x = m.binary("x", m.vertices)
        m.maximize(10**7 + Sum(x[v] for v in m.vertices))
        m.require("stable", (x[u] + x[v] <= 1 for u, v in m.edges))

    graph = nx.gnp_random_graph(30, 0.25, seed=4)
    assert (
        chromip.solve(huge_constant, graph, solver).objective
        == 10**7 + nx.max_weight_clique(nx.complement(graph), None)[1]
    )


@pytest.mark.parametrize("least", [3, 5])  # the LP is feasible, and is not
def test_infeasible(solver, least):
    def too_many(m):
        x = m.binary("x", m.vertices)
        m.require("stable", (x[u] + x[v] <= 1 for u, v in m.edges))
        m.require("many", Sum(x[v] for v in m.vertices) >= least)

    assert chromip.solve(too_many, nx.complete_graph(7), solver).status == "infeasible"


def test_unbounded(solver):
    def endless(m):
        n, x = m.integer("n"), m.binary("x")
        m.maximize(n[()])
        m.require("some row", n[()] >= x[()])

    refused = solver in ("sat", "cpsat")
    with pytest.raises(
        chromip.UnsupportedError if refused else chromip.ModelError, match="--solver" if refused else "unbounded"
    ):
        chromip.solve(endless, NOTHING, solver)


@pytest.mark.parametrize("constant", [0, -7])
def test_empty_model(solver, constant):
    result = chromip.solve(lambda m: m.minimize(constant), NOTHING, solver)
    assert (result.status, result.objective) == ("optimal", constant)


def test_continuous_variables(solver):
    def blend(m):
        x, y = m.continuous("x", upper=2.5), m.binary("y")
        m.maximize(x[()] / 3 + y[()])
        m.require("room", x[()] + 2 * y[()] <= 3.3)

    if solver in ("sat", "cpsat"):
        with pytest.raises(chromip.UnsupportedError):
            chromip.solve(blend, NOTHING, solver)
    else:
        result = chromip.solve(blend, NOTHING, solver)
        assert (result.status, result.objective) == ("optimal", pytest.approx(1 + 1.3 / 3))


def test_time_out_without_an_answer(solver):
    outcome, _ = solved(lambda m: market_split(m, False), solver, budget=Budget(0.8))
    assert (outcome.status, outcome.point) == ("stopped", None) and outcome.bound <= 60


@pytest.mark.long
def test_time_out_with_an_answer(solver):
    def stable_set(m):
        x = m.binary("x", m.vertices)
        m.maximize(Sum(x[v] for v in m.vertices))
        m.require("stable", (x[u] + x[v] <= 1 for u, v in m.edges))

    outcome, program = solved(stable_set, solver, nx.random_regular_graph(6, 320, seed=1), budget=Budget(3))
    assert outcome.status == "stopped" and program.admits(outcome.point)
    assert outcome.bound < min(program.cost @ outcome.point, -100)  # such a graph has a stable set of over 100


def test_warm_start(solver):
    """A planted split that no solver finds by itself."""
    planted = np.random.default_rng(1).integers(2, size=50)

    def hidden(m):
        R, K, weights = m.range("R", 6), m.range("K", 50), np.random.default_rng(0).integers(30, size=(6, 50))
        a, total, x = m.data("a", weights, R, K), m.data("total", weights @ planted, R), m.binary("x", K)
        m.require("split", (Sum(a[r, k] * x[k] for k in K) == total[r] for r in R))

    outcome, _ = solved(hidden, solver, budget=Budget(20), start=lambda: np.r_[1.0, planted])
    assert outcome.status == "optimal" and outcome.point[1:].tolist() == planted.tolist()


@pytest.mark.parametrize(("cutoff", "status"), [(-135, "optimal"), (-136, "infeasible")])
def test_cutoff(solver, cutoff, status):
    outcome, _ = solved(knapsack, solver, cutoff=lambda: cutoff)
    assert (outcome.status, outcome.bound) == (status, -136)


@pytest.mark.parametrize(("cutoff", "bound"), [(-135, -136), (-136, -136), (-140, -140)])
def test_cores_are_not_told_the_cutoff_but_prove_nothing_beyond_it(cutoff, bound):
    outcome, _ = solved(knapsack, "cpsat", cutoff=lambda: cutoff, options={"optimize_with_core": True})
    assert outcome.status != "stopped" and outcome.bound == bound


def test_progress_threads_and_seed(solver):
    points, bounds = [], []
    _, program = solved(knapsack, solver, threads=2, seed=5, on_point=points.append, on_bound=bounds.append)
    assert program.cost @ points[-1] == bounds[-1] == -136 and bounds == sorted(bounds)


@pytest.mark.parametrize("fractional", [False, True])
def test_lazy_rows_and_cuts(solver, fractional):
    graph = nx.gnp_random_graph(14, 0.4, seed=2)

    def stable_set(m):
        V, x = m.vertices, m.binary("x", m.vertices)

        def cliques(size):
            every = [clique for clique in nx.enumerate_all_cliques(graph) if len(clique) == size]
            return lambda point: (
                Sum(x[v] for v in V.only(clique)) <= 1 for clique in every if point[x][clique].sum() > 1
            )

        m.maximize(Sum(x[v] for v in V))
        m.lazy("edges", cliques(2), fractional=fractional)
        m.cuts("triangles", cliques(3))

    result = chromip.solve(stable_set, graph, solver)
    assert (result.status, result.objective) == ("optimal", nx.max_weight_clique(nx.complement(graph), None)[1])
    assert not graph.subgraph(result.solution["x"].nonzero()).size()


def test_a_separators_error_reaches_the_caller(solver):
    def broken(m):
        m.maximize(m.binary("x")[()])
        m.lazy("broken", lambda point: {}["missing"])

    with pytest.raises(KeyError, match="missing"):
        chromip.solve(broken, NOTHING, solver)


@pytest.mark.long
def test_interrupt(solver, ctrl_c):
    timers = []

    def interrupt_soon(progress):
        if solver in progress.activity and not timers:
            timers.append(threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]))
            timers[0].start()

    before = signal.getsignal(signal.SIGINT)
    result = chromip.solve(market_split, NOTHING, solver, time_limit=200, progress=interrupt_soon, slack=True)
    assert result.stop == "interrupted" and result.status in ("feasible", "unknown")
    assert signal.getsignal(signal.SIGINT) is before


OPTIONS = {
    "highs": {"mip_max_improving_sols": 1},
    "scip": {"limits/nodes": 1},
    "cpsat": {"stop_after_presolve": True},
    "gurobi": {"NodeLimit": 1},
    "cplex": {"mip.limits.nodes": 1},
    "cbc": {"maxNodes": 1},
}


def test_solver_options(solver):
    if solver in OPTIONS:
        searches = ["neighborhood-search"] if solver == "cpsat" else []  # it must end with the solver
        options = {"solver_options": OPTIONS[solver], "searches": searches}
        result = chromip.solve(market_split, NOTHING, solver, time_limit=100, slack=True, **options)
        assert result.stop == "methods exhausted"
    with pytest.raises(chromip.ChromipError, match="no_such_option"):
        chromip.solve(knapsack, NOTHING, solver, solver_options={"no_such_option": "yes"})


def test_linear_program_with_duals(solver):
    def cover(m):
        x = m.continuous("x", m.vertices)
        m.minimize(Sum(x[v] for v in m.vertices))
        m.require("cover", (x[u] + x[v] >= 1 for u, v in m.edges))

    backend = backend_named(solver)
    if not backend.duals:
        assert chromip.solve(cover, nx.cycle_graph(3), solver, relax=True).bound == pytest.approx(1.5)
        return
    lp = backend.linear_program(chromip.build(cover, nx.cycle_graph(3)).compile())
    first = lp.solve(10)
    assert isinstance(first, Relaxation) and first.duals == pytest.approx([0.5] * 3)
    lp.add_columns(np.array([1.2]), sparse(np.ones((1, 3))))
    assert lp.solve(10).value == pytest.approx(1.2)
    lp.set_upper(np.array([4]), np.zeros(1))
    assert lp.solve(10).value == pytest.approx(1.5)


@pytest.mark.parametrize("seed", range(25))
def test_sat_encodes_random_rows_exactly(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(-4, 5, (4, 9)) * (rng.random((4, 9)) < rng.choice([0.3, 0.9], (4, 1)))
    weights[0] = np.sign(weights[0])
    sides, costs = (
        weights @ rng.integers(2, size=9) + rng.integers(-1, 2, 4),
        rng.integers(-1, 2, 9) * (1 + seed % 2 * rng.integers(5, size=9)),
    )

    def formulation(m):
        R, K = m.range("R", 4), m.range("K", 9)
        a, b, c, x = m.data("a", weights, R, K), m.data("b", sides, R), m.data("c", costs, K), m.binary("x", K)
        m.minimize(Sum(c[k] * x[k] for k in K))
        m.require("at most", (Sum(a[r, k] * x[k] for k in K) <= b[r] for r in R[:3]))
        m.require("at least", (Sum(a[r, k] * x[k] for k in K) >= b[r] for r in R[2:]))

    points = np.array(list(product((0, 1), repeat=9)))
    slack = sides - points @ weights.T
    outcome, _ = solved(formulation, "sat")
    assert outcome.bound == min(
        points[(slack[:, :3] >= 0).all(axis=1) & (slack[:, 2:] <= 0).all(axis=1)] @ costs, default=np.inf
    )
