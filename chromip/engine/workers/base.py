"""What all workers have in common: they run `job(send)`, and what they send arrives through a socket."""

from __future__ import annotations

import os
import pickle
import selectors
import signal
import socket
import struct
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from chromip.core.errors import ChromipError, SolverError

Job = Callable[[Callable[..., None]], None]
FRAME = struct.Struct("=Q?")  # a message's length, and whether it is the job's last
PACKAGE = str(Path(__file__).parents[2])


class Crash(SolverError):
    """A worker's process died."""


class Worker(ABC):
    """What its job sends arrives in `messages`; a failure, in `failure`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.failure: BaseException | None = None
        self.ended = self.paused = False
        self._buffer = bytearray()
        self._inbox, self.outbox = socket.socketpair()

    def fileno(self) -> int:
        return self._inbox.fileno()

    def messages(self) -> Iterator[tuple[Any, ...]]:
        """What has arrived. Call it only when the worker has news."""
        chunk = self._inbox.recv(1 << 20)
        self._buffer += chunk
        while len(self._buffer) >= FRAME.size:
            length, last = FRAME.unpack_from(self._buffer)
            if len(self._buffer) < (end := FRAME.size + length):
                break
            message = pickle.loads(self._buffer[FRAME.size : end])
            del self._buffer[:end]
            if last:
                self.failure = message
                self.kill()
                return
            yield message
        if not chunk:
            code = self.kill()
            cause = signal.strsignal(-code) if code < 0 else "it exited"
            self.failure = Crash(f"{self.name} crashed ({cause}). Try another solver, or free some memory.")

    def pause(self, paused: bool) -> None:
        if paused != self.paused and not self.ended:
            self.paused = paused
            self._command("suspend" if paused else "resume")

    def kill(self) -> int:
        """End the job. Returns the exit code of a process that has died."""
        if self.ended:
            return 0
        self.ended = True
        self._inbox.close()
        return self._end()

    @abstractmethod
    def interrupt(self) -> None:
        """Have the job's `on_interrupt` called."""

    @abstractmethod
    def _command(self, action: str) -> None: ...

    @abstractmethod
    def _end(self) -> int: ...


def with_news(workers: Iterable[Worker], seconds: float | None) -> list[Worker]:
    """Wait until some workers have sent something or ended, and return those."""
    with selectors.DefaultSelector() as selector:
        for worker in workers:
            selector.register(worker, selectors.EVENT_READ, worker)
        return [key.data for key, _ in selector.select(seconds)] if selector.get_map() else []


def interrupt_group(pid: int) -> None:
    """A solver that is a program of its own reports what it has when it gets Ctrl-C."""
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGINT)


def silence_output() -> None:
    """Standard output is for results alone."""
    try:
        os.fstat(2)
    except OSError:  # the caller has closed its standard error
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = open(2, "w", buffering=1, closefd=False)  # noqa: SIM115


def pickled(message: Any) -> bytes:
    try:
        return pickle.dumps(message)
    except (pickle.PicklingError, AttributeError):  # it holds a class that has no importable name here
        import cloudpickle

        return cloudpickle.dumps(message)


def run_job(job: Job, stream: IO[bytes]) -> None:
    def write(message: Any, last: bool = False) -> None:
        data = pickled(message)
        stream.write(FRAME.pack(len(data), last) + data)
        stream.flush()

    try:
        job(lambda *message: write(message))
    except BaseException as failure:
        write(_portable(failure), last=True)
    else:
        write(None, last=True)


def _portable(failure: BaseException) -> BaseException:
    """The exception in a form that survives the way to the caller, with its frames."""
    frames = traceback.extract_tb(failure.__traceback__)
    earlier = getattr(failure, "frames", [])  # from a worker of this worker
    failure.__context__ = failure.__cause__ = failure.__traceback__ = None  # they can hold a solver's handles
    try:
        failure = pickle.loads(pickled(failure))
    except Exception:
        failure = SolverError(f"{type(failure).__name__}: {failure}")
    if isinstance(failure, MemoryError):
        failure = SolverError("Memory ran out. Use a smaller formulation, or lower --max-nonzeros.")
    vars(failure)["frames"] = [(frame.filename, frame.lineno) for frame in frames] + earlier
    own = [frame for frame in frames if not frame.filename.startswith(PACKAGE)]
    if shown := own if isinstance(failure, ChromipError) else frames:
        failure.add_note("Raised in a worker process:\n" + "".join(traceback.format_list(shown)).rstrip())
    return failure
