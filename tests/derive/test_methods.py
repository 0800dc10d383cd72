"""That facts are found where they hold, and that the methods which follow are really used."""

import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import chromip
from chromip import Max, Sum
from chromip.core.budget import Budget
from chromip.engine import pipeline
from chromip.engine.task import Settings
from chromip.problems.packing import PACKING
from chromip.search.packed_sets import heaviest_packed_sets
from chromip.tools import study
from tests import brute_force
from tests.dsl.test_forms import districts, star, weighted
from tests.graphs import ALONE, examples, graphs


def textbook(m, colors=40, ordered=False, unrolled=False):
    V, K = m.vertices, m.range("K", colors)
    x, w, each = m.binary("x", V, K), m.binary("w", K), range(colors) if unrolled else K
    m.minimize(Sum(w[k] for k in K))
    m.require("one", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("apart", (x[u, k] + x[v, k] <= w[k] for k in each for u, v in m.edges))
    if ordered:
        m.require("order", (w[k - 1] <= w[k] for k in K[1:]))


def bins(m, most=None):
    V, color, size = m.vertices, m.coloring("bin", m.vertices), m.vertex_data("weight")
    m.require("apart", (color[u] != color[v] for u, v in m.edges))
    m.require("room", (Sum(size[v] * (color[v] == k) for v in V) <= 6 for k in color.classes))
    if most:
        m.require("few", (Sum(color[v] == k for v in V) <= most for k in color.classes))
    m.minimize(color.count)


def weighed(graph, most=4):
    nx.set_node_attributes(
        graph, dict(zip(graph, random.Random(0).choices(range(1, most + 1), k=len(graph)))), "weight"
    )
    return graph


def plan(declared, **parameters):
    return "\n".join(study.planned(chromip.problem(declared), weighed(nx.cycle_graph(9)), "auto", **parameters)[1])


@pytest.mark.parametrize("style", [{}, {"ordered": True}, {"unrolled": True}])
def test_a_textbook_model_is_solved_as_a_coloring(style):
    result = chromip.solve(textbook, nx.mycielski_graph(6), **style)
    assert (result.status, result.objective, result.stats["bound_by"]) == (
        "optimal",
        6,
        "coloring relaxation: mycielski",
    )
    assert chromip.verify(nx.mycielski_graph(6), result, textbook) == 6


def test_the_full_model_is_never_built():
    graph = weighed(nx.cycle_graph(3000))
    assert chromip.solve(textbook, graph, colors=3000, max_nonzeros=100_000).objective == 2
    assert chromip.solve(weighted, graph, max_nonzeros=200_000).status == "optimal"
    assert chromip.solve(star, graph, max_nonzeros=400_000, threads=1).objective == 3
    with pytest.raises(chromip.UnsupportedError, match="limit"):
        chromip.solve(textbook, graph, colors=3000, max_nonzeros=100_000, **ALONE)


def test_too_few_colors_are_proved_too_few():
    assert chromip.solve(textbook, nx.mycielski_graph(6), colors=5).status == "infeasible"


def test_the_plan_names_what_blocks_a_method():
    assert "the relaxation is the whole problem" in plan(textbook) and "local-search" not in plan(textbook)
    assert "'order' only orders the classes" in plan(textbook, ordered=True)
    assert "priced by a solver, because of the family 'few'" in plan(bins, most=2)
    assert "branch-and-price, by the family 'in one piece'" in plan(districts)
    with pytest.raises(chromip.UnsupportedError, match="'in one piece' stands in the way"):
        chromip.solve(districts, weighed(nx.cycle_graph(5)), formulation="branch-and-price")


@pytest.mark.parametrize("most", [None, 2])
def test_branch_and_price_by_name(most):
    graph = weighed(nx.gnp_random_graph(8, 0.3, 1))
    result = chromip.solve(bins, graph, formulation="branch-and-price", most=most, **ALONE)
    assert result.objective == chromip.solve(bins, graph, most=most, **ALONE).objective
    assert (result.status, result.stats["bound_by"]) == ("optimal", "branch-and-price on highs")


def test_the_local_search_keeps_districts_connected():
    result = chromip.solve(
        districts, nx.convert_node_labels_to_integers(weighed(nx.grid_2d_graph(6, 6), 1)), formulation="none", threads=1
    )
    assert (result.objective, result.stats["answer_by"]) == (12, "local-search")


def test_the_neighborhood_search_improves_a_start():
    def loads(m):
        machine, end = m.coloring("machine", m.vertices, 3), m.continuous("end")
        m.require("end", (Sum(machine[v] == k for v in m.vertices) <= end for k in machine.classes))
        m.minimize(end + Max(end, 1))

    graph, options = nx.path_graph(12), {"formulation": "none", "searches": "neighborhood-search", "threads": 1}
    result = chromip.solve(loads, graph, start={"classes": [list(graph)]}, **options)
    assert result.objective < 24 and result.stats["answer_by"] == "neighborhood-search"


@pytest.mark.parametrize("room", [None, 7])
@pytest.mark.parametrize(
    "way", [{"formulation": "sorted"}, {"formulation": "cover"}, {"formulation": "none"}, {"reduce": True}]
)
@examples(10)
@given(graphs(7, least=1))
def test_packing(room, way, graph):
    size = {v: 1 + graph.degree[v] % 4 for v in graph}
    fitting = (
        one for one in brute_force.colorings(graph) if all(sum(map(size.get, block)) <= (room or 99) for block in one)
    )
    best = min(sum(max(graph.nodes[v]["weight"] for v in block) for block in one) for one in fitting)
    instance = chromip.Graph.from_networkx(graph)
    instance = instance.with_data(
        "vertices", weight=instance.numbers("vertices", "weight"), size=np.array([*size.values()])
    )
    searching = way.get("formulation") == "none"
    options = Settings(threads=1, in_process=True, **{"reduce": False, "heuristics": searching, **way})
    result = pipeline.run(pipeline.prepared(PACKING, instance, {"room": room}, options), instance, Budget(60))
    assert result.bound <= best == result.objective and (searching or result.status == "optimal")


@pytest.mark.parametrize("nodes", [3, 10**6])
def test_packed_sets_stay_under_their_ceiling(nodes):
    rng = np.random.default_rng(0)
    for scale in [1, 1, 1000.5] * 10:
        conflicts, worth, size = (
            nx.to_numpy_array(nx.gnp_random_graph(8, 0.3, rng)) > 0,
            rng.normal(1, 1, 8),
            rng.integers(0, 9, 8) * scale,
        )
        subsets = (np.arange(256)[:, None] >> np.arange(8)) % 2
        best = (subsets @ worth)[
            (subsets @ size <= 12 * scale) & ((subsets @ conflicts * subsets).sum(axis=1) == 0)
        ].max()
        sets, ceiling = heaviest_packed_sets(conflicts, worth, size, 12 * scale, 0, nodes)
        assert ceiling >= best - 1e-9 and (nodes == 3 or worth[sets[0]].sum() == pytest.approx(best))
