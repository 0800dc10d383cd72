"""The `if` of a generator expression is traced where that is sure to mean the same."""

import itertools
import random

import networkx as nx
import pytest

import chromip
from chromip import Sum
from chromip.dsl.syntax import source

TRACED = [
    "u < v", "u != v", "not u >= v", "weight[v]", "not weight[u]", "weight[u] + weight[v] > 2", "v in m.neighbors(u)",
    "weight[u] == weight[v]", "u not in m.neighbors(v)", "not v in V[2:]", "(u, v) not in m.edges",
    "(u < v) | (v == 'c')",
]  # fmt: skip
DOUBTFUL = [
    "u < v or weight[u]", "not (u < v and weight[v])", "(u, v) != ('a', 'b')", "(u, v) == ('a', 'b')",
    "v", "not u == v", "not (u, v) == ('a', 'b')", "(u, v) < (v, 'c')", "0 < weight[u] < 2", "v in ['a', u]",
    "max(u, v) == 'c'",
    "weight[v] and 2 / weight[v] > 1", "v in V[2:] and later[v]", "(weight[u] if u < v else weight[v])",
]  # fmt: skip


def built(condition):
    graph = nx.cycle_graph(["", *"abcde"])
    nx.set_node_attributes(graph, {v: place % 3 for place, v in enumerate(graph)}, "weight")

    def declare(m):
        V = m.vertices
        names = {"m": m, "V": V, "Sum": Sum, "weight": m.vertex_data("weight"), "x": m.binary("x", V, V)}
        names["later"] = m.data("later", [0, 1, 1, 0], V[2:])
        m.maximize(eval(f"Sum(x[u, v] for u in V for v in V if {condition})", names))

    return chromip.build(declare, graph)


def is_as_in_plain_python(condition, monkeypatch):
    traced = built(condition).flat.objective.cost.tolist()
    with monkeypatch.context() as patch:
        patch.setattr(source, "IS_KNOWN_PYTHON", False)
        return traced == built(condition).flat.objective.cost.tolist()


@pytest.mark.parametrize(
    "condition", [*TRACED, "u < v and weight[v] and v not in m.neighbors(u)", "u < v if weight[u]"]
)
def test_a_filter_is_traced(condition, monkeypatch):
    assert is_as_in_plain_python(condition, monkeypatch) and not built(condition).statement.notes


def test_any_filter_means_what_it_does_in_plain_python(monkeypatch):
    """Without the spot check, which would hide a wrong trace on a graph this small."""
    monkeypatch.setattr("chromip.dsl.syntax.source.is_built_in", lambda code: True)
    pairs = random.Random(0).sample(list(itertools.product(TRACED + DOUBTFUL, ["and", "or"], TRACED + DOUBTFUL)), 60)
    for condition in [*TRACED, *DOUBTFUL, *(f"({one}) {joint} ({other})" for one, joint, other in pairs)]:
        assert is_as_in_plain_python(condition, monkeypatch), condition
