"""Running on Dask distributed."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from chromip.budget import Budget
from chromip.engine.board import Board
from chromip.engine.race import Race
from chromip.engine.task import Task
from chromip.errors import InputError, SolverError, UnsupportedError
from chromip.graph import Graph

CONNECT_SECONDS = 10
RETURN_SECONDS = 0.6  # a piece ends this much early, so that its answer is home in time
BATCHES_PER_THREAD = 8


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise UnsupportedError('A scheduler needs Dask. In the checkout, run `pip install ".[cluster]"`.') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        yield client


def _settle(task: Task, pieces: Sequence[tuple[Graph, dict[str, Any]]], deadline: float) -> list[dict[str, Any]]:
    states = []
    for index, (graph, state) in enumerate(pieces):
        board = Board(task, graph, Budget(max(0.0, deadline - time.time()) / min(len(pieces) - index, 4)))
        vars(board).update(state)
        Race(board, board.budget, lambda _: None).run()
        states.append(_state(board))
    return states


def _state(board: Board) -> dict[str, Any]:
    names = "best", "cost", "floor", "sign", "enough", "ceiling", "answer_by", "bound_by", "models", "notes", "has_ties"
    return {name: getattr(board, name) for name in names}


def settle_on_cluster(boards: Sequence[Board], budget: Budget, report: Callable[[str], None]) -> None:
    """Race on each piece on some worker. The deadline is a time of day, so the machines' clocks must agree."""
    task = boards[0].task
    assert task.settings.scheduler is not None
    with connected(task.settings.scheduler) as client:
        from distributed import KilledWorker

        count = min(len(boards), BATCHES_PER_THREAD * max(1, sum(client.nthreads().values())))
        deadline = time.time() + budget.remaining - RETURN_SECONDS if budget.limited else math.inf
        pending = {}
        for batch in (boards[first::count] for first in range(count)):
            pieces = _Opaque([(board.graph, _state(board)) for board in batch])
            pending[client.submit(_settle, task, pieces, deadline, pure=False)] = batch
        while pending and not budget.expired:
            report(f"{len(pending)} tasks on the cluster")
            time.sleep(0.05)
            for future in [future for future in pending if future.done()]:
                try:
                    states = future.result()
                except KilledWorker:
                    raise SolverError(
                        "A piece killed every worker that tried it. Give the workers more memory."
                    ) from None
                for board, state in zip(pending.pop(future), states):
                    board.models, board.notes, board.has_ties = state["models"], state["notes"], state["has_ties"]
                    board.take_answer(state["best"], state["cost"], state["sign"], state["answer_by"])
                    board.take_bound(state["floor"], state["sign"], state["bound_by"])


class _Opaque(list[Any]):
    """A list that Dask does not search for futures."""
