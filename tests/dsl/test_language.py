import tracemalloc

import linopy
import networkx as nx
import numpy as np
import pytest

import chromip
from chromip import ModelError, Sum
from tests.graphs import edge_colored

PATH = nx.path_graph("abc")


def rows_of(formulation, graph=PATH):
    """Each row as its label, its terms by name, and its two sides."""
    model = chromip.build(formulation, graph)
    names = [variable.label(i) for variable in model.variables.values() for i in range(variable.size)]
    labels, rows = [label for family in model.families.values() for label in family.labels()], model.compile().rows
    return {
        label: ({names[j]: w for j, w in zip(*rows.terms(i))}, rows.lower[i], rows.upper[i])
        for i, label in enumerate(labels)
    }


def test_dependent_filtered_and_shifted_sets():
    def formulation(m):
        V, K = m.vertices, m.range("K", 1, 4)
        x, w = m.binary("x", V), m.integer("w", K, upper=5)
        m.require("near", (Sum(m.degree[u] * x[u] for u in m.neighbors(v)) >= 1 for v in V.where(lambda v: v != "c")))
        m.require("step", (k * w[k] - w[k - 1] / 2 <= Sum(1 for j in K.where(lambda j: j < k)) for k in K[1:]))

    assert rows_of(formulation) == {
        "near[a]": ({"x[b]": 2}, 1, np.inf),
        "near[b]": ({"x[a]": 1, "x[c]": 1}, 1, np.inf),
        "step[2]": ({"w[1]": -0.5, "w[2]": 2}, -np.inf, 1),
        "step[3]": ({"w[2]": -0.5, "w[3]": 3}, -np.inf, 2),
    }


def test_edges_by_row_by_ends_and_by_color():
    def formulation(m):
        y, cost = m.binary("y", m.edges), m.data("cost", {(2, 1): 7}, m.edges, absent=1)
        m.require("color", (Sum(cost[e] * y[e] for e in m.of_color(c)) == 1 for c in m.colors))
        for v in m.vertices.only([1]):
            m.require("star", Sum(y[u, v] for u in m.neighbors(v)) - y[1, 0] <= 1)

    assert rows_of(formulation, edge_colored((0, 1, "red"), (1, 2, "blue"))) == {
        "color[red]": ({"y[0, 1]": 1}, 1, 1),
        "color[blue]": ({"y[1, 2]": 7}, 1, 1),
        "star[1]": ({"y[1, 2]": 1}, -np.inf, 1),
    }


def test_a_sparse_variable_takes_its_declared_value_where_absent():
    def formulation(m):
        V, K = m.vertices, m.set("K", ["early", "late"])
        x = m.binary("x", m.table("open", [("a", "late"), ("b", "early")], V, K), absent=1)
        m.require("count", (Sum(x[v, k] for v in V) <= 2 for k in K))

    assert rows_of(formulation) == {
        "count[early]": ({"x[b, early]": 1}, -np.inf, 0),
        "count[late]": ({"x[a, late]": 1}, -np.inf, 0),
    }


@pytest.mark.parametrize(("least", "status"), [(0, "optimal"), (1, "infeasible")])
def test_a_row_without_terms_is_decided(least, status):
    def dominating(m):
        x = m.binary("x", m.vertices)
        m.require("has a chosen neighbor", (Sum(x[u] for u in m.neighbors(v)) >= least for v in m.vertices))

    graph = nx.disjoint_union(PATH, nx.empty_graph(1))
    assert chromip.solve(dominating, graph).status == status
    assert chromip.build(dominating, graph).to_linopy().constraints.ncons == 3 + least


def test_products_of_binaries():
    def max_cut(m):
        x = m.binary("x", m.vertices)
        m.maximize(Sum(x[u] * (1 - x[v]) + x[v] * (1 - x[u]) for u, v in m.edges) + x[0] * x[1] * x[2] * x[0] / 2)

    assert chromip.solve(max_cut, nx.cycle_graph(5)).objective == 4
    assert chromip.solve(max_cut, nx.empty_graph(3)).objective == 0.5


def test_values_come_back_by_label_and_as_xarray():
    def formulation(m):
        V, K = m.vertices, m.range("K", 2)
        x = m.binary("x", V, K)
        m.maximize(Sum(k * m.degree[v] * x[v, k] - x[v, k] / 4 for v in V for k in K))

    result = chromip.solve(formulation, PATH)
    x = result.solution["x"]
    assert (x["b", 1], x["b", 0], result.objective) == (1, 0, 3.25)
    assert x.to_xarray().sel(V="b").values.tolist() == [0, 1]
    assert result.to_dict()["solution"] == {"x": [["a", 1, 1], ["b", 1, 1], ["c", 1, 1]]}


def test_the_linopy_model_is_real_and_no_option_is_left_changed():
    before = linopy.options["semantics"]
    model = chromip.build("coloring", nx.cycle_graph("abcde")).to_linopy()
    assert list(model.variables["x"].coords["V"].values) == list("abcde")
    assert model.constraints["neighbors differ"].ncons == 15 and linopy.options["semantics"] == before
    model.solve("highs", io_api="direct", output_flag=False)
    assert model.objective.value == pytest.approx(3)


