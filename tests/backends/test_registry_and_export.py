import os
import signal
from dataclasses import replace

import networkx as nx
import pyscipopt
import pytest
from pysat.formula import CNF
from pysat.solvers import Minisat22

import chromip
from chromip import generate
from chromip.backends import Backend, Outcome, register_backend, registry
from chromip.backends.base import is_installed
from tests.graphs import ALONE, optimum

PLUGIN = """
from chromip.backends.highs import Highs

class Plugged(Highs):
    name = "plugged"
"""


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def test_a_backend_from_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "plugged_solver.py").write_text(PLUGIN)
    (info := tmp_path / "plugged_solver-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plugged-solver\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[chromip.backends]\nplugged = plugged_solver:Plugged\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert chromip.solve("coloring", nx.cycle_graph(5), "plugged", "ass", **ALONE).stats["bound_by"] == "ass on plugged"


class Crashing(Backend):
    name = "crashing"

    def solve(self, program, run):
        os.kill(os.getpid(), signal.SIGKILL)


class Lying(Backend):
    name = "lying"

    def solve(self, program, run):
        return Outcome("optimal", program.lower, 0)


def test_auto_survives_a_crash_and_a_named_solver_reports_it():
    register_backend(Crashing)
    problem = replace(chromip.problem("coloring"), solvers={"ass": "crashing"})
    result = chromip.solve(problem, nx.cycle_graph(5), formulation="ass", **ALONE)
    assert (result.objective, result.stats["bound_by"]) == (3, "ass on highs") and "crashed" in result.notes[0]
    with pytest.raises(chromip.SolverError, match="crashed"):
        chromip.solve(problem, nx.cycle_graph(5), "crashing", "ass", **ALONE)


def test_an_invalid_point_is_never_an_answer():
    register_backend(Lying)
    assert chromip.solve("coloring", nx.cycle_graph(5), "lying", "ass", **ALONE).status == "unknown"


@pytest.mark.parametrize(("solver", "package"), [("gurobi", "gurobipy"), ("cplex", "cplex")])
def test_a_license_limit_says_what_to_do_and_auto_moves_on(solver, package):
    graph = nx.cycle_graph(901)
    with pytest.raises(chromip.UnsupportedError, match="license.*highs" if is_installed(package) else "pip install"):
        chromip.solve("coloring", graph, solver, "ass", **ALONE)
    problem = replace(chromip.problem("coloring"), solvers={"ass": solver})
    assert chromip.solve(problem, graph, formulation="ass", k=3, **ALONE).stats["answer_by"] == "ass on highs"


@pytest.mark.parametrize("solver", ["gurobi"], indirect=True)
def test_an_invalid_license_is_not_a_size_problem(solver, command, tmp_path, monkeypatch):
    (tmp_path / "old.lic").write_text("TYPE=PIP\nVERSION=12\nEXPIRATION=2020-01-01\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "old.lic"))
    done = command("solve", "coloring", "-", "--solver", solver, "--no-reduce", "--no-heuristics", stdin="a b\nb c\n")
    assert "no valid license" in done.stderr and "2,000" not in done.stderr


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("problem", "formulation", "graph"),
    [
        ("coloring", "poph2", nx.relabel_nodes(nx.wheel_graph(6), {0: "é 1", 1: "é-1", 2: "1e5", 3: "end"})),
        ("branch-vertices", "cuts", nx.complete_bipartite_graph(2, 5)),
        ("ordered-path", "cff", generate.edge_colored(7, 12, 3)),
        ("rainbow-forest", "modified", generate.edge_colored(6, 8, 3)),
        ("rainbow-cycles-tc", "original", generate.edge_colored(7, 15, 7)),
        ("colorful-closure", "assignment", generate.vertex_colored(5, 4, 3, seed=1)),
        ("orthogonal-partition", "paths", generate.vertex_colored(7, 10, 3)),
    ],
)
def test_another_solver_reads_an_export_to_the_same_optimum(problem, formulation, graph, suffix, tmp_path):
    chromip.export(problem, graph, path := tmp_path / f"model{suffix}", formulation)
    other = pyscipopt.Model()
    other.hideOutput()
    other.readProblem(str(path))
    other.optimize()
    assert other.getObjVal() == pytest.approx(optimum(problem, graph))


@pytest.mark.parametrize(("k", "satisfiable"), [(3, False), (4, True)])
def test_cnf_export(k, satisfiable, tmp_path):
    chromip.export("coloring", nx.mycielski_graph(4), path := tmp_path / "model.cnf", "poph2", k=k)
    assert Minisat22(CNF(from_file=str(path)).clauses).solve() == satisfiable
    assert " x(0,1)\n" in path.read_text()


def test_what_cannot_be_exported_says_why(tmp_path):
    def lazy_only(m):
        m.lazy("secret", lambda point: [])

    for problem, formulation, name, reason in [
        (lazy_only, "auto", "a.lp", "'secret' has no compact form"),
        ("coloring", "cover", "a.lp", "column family"),
        ("coloring", "ass", "a.cnf", "--objective"),
    ]:
        with pytest.raises(chromip.UnsupportedError, match=reason):
            chromip.export(problem, nx.cycle_graph(3), tmp_path / name, formulation)
    assert not list(tmp_path.iterdir())
