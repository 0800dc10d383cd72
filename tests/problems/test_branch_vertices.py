from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import chromip
from chromip import generate
from tests.brute_force import fewest_branch_vertices
from tests.graphs import ALONE, examples, graphs, optimum, sampled

PROBLEM = chromip.problem("branch-vertices")
sparse = graphs(most=11, most_edges=12)
BOWTIES = nx.Graph([(0, 1), (1, 2), (2, 0), (0, 3), (3, 4), (4, 0), (0, 5), (5, 6), (6, 0), (6, 7), (5, 8)])


@pytest.mark.parametrize("formulation", ["mtz", "cuts"])
@pytest.mark.parametrize("solver", ["highs", "scip"])
@examples(12)
@given(sparse, st.sampled_from([2, 2, 3]))
@example(nx.empty_graph(1), 2)  # (2.21) as printed fails here
@example(nx.complete_bipartite_graph(2, 7), 2)
@example(BOWTIES, 2)
def test_formulation_alone(formulation, solver, graph, d):
    assert optimum(PROBLEM, graph, formulation=formulation, solver=solver, d=d, **ALONE) == fewest_branch_vertices(
        graph, d
    )


@pytest.mark.parametrize("reductions", [[one] for one in PROBLEM.reductions] + [PROBLEM.reductions])
@pytest.mark.hypothesis
def test_each_reduction(reductions):
    applied = []

    @examples(60)
    @given(sparse, st.sampled_from([2, 2, 3]))
    @example(BOWTIES, 2)
    def agrees(graph, d):
        result = chromip.solve(replace(PROBLEM, reductions=reductions), graph, d=d)
        assert (result.status, result.objective) == ("optimal", fewest_branch_vertices(graph, d))
        applied.extend(result.stats["reductions"])

    agrees()
    assert applied


@pytest.mark.parametrize("seed", sampled(range(5)))
def test_loaded_pieces_agree_with_the_whole(seed):
    graph = generate.sparse_connected(50, 66, seed)
    values = {optimum(PROBLEM, graph, formulation=name, heuristics=False) for name in ("mtz", "cuts")}
    assert values == {optimum(PROBLEM, graph, formulation="cuts", **ALONE), optimum(PROBLEM, graph)}


def test_the_search_finds_a_hamiltonian_path():
    result = chromip.solve(PROBLEM, nx.grid_2d_graph(12, 12), formulation="none", threads=1)
    assert (result.status, result.objective, result.stats["models"]) == ("optimal", 0, 0)
