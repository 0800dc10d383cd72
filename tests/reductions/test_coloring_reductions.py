import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given

from chromip.core.calling import call
from chromip.core.graph import Graph
from chromip.core.solution import Classes
from chromip.problems.coloring import check
from chromip.reductions import blocks, chain, components, dominated, low_degree
from chromip.reductions.precoloring import precolored_clique
from tests.brute_force import chromatic_number, colorings
from tests.graphs import examples, graphs


def best_coloring(piece):
    graph = nx.empty_graph(piece.n)
    graph.add_edges_from(piece.edges.tolist())
    color = np.zeros(piece.n, np.int64)
    for index, members in enumerate(min(colorings(graph), key=len)):
        color[list(members)] = index
    return color


@pytest.mark.parametrize(
    "reduction", [components, blocks, low_degree, dominated, chain(chain(dominated, blocks), low_degree)]
)
@pytest.mark.hypothesis
def test_lifted_answers_are_optimal(reduction):
    shrunk = []

    @examples(150)
    @given(graphs(most=8, least=1, most_edges=13))
    @example(nx.cycle_graph(4))  # twins dominate each other
    def agrees(graph):
        whole = Graph.from_networkx(graph)
        if split := call(reduction, {"shape": Classes(), "combine": max}, whole):
            answers = [best_coloring(piece) for piece in split.pieces]
            bound = max([split.offset, *map(check, split.pieces, answers)])
            assert check(whole, split.lift(answers)) == bound == chromatic_number(graph)
            shrunk.append(all(piece.n < whole.n for piece in split.pieces))

    agrees()
    assert any(shrunk)


def test_a_chain_reports_each_step():
    graph = Graph.from_networkx(nx.disjoint_union(nx.lollipop_graph(4, 3), nx.cycle_graph(5)))
    split = chain(components, low_degree)(graph, combine=max, shape=Classes())
    assert split.removed == {
        "components": {"vertices": 0, "edges": 0, "splits": 1},
        "low-degree": {"vertices": 12, "edges": 14, "splits": 0},
    }


def test_an_odd_cycle_lets_vertices_of_degree_two_go():
    odd, even = (low_degree(Graph.from_networkx(nx.cycle_graph(n))) for n in (7, 8))
    assert (odd.pieces, odd.offset, even) == ([], 3, None)


def test_of_equal_cliques_the_one_with_more_edges_out_is_precolored():
    graph = Graph.from_networkx(nx.Graph([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (3, 6), (4, 7), (3, 8)]))
    assert graph.labels[precolored_clique(graph, 3)].tolist() == [3, 4, 5]
