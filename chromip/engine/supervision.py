"""Listening to workers and stopping them on time."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

from chromip.backends.registry import backend_named
from chromip.core.budget import Budget
from chromip.core.errors import UnsupportedError
from chromip.core.graph import Graph
from chromip.dsl import Model
from chromip.engine.board import Board
from chromip.engine.schedule import TURN
from chromip.engine.task import FALLBACKS
from chromip.engine.workers import Unsendable, Worker, forks, start_worker, with_news

GRACE = 0.3  # seconds that a stopped solver gets to report
WORTH_PRELOADING = 3  # seconds left
Teller = Callable[[Callable[[Any], None]], None]
_races, _CALLER = itertools.count(), os.getpid()


@cache
def _warm_compiler() -> None:
    """linopy and xarray import much of themselves only when first used."""
    model = Model(Graph.of([0], []))
    model.require("any row", model.binary("x") <= 1)
    model.compile()


def is_warm() -> bool:
    """Whether this process has built a model before, so that the next takes no imports."""
    return "chromip.dsl.lowering.compiler" in sys.modules


def preload(solvers: Iterable[str], budget: Budget) -> None:
    """From a process's second race on, import here what each fork would otherwise import anew."""
    if forks() and next(_races) and os.getpid() == _CALLER and budget.remaining > WORTH_PRELOADING:
        for solver in solvers:
            _warm_compiler()
            with suppress(UnsupportedError):
                backend_named(solver)


def share_imports(budget: Budget) -> None:
    """In a worker that is about to fork several solvers, import once what each of them would."""
    if forks() and os.getpid() != _CALLER and budget.remaining > WORTH_PRELOADING:
        _warm_compiler()


def listen(workers: Sequence[Worker], boards: Sequence[Board], seconds: float) -> list[Worker]:
    """Wait for news from the workers, put it on the boards, and return the workers that ended."""
    ready = with_news(workers, seconds)
    for worker in ready:
        for kind, piece, *payload in worker.messages():
            boards[piece].take_news(kind, *payload)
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
    inbox: Any = SimpleNamespace(take_news=lambda _, value: told.append(value))
    workers: list[Worker] = []
    preload(FALLBACKS[:1], budget)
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
