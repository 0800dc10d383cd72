import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import example, given

import chromip
from tests import brute_force
from tests.graphs import ALONE, examples, graphs, optimum, sampled


def without_lists(graph):
    for v, data in graph.nodes(data=True):
        del data["allowed"]
        if data["weight"] > 2:
            data["color"] = "ab"[graph.degree[v] % 2]
    return graph


def with_small_demands(graph):
    for _, data in graph.nodes(data=True):
        data.update(gap=data["weight"], weight=data["weight"] % 3)
    return graph


VARIANTS = [
    ("weighted-coloring", {}, brute_force.weighted_chromatic, graphs(7)),
    ("star-coloring", {}, brute_force.star_chromatic, graphs(6)),
    ("acyclic-coloring", {}, lambda graph: brute_force.with_pairs_of_classes(graph, nx.is_tree), graphs(5)),
    ("precoloring-extension", {}, brute_force.extended_precoloring, graphs(6).map(without_lists)),
    ("multicoloring", {}, brute_force.multichromatic, graphs(3).map(with_small_demands)),
    ("fewest-conflicts", {"k": 2}, lambda graph: brute_force.fewest_conflicts(graph, 2), graphs(7)),
    ("max-k-colorable", {"k": 3}, lambda graph: brute_force.heaviest_colorable(graph, 3), graphs(6).map(without_lists)),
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
@pytest.mark.parametrize("options", [{"threads": 1}, {"solver": "highs", **ALONE}])
@pytest.mark.hypothesis
def test_variant_equals_brute_force(problem, parameters, reference, instances, options):
    @examples(8)
    @given(instances)
    @example(nx.empty_graph(0))
    def agrees(graph):
        assert optimum(problem, graph, **parameters, **options) == reference(graph)

    agrees()


@pytest.mark.parametrize(
    ("problem", "parameters", "reference"),
    [
        variant[:3]
        for variant in VARIANTS
        if variant[0][:4] in ("equi", "list", "band", "max-", "min-") and variant[1] != {"k": 3}
    ],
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


@pytest.mark.parametrize(
    ("problem", "formulation", "reference"),
    [
        ("equitable-coloring", "assignment", brute_force.equitable),
        ("list-coloring", "assignment", brute_force.list_chromatic),
        ("bandwidth-coloring", "ordering", brute_force.bandwidth),
    ],
)
@pytest.mark.hypothesis
def test_formulations_with_plain_binaries(problem, formulation, reference):
    @examples(6)
    @given(graphs(5))
    def agrees(graph):
        assert optimum(problem, graph, formulation=formulation, **ALONE) == reference(graph)

    agrees()


def test_a_former_search_still_has_its_name():
    result = chromip.solve("equitable-coloring", nx.cycle_graph(9), formulation="none", searches="balancing", threads=1)
    assert result.objective == 3


@given(graphs(9))
@example(nx.Graph())
def test_balancing_alone_gives_an_equitable_coloring(graph):
    alone = {"formulation": "none", "searches": "balancing", "threads": 1}
    result = chromip.solve("equitable-coloring", graph, **alone)
    assert chromip.verify(graph, result) == result.objective
    assert chromip.solve("equitable-coloring", graph, k=len(graph), **alone).objective == len(graph)


def test_balancing_keeps_the_colors_of_a_dense_graph_few():
    graph = nx.complete_multipartite_graph(*[4] * 20, 8)
    assert chromip.solve("equitable-coloring", graph, formulation="none", searches="balancing").objective == 22


def test_lists_that_leave_no_room_point_to_new_colors():
    graph = nx.complete_graph(3)
    graph.nodes[0]["allowed"] = "red"
    assert "precoloring-extension" in chromip.solve("list-coloring", graph).notes[0]
    assert chromip.solve("precoloring-extension", graph).solution["colors"] == ["red", 1, 2]


@pytest.mark.parametrize(("problem", "value"), [("edge-coloring", 6), ("total-coloring", 6)])
def test_parallel_edges_each_get_a_color(problem, value, tmp_path):
    edges = [(0, 1), (1, 2), (0, 2)] * 2
    (tmp_path / "twice.csv").write_text("source,target\n" + "".join(f"{u},{v}\n" for u, v in edges))
    for source in (nx.MultiGraph(edges), edges, tmp_path / "twice.csv"):
        result = chromip.solve(problem, source)
        assert chromip.verify(source, result.to_dict()) == result.objective == value
        chromip.write(result, tmp_path / "answer.graphml")
        assert (
            len({color for *_, color in nx.read_graphml(tmp_path / "answer.graphml").edges(data="answer_class")}) == 6
        )


def test_a_band_file_gives_demands_and_gaps(tmp_path):
    (path := tmp_path / "two.col").write_text("p band 2 3\ne 1 1 5\ne 1 2 2\ne 2 2 3\nn 1 2\nn 2 1\n")
    with pytest.warns(chromip.ChromipWarning):
        graph = chromip.read(path)
    assert optimum("multicoloring", path) == optimum("multicoloring", graph) == 6


@pytest.mark.parametrize(
    ("problem", "parameters", "value"),
    [
        ("weighted-coloring", {}, 9),
        ("bandwidth-coloring", {}, 7),
        ("fewest-conflicts", {"k": 2}, 3),
        ("max-k-colorable", {"k": 2}, 6),
    ],
)
def test_weights_by_name_and_at_any_scale(problem, parameters, value):
    graph = nx.complete_graph(3)
    for scale in (1,) if problem == "bandwidth-coloring" else (1, 1e-9, 1e12, 0.01):
        nx.set_node_attributes(graph, 3 * scale, "cost")
        nx.set_edge_attributes(graph, 3 * scale, "cost")
        assert optimum(problem, graph, weight="cost", **parameters) == pytest.approx(value * scale, rel=1e-14, abs=0)
    with pytest.raises(chromip.InputError, match="--weight: cost"):
        chromip.solve(problem, graph, weight="price", **parameters)


@pytest.mark.parametrize("seed", sampled(range(6)))
def test_edge_coloring_at_a_distance(seed):
    graph, distance = nx.gnm_random_graph(8, 9, seed), 1 + seed % 3
    expected = chromip.solve("coloring", nx.power(nx.line_graph(graph), distance), threads=1).objective
    assert chromip.solve("edge-coloring", graph, distance=distance, threads=1).objective == expected


def test_a_vertex_that_sees_all_others_keeps_equitable_classes_small():
    result = chromip.solve("equitable-coloring", nx.star_graph(40), formulation="none", searches=["smallest-class"])
    assert result.bound == 21
