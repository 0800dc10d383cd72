import networkx as nx
import numpy as np
import pytest

from chromip.core.graph import Graph
from chromip.search.regions import regions


def of(graph, count):
    graph = nx.convert_node_labels_to_integers(graph)
    return graph, regions(Graph.of(range(len(graph)), list(graph.edges)), np.ones(len(graph)), count)


def test_a_grid_is_cut_straight():
    graph, region = of(nx.grid_2d_graph(12, 20), 4)
    assert np.bincount(region).tolist() == [60] * 4 and sum(region[u] != region[v] for u, v in graph.edges) == 12 + 20


@pytest.mark.parametrize("seed", range(8))
def test_regions_are_connected(seed):
    graph, region = of(nx.connected_watts_strogatz_graph(60, 4, 0.1, seed=seed), 2 + seed)
    assert region.max() < 2 + seed
    assert all(nx.is_connected(graph.subgraph(np.flatnonzero(region == k).tolist())) for k in set(region.tolist()))


def test_a_graph_in_pieces_is_divided_evenly():
    assert np.bincount(of(nx.empty_graph(9), 3)[1]).tolist() == [3, 3, 3]
