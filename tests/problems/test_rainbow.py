from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given

import chromip
from chromip import generate
from chromip.core.budget import Budget
from chromip.core.graph import Graph
from chromip.dsl import Prices
from chromip.problems.rainbow_cycles import pricing
from chromip.problems.rainbow_forest import check as check_forest
from chromip.problems.rainbow_forest import grasp, trees
from tests.brute_force import can_be_rainbow, fewest_rainbow_cycles, fewest_rainbow_trees, spanning_forests
from tests.graphs import ALONE, edge_colored, examples, graphs, optimum, sampled, searched

CYCLES, FOREST = chromip.problem("rainbow-cycles"), chromip.problem("rainbow-forest")
for_cycles = graphs(most=7, edge_colors=8, several=True)
for_trees = graphs(most=7, edge_colors=4, several=True, most_edges=10)
TWO_TRIANGLES = edge_colored((0, 1, 1), (1, 2, 2), (2, 0, 3), (3, 4, 4), (4, 5, 5), (5, 3, 6), (0, 3, 1))


def expected(problem, graph):
    return fewest_rainbow_cycles(graph, len(graph) // 3 + 1 if problem.endswith("tc") else 1)


@pytest.mark.parametrize("problem", ["rainbow-cycles", "rainbow-cycles-tc"])
@pytest.mark.parametrize(
    "options",
    [
        {"formulation": "original", "solver": "scip"},
        {"formulation": "modified", "solver": "highs"},
        {"formulation": "rooted"},
        {"formulation": "partition"},
        {"formulation": "partition", "listing": False},
    ],
)
@examples(10)
@given(for_cycles)
@example(TWO_TRIANGLES)
@example(nx.empty_graph(3))
@example(edge_colored((0, 1, [1, 2, 3]), (1, 2, 4)))
def test_cycle_formulation_alone(problem, options, graph):
    assert optimum(problem, graph, **options, **ALONE) == expected(problem, graph)


@pytest.mark.parametrize("problem", ["rainbow-cycles", "rainbow-cycles-tc"])
@examples(30)
@given(for_cycles)
@example(TWO_TRIANGLES)
def test_cycles_by_default(problem, graph):
    assert optimum(problem, graph) == expected(problem, graph)


@pytest.mark.parametrize("reduction", CYCLES.reductions)
@pytest.mark.hypothesis
def test_each_cycle_reduction(reduction):
    alone, applied = replace(chromip.problem("rainbow-cycles-tc"), reductions=[reduction]), []

    @examples(20)
    @given(graphs(most=7, least=4, edge_colors=5, several=True, most_edges=9))
    def agrees(graph):
        result = chromip.solve(alone, graph, formulation="partition")
        assert (result.status, result.objective) == ("optimal", expected("tc", graph))
        applied.extend(result.stats["reductions"])

    agrees()
    assert applied


def test_the_two_cycle_objectives_disagree():
    ring = [(i, (i + 1) % 9, i) for i in range(9)]
    graph = edge_colored(*ring, (0, 2, 8), (3, 5, 8), (6, 9, 1), (9, 8, 0))
    fewest, covering = (
        chromip.solve(name, graph).solution["cycles"] for name in ("rainbow-cycles", "rainbow-cycles-tc")
    )
    assert (sorted(map(len, fewest)), sorted(map(len, covering))) == ([1, 9], [3, 3, 4])


@pytest.mark.parametrize("seed", sampled(range(3)))
def test_branching_agrees_with_listing(seed):
    for problem, graph in (
        (CYCLES, generate.edge_colored(18, 50, 6, seed)),
        (FOREST, generate.edge_colored(22, 30, 4, seed)),
    ):
        values = {
            optimum(problem, graph, formulation="partition", listing=listing, **ALONE) for listing in (True, False)
        }
        assert values == {optimum(problem, graph)}


def is_cycle(graph, block):
    return len(block) > 2 and fewest_rainbow_cycles(graph.subgraph(block)) == 1


def is_tree(graph, block):
    inside = graph.subgraph(block)
    return nx.is_connected(inside) and any(can_be_rainbow(graph, edges) for edges in spanning_forests(inside))


@pytest.mark.parametrize(("module", "valid"), [(pricing, is_cycle), (trees, is_tree)])
@examples(25)
@given(graphs(most=6, least=4, edge_colors=6, several=True, most_edges=11))
def test_pricers_list_exactly_the_groups_below_a_reduced_cost(module, valid, graph):
    own, rng = Graph.from_networkx(graph).colored("edges"), np.random.default_rng(graph.size())
    prices = Prices(
        rng.uniform(-0.5, 1, own.n), np.zeros(1), np.array([[0, 1]]), np.array([[2, 3]]), True, 1e-6, Budget(), rng
    )
    blocks = (block for size in range(1, own.n + 1) for block in combinations(range(own.n), size))
    allowed = [b for b in blocks if (0 in b) == (1 in b) and not {2, 3} <= set(b) and valid(graph, own.labels[list(b)])]
    reduced = {block: 1 - prices.vertex[list(block)].sum() for block in allowed}
    listed = module.enumeration(own).list(prices, 0.4, 1000)
    assert sorted(tuple(sorted(listed.group(i).vertices)) for i in range(listed.size)) == sorted(
        b for b in allowed if reduced[b] < 0.4
    )
    assert module.enumeration(own).price(prices).least == pytest.approx(min([0, *reduced.values()]), abs=1e-5)


@pytest.mark.parametrize("problem", ["rainbow-cycles", "rainbow-cycles-tc"])
@pytest.mark.parametrize("search", ["growing", "annealing", "color-supply"])
@examples(20)
@given(for_cycles)
@example(TWO_TRIANGLES)
def test_a_cycle_search_alone_claims_nothing_false(problem, search, graph):
    result = searched(problem, graph, search)
    assert result.bound <= expected(problem, graph) <= result.objective


@pytest.mark.parametrize("problem", ["rainbow-cycles", "rainbow-cycles-tc"])
@pytest.mark.parametrize("seed", sampled(range(3)))
def test_rooted_cycles_below_a_known_answer(problem, seed):
    graph = generate.edge_colored(11, 24, 7, seed)
    assert optimum(problem, graph, formulation="rooted", searches=["growing"]) == optimum(
        problem, graph, formulation="partition", **ALONE
    )


def test_annealing_finds_a_rainbow_tour():
    graph = generate.edge_colored(16, 60, 40, seed=0)
    nx.add_cycle(graph, list(graph), color=0)
    nx.set_edge_attributes(graph, {edge: i for i, edge in enumerate(nx.utils.pairwise(graph, cyclic=True))}, "color")
    result = searched(CYCLES, graph, "growing", "annealing")
    assert (result.objective, result.stats["answer_by"]) == (1, "annealing")


def test_growing_covers_most_of_a_large_graph():
    assert searched(CYCLES, generate.edge_colored(3000, 15000, 30, seed=0), "growing").objective < 1000


def test_the_matheuristic():
    graph = generate.edge_colored(11, 28, 6, seed=2)
    result = chromip.solve(CYCLES, graph, formulation="none", searches=["matheuristic"], threads=1)
    assert (result.objective, result.stats["answer_by"]) == (optimum(CYCLES, graph), "matheuristic")


@pytest.mark.parametrize(
    "options",
    [
        {"formulation": "original", "solver": "scip"},
        {"formulation": "modified", "solver": "highs"},
        {"formulation": "bounded", "solver": "scip"},
        {"formulation": "rooted"},
        {"formulation": "partition"},
        {"formulation": "partition", "listing": False},
    ],
)
@examples(10)
@given(for_trees)
@example(nx.empty_graph(3))  # (4.10), (4.23) and n - 1 trees fail here
@example(edge_colored((0, 1, [1, 2]), (1, 2, 1), (2, 3, 1)))
def test_forest_formulation_alone(options, graph):
    assert optimum(FOREST, graph, **options, **ALONE) == fewest_rainbow_trees(graph)


@pytest.mark.parametrize(
    "options", [{}, *({"formulation": name, "searches": ["annealing"]} for name in ("bounded", "rooted"))]
)
@examples(25)
@given(for_trees)
def test_forest_with_searches_and_bounds(options, graph):
    assert optimum(FOREST, graph, **options) == fewest_rainbow_trees(graph)


@pytest.mark.parametrize(
    ("forest", "others", "neighborhood"),
    [
        ([(0, 1, 1), (2, 3, 2), (4, 5, 1)], [(5, 0, 3), (5, 2, 4)], "leaf_merges"),
        ([(0, 1, 1), (1, 2, 2), (3, 4, 3)], [(2, 3, 1), (0, 2, 4)], "edge_merges"),
        ([(0, 1, 1), (2, 3, 1)], [(0, 2, 2), (1, 3, 3)], "two_edge_merges"),
    ],
)
def test_each_merge_of_the_grasp(forest, others, neighborhood):
    graph = Graph.from_networkx(edge_colored(*forest, *others)).colored("edges")
    chosen = np.array([any({u, v} == set(graph.labels[edge]) for u, v, _ in forest) for edge in graph.edges])
    before, (added, removed) = (
        check_forest(graph, chosen),
        next(getattr(grasp.GrowingForest(graph, chosen), neighborhood)()),
    )
    chosen[removed], chosen[added] = False, True
    assert check_forest(graph, chosen) == before - 1


def test_leaf_merge_needs_two_colors():
    graph = Graph.from_networkx(edge_colored((0, 1, 1), (1, 2, 2), (1, 3, 2))).colored("edges")
    assert not list(grasp.GrowingForest(graph, graph.edge_color == 0).leaf_merges())


@pytest.mark.parametrize("seed", sampled(range(4)))
def test_grasp_gives_valid_forests(seed):
    graph = generate.edge_colored(30, 70, 9, seed)
    result = chromip.solve(FOREST, graph, formulation="none", searches=["grasp"], threads=1)
    assert result.stats["answer_by"] == "grasp" and chromip.verify(graph, result) <= 6
