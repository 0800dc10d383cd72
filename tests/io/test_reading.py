import bz2
import gzip
import json
import lzma
import pickle
import random
import warnings

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse

import chromip
from chromip.io import as_edge_list, read_all, read_one

# Each is the path 1 - 2 - 3 and the isolated vertex 4.
SAMPLES = {
    "a.col": "c comment\np edge 4 4\n\ne 1  2\ne 2 1\ne 2 3 \ne 3 2\n",
    "b.col": "p col 4 4\nn 1 5\ne 1 2 7\ne 2 3 7\n",
    "a.txt": "4 2\n1 2\n2 3\n",
    "spd.txt": "4 2 0\n1 2 0\n2 3 0\n",
    "stein.txt": " 4 2\n 1 2 8\n 2 3 6\n 2\n 1 3\n",
    "a.csv": "Source,Target\n1,2\n2,3\n4,\n",
    "a.hcp": "NAME : a\nDIMENSION : 4\nEDGE_DATA_FORMAT : EDGE_LIST\nEDGE_DATA_SECTION\n 1 2\n 2 3\n-1\nEOF\n",
    "a.rnd": "NAME: a\nNUMBER_VERTICES: 4\nNUMBER_EDGES: 2\nLIST_EDGE_(source_destination_color)\n1 2 5\n2 3 6\n",
    "a.graph": "# genes\nv 1 0\nv 2 1\nv 3 0\nv 4 2\ne 1 2\ne 2 3\n",
    "a.net": '*Vertices 4\n1 "1"\n2 "2"\n*Edgeslist\n2 1 3\n',
    "a.mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 2\n2 1\n3 2\n",
    "a.gml": "graph [\n node [ id 1 ] node [ id 2 ] node [ id 3 ] node [ id 4 ]\n"
    "edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 3 target 2 ] ]\n",
    "a.json": json.dumps(
        {"nodes": [{"id": v} for v in (1, 2, 3, 4)], "links": [{"source": 1, "target": 2}, {"source": 2, "target": 3}]}
    ),
    "a.graphml": '<graphml><graph><node id="4"/>'
    '<edge source="1" target="2"/><edge source="2" target="3"/></graph></graphml>',
    "a.gexf": '<gexf xmlns="x"><graph><nodes><node id="4"/></nodes>'
    '<edges><edge source="1" target="2"/><edge source="2" target="3"/></edges></graph></gexf>',
    "a.sif": "2 pp 1 3\n4\n",
    "matrix.csv": ",1,2,3,4\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,0\n4,0,0,0,0\n",
}
SAVED_AS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16-be")),
}


def edges(graph):
    return {frozenset(edge) for edge in graph.edges()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("saved", SAVED_AS)
def test_each_format_by_content_however_it_was_saved(read, name, saved):
    for file in (name, "no-extension"):
        graph = read(SAVED_AS[saved](SAMPLES[name]), file)
        assert (set(graph), edges(graph)) == ({1, 2, 3, 4}, {frozenset([1, 2]), frozenset([2, 3])})


def test_binary_dimacs(read):
    preamble = b"c made here\np edge 10 2\n"
    graph = read(b"%d\n" % len(preamble) + preamble + bytes([0, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x80]), "a.col.b")
    assert (len(graph), edges(graph)) == (10, {frozenset([1, 2]), frozenset([9, 10])})


def test_graph6_holds_many(read, tmp_path):
    content = nx.to_graph6_bytes(nx.petersen_graph(), header=False) + nx.to_sparse6_bytes(
        nx.path_graph(3), header=False
    )
    with pytest.raises(chromip.InputError, match="--index 0 to 1"):
        read(content, "two.g6")
    assert [len(graph.ends) for graph in read_all(tmp_path / "two.g6")] == [15, 2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "source,target,color,weight\nAda King,007,red,1.5\n007,NA,blue,2\nNA,1e5,red,3\n",
        "Friends, as of May\n\nFROM;TO;Colour;Weight\nAda King;007;red;1,5\n;;;\n007;NA;blue;2\nNA;1e5;red;3\n",
        'sep=;\nWeight;Label;Target;Source\n1,5;red;"007";"Ada King"\n2;blue;NA;007\n3;red;1e5;NA',
        '# u v color weight\n"Ada King" 007 red 1.5\n007  NA blue 2 # note\nNA 1e5 red 3\n',
        "gene1\tgene2\tcolor\tweight\nAda King\t007\tred\t1.5\n007\tNA\tblue\t2\nNA\t1e5\tred\t3\n",
        ",a,b,color,weight\n0,Ada King,007,red,1.5\n1,007,NA,blue,2\n2,NA,1e5,red,3\n",
    ],
)
def test_tables_as_people_save_them(read, content):
    found = {frozenset((u, v)): (data["color"], data["weight"]) for u, v, data in read(content).edges(data=True)}
    assert found == {
        frozenset(["Ada King", "007"]): ("red", 1.5),
        frozenset(["007", "NA"]): ("blue", 2),
        frozenset(["NA", "1e5"]): ("red", 3),
    }


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ("a,b\nb,c\n", 2),
        ("u v\nv w\n", 2),
        ("node1 node2\nnode3 node4\n", 2),
        ("1 2\n2 3\n3 1\n", 3),
        ("2 1\n3 4\n", 2),
        ("3 1\n2 1\n2 3\n", 3),
        ("4 5\n3 4\n2 3\n1 2\n", 4),
        ("0 1 1\n1 2 1\n2 0 1\n", 3),
        ("https://example.org/data\n# From To\n1 2\n", 1),
        ("1 2 {'color': 'red', 'weight': 2}\n2 3 {}\n", 2),
        ("v a\ne b\na b\n", 3),
        ("0 1 1\n1 0 1\n1 1 0\n", 3),
    ],
)
def test_a_first_line_that_is_an_edge_stays_one(read, content, count):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert read(content).size() == count


