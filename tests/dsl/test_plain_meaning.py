"""A declaration means what it would mean as plain Python over the labels."""

import itertools
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import chromip
from chromip import ModelError, Sum
from tests import oracle

LOOPS = [
    "v in V", "v in V[1:]", "v in reversed(V)", "v in V.where(lambda w: w >= 2)", "v in V if v != 1", "v in sorted(V)",
    "v in V.where(lambda w: (gain[w] > 1) & ~(w == 3))", "v in V.where(lambda w: w in (0, 3))", "v, _ in m.edges",
    "_, v in m.arcs.where(lambda a, b: a < b)", "i, v in enumerate(V) if i % 2", "v, _ in zip(V, range(2))",
    "v in itertools.islice(V, 3)", "_, v in itertools.pairwise(V)", "v, _ in itertools.combinations(V, 2)",
    "v in V.where(lambda w: table[w] > 1)", "v in m.set('S', (w for w in V.where(lambda w: m.degree[w] > 1)))",
]  # fmt: skip
TERMS = [
    "x[v, k]", "gain[v] * x[v, k]", "table[v] * x[v, 0]", "Sum(x[u, k] for u in m.neighbors(v))", "v * x[v, k]",
    "sum(x[v, j] for j in K)", "Sum([x[v, j] for j in K])", "Sum(j * x[v, j] for j in K if j < k)",
    "[5, 6, 7][k] * x[v, k]",
    "x[v, max(k - 1, 0)]", "x[v, (k + 1) % 3]", "Sum(x[u, k] for u in V.where(lambda u: u > v))", "(k & 1) * x[v, k]",
    "(x[v, k] if k else 2 * x[v, 1])", "len(m.neighbors(v)) * x[v, k]", "Sum(i * x[u, k] for i, u in enumerate(V))",
    "sum(1 for u in m.neighbors(v))", "(v == 2) * x[v, k]", "len(str(v) * k) * x[v, k]", "isinstance(v, int) * x[v, k]",
    "max(gain[u] for u in V) * x[v, k]", "Sum(x[a[1], k] for a in m.arcs_out_of(v))", "next(count) * x[v, k]",
]  # fmt: skip
STATEMENTS = [
    ["m.require('r', ({row} for {loop} for k in K))"],
    ["m.require('r', [{row} for k in K[1:] for {loop}])"],
    ["for k in K:", "    m.require('r', ({row} for {loop}))"],
    ["for k in K:", "    m.require(f'r{{k}}', ({row} for {loop}))"],
    ["seen = 0", "for k in K:", "    seen += 1", "    m.require('r', ({row} + seen for {loop}))"],
    ["for k in K:", "    m.require('r', ({row} for {loop}))", "    break"],
]


def matrix(source, graph, plain):
    rows = chromip.build(chromip.Problem("random", oracle.declaration(source), plain=plain), graph).flat.rows
    return sorted(np.column_stack([rows.matrix.toarray(), rows.lower, rows.upper]).tolist())


@pytest.mark.parametrize("seed", range(6))
def test_traced_and_plain_runs_give_one_matrix(seed):
    rng = random.Random(seed)
    for _ in range(50):
        graph = nx.empty_graph(rng.sample(range(4), 4))
        graph.add_edges_from(rng.sample(list(itertools.combinations(range(4), 2)), 4))
        row = f"{rng.choice(TERMS)} + {rng.choice(TERMS)} {rng.choice(['<=', '==', '>='])} {rng.choice(TERMS)}"
        loop = rng.choice(LOOPS)
        source = [
            "V, K, table, count = m.vertices, m.range('K', 3), {0: 4, 1: 1, 2: 2, 3: 0}, itertools.count()",
            "x, gain = m.binary('x', V, K), m.data('gain', table, V)",
            *(line.format(row=row, loop=loop) for line in rng.choice(STATEMENTS)),
        ]
        assert matrix(source, graph, plain=False) == matrix(source, graph, plain=True), source


def test_a_slow_line_is_named_with_its_fast_form():
    def first_draft(m):
        x = m.binary("x", m.vertices)
        m.maximize(sum(x[v] for v in m.vertices))
        m.require("apart", (x[u] + x[v] <= 1 for u, v in m.edges if u != "a" or v == "c"))

    result, first = chromip.solve(first_draft, nx.path_graph("abc")), first_draft.__code__.co_firstlineno
    assert result.objective == 2
    assert f"line {first + 2}" in result.notes[0] and "capital S" in result.notes[0]
    assert f"line {first + 3}" in result.notes[1] and ".where" in result.notes[1]


@pytest.mark.parametrize("constraint", ["connected", "lazy"])
def test_a_function_keeps_the_values_of_its_loop(constraint):
    def halves(m):
        V, x = m.vertices, m.binary("x", m.vertices, m.range("K", 2))
        m.require("halves", (Sum(x[v, d] for v in V) == 2 for d in range(2)))
        m.require("one each", (x[v, 0] + x[v, 1] == 1 for v in V))
        for d in range(2):
            if constraint == "connected":
                m.connected(f"piece {d}", vertices=lambda v: x[v, d])
            else:
                m.lazy(f"center {d}", lambda point: [x[0, d] >= 1])

    assert chromip.solve(halves, nx.star_graph(3)).status == "infeasible"


SERIES = pd.Series({"a": 1, "c": 3, "b": 2, "unused": 9})
FRAME = pd.DataFrame({"late": SERIES * 10, "early": SERIES})


@pytest.mark.parametrize("values", [SERIES, SERIES.to_frame(), xr.DataArray(SERIES), pd.Series([2, 1, 3]), [2, 1, 3]])
def test_data_and_bounds_go_by_label(values):
    m = chromip.Model(chromip.Graph.from_networkx(nx.path_graph("bac")))
    assert m.data("d", values, m.vertices).array.tolist() == [2, 1, 3]
    m.integer("f", m.vertices, upper=values)
    m.integer("g", m.vertices, m.range("K", 2), lower=m["d"], upper=9)
    assert (m.flat.upper[1:4].tolist(), m.flat.lower[4:].tolist()) == ([2, 1, 3], [2, 2, 1, 1, 3, 3])


@pytest.mark.parametrize("values", [FRAME, FRAME.T, FRAME.stack(), xr.DataArray(FRAME.T, dims=["K", "V"])])
def test_tables_go_by_label(values):
    m = chromip.Model(chromip.Graph.from_networkx(nx.path_graph("bac")))
    V, K = m.vertices, m.set("K", ["early", "late"])
    assert m.data("d", values, V, K).array.tolist() == [2, 20, 1, 10, 3, 30]
    assert m.table("T", values > 15, V, K).labels == [("b", "late"), ("c", "late")]


def test_missing_labels_are_listed():
    m = chromip.Model(chromip.Graph.from_networkx(nx.path_graph("axby")))
    with pytest.raises(ModelError, match="no value for 'x', 'y'"):
        m.data("d", SERIES, m.vertices)


def test_an_attribute_that_nothing_has_is_noted():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, 5, "weight")
    notes = chromip.solve(lambda m: m.minimize(m.vertex_data("wieght", default=1)[0]), graph).notes
    assert "'wieght'" in notes[0] and "Did you mean 'weight'" in notes[0]
