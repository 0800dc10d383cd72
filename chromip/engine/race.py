"""The one race: methods share a board, time follows their progress, and the first proof ends them all."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from chromip.analysis.classes.ordering import Unsorted
from chromip.core.errors import ChromipError, Imprecise, InputError, SolverError, TooLargeError
from chromip.engine.board import Contradiction
from chromip.engine.context import Context
from chromip.engine.method import Entrant, Fit, Seat, StepBack
from chromip.engine.schedule import FIRST_WORK, PLAIN, TURN, WORK_GROWTH, Standing, searches_share
from chromip.engine.supervision import GRACE, preload, share_imports
from chromip.engine.workers import Unsendable, Worker, start_worker, with_news
from chromip.engine.workers.bulletin import Bulletin, PipeLink
from chromip.search.compiling import on_compile

EXACT = "cpsat"  # the last resort where floats leave a gap


class MethodFault(SolverError):
    """An exception that a method was not meant to raise. The others go on without it."""


class OutOfWork(SolverError):
    """A method's turn on the one core is over."""


def run_entrant(entrant: Entrant, context: Context, threads: int, work: float = math.inf) -> None:
    board, settings, fit = context.board, context.settings, entrant.fit
    board.rng = np.random.default_rng([settings.seed, *entrant.name.encode()])
    board.method, budget = entrant.name, board.budget
    seat = Seat(settings.solver, threads if fit.runs_first else 1, {})
    if entrant.solvers:
        suited = fit.options if entrant.solvers[0] == fit.solver else {}
        seat = Seat(entrant.solvers[0], threads, {**suited, **settings.solver_options})
    board.budget = turn = budget.limited_to_work(work)
    try:
        entrant.method.run(context, seat)
    finally:
        board.budget = budget
    if turn.work_left <= 0 < work < math.inf and board.running:
        raise OutOfWork


@dataclass(eq=False)
class _Runner:
    """An entrant, and how far it has come. `work` is for its next turn on a single core."""

    entrant: Entrant
    standing: Standing
    work: float
    worker: Worker | None = None

    @classmethod
    def of(cls, entrant: Entrant) -> _Runner:
        promise = max(entrant.fit.promise, 1e-3)
        return cls(entrant, Standing.entering(promise, bool(entrant.solvers)), FIRST_WORK * promise)

    @property
    def is_running(self) -> bool:
        return self.worker is not None and not self.worker.paused


