"""Worker processes: forked, so that they start at once with all that the caller has, and can be killed at any time."""

from __future__ import annotations

import ctypes
import mmap
import os
import pickle
import selectors
import shutil
import signal
import struct
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NoReturn

from chromip.backends.registry import prepare_fork
from chromip.engine.board import Board, Link
from chromip.errors import ChromipError, SolverError

CAN_FORK = hasattr(os, "fork")
LENGTH = struct.Struct("Q")
PR_SET_PDEATHSIG = 1


class Bulletin:
    """Shared memory on which the caller posts a board for its workers. An odd version means a post in progress."""

    HEADER = struct.Struct("QQ")

    def __init__(self, board: Board) -> None:
        self.memory = mmap.mmap(-1, 2**22 + 128 * (board.graph.n + board.graph.m))
        self.version = 0

    def post(self, board: Board, patient: bool) -> None:
        for best, cost in ((board.best, board.cost), (None, None)):  # an answer too large to post is left out
            state = pickle.dumps((best, cost, board.floor, board.sign, patient))
            if self.HEADER.size + len(state) <= len(self.memory):
                break
        self.HEADER.pack_into(self.memory, 0, self.version + 1, 0)
        self.memory[self.HEADER.size : self.HEADER.size + len(state)] = state
        LENGTH.pack_into(self.memory, LENGTH.size, len(state))
        self.version += 2
        LENGTH.pack_into(self.memory, 0, self.version)

    def read_into(self, board: Board) -> None:
        version, length = self.HEADER.unpack_from(self.memory)
        if version == self.version or version % 2 or not length:
            return
        state = self.memory[self.HEADER.size : self.HEADER.size + length]
        if self.HEADER.unpack_from(self.memory) == (version, length):
            self.version = version
            best, cost, floor, sign, board.patient = pickle.loads(state)
            if best is not None:
                board.take_answer(best, cost, sign, "another method")
            board.take_bound(floor, sign, "another method")


class PipeLink(Link):
    def __init__(self, send: Callable[..., None], piece: int, bulletin: Bulletin | None) -> None:
        self._send, self.piece, self.bulletin = send, piece, bulletin

    def send(self, kind: str, *payload: Any) -> None:
        self._send(kind, self.piece, *payload)

    def refresh(self, board: Board) -> None:
        if self.bulletin:
            self.bulletin.read_into(board)


class Worker:
    """Runs `job(send)` in a child process. What it sends arrives in `messages`; a failure, in `failure`."""

    def __init__(self, name: str, job: Callable[[Callable[..., None]], None], on_interrupt: Callable[[], None]) -> None:
        self.name, self.folder = name, tempfile.mkdtemp(prefix="chromip-")
        self.failure: BaseException | None = None
        self.ended = self.finished = self.paused = False
        self._buffer = bytearray()
        self.pipe, writer = os.pipe()
        parent = os.getpid()
        prepare_fork()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads, which any notebook has
            self.pid = os.fork()
        if not self.pid:
            self._serve(job, writer, parent, on_interrupt)
        os.close(writer)
        with suppress(OSError):
            os.setpgid(self.pid, self.pid)

    def _serve(self, job: Callable[..., None], writer: int, parent: int, on_interrupt: Callable[[], None]) -> NoReturn:
        try:
            os.setpgid(0, 0)  # so that a solver's own child processes are stopped and killed with it
            signal.signal(signal.SIGINT, lambda *_: on_interrupt())
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            signal.set_wakeup_fd(-1)
            if sys.platform == "linux":
                ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() != parent:
                os._exit(0)
            os.close(self.pipe)
            os.dup2(2, 1)  # standard output is for results alone
            sys.stdout = sys.stderr = open(2, "w", buffering=1, closefd=False)  # noqa: SIM115
            tempfile.tempdir = self.folder
            with open(writer, "wb") as stream:

                def send(*message: Any) -> None:
                    data = pickle.dumps(message)
                    stream.write(LENGTH.pack(len(data)) + data)
                    stream.flush()

                try:
                    job(send)
                    send("finished", None)
                except BaseException as failure:
                    send("finished", _portable(failure))
        finally:
            os._exit(0)

    def fileno(self) -> int:
        return self.pipe

    def messages(self) -> Iterator[tuple[Any, ...]]:
        """What has arrived. Call it only when the pipe is ready to be read."""
        chunk = os.read(self.pipe, 1 << 20)
        self._buffer += chunk
        while len(self._buffer) >= LENGTH.size:
            end = LENGTH.size + LENGTH.unpack_from(self._buffer)[0]
            if len(self._buffer) < end:
                break
            message = pickle.loads(self._buffer[LENGTH.size : end])
            del self._buffer[:end]
            if message[0] == "finished":
                self.finished, self.failure = True, message[1]
            else:
                yield message
        if self.finished or not chunk:
            status = self.kill()
            if not self.finished:
                cause = signal.strsignal(os.WTERMSIG(status)) if os.WIFSIGNALED(status) else "it exited"
                self.failure = SolverError(f"{self.name} crashed ({cause}). Try another solver, or free some memory.")

    def signal(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, number)

    def pause(self, paused: bool) -> None:
        if paused != self.paused:
            self.paused = paused
            self.signal(signal.SIGSTOP if paused else signal.SIGCONT)

    def kill(self) -> int:
        status = 0
        if not self.ended:
            self.ended = True
            self.signal(signal.SIGKILL)
            with suppress(ChildProcessError):
                status = os.waitpid(self.pid, 0)[1]
            os.close(self.pipe)
            shutil.rmtree(self.folder, ignore_errors=True)
        return status


def with_news(workers: Iterable[Worker], seconds: float | None) -> list[Worker]:
    """Wait until some workers have sent something or ended, and return those."""
    with selectors.DefaultSelector() as selector:
        for worker in workers:
            selector.register(worker, selectors.EVENT_READ, worker)
        return [key.data for key, _ in selector.select(seconds)]


def _portable(failure: BaseException) -> BaseException:
    """The exception in a form that survives the pipe, with its frames."""
    frames = traceback.extract_tb(failure.__traceback__)
    failure.__context__ = failure.__cause__ = failure.__traceback__ = None  # they can hold a solver's handles
    try:
        failure = pickle.loads(pickle.dumps(failure))
    except Exception:
        failure = SolverError(f"{type(failure).__name__}: {failure}")
    if isinstance(failure, MemoryError):
        failure = SolverError("Memory ran out. Use a smaller formulation, or lower --max-nonzeros.")
    vars(failure)["frames"] = [(frame.filename, frame.lineno) for frame in frames]
    own = [frame for frame in frames if not frame.filename.startswith(os.path.dirname(os.path.dirname(__file__)))]
    if shown := own if isinstance(failure, ChromipError) else frames:
        failure.add_note("Raised in a worker process:\n" + "".join(traceback.format_list(shown)).rstrip())
    return failure
