import errno
import fcntl
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path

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


def resumed_from(folder, store, **options):
    counts = []
    rows = chromip.solve_many("coloring", folder, store=store, progress=lambda done, _: counts.append(done), **options)
    return counts[0], rows


def test_a_batch_resumes_after_a_move_and_with_defaults_spelled_out(folder, tmp_path):
    (folder / "twin").mkdir()
    (folder / "twin" / "path.txt").write_text((folder / "path.txt").read_text())
    chromip.solve_many("coloring", folder, store=tmp_path / "runs.jsonl")
    done, rows = resumed_from(folder.rename(tmp_path / "moved"), tmp_path / "runs.jsonl", seed=0, k=None)
    assert done == len(rows) == 5 and all("moved" in row["graph"] for row in rows)
    assert resumed_from(tmp_path / "moved", tmp_path / "runs.jsonl", seed=1)[0] == 0


def test_a_batch_stored_by_version_0_1_resumes_from_another_folder(folder, tmp_path):
    (store := tmp_path / "runs.jsonl").write_text((Path(__file__).parent / "stored" / "batch-1.jsonl").read_text())
    done, rows = resumed_from(folder, store)
    assert done == 4 and [row["objective"] for row in rows] == [None, 2, 3, 2]
    (folder / "path.txt").write_text("a b\nb c\nc a\n")
    assert resumed_from(folder, store)[0] == 3


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EAGAIN])
def test_only_a_lock_that_is_held_means_another_batch(folder, tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "lockf", refuse)
    with pytest.raises(chromip.InputError, match="Another batch") if code == errno.EAGAIN else nullcontext():
        assert len(chromip.solve_many("coloring", folder, store=tmp_path / "runs.jsonl")) == 4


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


@pytest.mark.long
def test_a_killed_batch_resumes(tmp_path, command):
    (tmp_path / "many.g6").write_bytes(
        b"".join(nx.to_graph6_bytes(generate.gnp(9, 0.5, seed), header=False) for seed in range(8))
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
    assert command(*words).returncode == 0 and 0 < kept.count("\n") < 8
    assert store.read_text().startswith(kept)
    assert sorted(json.loads(line)["graph"] for line in store.read_text().splitlines()) == sorted(
        f"many.g6#{i}" for i in range(8)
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


def test_the_parts_of_a_declaration_go_to_the_cluster(cluster):
    from distributed import Client

    def numbered(m):
        color = m.coloring("color", m.vertices, range(1, 13))
        m.require("proper", (color[u] != color[v] for u, v in m.edges))
        m.minimize(chromip.Sum(color[v] for v in m.vertices))

    graph = nx.disjoint_union_all(map(nx.complete_graph, (8, 9, 10)))
    result = chromip.solve(numbered, graph, formulation="parts", scheduler=cluster.scheduler_address)
    assert (result.status, result.objective) == ("optimal", 36 + 45 + 55)
    with Client(cluster.scheduler_address, set_as_default=False) as client:
        tasks = client.run_on_scheduler(lambda dask_scheduler: {one[0] for one in dask_scheduler.transition_log})
    assert any(name.startswith("_answer_elsewhere") for name in tasks)


@pytest.mark.long
def test_a_cluster_finishes_a_batch_though_a_worker_is_killed(cluster):
    def kill_one(done, total):
        if done == 3:
            os.kill(next(iter(cluster.workers.values())).pid, signal.SIGKILL)

    graphs = [nx.cycle_graph(n) for n in range(4, 20)]
    rows = chromip.solve_many(
        "coloring", graphs, ["sat"], scheduler=cluster.scheduler_address, progress=kill_one, heuristics=False
    )
    assert [row["objective"] for row in rows] == [2, 3] * 8


@pytest.mark.long
def test_a_cluster_takes_the_pieces_of_one_graph(cluster):
    graph = nx.disjoint_union_all([nx.cycle_graph(5)] * 4)
    result = chromip.solve(
        "sum-coloring", graph, formulation="cliques", heuristics=False, scheduler=cluster.scheduler_address
    )
    assert (result.status, result.objective, result.stats["models"]) == ("optimal", 36, 4)


HARD = nx.gnp_random_graph(150, 0.5, seed=1)


def is_idle_soon(cluster):
    with cluster.get_client() as client:
        return any(
            time.sleep(0.1) or not any(client.run(lambda dask_worker: dask_worker.state.executing_count).values())
            for _ in range(300)
        )


@pytest.mark.long
def test_ctrl_c_stops_the_tasks_on_a_cluster(cluster, ctrl_c):
    def interrupt(progress):
        if "cluster" in progress.activity and progress.seconds > 1.5 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent = []
    result = chromip.solve("coloring", HARD, scheduler=cluster.scheduler_address, progress=interrupt)
    assert (result.status, result.stop) == ("feasible", "interrupted") and is_idle_soon(cluster)


@pytest.mark.long
def test_a_batch_that_is_interrupted_leaves_the_cluster_idle(cluster):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        chromip.solve_many(
            "coloring", [HARD, nx.path_graph(3)], scheduler=cluster.scheduler_address, progress=interrupt
        )
    assert is_idle_soon(cluster)


def test_notes_and_failures_come_back_from_a_cluster(cluster):
    options = {"max_nonzeros": 1000, "searches": ["dsatur"], "scheduler": cluster.scheduler_address}
    result = chromip.solve("coloring", HARD.subgraph(range(90)), **options)
    assert result.stop == "size limit" and any("limit of 1,000" in note for note in result.notes)


@pytest.mark.long
def test_a_lost_scheduler_leaves_the_best_answer_so_far():
    from distributed import LocalCluster

    def close(progress):
        if "cluster" in progress.activity:
            empty.close()

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as empty:
        result = chromip.solve("coloring", HARD, scheduler=empty.scheduler_address, progress=close)
    assert result.status == "feasible" and "scheduler was lost" in result.notes[0]
