"""Random graphs as tables with codes, names, row numbers and lists: the same graph, or a refusal."""

import csv
import io
import random
import warnings

import networkx as nx
import pytest

import chromip
from chromip import Sum


def code(v):
    return f"c{v:02}"


def name(v):
    return f"Town {v}, XY"


def both_ways(graph):
    return graph.to_directed().edges


LAYOUTS = {
    "codes and names": lambda graph: [
        ["code", "name", "next code", "next name"],
        *([code(u), name(u), code(v), name(v)] for u, v in both_ways(graph)),
    ],
    "names and codes, no header": lambda graph: [[name(u), code(u), name(v), code(v)] for u, v in both_ways(graph)],
    "named ends": lambda graph: [
        ["source_id", "source_name", "target_id", "target_name"],
        *([code(u), name(u), code(v), name(v)] for u, v in graph.edges),
    ],
    "row numbers": lambda graph: [
        ["link", "a", "b"],
        *([i, code(u), code(v)] for i, (u, v) in enumerate(both_ways(graph), 1)),
    ],
    "row numbers as decimals, and an empty column": lambda graph: [
        ["link", "a", "b", "remark"],
        *([f"{i}.0", code(u), code(v), ""] for i, (u, v) in enumerate(graph.edges, 1)),
    ],
    "lists first": lambda graph: [["source", "target"], *(["|".join(map(code, graph[v])), code(v)] for v in graph)],
    "lists": lambda graph: [["zone", "neighbors"], *([code(v), "|".join(map(code, graph[v]))] for v in graph)],
    "printed lists": lambda graph: [["zone", "neighbors"], *([code(v), [*map(code, graph[v])]] for v in graph)],
}


def as_text(rows, delimiter):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_graph_or_is_refused(layout, read):
    read_rightly = 0
    for seed in range(25):
        rng = random.Random(seed)
        graph = nx.connected_watts_strogatz_graph(rng.randint(6, 20), 4, 0.5, seed=rng)
        expected = [{frozenset(map(label, edge)) for edge in graph.edges} for label in (code, name)]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", chromip.ChromipWarning)
                found = read(as_text(LAYOUTS[layout](graph), rng.choice(",;\t")), rng.choice(["g.csv", "g.txt"]))
        except chromip.InputError:
            continue
        assert {frozenset(edge) for edge in found.edges()} in expected, seed
        read_rightly += 1
    assert read_rightly >= 15


def test_a_header_above_an_empty_last_column_is_no_title(read):
    graph = read("link,a,b,length\n1,10,11,\n2,11,12,\n3,12,10,\n4,12,13,\n5,13,14,\n", "g.csv")
    assert sorted(graph) == [10, 11, 12, 13, 14]


def test_a_name_in_two_spellings_does_not_join_names_to_codes(read):
    text = "county,code,next,next code\nAlder,1,Birch,2\nBirch,2,Cedar,3\nCEDAR,3,Alder,1\nCedar,3,Birch,2\n"
    with pytest.raises(chromip.InputError, match="--ends 'code,next code'"):
        read(text, "g.csv")


def test_ends_that_share_no_name_beside_columns_that_do(read):
    with pytest.warns(chromip.ChromipWarning, match="--ends 'b,a'"):
        read("length,b,a\n7,11,10\n8,12,11\n9,10,12\n7,13,12\n6,14,13\n", "g.csv")


def test_the_ends_and_the_separator_can_be_named(read):
    assert list(read("x,p,y\na,1,b\nb,2,c\n", "g.csv", ends="x,y").edges) == [("a", "b"), ("b", "c")]
    assert list(read("from,to\na,b/c\n", "g.csv", separator="/").edges) == [("a", "b"), ("a", "c")]


@pytest.mark.parametrize("back", [5, 6])
@pytest.mark.parametrize("directed", [False, True])
def test_a_total_does_not_depend_on_equal_weights(back, directed, tmp_path):
    @chromip.takes(directed=directed)
    def total(m):
        x, trips = m.binary("x", m.edges), m.edge_data("weight", merge=sum)
        m.maximize(Sum(trips[e] * x[e] for e in m.edges))

    (tmp_path / "g.csv").write_text(f"source,target,weight\na,b,5\nb,a,{back}\nb,c,1\nb,c,1\n")
    assert chromip.solve(total, tmp_path / "g.csv", threads=1, heuristics=False).objective == 7 + back