def test_a_hub_costs_only_its_nonzeros():
    def formulation(m):
        x = m.binary("x", m.vertices)
        m.require("dominated", (x[v] + Sum(x[u] for u in m.neighbors(v)) >= 1 for v in m.vertices))

    chromip.build(formulation, PATH).compile()
    star = nx.star_graph(10_000)
    tracemalloc.start()
    program = chromip.build(formulation, star).compile()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert program.rows.matrix.nnz == 30_001 and peak < 30e6


def test_a_model_past_the_limit_is_refused_before_it_is_allocated():
    def formulation(m):
        K = m.range("K", 10**6)
        x = m.binary("x", K)
        m.require("all pairs", (x[i] + x[j] <= 1 for i in K for j in K))

    with pytest.raises(chromip.UnsupportedError, match="1,000,000,000,000.*max_nonzeros"):
        chromip.build(formulation, PATH)


MISTAKES = [
    (lambda m, V, K, x: (x[v, 0] <= 1 and x[v, 1] <= 1 for v in V), "`and`"),
    (lambda m, V, K, x: (0 <= x[v, 0] <= 1 for v in V), r"\(a <= b\) & \(b <= c\)"),
    (lambda m, V, K, x: (x[v, 0] <= {"a": 1}[v] for v in V), "m.data"),
    (lambda m, V, K, x: (x[k, v] <= 1 for v in V for k in K), "element of K where it takes one of V"),
    (lambda m, V, K, x: (x[v] <= 1 for v in V), "wrong number of indices"),
    (lambda m, V, K, x: (x["a", k - 1] <= x["a", k] for k in K), r"x\[a, -1\] does not exist.*K\[1:\]"),
    (lambda m, V, K, x: (x[v + 1, 0] <= 1 for v in V), "Only ranges can be shifted"),
    (lambda m, V, K, x: x["z", 0] <= 1, "'z' is not in V"),
    (lambda m, V, K, x: (x[v, 0] + 1 for v in V), "no row"),
    (lambda m, V, K, x: (x[v, 0] <= 1 for v in V.where(lambda v: x[v, 1] == 1)), "cannot depend on a variable"),
    (lambda m, V, K, x: x["a", 0] * m.integer("n")[()] <= 1, "needs lower= and upper="),
    (lambda m, V, K, x: x["a", 0] / x["a", 1] <= 1, "not linear"),
    (lambda m, V, K, x: x + 1 <= 1, "without its indices"),
    (lambda m, V, K, x: (x[v, 0] <= m.data("d", {"a": 1}, V)[v] for v in V), "no value for 'b'"),
    (lambda m, V, K, x: x["a", 0] <= float("nan"), "cannot hold"),
    (lambda m, V, K, x: (x[u, 0] <= 1 for u, v in V), "no parts"),
    (lambda m, V, K, x: max(x[v, 0] for v in V) <= 1, "Min, Max"),
    (lambda m, V, K, x: (x(v, 0) <= 1 for v in V), "square brackets"),
    (lambda m, V, K, x: (x[v, 0] <= 1 for v in V if v > 2), "cannot be compared with 2"),
    (lambda m, V, K, x: (x[v, 0] <= 1 for v in list(V) if v > 2), "have no order"),
    (lambda m, V, K, x: (x["a", 0] + x["a", 1]) | x["a", 2], "not always 0 or 1"),
    (lambda m, V, K, x: x["a", x["b", 0]] <= 1, "cannot index"),
    (lambda m, V, K, x: abs(m.coloring("c", V)["a"] - 1) >= 2, "their range matters"),
    (lambda m, V, K, x: m.coloring("c", V)["a"] == 7, "preset="),
    (lambda m, V, K, x: m.coloring("c", V, ["day", "night"])["a"] == "dusk", "'dusk' is not in"),
    (lambda m, V, K, x: m.coloring("c", V, 2, partial=True)["a"] + 1 <= 1, "may be missing"),
    (lambda m, V, K, x: m.coloring("c", V[1:], 2)["a"] == 1, "not among the items"),
]


@pytest.mark.parametrize(("rows", "fix"), MISTAKES)
def test_a_mistake_fails_with_its_fix(rows, fix):
    def formulation(m):
        V, K = m.vertices, m.range("K", 3)
        m.require("family", rows(m, V, K, m.binary("x", V, K)))

    with pytest.raises(ModelError, match=fix):
        chromip.build(formulation, PATH)


def test_printing():
    model = chromip.build("coloring", PATH)
    assert "x[u, i] + x[v, i] ≤ w[i]   ∀ (u, v) ∈ E, i ∈ K" in model.to_text()
    assert r"\sum_{i \in K} x_{v,i} = 1" in model.to_latex()


def test_labels_stay_text_in_latex():
    def formulation(m):
        m.require("50% & more", m.binary("x", m.vertices)[r"\input{a}_$"] <= 1)

    latex = chromip.build(formulation, nx.empty_graph([r"\input{a}_$"]))._repr_latex_()
    assert r"\text{50\% \& more}" in latex and r"\textbackslash{}input\{a\}\_\$" in latex
