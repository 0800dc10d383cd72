"""Soft rules and priorities; and assessing, fixing and repairing a plan, against brute force."""

import itertools
import random

import networkx as nx
import pytest

import chromip
from chromip import AllDifferent, Sum
from tests.graphs import sampled

QUICK = {"threads": 1, "heuristics": False}


def wishes(m):
    slot = m.coloring("slot", m.vertices, classes=3)
    m.require("no clash", (slot[u] != slot[v] for u, v in m.edges))
    m.prefer("apart", (abs(slot[u] - slot[v]) == 2 for u, v in m.edges), weight=2, priority=1)
    m.cost("late", (slot[v] for v in m.vertices))


def costs_of(plan, graph):
    return {"apart": sum(2 for u, v in graph.edges if abs(plan[u] - plan[v]) != 2), "late": sum(plan.values())}


def clashes(plan, graph):
    return {frozenset((u, v)) for u, v in graph.edges if plan[u] == plan[v]}


def valid_plans(graph):
    every = (dict(zip(graph, slots)) for slots in itertools.product(range(3), repeat=len(graph)))
    return [plan for plan in every if not clashes(plan, graph)]


def case(seed):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(6, 5, rng)  # too few edges to need four slots
    return graph, {v: rng.randrange(3) for v in graph}


