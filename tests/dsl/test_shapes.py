"""Cycles, trees, paths and components, against every subset of the edges or vertices, as networkx judges it."""

import itertools
import random

import networkx as nx
import pytest

import chromip
from chromip import Sum
from tests.graphs import sampled


def subsets(items):
    return (one for size in range(len(items) + 1) for one in itertools.combinations(items, size))


def random_graph(seed, directed):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(rng.randint(4, 5), rng.randint(6, 9), rng, directed=directed)
    nx.set_edge_attributes(graph, {e: rng.randint(-5, 9) for e in graph.edges}, "weight")
    return graph


def rings(graph):
    """The sizes of its cycles, if all its edges lie on disjoint ones."""
    degrees = [*graph.in_degree, *graph.out_degree] if graph.is_directed() else graph.degree
    if any(degree != (1 if graph.is_directed() else 2) for v, degree in degrees if graph.degree[v]):
        return None
    return [len(part) for part in nx.connected_components(nx.Graph(graph.edges))]


def one_cycle(graph):
    return rings(graph) == [len(graph)]


def a_cycle_or_none(graph):
    return rings(graph) is not None and len(rings(graph)) <= 1


def triangles_at_most(graph):
    return rings(graph) is not None and max(rings(graph), default=0) <= 3


def rooted_part(graph):
    return graph.subgraph([v for v in graph if graph.degree[v] or v == 0])


def within(steps):
    return lambda graph: len(nx.single_source_shortest_path(graph, 0, steps)) == len(graph)


def shallow_tree(graph):
    return nx.is_tree(graph) and within(2)(graph)


def narrow_tree(diameter):
    return lambda graph: nx.is_tree(graph) and nx.diameter(graph) <= diameter


def shallow_arborescence(graph):
    return nx.is_arborescence(part := rooted_part(graph)) and within(2)(part)


def path_from_0_to_1(graph):
    return any({*nx.utils.pairwise(path)} == {*graph.edges} for path in nx.all_simple_paths(graph, 0, 1))


def small_pieces(graph):
    return max(map(len, nx.connected_components(graph))) <= 3


def in_small_pieces(m, x):
    piece = m.components("piece", edges=x)
    m.require("small", (piece.members(k) <= 3 for k in piece.classes))


def some(m):
    return m.binary("some", m.vertices)


SHAPES = {
    "cycle": (False, lambda m, x: m.cycle("c", x), one_cycle),
    "cycle of arcs": (True, lambda m, x: m.cycle("c", x), one_cycle),
    "cycle on some": (False, lambda m, x: m.cycle("c", x, some(m)), a_cycle_or_none),
    "cycle of arcs on some": (True, lambda m, x: m.cycle("c", x, some(m)), a_cycle_or_none),
    "short cycles": (False, lambda m, x: m.cycles("c", x, some(m), longest=3), triangles_at_most),
    "short cycles of arcs": (True, lambda m, x: m.cycles("c", x, some(m), longest=3), triangles_at_most),
    "depth": (False, lambda m, x: m.tree("t", x, root=0, depth=2), shallow_tree),
    "depth on some": (
        False,
        lambda m, x: m.tree("t", x, some(m), root=0, depth=2),
        lambda graph: shallow_tree(rooted_part(graph)),
    ),
    "even diameter": (False, lambda m, x: m.tree("t", x, diameter=2), narrow_tree(2)),
    "odd diameter": (False, lambda m, x: m.tree("t", x, diameter=3), narrow_tree(3)),
    "arborescence": (True, lambda m, x: m.arborescence("t", x, 0, vertices=some(m), depth=2), shallow_arborescence),
    "target": (True, lambda m, x: m.path("p", x, 0, target=1), path_from_0_to_1),
    "components": (False, in_small_pieces, small_pieces),
}


def agrees_with_brute_force(name, seed, **options):
    directed, states, holds = SHAPES[name]
    graph = random_graph(seed, directed)

    @chromip.takes(directed=directed)
    def heaviest(m):
        x, weight = m.binary("x", m.edges), m.edge_data("weight")
        states(m, x)
        m.maximize(Sum(weight[e] * x[e] for e in m.edges))

    left = (nx.restricted_view(graph, [], dropped) for dropped in subsets(graph.edges))
    best = max((one.size("weight") for one in map(type(graph), left) if holds(one)), default=None)
    result = chromip.solve(heaviest, graph, threads=1, **options)
    return (result.status, result.objective) == ("infeasible" if best is None else "optimal", best)


@pytest.mark.parametrize("seed", sampled(range(5), quick=1))
@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_as_written(name, seed):
    solver = ["cpsat", "highs", "scip"][seed % 3]
    assert agrees_with_brute_force(name, seed, solver=solver, reduce=False, heuristics=False)


@pytest.mark.long
@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_with_its_derived_rows(name):
    assert agrees_with_brute_force(name, 7, heuristics=False)


@pytest.mark.parametrize("seed", sampled(range(4), quick=1))
def test_the_components_that_chosen_vertices_leave(seed):
    def critical(m):
        kept = m.binary("kept", m.vertices)
        piece = m.components("piece", vertices=kept)
        m.require("budget", Sum(1 - kept[v] for v in m.vertices) <= 1)
        m.minimize(Sum(piece[u] == piece[v] for u, v in m.pairs) - piece.count)

    def cost(rest):
        return sum(len(one) * (len(one) - 1) // 2 - 1 for one in nx.connected_components(rest))

    graph = nx.gnm_random_graph(6, 6, seed)
    best = min(cost(graph.subgraph(set(graph) - {v})) for v in [*graph, None])
    result = chromip.solve(critical, graph, threads=1, heuristics=False)
    assert (result.status, result.objective) == ("optimal", best)


def test_each_request_has_ends_of_its_own():
    def routes(m):
        R = m.set("R", ["across", "back"])
        x = m.binary("x", m.arcs, R)
        m.path("route", x, {"across": 0, "back": 1}, each=R, target={"across": 3, "back": 0})
        m.minimize(Sum(x[a, r] for a in m.arcs for r in R))

    assert chromip.solve(routes, nx.cycle_graph(7), threads=1, heuristics=False).objective == 4
