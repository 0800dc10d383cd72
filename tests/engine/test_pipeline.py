import copy
import json
import os
import signal
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import chromip
from chromip import Problem, Route, Search, Sum, generate
from chromip.search.greedy_coloring import greedy_coloring
from tests.graphs import ALONE

COLORING = chromip.problem("coloring")
HARD = nx.gnp_random_graph(220, 0.5, seed=1)


def test_the_result_follows_the_contract(capfd):
    graph = nx.relabel_nodes(nx.wheel_graph(6), {0: ("hub", 1), 1: frozenset([2]), 2: "007", 3: 2.5})
    before = copy.deepcopy(graph)
    result = chromip.solve("vcp", graph, **ALONE)
    stored = json.loads(json.dumps(result.to_dict()))
    assert {
        "format_version",
        "problem",
        "parameters",
        "status",
        "objective",
        "bound",
        "solution",
        "seconds",
        "stats",
    } <= stored.keys()
    assert (stored["status"], stored["objective"], stored["bound"], stored["stats"]["models"]) == ("optimal", 4, 4, 1)
    assert type(result.objective) is type(result.bound) is int
    assert {v for members in result.solution["classes"] for v in members} == set(graph)
    assert chromip.verify(graph, stored) == 4
    assert nx.utils.graphs_equal(graph, before) and capfd.readouterr() == ("", "")


def test_no_model_is_built_when_bounds_meet():
    result = chromip.solve("coloring", nx.lollipop_graph(5, 4))
    assert (result.status, result.stats["models"], result.stats["reductions"]["low-degree"]["vertices"]) == (
        "optimal",
        0,
        9,
    )


def test_loops_and_directions_each_warn_once():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert chromip.solve("coloring", nx.MultiDiGraph([(0, 0), (1, 1), (0, 1), (1, 0), (0, 1)])).objective == 2
    assert sorted(str(one.message)[:15] for one in caught) == ["Dropped 2 loops", "The graph is di"]


def test_parallel_edges_offer_their_colors_and_another_attribute_can_be_named():
    graph = nx.MultiGraph([(0, 1, {"line": "a"}), (1, 2, {"line": "a"}), (1, 2, {"line": "b"})])
    result = chromip.solve("rainbow-forest", graph, color="line")
    assert (result.solution, chromip.verify(graph, result)) == ({"edges": [[0, 1], [1, 2]], "colors": ["a", "b"]}, 1)


@pytest.mark.parametrize("time_limit", [0, 1.5])
def test_a_time_limit_gives_the_best_so_far(time_limit):
    seen = []
    result = chromip.solve("coloring", HARD, time_limit=time_limit, threads=2, progress=seen.append)
    assert (result.status, result.stop) == ("feasible", "time limit") and result.bound < chromip.verify(HARD, result)
    assert seen


def test_ctrl_c_stops_a_formulation_that_never_ends(ctrl_c):
    def endless(m):
        while True:
            pass

    def interrupt(progress):
        if "endless" in progress.activity and progress.seconds > 0.3:
            signal.raise_signal(signal.SIGINT)

    result = chromip.solve(
        replace(COLORING, formulations={"endless": endless}, race=None, searches=[]),
        HARD,
        time_limit=100,
        progress=interrupt,
    )
    assert (result.status, result.stop) == ("feasible", "interrupted")


def test_past_the_size_limit_auto_keeps_its_searches_and_a_named_model_is_refused():
    graph = nx.gnp_random_graph(90, 0.5, seed=1)
    result = chromip.solve("coloring", graph, max_nonzeros=1000, searches=["dsatur"])
    assert (result.status, result.stop, result.stats["models"]) == ("feasible", "size limit", 0)
    with pytest.raises(chromip.UnsupportedError, match="limit of 1,000"):
        chromip.solve("coloring", graph, formulation="ass", max_nonzeros=1000)


@pytest.mark.parametrize(
    ("problem", "graph"),
    [
        ("sum-coloring", generate.gnp(22, 0.3, 1)),
        ("rainbow-cycles", generate.edge_colored(20, 60, 6)),
        ("coloring", generate.gnp(85, 0.2)),
    ],
)
def test_one_thread_and_a_seed_repeat_the_result(problem, graph):
    first, second = (chromip.solve(problem, graph, threads=1, seed=3) for _ in range(2))
    assert first.status == "optimal" and first.solution == second.solution


def test_contenders_share_answers_and_bounds_on_fewer_cores():
    def finds(graph, board):
        board.offer(np.arange(graph.n))

    def improves(graph, board):
        for _ in board.rounds(alone=10**9):
            if board.objective == graph.n:
                board.offer(np.array([0, 1, 0, 1, 2]))

    def proves(graph, board):
        for _ in board.rounds(alone=10**9):
            if board.objective == 3:
                board.prove(3)

    def crashes(graph, board):
        os._exit(1)

    def hogs(graph, board):
        while True:
            pass

    field = [Search(one) for one in (hogs, proves, crashes, improves, finds)]
    problem = replace(COLORING, race=lambda graph: field, searches=[], trivial=None)
    result = chromip.solve(problem, nx.cycle_graph(5), threads=2, reduce=False, time_limit=100)
    assert (result.status, result.stats["answer_by"], result.stats["bound_by"]) == ("optimal", "improves", "proves")


def test_many_pieces_are_swept():
    graph = nx.disjoint_union_all([nx.cycle_graph(5)] * 12)
    result = chromip.solve("sum-coloring", graph, formulation="cliques", heuristics=False, threads=2)
    assert (result.status, result.objective) == ("optimal", 12 * 9)
    assert 12 <= result.stats["models"] <= 14  # a new worker may spend its first piece's time on imports


