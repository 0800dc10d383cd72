"""Listening to workers and stopping them on time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

from chromip.core.budget import Budget
from chromip.engine.board import Board, Link
from chromip.engine.contenders import Contender, preload
from chromip.engine.problem import Route
from chromip.engine.task import FALLBACKS
from chromip.engine.workers import Unsendable, Worker, forks, start_worker, with_news

TURN = 0.2  # seconds between changes of who has the cores
GRACE = 0.3  # seconds that a stopped solver gets to report
Teller = Callable[[Callable[[Any], None]], None]


def listen(workers: Sequence[Worker], boards: Sequence[Board], seconds: float) -> list[Worker]:
    """Wait for news from the workers, put it on the boards, and return the workers that ended."""
    ready = with_news(workers, seconds)
    for worker in ready:
        for kind, piece, *payload in worker.messages():
            boards[piece].link.send(kind, *payload)  # in a worker that leads a race, the news goes on to its caller
            getattr(boards[piece], f"take_{kind}")(*payload)
    return [worker for worker in ready if worker.ended]


def wind_down(workers: list[Worker], boards: Sequence[Board], budget: Budget, seconds: float = GRACE) -> None:
    """Give solvers a moment to report what they have."""
    for worker in workers:
        worker.pause(False)
        if budget.cancelled:
            worker.interrupt()
    grace = Budget(seconds)
    while (workers := [worker for worker in workers if not worker.ended]) and not grace.expired:
        listen(workers, boards, grace.remaining)


def in_worker(name: str, job: Teller, budget: Budget) -> list[Any]:
    """Run `job(tell)` where the clock can stop it, and return all that it told."""
    return in_workers(name, [job], budget)


def in_workers(
    name: str, jobs: Sequence[Teller], budget: Budget, until: Callable[[Any], bool] = lambda _: False
) -> list[Any]:
    """The same for several jobs at once, which also end when one has told enough."""
    told: list[Any] = []
    inbox: Any = SimpleNamespace(take_value=told.append, link=Link())
    workers: list[Worker] = []
    if forks():
        preload([Contender(Route(name), FALLBACKS)], budget)
    try:
        for job in jobs:
            try:
                workers.append(start_worker(name, lambda send: job(partial(send, "value", 0)), budget.cancel))
            except Unsendable:
                job(told.append)
        while (active := [worker for worker in workers if not worker.ended]) and not budget.expired:
            seen = len(told)
            listen(active, [inbox], min(TURN, budget.remaining))
            if any(map(until, told[seen:])):
                return told
        wind_down(workers, [inbox], budget)
    finally:
        for worker in workers:
            worker.kill()
    if not budget.cancelled and all(failures := [worker.failure for worker in workers]) and failures:
        raise next(filter(None, failures))
    return told
