"""Racing methods on a piece: they share one board, and the first proof ends them all."""

from __future__ import annotations

import itertools
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from chromip.backends.registry import backend_named
from chromip.budget import Budget
from chromip.calling import name_of
from chromip.dsl import Model
from chromip.engine.board import Board, Contradiction
from chromip.engine.problem import Route, Search
from chromip.engine.route import run_route
from chromip.engine.task import NO_MODEL, Task
from chromip.engine.workers import CAN_FORK, Bulletin, PipeLink, Worker, with_news
from chromip.errors import ChromipError, SolverError, TooLargeError, UnsupportedError
from chromip.graph import Graph

FALLBACKS = ("highs", "scip")
TURN = 0.2  # seconds between changes of who has the cores
GRACE = 0.3  # seconds that a stopped solver gets to report
_races = itertools.count()


@dataclass(frozen=True)
class Contender:
    """A search, or a formulation with the solvers to try it on."""

    method: Route | Search
    solvers: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        method = self.method
        return name_of(method.function) if isinstance(method, Search) else f"{method.formulation} on {self.solvers[0]}"

    def run(self, board: Board, threads: int) -> None:
        method, task = self.method, board.task
        board.rng = np.random.default_rng([task.settings.seed, *self.name.encode()])
        if isinstance(method, Search):
            board.method = self.name
            task.call(method.function, board.graph, board)
        else:
            own = method.options if self.solvers[0] == method.solver else {}
            run_route(board, method.formulation, self.solvers[0], threads, {**own, **task.settings.solver_options})


def contenders(task: Task, graph: Graph) -> list[Contender]:
    problem, settings = task.problem, task.settings
    planned: list[Any] = (
        list(task.call(problem.race, graph)) if problem.race else [Route(problem.formulation("auto")[0])]
    )
    if settings.formulation not in ("auto", NO_MODEL):
        planned = [Route(settings.formulation)]
    searches = [one for one in planned if isinstance(one, Search)]
    if settings.searches is not None:
        searches = [Search(one) for one in problem.other_searches if name_of(one) in settings.searches]
        planned = [*searches, *(one for one in planned if isinstance(one, Route))]
    chosen: dict[str, Contender] = {}
    for method in planned:
        if isinstance(method, Search):
            contender = Contender(method) if settings.heuristics else None
        elif settings.solver == "auto":
            liked = method.solver or problem.solvers.get(method.formulation, FALLBACKS[0])
            contender = Contender(method, tuple(dict.fromkeys((liked, *FALLBACKS))))
        else:
            contender = Contender(method, (settings.solver,))
        if contender and not (contender.solvers and settings.formulation == NO_MODEL):
            chosen.setdefault(contender.name, contender)
    return list(chosen.values())