def test_a_false_bound_is_an_error_and_never_a_proof():
    problem = replace(COLORING, searches=[lambda graph, board: board.prove(4)])
    with pytest.raises(chromip.SolverError, match="claims the bound 4"):
        chromip.solve(problem, nx.cycle_graph(5), reduce=False)


def test_a_formulation_that_the_checker_contradicts_is_an_error():
    def forgetful(m):
        x = m.binary("x", m.vertices, m.range("K", 1))
        m.require("colored", (x[v, 0] == 1 for v in m.vertices))
        m.minimize(1)
        m.answer(x)

    problem = replace(COLORING, formulations={"forgetful": forgetful}, race=lambda graph: [Route("forgetful")])
    with pytest.raises(chromip.SolverError, match="checker rejects.*one color at both ends"):
        chromip.solve(problem, nx.path_graph(2), **ALONE)


def test_a_warm_start_is_checked_and_reaches_the_pieces():
    graph, start = nx.disjoint_union(nx.cycle_graph(5), nx.cycle_graph(5)), [[0, 2, 5, 7], [1, 3, 6, 8], [4, 9]]
    result = chromip.solve("sum-coloring", graph, heuristics=False, start={"classes": start})
    assert (result.solution["classes"], result.stats["answer_by"], result.status) == (start, "start", "optimal")
    mended = chromip.solve("coloring", graph, start={"classes": [list(graph)]})
    assert mended.objective == 3 and "start was mended, with 6 of its entries changed" in mended.notes[0]
    with pytest.raises(chromip.InvalidAnswer, match="says nothing of this model"):
        chromip.solve("coloring", graph, start={"classes": [["a stranger"]]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": "colourng"}, "Did you mean 'coloring'"),
        ({"solver": "hihgs"}, "Did you mean 'highs'"),
        ({"formulation": "pop3"}, "Choose from"),
        ({"colors": 3}, "Unknown parameter"),
        ({"k": 2.5}, "whole number"),
        ({"k": -1}, "at least 0"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"threads": 0}, "threads"),
        ({"searches": ["taboo"]}, "'tabu'"),
        ({"solver_options": {"a": 1}}, "Name it"),
        ({"graph": 5}, "A graph must be"),
        ({"problem": "max-k-colorable"}, "needs a value"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(chromip.InputError, match=message):
        chromip.solve(**{"problem": "coloring", "graph": nx.path_graph(3), **options})


def test_a_problem_grows_from_one_function():
    def stable(m):
        x = m.binary("x", m.vertices)
        m.maximize(Sum(x[v] for v in m.vertices))
        m.require("stable", (x[u] + x[v] <= 1 for u, v in m.edges))
        m.answer(x)

    def check(graph, chosen):
        chromip.ensure_each(graph, "edges", ~chosen[graph.edges].all(axis=1), "has both ends chosen")
        return chosen.sum()

    shaped = Problem("stable", stable, solution="vertices")
    checked = replace(shaped, check=check, sense="max")
    reduced = replace(checked, reductions=[chromip.reductions.components])
    graph = nx.disjoint_union(nx.path_graph(3), nx.path_graph(3))
    for problem in (shaped, checked, reduced):
        assert chromip.solve(problem, graph).solution["vertices"] == [0, 2, 3, 5]
    with pytest.raises(chromip.ModelError, match="needs check="):
        replace(shaped, reductions=reduced.reductions)
    with pytest.raises(chromip.ModelError, match="sense='max'"):
        chromip.solve(replace(checked, sense="min"), graph)


def racing(*searches):
    return replace(COLORING, race=lambda graph: [*map(Search, searches), Route("ass")], searches=[], trivial=None)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_exception_costs_only_its_method(threads):
    def stumbles(graph, board):
        board.offer(np.arange(graph.n))
        raise ZeroDivisionError("by zero")

    with pytest.warns(chromip.ChromipWarning, match="stumbles failed, and was left out: ZeroDivisionError"):
        result = chromip.solve(racing(stumbles), nx.petersen_graph(), threads=threads, reduce=False)
    assert (result.status, result.objective) == ("optimal", 3)
    methods = result.stats["methods"]
    assert methods["stumbles"]["answers"] == 1 and methods["ass on sat"]["bounds"] >= 1
    assert methods["ass on sat"]["seconds"] > 0


def test_a_killed_planner_starts_again(tmp_path):
    def stable(m):
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os._exit(1)
        x = m.binary("x", m.vertices)
        m.require("stable", (x[u] + x[v] <= 1 for u, v in m.edges))
        m.maximize(Sum(x[v] for v in m.vertices))

    result = chromip.solve(stable, nx.petersen_graph())
    assert (result.status, result.objective) == ("optimal", 4) and "crashed" in result.notes[0]


@pytest.mark.long
@pytest.mark.parametrize("solver", ["highs", "scip", "cpsat", "sat"])
def test_on_one_thread_a_hopeless_model_gives_up_its_turn(solver):
    def proves(graph, board):
        board.offer(greedy_coloring(graph))
        board.prove(board.objective)

    routes = [Route("ass", solver, share=1e-3), Route("poph2", solver, share=1e-3), Search(proves)]
    problem = replace(COLORING, race=lambda graph: routes, searches=[], trivial=lambda graph: (None, None))
    graph = nx.mycielski_graph(6)
    result = chromip.solve(problem, graph, threads=1, reduce=False, time_limit=100)
    assert (result.status, result.objective, result.stats["bound_by"]) == ("optimal", 6, "proves")
