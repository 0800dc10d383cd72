"""Kinds of model on which a derived fact, a tie-break or a listing has once been wrong."""

import networkx as nx
import pytest

import chromip
from chromip import Max, Sum


def proper(m, count):
    color = m.coloring("color", m.vertices, count)
    m.require("proper", (color[u] != color[v] for u, v in m.edges))
    return color, lambda k: Sum(color[v] == k for v in m.vertices)


def outcome(problem, graph, **options):
    result = chromip.solve(problem, graph, threads=1, **options)
    return result.status, result.objective


@pytest.mark.parametrize("name", ["a limit", "two classes", "the objective"])
def test_the_name_of_a_family_decides_nothing(name):
    def cover(m):
        V, K = m.vertices, m.range("K", 11)
        x, used = m.binary("x", V, K), m.binary("used", K)
        m.require("some class", (Sum(x[v, k] for k in K) >= 1 for v in V))
        m.require("proper", (x[u, k] + x[v, k] <= used[k] for u, v in m.edges for k in K))
        m.require(name, Sum(x[v, 0] for v in V) <= 2)
        m.minimize(Sum(used[k] for k in K))

    assert outcome(cover, nx.cycle_graph(13)) == ("optimal", 3)


def test_a_constant_for_each_class_leaves_the_cutoff_right():
    def crowding(m):
        color, size = proper(m, 7)
        m.minimize(2.5 * Sum(Max(size(k), 3) - 3 for k in color.classes))

    start = {"color": {v: v % 7 for v in range(21)} | {0: 3}}
    assert outcome(crowding, nx.cycle_graph(21), start=start, heuristics=False) == ("optimal", 0)


def test_classes_that_another_coloring_colors_are_not_interchangeable():
    def shifts(m):
        color, _ = proper(m, 9)
        K, crew = color.classes, m.coloring("crew", color.classes, 3)
        m.require("rotation", (crew[k] == k % 3 for k in K))
        m.require("skills", ((color[v] == k).implies(crew[k] == 2) for v in m.vertices[:3] for k in K))
        m.minimize(color.count)

    assert outcome(shifts, nx.compose(nx.complete_graph(3), nx.empty_graph(15)), heuristics=False) == ("optimal", 3)


def test_clique_rows_replace_no_row_that_joins_two_items():
    def bins(m):
        color, size = proper(m, 9)
        m.require("side by side", color[2] == color[3])
        m.require("room", (size(k) <= 5 for k in color.classes))
        m.minimize(color.count)

    assert outcome(bins, nx.path_graph(15), heuristics=False) == ("infeasible", None)


def test_a_tie_break_knows_the_first_objective():
    def narrow(m):
        color = m.integer("color", m.vertices, lower=1, upper=m.known.objective or 8)
        m.require("proper", (color[u] != color[v] for u, v in m.edges))
        m.minimize(Max(color[v] for v in m.vertices))
        m.then_maximize(Sum(color[v] == 3 for v in m.vertices))

    result = chromip.solve(narrow, nx.cycle_graph(11), threads=1)
    assert (result.objective, result.stats["tie_break"]["objective"]) == (3, 5)


def test_a_listing_has_each_solution_once():
    def ordered(m):
        color, _ = proper(m, 3)
        m.require("rising", (color[v] <= color[v + 1] for v in range(4)))
        m.minimize(color.count)

    def halls(m):
        color, size = proper(m, 4)
        m.require("seats", (size(k) <= 1 + k // 2 for k in color.classes))

    def districts(m):
        district = m.coloring("district", m.vertices, 4)
        m.require("even", (Sum(district[v] == k for v in m.vertices) == 4 for k in district.classes))
        m.connected("whole", vertices=lambda v, k: district[v] == k, each=district.classes)

    for problem, graph, count in [
        (ordered, nx.compose(nx.empty_graph(5), nx.Graph([(0, 4)])), 4),
        (halls, nx.complete_multipartite_graph(2, 1, 2, 1), 1),
        (districts, nx.grid_2d_graph(4, 4), 117),
    ]:
        found = chromip.solutions(problem, graph, threads=1)
        assert (len(found), found.complete) == (count, True)
