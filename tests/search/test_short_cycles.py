import networkx as nx
import numpy as np
import pytest

from chromip.search.short_cycles import cycles_up_to


@pytest.mark.parametrize("are_arcs", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_each_short_cycle_is_listed_once(seed, are_arcs):
    """The graphs have loops and parallel links. With a vertex on each link, networkx tells the parallel ones apart."""
    ends, longest = np.random.default_rng(seed).integers(7, size=(13, 2)), 1 + seed % 5
    parted = nx.DiGraph() if are_arcs else nx.Graph()
    for link, (u, v) in enumerate(ends.tolist()):
        nx.add_path(parted, [u, (link, "first"), (link, "second"), v])
    expected = [{v[0] for v in cycle if isinstance(v, tuple)} for cycle in nx.simple_cycles(parted, 3 * longest)]
    listed = [cycle for alike in cycles_up_to(7, ends, are_arcs, longest, 10**6) for cycle in alike.tolist()]
    assert sorted(map(sorted, listed)) == sorted(map(sorted, expected))


def test_the_listing_gives_up():
    assert cycles_up_to(12, np.array(nx.complete_graph(12).edges), False, 9, 1000) is None
