"""Running on Dask distributed."""

from __future__ import annotations

import math
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from chromip.core.budget import Budget
from chromip.core.errors import InputError, SolverError, UnsupportedError
from chromip.core.graph import Graph
from chromip.engine.board import Board
from chromip.engine.settling import settle
from chromip.engine.task import Task
from chromip.engine.workers.sending import Unsendable, packed

CONNECT_SECONDS = 10
RETURN_SECONDS = 0.6  # a piece ends this much early, so that its answer is home in time
LOOK_SECONDS, STOP_SECONDS = 0.5, 2  # how often a task looks for the stop signal, and how long its answer is awaited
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


class StopSignal:
    """Dask cannot cancel a running task, so each asks now and then whether it is still wanted."""

    def __init__(self) -> None:
        self.name, self._next_look, self._given = f"chromip-stop-{uuid.uuid4()}", 0.0, False

    def give(self, client: Any) -> None:
        from distributed import Event

        if client.status == "running":
            with suppress(OSError):
                Event(self.name, client).set()

    def is_given(self) -> bool:
        """For a task to ask. Its worker also knows when the client or the scheduler has gone."""
        from distributed import Event, get_worker

        if not self._given and time.time() >= self._next_look:
            self._next_look, worker = time.time() + LOOK_SECONDS, get_worker()
            try:
                self._given = _was_cancelled(worker) or Event(self.name).is_set()
            except (OSError, KeyError):
                self._given = True
        return self._given


def _was_cancelled(worker: Any) -> bool:
    """Only Dask's internals tell. Without them, a task whose client has gone runs on to its time limit."""
    try:
        return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    except AttributeError:
        return False


def submitted(client: Any, job: Callable[[], Any], **options: Any) -> Any:
    """The job's future. The user's own modules go along by value, since the cluster's workers cannot import them."""
    try:
        return client.submit(_run_packed, packed(job), **options)
    except Unsendable as cause:
        raise UnsupportedError(f"{cause}. Keep files and locks out of it, or run without a scheduler.") from None


def _run_packed(job: bytes) -> Any:
    return pickle.loads(job)()


def is_lost(future: Any) -> bool:
    return future.status in ("cancelled", "lost")


def _settle(
    task: Task, pieces: Sequence[tuple[Graph, dict[str, Any]]], deadline: float, stop: StopSignal
) -> list[dict[str, Any]]:
    states, budget = [], Budget()
    for index, (graph, state) in enumerate(pieces):
        board = Board(task, graph, budget.slice(max(0.0, deadline - time.time()) / min(len(pieces) - index, 4)))
        vars(board).update(state)
        settle(board, board.budget, lambda _: budget.cancel() if stop.is_given() else None)
        states.append(_state(board) | {"failures": board.failures, "asked": set(graph.asked)})
    return states


def _state(board: Board) -> dict[str, Any]:
    names = (
        "best",
        "cost",
        "lower_bound",
        "sign",
        "enough",
        "ceiling",
        "answer_by",
        "bound_by",
        "models",
        "notes",
        "has_ties",
    )
    return {name: getattr(board, name) for name in (*names, "reductions", "contributions")}


def settle_on_cluster(boards: Sequence[Board], budget: Budget, report: Callable[[str], None]) -> None:
    """Race on each piece on some worker. The deadline is a time of day, so the machines' clocks must agree."""
    task = boards[0].task
    assert task.settings.scheduler is not None
    with connected(task.settings.scheduler) as client:
        count = min(len(boards), BATCHES_PER_THREAD * max(1, sum(client.nthreads().values())))
        deadline = time.time() + budget.remaining - RETURN_SECONDS if budget.limited else math.inf
        pending, stop = {}, StopSignal()
        for batch in (boards[first::count] for first in range(count)):
            pieces = [(board.graph, _state(board)) for board in batch]
            pending[submitted(client, partial(_settle, task, pieces, deadline, stop), pure=False)] = batch
        _collect(pending, budget, report)
        if pending and budget.cancelled:
            stop.give(client)
            _collect(pending, Budget(STOP_SECONDS), report)


def _collect(pending: dict[Any, Sequence[Board]], budget: Budget, report: Callable[[str], None]) -> None:
    from distributed import KilledWorker

    while pending and not budget.expired:
        report(f"{len(pending)} tasks on the cluster")
        time.sleep(0.05)
        for future in [future for future in pending if future.done()]:
            boards = pending.pop(future)
            try:
                states = future.result()
            except KilledWorker:
                raise SolverError("A piece killed every worker that tried it. Give the workers more memory.") from None
            except Exception:
                if not is_lost(future) and future.client.status == "running":
                    raise
                boards[0].note("The scheduler was lost. This is the best answer from before that.")
                continue
            for board, state in zip(boards, states):
                board.models, board.notes, board.has_ties = state["models"], state["notes"], state["has_ties"]
                board.failures += state["failures"]
                board.contributions = state["contributions"]
                board.take_reductions(state["reductions"])
                board.take_asked(state["asked"])
                board.take_answer(state["best"], state["cost"], state["sign"], state["answer_by"])
                board.take_bound(state["lower_bound"], state["sign"], state["bound_by"])
