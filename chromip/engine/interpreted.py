"""An answer in time, though the kernels are still being compiled."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from chromip.core.budget import Budget
from chromip.engine.board import Board
from chromip.engine.supervision import listen
from chromip.engine.workers import Unsendable, Worker, start_worker, with_news
from chromip.engine.workers.bulletin import PipeLink
from chromip.search.compiling import interpret_kernels, on_compile

ENOUGH_TO_COMPILE, LONGEST_STAGE, OVERTIME = 60, 0.2, 0.9  # seconds


class CompilingCut(BaseException):
    """Not an Exception, which numba would catch."""


class InterpretedSearch:
    """A worker that runs `searches` on the whole graph as plain Python. It is started by the first compiling."""

    def __init__(self, whole: Board, searches: Callable[[Board], None], announce: Callable[[], None]) -> None:
        self.whole, self.searches, self.announce, self.caller = whole, searches, announce, os.getpid()
        self.worker: Worker | None = None
        self.compiled = False

    @contextmanager
    def covering(self) -> Iterator[None]:
        """A step that is left unfinished if it compiles past the time limit."""

        def compiling() -> None:
            self.announce()
            self.stand_by()
            self.cut_if_late()

        with on_compile(compiling), suppress(CompilingCut):
            yield

    def stand_by(self) -> None:
        board, searches, first, self.compiled = self.whole, self.searches, not self.compiled, True

        def job(send: Callable[..., None]) -> None:
            try:
                interpret_kernels()
                board.link = PipeLink(send, 0, None)
                board.budget.deadline += 2 * OVERTIME
                searches(board)
            finally:
                os._exit(0)  # a process without kernels must get no other job

        in_caller = os.getpid() == self.caller and not board.task.settings.in_process
        pressed = board.budget.remaining < ENOUGH_TO_COMPILE and not board.budget.cancelled
        if first and in_caller and pressed and board.task.settings.heuristics:
            with suppress(Unsendable):
                self.worker = start_worker("the interpreted search", job, board.budget.cancel)

    def catch_up(self) -> None:
        while self.worker and not self.worker.ended and with_news([self.worker], 0):
            listen([self.worker], [self.whole], 0)

    def finish(self) -> None:
        """A late answer is better than none."""
        self.catch_up()
        whole, grace = self.whole, Budget(OVERTIME * self.whole.budget.expired)
        while self.worker and whole.best is None and not (self.worker.ended or grace.expired or whole.budget.cancelled):
            listen([self.worker], [whole], grace.remaining)

    def cut_if_late(self) -> None:
        """Give up compiling when there is no time for it, and an answer is at hand."""
        if self.worker and self.whole.budget.remaining < LONGEST_STAGE:
            self.catch_up()
            if self.whole.best is not None:
                self.whole.budget.deadline = 0
                raise CompilingCut

    def close(self) -> None:
        if self.worker:
            self.worker.kill()
