import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import example, given, settings

import chromip
from tests import brute_force
from tests.graphs import ALONE, graphs, optimum

VARIANTS = [
    ("equitable-coloring", {}, brute_force.equitable, graphs(7)),
    ("equitable-coloring", {"k": 3}, lambda graph: brute_force.equitable(graph, 3), graphs(7)),
    ("list-coloring", {}, brute_force.list_chromatic, graphs(6)),
    ("edge-coloring", {}, lambda graph: brute_force.chromatic_number(nx.line_graph(graph)), graphs(6, most_edges=8)),
    (
        "total-coloring",
        {},
        lambda graph: brute_force.chromatic_number(brute_force.total_graph(graph)),
        graphs(4, most_edges=5),
    ),
    ("distance-coloring", {}, lambda graph: brute_force.chromatic_number(nx.power(graph, 2)), graphs(8, most_edges=8)),
    (
        "distance-coloring",
        {"distance": 3},
        lambda graph: brute_force.chromatic_number(nx.power(graph, 3)),
        graphs(8, most_edges=7),
    ),
    ("bandwidth-coloring", {}, brute_force.bandwidth, graphs(5)),
    ("max-k-colorable", {"k": 2}, lambda graph: brute_force.heaviest_colorable(graph, 2), graphs(6)),
    ("min-label-tree", {}, brute_force.fewest_labels, graphs(7, edge_colors=5, several=True, most_edges=9)),
]


@pytest.mark.parametrize(("problem", "parameters", "reference", "instances"), VARIANTS)
@pytest.mark.parametrize("options", [{}, {"solver": "highs", **ALONE}])
def test_variant_equals_brute_force(problem, parameters, reference, instances, options):
    @settings(max_examples=12)
    @given(instances)
    @example(nx.empty_graph(0))
    def agrees(graph):
        assert optimum(problem, graph, **parameters, **options) == reference(graph)

    agrees()


@pytest.mark.parametrize(
    ("problem", "parameters", "reference"),
    [variant[:3] for variant in VARIANTS if variant[0][:4] not in ("tota", "dist", "edge")],
)
def test_variant_on_every_solver(problem, parameters, reference, solver):
    graph = nx.house_graph()
    nx.set_node_attributes(graph, {v: {"weight": v + 1, "allowed": [v % 3, 3]} for v in graph})
    nx.set_edge_attributes(graph, {edge: {"weight": 1 + sum(edge) % 2, "color": sum(edge) % 4} for edge in graph.edges})
    assert optimum(problem, graph, solver=solver, **parameters, **ALONE) == reference(graph)


def test_equitable_coloring_does_not_split_by_component():
    assert optimum("equitable-coloring", nx.star_graph(3)) == 3
    assert optimum("equitable-coloring", nx.disjoint_union(nx.star_graph(3), nx.star_graph(3))) == 2


def test_lists_precolor_default_and_forbid():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: "red", 2: "blue, green"}, "allowed")
    solution = chromip.solve("list-coloring", graph).solution
    assert solution["classes"][solution["colors"].index("red")] == [0] and len(solution["classes"]) == 3
    graph.nodes[1]["allowed"] = []
    assert chromip.solve("list-coloring", graph).status == "infeasible"


@pytest.mark.parametrize("shape", [(6, 6), (5, 8)])
def test_jacobian_columns(shape, tmp_path):
    matrix = scipy.sparse.csr_array(np.random.default_rng(1).random(shape) < 0.35) * 1.0
    overlap = nx.from_numpy_array(np.triu((matrix.T @ matrix).toarray(), 1))
    scipy.io.mmwrite(tmp_path / "jacobian.mtx", matrix)
    for source, first in ((matrix, 0), (tmp_path / "jacobian.mtx", 1)):
        result = chromip.solve("distance-coloring", source)
        assert result.objective == brute_force.chromatic_number(overlap)
        assert sorted(column - first for group in result.solution["classes"] for column in group) == list(
            range(shape[1])
        )