class Race:
    """On one core the entrants take turns that are measured in work, so that the result can be repeated."""

    def __init__(self, context: Context, entrants: list[Entrant], report: Callable[[str], None]) -> None:
        self.context, self.board, self.report, self.cores = context, context.board, report, context.settings.cores
        self.field = [*map(_Runner.of, entrants)]
        self.failures: list[Exception] = []
        self.stepped_back: list[Entrant] = []
        self.a_model_ran = self.a_model_failed = False
        self.seconds_to_last_answer = 0.0  # of the searches together

    def run(self, seconds: float = math.inf, here: bool = False) -> None:
        """Raises if a model was asked for and none could run, unless it was only too large for `auto`."""
        board, budget = self.board, self.board.budget
        board.budget = budget.slice(seconds)
        try:
            if here or self.context.settings.in_process:
                self.run_here()
            else:
                self._run_in_workers()
        except Unsendable as cause:
            board.note(f"{cause}, so the methods ran in turn.")
            self.run_here()
        finally:
            board.budget = budget
        if self.failures and not board.settled and self._must_raise():
            raise self.failures[0].__cause__ or self.failures[0]

    def run_here(self) -> None:
        self.board.patient = False
        while self.field and self.board.running:
            runner, failure = self.field[0], None
            self.report(runner.entrant.name)
            try:
                with self.board.crediting(runner.entrant.name):
                    run_entrant(runner.entrant, self.context, self.cores, self._work_of(runner))
            except Exception as error:
                failure = error
            self._ended(runner, failure)

    def _work_of(self, runner: _Runner) -> float:
        others_wait = any(one.entrant.solvers for one in self.field if one is not runner)
        is_in_turn = self.cores == 1 or self.context.settings.in_process
        return runner.work if is_in_turn and runner.entrant.solvers and others_wait else math.inf

    @property
    def _uses_its_time(self) -> bool:
        """A solver that its own options have stopped also ends the searches that were derived for it."""
        task = self.board.task
        return self.board.budget.limited and not (task.derives and task.settings.solver_options)

    @property
    def _models_left(self) -> bool:
        return any(one.entrant.solvers for one in self.field)

    def _must_raise(self) -> bool:
        settings = self.context.settings
        has_no_hope = self.board.best is None and (not self.field or self.board.budget.expired)
        if has_no_hope and not self.a_model_ran and any(isinstance(one, MethodFault) for one in self.failures):
            return True
        if not self.a_model_failed or self.a_model_ran or self._models_left:
            return False
        if all(isinstance(failure, TooLargeError) for failure in self.failures):
            return settings.formulation != "auto" or has_no_hope
        return settings.solver != "auto" or settings.formulation != "auto" or has_no_hope

    def _ended(self, runner: _Runner, failure: BaseException | None) -> None:
        """A failure costs only its method, unless it puts the model or the other methods' results in doubt."""
        entrant, solvers = runner.entrant, runner.entrant.solvers
        self.field.remove(runner)
        if failure is None:
            self.a_model_ran |= bool(solvers)
            return
        if isinstance(failure, OutOfWork):
            self.field.append(_Runner(entrant, runner.standing, runner.work * WORK_GROWTH))
            return
        if isinstance(failure, StepBack):
            again = entrant.method._replace(run=failure.run)
            self.stepped_back.append(Entrant(again, Fit(PLAIN, how=entrant.fit.how)))
            return
        if isinstance(failure, Contradiction | InputError | Unsorted) or not isinstance(failure, Exception):
            raise failure
        if not isinstance(failure, ChromipError):
            fault = MethodFault(f"{entrant.name} failed, and was left out: {type(failure).__name__}: {failure}")
            fault.__cause__, failure, solvers = failure, fault, ()
        self.failures.append(failure)
        self.board.record_failure(failure)
        self.a_model_ran |= isinstance(failure, Imprecise)
        self.a_model_failed |= bool(entrant.solvers)
        if isinstance(failure, Imprecise) and len(solvers) > 1 and EXACT not in solvers:
            solvers = (*solvers, EXACT)
        if len(solvers) > 1 and not isinstance(failure, TooLargeError):
            self.field.insert(0, _Runner(entrant._replace(solvers=solvers[1:]), runner.standing, runner.work))

    def _run_in_workers(self) -> None:
        board = self.board
        preload([one.entrant.solvers[0] for one in self.field if one.entrant.solvers], board.budget)
        bulletin, posted = Bulletin(board), None
        try:
            while self.field and board.running and not self._must_raise():
                others_wait = self.cores == 1 and len(self.field) > 1
                board.patient = not others_wait and (self._uses_its_time or self._models_left)
                if posted != (state := (board.cost, board.lower_bound, board.patient)):
                    bulletin.post(board, board.patient)
                    posted = state
                self._share_cores(bulletin)
                self.report(", ".join(one.entrant.name for one in self.field if one.worker))
                for runner in self._listen(min(TURN, board.budget.remaining)):
                    assert runner.worker
                    self._ended(runner, runner.worker.failure)
            if not board.settled or self.context.settings.is_as_written:  # its solver has yet to tell its effort
                bulletin.post(board, patient=False)
                self._wind_down()
        finally:
            for runner in self.field:
                if runner.worker:
                    runner.worker.kill()
                    runner.worker = None
            bulletin.close()

    def _share_cores(self, bulletin: Bulletin) -> None:
        """Let those run that have used the least. A running one keeps its core for a whole turn."""
        queue = self.field
        if self.cores > 1:
            ready = [one for one in queue if self.board.best is not None or not one.entrant.fit.needs_answer] or queue
            queue = sorted(ready, key=lambda one: one.standing.used - one.is_running * TURN / one.standing.weight)
            if favored := self._search_that_keeps_a_core(queue):
                queue.sort(key=lambda one: one is not favored)
        for runner in queue[self.cores :]:
            if runner.worker:
                runner.worker.pause(True)
        for runner in queue[: self.cores]:
            if runner.worker:
                runner.worker.pause(False)
            else:
                self._start(runner, bulletin)

    def _search_that_keeps_a_core(self, queue: list[_Runner]) -> _Runner | None:
        """The likeliest one, until there is an answer; and then the next in line, while the searches are behind."""
        searches = [one for one in queue if not one.entrant.solvers]
        if not searches or not self.board.task.derives:
            return None
        if self.board.best is None:
            return max(searches, key=lambda one: one.standing.promise)
        own, every = self._seconds_of_searches, sum(one.standing.seconds for one in queue)
        return searches[0] if own < searches_share(own, self.seconds_to_last_answer) * every else None

    @property
    def _seconds_of_searches(self) -> float:
        return sum(one.standing.seconds for one in self.field if not one.entrant.solvers)

    def _start(self, runner: _Runner, bulletin: Bulletin) -> None:
        board, context, entrant, work = self.board, self.context, runner.entrant, self._work_of(runner)
        if entrant.solvers and any(one.worker for one in self.field if one.entrant.solvers):
            share_imports(board.budget)  # not for the first, since a search may yet end the race at once
        promise = runner.standing.promise
        serious = [one.entrant for one in self.field if one.standing.promise >= min(promise, PLAIN)]
        models = sum(bool(one.solvers) for one in serious)
        threads = max(1, (self.cores - (len(serious) - models)) // max(models, 1))
        others = [one.standing.used for one in self.field if one.worker]
        runner.standing.used = max(runner.standing.used, min(others, default=0.0))  # waiting earns no claim

        def job(send: Callable[..., None]) -> None:
            board.link, board.on_change, board.credited = PipeLink(send, 0, bulletin), lambda: None, None
            with on_compile(cache(lambda: board.link.send("compiling"))):
                run_entrant(entrant, context, threads, work)

        runner.worker = start_worker(entrant.name, job, board.budget.cancel)

    def _listen(self, seconds: float) -> list[_Runner]:
        """Wait for news, credit it and the time to those who earned it, and return those who ended."""
        board, began = self.board, time.monotonic()
        started = {one.worker: one for one in self.field if one.worker and not one.worker.ended}
        running = [one for one in started.values() if one.is_running]
        ready = with_news(started, seconds)
        for runner in running:
            runner.standing.ran(waited := time.monotonic() - began)
            board.credit(runner.entrant.name, seconds=waited)
        for worker in ready:
            runner, before = started[worker], (board.cost, board.lower_bound)
            with board.crediting(runner.entrant.name):
                for kind, _, *payload in worker.messages():
                    board.take_news(kind, *payload)
            if board.cost < before[0]:
                self.seconds_to_last_answer = self._seconds_of_searches
            if before != (board.cost, board.lower_bound):
                runner.standing.gained(before[0] - before[1], board.cost - board.lower_bound)
        return [started[worker] for worker in ready if worker.ended]

    def _wind_down(self) -> None:
        """Give the solvers a moment to report what they have."""
        solving = [one.worker for one in self.field if one.worker and one.entrant.solvers]
        for worker in solving:
            worker.pause(False)
            if self.board.budget.cancelled:
                worker.interrupt()
        end = time.monotonic() + GRACE
        while any(not worker.ended for worker in solving) and time.monotonic() < end:
            self._listen(end - time.monotonic())
