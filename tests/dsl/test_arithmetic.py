"""Forms that first drafts use mean what they do in Python."""

import itertools

import networkx as nx
import pytest

import chromip
from chromip import AllDifferent, Sum

TERMS = {
    "floor": lambda a, b: 3 * (a // 2) - 2 * a + b,
    "remainder": lambda a, b: (a + b) % 3 - (a - b) % 4,
    "square": lambda a, b: (a - b - 1) ** 2 - 3 * a,
}


@pytest.mark.parametrize("solver", ["cpsat", "highs"])
@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_a_term(term, solver):
    def least(m):
        x = m.integer("x", m.vertices, lower=-3, upper=3)
        m.minimize(Sum(term(x[u], x[v]) for u, v in m.edges))

    best = min(term(a, b) + term(b, c) for a, b, c in itertools.product(range(-3, 4), repeat=3))
    result = chromip.solve(least, nx.path_graph(3), solver, threads=1, heuristics=False)
    assert (result.status, result.objective) == ("optimal", best)


def test_text_lists_positions_and_pairs():
    graph = nx.empty_graph(4)
    nx.set_node_attributes(graph, dict(enumerate(["lab", "talk", "lab", "talk"])), "kind")

    def early(m):
        day, room = m.coloring("day", m.vertices, ["Mon", "Tue", "Wed"]), m.coloring("room", m.vertices, 2)
        kind = m.vertex_data("kind")
        labs = m.vertices.where(lambda v: kind[v] == "lab")
        m.require("labs late", (day[v].isin(["Wed"]) for v in labs))
        m.require("alone", AllDifferent((day[v], room[v]) for v in m.vertices))
        m.minimize(Sum(day.position(v) for v in m.vertices))

    result = chromip.solve(early, graph, threads=1, heuristics=False)
    assert result.objective == 4 and list(result.solution["day"].values()) == ["Wed", "Mon", "Wed", "Mon"]
