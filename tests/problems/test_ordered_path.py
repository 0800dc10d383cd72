import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chromip
from chromip import generate
from tests.brute_force import longest_ordered_path
from tests.graphs import ALONE, edge_colored, examples, graphs, optimum, sampled

ORDERS = [
    {"pattern": [1, 2, 3]},
    {"pattern": [1, 2]},
    {"pattern": [1]},
    {"pattern": [1, 1, 2]},
    {"pattern": [1, 2, 1, 3]},
    {"transitions": {1: [2, 3], 2: [1], 3: [3, 2]}},
    {"transitions": {1: [2], 2: [3]}},
]
FORMULATIONS = ["cff", "eff", "sbf"]


@st.composite
def instances(draw, most):
    rng = draw(st.randoms(use_true_random=True))
    graph = draw(graphs(most, 1, edge_colors=3, several=True, directed=rng.random() < 0.3))
    return graph, rng.choice(ORDERS) | ({"source": rng.choice(list(graph))} if rng.random() < 0.4 else {})


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("solver", ["highs", "scip", "cpsat"])
@examples(12)
@given(instances(6))
def test_formulation_alone(formulation, solver, instance):
    graph, order = instance
    assert optimum(
        "ordered-path", graph, formulation=formulation, solver=solver, **order, **ALONE
    ) == longest_ordered_path(graph, **order)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@examples(15)
@given(instances(7))
def test_formulation_on_pruned_states_with_a_warm_start(formulation, instance):
    graph, order = instance
    assert optimum("ordered-path", graph, formulation=formulation, searches=["beam"], **order) == longest_ordered_path(
        graph, **order
    )


@pytest.mark.parametrize("searches", [None, ["exhaustive"], ["walks", "exhaustive"]])
@examples(150)
@given(instances(8))
def test_searches(searches, instance):
    graph, order = instance
    assert optimum("ordered-path", graph, searches=searches, **order) == longest_ordered_path(graph, **order)


@examples(40)
@given(instances(7))
def test_beams_from_either_end_give_valid_paths_and_the_longest(instance):
    graph, order = instance
    result = chromip.solve("ordered-path", graph, formulation="none", searches=["wide-beam"], **order)
    assert result.objective == longest_ordered_path(graph, **order)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    ("graph", "order", "length"),
    [
        (edge_colored((0, 1, 1), (0, 2, 2), (0, 3, 3)), {}, 2),  # CFF as printed lets two arcs leave the center
        (edge_colored((0, 1, [1, 2])), {}, 1),  # (28) needs |S| = 2
        (edge_colored((0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 4, 2)), {"transitions": {1: [1, 2]}}, 4),  # (29), (30)
        (edge_colored((0, 1, 1), (1, 2, 2), (2, 0, 3), (0, 3, 4)), {}, 3),  # EFF as printed passes its start again
        (nx.empty_graph(2), {}, 0),
        (nx.empty_graph(0), {}, 0),
    ],
)
def test_departures_from_the_paper(formulation, graph, order, length):
    assert optimum("ordered-path", graph, formulation=formulation, **order, **ALONE) == length


@pytest.mark.parametrize("seed", sampled(range(3)))
def test_cuts_keep_the_optimum_of_larger_graphs(seed):
    graph = generate.edge_colored(14, 34, 3, seed)
    assert optimum("ordered-path", graph, formulation="cff", solver="scip", **ALONE) == optimum("ordered-path", graph)


def test_integer_colors_ascend_and_the_result_says_so():
    result = chromip.solve("ordered-path", edge_colored((0, 1, 10), (1, 2, 2), (2, 3, 5)))
    assert (result.parameters["pattern"], result.objective) == ([2, 5, 10], 3)
    assert "ascending" in result.notes[0]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "--pattern red"),
        ({"pattern": ["red"], "source": 7}, "no vertex"),
        ({"pattern": ["red"], "transitions": {}}, "not both"),
    ],
)
def test_bad_orders(parameters, message):
    with pytest.raises(chromip.InputError, match=message):
        chromip.solve("ordered-path", edge_colored((0, 1, "red")), **parameters)