class Race:
    """One race on one board. With one core the contenders run in turn, so that the result can be repeated."""

    def __init__(self, board: Board, budget: Budget, report: Callable[[str], None]) -> None:
        self.board, self.budget, self.report = board, budget, report
        self.cores = board.task.settings.cores
        self.waiting = contenders(board.task, board.graph)
        self.running: dict[Worker, Contender] = {}
        self.served: dict[Worker, float] = {}
        self.failures: list[ChromipError] = []
        self.a_model_ran = self.a_model_failed = False

    def run(self) -> None:
        """Raises if a model was asked for and none could run, unless it was only too large for `auto`."""
        self.board.budget = self.budget
        if CAN_FORK:
            _preload(self.waiting, self.budget)
            self._run_side_by_side()
        else:
            self._run_here()
        if self.failures and not self.board.settled and self._must_raise():
            raise self.failures[0]

    def _models_left(self) -> bool:
        return any(contender.solvers for contender in (*self.waiting, *self.running.values()))

    def _must_raise(self) -> bool:
        settings = self.board.task.settings
        if not self.a_model_failed or self.a_model_ran or self._models_left():
            return False
        if all(isinstance(failure, TooLargeError) for failure in self.failures):
            return settings.formulation != "auto" or self.board.best is None
        return settings.solver != "auto" or settings.formulation != "auto" or self.board.best is None

    def _ended(self, contender: Contender, failure: BaseException | None) -> None:
        if failure is None:
            self.a_model_ran |= bool(contender.solvers)
            return
        if isinstance(failure, Contradiction) or not isinstance(failure, UnsupportedError | SolverError):
            raise failure
        self.failures.append(failure)
        self.a_model_failed |= bool(contender.solvers)
        if len(contender.solvers) > 1 and not isinstance(failure, TooLargeError):
            self.waiting.insert(0, replace(contender, solvers=contender.solvers[1:]))

    def _run_here(self) -> None:
        while self.waiting and self.board.running:
            contender, failure = self.waiting.pop(0), None
            self.report(contender.name)
            try:
                contender.run(self.board, self.cores)
            except ChromipError as error:
                failure = error
            self._ended(contender, failure)

    def _run_side_by_side(self) -> None:
        bulletin, posted = Bulletin(self.board), None
        try:
            while (self.waiting or self.running) and self.board.running and not self._must_raise():
                alone = self.cores == 1 and bool(self.waiting) and bool(self.running or len(self.waiting) > 1)
                patient = not alone and (self.budget.limited or self._models_left())
                if posted != (state := (self.board.cost, self.board.floor, patient)):
                    bulletin.post(self.board, patient)
                    posted = state
                while self.waiting and (self.cores > 1 or not self.running):
                    self._start(self.waiting.pop(0), bulletin, patient)
                self._share_cores()
                self.report(", ".join(worker.name for worker in self.running))
                began = time.monotonic()
                for worker in listen(list(self.running), [self.board], min(TURN, self.budget.remaining)):
                    self._ended(self.running.pop(worker), worker.failure)
                for worker, contender in self.running.items():
                    self.served[worker] += (not worker.paused) * (time.monotonic() - began) / contender.method.share
            if not self.board.settled:
                wind_down([worker for worker, one in self.running.items() if one.solvers], [self.board], self.budget)
        finally:
            for worker in self.running:
                worker.kill()

    def _start(self, contender: Contender, bulletin: Bulletin, patient: bool) -> None:
        field = [contender, *self.waiting, *self.running.values()]
        routes = sum(bool(one.solvers) for one in field)
        threads = max(1, (self.cores - (len(field) - routes)) // max(routes, 1))

        def job(send: Callable[..., None]) -> None:
            self.board.link, self.board.on_change, self.board.patient = (
                PipeLink(send, 0, bulletin),
                lambda: None,
                patient,
            )
            contender.run(self.board, threads)

        worker = Worker(contender.name, job, self.budget.cancel)
        self.served[worker] = min((self.served[other] for other in self.running), default=0.0)
        self.running[worker] = contender

    def _share_cores(self) -> None:
        """Let those run that have had the least of their share. A running one keeps its core for a whole turn."""
        queue = sorted(self.running, key=lambda worker: self.served[worker] + TURN * worker.paused)
        for place, worker in reversed(list(enumerate(queue))):
            worker.pause(place >= self.cores)


def listen(workers: Sequence[Worker], boards: Sequence[Board], seconds: float) -> list[Worker]:
    """Wait for news from the workers, put it on the boards, and return the workers that ended."""
    ready = with_news(workers, seconds)
    for worker in ready:
        for kind, piece, *payload in worker.messages():
            getattr(boards[piece], f"take_{kind}")(*payload)
    return [worker for worker in ready if worker.ended]


def wind_down(workers: list[Worker], boards: Sequence[Board], budget: Budget) -> None:
    """Give solvers a moment to report what they have."""
    for worker in workers:
        worker.pause(False)
        if budget.cancelled:
            worker.signal(signal.SIGINT)
    grace = Budget(GRACE)
    while (workers := [worker for worker in workers if not worker.ended]) and not grace.expired:
        listen(workers, boards, grace.remaining)


def sweep(boards: Sequence[Board], budget: Budget, report: Callable[[str], None]) -> None:
    """Give each of many pieces a short try with its first model, in one worker for each core."""
    cores = boards[0].task.settings.cores
    seconds = 2.0 if cores > 1 else budget.remaining / 4

    def job(send: Callable[..., None], first: int) -> None:
        for piece in range(first, len(boards), cores):
            board = boards[piece]
            board.link, board.on_change, board.budget = PipeLink(send, piece, None), lambda: None, budget.slice(seconds)
            for contender in [one for one in contenders(board.task, board.graph) if one.solvers][:1]:
                with suppress(UnsupportedError):  # the piece's own race will report it
                    contender.run(board, 1)

    workers: list[Worker] = []
    try:
        for first in range(min(cores, len(boards)) if CAN_FORK else 0):
            workers.append(Worker("a solver", lambda send: job(send, first), budget.cancel))
        while (active := [worker for worker in workers if not worker.ended]) and not budget.expired:
            report(f"models for {len(boards):,} pieces")
            listen(active, boards, min(TURN, budget.remaining))
        wind_down(workers, boards, budget)
    finally:
        for worker in workers:
            worker.kill()


@cache
def _warm_compiler() -> None:
    """linopy and xarray import much of themselves only when first used."""
    model = Model(Graph.of([0], []))
    model.require("any row", model.binary("x")[()] <= 1)
    model.compile()


def _preload(field: Sequence[Contender], budget: Budget) -> None:
    """From a process's second race on, import here what each worker would otherwise import anew."""
    if next(_races) and budget.remaining > 3:
        for contender in field:
            if contender.solvers:
                _warm_compiler()
                with suppress(UnsupportedError):
                    backend_named(contender.solvers[0])


def in_worker(name: str, job: Callable[[Callable[[Any], None]], None], budget: Budget) -> Any:
    """Run `job(tell)` where the clock can stop it, and return the last thing that it told."""

    class Inbox:
        latest = None

        def take_value(self, value: Any) -> None:
            self.latest = value

    inbox: Any = Inbox()
    if not CAN_FORK:
        job(inbox.take_value)
        return inbox.latest
    _preload([Contender(Route(name), FALLBACKS)], budget)
    worker = Worker(name, lambda send: job(lambda value: send("value", 0, value)), budget.cancel)
    try:
        while not worker.ended and not budget.expired:
            listen([worker], [inbox], min(TURN, budget.remaining))
        wind_down([worker], [inbox], budget)
    finally:
        worker.kill()
    if worker.failure and not budget.cancelled:
        raise worker.failure
    return inbox.latest
