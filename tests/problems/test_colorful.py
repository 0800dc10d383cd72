from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import example, given

import chromip
from chromip import generate
from chromip.core.calling import name_of
from tests.brute_force import colorful_optimum, is_colorful, partitions
from tests.graphs import ALONE, examples, graphs, optimum, sampled, vertex_colored

PROBLEMS = ["orthogonal-partition", "colorful-closure", "colorful-components"]
OPTIONS = [
    {"connectivity": "aggregated", "symmetry": "sizes"},
    {"connectivity": "disaggregated", "symmetry": "none", "inner_edges_stay": True},
    {"linking": "paths", "symmetry": "indices"},
]
colored = graphs(most=8, vertex_colors=4)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("options", "solver"), [({}, "highs"), *((one, "scip") for one in OPTIONS)])
@examples(4)
@given(graphs(most=5, vertex_colors=3))
@example(vertex_colored([1, 2, 3, 1], [(0, 1), (2, 3)]))
def test_assignment(problem, options, solver, graph):
    assert optimum(problem, graph, formulation="assignment", solver=solver, **options, **ALONE) == colorful_optimum(
        problem, graph
    )


@pytest.mark.parametrize("problem", PROBLEMS[1:])
@examples(8)
@given(graphs(most=6, least=4, vertex_colors=4))
def test_assignment_with_slots_and_edges_bounded_by_an_answer(problem, graph):
    options = {
        "formulation": "assignment",
        "solver": "scip",
        "searches": ["merging"],
        "edge_count": True,
        "reduce": False,
    }
    assert optimum(problem, graph, **options) == colorful_optimum(problem, graph)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("listing", [True, False])
@examples(12)
@given(colored)
def test_partition(problem, listing, graph):
    assert optimum(problem, graph, formulation="partition", listing=listing, **ALONE) == colorful_optimum(
        problem, graph
    )


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("seed", sampled(range(3)))
def test_branching_listing_and_dynamic_programming_agree(problem, seed):
    graph = generate.vertex_colored(26, 60, 5, seed)
    values = {optimum(problem, graph, formulation="partition", listing=listing, **ALONE) for listing in (True, False)}
    assert values == {optimum(problem, graph)}


@pytest.mark.parametrize(
    "options", [{"formulation": name, **ALONE} for name in ("assignment", "partition", "paths")] + [{}]
)
@pytest.mark.parametrize("scale", [1, 0.37, 1e-9])
@examples(4)
@given(graphs(most=6, least=4, vertex_colors=3))
def test_weights(options, scale, graph):
    for *_, data in graph.edges(data=True):
        data["weight"] *= scale
    result = chromip.solve("orthogonal-partition", graph, weight="weight", **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        colorful_optimum("orthogonal-partition", graph, "weight"), abs=scale * 1e-6
    )
    assert result.objective == pytest.approx(sum(graph[u][v]["weight"] for u, v in result.solution["removed_edges"]))


@pytest.mark.parametrize("solver", ["highs", "scip"])
@examples(10)
@given(colored)
def test_paths_and_tree(solver, graph):
    for problem, formulation in (("orthogonal-partition", "paths"), ("largest-colorful", "tree")):
        assert optimum(problem, graph, formulation=formulation, solver=solver, **ALONE) == colorful_optimum(
            problem, graph
        )


@pytest.mark.parametrize("problem", [*PROBLEMS, "largest-colorful"])
@examples(60)
@given(colored)
@example(nx.empty_graph(0))
def test_default_route(problem, graph):
    assert optimum(problem, graph) == colorful_optimum(problem, graph)


@pytest.mark.parametrize(
    ("problem", "reduction"), [(name, one) for name in PROBLEMS for one in chromip.problem(name).reductions]
)
@pytest.mark.hypothesis
def test_each_reduction(problem, reduction):
    options = {"cut_rule": "model"} if name_of(reduction) == "modeled-cuts" else {}
    alone, applied = replace(chromip.problem(problem), reductions=[reduction]), []

    @examples(12 if options else 50)
    @given(graphs(most=8, least=2, vertex_colors=4, most_edges=11))
    def agrees(graph):
        for weighted in [{}, {"weight": "weight"}] if problem == PROBLEMS[0] else [{}]:
            result = chromip.solve(alone, graph, **options, **weighted)
            assert (result.status, result.objective) == ("optimal", colorful_optimum(problem, graph, **weighted))
            applied.extend(result.stats["reductions"])

    agrees()
    assert applied


@pytest.mark.parametrize(
    ("problem", "search"), [(PROBLEMS[0], "colorful-pairs"), *((name, "largest-first") for name in PROBLEMS[1:])]
)
def test_the_papers_starts(problem, search):
    graph = vertex_colored([1, 2, 3] * 3, nx.path_graph(9).edges)
    result = chromip.solve(problem, graph, formulation="none", searches=[search], reduce=False)
    assert result.stats["answer_by"] == search
    assert max(map(len, result.solution["components"])) == (2 if search == "colorful-pairs" else 3)


def test_theorem_1_would_cut_off_this_optimum():
    graph = vertex_colored(
        [0, 1, 2, 3, 4, 1, 2, 3, 4, 0], [*combinations(range(5), 2), *((i, i + 5) for i in range(5))]
    )
    result = chromip.solve("orthogonal-partition", graph, "scip", "assignment", reduce=False, searches=["merging"])
    assert (result.status, result.objective, len(result.solution["components"])) == ("optimal", 5, 6)


@pytest.mark.parametrize(
    ("first", "second", "graph"),
    [
        (0, 1, vertex_colored([2, 1, 3, 4, 1], [(0, 4), (0, 3), (1, 3), (1, 2), (3, 4)])),
        (0, 2, vertex_colored([2, 1, 3, 4, 2, 4], [(0, 3), (0, 2), (1, 2), (1, 3), (2, 5), (2, 3), (2, 4), (3, 4)])),
        (1, 2, vertex_colored([5, 1, 2, 3, 4, 5, 6, 3], nx.path_graph(8).edges)),
    ],
)
def test_the_objectives_disagree(first, second, graph):
    def optimal(problem):
        def value(blocks):
            kept = nx.union_all([graph.subgraph(block) for block in blocks])
            return [graph.size() - kept.size(), sum(len(b) * (len(b) - 1) // 2 for b in blocks), len(blocks)][problem]

        best = optimum(PROBLEMS[problem], graph)
        return {
            frozenset(blocks)
            for blocks in partitions(list(graph), lambda b: is_colorful(graph, b))
            if value(blocks) == best
        }

    assert optimal(first) and optimal(second) and not optimal(first) & optimal(second)


def test_a_vertex_without_a_color_is_named():
    graph = vertex_colored([1, 2], [(0, 1), (1, "BRCA1")])
    with pytest.raises(chromip.InputError, match="'BRCA1' has no color"):
        chromip.solve("colorful-components", graph)
