"""Only safe code is traced, a trace is checked, and sets and data cost only their nonzeros."""

import itertools
import random

import networkx as nx
import pytest

import chromip
from chromip import Any, Sum
from chromip.dsl.syntax import safety, source

GRAPH = nx.gnp_random_graph(12, 0.3, seed=4)


def built(rows, graph=GRAPH, **options):
    """The rows of a family as sets of vertices, and the notes."""

    def declaration(m):
        m.require("rows", rows(m, m.binary("x", m.vertices)))

    model = chromip.build(declaration, graph, **options)
    matrix = model.flat.rows.matrix
    supports = [sorted(matrix[[row]].indices - 1) for row in range(matrix.shape[0])]
    return sorted(supports), list(model.statement.notes)


def test_state_runs_plainly_with_a_note():
    def drawn(m, x):
        draw = random.Random(3)
        return (x[v] == 0 for v in m.vertices if draw.random() < 0.5)

    def counted(m, x):
        numbers = iter([0, 0, 0, *range(1, 10)])
        return (x[next(numbers)] <= 0 for _ in m.vertices)

    draw = random.Random(3)
    for rows, expected in ((drawn, [v for v in GRAPH if draw.random() < 0.5]), (counted, [0, 0, 0, *range(1, 10)])):
        supports, notes = built(rows)
        assert supports == [[v] for v in expected] and "plain Python" in notes[0]


def test_a_missing_color_is_none():
    graph = nx.path_graph(9)
    nx.set_node_attributes(graph, {2: "red", 7: "blue"}, "color")
    assert built(lambda m, x: (x[v] == 1 for v in m.vertices if m.color[v] is not None), graph)[0] == [[2], [7]]


def test_a_wrong_trace_loses_to_plain_python(monkeypatch):
    monkeypatch.setattr(safety.Safety, "of_loop", lambda *_: True)
    assert built(lambda m, x: (x[v] <= 0 for v in m.vertices if isinstance(v, int)))[0] == [[v] for v in GRAPH]


def test_an_unknown_python_runs_plainly_and_says_so(monkeypatch):
    def rows(m, x):
        return (x[u] + x[v] <= 1 for u, v in m.edges)

    traced, notes = built(rows)
    monkeypatch.setattr(source, "IS_KNOWN_PYTHON", False)
    plain, said = built(rows)
    assert (plain, notes) == (traced, []) and "does not know this Python" in said[0]


@pytest.mark.parametrize("operator", ["__and__", "__or__", "__sub__"])
def test_set_operators_on_dependent_sets(operator):
    near = {"__and__": lambda a, b: a & b, "__or__": lambda a, b: a | b, "__sub__": lambda a, b: a - b}[operator]
    rows = {
        "__and__": lambda m, x: (Sum(x[w] for w in m.neighbors(u) & m.neighbors(v)) <= 9 for u, v in m.pairs - m.edges),
        "__or__": lambda m, x: (Sum(x[w] for w in m.neighbors(u) | m.neighbors(v)) <= 9 for u, v in m.pairs - m.edges),
        "__sub__": lambda m, x: (Sum(x[w] for w in m.neighbors(u) - m.neighbors(v)) <= 9 for u, v in m.pairs - m.edges),
    }[operator]
    apart = (ends for ends in itertools.combinations(GRAPH, 2) if not GRAPH.has_edge(*ends))
    assert built(rows) == (sorted(filter(None, (sorted(near(set(GRAPH[u]), set(GRAPH[v]))) for u, v in apart))), [])


def test_a_filter_with_in_names_the_operators():
    _, notes = built(
        lambda m, x: (Any(x[w] for w in m.vertices if w in m.neighbors(v) or w == u) <= 1 for u, v in m.edges)
    )
    assert "&" in notes[0]


def test_distances_and_balls():
    balls = sorted(sorted(nx.ego_graph(GRAPH, v, 2)) for v in GRAPH)
    by_ball = built(lambda m, x: (x[v] + Sum(x[u] for u in m.neighbors(v, 2)) >= 1 for v in m.vertices))
    by_distance = built(
        lambda m, x: (Sum(x[u] for u in m.vertices.where(lambda u: m.distance[u, v] <= 2)) >= 1 for v in m.vertices)
    )
    assert by_ball == by_distance == (balls, [])


def test_the_limit_counts_what_a_filter_keeps():
    def near(m, x):
        return (Sum(x[u] for u in m.vertices.where(lambda u: abs(u - v) <= 1)) >= 1 for v in m.vertices)

    assert len(built(near, nx.path_graph(150), max_nonzeros=4000)[0]) == 150
    with pytest.raises(chromip.UnsupportedError, match="4,000"):
        built(lambda m, x: (x[u] + x[v] <= 1 for u, v in m.within(2)), nx.star_graph(500), max_nonzeros=4000)
    assert built(lambda m, x: (x[a] + x[b] + x[c] <= 2 for a, b, c in m.triangles), nx.star_graph(9000))[0] == []


def test_data_indexed_by_an_expression(solver):
    def spaced(m):
        slot, strain = m.coloring("slot", m.vertices, 4), m.data("strain", [50, 7, 9, 1], m.range("apart", 4))
        m.minimize(Sum(strain[abs(slot[u] - slot[v])] for u, v in m.edges))

    result = chromip.solve(spaced, nx.complete_graph(3), solver, threads=1, reduce=False, heuristics=False)
    assert (result.status, result.objective, result.notes) == ("optimal", 17, [])


def test_lists_and_presets_from_attributes():
    def listed(m):
        color = m.coloring("color", m.vertices, ["red", "blue", "green"], allowed="choices", preset=m.color)
        m.require("proper", (color[u] != color[v] for u, v in m.edges))

    graph = nx.complete_graph(3)
    nx.set_node_attributes(graph, {0: {"color": "blue"}, 1: {"choices": ["blue", "green"]}})
    result = chromip.solve(listed, graph, threads=1)
    assert (dict(result.solution["color"]), result.notes) == ({0: "blue", 1: "green", 2: "red"}, [])


def test_a_model_that_is_too_large_leaves_the_searches_their_answer():
    def frugal(m):
        color = m.coloring("color", m.vertices, 30)
        m.minimize(
            Sum(abs(color[u] - color[v]) <= 9 for u, v in m.edges) + Sum(color[u] == color[v] for u, v in m.pairs)
        )

    result = chromip.solve(
        frugal, nx.cycle_graph(40), "highs", threads=1, max_nonzeros=20_000, searches=["first-answer"]
    )
    assert (result.status, result.stop) == ("feasible", "size limit")
