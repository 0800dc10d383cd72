"""Graphs in every layout that other tools write come back the same; and maps and memberships."""

import json
import random
import warnings

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import chromip
from tests.io.test_reading import edges


def text(make):
    return lambda graph, path: path.write_text(make(graph), "utf-8")


def frame(graph):
    return nx.to_pandas_adjacency(graph, dtype=int)


def array(graph):
    return frame(graph).to_numpy()


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def numbered(graph):
    return nx.convert_node_labels_to_integers(graph, 1)


def with_lone(graph, arrow):
    return lines([*graph.edges, *([v] for v in nx.isolates(graph))], arrow)


WRITERS = {
    "savetxt.txt": lambda g, path: np.savetxt(path, array(g)),
    "savetxt.csv": lambda g, path: np.savetxt(path, array(g), "%d", ","),
    "saved.npy": lambda g, path: np.save(path, array(g) > 0),
    "printed.txt": text(lambda g: str(array(g) * 1.0)),
    "repr.txt": text(lambda g: repr(array(g))),
    "list.txt": text(lambda g: f"A = {(array(g) > 0).tolist()}"),
    "list.json": text(lambda g: json.dumps(array(g).tolist())),
    "counted.txt": text(lambda g: f"{len(g)}\n" + lines(array(g) + np.diag(range(len(g))))),
    "lower.txt": text(lambda g: lines(row[: i + 1] for i, row in enumerate(array(g)))),
    "frame.csv": lambda g, path: frame(g).to_csv(path),
    "no-index.csv": lambda g, path: frame(g).to_csv(path, index=False),
    "no-header.csv": lambda g, path: frame(g).to_csv(path, header=False),
    "bare.tsv": lambda g, path: frame(g).to_csv(path, sep="\t", header=False, index=False),
    "shuffled.csv": lambda g, path: frame(g).iloc[::-1].rename_axis("name").to_csv(path, sep=";"),
    "truths.csv": lambda g, path: (frame(g) > 0).to_csv(path),
    "crosses.csv": lambda g, path: frame(g).map(lambda value: "x" if value else "").to_csv(path),
    "dashes.xlsx": lambda g, path: frame(g).map(lambda value: value or "-").to_excel(path),
    "dashes-aligned.txt": text(lambda g: frame(g).map(lambda value: value or "-").to_string()),
    "frame.txt": text(lambda g: frame(g).to_string()),
    "frame.json": lambda g, path: frame(g).to_json(path),
    "graph.adjlist": nx.write_adjlist,
    "adjlist.txt": nx.write_adjlist,
    "multiline.txt": nx.write_multiline_adjlist,
    "graph.net": lambda g, path: nx.write_pajek(nx.relabel_nodes(g, str), path),
    "adjacency.json": text(lambda g: json.dumps(nx.adjacency_data(g))),
    "node-link.json": text(lambda g: json.dumps(nx.node_link_data(g, edges="edges"))),
    "dict.txt": text(lambda g: str(nx.to_dict_of_lists(g))),
    "dicts.json": text(lambda g: json.dumps(nx.to_dict_of_dicts(g))),
    "colons.txt": text(lambda g: "".join(f"{v}: {', '.join(map(str, g[v]))}\n" for v in g)),
    "neighbors.txt": text(lambda g: lines([v, *g[v]] for v in g)),
    "graph.dot": lambda g, path: nx.nx_pydot.write_dot(g, path),
    "dashes.txt": text(lambda g: with_lone(g, " -- ")),
    "dash.txt": text(lambda g: with_lone(g, " - ")),
    "graph.metis": text(lambda g: f"{len(g)} {g.size()}\n" + lines(numbered(g).adj.values())),
    "graph.gal": text(lambda g: f"{len(g)}\n" + "".join(f"{v} {len(g[v])}\n{lines([g[v]])}" for v in g)),
    "graph.gwt": text(lambda g: f"0 {len(g)} a id\n" + lines((u, v, 1) for u, v in numbered(g).to_directed().edges)),
    "graph.col": chromip.write,
}


@pytest.mark.filterwarnings("ignore::chromip.ChromipWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_round_trip(name, tmp_path):
    for seed in range(24):
        rng = random.Random(seed)
        graph = nx.gnp_random_graph(rng.randint(4, 9), rng.choice([0.3, 0.6, 1]), seed)
        graph.add_edge(0, 1)
        nx.set_edge_attributes(
            graph, {edge: rng.randint(1, 9) for edge in graph.edges} if seed % 3 == 0 else {}, "weight"
        )
        graph = nx.relabel_nodes(graph, lambda v: f"v{v}") if seed % 2 else graph
        WRITERS[name](graph, tmp_path / name)
        try:
            assert nx.is_isomorphic(nx.Graph(chromip.read(tmp_path / name)), graph), seed
        except chromip.InputError as error:
            assert name == "neighbors.txt" and "--format adjacency" in str(error), seed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 4\n2 1 3\n3 2 4\n4 1 3\n", r"edges \(--format edges\) or .*\(--format adjacency\)"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "--format edges.*--format metis"),
        ("5 1 7 2\n3 4 9 1\n6 8 2 2\n7 3 1 4\n", "--format edges.*--format matrix"),
        (",a,b,c\na,0,1,0\nb,1,0,?\nc,0,1,0\n", r"line 3: .*cell '\?'"),
        ("exam,s1,s2,s3\nMath,1,0,1\nArt,1,1,0\n", "incidence matrix.*--side rows"),
        ("art law math\nlaw math zoo\nart math zoo\n", "--format stu"),
        ("DL N = 3\nData:\n0 1 1\n1 0 1\n1 1 0\n", "seems to be UCINET"),
        ("[[0 1 ... 0]\n [1 0 ... 1]]", "must be whole"),
        ("graph {\n a -- b\n b -- \n", "DOT is broken"),
        ("graph " + "{" * 500 + "}" * 500, "--max-depth"),
    ],
)
def test_what_is_unclear_is_refused_by_name(read, content, message):
    with pytest.raises(chromip.InputError, match=message):
        read(content)


