"""Compiling the kernels ahead of their first use."""

from __future__ import annotations

import hashlib
import multiprocessing
import random
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_name

from chromip import api, problems
from chromip.core.budget import available_cores
from chromip.core.calling import name_of
from chromip.core.errors import ChromipError
from chromip.engine import Problem
from chromip.engine.parameters import REQUIRED
from chromip.engine.task import NO_MODEL
from chromip.methods import with_derived_methods
from chromip.search.caching import PACKAGE
from chromip.search.compiling import on_compile
from chromip.search.kernel import uniform
from chromip.tools.testing import random_graph
from chromip.tools.warming_models import DECLARED

SECONDS, MOST_TRIES = 0.15, 12
MOST_PROCESSES = 4  # each takes most of a gigabyte
OWN_MODELS = {one.__name__: one for one in DECLARED}


def _ways(problem: Problem) -> Iterator[dict[str, Any]]:
    inner = with_derived_methods(problem).solved_as
    yield {}
    yield {"reduce": False, "formulation": NO_MODEL}
    for name in (*map(name_of, inner.other_searches), *inner.derived_searches):
        yield {"searches": (name,), "reduce": False, "formulation": NO_MODEL}
    for name in (*inner.formulations, *inner.derived_routes):
        yield {"formulation": name, "heuristics": False}


def warm(problem: Problem) -> None:
    """Solve a few graphs in each way, again for as long as that takes its time from compiling."""
    rng = random.Random(0)
    required = {one.name: 3 for one in problem.parameters if one.default is REQUIRED}
    graphs = [random_graph(rng, vertices, problem.colors) for vertices in (12, 70)]
    for graph in graphs:
        for way in _ways(problem):
            for _ in range(MOST_TRIES):
                stages: list[None] = []
                with on_compile(lambda: stages.append(None)), suppress(ChromipError), warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    api.solve_here(problem, graph, SECONDS, required, **way)
                if not stages:
                    break


def warm_all(names: Sequence[str]) -> Iterator[str]:
    """Warm these problems, or else all, and yield each name when it is ready.

    Each gets a process of its own, since compiling never gives its memory back.
    """
    version = _version()
    wanted = [*names] or [*OWN_MODELS, *problems.MODULES]
    cold = [name for name in wanted if not _is_warm(name, version)]
    yield from (name for name in wanted if name not in cold)
    if not cold:
        return
    processes = min(available_cores(), MOST_PROCESSES, len(cold))
    with multiprocessing.get_context("spawn").Pool(processes, maxtasksperchild=1) as pool:
        for name in pool.imap_unordered(_warm_named, cold):
            if mark := _mark_of(name):
                with suppress(OSError):
                    mark.write_text(version)
            yield name


def _warm_named(name: str) -> str:
    warm(api.problem(OWN_MODELS.get(name, name)))
    return name


def _version() -> str:
    """It changes with anything that makes numba compile again."""
    sources = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return f"{hashlib.sha256(sources).hexdigest()} {numba.__version__} {sys.version} {get_host_cpu_name()}"


def _mark_of(name: str) -> Path | None:
    """A file in the kernels' cache, so that the two are deleted together. A user's own problem has none."""
    folder = getattr(getattr(uniform, "stats", None), "cache_path", None)
    is_ours = name in OWN_MODELS or name in problems.MODULES
    return Path(folder, f"{name}.warm") if folder and is_ours else None


def _is_warm(name: str, version: str) -> bool:
    mark = _mark_of(name)
    return mark is not None and mark.is_file() and mark.read_text() == version
