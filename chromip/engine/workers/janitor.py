"""Nothing outlives its caller, however that ends.

Each worker has a folder, which holds its process id, its temporary files and the folders of its own workers. This file
also runs as a small process that is told of the folders, and clears those that are left when the caller's pipe closes.
"""

from __future__ import annotations

import errno
import json
import os
import shutil
import signal
import sys
from contextlib import suppress

PID, PREFIX = "pid", "chromip-"


def claim(folder: str, pid: int) -> None:
    """On a full disk the worker goes unclaimed, and only outlives a caller that is killed."""
    try:
        with open(os.path.join(folder, PID), "w") as file:
            file.write(str(pid))
    except OSError as error:
        if error.errno == errno.ENOENT:
            raise


def command_family(pid: int, action: str) -> None:
    """Kill, suspend or resume a worker and the programs that its solver has started."""
    if hasattr(os, "killpg"):
        number = {"kill": signal.SIGKILL, "suspend": signal.SIGSTOP, "resume": signal.SIGCONT}[action]
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, number)
        return
    import psutil

    with suppress(psutil.Error):
        worker = psutil.Process(pid)
        family = [worker, *worker.children(recursive=True)]
        for process in reversed(family) if pid == os.getpid() else family:
            with suppress(psutil.Error):
                getattr(process, action)()


def clear(folder: str) -> None:
    with suppress(OSError, ValueError), open(os.path.join(folder, PID)) as file:
        command_family(int(file.read()), "kill")
    with suppress(OSError):
        for name in os.listdir(folder):
            if name.startswith(PREFIX):
                clear(os.path.join(folder, name))
    shutil.rmtree(folder, ignore_errors=True)


def _watch() -> None:
    if hasattr(os, "fork") and os.fork():  # the caller is left with no child to wait for
        os._exit(0)
    folders: set[str] = set()
    for line in sys.stdin:
        folders ^= {json.loads(line)}
    for folder in folders:
        clear(folder)


if __name__ == "__main__":
    _watch()
