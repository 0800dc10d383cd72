"""Many runs at once: graphs times solvers times formulations, stored as they end."""

from __future__ import annotations

import itertools
import os
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from chromip import api
from chromip.api.lookup import entry_point
from chromip.api.tasks import parted_options
from chromip.core.budget import Budget, available_cores
from chromip.core.errors import ChromipError, ChromipWarning, InputError
from chromip.engine import Problem
from chromip.engine.cluster import StopSignal, connected, is_lost, submitted
from chromip.engine.pipeline import check_formulation
from chromip.engine.task import Settings
from chromip.engine.workers import Crash, Unsendable, Worker, start_worker, with_news
from chromip.io import read_one
from chromip.io.writing import check_destination
from chromip.methods import with_derived_methods
from chromip.results.result import FORMAT_VERSION, Stop
from chromip.tools.batch_store import Keys, Row, append, sources, stored_rows

LONGEST_CHUNK = 100
KILLED = "killed"  # marks the row of a run that its worker did not survive; it is run again on resuming


@dataclass(frozen=True)
class Job:
    name: str
    source: Any  # a path, a graph, or the error that reading gave
    problem: Problem
    solver: str
    formulation: str
    options: Mapping[str, Any]
    reading: Mapping[str, Any]
    key: str

    def row(self, **fields: Any) -> Row:
        return {"key": self.key, "graph": self.name, "solver": self.solver, "formulation": self.formulation, **fields}

    def failed(self, error: object) -> Row:
        blank = dict.fromkeys(["objective", "bound", "solution", "seconds"])
        return self.row(
            format_version=FORMAT_VERSION, problem=self.problem.name, status="error", **blank, error=str(error)
        )

    def loaded(self) -> Job:
        try:
            needed = api.reading_for(self.problem, _parameters(self.problem, self.options))
            return (
                replace(self, source=read_one(self.source, **{**needed, **self.reading}))
                if isinstance(self.source, Path)
                else self
            )
        except InputError as error:
            return replace(self, source=error)

    def run(self, stopped: Callable[[], bool] | None = None) -> Row:
        def look(_: Any) -> None:
            if stopped and stopped():
                raise InputError("The batch was stopped.")

        options = {**self.options, "progress": look}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ChromipWarning)
            try:
                if isinstance(graph := self.loaded().source, Exception):
                    raise graph
                row = api.solve(self.problem, graph, self.solver, self.formulation, **options).to_dict()
            except Exception as error:  # whatever one run raises costs one row
                row = self.failed(error if isinstance(error, ChromipError) else repr(error))
                return row | {KILLED: True} if isinstance(error, Crash) else row
        row["notes"] += [str(one.message) for one in caught if one.category is ChromipWarning]
        return self.row(**row)


def _parameters(problem: Problem, options: Mapping[str, Any]) -> dict[str, Any]:
    passed_on = {*Settings.__dataclass_fields__, "color", "relax", "explain"} - {one.name for one in problem.parameters}
    return {name: value for name, value in options.items() if name not in passed_on}