@pytest.mark.parametrize(
    ("content", "warning", "count"),
    [
        ("exam,student\nmath,Ada\nart,Bo\n", "--header", 3),
        ("a b\nb #tag\n#tag c\n", "like a comment", 3),
        ("a b\nb b\n", "1 loop", 1),
        ("José Zoë\n".encode("cp1252"), "--encoding", 1),
        ("4 3\n1 2\n2 3\n3 4\n", "--no-header", 3),
    ],
)
def test_a_guess_is_announced(read, content, warning, count):
    with pytest.warns(chromip.ChromipWarning, match=warning):
        assert read(content).size() == count


@pytest.mark.parametrize("weight", ["1,200.5", "1.200,5", "1\xa0200,5", "１２００．５", "1.2005e3"])
def test_weights_as_spreadsheets_show_them(read, weight):
    assert list(read(f"```csv\nsource;target;weight\na;b;{weight}\n```\n").edges(data="weight")) == [("a", "b", 1200.5)]


def test_flags_settle_guesses(read):
    assert read("exam,student\nmath,Ada\nart,Bo\n", header=True).size() == 2
    assert read("4 2\n1 2\n2 3\n", header=False).size() == 3
    assert list(read("Łódź a\n".encode("cp1250"), encoding="cp1250")) == ["Łódź", "a"]
    assert read("1 2\n2 1\n", directed=True).size() == 2


def test_repeated_edges_keep_their_colors(read):
    assert sorted(color for *_, color in read("1 2 red\n2 1 blue\n1 2 red\n").edges(data="color")) == ["blue", "red"]


def test_a_vertex_table_and_a_workbook(read, tmp_path):
    (tmp_path / "genes.csv").write_text("Gene;Genome\ng1;human\ng2;mouse\ng3;rat\n")
    expected = {"g1": "human", "g2": "mouse", "g3": "rat"}
    assert dict(read("g1 g2\n", nodes=tmp_path / "genes.csv").nodes(data="color")) == expected
    book = openpyxl.Workbook()
    for row in (["Homologs"], [], ["Source", "Target", "Weight"], ["g1", "g2", 2.0]):
        book.active.append(row)
    vertices = book.create_sheet("Nodes")
    for row in (["Id", "Colour"], *expected.items()):
        vertices.append(row)
    book.save(tmp_path / "book.xlsx")
    graph = chromip.read(tmp_path / "book.xlsx")
    assert (dict(graph.nodes(data="color")), list(graph.edges(data="weight"))) == (expected, [("g1", "g2", 2)])


