"""Racing methods on a piece: they share one board, and the first proof ends them all."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from chromip.core.budget import Budget
from chromip.core.errors import ChromipError, Imprecise, SolverError, TooLargeError, UnsupportedError
from chromip.engine.board import Board, Contradiction
from chromip.engine.contenders import Contender, contenders, declared_contenders, preload
from chromip.engine.supervision import GRACE, TURN, listen, wind_down
from chromip.engine.workers import Unsendable, Worker, forks, start_worker
from chromip.engine.workers.bulletin import Bulletin, PipeLink
from chromip.search.compiling import on_compile

EXACT = "cpsat"  # the last resort where floats leave a gap


class Race:
    """One race on one board. With one core the contenders run in turn, so that the result can be repeated."""

    def __init__(
        self, board: Board, budget: Budget, report: Callable[[str], None], field: list[Contender] | None = None
    ) -> None:
        self.board, self.budget, self.report = board, budget, report
        self.cores = board.task.settings.cores
        self.waiting = contenders(board.task, board.graph) if field is None else field
        self.running: dict[Worker, Contender] = {}
        self.served: dict[Worker, float] = {}
        self.failures: list[ChromipError] = []
        self.a_model_ran = self.a_model_failed = False

    def run(self) -> None:
        """Raises if a model was asked for and none could run, unless it was only too large for `auto`."""
        self.board.budget = self.budget
        if self.board.task.settings.in_process:
            self._run_here()
        else:
            try:
                self._run_side_by_side()
            except Unsendable as cause:
                self.board.note(f"{cause}, so the methods ran in turn.")
                self.waiting, self.running = [*self.running.values(), *self.waiting], {}
                self._run_here()
        if self.failures and not self.board.settled and self._must_raise():
            raise self.failures[0]

    @property
    def _uses_its_time(self) -> bool:
        """A solver that its own options have stopped also ends the searches that were derived for it."""
        task = self.board.task
        return self.budget.limited and not (task.lead and task.settings.solver_options)

    def _models_left(self) -> bool:
        return any(contender.solvers for contender in (*self.waiting, *self.running.values()))

    def _must_raise(self) -> bool:
        settings = self.board.task.settings
        if not self.a_model_failed or self.a_model_ran or self._models_left():
            return False
        searches_left = bool(self.waiting or self.running) and not self.budget.expired
        has_no_hope = self.board.best is None and not searches_left
        if all(isinstance(failure, TooLargeError) for failure in self.failures):
            return settings.formulation != "auto" or has_no_hope
        return settings.solver != "auto" or settings.formulation != "auto" or has_no_hope

    def _ended(self, contender: Contender, failure: BaseException | None) -> None:
        if failure is None:
            self.a_model_ran |= bool(contender.solvers)
            return
        if isinstance(failure, Contradiction) or not isinstance(failure, UnsupportedError | SolverError):
            raise failure
        if contender.leads and self.board.task.settings.solver != "auto":
            raise failure
        self.failures.append(failure)
        self.a_model_ran |= isinstance(failure, Imprecise)
        self.a_model_failed |= bool(contender.solvers)
        if isinstance(failure, Imprecise) and len(contender.solvers) > 1 and EXACT not in contender.solvers:
            contender = replace(contender, solvers=(*contender.solvers, EXACT))
        if len(contender.solvers) > 1 and not isinstance(failure, TooLargeError):
            self.waiting.insert(0, replace(contender, solvers=contender.solvers[1:]))

    def _run_here(self) -> None:
        self.board.patient = False
        while self.waiting and self.board.running:
            contender, failure = self.waiting.pop(0), None
            self.report(contender.name)
            try:
                contender.run(self.board, self.cores)
            except ChromipError as error:
                failure = error
            self._ended(contender, failure)

    def _run_side_by_side(self) -> None:
        if forks():
            preload(self.waiting, self.budget)
        bulletin, posted, clock = Bulletin(self.board), None, Budget()
        if self.cores > 1:
            self.waiting.sort(key=lambda one: one.after)
        try:
            while (self.waiting or self.running) and self.board.running and not self._must_raise():
                alone = self.cores == 1 and bool(self.waiting) and bool(self.running or len(self.waiting) > 1)
                patient = not alone and (self._uses_its_time or self._models_left())
                if posted != (state := (self.board.cost, self.board.floor, patient)):
                    bulletin.post(self.board, patient)
                    posted = state
                while self.waiting and self._may_start(self.waiting[0], clock.elapsed):
                    self._start_next(bulletin, patient)
                self._share_cores()
                self.report(", ".join((one.leads and self.board.activity) or one.name for one in self.running.values()))
                began = time.monotonic()
                for worker in listen(list(self.running), [self.board], min(TURN, self.budget.remaining)):
                    self._ended(self.running.pop(worker), worker.failure)
                for worker, contender in self.running.items():
                    self.served[worker] += (not worker.paused) * (time.monotonic() - began) / contender.method.share
            leading = any(one.leads for one in self.running.values())  # it has workers of its own to end
            if leading or not self.board.settled:
                bulletin.post(self.board, patient=False)
                solving = [worker for worker, one in self.running.items() if one.solvers]
                wind_down(solving, [self.board], self.budget, GRACE * (1 + leading))
        finally:
            for worker in self.running:
                worker.kill()
            bulletin.close()

    def _may_start(self, contender: Contender, seconds: float) -> bool:
        if self.cores == 1:
            return not self.running
        return contender.after <= seconds or len(self.running) < self.cores - 1

    def _start_next(self, bulletin: Bulletin, patient: bool) -> None:
        board, contender, field = self.board, self.waiting[0], [*self.waiting, *self.running.values()]
        routes = sum(bool(one.solvers) for one in field)
        threads = max(1, (self.cores - (len(field) - routes)) // max(routes, 1))

        def job(send: Callable[..., None]) -> None:
            board.link, board.on_change, board.patient = PipeLink(send, 0, bulletin), lambda: None, patient
            with on_compile(cache(lambda: board.link.send("compiling"))):
                contender.run(board, threads)

        worker = start_worker(contender.name, job, self.budget.cancel)
        self.served[worker] = min((self.served[other] for other in self.running), default=0.0)
        self.running[worker] = self.waiting.pop(0)

    def _share_cores(self) -> None:
        """Let those run that have had the least of their share. A running one keeps its core for a whole turn."""
        queue = sorted(self.running, key=lambda worker: self.served[worker] + TURN * worker.paused)
        for place, worker in reversed(list(enumerate(queue))):
            worker.pause(place >= self.cores)


def sweep(boards: Sequence[Board], budget: Budget, report: Callable[[str], None]) -> None:
    """Give each of many pieces a short try with its first model, in one worker for each core."""
    cores = boards[0].task.settings.cores
    seconds = 2.0 if cores > 1 else budget.remaining / 4

    def job(send: Callable[..., None], first: int) -> None:
        for piece in range(first, len(boards), cores):
            if budget.expired:
                return
            board = boards[piece]
            board.link, board.on_change, board.budget = PipeLink(send, piece, None), lambda: None, budget.slice(seconds)
            for contender in [one for one in declared_contenders(board.task, board.graph) if one.solvers][:1]:
                with suppress(UnsupportedError, Imprecise):  # the piece's own race will report it
                    contender.run(board, 1)

    workers: list[Worker] = []
    try:
        with suppress(Unsendable):
            for first in range(min(cores, len(boards))):
                workers.append(start_worker("a solver", lambda send: job(send, first), budget.cancel))
        while (active := [worker for worker in workers if not worker.ended]) and not budget.expired:
            report(f"models for {len(boards):,} pieces")
            listen(active, boards, min(TURN, budget.remaining))
        wind_down(workers, boards, budget)
    finally:
        for worker in workers:
            worker.kill()
