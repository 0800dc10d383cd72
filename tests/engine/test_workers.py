import math
import os
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import psutil
import pytest

import chromip
from chromip import Sum, generate
from chromip.core.budget import Budget
from chromip.engine.supervision import in_worker
from chromip.engine.workers import forks
from chromip.search.compiling import on_compile
from tests.graphs import ALONE

WITHOUT_POSIX = Path(__file__).parents[1] / "without_posix"


@pytest.fixture(params=[pytest.param("spawn", marks=pytest.mark.long), "fork"] if hasattr(os, "fork") else ["spawn"])
def way(request, monkeypatch):
    monkeypatch.setenv("CHROMIP_WORKERS", request.param)
    return request.param


@pytest.fixture
def spawning(monkeypatch):
    monkeypatch.setenv("CHROMIP_WORKERS", "spawn")


def script(folder, text, **environment):
    (folder / "tmp").mkdir()
    (folder / "script.py").write_text(textwrap.dedent(text))
    environment = {**os.environ, "TMPDIR": str(folder / "tmp"), **environment}
    return subprocess.Popen([sys.executable, "script.py"], cwd=folder, env=environment, stdout=subprocess.PIPE)


def soon(condition):
    budget = Budget(60)
    while not condition() and not budget.expired:
        time.sleep(0.02)
    return condition()


def test_nothing_is_forked_beside_another_thread_or_on_macos(monkeypatch):
    monkeypatch.setenv("CHROMIP_WORKERS", "auto")
    with ThreadPoolExecutor() as threads:
        assert not threads.submit(forks).result()
    monkeypatch.setattr(sys, "platform", "darwin")
    assert not forks()


def test_each_kind_of_work_runs_both_ways(way):
    assert chromip.solve("sum-coloring", nx.mycielski_graph(4)).objective == 21
    assert chromip.solve("coloring", nx.cycle_graph(5), formulation="cover", relax=True).bound == pytest.approx(2.5)
    pieces = nx.disjoint_union_all([nx.cycle_graph(5)] * 6)
    assert chromip.solve("sum-coloring", pieces, formulation="cliques", heuristics=False).objective == 6 * 9
    assert [row["objective"] for row in chromip.solve_many("coloring", [nx.cycle_graph(5)], **ALONE)] == [3]


def test_a_process_is_kept_and_sees_the_callers_surroundings(spawning, monkeypatch, tmp_path):
    def look(tell):
        tell((os.getpid(), os.getcwd(), os.environ.get("NOTE")))

    [first] = in_worker("a look", look, Budget())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTE", "new")
    later = [in_worker("a look", look, Budget())[0] for _ in range(12)]
    assert first[0] != os.getpid() and len({pid for pid, *_ in later}) < 12
    assert {(folder, note) for _, folder, note in later} == {(str(tmp_path), "new")}


def test_a_crash_is_contained(way):
    cause = "Killed" if os.name == "posix" else "it exited"
    with pytest.raises(chromip.SolverError, match=rf"crashed \({cause}\)"):
        in_worker("it", lambda _: psutil.Process().kill(), Budget())
    assert in_worker("it", lambda tell: tell(1), Budget()) == [1]


def test_a_job_that_ignores_the_clock_is_killed(way, tmp_path):
    began = tmp_path / "began"

    def endless(tell):
        tell(os.getpid())
        began.touch()
        time.sleep(1000)

    [pid] = in_worker("it", endless, Budget().slice(math.inf, ended=began.exists))
    assert soon(lambda: not psutil.pid_exists(pid))


def test_a_worker_solves_the_module_as_the_caller_has_it(spawning, tmp_path, monkeypatch):
    (tmp_path / "own_rules.py").write_text("MOST = 1\ndef most(m):\n    m.maximize(m.integer('n', upper=MOST))\n")
    monkeypatch.syspath_prepend(tmp_path)
    rules = __import__("own_rules")
    for rules.MOST in (1, 2):
        assert chromip.solve(rules.most, nx.path_graph(2)).objective == rules.MOST


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_model_that_cannot_be_pickled_is_still_solved(spawning, monkeypatch, platform):
    lock = threading.Lock()

    def locked(m):
        with lock:
            x = m.binary("x", m.vertices)
        m.maximize(Sum(x[v] for v in m.vertices))

    monkeypatch.setattr("chromip.engine.workers.sys", type("System", (), {"platform": platform}))
    result = chromip.solve(locked, nx.path_graph(3))
    may_fork = platform == "linux" and hasattr(os, "fork")
    assert result.objective == 3 and any("in turn" in note for note in result.notes) != may_fork