@pytest.mark.parametrize(
    ("write", "name"), [(nx.write_graphml, "a.graphml"), (nx.write_gexf, "a.gexf"), (nx.write_gml, "a.gml")]
)
def test_what_networkx_writes(write, name, tmp_path):
    graph = nx.DiGraph([("Zoë", "a b", {"color": 2, "weight": 0.5})])
    graph.add_node("lone", color="red")
    write(graph, tmp_path / name)
    write(found := chromip.read(tmp_path / name), tmp_path / f"again-{name}")
    assert found.is_directed() and found.nodes["lone"]["color"] == "red"
    assert (found["Zoë"]["a b"]["color"], found["Zoë"]["a b"]["weight"]) == (2, 0.5)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.col", "p edge 3 5\ne 1 2\n", "line 2: it ends after 1 of the 5 edges"),
        ("a.col", "p edge 3 1\ne 1 4\n", "line 2: the vertex 4 is outside"),
        ("a.col", "p edge 3 2\ne 1 2\ne 2", "line 3: expected"),
        ("a.col", "p edge 1000000000 0\n", "--max-vertices"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 0\n", "--max-vertices"),
        ("a.s6", ":~~~~~~~~\n", "--max-vertices"),
        ("a.net", "*Vertices 3\n1 a\n", "cut off"),
        ("a.csv", "source,target\na,b\nc", "line 3: this edge lacks an end"),
        ("a.csv", 'source,target\n"a,b\nc,d\n', "never closed"),
        ("a.csv", "source,target\na,b,c\n", "line 2: this row has 3 fields"),
        ("a.txt", "Ada Bo\nBo Cy Young\n", "line 2.*quotes"),
        ("a.txt", "90 120 0\n1 2 0\n2 3 0\n", "cut off"),
        ("a.csv", "target,color,weight\na,red,1\n", "no two columns of ends"),
        ("a.csv", SAMPLES["matrix.csv"].replace("\n4", "\n5"), "not named alike"),
        ("a.txt", "", "no vertex or edge"),
        ("a.graphml", "<graphml>\n<graph>\n<node id=", "line 3: the XML is broken"),
        ("a.graphml", '<!DOCTYPE a [<!ENTITY b "c">]><graphml>&b;</graphml>', "entities"),
        ("a.graphml", "<graphml>" + "<a>" * 5000, "--max-depth"),
        ("a.gml", "graph " + "[ a " * 5000, "--max-depth"),
        ("a.json", "[" * 100_000, "--max-depth"),
        ("a.gz", gzip.compress(b"1 2\n" * 1000, mtime=0)[:-12], "cut off"),
        ("a.gz", gzip.compress(bytes(60_000_000), mtime=0), "--max-bytes"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81", "not text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_file_gets_its_name_and_the_cause(read, name, content, message):
    with pytest.raises(chromip.InputError, match=f"{name}.*{message}"):
        read(content, name)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_fuzzing_gives_a_graph_or_an_input_error(read, name):
    rng, outcomes = random.Random(name), set()
    pieces = [
        "",
        " ",
        "\n",
        '"',
        ",",
        ";",
        "-1",
        "0",
        "99",
        "[",
        "]",
        "{",
        "<",
        "#",
        "*",
        "é",
        "²",
        "\t",
        "1e999",
        "null",
        "id",
        ":",
    ]
    for _ in range(300):
        text = SAMPLES[name]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 1, 4, 999]) :]
        try:
            outcomes.add(isinstance(read(text, name), nx.Graph))
        except chromip.InputError:
            outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "given",
    [
        [(0, 1), (1, 2)],
        np.array([[0, 1], [1, 2]]),
        scipy.sparse.csr_array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
        pd.DataFrame({"Colour": ["a", "b"], "Source": [0, 1], "Target": [1, 2]}),
        {1: [0, 2]},
    ],
)
def test_python_objects(given):
    assert edges(as_edge_list(given).networkx) == edges(nx.path_graph(3))


@pytest.mark.filterwarnings("ignore::chromip.ChromipWarning")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("colors", [0, 1, 3])
@pytest.mark.parametrize("n", [6, 80])
def test_a_file_gives_the_solver_what_networkx_would(tmp_path, directed, colors, n):
    rng, path = random.Random(n), tmp_path / "edges.csv"
    rows = [(rng.randrange(n), rng.randrange(n), rng.randrange(colors or 1))[: 2 + bool(colors)] for _ in range(n * 20)]
    path.write_text("source,target" + ",color" * bool(colors) + "".join("\n" + ",".join(map(str, row)) for row in rows))
    expected = {(row[:2] if directed else frozenset(row[:2]), *row[2:]) for row in rows if row[0] != row[1]}
    network = chromip.read(path, directed=directed)
    found = [((u, v) if directed else frozenset([u, v]), *data.values()) for u, v, data in network.edges(data=True)]
    assert (set(found), len(found)) == (expected, len(expected))

    for keep_directions in (False, True):
        direct = chromip.Graph.from_edge_list(read_one(path, directed=directed), keep_directions)
        through = chromip.Graph.from_networkx(network, keep_directions)
        assert (direct.labels.tolist(), direct.edges.tolist()) == (through.labels.tolist(), through.edges.tolist())
        assert direct.attribute("edges", "color").tolist() == through.attribute("edges", "color").tolist()


def test_a_result_gives_the_graph_of_its_file(tmp_path):
    (tmp_path / "a.graph").write_text(SAMPLES["a.graph"])
    result = pickle.loads(pickle.dumps(chromip.solve("coloring", tmp_path / "a.graph")))
    assert nx.utils.graphs_equal(result.graph, chromip.read(tmp_path / "a.graph"))
    assert chromip.solve("coloring", result.graph).graph is result.graph


def test_names_with_one_hash_stay_apart(read):
    names = [-1, -2, 0, 2**61 - 1, 2 * (2**61 - 1)]  # Python hashes the first two alike, and the last three
    graph = read(json.dumps([[u, v] for u in names for v in names if u != v]), "a.json")
    assert (list(graph), graph.size()) == (names, 10)