NEW_FORMATS = {  # each is the path a - b - c, or 1 - 2 - 3
    "a.dot": 'digraph "g" { node [color=red]; a:n -> {"b"} -> c [weight=2]; /* no d */ }',
    "a.txt": "a -> b\nb <-> c\n",
    "b.txt": "a: b\nc: b\n",
    "c.txt": "[('a', 'b'), ('b', 'c')]",
    "d.txt": "{'a': ['b'], 'b': {'c': 2}}",
    "e.txt": "3\n2\n1 2\n2 3\n",
    "f.txt": "# made\n# GMT today\n#\na 1\nb {}\nb 1\nc {'weight': 2}\n",
    "a.md": "| | a | b | c |\n|:--|--:|--:|--:|\n| a | - | x | |\n| b | x | - | x |\n| c | | x | - |\n",
    "a.csv": "c,b,a,\n0,1,0,a\n1,0,1,b\n0,1,0,c\n",
    "b.csv": "source,target\nZo\u00eb,b\nZoe\u0308,c\n",
    "a.metis": "% note\n3 2 11\n5 2 7\n5 1 7 3 8\n5 2 8\n",
    "a.gal": "0 3 shapes id\na 1\nb\nb 2\na c\nc 1\nb\n",
    "a.gwt": "3\n1 2 0.5\n2 3 0.5\n",
    "a.lgl": "# b\na 2\nc\n",
    "a.stu": "a b\nb c\nb\n",
    "a.net": "*vertices 3 2\n*matrix\n1\n1\n",
    "a.geojson": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {
                    "properties": {"name": name},
                    "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]]},
                }
                for x, name in enumerate("abc")
            ],
        }
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", NEW_FORMATS)
def test_a_format_is_read_and_survives_fuzzing(read, name):
    assert nx.is_isomorphic(nx.Graph(read(NEW_FORMATS[name], name)), nx.path_graph(3))
    rng, pieces = random.Random(name), ["", "", "\n", "99", "-1", "1e999", "null", *' ",;0[]{}()<>#*é²\t:-|x']
    for _ in range(40 if name == "a.dot" else 300):
        content = NEW_FORMATS[name]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content) + 1)
            content = content[:at] + rng.choice(pieces) + content[at + rng.choice([0, 1, 1, 4, 999]) :]
        try:
            read(content, name, **rng.choice([{}, {}, {}, {"side": rng.choice(["rows", "columns", "first", "b"])}]))
        except chromip.InputError:
            continue


ENROLLED = [("Ada", "art"), ("Ada", "law"), ("Bo", "law"), ("Bo", "art"), ("Bo", "math"), ("Cy", "zoo")]


@pytest.mark.parametrize(
    ("content", "side"),
    [
        (lines([("student", "exam"), *ENROLLED], ","), "exam"),
        (lines(ENROLLED), "second"),
        (pd.crosstab(*map(list, zip(*ENROLLED))).to_csv(), "columns"),
        (pd.crosstab(*map(list, zip(*ENROLLED))).T.map(lambda count: "x" * count).to_csv(), "rows"),
    ],
)
def test_memberships(read, content, side):
    graph = read(content, side=side)
    assert len(graph) == 4
    assert {"-".join(sorted(ends)): shared for *ends, shared in graph.edges(data="weight")} == {
        "art-law": 2,
        "art-math": 1,
        "law-math": 1,
    }


def test_two_columns_without_a_common_name_get_a_hint(read):
    with pytest.warns(chromip.ChromipWarning, match="--side first or --side second"):
        read(lines(ENROLLED))


def test_a_map_from_file_to_picture(command, tmp_path):
    source = chromip.__path__[0] + "/../examples/island.geojson"
    done = command("solve", "coloring", source, "-o", "answer.geojson", "--plot", "map.png")
    assert "read geojson: 9 vertices" in done.stderr and "not used: name, people" in done.stderr
    written, graph = json.loads((tmp_path / "answer.geojson").read_text()), chromip.read(source)
    color = {one["properties"]["name"]: one["properties"]["answer_class"] for one in written["features"]}
    assert all(color[u] != color[v] for u, v in graph.edges) and (tmp_path / "map.png").stat().st_size
    assert chromip.read(source, corners=True).size() == graph.size() + 8
    assert edges(chromip.solve("coloring", written).graph) == edges(graph)


def test_a_workbook_keeps_labels_as_text(tmp_path):
    with warnings.catch_warnings(action="error"):
        chromip.write(chromip.solve("coloring", [("007", "=1+1"), ("007", 12)]), tmp_path / "answer.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "answer.xlsx").active.iter_rows(min_row=2)]
    assert sorted((cell.value, cell.data_type) for cell in cells) == [("007", "s"), ("12", "s"), ("=1+1", "s")]


def test_colors_survive_reading(read, tmp_path):
    graph = nx.Graph([("a", "b")])
    nx.set_node_attributes(graph, {"a": "red", "b": "blue"}, "color")
    nx.write_pajek(graph, tmp_path / "a.net")
    assert dict(chromip.read(tmp_path / "a.net").nodes(data="color")) == {"a": "red", "b": "blue"}
    keyed = (
        '<graphml><key id="k" attr.name="color" attr.type="boolean"/><graph><node id="a"><data key="k">1</data></node>'
    )
    assert read(keyed + "</graph></graphml>").nodes["a"]["color"] is True