@pytest.mark.parametrize("seed", sampled(range(6), quick=1))
def test_priorities_are_met_in_turn(seed):
    graph, plan = case(seed)
    kept = [one for one in valid_plans(graph) if one[0] == plan[0]]
    best = min((costs_of(one, graph) for one in kept), key=lambda costs: (costs["apart"], costs["late"]))
    result = chromip.solve(wishes, graph, fix={"slot": {0: plan[0]}}, **QUICK)
    assert (result.status, result.costs) == ("optimal", best) and result.solution["slot"][0] == plan[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_report_has_every_broken_row_and_each_cost(seed):
    graph, plan = case(seed)
    report = chromip.assess(wishes, graph, {"slot": plan})
    assert (report.valid, report.costs) == (not clashes(plan, graph), costs_of(plan, graph))
    assert {frozenset(row.labels) for row in report.broken if row.is_hard} == clashes(plan, graph)
    assert 2 * sum(not row.is_hard for row in report.broken) == report.costs["apart"]


@pytest.mark.parametrize("seed", sampled(range(6), quick=1))
def test_a_repair_changes_the_fewest(seed):
    graph, plan = case(seed)
    del plan[5]  # a new vertex is no change
    fewest = min(sum(one[v] != plan[v] for v in plan) for one in valid_plans(graph))
    result = chromip.repair(wishes, graph, {"slot": plan | {"gone": 0}}, **QUICK)
    assert result.status == "optimal" and not clashes(result.solution["slot"], graph)
    assert sum(result.solution["slot"][v] != plan[v] for v in plan) == fewest


def test_a_broken_start_is_mended():
    result = chromip.solve(wishes, nx.path_graph(4), start={"slot": {0: 1, 1: 1}}, **QUICK)
    assert (result.status, result.costs) == ("optimal", {"apart": 0, "late": 4})


def rooms(m):
    day, room = m.coloring("day", m.vertices, ["Mon", "Tue"]), m.coloring("room", m.vertices, ["Hall", "Lab"])
    m.require("no clash", (day[u] != day[v] for u, v in m.edges))
    m.require("alone", AllDifferent((day[v], room[v]) for v in m.vertices))
    m.cost("lab", Sum(room[v] == "Lab" for v in m.vertices))


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_written_plan_is_read_back(suffix, tmp_path):
    graph = nx.path_graph(["007", "=art", "math"])
    result = chromip.solve(rooms, graph, **QUICK)
    chromip.write(result, path := tmp_path / f"plan.{suffix}")
    report = chromip.assess(rooms, graph, path)
    assert (report.valid, report.costs) == (True, {"lab": 1})


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_built_in_problem_is_repaired_from_its_file(suffix, tmp_path):
    graph = nx.disjoint_union(nx.path_graph(4), nx.complete_graph(3))
    result = chromip.solve("coloring", graph, threads=1)
    chromip.write(result, path := tmp_path / f"plan.{suffix}")
    assert chromip.assess("coloring", graph, path).valid
    together = next(own for one in result.solution["classes"] if len(own := [v for v in one if v < 4]) > 1)
    graph.add_edge(*together[:2])
    assert not chromip.assess("coloring", graph, path).valid
    assert sum(map(len, chromip.repair("coloring", graph, path, **QUICK).changes.values())) == 1


def test_two_choices_make_a_grid(tmp_path):
    result = chromip.solve(rooms, nx.path_graph("abcd"), fix={"day": {"a": "Mon"}, "room": {"a": "Lab"}}, **QUICK)
    assert result.grid().loc["Mon"].to_dict() == {"Hall": "c", "Lab": "a"}
    assert result.solution["day"].to_pandas().to_dict() == {"a": "Mon", "b": "Tue", "c": "Mon", "d": "Tue"}
    result.draw_grid(tmp_path / "grid.svg")
    assert "Hall" in (tmp_path / "grid.svg").read_text()


def colors_in(solution):
    """By vertex, or by an edge's two ends."""
    groups = [*enumerate(solution["classes"]), *enumerate(solution.get("edge_classes", []))]
    return {frozenset(item) if isinstance(item, list) else item: k for k, group in groups for item in group}


@pytest.mark.parametrize("suffix", sampled(["csv", "json", "xlsx"], quick=1))
@pytest.mark.parametrize("problem", ["edge-coloring", "total-coloring", "distance-coloring"])
def test_a_coloring_of_another_graph_is_assessed_and_repaired(problem, suffix, tmp_path):
    """A new edge joins two leaves. The graph is built anew, so that its edges may face the other way."""
    before = chromip.solve(problem, old := nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (2, 5)]), threads=1)
    chromip.write(before, path := tmp_path / f"plan.{suffix}")
    turned = nx.Graph((v, u) for u, v in reversed(list(old.edges)))
    report = chromip.assess(problem, turned, path)
    assert (report.valid, report.objective) == (True, before.objective)
    assert not any(chromip.repair(problem, turned, path, **QUICK).changes.values())

    turned.add_edge(0, 4)
    after = chromip.repair(problem, turned, path, **QUICK)
    moved = sum(colors_in(after.solution)[item] != k for item, k in colors_in(before.solution).items())
    assert (after.problem, after.parameters, after.status) == (problem, before.parameters, "optimal")
    assert moved == sum(map(len, after.changes.values())) <= 2
    chromip.write(after, later := tmp_path / f"later.{suffix}")
    assert chromip.assess(problem, turned, later).valid
    assert chromip.solve(problem, turned, start=path, threads=1).status == "optimal"


def test_a_fixed_part_of_an_edge_coloring_can_cost_a_color():
    result = chromip.solve("edge-coloring", nx.path_graph(4), fix={"classes": [[[1, 0]], [[2, 3]]]}, **QUICK)
    assert (result.status, result.objective) == ("optimal", 3)
    assert not chromip.assess("edge-coloring", nx.path_graph(3), {"classes": [[[0, 1], [2, 1]]]}).valid
    with pytest.raises(chromip.UnsupportedError, match="parallel"):
        chromip.repair("edge-coloring", nx.MultiGraph([(0, 1), (0, 1)]), {"classes": [[[0, 1]]]})


def test_a_plan_names_a_label_that_begins_with_another():
    graph = nx.Graph([(1, (1, 0)), ((1, 0), 0)])
    assert chromip.assess(wishes, graph, {"slot": {1: 0, (1, 0): 2, 0: 0}}).costs == {"apart": 0, "late": 2}
