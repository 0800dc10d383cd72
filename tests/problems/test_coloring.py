import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given

import chromip
from chromip.core.graph import Graph
from chromip.problems.coloring.local_search import place_uncolored, tabu_conflicts
from chromip.problems.coloring.mycielski import mycielski_tower
from chromip.search.tight_coloring import partitions, possible_classes
from tests.brute_force import chromatic_number
from tests.graphs import ALONE, examples, graphs, optimum, queen, searched

FORMULATIONS = list(chromip.problem("coloring").formulations)


def relaxation(graph, formulation):
    return chromip.solve("coloring", graph, formulation=formulation, relax=True).bound


@pytest.mark.parametrize("formulation", FORMULATIONS)
@examples(8)
@given(graphs())
@example(nx.empty_graph(0))
@example(nx.empty_graph(3))
@example(nx.disjoint_union_all([nx.star_graph(4), nx.cycle_graph(5), nx.empty_graph(1)]))
def test_formulation_alone(formulation, graph):
    assert optimum("coloring", graph, formulation=formulation, solver="highs", **ALONE) == chromatic_number(graph)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("solver", ["highs", "sat"])
def test_formulation_with_precoloring_and_warm_start(formulation, solver):
    graph = nx.complete_multipartite_graph(5, 1)
    graph.add_edges_from(nx.cycle_graph(5).edges)
    start = {"classes": [[0], [1, 3], [2], [4], [5]]}
    result = chromip.solve("coloring", graph, solver, formulation, heuristics=False, start=start)
    assert (result.status, result.objective, result.stats["models"]) == ("optimal", 4, 1)


@examples(150)
@given(graphs(most=8))
def test_default_route(graph):
    assert optimum("coloring", graph) == chromatic_number(graph)


@pytest.mark.parametrize(
    "options",
    [{}, {"formulation": "ass", **ALONE}, {"formulation": "poph2", **ALONE}, {"formulation": "cover", **ALONE}],
)
@examples(4)
@given(graphs(least=4))
def test_the_k_question(options, graph):
    least = chromatic_number(graph)
    assert chromip.solve("coloring", graph, k=least - 1, **options).status == "infeasible"
    for k in (least, least + 1):
        result = chromip.solve("coloring", graph, k=k, **options)
        assert result.bound <= least <= len(result.solution["classes"]) <= k


@examples(60)
@given(graphs(most=8, most_edges=9))
def test_the_bipartite_test(graph):
    result = chromip.solve("coloring", graph, formulation="none", searches=["bipartite"], reduce=False)
    assert result.bound == min(chromatic_number(graph), 3) and (
        result.status == "optimal" or not nx.is_bipartite(graph)
    )


def test_lp_values_of_the_paper():
    graph = nx.mycielski_graph(4)
    value = {name: relaxation(graph, name) for name in FORMULATIONS}
    assert value["pop"] <= 1.5 + 1e-9
    assert value["ass"] == pytest.approx(2)
    assert value["pop1"] > 2 + 1 / len(graph) - 1e-9
    assert value["cover"] == pytest.approx(2.9)
    for strength in ("", "1", "2"):
        assert value[f"pop{strength}"] == pytest.approx(value[f"poph{strength}"])
    assert relaxation(nx.complete_graph(4), "pop2") > relaxation(nx.complete_graph(4), "pop1") + 1e-3


def test_cover_branches_past_its_fractional_bound():
    assert optimum("coloring", nx.mycielski_graph(4), formulation="cover", **ALONE) == 4


def generalized_mycielskian(graph, levels):
    result = nx.Graph(((0, u), (0, v)) for u, v in graph.edges)
    result.add_edges_from(((i, u), (i + 1, v)) for i in range(levels) for u in graph for v in graph[u])
    result.add_edges_from(("apex", (levels, v)) for v in graph)
    return nx.convert_node_labels_to_integers(result)


@examples(150)
@given(graphs(most=8))
def test_mycielski_bound_is_a_bound(graph):
    assert mycielski_tower(Graph.from_networkx(graph)).bound <= chromatic_number(graph)


