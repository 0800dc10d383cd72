"""DOT against Graphviz, maps through geopandas, numbers with marks, and the formats of challenges."""

import json
import random
import shutil
import subprocess
from collections import Counter

import geopandas
import networkx as nx
import pytest
import shapely

import chromip

NAMES = ["a", "b", "c", "D_1", "-1", "2.5", '"x y"', '"q\\"r"', '"a"', "<<i>h</i>>", '"con" + "cat"', "é"]
LISTING = 'N { printf("%s\\n", $.name); } E { printf("%s\\t%s\\t%s\\n", $.tail.name, $.head.name, $.w); }'


def dot_body(rng, arrow, depth=0):
    def operand():
        if depth < 3 and rng.random() < 0.25:
            return rng.choice(["", "subgraph ", "subgraph s ", "SubGraph t "]) + dot_body(rng, arrow, depth + 1)
        return ", ".join(rng.choice(NAMES) + rng.choice(["", "", ":p", ":p:n"]) for _ in range(rng.choice([1, 1, 2])))

    def statement():
        attributes = rng.choice(["", "", f" [w={rng.randint(1, 9)}]", " [color=red; w=3][x=<//y>]"])
        chain = f" {arrow} ".join(operand() for _ in range(rng.randint(1, 3))) + attributes
        return rng.choice([chain] * 6 + ["edge [w=7]", "size=3", "/* a -- z */ b", "c // -- z\n"])

    return "{" + "".join(statement() + rng.choice([";", "\n", "; "]) for _ in range(rng.randint(0, 4))) + "}"


@pytest.mark.skipif(not shutil.which("gvpr"), reason="Graphviz is not installed")
@pytest.mark.filterwarnings("ignore::chromip.ChromipWarning")
def test_dot_is_read_as_graphviz_reads_it(read):
    for seed in range(150):
        rng = random.Random(seed)
        kind, arrow = rng.choice([("graph", "--"), ("digraph", "->")])
        text = f"{rng.choice(['', 'strict '])}{kind} {rng.choice(['', 'g '])}{dot_body(rng, arrow)}"
        listed = subprocess.run(["gvpr", "-q", LISTING], input=text, capture_output=True, encoding="utf-8", check=True)
        lines = [line.split("\t") for line in listed.stdout.splitlines()]
        graph = read(text, "graph.dot", parallel=True)
        assert sorted(map(str, graph)) == sorted(line[0] for line in lines if len(line) == 1), text
        ends = sorted if kind == "graph" else list
        ours = Counter((*ends(map(str, edge)), str(w)) for *edge, w in graph.edges(data="w", default=""))
        theirs = Counter((*ends(line[:2]), line[2]) for line in lines if len(line) == 3 and line[0] != line[1])
        assert ours == theirs if "strict" in text else set(ours) == set(theirs) and ours <= theirs, text


@pytest.mark.parametrize("text", ["graph { a -- b } b -- c", "graph { a -> b }", "graph { 1a -- b }", "graph { a [x }"])
def test_dot_that_is_not_whole_is_refused(read, text):
    with pytest.raises(chromip.InputError, match="line 1: the DOT is broken"):
        read(text)


def grid(gap=0.0, crs=4326):
    cells = [shapely.box(10 + x, 50 + y, 11 + x - gap, 51 + y - gap) for x in range(3) for y in range(3)]
    return geopandas.GeoDataFrame({"name": list("abcdefghi")}, geometry=cells, crs=4326).to_crs(crs)


def test_hairline_gaps_are_joined_and_counted():
    with pytest.warns(chromip.ChromipWarning, match="12 of its 12 borders"):
        assert nx.is_isomorphic(chromip.read(grid(1e-5)), nx.grid_2d_graph(3, 3))
    assert [chromip.read(grid(1e-5), tolerance=0).size(), chromip.read(grid(0.05)).size()] == [0, 0]
    with pytest.warns(chromip.ChromipWarning):
        assert chromip.read(grid(0.01), tolerance=0.02, corners=True).size() == 20


def test_slices_that_meet_in_a_point_are_no_neighbors():
    rim = list(shapely.Point(0, 0).buffer(1, quad_segs=8).exterior.coords)
    slices = [shapely.Polygon([(0, 0), *rim[i : i + 2]]) for i in range(32)]
    assert nx.is_isomorphic(chromip.read(geopandas.GeoDataFrame(geometry=slices)), nx.cycle_graph(32))


def test_the_antimeridian():
    sides = [shapely.box(178, 0, 180, 2), shapely.box(-180, 1, -177, 3), shapely.box(-180, 5, -177, 7)]
    assert list(chromip.read(geopandas.GeoDataFrame(geometry=sides)).edges) == [(0, 1)]


