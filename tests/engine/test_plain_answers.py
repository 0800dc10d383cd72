"""What a plain function gets: its answer in every form, ties broken, and solutions listed."""

import json

import networkx as nx
import pytest

import chromip
from chromip import Max, Sum
from tests import brute_force, oracle

GRID = nx.grid_2d_graph(2, 2)


def shifts(m):
    shift = m.coloring("shift", m.vertices, ["day", "spare", "night"])
    m.require("apart", (shift[u] != shift[v] for u, v in m.edges))
    m.connected("a piece", vertices=lambda v, k: shift[v] == "spare", each=shift.classes, form="compact")
    m.minimize(Sum(shift[v] == "spare" for v in m.vertices) + (shift[0, 0] == "night"))


def channels(m):
    f = m.integer("f", m.vertices, upper=9)
    m.require("near", (abs(f[u] - f[v]) >= 2 for u, v in m.edges))
    m.minimize(Max(f[v] for v in m.vertices) + f[0, 0])


def binaries(m):
    V, K = m.vertices, m.range("K", 4)
    x, used = m.binary("x", V, K), m.binary("used", K)
    m.require("one", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("apart", (x[u, k] + x[v, k] <= used[k] for u, v in m.edges for k in K))
    m.minimize(Sum(used[k] for k in K))


def test_classes_have_their_names_and_no_helpers():
    solution = chromip.solve(shifts, GRID).solution
    assert list(solution) == ["classes", "colors", "shift"]
    assert solution["classes"] == [[(0, 0), (1, 1)], [], [(0, 1), (1, 0)]]


@pytest.mark.parametrize(
    ("declared", "header"),
    [(shifts, "vertex,class"), (channels, "vertex_1,vertex_2,f"), (binaries, "variable,index_1,index_2,index_3,value")],
)
def test_an_answer_in_every_form(declared, header, tmp_path):
    result = chromip.solve(declared, GRID)
    stored = json.loads(json.dumps(result.to_dict()))
    assert chromip.verify(GRID, stored, declared) == chromip.verify(GRID, result, declared) == result.objective
    assert chromip.solve(declared, GRID, start=stored["solution"]).stats["answer_by"] == "start"
    chromip.write(result, tmp_path / "answer.csv")
    assert (tmp_path / "answer.csv").read_text().splitlines()[0] == header
    assert result.draw(tmp_path / "answer.svg").axes[0].get_legend()


def test_a_wrong_answer_names_its_row():
    stored = chromip.solve(shifts, GRID).to_dict()
    stored["solution"] = {"classes": [list(GRID)], "colors": ["day"]}
    with pytest.raises(chromip.InvalidAnswer, match="apart|leaves out"):
        chromip.verify(GRID, stored, shifts)
    assert "breaks near[(0, 0), (1, 0)]" in chromip.solve(channels, GRID, start={"f": {(0, 1): 2}}).notes[0]


@pytest.mark.parametrize("seed", range(4))
def test_ties_are_broken_and_all_optima_listed(seed):
    graph = nx.gnp_random_graph(4, 0.5, seed)
    source = [
        'f = m.integer("f", m.vertices, upper=3)',
        'm.require("apart", (f[u] != f[v] for u, v in m.edges))',
        "m.minimize(Max(f[v] for v in m.vertices))",
        "m.then_maximize(Sum(v % 3 * f[v] for v in m.vertices))",
    ]
    ranked = [([sign * value for sign, value in one.goals], one.values["f"]) for one in oracle.solutions(source, graph)]
    best = min(goals for goals, _ in ranked)
    found = chromip.solutions(oracle.declaration(source), graph)
    assert (found[0].status, found[0].objective, -found[0].stats["tie_break"]["objective"]) == ("optimal", *best)
    listed = sorted(list(one.solution["f"].values()) for one in found)
    assert found.complete and listed == sorted([*map(int, f.values())] for goals, f in ranked if goals == best)


@pytest.mark.parametrize("problem", [binaries, "coloring", "weighted-coloring"])
def test_solutions_are_listed_up_to_renaming(problem):
    graph = nx.cycle_graph(5)
    assert len(chromip.solutions(problem, graph)) == sum(len(one) == 3 for one in brute_force.colorings(graph)) == 5
    first = chromip.solutions(problem, graph, 7, optimal=False)
    assert [one.objective for one in first] == [3] * 5 + [4] * 2 and not first.complete


def test_the_command_lists_and_shows(command, tmp_path):
    (tmp_path / "path.txt").write_text("a b\nb c\nc d\n")
    (tmp_path / "mine.py").write_text(
        "def mine(m):\n"
        '    day = m.coloring("day", m.vertices, ["Mon", "Tue", "Wed"], preset={m.vertices[0]: "Wed"})\n'
        '    m.require("apart", (day[a] != day[b] for a, b in m.edges))\n'
        '    m.require("few", day.count <= len(m.vertices) - 1)\n'
        "    m.minimize(day.count)\n"
    )
    done = command("solve", "mine.py", "path.txt", "--all")
    assert "class Wed (2): a, c" in done.stdout and "1 listed; there are no others" in done.stderr
    shown = command("show", "mine.py").stdout
    assert "day[a] ≠ day[b]   ∀ (a, b) ∈ E" in shown and "day.count ≤ (n - 1)" in shown
    assert (
        "2 classes are interchangeable: the bounds, presets or lists" in command("show", "mine.py", "path.txt").stdout
    )
    assert "--hybrid" not in command("solve", "coloring", "--help").stdout
