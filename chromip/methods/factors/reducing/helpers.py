"""Spreading independent solves over the cores, or over a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar

from chromip.backends.base import Backend
from chromip.core.errors import ChromipError
from chromip.engine.cluster import connected
from chromip.engine.task import Settings

T = TypeVar("T")


@contextmanager
def helpers_for(settings: Settings, backend: Backend) -> Iterator[Executor | None]:
    """The cluster's workers, or else a thread for each further core; None if there are neither."""
    with ExitStack() as stack:
        helpers: Executor | None = None
        if settings.scheduler:
            with suppress(ChromipError):  # this machine may know the scheduler by another address
                helpers = stack.enter_context(connected(settings.scheduler)).get_executor(pure=False)
        if helpers is None and settings.cores > 1 and backend.runs_in_threads:
            helpers = stack.enter_context(ThreadPoolExecutor(settings.cores - 1))
        yield helpers


def shared_out(helpers: Executor, jobs: Sequence[Callable[[], T]], is_stopped: Callable[[], bool]) -> dict[int, T]:
    """The results by position. Those of jobs that were not reached in time are missing.

    The helpers work from the front and the caller from the back, so a busy or lost cluster delays nothing. The caller
    also redoes what fails on a helper, which may lack a solver or one of the user's modules.
    """
    futures, results = [helpers.submit(job) for job in jobs], {}
    try:
        for position in reversed(range(len(jobs))):
            if futures[position].cancel() and not is_stopped():
                results[position] = jobs[position]()
    finally:
        for future in futures:
            future.cancel()
    for position, future in enumerate(futures):
        if future.cancelled():
            continue
        if future.exception() is None:
            results[position] = future.result()
        elif not is_stopped():
            results[position] = jobs[position]()
    return results
