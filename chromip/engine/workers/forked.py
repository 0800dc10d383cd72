"""A worker that is a fork of its caller: it starts at once, with all that the caller has."""

from __future__ import annotations

import gc
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from chromip.backends.registry import prepare_fork
from chromip.engine.workers.base import Job, Worker, interrupt_group, run_job, silence_output
from chromip.engine.workers.folders import FOLDERS
from chromip.engine.workers.janitor import claim, command_family


def _past_the_standard_streams(descriptor: int) -> int:
    """A socket gets the number of one that the caller has closed, which the worker is about to redirect."""
    if descriptor > 2:
        return descriptor
    moved = _past_the_standard_streams(os.dup(descriptor))
    os.close(descriptor)
    return moved


class Forked(Worker):
    def __init__(self, name: str, job: Job, on_interrupt: Callable[[], None]) -> None:
        self.folder = FOLDERS.make()
        super().__init__(name)
        prepare_fork()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside the threads of numerical libraries
            self.pid = os.fork()
        if not self.pid:
            self._serve(job, on_interrupt)
        self.outbox.close()
        with suppress(OSError):
            os.setpgid(self.pid, self.pid)

    def _serve(self, job: Job, on_interrupt: Callable[[], None]) -> NoReturn:
        try:
            gc.freeze()  # a collection would copy every page of the caller's objects, and run their finalizers
            os.setpgid(0, 0)  # so that a solver's own child processes are stopped and killed with it
            claim(self.folder, os.getpid())  # fails if the caller is gone already
            outbox = _past_the_standard_streams(self.outbox.detach())
            signal.signal(signal.SIGINT, lambda *_: on_interrupt())
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            signal.set_wakeup_fd(-1)
            self._inbox.close()
            silence_output()
            FOLDERS.move_into(self.folder)
            run_job(job, os.fdopen(outbox, "wb"))
        finally:
            os._exit(0)

    def interrupt(self) -> None:
        interrupt_group(self.pid)

    def _command(self, action: str) -> None:
        command_family(self.pid, action)

    def _end(self) -> int:
        self._command("kill")
        FOLDERS.clear(self.folder)
        with suppress(ChildProcessError):
            return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return 0
