"""A proof holds at any scale of numbers."""

import itertools
import random
from fractions import Fraction

import networkx as nx
import pytest
from chromip.testing import solve_against

import chromip
from chromip import Max, Sum
from chromip.core.budget import Budget
from chromip.engine.subproblem import solve_within
from tests.graphs import ALONE

SCALINGS = {
    "tiny": lambda rng, w: [one * Fraction(1, 10**9) for one in w],
    "huge": lambda rng, w: [one * 10**12 for one in w],
    "one huge": lambda rng, w: [10**12, *w[1:]],
    "cents": lambda rng, w: [one * 10**5 + Fraction(rng.randrange(4), 100) for one in w],
    "millions": lambda rng, w: [one * 10**6 + rng.randrange(4) for one in w],
    "thirds": lambda rng, w: [Fraction(one, 3) for one in w],
}


def solved(declared, solver, n=1):
    board = solve_within(chromip.Problem("scaled", declared), chromip.Graph.of(range(n), []), Budget(60), solver)
    assert board.proved
    return board.objective


@pytest.mark.parametrize("scaling", SCALINGS)
def test_a_knapsack(scaling, solver):
    for seed in range(3):
        rng = random.Random(seed)
        sizes, gains = (SCALINGS[scaling](rng, rng.choices(range(1, 9), k=8)) for _ in range(2))
        room, sign = sum(rng.sample(sizes, 4)), rng.choice([1, -1])

        def knapsack(m):
            V, x = m.vertices, m.binary("x", m.vertices)
            size, gain = (m.data("d", [*map(float, one)], V) for one in (sizes, gains))
            m.maximize(sign * Sum(gain[v] * x[v] for v in V))
            m.require("room", sign * Sum(size[v] * x[v] for v in V) <= sign * float(room))

        sets = (one for count in range(9) for one in itertools.combinations(range(8), count))
        best = max(
            sign * sum(gains[v] for v in one) for one in sets if sign * sum(sizes[v] for v in one) <= sign * room
        )
        assert solved(knapsack, solver, 8) == pytest.approx(float(best), rel=1e-14, abs=0)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_a_makespan(scale, real, solver):
    def makespan(m):
        V, machine = m.vertices, m.coloring("machine", m.vertices, 2)
        length = m.data("length", [one * scale for one in (3, 3, 2, 2, 2, 7)], V)
        loads = [Sum(length[v] * (machine[v] == k) for v in V) for k in range(2)]
        end = m.continuous("end") if real and solver not in ("sat", "cpsat") else Max(loads)
        m.require("the end", (load <= end for load in loads))
        m.minimize(end)

    assert solved(makespan, solver, 6) == pytest.approx(10 * scale, rel=1e-7, abs=0)


def test_numbers_that_are_no_decimals_beside_a_huge_one():
    def cover(m):
        x, cost = m.binary("x", m.vertices), m.data("cost", [1e12, 2**0.5, 3**0.5, 1.4142], m.vertices)
        m.require("two", Sum(x[v] for v in m.vertices) >= 2)
        m.minimize(Sum(cost[v] * x[v] for v in m.vertices))

    assert solved(cover, "highs", 4) == pytest.approx(2**0.5 + 1.4142, rel=1e-12)


def test_digits_that_a_solver_loses_leave_a_gap_and_a_note(solver):
    def at_least(m):
        x = m.integer("x", upper=10**9)
        m.require("floor", x >= 123456789)
        m.minimize(x)

    result = chromip.solve(at_least, nx.path_graph(2), solver, **ALONE)
    assert result.bound <= 123456789 <= result.objective
    assert result.status == "optimal" or (solver == "cbc" and "digits" in result.notes[0])


def test_a_column_fixed_at_a_half():
    def half(m):
        x, z = m.binary("x", m.vertices), m.continuous("z", lower=0.5, upper=0.5)
        m.require("enough", Sum(x[v] for v in m.vertices) + z >= 1.5)
        m.minimize(Sum(x[v] for v in m.vertices))

    assert solved(half, "sat", 3) == 1


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_model_that_only_lazy_rows_bound(solver):
    def capped(m):
        x, t = m.binary("x", m.vertices), m.continuous("t")
        m.maximize(t)
        m.lazy("cap", lambda point: [t <= Sum(x[v] for v in m.vertices)])

    assert solved(capped, solver, 3) == pytest.approx(3)


@pytest.mark.parametrize("scaling", ["millions", "cents", "one huge"])
@pytest.mark.parametrize("solver", ["scip", "gurobi", "cplex"], indirect=True)
def test_lazy_rows_beside_large_weights(scaling, solver):
    """Those of the connected set go to the callbacks. Those with large weights of their own must not."""
    for seed in range(3):
        rng, graph = random.Random(seed), nx.gnm_random_graph(8, 9, seed)
        sizes, loads, gains = (SCALINGS[scaling](rng, rng.choices(range(1, 9), k=8)) for _ in range(3))
        room, most = sum(rng.sample(sizes, 5)), sum(rng.sample(loads, 4))

        def region(m):
            V, x = m.vertices, m.binary("x", m.vertices)
            size, load, gain = (m.data("d", [*map(float, one)], V) for one in (sizes, loads, gains))
            m.connected("whole", vertices=x)
            m.require("room", Sum(size[v] * x[v] for v in V) <= float(room))
            m.lazy("load", lambda point: [Sum(load[v] * x[v] for v in V) <= float(most)])
            m.maximize(Sum(gain[v] * x[v] for v in V))

        sets = (one for count in range(1, 9) for one in itertools.combinations(graph, count))
        fitting = (one for one in sets if sum(sizes[v] for v in one) <= room and sum(loads[v] for v in one) <= most)
        best = max(sum(gains[v] for v in one) for one in fitting if nx.is_connected(graph.subgraph(one)))
        result = chromip.solve(region, graph, solver, **ALONE)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(best), rel=1e-14, abs=0))