@pytest.mark.long
def test_threads_solve_at_once(monkeypatch):
    def solve(n):
        return chromip.solve("coloring", nx.cycle_graph(n), "sat", "ass", **ALONE).objective

    monkeypatch.setenv("CHROMIP_WORKERS", "auto")
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(solve, range(4, 24))) == [2, 3] * 10


def test_a_script_without_a_main_guard_runs_without_the_calls_that_windows_lacks(tmp_path):
    text = """
        import chromip, networkx as nx
        gap = 1
        def apart(m):
            c = m.coloring("c", m.vertices, 11)
            m.require("apart", (abs(c[u] - c[v]) >= gap for u, v in m.edges))
            m.minimize(chromip.Max(c[v] for v in m.vertices))
        print(chromip.solve(apart, nx.mycielski_graph(4), searches=["local-search"]))
    """
    path = os.pathsep.join([str(WITHOUT_POSIX), *sys.path])
    assert b"optimal" in script(tmp_path, text, PYTHONPATH=path).communicate()[0]
    assert soon(lambda: not any((tmp_path / "tmp").iterdir()))


def test_after_a_time_limit_forks_are_gone_and_other_workers_rest(way):
    def left():
        return [one for one in psutil.Process().children(recursive=True) if one not in before]

    before = psutil.Process().children(recursive=True)
    assert chromip.solve("coloring", generate.gnp(150, 0.5), time_limit=1, threads=2).stop == "time limit"
    assert not left() if way == "fork" else soon(lambda: not any(map(is_busy, left())))


def is_busy(process):
    try:
        return process.cpu_percent(0.1) > 0
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("solver", ["cbc"], indirect=True)
def test_nothing_outlives_a_caller_that_is_killed(way, solver, tmp_path):
    text = f"""
        import chromip, networkx as nx
        chromip.solve("coloring", nx.mycielski_graph(7), {solver!r}, "ass", reduce=False, heuristics=False)
    """
    with script(tmp_path, text) as caller:
        family = psutil.Process(caller.pid)
        assert soon(lambda: "cbc" in names(family))
        left = family.children(recursive=True)
        caller.kill()
    assert soon(lambda: not any(map(is_alive, left)) and not any((tmp_path / "tmp").iterdir()))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def names(process):
    return [one.as_dict(["name"])["name"] for one in process.children(recursive=True) if is_alive(one)]


def test_a_first_run_has_an_answer_though_its_time_goes_into_compiling(tmp_path):
    text = """
        import chromip, networkx as nx
        graph = nx.gnp_random_graph(80, 0.5, seed=1)
        result = chromip.solve("coloring", graph, time_limit=1.5)
        print(chromip.verify(graph, result) == result.objective, result.notes)
    """
    printed = script(tmp_path, text, NUMBA_CACHE_DIR=str(tmp_path / "cache")).communicate()[0]
    assert printed.startswith(b"True") and b"chromip warm" in printed


@pytest.mark.skipif(os.name == "nt", reason="there a worker takes longer to start than this kernel to compile")
def test_compiling_that_begins_after_the_limit_is_cut_too(tmp_path):
    text = """
        import chromip, networkx as nx
        from chromip.search.greedy_coloring import color_in_order
        result = chromip.solve("coloring", nx.gnp_random_graph(80, 0.5, seed=1), time_limit=0)
        print(result.status, color_in_order.signatures)
    """
    assert script(tmp_path, text, NUMBA_CACHE_DIR=str(tmp_path / "cache")).communicate()[0].strip() == b"feasible []"


@pytest.mark.long
def test_after_warming_nothing_is_compiled(command):
    assert command("warm", "min-label-tree").stdout == "min-label-tree is ready\n"
    stages = []
    with on_compile(lambda: stages.append(None)):
        chromip.solve("min-label-tree", generate.edge_colored(20, 40, 8, 0))
    assert not stages