@pytest.mark.parametrize("name", ["map.shp", "map.shp.zip", "map.gpkg", "map.geojson", None])
def test_a_projected_map_is_written_in_its_place(name, tmp_path):
    given = grid(crs=3035)
    if name:
        given.to_file(given := tmp_path / name)
    result = chromip.solve("coloring", given, threads=1)
    chromip.write(result, tmp_path / "answer.geojson")
    back = geopandas.read_file(tmp_path / "answer.geojson").to_crs(4326)
    assert result.objective == back.answer_class.nunique() == 2
    assert back.total_bounds == pytest.approx([10, 50, 13, 53], abs=1e-6)


def test_a_map_with_layers(tmp_path):
    for layer, count in (("all", 9), ("some", 3)):
        grid()[:count].to_file(tmp_path / "map.gpkg", layer=layer)
    with pytest.raises(chromip.InputError, match="--layer"):
        chromip.read(tmp_path / "map.gpkg")
    assert list(chromip.read(tmp_path / "map.gpkg", layer="some").edges) == [("a", "b"), ("b", "c")]


def test_topojson(read):
    arcs = [[[0, 1], [2, 1]], [[2, 1], [2, 0], [0, 0], [0, 1]], [[0, 1], [0, 2], [2, 2], [2, 1]]]
    shapes = [
        {"type": "Polygon", "id": "south", "arcs": [[0, 1]]},
        {"type": "Polygon", "id": "north", "arcs": [[2, -1]]},
    ]
    objects = {"land": {"type": "GeometryCollection", "geometries": shapes}}
    assert list(read(json.dumps({"type": "Topology", "arcs": arcs, "objects": objects})).edges) == [("south", "north")]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,200", "2.5"], [1200, 2.5]),
        (["1.200", "2,5"], [1200, 2.5]),
        (["1,200", "3,400,000"], [1200, 3_400_000]),
        (["1.200", "1.300,75"], [1200, 1300.75]),
        (["1.200", "0.125"], [1.2, 0.125]),
        (["1 200,5", "1,250"], [1200.5, 1.25]),
    ],
)
def test_marks_for_thousands_and_decimals(read, cells, values):
    graph = read(f"from;to;length\na;b;{cells[0]}\nb;c;{cells[1]}\n")
    matrix = read(f";a;b;c\na;0;{cells[0]};0\nb;{cells[0]};0;{cells[1]}\nc;0;{cells[1]};0\n")
    assert [x for *_, x in graph.edges(data="length")] == [x for *_, x in matrix.edges(data="weight")] == values


def test_marks_that_can_mean_either_are_refused(read):
    with pytest.raises(chromip.InputError, match="two ways"):
        read("from;to;weight\na;b;1,200\nb;c;2.500\n")


STP = (
    "33D32945 STP File\nSECTION Graph\nNodes 3\nEdges 1\nE 1 3 5\nEND\nSECTION Terminals\nTerminals 1\nT 3\nEND\nEOF\n"
)
GEPHI = {"nodes": [{"key": v, "attributes": {"weight": 2}} for v in "abc"], "edges": [{"source": "a", "target": "c"}]}


@pytest.mark.parametrize(
    ("text", "attribute", "values"),
    [
        ("c PACE\np tw 3 1\n1 3\n", "weight", [None] * 3),
        (STP, "terminal", [0, 0, 1]),
        (STP.partition("\n")[2], "terminal", [0, 0, 1]),
        ("p edge 3 1\ne 1 3\nf 1 4 5\nf 3 4\n", "allowed", [[4, 5], None, [4]]),
        (json.dumps(GEPHI), "weight", [2] * 3),
        (json.dumps({"num_nodes": 3, "edges": [[0, 2]]}), "weight", [None] * 3),
        (",A,B,C,Total\na,0,0,1,1\nb,0,0,0,0\nc,1,0,0,1\nTotal,1,0,1,2\n", "weight", [None] * 3),
    ],
)
def test_three_vertices_and_an_edge(read, text, attribute, values):
    graph = read(text)
    assert ([value for _, value in graph.nodes(data=attribute)], graph.size()) == (values, 1)


@pytest.mark.parametrize(
    "text", [STP.replace("E 1 3 5\n", ""), STP[:-12], "p cnf 3 1\n1 2 0\n", "x y\nthe first of many words\na b\n"]
)
def test_an_error_advises_no_format_that_reads_junk(read, text):
    with pytest.raises(chromip.InputError) as raised:
        read(text)
    assert "--format" not in str(raised.value)
