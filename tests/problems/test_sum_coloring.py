import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given

import chromip
from chromip.core.graph import Graph
from chromip.problems.sum_coloring import bounds
from tests.brute_force import chromatic_sum, colorings
from tests.graphs import ALONE, examples, graphs, optimum, queen, searched

FORMULATIONS = list(chromip.problem("sum-coloring").formulations)
DOUBLE_STAR = nx.Graph([(0, 1), *((0, v) for v in (2, 3, 4)), *((1, v) for v in (5, 6, 7))])


@pytest.mark.parametrize("formulation", FORMULATIONS)
@examples(8)
@given(graphs(most=6))
@example(nx.empty_graph(0))
@example(nx.empty_graph(2))
@example(DOUBLE_STAR)
def test_formulation_alone_and_with_caps(formulation, graph):
    expected = chromatic_sum(graph)
    assert optimum("sum-coloring", graph, formulation=formulation, **ALONE) == expected
    assert optimum("sum-coloring", graph, formulation=formulation, searches=["iterated-greedy"]) == expected


@examples(25)
@given(graphs(most=8))
def test_default_route(graph):
    assert optimum("sum-coloring", graph) == chromatic_sum(graph)


@examples(40)
@given(graphs(most=8))
@example(DOUBLE_STAR)
def test_class_by_class(graph):
    assert optimum(
        "sum-coloring", graph, formulation="none", searches=["class-by-class"], reduce=False
    ) == chromatic_sum(graph)


@examples(150)
@given(graphs(most=7, least=1))
def test_bounds_admit_every_optimal_coloring(graph):
    best, own = chromatic_sum(graph), Graph.from_networkx(graph)
    cliques, cap = bounds.clique_partition(own, np.random.default_rng(0)), bounds.color_caps(own)
    assert sum(len(K) * (len(K) + 1) // 2 for K in cliques) <= best
    for classes in colorings(graph):
        color = {v: i for i, members in enumerate(sorted(classes, key=len, reverse=True), 1) for v in members}
        if sum(color.values()) == best:
            assert len(classes) <= bounds.most_colors(own, best)
            assert all(color[v] <= cap[own.position[v]] for v in graph)


def test_the_double_star_needs_three_colors():
    result = chromip.solve("sum-coloring", DOUBLE_STAR)
    assert (result.objective, result.solution["colors_used"]) == (11, 3)


@pytest.mark.parametrize(
    ("graph", "value"),
    [
        (nx.cycle_graph(5), 9),
        (nx.mycielski_graph(4), 20.25),
        (nx.mycielski_graph(5), 43.3),
        (nx.mycielski_graph(6), 87.795),
        (queen(5), 75),
        (queen(6), 138),
    ],
)
def test_lp_values_of_the_paper(graph, value):
    assert chromip.solve("sum-coloring", graph, formulation="branch-and-price", relax=True).bound == pytest.approx(
        value, abs=1e-3
    )


def test_branch_and_price_branches_on_every_backend(solver):
    assert (
        optimum("sum-coloring", nx.mycielski_graph(5), formulation="branch-and-price", solver=solver, **ALONE) == 45
    )  # LP: 43.3


@examples(40)
@given(graphs(most=8, least=4))
@example(queen(3))
def test_exact_cover_claims_nothing_false(graph):
    result = searched("sum-coloring", graph, "exact-cover")
    assert result.bound <= chromatic_sum(graph) <= result.objective


def test_exact_cover_fills_equal_classes():
    assert searched("sum-coloring", queen(7), "exact-cover").objective == 7 * sum(range(8))
