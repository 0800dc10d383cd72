"""The solution that a user gets is the one that was checked, in their own labels."""

import itertools
import json

import networkx as nx
import pandas as pd
import pytest

import chromip
from chromip import Sum
from tests.graphs import ALONE, sampled

PRICES = [2, 9, 9, 1]


def stored(result):
    return json.loads(json.dumps(result.to_dict()))


def priced(m):
    slot, price = m.coloring("slot", m.vertices, 4), m.data("price", PRICES, m.range("K", 4))
    m.require("differ", (slot[u] != slot[v] for u, v in m.edges))
    m.minimize(Sum(price[slot[v]] for v in m.vertices))
    m.answer(slot)


def price_of(graph, slot):
    chromip.ensure(slot[graph.edges[:, 0]] != slot[graph.edges[:, 1]], "Two neighbors share a slot.")
    return sum(PRICES[k] for k in slot)


def test_an_empty_class_keeps_a_place_that_matters():
    problem, graph = chromip.Problem("priced", priced, solution="classes", check=price_of), nx.star_graph(2)
    result = chromip.solve(problem, graph, threads=1)
    assert result.solution["classes"] == [[0], [], [], [1, 2]]
    assert chromip.verify(graph, stored(result), problem) == 4


EXTENDED = [
    ("coloring", "ass", "x"), ("orthogonal-partition", "assignment", "x"),
    ("precoloring-extension", "auto", "color"), ("colorful-closure", "assignment", "x"),
    ("colorful-components", "assignment", "x"), ("weighted-coloring", "auto", "color"),
]  # fmt: skip


@pytest.mark.parametrize("case", sampled(EXTENDED))
def test_an_extension_shows_its_rule_and_its_variables(case):
    name, formulation, variable = case
    graph, u, v = nx.path_graph(5), 0, 3
    nx.set_node_attributes(graph, {w: {"color": 1 + w % 4, "weight": 1 + w} for w in graph})
    if name == "precoloring-extension":
        del graph.nodes[u]["color"]

    def together(m):
        x, spare = m[variable], m.integer("spare", lower=2, upper=2)
        m.require("together", x[u] == x[v] if variable == "color" else (x[u, k] == x[v, k] for k in x.sets[1]))
        m.require("unused", spare >= 0)

    problem = chromip.problem(name).extend("together", together, formulation=formulation)
    result = chromip.solve(problem, graph, threads=1)
    groups = result.solution.get("classes") or result.solution["components"]
    assert any({u, v} <= set(group) for group in groups) and result.solution["spare"][()] == 2
    assert chromip.verify(graph, stored(result), problem) == result.objective


def test_a_start_does_not_shrink_the_colors_of_an_extension():
    def only_high(m):
        m.require("closed", (m["x"][v, k] == 0 for v in m.vertices for k in m["K"][:2]))

    problem = chromip.problem("coloring").extend("high", only_high, formulation="ass")
    result = chromip.solve(problem, nx.path_graph(6), start={"classes": [[], [], [0, 3], [1, 4], [2, 5]]}, **ALONE)
    assert (result.status, result.objective) == ("optimal", 2)


def test_the_fields_and_the_variables_of_a_solution_must_agree():
    problem, graph = chromip.problem("coloring").extend("same", lambda m: None, formulation="ass"), nx.path_graph(3)
    result = stored(chromip.solve(problem, graph, threads=1))
    result["solution"]["classes"] = [[0], [1], [2]]
    with pytest.raises(chromip.InvalidAnswer, match="differ"):
        chromip.verify(graph, result, problem)


class Thing:
    def __repr__(self):
        return "a thing"


def test_objects_come_back_themselves():
    exams, rooms = [Thing() for _ in range(3)], [Thing(), Thing()]

    def seated(m):
        room = m.coloring("room", m.vertices, rooms, preset={exams[0]: rooms[1]})
        m.require("differ", (room[u] != room[v] for u, v in m.edges))
        m.require("all in use", m.binary("used", m.edges)[exams[0], exams[1]] == 1)

    graph = nx.path_graph(exams)
    result = chromip.solve(seated, graph, threads=2)
    assert [result.solution["room"][exam] for exam in exams] == [rooms[1], rooms[0], rooms[1]]
    assert result.solution["colors"] == rooms and result.solution["used"][exams[0], exams[1]] == 1
    assert chromip.verify(graph, result, seated) == 0
    assert all(set(one.solution["room"]) == set(exams) for one in chromip.solutions(seated, graph))


@chromip.takes(colors="edges")
def network(m):
    link = m.binary("link", m.edges)
    m.connected("whole", link)
    m.minimize(Sum(m.color[e] * link[e] for e in m.edges))


def test_each_color_of_an_edge_has_a_key():
    graph = nx.Graph([("a", "b", {"color": [1, 2]}), ("b", "c", {"color": [3, 2]})])
    result = chromip.solve(network, graph, threads=1)
    assert result.solution["link"].nonzero() == {("a", "b", 1): 1, ("b", "c", 2): 1}
    assert chromip.verify(graph, stored(result), network) == 3
    by_ends_alone = {"problem": "network", "objective": 4, "solution": {"link": [["a", "b", 1], ["b", "c", 1]]}}
    assert chromip.verify(graph, by_ends_alone, network) == 4


def cheapest(m, costs):
    x, cost = m.binary("x", m.vertices), m.data("cost", costs, m.vertices)
    m.require("one", Sum(x[v] for v in m.vertices) == 1)
    m.minimize(Sum(cost[v] * x[v] for v in m.vertices))


class Lookup:
    def __init__(self, values):
        self.values = values

    def __call__(self, v):
        return self.values[v]

    def __repr__(self):
        return "a lookup"


@pytest.mark.parametrize("held", [pd.Series, pd.DataFrame, lambda values: pd.Series(values).to_xarray(), Lookup])
def test_a_store_sees_all_that_a_parameter_holds(held, tmp_path):
    graph, options = nx.path_graph(1500), {"store": tmp_path / "runs.jsonl", "jobs": 1, **ALONE}
    for least in (7, 2):
        costs = held([*itertools.repeat(7, 700), least, *itertools.repeat(7, 799)])
        (row,) = chromip.solve_many(cheapest, [graph], costs=costs, **options)
        assert row["objective"] == least
    assert held is Lookup or chromip.verify(graph, row, cheapest) == 2
