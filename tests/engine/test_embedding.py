"""A solve inside another program."""

import json
import logging
import threading

import networkx as nx
import pytest

import chromip

HARD = nx.gnp_random_graph(200, 0.5, seed=1)


def test_cancel_keeps_the_answer_that_progress_showed():
    cancel, seen = threading.Event(), []

    def watch(progress):
        _, objective, _, _ = progress
        if objective is not None:
            seen.append((objective, len(progress.solution["classes"])))
            cancel.set()

    result = chromip.solve("coloring", HARD, cancel=cancel, progress=watch)
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert seen[0][0] == seen[0][1] >= result.objective


def test_a_gap_ends_the_run_without_a_claim():
    result = chromip.solve("coloring", HARD, gap=0.9)
    assert result.status == "feasible" and result.objective - result.bound <= 0.9 * result.objective


def test_a_result_comes_back_from_json_and_is_logged(caplog):
    with caplog.at_level(logging.INFO, "chromip"):
        stored = json.loads(json.dumps(chromip.solve("coloring", nx.petersen_graph(), threads=1).to_dict()))
    assert chromip.Result.from_dict(stored).to_dict() == stored
    assert "optimal" in caplog.messages[-1]


def test_a_parameter_may_have_the_name_of_an_option():
    def capped(m, seed: int, budget: int):
        m.maximize(m.integer("x", upper=seed + budget))

    assert chromip.solve(capped, nx.path_graph(2), threads=1, parameters={"seed": 3}, budget=4).objective == 7


@pytest.mark.long
def test_workers_start_again_after_they_are_closed(monkeypatch):
    monkeypatch.setenv("CHROMIP_WORKERS", "spawn")
    for _ in range(2):
        assert chromip.solve("coloring", nx.petersen_graph(), "highs", "ass", heuristics=False).objective == 3
        chromip.close_workers()