def _run_locally(jobs: list[Job], processes: int, finish: Callable[[Row], None]) -> None:
    """A worker takes several jobs, so that it loads its solvers once. If it dies, only its current job fails."""
    waiting, running, wanted = list(jobs), dict[Worker, list[Job]](), Budget()

    def work(send: Callable[..., None], chunk: list[Job]) -> None:
        for job in itertools.takewhile(lambda _: not wanted.cancelled, chunk):
            send("row", job.run(lambda: wanted.cancelled))

    try:
        while waiting or running:
            while waiting and len(running) < processes:
                size = max(1, min(LONGEST_CHUNK, len(waiting) // (2 * processes)))
                chunk, waiting = waiting[:size], waiting[size:]
                try:
                    running[start_worker("The run", lambda send: work(send, chunk), wanted.cancel)] = chunk
                except Unsendable:
                    for job in chunk:
                        finish(job.run())
            for worker in with_news(running, None):
                for _, row in worker.messages():
                    finish(row)
                    running[worker].pop(0)
                if worker.ended and (left := running.pop(worker)):
                    finish(left[0].failed(worker.failure) | {KILLED: True})
                    waiting = left[1:] + waiting
    finally:
        for worker in running:
            worker.kill()


def _run_on_cluster(jobs: list[Job], address: str, finish: Callable[[Row], None]) -> None:
    """Graphs are read here and sent, so the workers need no shared disk."""
    with connected(address) as client:
        waiting, running = iter(jobs), dict[Any, Job]()
        while True:
            room = 3 * max(1, sum(client.nthreads().values())) - len(running)
            for job in itertools.islice(waiting, max(room, 0)):
                work = partial(job.loaded().run, StopSignal().is_given)
                running[submitted(client, work, key=f"chromip-{job.key}-{client.id}")] = job
            if not running:
                return
            time.sleep(0.05)
            for future in [future for future in running if future.done()]:
                if is_lost(future):
                    raise InputError(f"The scheduler at {address} is gone. Run the batch again to resume it.")
                job = running.pop(future)
                finish(future.result() if future.status == "finished" else job.failed(future.exception()))


@entry_point
def solve_many(
    problem: api.ProblemLike,
    graphs: Any,
    solvers: Iterable[str] = ("auto",),
    formulations: Iterable[str] = ("auto",),
    *,
    store: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> list[Row]:
    """Solve a problem on many graphs, with each solver and each formulation.

    Args:
        problem: as for `solve`.
        graphs: files, folders, graph6 files of many graphs, or graph objects.
        solvers: those to try.
        formulations: those to try.
        store: a .jsonl file that gets each row as it ends. Rows that it has are not run again.
        jobs: the local processes; by default as many as the cores allow.
        threads: the cores of each run.
        scheduler: the address of a Dask scheduler to run on instead.
        reading: options for `read`.
        progress: called with the numbers of finished and of all runs.
        **options: for `solve`, such as `time_limit`, and the problem's parameters.

    Returns:
        One dict for each run: `Result.to_dict()` with `graph`, `solver` and `formulation`. A run that failed has the
        status "error", and `error`.
    """
    chosen = api.problem(problem)
    options, asked = parted_options(chosen, options)
    reading = {**(reading or {}), **asked}
    methods = list(
        itertools.product(*([names] if isinstance(names, str) else names for names in (solvers, formulations)))
    )
    values, options = chosen.arguments(_parameters(chosen, options)), {**options, "threads": threads}
    settings = (options.keys() & Settings.__dataclass_fields__) - values.keys()
    for solver, formulation in methods:
        Settings(solver, formulation, **{name: options[name] for name in settings})
        check_formulation(with_derived_methods(chosen), formulation)
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    path = None if store is None else check_destination(store, [".jsonl"])
    inputs = [graphs] if isinstance(graphs, str | os.PathLike) or hasattr(graphs, "adj") else graphs
    keys, found = Keys(chosen, options, values, reading), list(sources(inputs, reading, path))
    with ExitStack() as stack:
        file = stack.enter_context(path.open("ab+")) if path else None
        stored = stored_rows(file, path) if file and path else {}
        planned, rows = dict[str, Job](), dict[str, Row]()
        for source, method in itertools.product(found, methods):
            key = keys.of(source, method)
            planned[key] = Job(source.name, source.graph, chosen, method[0], method[1], options, reading, key)
            row = stored.get(key) or keys.older_row(source, method, stored)
            if row and not row.get(KILLED):
                rows[key] = row | {"graph": source.name}

        def finish(row: Row) -> None:
            if row.get("stop") == Stop.INTERRUPTED:
                raise KeyboardInterrupt
            if file:
                append(file, row)
            rows[row["key"]] = row
            if progress:
                progress(len(rows), len(planned))

        if progress:
            progress(len(rows), len(planned))
        unfinished = [job for key, job in planned.items() if key not in rows]
        if scheduler:
            _run_on_cluster(unfinished, scheduler, finish)
        else:
            _run_locally(unfinished, jobs or max(1, available_cores() // threads), finish)
    return [rows[key] for key in planned]
