import csv
import json

import networkx as nx
import pytest

import chromip
from chromip import generate, problems
from chromip.io.writing import atomically


def instance(name):
    problem = chromip.problem(name)
    graph = (
        generate.edge_colored(7, 12, 5, seed=1)
        if problem.colors == "edges"
        else generate.vertex_colored(7, 10, 4, seed=1)
    )
    nx.set_node_attributes(graph, "1,2,3,4", "allowed")
    if name == "precoloring-extension":  # random presets would clash
        nx.set_node_attributes(graph, 1, "color")
        for v in list(graph)[1:]:
            del graph.nodes[v]["color"]
    return nx.relabel_nodes(graph, {1: "=1+1", 2: r"$\bad{$", 3: ("a", 1)})


@pytest.mark.parametrize("name", problems.MODULES)
def test_every_kind_of_answer_is_written_drawn_and_verified(name, tmp_path):
    graph = instance(name)
    result = chromip.solve(name, graph, **({"k": 2} if name in ("max-k-colorable", "fewest-conflicts") else {}))
    for suffix in ("json", "csv", "graphml", "gexf"):
        chromip.write(result, tmp_path / f"answer.{suffix}")
    assert chromip.verify(graph, json.loads((tmp_path / "answer.json").read_text())) == result.objective
    with (tmp_path / "answer.csv").open() as file:
        _, *rows = csv.reader(file)
    assert rows and not any(cell.startswith("=") for row in rows for cell in row)
    for suffix in ("graphml", "gexf"):
        marked = chromip.read(tmp_path / f"answer.{suffix}")
        names = {key for *_, data in (*marked.nodes(data=True), *marked.edges(data=True)) for key in data}
        assert marked.size() == graph.size() and any(key.startswith("answer_") for key in names)
    assert result.draw(tmp_path / "answer.png").axes[0].get_legend().texts
    assert (tmp_path / "answer.png").read_bytes().startswith(b"\x89PNG")


def test_a_large_answer_is_drawn_as_sizes_and_progress_as_two_lines():
    result = chromip.solve("coloring", nx.cycle_graph(3001))
    assert sorted(bar.get_height() for bar in result.draw().axes[0].patches) == [1, 1500, 1500]
    assert [line.get_ydata()[-1] for line in result.draw_progress().axes[0].lines] == [3, 3]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "answer.json").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomically(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("answer.json", "old")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solution": {"classes": [[0, 1], [2]]}}, r"edge \(0, 1\) has one color"),
        ({"solution": {"classes": [[0, 2]]}}, "vertex 1 has no color"),
        ({"solution": {"classes": [[0, 2], [1, 9]]}}, "no vertex"),
        ({"solution": {"classes": [[0, 2], [1, 2]]}}, "twice"),
        ({"solution": {"classes": 3}}, "a list"),
        ({"objective": 1}, "states the objective 1"),
        ({"bound": 1}, "does not fit"),
        ({"parameters": {"k": 1}}, "misses the target"),
        ({"format_version": 99}, "Upgrade"),
        ({"problem": "evil.py"}, "not a built-in"),
    ],
)
def test_verify_rejects(change, message):
    with pytest.raises(chromip.InputError, match=message):
        chromip.verify(nx.path_graph(3), chromip.solve("coloring", nx.path_graph(3)).to_dict() | change)


def test_generated_graphs_are_seeded_and_of_their_family():
    tree_like = generate.sparse_connected(50, 55, seed=4)
    assert nx.is_connected(tree_like) and tree_like.size() == 55
    assert (
        list(tree_like.edges)
        == list(generate.sparse_connected(50, 55, seed=4).edges)
        != list(generate.sparse_connected(50, 55).edges)
    )
    assert {color for *_, color in generate.edge_colored(10, 45, 3).edges(data="color")} == {1, 2, 3}
    sizes = sorted(map(len, nx.connected_components(generate.vertex_colored(500, 700, 4, sizes=(5, 30)))))
    assert sizes[1] >= 5 and sizes[-1] <= 30
    assert (generate.gnp(10, 1).size(), generate.gnp(10, 0).size(), len(generate.gnp(0, 0.5))) == (45, 0, 0)
    with pytest.raises(chromip.InputError, match="9 to 45 edges"):
        generate.sparse_connected(10, 46)
