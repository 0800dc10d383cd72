"""Objects in memory have the readings of files; tables of memberships; and options that a reading cannot use."""

import io
import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx
import scipy.sparse

import chromip


def rows_of(graph):
    return nx.to_numpy_array(graph, dtype=int).tolist()


def columns_of(graph):
    return {"source": [u for u, _ in graph.edges], "target": [v for _, v in graph.edges]}


def from_csv(graph, **options):
    return pd.read_csv(io.StringIO(nx.to_pandas_adjacency(graph, dtype=int).to_csv()), **options)


OBJECTS = {
    "pandas edges": nx.to_pandas_edgelist,
    "pandas edges in the index": lambda g: nx.to_pandas_edgelist(g).assign(n=1).set_index(["source", "target"]),
    "pandas matrix": nx.to_pandas_adjacency,
    "pandas matrix without names": lambda g: pd.DataFrame(rows_of(g)),
    "read_csv": from_csv,
    "read_csv with an index": lambda g: from_csv(g, index_col=0),
    "polars edges": lambda g: pl.DataFrame(columns_of(g)),
    "lazy polars": lambda g: pl.LazyFrame(columns_of(g)),
    "polars matrix": lambda g: pl.DataFrame(np.array(rows_of(g))),
    "arrow": lambda g: pa.table(columns_of(g)),
    "columns": columns_of,
    "records": lambda g: [{"from": u, "to": v} for u, v in g.edges],
    "rows under a header": lambda g: [["source", "target"], *map(list, g.edges)],
    "nested lists": rows_of,
    "neighbors by position": lambda g: [[list(g).index(u) for u in g[v]] for v in g],
    "dict of lists": nx.to_dict_of_lists,
    "node-link": lambda g: nx.node_link_data(g, edges="edges"),
    "sparse": nx.to_scipy_sparse_array,
    "igraph": igraph.Graph.from_networkx,
    "rustworkx": rustworkx.networkx_converter,
}


@pytest.mark.filterwarnings("ignore::chromip.ChromipWarning")
@pytest.mark.parametrize("kind", OBJECTS)
def test_an_object_comes_back_as_its_graph(kind):
    for seed in range(16):
        graph = nx.compose(nx.gnp_random_graph(4 + seed % 5, 0.5, seed), nx.star_graph(3 + seed % 5))
        graph = nx.relabel_nodes(graph, lambda v: f"v{v}") if seed % 2 else graph
        assert nx.is_isomorphic(nx.Graph(chromip.read(OBJECTS[kind](graph))), graph), seed


def test_labels_stay_the_objects_that_they_were():
    assert list(chromip.read([("1", "2"), ((3, 4), 5.5)])) == ["1", "2", (3, 4), 5.5]
    assert list(chromip.read(pd.DataFrame({"member": [1, 1], "thing": ["07", "8"]}), side="thing")) == ["07", "8"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[1, 3], [0, 2], [1, 3], [0, 2]], "--format edges.*--format adjacency"),
        (pd.DataFrame({"exam": ["art", "law"], "ann": [1, 0], "bo": [1, 1], "cy": [0, 1]}), "--side rows"),
        (pl.DataFrame({"source": ["a", None], "target": ["b", "c"]}), "missing values"),
        ([(1, 2, 3, 4), (2, 3, 4, 5)], "is no edge"),
        (np.ones((3, 5)), 'side="rows"'),
    ],
)
def test_an_unclear_object_is_refused_by_name(given, message):
    with pytest.raises(chromip.InputError, match=message):
        chromip.read(given)


def test_parquet(tmp_path):
    nx.to_pandas_edgelist(nx.petersen_graph()).to_parquet(tmp_path / "edges.parquet")
    assert nx.is_isomorphic(chromip.read(tmp_path / "edges.parquet"), nx.petersen_graph())


@pytest.mark.parametrize(
    "options", [{"side": "rows"}, {"corners": True}, {"sheet": "one"}, {"header": False}, {"members": "a"}, {"sied": 1}]
)
def test_an_option_without_a_use_is_an_error(read, options):
    name = next(iter(options))
    with pytest.raises(chromip.InputError, match=name):
        read("p edge 2 1\ne 1 2\n", **options)
    with pytest.raises(chromip.InputError, match=name):
        chromip.solve("coloring", nx.path_graph(2), **options)


