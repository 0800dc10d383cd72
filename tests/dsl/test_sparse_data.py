import random

import networkx as nx
import pytest

import chromip
from chromip import Sum
from chromip.dsl.syntax import sparse_data


def gaining(gains, absent):
    def declare(m):
        x, gain = m.binary("x", m.edges), m.data("gain", gains, m.vertices, m.vertices, absent=absent)
        m.maximize(Sum((gain[u, v] + 2 * gain[v, u]) * x[u, v] for u, v in m.edges) + gain["v1", "v2"])

    return declare


@pytest.mark.parametrize("seed", range(6))
def test_a_sparse_dict_means_what_a_dense_one_does(seed, monkeypatch):
    rng, graph = random.Random(seed), nx.complete_graph([f"v{i}" for i in range(6)])
    gains = {(f"v{rng.randrange(7)}", f"v{rng.randrange(7)}"): rng.choice([1, 2.5, -3, None]) for _ in range(15)}
    if seed % 2:
        gains = {u: {v: gain for (first, v), gain in gains.items() if first == u} for u, _ in gains}
    dense = chromip.build(gaining(gains, seed % 3), graph).flat.objective
    monkeypatch.setattr(sparse_data, "MOST_DENSE", 0)
    sparse = chromip.build(gaining(gains, seed % 3), graph).flat.objective
    assert dense.cost.tolist() == sparse.cost.tolist() and dense[1:] == sparse[1:]


def test_a_sparse_dict_on_all_pairs_is_within_the_limit():
    graph = nx.path_graph([f"v{i}" for i in range(5000)])
    objective = chromip.build(gaining({("v8", "v7"): 3}, 0), graph, max_nonzeros=50_000).flat.objective
    assert objective.declared(objective.cost.sum()) == 6
