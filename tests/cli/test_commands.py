import io
import json
import re
import subprocess
import sys

import networkx as nx
import pytest

import chromip
import chromip.problems
from chromip import problems
from chromip.cli import _usable
from chromip.tools import study

C5 = "p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"
VARIANT = """
from typing import Annotated
from chromip import Sum

def dominating(m, times: Annotated[int, "How often each vertex is dominated."] = 1):
    x = m.binary("x", m.vertices)
    m.minimize(Sum(x[v] for v in m.vertices))
    m.require("dominated", (x[v] + Sum(x[u] for u in m.neighbors(v)) >= times for v in m.vertices))
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "c5.col").write_text(C5)
    (tmp_path / "mine.py").write_text(VARIANT)


def test_solve_writes_and_verifies(command, tmp_path):
    done = command("solve", "coloring", "c5.col", "--json", "-o", "out.json", "--plot", "out.svg")
    assert (done.returncode, json.loads(done.stdout)["objective"]) == (0, 3) and (tmp_path / "out.svg").exists()
    assert command("verify", "c5.col", "out.json").stdout.startswith("valid")
    (tmp_path / "k5.txt").write_text("".join(f"{u} {v}\n" for u in range(1, 6) for v in range(u + 1, 6)))
    assert command("verify", "k5.txt", "out.json").returncode == 1


def test_data_is_not_called_unused_when_time_ran_out_before_it_was_read(command, tmp_path):
    (tmp_path / "weighted.csv").write_text("source,target,weight\n1,2,5\n2,3,7\n")
    assert "not used: weight" in command("solve", "mine.py", "weighted.csv").stderr
    hurried = command("solve", "mine.py", "weighted.csv", "--time-limit", "0")
    assert "unknown" in hurried.stdout and "not used" not in hurried.stderr
    stored = command("solve", "mine.py", "weighted.csv", "--time-limit", "0", "--json")
    assert json.loads(stored.stdout)["stats"]["unused"] == []


def test_standard_input_and_labels_that_look_like_markup(command):
    done = command("solve", "coloring", "-", stdin="[red]a \x1b[2Jb\n")
    assert "coloring: optimal" in done.stdout and "[red]a" in done.stdout and "\x1b" not in done.stdout


def test_infeasible_with_an_explanation(command):
    done = command("solve", "coloring", "--k", "2", "c5.col", "--explain")
    assert done.returncode == 1 and "neighbors differ[1, 2, 1]" in done.stdout


def test_a_users_file(command, tmp_path):
    assert (
        json.loads(command("solve", "mine.py", "c5.col", "--solver", "scip", "--times=2", "--json").stdout)["objective"]
        == 4
    )
    assert (
        "--times INT  How often each vertex is dominated. [default: 1]" in command("solve", "mine.py", "--help").stdout
    )
    assert "agree on 3 graphs" in command("check", "mine.py", "--graphs", "3").stdout
    assert "dominated  5     5        15" in command("show", "mine.py", "c5.col").stdout
    (tmp_path / "mine.py").write_text(VARIANT.replace("Sum(x[u]", "sum(x[u]"))
    done = command("solve", "mine.py", "c5.col")
    assert done.returncode == 0 and "mine.py, line 8" in done.stderr and "capital S" in done.stderr
    (tmp_path / "mine.py").write_text(VARIANT.replace("Sum(x[u]", "Sum(x[u] / x[v]"))
    done = command("solve", "mine.py", "c5.col")
    assert done.returncode == 2 and "mine.py, line 8" in done.stderr and "not linear" in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve coloring", "needs a graph file"),
        ("solve coloring missing.col", "Cannot read missing.col"),
        ("solve coloring c5.col --k three", "whole number"),
        ("solve coloring c5.col --time-limt 3", "Did you mean '--time-limit'"),
        ("solve coloring c5.col -o nowhere/out.json", "does not exist"),
        ("solve coloring c5.col --solver highs --solver-option gap", "KEY=VALUE"),
        ("solve rainbow-forest c5.col", "has no color"),
        ("generate edge-colored -n 5 -m 4 -c 2 -o out.col", "cannot hold these colors"),
    ],
)
def test_bad_usage(command, words, message):
    done = command(*words.split())
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_the_input_is_never_overwritten(command, tmp_path):
    (tmp_path / "edges.csv").write_text("1,2\n")
    assert command("solve", "coloring", "edges.csv", "-o", "edges.csv").returncode == 2
    assert (tmp_path / "edges.csv").read_text() == "1,2\n"


def test_generate_info_export_compare(command, tmp_path):
    command("generate", "edge-colored", "-n", "8", "-m", "14", "--colors", "3", "-o", "g.csv")
    facts = json.loads(command("info", "g.csv", "--json").stdout)
    assert (facts["vertices"], facts["edges"], facts["edge_colors"]) == (8, 14, 3)
    command("export", "ordered-path", "g.csv", "--transitions", "1:2,3;2:1", "-o", "model.lp")
    assert "phases_follow_in_order(1,0)" in (tmp_path / "model.lp").read_text()
    options = "--formulation", "cover", "--solver", "highs", "--time-limit", 100
    table = command("compare", "coloring", "c5.col", *options).stdout
    sizes, runs = (part.splitlines()[1].split() for part in table.split("\n\n")[:2])
    assert [sizes[4], *runs[2:5]] == ["2.5", "optimal", "3", "3"] and max(map(len, table.splitlines())) <= 80


def test_listings(command):
    assert [one["name"] for one in json.loads(command("problems", "--json").stdout)] == list(problems.MODULES)
    assert {"highs", "scip", "cpsat", "sat"} <= {
        one["name"] for one in json.loads(command("solvers", "--json").stdout) if one["installed"]
    }


@pytest.mark.parametrize("name", problems.MODULES)
def test_every_formulation_prints(name):
    for formulation in problems.problem(name).solved_as.formulations:
        text, latex = (study.in_symbols(problems.problem(name), formulation, latex) for latex in (False, True))
        assert text.startswith(("minimize", "maximize")) and latex.count("{") == latex.count("}")


@pytest.mark.parametrize(
    ("words", "unwanted"), [(["--help"], ["numpy"]), (["solve", "coloring", "c5.col"], ["linopy", "networkx"])]
)
def test_heavy_modules_load_only_when_needed(words, unwanted, tmp_path):
    line = [sys.executable, "-X", "importtime", "-m", "chromip", *words]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and not [name for name in unwanted if f" {name}\n" in done.stderr]


def test_problems_takes_a_line_each_and_describes_one(command):
    assert len(command("problems").stdout.splitlines()) == 1 + len(chromip.problems.MODULES)
    assert "--cut-rule search|model|none" in command("problems", "mop").stdout


def test_help_comes_in_groups(command):
    assert "Commands:" in command("-h").stdout
    text = command("solve", "-h").stdout
    assert text.index("How to solve:") < text.index("--time-limit") < text.index("How to read") < text.index("--side")


def test_a_forest_reads_as_its_trees(command):
    shown = command(
        "solve", "rainbow-forest", "-", "--threads", 1, stdin="a b red\nb c blue\nc d red\nd e red\n"
    ).stdout
    assert "tree 1 (3): " in shown and "tree 2 (2): " in shown


def test_latex_has_no_python_in_it():
    def declaration(m):
        the_color = m.coloring("the_color", m.vertices, 5)
        m.require("ordered", (the_color[0] != k for k in the_color.classes[1:]))
        m.connected("whole", vertices=lambda v, k: the_color[v] == k, each=the_color.classes)
        m.minimize(the_color.count)

    text = chromip.build(declaration, nx.path_graph(9), compact=False).to_latex()
    assert not re.search(r"\[|\\_|\.classes|\.count|∀", text), text


def test_files_are_written_though_no_one_reads_the_output(tmp_path):
    (tmp_path / "graph.txt").write_text("a b 1\nb c 2\n")
    line = [sys.executable, "-m", "chromip", "solve", "coloring", "graph.txt", "-o", "a.csv", "--plot", "a.png"]
    with subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        run.stdout.close()
    assert (tmp_path / "a.csv").stat().st_size and (tmp_path / "a.png").stat().st_size


def test_redirected_output_is_utf_8_where_the_system_has_a_code_page():
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    print("Σ", file=_usable(stream), end="", flush=True)
    assert stream.buffer.getvalue().decode() == "Σ"