@pytest.mark.parametrize(("side", "colors"), [(None, 3), ("columns", 3), ("rows", 2)])
def test_either_side_of_a_jacobian(side, colors, tmp_path):
    pattern = np.array([[1, 1, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    scipy.io.mmwrite(tmp_path / "pattern.mtx", scipy.sparse.coo_array(pattern))
    np.savetxt(tmp_path / "pattern.csv", pattern, "%d", ",")
    for given in (pattern, tmp_path / "pattern.mtx", *([tmp_path / "pattern.csv"] if side else [])):
        assert chromip.solve("distance-coloring", given, side=side, threads=1).objective == colors


def enrollments(rng):
    taken = [(student, course) for student in range(30) for course in rng.sample(range(8), 3)]
    table = pd.DataFrame({"student": [f"s{s}" for s, _ in taken], "course": [f"C{c}" for _, c in taken]})
    extra = {
        "id": range(1, len(taken) + 1),
        "term": "Fall",
        "title": "All about " + table.course,
        "name": "Person " + table.student,
        "grade": [rng.choice("ABC") for _ in taken],
        "teacher": [f"T{c // 2}" for _, c in taken],
    }
    table = table.assign(**dict(rng.sample(sorted(extra.items()), rng.randint(1, 6))))
    expected = nx.bipartite.projected_graph(nx.Graph(zip(table.student, table.course)), set(table.course))
    return table[rng.sample(list(table), table.shape[1])], expected


@pytest.mark.filterwarnings("ignore:.*the members are")
@pytest.mark.parametrize("seed", range(15))
def test_members_among_other_columns(read, seed):
    table, expected = enrollments(random.Random(seed))
    for graph in (read(table.to_csv(index=bool(seed % 2)), side="course"), chromip.read(table, side="course")):
        assert set(map(frozenset, graph.edges)) == set(map(frozenset, expected.edges))


def test_members_that_are_unclear_are_asked_for(read):
    text = "talk,speaker,chair\nA,ann,bo\nB,ann,cy\nC,di,cy\n"
    with pytest.raises(chromip.InputError, match="--members 'speaker' or --members 'chair'"):
        read(text, side="talk")
    assert [read(text, side="talk", members=who).size() for who in ("chair", "speaker,chair")] == [1, 2]


def test_members_or_things_in_several_columns(read):
    text = "student,exam 1,exam 2,exam 3\nann,art,law,\nbo,law,zoo,math\ncy,art,,\n"
    assert (read(text, side="exam").size(), read(text, side="student").size()) == (4, 2)


def test_names_that_differ_only_in_case_get_a_warning(read):
    with pytest.warns(chromip.ChromipWarning, match="'Ann Lee' and 'ann  lee'"):
        read("student,exam\nAnn Lee,art\nann  lee,law\n", side="exam")


@pytest.mark.parametrize("again", ["Ann", "ann.", "\uff41nn"])
def test_members_that_are_spelled_nearly_alike_get_a_warning(again, tmp_path):
    path = tmp_path / "exams.csv"
    path.write_text(f"student,exam\nann,math\n{again},art\nbob,art\nbob,law\n", encoding="utf-8")
    with pytest.warns(chromip.ChromipWarning, match="taken for two"):
        chromip.read(path, side="exam")


@pytest.mark.parametrize(
    "nodes",
    [
        pd.DataFrame({"id": [*"abc"], "weight": [3, 2, 1]}),
        pd.DataFrame({"weight": [3, 2, 1]}, index=[*"abc"]),
        pd.Series([3, 2, 1], index=[*"abc"], name="weight"),
        [{"weight": 3, "name": "a"}, {"weight": 2, "name": "b"}, {"weight": 1, "name": "c"}],
        {"a": {"weight": 3}, "b": {"weight": 2}, "c": {"weight": 1}},
    ],
)
def test_a_table_of_vertices_in_memory(nodes):
    assert dict(chromip.read([("a", "b")], nodes=nodes).nodes(data="weight")) == {"a": 3, "b": 2, "c": 1}


def test_the_text_false_is_false(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,weight,lab\na,1,FALSE\nb,1,True\n")
    assert dict(chromip.read([("a", "b")], nodes=tmp_path / "nodes.csv").nodes(data="lab")) == {"a": False, "b": True}
    m = chromip.Model(chromip.Graph.of("ab", []))
    days, sheet = m.set("D", ["Mon", "Tue"]), pd.DataFrame({"Mon": ["FALSE", "yes"], "Tue": [None, "0"]}, index=[*"ab"])
    assert m.table("free", sheet, m.vertices, days).labels == [("b", "Mon")]
    with pytest.raises(chromip.ModelError, match="'maybe' where yes or no belongs"):
        m.table("free", sheet.replace("0", "maybe"), m.vertices, days)
