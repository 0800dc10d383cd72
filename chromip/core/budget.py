"""The clock of a run, and cancelling it."""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol


class Event(Protocol):
    def is_set(self) -> bool: ...


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Budget:
    """A deadline that can also be cancelled. Its slices end no later than it does."""

    def __init__(self, seconds: float | None = None, parent: Budget | None = None, event: Event | None = None) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf if seconds is None else self.started + seconds
        self._root: Budget = parent._root if parent else self
        self._cancelled, self._event, self._pid = False, event, os.getpid()
        self._ended: tuple[Callable[[], bool], ...] = parent._ended if parent else ()
        self._work: tuple[list[float], ...] = (
            parent._work if parent else ()
        )  # what each limit has left; slices share it
        if parent:
            self.deadline = min(self.deadline, parent.deadline)

    def __getstate__(self) -> dict[str, object]:
        """The caller watches the event, and tells its workers."""
        return vars(self) | {"_event": None}

    @property
    def cancelled(self) -> bool:
        root = self._root
        if not root._cancelled and root._event is not None and root._pid == os.getpid():
            root._cancelled = bool(root._event.is_set())
        return root._cancelled

    @property
    def limited(self) -> bool:
        return self.deadline < math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return (
            0.0
            if self.cancelled or self.work_left <= 0 or any(ended() for ended in self._ended)
            else max(0.0, self.deadline - time.monotonic())
        )

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def work_left(self) -> float:
        """Work is counted by the solvers' own steps, in units of about a second. Unlike time, it repeats."""
        return min((left for (left,) in self._work), default=math.inf)

    def spend(self, work: float) -> None:
        for left in self._work:
            left[0] -= work

    def limited_to_work(self, work: float) -> Budget:
        if work == math.inf:
            return self
        part = Budget(parent=self)
        part._work += ([work],)
        return part

    def cancel(self) -> None:
        self._root._cancelled = True

    def slice(self, seconds: float, ended: Callable[[], bool] | None = None) -> Budget:
        """A part of this budget, which also runs out once `ended()` is true."""
        part = Budget(seconds, parent=self)
        part._ended += (ended,) if ended else ()
        return part

    def until(self, ended: Callable[[], bool]) -> Budget:
        """The same budget, on the same clock, which also runs out once `ended()` is true."""
        part = self.slice(math.inf, ended)
        part.started = self.started
        return part

    @contextmanager
    def cancelled_by_ctrl_c(self) -> Iterator[None]:
        """Within the block a first Ctrl-C cancels the budget, and a second raises as usual.

        SIGTERM cancels it too, in a program that has it raise `KeyboardInterrupt` as the command does.
        """
        previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        if previous[signal.SIGINT] in (None, signal.SIG_IGN):
            del previous[signal.SIGINT]
        if previous[signal.SIGTERM] is not signal.default_int_handler:
            del previous[signal.SIGTERM]
        if threading.current_thread() is not threading.main_thread():
            previous.clear()

        def on_interrupt(number: int, _: object) -> None:
            if self._root._cancelled and number == signal.SIGINT:  # `timeout` sends its SIGTERM twice
                raise KeyboardInterrupt
            self.cancel()

        for number in previous:
            signal.signal(number, on_interrupt)
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
