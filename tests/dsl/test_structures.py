from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given

import chromip
from chromip import Sum
from tests.graphs import ALONE, examples, graphs

FORMS = [("lazy", "highs"), ("lazy", "scip"), ("lazy", "sat"), ("compact", "highs"), ("auto", "cpsat")]
few = examples(5)


def subsets(items):
    return (chosen for size in range(len(items) + 1) for chosen in combinations(items, size))


def weight(graph, edges):
    return sum(graph[u][v]["weight"] for u, v in edges)


@pytest.mark.parametrize(("form", "solver"), FORMS)
@few
@given(graphs(most=6, least=3, most_edges=8))
def test_connected(form, solver, graph):
    def prize_collecting(m):
        x, y, prize, cost = (
            m.binary("x", m.vertices),
            m.binary("y", m.edges),
            m.vertex_data("weight"),
            m.edge_data("weight"),
        )
        m.maximize(Sum(prize[v] * x[v] for v in m.vertices) - Sum(cost[e] * y[e] for e in m.edges))
        m.connected("one piece", y, x, form)

    pieces = (graph.subgraph(chosen) for chosen in subsets(graph) if chosen and nx.is_connected(graph.subgraph(chosen)))
    best = max(
        sum(w for _, w in piece.nodes(data="weight")) - nx.minimum_spanning_tree(piece).size("weight")
        for piece in pieces
    )
    assert chromip.solve(prize_collecting, graph, solver).objective == best


@pytest.mark.parametrize(("form", "solver"), FORMS)
@few
@given(graphs(most=6, least=3), graphs(most=5, least=4, directed=True, most_edges=8))
def test_acyclic(form, solver, graph, digraph):
    def heaviest(m, arcs: bool):
        over, cost = m.arcs if arcs else m.edges, m.edge_data("weight")
        y = m.binary("y", over)
        m.maximize(Sum(cost[u, v] * y[u, v] for u, v in over))
        m.acyclic("no cycle", y, form)

    assert chromip.solve(heaviest, graph, solver, arcs=False).objective == nx.maximum_spanning_tree(graph).size(
        "weight"
    )
    best = max(
        weight(digraph, arcs) for arcs in subsets(digraph.edges) if nx.is_directed_acyclic_graph(nx.DiGraph(arcs))
    )
    assert chromip.solve(chromip.Problem("dag", heaviest, directed=True), digraph, solver, arcs=True).objective == best


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("terminals", [0, 2])
@few
@given(graphs(most=6, least=3, most_edges=7))
def test_constraints_on_one_variable_share_their_parent_arcs(order, terminals, graph):
    def heaviest_tree(m):
        x, y, gain = m.binary("x", m.vertices), m.binary("y", m.edges), m.edge_data("weight")
        m.require("terminals", (x[f"v{i + 1}"] == 1 for i in range(terminals)))
        m.maximize(Sum((gain[e] - 2) * y[e] for e in m.edges))
        for declare in [lambda: m.connected("one piece", y, x), lambda: m.acyclic("no cycle", y)][::order]:
            declare()

    trees = [chosen for chosen in subsets(graph.edges) if chosen and nx.is_tree(nx.Graph(chosen))]
    gains = [weight(graph, one) - 2 * len(one) for one in trees if not terminals or {"v1", "v2"} <= set(nx.Graph(one))]
    result = chromip.solve(heaviest_tree, graph, "cpsat", **ALONE)
    assert result.objective == max(gains if terminals else [0, *gains], default=None)


@pytest.mark.parametrize(("form", "solver"), FORMS)
@few
@given(graphs(most=6, least=3))
def test_arborescence(form, solver, graph):
    def lightest(m):
        x, cost = m.binary("x", m.arcs), m.edge_data("weight")
        m.minimize(Sum(cost[a[2]] * x[a] for a in m.arcs))
        m.arborescence("tree", x, "v1", form)

    expected = nx.minimum_spanning_tree(graph).size("weight") if nx.is_connected(graph) else None
    assert chromip.solve(lightest, graph, solver).objective == expected


@pytest.mark.parametrize(("form", "solver"), FORMS)
@few
@given(graphs(most=6, least=3, most_edges=8))
def test_path(form, solver, graph):
    def longest(m):
        x, cost = m.binary("x", m.arcs), m.edge_data("weight")
        m.maximize(Sum(cost[a[2]] * x[a] for a in m.arcs))
        m.path("path", x, "v0", form)

    paths = nx.all_simple_edge_paths(graph, "v0", set(graph) - {"v0"})
    assert chromip.solve(longest, graph, solver).objective == max((weight(graph, path) for path in paths), default=0)