@examples(15)
@given(graphs(most=6, least=3))
def test_mycielski_bound_is_a_bound_on_deep_constructions(graph):
    tower = generalized_mycielskian(graph, 2)
    assert mycielski_tower(Graph.from_networkx(tower)).bound <= optimum(
        "coloring", tower, formulation="ass", solver="sat", **ALONE
    )


def test_mycielski_bound_does_not_count_a_step_that_adds_no_color():
    tower = generalized_mycielskian(nx.complement(nx.cycle_graph(7)), 2)  # Tardif's example: both need four
    assert (
        mycielski_tower(Graph.from_networkx(tower)).bound
        <= optimum("coloring", tower, formulation="ass", solver="sat", **ALONE)
        == 4
    )


def test_mycielski_bound_takes_many_universal_vertices_at_once():
    graph = nx.complement(nx.disjoint_union(nx.empty_graph(1100), nx.cycle_graph(5)))
    assert mycielski_tower(Graph.from_networkx(graph)).bound == 1103


def test_mycielski_bound_follows_a_tower():
    tower = generalized_mycielskian(generalized_mycielskian(nx.cycle_graph(7), 3), 1)
    assert mycielski_tower(Graph.from_networkx(tower)).bound == 5


@pytest.mark.parametrize("search", ["tabu", "evolution"])
def test_searches_find_a_planted_coloring(search):
    graph = nx.random_partition_graph([15] * 6, 0, 0.45, seed=1)
    result = chromip.solve("coloring", graph, formulation="none", searches=[search], threads=1, k=6)
    assert (result.objective, result.stats["answer_by"]) == (6, search)


def test_a_local_search_hands_back_control_however_many_steps_it_is_given():
    graph, state, endless = Graph.from_networkx(nx.complete_graph(300)), np.ones(1, np.uint64), 10**15
    assert tabu_conflicts(graph.adjacency, np.arange(300) % 20, 20, endless, state) > 0
    assert place_uncolored(graph.adjacency, np.full(300, -1), np.ones(300, np.int64), 20, endless, 0, state) == 280


@pytest.mark.parametrize("search", ["spectral", "stable-ratio", "exact-cover", "extraction"])
@examples(60)
@given(graphs(most=8))
@example(nx.complete_multipartite_graph(2, 2, 2, 2))
def test_a_search_alone_claims_nothing_false(search, graph):
    result = searched("coloring", graph, search)
    assert result.bound <= chromatic_number(graph) <= result.objective


@pytest.mark.parametrize(("search", "bound"), [("spectral", 5), ("stable-ratio", 6)])
def test_bounds_pass_the_clique(search, bound):
    result = searched("coloring", nx.paley_graph(17).to_undirected(), search)  # cliques and stable sets of 3
    assert result.bound == bound and search in result.stats["bound_by"]


@pytest.mark.hypothesis
def test_partitions_exist_just_when_a_coloring_does():
    outcomes = set()

    @examples(150)
    @given(graphs(most=8, least=5))
    @example(nx.wheel_graph(6))
    @example(nx.complement(nx.cycle_graph(7)))
    def agrees(graph):
        own, k = Graph.from_networkx(graph), max(map(len, nx.find_cliques(graph)))
        if (classes := possible_classes(own, k)) is not None:
            color = next((one for one in partitions(own, classes, np.random.default_rng(0)) if one is not None), None)
            assert (color is not None) == (chromatic_number(graph) == k)
            assert color is None or chromip.problem("coloring").check(own, color) == k
            outcomes.add(color is None)

    agrees()
    assert outcomes == {True, False}


@pytest.mark.parametrize(("side", "bound"), [(6, 7), (7, 7), (8, 9)])
def test_exact_cover_decides_queen_graphs(side, bound):
    result = searched("coloring", queen(side), "clique", "exact-cover")
    assert result.bound == bound and (result.objective == side) == (bound == side)


def test_extraction_finds_planted_classes():
    assert searched("coloring", nx.random_partition_graph([20] * 10, 0, 0.5, seed=1), "extraction").objective == 10
