from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from chromip.core.graph import Graph
from chromip.search import caching, cliques, connectivity, cuts, greedy_coloring, matroid, pair_annealing, stable_sets
from tests.brute_force import chromatic_number
from tests.graphs import examples, graphs

many = examples(120)


def plain(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    return graph, Graph.from_networkx(graph)


def subsets(items):
    return (set(chosen) for size in range(len(items) + 1) for chosen in combinations(items, size))


@many
@given(graphs(most=10, least=1, most_edges=14))
def test_blocks_bridges_and_co_classes(graph):
    graph, own = plain(graph)

    def named(rows):
        return frozenset(map(frozenset, own.edges[rows].tolist()))

    def pieces(without):
        return nx.number_connected_components(nx.restricted_view(graph, [], [tuple(edge) for edge in without]))

    label = connectivity.block_labels(own)
    assert {named(label == b) for b in label} == {
        frozenset(map(frozenset, b)) for b in nx.biconnected_component_edges(graph)
    }
    bridges = named(connectivity.bridges(own))
    assert bridges == set(map(frozenset, nx.bridges(graph)))
    cut_pairs = {frozenset(pair) for pair in combinations(named(slice(None)) - bridges, 2) if pieces(pair) > pieces([])}
    assert {
        frozenset(pair) for rows in connectivity.co_classes(own) for pair in combinations(named(rows), 2)
    } == cut_pairs


@many
@given(graphs(most=9, least=1))
def test_cliques_and_stable_sets(graph):
    graph, own = plain(graph)
    clique, largest = cliques.large_clique(own)
    assert largest and len(clique) == max(map(len, nx.find_cliques(graph)))
    covered = {
        frozenset(pair) for members in cliques.edge_clique_cover(own) for pair in combinations(members.tolist(), 2)
    }
    assert covered == set(map(frozenset, graph.edges))
    weight = np.random.default_rng(own.m).uniform(-0.3, 1, own.n)
    heaviest = max(weight[list(members)].sum() for members in subsets(graph) if not graph.subgraph(members).size())
    sets, ceiling = stable_sets.heaviest_stable_sets(own.matrix(), weight, 0, 10**6)
    assert ceiling == pytest.approx(heaviest) == pytest.approx(weight[sets[0]].sum() if sets else 0)
    assert (
        stable_sets.heaviest_stable_sets(own.matrix(), weight, 0, 2).ceiling >= heaviest - 1e-9
    )  # also when cut short


def test_stable_sets_across_several_words():
    graph, own = plain(nx.gnp_random_graph(150, 0.8, seed=3))
    assert (
        stable_sets.heaviest_stable_sets(own.matrix(), np.ones(150), 0, 10**7).ceiling
        == nx.max_weight_clique(nx.complement(graph), None)[1]
    )


@many
@given(graphs(most=8, least=1))
def test_backtracking_decides_colorability(graph):
    own, least = Graph.from_networkx(graph), chromatic_number(graph)
    assert greedy_coloring.color_within(own, least - 1, 10**6) == (None, True)
    color, _ = greedy_coloring.color_within(own, least, 10**6)
    assert color.max() < least and np.not_equal(*color[own.edges].T).all()


@many
@given(graphs(most=7, least=2))
def test_starved_sets_are_found_exactly_when_there_is_one(graph):
    graph, own = plain(graph)
    rng, (tails, heads) = np.random.default_rng(own.m), np.r_[own.edges, own.edges[:, ::-1]].T
    capacity, demand = rng.choice([0, 0.25, 0.5, 1], len(tails)), rng.choice([0, 0.5, 1], own.n)

    def inflow(side):
        return capacity[~side[tails] & side[heads]].sum()

    sides, sinks = cuts.starved_sets(tails, heads, capacity, 0, demand)
    assert all(side[sink] and not side[0] and inflow(side) < demand[sink] for side, sink in zip(sides, sinks))
    masks = [np.isin(range(own.n), list(members)) for members in subsets(range(1, own.n)) if members]
    assert bool(len(sides)) == any(inflow(side) < demand[side].max() for side in masks)


@many
@given(graphs(most=9, least=1, most_edges=9))
def test_every_cycle_gives_a_crowded_set(graph):
    own = Graph.from_networkx(graph)
    sides = cuts.crowded_sets(own.n, *own.edges.T, np.ones(own.m))
    assert bool(len(sides)) != nx.is_forest(graph)
    assert all(side[own.edges].all(axis=1).sum() >= side.sum() for side in sides)


@many
@given(graphs(most=7, least=2, edge_colors=6, most_edges=9))
def test_largest_rainbow_forest(graph):
    own = Graph.from_networkx(graph).colored("edges")

    def fits(rows):
        return (
            len(set(own.edge_color[rows])) == len(rows) and connectivity.spanning_forest(own.n, own.edges[rows]).all()
        )

    chosen = np.flatnonzero(matroid.largest_rainbow_forest(own.n, own.edges, own.edge_color))
    assert fits(chosen) and len(chosen) == max(len(rows) for rows in subsets(range(own.m)) if fits(list(rows)))


def test_a_kernel_is_renewed_when_one_that_it_calls_changes(monkeypatch):
    caller, source = "chromip.search.pair_annealing", caching._source
    before = caching.stamp.__wrapped__(caller)
    for changed, is_renewed in (("chromip.search.kernel", True), ("chromip.engine.board", False)):
        monkeypatch.setattr(caching, "_source", lambda module: source(module) + b"#" * (module == changed))
        assert (caching.stamp.__wrapped__(caller) != before) == is_renewed
    assert pair_annealing.anneal._cache._cache_file._source_stamp == before
