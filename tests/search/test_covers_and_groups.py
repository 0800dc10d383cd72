from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given

from chromip.search.automorphisms import small_groups
from chromip.search.exact_cover import exact_covers
from tests.graphs import examples, graphs


@pytest.mark.parametrize("copies", [1, 30])  # of each item, to fill several words
@pytest.mark.parametrize("seed", range(15))
def test_exact_covers_are_all_found(seed, copies):
    rng = np.random.default_rng(seed)
    holds, required = rng.random((10, 6)) < 0.25, int(rng.integers(1, 7))
    holds[np.arange(10), rng.integers(required, size=10)] = True
    counts = {some: holds[list(some)].sum(axis=0) for size in range(1, 7) for some in combinations(range(10), size)}
    expected = [some for some, count in counts.items() if count.max() == 1 == count[:required].min()]
    chosen, complete = exact_covers(holds.repeat(copies, axis=1), required * copies, 1000, 10**9)
    assert complete and sorted(tuple(np.flatnonzero(row)) for row in chosen) == sorted(expected)


@pytest.mark.parametrize(("most", "work"), [(3, 10**9), (1000, 50)])
def test_a_search_that_is_cut_short_says_so(most, work):
    assert not exact_covers(np.tile(np.eye(5, dtype=bool), (2, 1)), 5, most, work).complete


@examples(40)
@given(graphs(most=8, least=1))
@example(nx.petersen_graph())
def test_small_groups_are_groups_of_automorphisms(graph):
    matrix = nx.to_numpy_array(graph, weight=None) > 0
    groups = small_groups(matrix, np.random.default_rng(0))
    assert groups[-1].tolist() == [list(range(len(graph)))]
    for group in groups:
        assert all(np.array_equal(matrix[np.ix_(one, one)], matrix) for one in group)
        assert {tuple(one[other]) for one in group for other in group} == set(map(tuple, group))


def test_all_symmetries_of_a_square_grid_are_found():
    assert len(small_groups(nx.to_numpy_array(nx.grid_2d_graph(4, 4)) > 0, np.random.default_rng(0))[0]) == 8