ROUTES = [{}, {"formulation": "assignment", **ALONE}, {"formulation": "paths", **ALONE}]
ROUTES += [{"formulation": "partition", "listing": listing, **ALONE} for listing in (True, False)]


@pytest.mark.parametrize("scaling", SCALINGS)
def test_colorful_components(scaling):
    for seed in range(2):
        rng, graph = random.Random(seed), nx.gnm_random_graph(7, 9, seed)
        nx.set_node_attributes(graph, {v: v % 3 for v in graph}, "color")
        weights = dict(zip(graph.edges, SCALINGS[scaling](rng, rng.choices(range(1, 9), k=9))))
        nx.set_edge_attributes(graph, {edge: float(weight) for edge, weight in weights.items()}, "weight")
        best = float(
            min(
                sum(weights[edge] for edge in weights.keys() - kept)
                for count in range(7)
                for kept in map(set, itertools.combinations(weights, count))
                if all(
                    len({v % 3 for v in part}) == len(part) for part in nx.connected_components(nx.Graph(list(kept)))
                )
            )
        )
        for route in ROUTES:
            result = chromip.solve("orthogonal-partition", graph, weight="weight", **route)
            if result.status == "optimal":
                assert result.objective == pytest.approx(best, rel=1e-14, abs=0), route
            else:  # prices in floats cannot tell such weights apart
                assert route["listing"] is False and "not exact" in result.notes[0] and result.bound <= best


def covering_program(seed, scale):
    """Three wide integers under three covering rows, and the cost of a point that meets them."""
    rng = random.Random(seed)
    point = [rng.randrange(scale // 2, scale) for _ in range(3)]
    rows = [rng.choices(range(1, 9), k=3) for _ in range(3)]
    costs = [sum(column) for column in zip(*rows)]  # every row is tight at the point, so it is optimal

    def at_point(factors):
        return sum(factor * value for factor, value in zip(factors, point))

    def covering(m):
        x = m.integer("x", m.vertices, upper=2 * scale)
        for number, row in enumerate(rows):
            m.require(f"row {number}", Sum(row[v] * x[v] for v in range(3)) >= at_point(row))
        m.minimize(Sum(costs[v] * x[v] for v in range(3)))

    return covering, at_point(costs)


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi", "cplex", "cbc"], indirect=True)
@pytest.mark.parametrize("scale", [10**5, 10**10])
def test_wide_integers_get_no_false_proof(solver, scale):
    limit = 3 if scale > 10**7 else None  # past their range, solvers may branch for long
    for seed in range(2):
        problem, cheapest = covering_program(seed, scale)
        try:
            result = chromip.solve(problem, nx.path_graph(3), solver, time_limit=limit, **ALONE)
        except chromip.UnsupportedError as refusal:
            assert scale > 2**31 and "integers stop" in str(refusal)
            continue
        assert result.status != "infeasible" and (result.bound is None or result.bound <= cheapest)
        assert result.objective == cheapest or result.status != "optimal"
        assert result.status == "optimal" or scale > 10**7


def test_a_generous_upper_bound_costs_no_proof():
    def makespan(m):
        start, end = m.integer("start", m.vertices, upper=10**12), m.integer("end", upper=10**12)
        m.require("in turn", (start[v] >= start[u] + 3 for u, v in m.edges))
        m.require("done", (end >= start[v] + 3 for v in m.vertices))
        m.minimize(end)

    result = chromip.solve(makespan, nx.path_graph(4), "highs", threads=1, heuristics=False, reduce=False)
    assert (result.status, result.objective) == ("optimal", 12)


def test_amounts_in_cents_get_no_false_optimum_on_cpsat():
    """Its presolve, left as it is, proves 31 here."""
    amounts, profits = [2259099844, 1058969432, 1942846838, 437174812, 2525769535], [8, 6, 10, 7, 21]

    def knapsack(m):
        x = m.binary("x", m.vertices)
        m.require("apart", x[0] + x[3] <= 1)
        m.require("room", sum(amount * x[v] for v, amount in enumerate(amounts)) <= 4210080224)
        m.maximize(sum(profit * x[v] for v, profit in enumerate(profits)))

    assert chromip.solve(knapsack, nx.empty_graph(5), "cpsat", reduce=False, heuristics=False).objective == 34


@pytest.mark.parametrize("option", [{"absgap": 5}, {"backtrackLimit": 1}])
def test_an_option_that_ends_toulbar2_early_proves_nothing_and_does_not_linger(option):
    pytest.importorskip("pytoulbar2")

    def clashes(m):
        color = m.coloring("color", m.vertices, 3)
        m.minimize(Sum(color[u] == color[v] for u, v in m.edges))

    graph, alone = nx.gnp_random_graph(14, 0.6, seed=1), {"reduce": False, "heuristics": False, "in_process": True}
    assert solve_against(7, clashes, graph, solver="toulbar2", solver_options=option, **alone).bound <= 7
    assert solve_against(7, clashes, graph, solver="toulbar2", **alone).objective == 7
