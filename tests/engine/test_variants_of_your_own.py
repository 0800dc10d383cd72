from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from chromip.testing import Disagreement, check_problem

import chromip
from chromip import Group, Priced, Problem, Sum
from chromip.reductions import dominated
from tests.brute_force import chromatic_sum
from tests.graphs import ALONE

COLORING = chromip.problem("coloring")


def at_most_two(m, room: int = 2):
    x = m["x"]
    m.require("room", (Sum(x[v, i] for v in m.vertices) <= room for i in x.sets[1]))


def test_an_extension_inherits_no_reduction_or_color_cap():
    result = chromip.solve(COLORING.extend("small-classes", at_most_two), nx.empty_graph(7), room=2)
    assert (result.status, result.objective, result.stats["reductions"]) == ("optimal", 4, {})


def test_an_extension_inherits_symmetry_breaking_only_by_name():
    def last_color(m):
        m.require("pinned", m["x"][0, 4] == 1)

    graph = nx.path_graph(4)
    assert chromip.solve(COLORING.extend("pinned", last_color), graph).objective == 2
    assert chromip.solve(COLORING.extend("pinned", last_color, keep=["low colors first"]), graph).objective == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": "poph2"}, "relies on 'q has the highest color'"),
        ({"formulation": "cover"}, "cannot see side constraints"),
        ({"keep": ["low colours first"]}, "Did you mean 'low colors first'"),
        ({"keep": ["components"]}, "needs check="),
    ],
)
def test_unsafe_extensions_are_refused(options, message):
    with pytest.raises(chromip.InputError, match=message):
        chromip.solve(COLORING.extend("small-classes", at_most_two, **options), nx.path_graph(4))


def test_a_conflict_names_the_users_rows():
    graph = nx.relabel_nodes(nx.lollipop_graph(3, 4), dict(enumerate(["Ada", "Bo", "Cy"])))

    def two_shifts(m):
        V, K = m.vertices, m.set("K", ["day", "night"])
        x = m.binary("x", V, K)
        m.require("works", (Sum(x[v, k] for k in K) == 1 for v in V))
        m.require("apart", (x[u, k] + x[v, k] <= 1 for u, v in m.edges for k in K))

    pairs = [f"apart[{pair}, {k}]" for pair in ("Ada, Bo", "Ada, Cy", "Bo, Cy") for k in ("day", "night")]
    assert chromip.solve(two_shifts, graph, explain=True).conflict == ["works[Ada]", "works[Bo]", "works[Cy]", *pairs]
    conflict = chromip.solve("coloring", graph, k=2, explain=True).conflict
    assert len(conflict) == 9 and all("Ada" in row or "Bo" in row or "Cy" in row for row in conflict)


def test_a_conflict_names_a_lazy_family_that_it_needs():
    def all_edges(m):
        y = m.binary("y", m.edges)
        m.require("taken", (y[e] == 1 for e in m.edges))
        m.acyclic("no cycle", y)

    conflict = chromip.solve(all_edges, nx.lollipop_graph(3, 2), explain=True).conflict
    assert conflict == ["taken[0, 1]", "taken[0, 2]", "taken[1, 2]", "no cycle"]


def test_check_problem_catches_dominated_vertices_in_sum_coloring():
    wrong = replace(chromip.problem("sum-coloring"), reductions=[dominated])
    with pytest.raises(Disagreement, match="with the reduction dominated") as caught:
        check_problem(wrong, [nx.wheel_graph(5)], solvers=["highs"])
    assert nx.is_isomorphic(caught.value.graph, nx.path_graph(3))


def test_check_problem_passes_a_sound_problem_and_uses_a_reference():
    assert check_problem("sum-coloring", 3, max_vertices=5, solvers=["highs"], reference=chromatic_sum) == 3
    with pytest.raises(Disagreement, match="the reference: 1") as caught:
        check_problem("coloring", [nx.cycle_graph(5)], solvers=["highs"], reference=lambda graph: 1)
    assert len(caught.value.graph) == 2


@pytest.mark.parametrize("honest", [True, False])
def test_a_pricer_that_proves_nothing_gets_no_proof(honest):
    def pairs(m):
        def pricer(prices):
            reduced = 1 - prices.vertex[m.graph.edges].sum(axis=1)
            found = [Group(edge) for edge in m.graph.edges[reduced < -prices.tolerance]]
            return Priced(found, reduced.min() if honest else None)

        S = m.columns("pairs", pricer, initial=[Group([v]) for v in range(m.graph.n)])
        m.minimize(S.cost)
        m.require("partition", (S.covering[v] == 1 for v in m.vertices))

    problem = Problem("pairs", pairs, solution="classes", check=lambda graph, group: len(np.unique(group)))
    result = chromip.solve(problem, nx.cycle_graph(7), **ALONE)
    assert (result.objective, result.bound) == (4, 4 if honest else None)


def test_compare():
    rows = chromip.compare("sum-coloring", nx.cycle_graph(5), ["orientation", "branch-and-price"], ["highs", "sat"])
    assert [(row["lp"], row["status"], row["objective"]) for row in rows] == [
        (5, "optimal", 9), (5, "optimal", 9), (9, "optimal", 9), (9, "optimal", 9),
    ]  # fmt: skip
    assert (rows[0]["rows"], rows[0]["columns"], rows[0]["nonzeros"]) == (10, 10, 30)
