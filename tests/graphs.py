"""Small graphs for property tests."""

import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st

import chromip

ALONE = {"reduce": False, "heuristics": False, "threads": 1}


def examples(count):
    """So many in the long profile, and proportionally fewer in the quick one."""
    return settings(max_examples=math.ceil(count * settings.default.max_examples / 100))


def sampled(cases, quick=None):
    """Parameters, of which only the first few are quick tests; by default a third. The rest are marked `long`."""
    cases = list(cases)
    quick = quick or math.ceil(len(cases) / 3)
    return [*cases[:quick], *(pytest.param(case, marks=pytest.mark.long) for case in cases[quick:])]


@st.composite
def graphs(draw, most=7, least=0, vertex_colors=0, edge_colors=0, several=False, directed=False, most_edges=99):
    """Sizes and densities come from a seed, since hypothesis would otherwise favor nearly empty graphs."""
    rng = draw(st.randoms(use_true_random=True))
    n, density = max(rng.randint(least, most), rng.randint(least, most)), rng.choice([0.25, 0.4, 0.6, 0.85])
    graph = nx.empty_graph([f"v{i}" for i in rng.sample(range(n), n)], nx.DiGraph if directed else nx.Graph)
    pairs = [pair[:: rng.choice([1, -1])] for pair in combinations(graph, 2) if rng.random() < density]
    graph.add_edges_from(rng.sample(pairs, min(len(pairs), most_edges)))
    palette = range(1, rng.randint(min(2, vertex_colors or edge_colors), vertex_colors or edge_colors) + 1)
    for _, data in graph.nodes(data=True):
        data.update(weight=rng.randint(1, 4), allowed=rng.sample("abcd", rng.randint(1, 3)))
        data.update({"color": rng.choice(palette)} if vertex_colors else {})
    for *_, data in graph.edges(data=True):
        data.update(weight=rng.randint(1, 3))
        if edge_colors:
            data["color"] = rng.sample(palette, 2) if several and rng.random() < 0.25 else rng.choice(palette)
    return graph


def queen(n):
    squares = [(row, column) for row in range(n) for column in range(n)]
    return nx.Graph(
        (a, b)
        for a in squares
        for b in squares
        if a < b and 0 in np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) @ np.subtract(a, b)
    )


def edge_colored(*triples):
    graph = nx.Graph()
    graph.add_weighted_edges_from(triples, weight="color")
    return graph


def vertex_colored(colors, edges):
    graph = nx.Graph()
    graph.add_nodes_from((v, {"color": color}) for v, color in enumerate(colors))
    graph.add_edges_from(edges)
    return graph


def searched(problem, graph, *searches, **options):
    """What these searches reach on their own."""
    result = chromip.solve(problem, graph, formulation="none", searches=searches, threads=1, reduce=False, **options)
    assert not [note for note in result.notes if "rejects" in note or "crashed" in note]
    return result


def optimum(problem, graph, **options):
    """The proved optimum, or None if the problem is proved infeasible. The answer must survive a round trip."""
    result = chromip.solve(problem, graph, time_limit=120, **options)
    assert result.status in ("optimal", "infeasible"), (result, result.notes)
    assert not [note for note in result.notes if "rejects" in note or "crashed" in note]
    if result.solution is not None:
        assert chromip.verify(graph, result.to_dict(), problem) == result.objective == result.bound
    if options.get("heuristics") is False and options.get("reduce") is False and graph.number_of_edges():
        assert result.stats["models"] >= 1
    return result.objective
