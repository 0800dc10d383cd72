"""What holds on two classes need not hold on more. Each of these was once proved wrongly."""

import networkx as nx
import pytest

import chromip
from chromip.analysis.classes.class_sums import Dependence, of_expressions, of_rows
from tests.derive.test_soundness import check
from tests.facts import NAMES, declared_for, facts_of, with_data

C = 'c = m.coloring("c", V); K = c.classes; size = lambda k: Sum(c[v] == k for v in V)'
DIFFER = C + '; m.require("differ", (c[u] != c[v] for u, v in E))'
ROSTER = [
    'D = m.range("D", 7); x = m.binary("x", V, D); m.require("off", (Any(x[v, d] == 0 for d in D) for v in V))',
    'm.require("apart", (x[u, d] + x[v, d] <= 1 for u, v in E for d in D))',
    "m.maximize(Sum(x[v, d] for v in V for d in D))",
]
NETWORK = [
    C + '; y = m.binary("y", E); m.connected("whole", y); m.require("upkeep", Sum(y[e] for e in E) <= 3 * c.count)',
    "m.maximize(2 * Sum(y[e] for e in E) - c.count)",
]
FINE = [C, "m.minimize(Sum(c[u] != c[v] for u, v in E) + 10 * (c.count <= 2))"]
EMPTY = [DIFFER, "m.minimize(c.count + 2 * Sum((size(k) == 0) & (c.count >= 3) for k in K))"]
BONUS = [DIFFER, "m.minimize(c.count - 10 * (Max(c.count - 1, 0) >= 4))"]
FEW = [C + '; m.require("few", c.count <= 2)', "m.minimize(Sum(c[u] == c[v] for u, v in E))"]


@pytest.mark.parametrize(
    ("lines", "graph", "optimum"),
    [
        (ROSTER, nx.cycle_graph(20), 70),
        (NETWORK, nx.petersen_graph(), 25),
        (FINE, nx.disjoint_union(nx.complete_graph(6), nx.complete_graph(6)), 5),
        (EMPTY, nx.complete_multipartite_graph(3, 3, 3, 3), 12),
        (BONUS, nx.cycle_graph(12), -5),
        (FEW, nx.wheel_graph(12), 6),
    ],
)
def test_a_term_on_the_number_of_classes(lines, graph, optimum):
    result = chromip.solve(declared_for([NAMES, *lines], graph), with_data(graph), threads=1, heuristics=False)
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("(size(k) <= 2 for k in K)", Dependence.NONE),
        ("c.count <= 3", Dependence.ADDITIVE),
        ("(2 * ~c.colored(v) <= 1 for v in V)", Dependence.ADDITIVE),
        ("(Any(c[v] == k for k in K) for v in V)", Dependence.ADDITIVE),
        ("(Any(c[v] != k for k in K) for v in V)", Dependence.ARBITRARY),
        ("c.count != 3", Dependence.ARBITRARY),
        ("c.count * c.count <= 9", Dependence.ARBITRARY),
        ("Max(size(k) for k in K) <= 2", Dependence.ARBITRARY),
    ],
)
def test_dependence_is_read_from_the_form(row, expected):
    facts = facts_of(C, f'm.require("row", {row})', "m.minimize(c.count)")
    statement, domain = facts.model.statement, facts.classes.choice.classes.domain
    assert of_rows(statement.rules["row"].items, domain) is expected
    assert of_expressions([statement.goals[0].expression], domain) is Dependence.ADDITIVE
    assert ("row" in facts.classes.general.families) == (expected is not Dependence.ARBITRARY)


@pytest.mark.parametrize("seed", [2, 41, 44, 47, 50, 56, 62, 77, 83, 104, 1428])
def test_generated_models_that_once_failed(seed):
    assert check([seed])["the model"] == 1
