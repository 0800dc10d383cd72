"""Many runs at once: graphs times solvers times formulations, stored as they end."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import re
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from chromip import api
from chromip.engine import Problem
from chromip.engine.cluster import connected
from chromip.engine.task import Settings, available_cores
from chromip.engine.workers import CAN_FORK, Worker, with_news
from chromip.errors import ChromipError, ChromipWarning, InputError
from chromip.io import read_all, read_one
from chromip.io.objects import as_networkx
from chromip.io.writing import check_destination
from chromip.result import FORMAT_VERSION, Stop, plain

Row = dict[str, Any]
LONGEST_CHUNK = 100
OPENING = b'{"key": '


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
            needed = api.reading_for(self.problem, _parameters(self.options))
            return (
                replace(self, source=read_one(self.source, **needed, **self.reading))
                if isinstance(self.source, Path)
                else self
            )
        except InputError as error:
            return replace(self, source=error)

    def run(self) -> Row:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ChromipWarning)
            try:
                if isinstance(graph := self.loaded().source, Exception):
                    raise graph
                row = api.solve(self.problem, graph, self.solver, self.formulation, **self.options).to_dict()
            except Exception as error:  # whatever one run raises costs one row
                return self.failed(error if isinstance(error, ChromipError) else repr(error))
        row["notes"] += [str(one.message) for one in caught if one.category is ChromipWarning]
        return self.row(**row)


def _parameters(options: Mapping[str, Any]) -> dict[str, Any]:
    passed_on = {*Settings.__dataclass_fields__, "color", "relax", "explain"}
    return {name: value for name, value in options.items() if name not in passed_on}


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _sources(inputs: Iterable[Any], reading: Mapping[str, Any], store: Path | None) -> Iterator[tuple[str, Any, str]]:
    """Each graph's name, its path or itself, and a digest that changes when it does."""
    for place, item in enumerate(inputs):
        if not isinstance(item, str | os.PathLike):
            graph = as_networkx(item)
            yield f"graph {place}", graph, _digest(place, list(graph.nodes(data=True)), list(graph.edges(data=True)))
            continue
        root = Path(item)
        inside = (path for path in root.rglob("*") if not any(part[0] == "." for part in path.relative_to(root).parts))
        for path in sorted(filter(Path.is_file, inside)) if root.is_dir() else [root]:
            if store and path.resolve() == store.resolve():
                continue
            digest = _digest(str(path.resolve()))
            with suppress(OSError), path.open("rb") as file:
                digest = _digest(digest, hashlib.file_digest(file, "sha256").hexdigest())
            if not (re.search(r"\.[gs]6(\.\w+)?$", path.name) or reading.get("format") in ("graph6", "g6", "s6")):
                yield str(path), path, digest
                continue
            try:
                yield from (
                    (f"{path}#{i}", graph, _digest(digest, i)) for i, graph in enumerate(read_all(path, **reading))
                )
            except InputError as error:
                yield str(path), error, digest


def _stored_rows(file: IO[bytes], path: Path) -> dict[str, Row]:
    """Lock the store and read it. A last line that a kill cut short is removed."""
    if CAN_FORK:
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise InputError(f"Another batch is writing to {path}. Wait for it, or choose another file.") from None
    file.seek(0)
    *lines, torn = file.read().split(b"\n")
    try:
        rows = {(row := json.loads(line))["key"]: row for line in lines if line.strip()}
        if not OPENING.startswith(torn[: len(OPENING)]):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} holds something other than batch results. Choose another file.") from None
    file.truncate(file.tell() - len(torn))
    return rows


def _run_locally(jobs: list[Job], processes: int, finish: Callable[[Row], None]) -> None:
    """A worker takes several jobs, so that it loads its solvers once. If it dies, only its current job fails."""
    waiting, running = list(jobs), dict[Worker, list[Job]]()

    def work(send: Callable[..., None], chunk: list[Job]) -> None:
        for job in chunk:
            send("row", job.run())

    try:
        while waiting or running:
            while waiting and len(running) < processes:
                size = max(1, min(LONGEST_CHUNK, len(waiting) // (2 * processes)))
                chunk, waiting = waiting[:size], waiting[size:]
                running[Worker("The run", lambda send: work(send, chunk), lambda: None)] = chunk
            for worker in with_news(running, None):
                for _, row in worker.messages():
                    finish(row)
                    running[worker].pop(0)
                if worker.ended and (left := running.pop(worker)):
                    finish(left[0].failed(worker.failure))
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
                running[client.submit(job.loaded().run, key=f"chromip-{job.key}-{client.id}")] = job
            if not running:
                return
            time.sleep(0.05)
            for future in [future for future in running if future.done()]:
                if future.status in ("cancelled", "lost"):
                    raise InputError(f"The scheduler at {address} is gone. Run the batch again to resume it.")
                job = running.pop(future)
                finish(future.result() if future.status == "finished" else job.failed(future.exception()))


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
    chosen, reading = api.problem(problem), dict(reading or {})
    methods = list(
        itertools.product(*([names] if isinstance(names, str) else names for names in (solvers, formulations)))
    )
    values, options = chosen.arguments(_parameters(options)), {**options, "threads": threads}
    for solver, formulation in methods:
        Settings(
            solver, formulation, **{name: options[name] for name in options.keys() & Settings.__dataclass_fields__}
        )
        if formulation != "none":
            chosen.formulation(formulation)
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    path = None if store is None else check_destination(store, [".jsonl"])
    inputs = [graphs] if isinstance(graphs, str | os.PathLike) or hasattr(graphs, "adj") else graphs
    values = {
        one.name: values[one.name] for one in chosen.parameters if not one.is_new or values[one.name] != one.default
    }
    setup = chosen.name, json.dumps(plain({**options, **values, "reading": reading}), sort_keys=True)
    planned = {
        (key := _digest(digest, method, setup)): Job(name, source, chosen, method[0], method[1], options, reading, key)
        for name, source, digest in _sources(inputs, reading, path)
        for method in methods
    }
    with ExitStack() as stack:
        file = stack.enter_context(path.open("ab+")) if path else None
        rows = {key: row for key, row in _stored_rows(file, path).items() if key in planned} if file and path else {}

        def finish(row: Row) -> None:
            if row.get("stop") == Stop.INTERRUPTED:
                raise KeyboardInterrupt
            if file:
                file.write(json.dumps(row).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
            rows[row["key"]] = row
            if progress:
                progress(len(rows), len(planned))

        if progress:
            progress(len(rows), len(planned))
        unfinished = [job for key, job in planned.items() if key not in rows]
        if scheduler:
            _run_on_cluster(unfinished, scheduler, finish)
        elif CAN_FORK:
            _run_locally(unfinished, jobs or max(1, available_cores() // threads), finish)
        else:
            for job in unfinished:
                finish(job.run())
    return [rows[key] for key in planned]
