"""A worker in a fresh Python, which gets its job pickled and is kept for the next one."""

from __future__ import annotations

import atexit
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.spawn import get_executable
from pathlib import Path
from typing import Any

from chromip.backends.registry import added_backends, register_backend
from chromip.engine.workers.base import FRAME, Job, Worker, interrupt_group, run_job, silence_output
from chromip.engine.workers.folders import APART, FOLDERS
from chromip.engine.workers.janitor import claim, command_family
from chromip.engine.workers.sending import Unsendable, packed

RUN, STOP, JOB_FILE = b"r", b"s", "job"
STOP_SECONDS = 2  # a job that is no longer wanted has so long to end, or its process is not kept
MOST_IDLE = 8 + (os.cpu_count() or 1)
BOOT = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve(sys.argv[2])"


class Attendant(threading.Thread):
    """A thread that only waits on a process, and so holds no lock that a fork could miss."""

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__(target=work, name="chromip attendant", daemon=True)
        self.start()


class _Process:
    def __init__(self) -> None:
        self.folder, self.ready = FOLDERS.make(), threading.Event()
        self.worker: Spawned | None = None
        line = [os.fsdecode(get_executable()), "-P", "-c", BOOT, json.dumps([*map(str, sys.path)]), self.folder]
        try:
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self.python = subprocess.Popen(line, bufsize=0, cwd=_current_folder() or self.folder, **pipes, **APART)
        except OSError as error:
            FOLDERS.clear(self.folder)
            raise Unsendable(f"No worker could be started ({error})") from None
        claim(self.folder, self.python.pid)

    def order(self, word: bytes) -> None:
        assert self.python.stdin
        with suppress(OSError, ValueError):  # its death is reported by `attend`
            self.python.stdin.write(word)

    def _read(self, count: int) -> bytearray:
        assert self.python.stdout
        data = bytearray()
        while len(data) < count:
            if not (chunk := self.python.stdout.read(min(count - len(data), 1 << 20))):
                raise EOFError
            data += chunk
        return data

    def attend(self) -> None:
        """Hand on its messages: Windows can wait for sockets, but not for pipes."""
        with suppress(EOFError), self.python:
            while self._read(1) != b"\0":  # what Python may print as it starts
                pass
            self.ready.set()
            while True:
                length, last = FRAME.unpack(head := self._read(FRAME.size))
                message, worker = head + self._read(length), self.worker
                assert worker
                if last:
                    _pool.take_back(self)
                with suppress(OSError):  # no one listens any more
                    worker.outbox.sendall(message)
                if last:
                    worker.outbox.close()
        _pool.drop(self)

    def kill(self) -> None:
        command_family(self.python.pid, "kill")


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock, self.idle, self.all = threading.Lock(), list[_Process](), set[_Process]()

    def lend(self, worker: Spawned) -> _Process:
        with self.lock:
            if not self.idle:
                self.all.add(process := _Process())
                Attendant(process.attend)
            else:
                process = self.idle.pop()
            process.worker = worker
            return process

    def take_back(self, process: _Process) -> None:
        with self.lock:
            assert process.worker
            if process.worker.was_paused:
                command_family(process.python.pid, "resume")
            process.worker.done.set()
            process.worker = None
            if len(self.idle) < MOST_IDLE:
                self.idle.append(process)
            else:
                process.kill()

    def drop(self, process: _Process) -> None:
        with self.lock:
            self.all.discard(process)
            self.idle = [other for other in self.idle if other is not process]
            FOLDERS.clear(process.folder)
            process.ready.set()
            if worker := process.worker:
                worker.done.set()
                worker.outbox.close()

    def close(self) -> None:
        for process in list(self.all):
            process.kill()


def close_workers() -> None:
    """End the idle worker processes that are kept for later solves. Those that a solve is using stay."""
    with _pool.lock:
        idle, _pool.idle = _pool.idle, []
    for process in idle:
        process.kill()
    for process in idle:
        process.python.wait()


def _current_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # it has been deleted
        return None


class Spawned(Worker):
    def __init__(self, name: str, job: Job, on_interrupt: Callable[[], None]) -> None:
        surroundings = pickle.dumps((sys.path, dict(os.environ), _current_folder()))
        contents = surroundings + packed((job, on_interrupt, added_backends()))
        super().__init__(name)
        self.done, self.was_paused = threading.Event(), False
        self.process = _pool.lend(self)
        try:
            with suppress(FileNotFoundError):  # the process has just died, which `messages` will tell
                Path(self.process.folder, JOB_FILE).write_bytes(contents)
        except OSError as error:
            _pool.take_back(self.process)
            self.outbox.close()
            self.kill()
            raise Unsendable(f"The temporary folder cannot hold a worker's job ({error.strerror})") from None
        self.process.order(RUN)

    def interrupt(self) -> None:
        with _pool.lock:
            if not self.done.is_set():
                self.process.order(STOP)
                if self.process.ready.is_set():
                    interrupt_group(self.process.python.pid)

    def _command(self, action: str) -> None:
        with _pool.lock:
            if not self.done.is_set():  # else the process may be another worker's by now
                self.was_paused = True
                command_family(self.process.python.pid, action)

    def _end(self) -> int:
        if not self.done.is_set():
            self._command("resume")
            self.interrupt()
            Attendant(self._insist)
        return self.process.python.returncode or 0

    def _insist(self) -> None:
        self.process.ready.wait()
        if not self.done.wait(STOP_SECONDS):
            self._command("kill")


def _run_stored(folder: str, stopped: threading.Event, send: Callable[..., None]) -> None:
    with Path(folder, JOB_FILE).open("rb") as file:
        sys.path[:], environment, directory = pickle.load(file)
        os.environ.clear()
        os.environ.update(environment)
        os.chdir(directory or folder)
        job, on_interrupt, backends = pickle.load(file)
    for backend in backends:
        register_backend(backend)
    if not stopped.is_set():
        Attendant(lambda: on_interrupt() if stopped.wait() else None)
        try:
            job(send)
        finally:
            stopped.set()


def serve(folder: str) -> None:
    """The life of a worker's process: one job after another, until its caller's pipe closes."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:  # it fills a standard stream that the caller has closed
        pass
    orders, stream, jobs = os.dup(0), os.fdopen(os.dup(1), "wb"), queue.SimpleQueue[threading.Event]()
    os.dup2(spare, 0)
    silence_output()
    signal.signal(signal.SIGINT, lambda *_: None)
    FOLDERS.move_into(folder)

    def listen() -> None:
        stopped = threading.Event()
        while word := os.read(orders, 1):
            if word == RUN:
                jobs.put(stopped := threading.Event())
            else:
                stopped.set()
        command_family(os.getpid(), "kill")  # without process groups, the janitor could not find an orphaned solver
        os._exit(0)

    Attendant(listen)
    with suppress(OSError):  # the caller has left
        stream.write(b"\0")
        stream.flush()
        while True:
            run_job(partial(_run_stored, folder, jobs.get()), stream)
    os._exit(0)


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)
