"""Worker processes, which can be paused and killed at any time."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable

from chromip.core.errors import unknown
from chromip.engine.workers.base import Crash, Job, Worker, with_news
from chromip.engine.workers.forked import Forked
from chromip.engine.workers.sending import Unsendable
from chromip.engine.workers.spawned import Attendant, Spawned, close_workers

__all__ = ["Crash", "Unsendable", "Worker", "close_workers", "forks", "start_worker", "with_news"]
WAYS = ("auto", "fork", "spawn")


def forks() -> bool:
    """A fork starts at once, but keeps the locks of other threads for ever, and on macOS those of system libraries."""
    if (way := os.environ.get("CHROMIP_WORKERS") or "auto") not in WAYS:
        raise unknown("value of CHROMIP_WORKERS", way, WAYS)
    threads = sum(not isinstance(thread, Attendant) for thread in threading.enumerate())
    return hasattr(os, "fork") and (way == "fork" or (way == "auto" and sys.platform == "linux" and threads == 1))


def start_worker(name: str, job: Job, on_interrupt: Callable[[], None]) -> Worker:
    """Raises `Unsendable` if the job cannot be pickled and nothing can be forked."""
    if not forks():
        try:
            return Spawned(name, job, on_interrupt)
        except Unsendable:
            if sys.platform != "linux" or not hasattr(os, "fork"):
                raise
    return Forked(name, job, on_interrupt)
