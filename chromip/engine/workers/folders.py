"""Temporary folders that the janitor knows of."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
import threading
from contextlib import suppress
from multiprocessing.spawn import get_executable
from typing import Any

from chromip.engine.workers import janitor
from chromip.engine.workers.sending import Unsendable

# A process of its own group gets no Ctrl-C from the terminal.
APART: dict[str, Any] = {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


class Folders:
    def __init__(self) -> None:
        self._janitor: subprocess.Popen[bytes] | None = None
        self._lock, self._in_worker = threading.Lock(), False

    def make(self) -> str:
        try:
            folder = tempfile.mkdtemp(prefix=janitor.PREFIX)
        except OSError as error:
            raise Unsendable(f"No temporary folder can be made ({error.strerror})") from None
        self._tell(folder)
        return folder

    def clear(self, folder: str) -> None:
        janitor.clear(folder)
        if not os.path.exists(folder):  # Windows keeps a file that is still open
            self._tell(folder)

    def move_into(self, folder: str) -> None:
        """A worker's temporary files go where its caller's janitor finds them."""
        tempfile.tempdir, self._in_worker = folder, True

    def forget(self) -> None:
        """A fork must not hold the janitor's pipe open."""
        if self._janitor and self._janitor.stdin:
            self._janitor.stdin.close()
        self._janitor, self._lock = None, threading.Lock()

    def _tell(self, folder: str) -> None:
        if self._in_worker:
            return
        with self._lock, suppress(OSError):  # without a janitor, only a caller that is killed leaves something behind
            self._janitor = self._janitor or _start_janitor()
            assert self._janitor.stdin
            self._janitor.stdin.write(json.dumps(folder).encode() + b"\n")


def _start_janitor() -> subprocess.Popen[bytes]:
    line = [os.fsdecode(get_executable()), "-IS" if hasattr(os, "killpg") else "-P", janitor.__file__]
    silent = subprocess.DEVNULL
    process = subprocess.Popen(line, bufsize=0, stdin=subprocess.PIPE, stdout=silent, stderr=silent, **APART)
    if hasattr(os, "fork"):
        process.wait()
    return process


FOLDERS = Folders()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=FOLDERS.forget)
