import json
import os
import signal
import subprocess
import sys
import time

import networkx as nx
import pytest

import chromip
from chromip import generate


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "graphs").mkdir()
    (folder / "broken.col").write_text("p edge 3 5\ne 1 2\n")
    (folder / "cycles.g6").write_bytes(b"".join(nx.to_graph6_bytes(nx.cycle_graph(n), header=False) for n in (4, 5)))
    (folder / "path.txt").write_text("a b\nb c\n")
    return folder


def test_graphs_times_methods_and_one_bad_file_costs_its_rows(folder):
    rows = chromip.solve_many("coloring", folder, ["highs", "sat"], ["ass"], heuristics=False, reduce=False)
    assert [(row["solver"], row["objective"]) for row in rows] == [
        (s, value) for value in (None, 2, 3, 2) for s in ("highs", "sat")
    ]
    assert rows[0]["status"] == "error" and "broken.col, line 2" in rows[0]["error"]


def test_resuming_repeats_nothing_and_mends_a_torn_line(folder, tmp_path):
    store = tmp_path / "runs.jsonl"
    first = chromip.solve_many("coloring", folder, store=store)
    lines = store.read_text().splitlines(keepends=True)
    store.write_text("".join(lines[:2]) + lines[2][:30])
    counts = []
    again = chromip.solve_many("coloring", folder, store=store, progress=lambda done, total: counts.append(done))
    assert counts == [2, 3, 4] and [row["objective"] for row in again] == [row["objective"] for row in first]
    assert (
        store.read_text().startswith("".join(lines[:2]))
        and len([*map(json.loads, store.read_text().splitlines())]) == 4
    )
    (folder / "path.txt").write_text("a b\nb c\nc a\n")
    assert chromip.solve_many("coloring", folder, store=store)[-1]["objective"] == 3


def test_a_foreign_file_is_not_used_as_a_store(folder, tmp_path):
    (store := tmp_path / "notes.jsonl").write_text("my notes")
    with pytest.raises(chromip.InputError, match="something other"):
        chromip.solve_many("coloring", folder, store=store)
    assert store.read_text() == "my notes"


def test_a_run_that_kills_its_process_costs_one_row():
    def deadly(graph):
        return os.kill(os.getpid(), signal.SIGKILL) if graph.n == 4 else {}

    problem = chromip.Problem("deadly", lambda m: m.minimize(m.graph.n), prepare=deadly)
    rows = chromip.solve_many(problem, [nx.path_graph(n) for n in range(3, 9)], jobs=1)
    assert [row["objective"] for row in rows] == [3, None, 5, 6, 7, 8] and "crashed" in rows[1]["error"]


def test_a_killed_batch_resumes(tmp_path, command):
    (tmp_path / "many.g6").write_bytes(
        b"".join(nx.to_graph6_bytes(generate.gnp(9, 0.5, seed), header=False) for seed in range(30))
    )
    words, store = (
        ["batch", "coloring", "many.g6", "--no-heuristics", "--no-reduce", "--formulation", "ass", "-o", "runs.jsonl"],
        tmp_path / "runs.jsonl",
    )
    with subprocess.Popen(
        [sys.executable, "-m", "chromip", *words], cwd=tmp_path, stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not (store.exists() and store.stat().st_size):
            time.sleep(0.01)
        process.kill()
    kept = store.read_text()
    assert command(*words).returncode == 0 and 0 < kept.count("\n") < 30
    assert store.read_text().startswith(kept)
    assert sorted(json.loads(line)["graph"] for line in store.read_text().splitlines()) == sorted(
        f"many.g6#{i}" for i in range(30)
    )


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


def test_a_cluster_finishes_a_batch_though_a_worker_is_killed(cluster):
    def kill_one(done, total):
        if done == 3:
            os.kill(next(iter(cluster.workers.values())).pid, signal.SIGKILL)

    graphs = [nx.cycle_graph(n) for n in range(4, 20)]
    rows = chromip.solve_many(
        "coloring", graphs, ["sat"], scheduler=cluster.scheduler_address, progress=kill_one, heuristics=False
    )
    assert [row["objective"] for row in rows] == [2, 3] * 8


def test_a_cluster_takes_the_pieces_of_one_graph(cluster):
    graph = nx.disjoint_union_all([nx.cycle_graph(5)] * 4)
    result = chromip.solve(
        "sum-coloring", graph, formulation="cliques", heuristics=False, scheduler=cluster.scheduler_address
    )
    assert (result.status, result.objective, result.stats["models"]) == ("optimal", 36, 4)
