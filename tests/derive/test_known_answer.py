"""The known-answer check names the step that loses the optimum."""

import networkx as nx
import numpy as np
import pytest
from chromip.testing import solve_against

import chromip
from chromip import Sum
from chromip.analysis.classes.class_order import ClassOrder
from chromip.dsl.expansion.rows import Rows, terms_of
from chromip.methods.subgraphs import ascended
from tests.facts import with_data
from tests.graphs import ALONE


def stable(m):
    x = m.binary("x", m.vertices)
    m.require("apart", (x[u] + x[v] <= 1 for u, v in m.edges))
    m.maximize(Sum(x[v] for v in m.vertices))
    return x


def test_a_sound_run_passes():
    graph = nx.petersen_graph()
    assert solve_against(chromip.solve(stable, graph), stable, graph, **ALONE).objective == 4


def test_a_bound_names_its_search():
    def hasty(graph, board):
        board.prove(4)

    problem = chromip.Problem(
        "colors", chromip.problem("coloring").formulations, solution="classes", searches=[hasty],
        check=chromip.problem("coloring").check,
    )  # fmt: skip
    with pytest.raises(chromip.SolverError, match="hasty claims the bound 4, but an answer of 3 is known"):
        solve_against(3, problem, nx.petersen_graph(), threads=1)


def test_a_false_cut_names_its_family():
    def cut_short(m):
        x = stable(m)
        m.cuts("too few", lambda point: [Sum(x[v] for v in m.vertices) <= 3])

    with pytest.raises(chromip.SolverError, match="the cuts 'too few' left no answer as good as 4"):
        solve_against(4, cut_short, nx.petersen_graph(), **ALONE)


def test_false_symmetry_rows_name_themselves(monkeypatch):
    def fewest(m):
        color = m.coloring("color", m.vertices)
        m.require("differ", (color[u] != color[v] for u, v in m.edges))
        m.minimize(color.count)

    def first_class_closed(self, most):
        return Rows.of(terms_of(self.flat.width, (self.columns[:, 1:].ravel(), 1)), "==")

    monkeypatch.setattr(ClassOrder, "rows", first_class_closed)
    with pytest.raises(chromip.SolverError, match="the order of the classes left no answer"):
        solve_against(2, fewest, nx.cycle_graph(12), formulation="fewest", heuristics=False, threads=1)


def test_a_false_fixing_names_itself(monkeypatch):
    def network(m):
        link, length = m.binary("link", m.edges), m.edge_data("length")
        m.connected("whole", link)
        m.minimize(Sum(length[e] * link[e] for e in m.edges))

    graph = with_data(nx.wheel_graph(7))
    start = {"link": {(0, v): 1 for v in range(1, 7)}}
    monkeypatch.setattr(ascended, "needless_arcs", lambda _, own, *__: np.ones(own.ascent.reduced.shape, bool))
    with pytest.raises(chromip.SolverError, match="fixing arcs by the dual ascent left no answer"):
        solve_against(chromip.solve(network, graph), network, graph, formulation="oriented", start=start, **ALONE)
