"""Comparing formulations, and the point of a relaxation."""

import csv
import json

import networkx as nx
import pytest

import chromip
from chromip import Sum
from chromip.backends import registry
from chromip.results.comparison import COLUMNS, Comparison

INSTALLED = [name for name, (is_there, _) in registry.solvers().items() if is_there]
WITH_TREES = [name for name in ("highs", "scip", "gurobi", "cplex") if name in INSTALLED]


def stable_set(m):
    x = m.binary("x", m.vertices)
    m.require("apart", (x[u] + x[v] <= 1 for u, v in m.edges))
    m.maximize(10 + Sum(2 * x[v] for v in m.vertices))


def tour(m):
    used = m.binary("used", m.edges)
    m.cycle("round", used)
    m.minimize(Sum(m.edge_data("weight")[e] * used[e] for e in m.edges))


def prism():
    graph = nx.circular_ladder_graph(3)
    nx.set_edge_attributes(graph, {(u, v): 9 if v - u == 3 else 1 for u, v in graph.edges}, "weight")
    return graph


def run(graph, formulation, status, objective, bound, seconds, **more):
    given = {"graph": graph, "formulation": formulation, "solver": "highs", "seed": 0, "status": status}
    return dict.fromkeys(COLUMNS) | given | {"objective": objective, "bound": bound, "seconds": seconds} | more


RUNS = Comparison(
    [
        run("a", "big_M", "optimal", 10, 10, 1, lp=5, gap=0, nodes=0),
        run("b", "big_M", "feasible", 25, 15, 7, lp=15, gap=0.4, nodes=300),
        run("a", "cuts", "optimal", 10, 10, 3, lp=10, gap=0),
        run("b", "cuts", "optimal", 20, 20, 3, lp=20, gap=0),
    ]
)


def test_the_summary_has_shifted_geometric_means():
    weak, strong = RUNS.summary()
    assert [weak[key] for key in ("proved", "seconds", "nodes", "gap", "lp gap")] == [1, 3, 100, 20, 37.5]
    assert [strong[key] for key in ("proved", "seconds", "nodes", "lp gap")] == [2, 3, None, 0]


def test_a_study_is_written_and_drawn(tmp_path):
    RUNS.write(tmp_path / "runs.csv")
    RUNS.write_summary(tmp_path / "table.tex")
    assert [row["objective"] for row in csv.DictReader((tmp_path / "runs.csv").open())] == ["10", "25", "10", "20"]
    assert r"big\_M & highs & 2 & 1 & 37.50 & -- & 20.00" in (tmp_path / "table.tex").read_text()
    weak, strong = RUNS.draw_profile(tmp_path / "profile.svg").axes[0].lines
    assert weak.get_ydata()[[0, -1]].tolist() == [0.5, 0.5] and strong.get_ydata()[[0, -1]].tolist() == [0.5, 1]


def test_many_graphs_and_seeds():
    runs = chromip.compare(stable_set, [nx.cycle_graph(5), nx.path_graph(3)], seeds=[4, 7], time_limit=60)
    assert [(row["graph"], row["seed"], row["lp"], row["objective"]) for row in runs] == [
        ("graph 0", 4, 15, 14), ("graph 0", 7, 15, 14), ("graph 1", 4, 14, 14), ("graph 1", 7, 14, 14),
    ]  # fmt: skip


def test_a_parameter_named_seeds_is_the_problems():
    def spread(m, seeds: int):
        m.maximize(m.integer("x", upper=seeds))

    assert [row["objective"] for row in chromip.compare(spread, nx.path_graph(2), seeds=3, time_limit=60)] == [3]


@pytest.mark.parametrize("solver", WITH_TREES)
def test_the_root_lies_between_the_lp_and_the_optimum(solver):
    (row,) = chromip.compare(stable_set, nx.gnp_random_graph(30, 0.3, seed=1), None, solver, time_limit=60)
    assert row["lp"] + 1e-6 >= row["root"] >= row["objective"] - 1e-6 and row["nodes"] >= 0 == row["cuts"]


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_lazy_rows_are_counted(solver):
    (row,) = chromip.compare(tour, prism(), None, solver, time_limit=60)
    assert row["objective"] == 22 and row["cuts"] > 0


def test_a_relaxation_gives_its_point_and_draws_it():
    result = chromip.solve(stable_set, nx.cycle_graph("abcde"), relax=True)
    assert dict(result.point["x"]) == dict.fromkeys("abcde", 0.5) and result.solution is None
    assert json.loads(json.dumps(result.to_dict()))["point"]["x"][0] == ["a", 0.5]
    assert [wedge.theta2 - wedge.theta1 for wedge in result.draw().axes[0].patches[1::2]] == [180] * 5
    on_edges = chromip.solve(tour, prism(), relax=True)
    assert len(on_edges.draw().axes[0].lines) == len(on_edges.point["used"].nonzero())


LOGS = {
    "highs": ("output_flag", True, "HiGHS"), "scip": ("display/verblevel", 4, "SCIP Status"),
    "cpsat": ("log_search_progress", True, "CP-SAT"), "gurobi": ("OutputFlag", 1, "Gurobi Optimizer"),
    "cplex": ("mip.display", 2, "Presolve"), "cbc": ("log", 1, "CBC"),
}  # fmt: skip


@pytest.mark.long
@pytest.mark.parametrize("solver", [name for name in LOGS if name in INSTALLED])
def test_a_solver_shows_its_log_also_for_a_relaxation(solver, capfd):
    key, value, sign = LOGS[solver]
    for relax in (False,) if solver == "cpsat" else (False, True):
        options = {"solver_options": {key: value}, "reduce": False, "heuristics": False, "relax": relax}
        assert chromip.solve(stable_set, nx.cycle_graph(5), solver, **options).bound == 14 + relax
        assert sign in capfd.readouterr().err
