"""The methods that take part in a race."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from chromip.backends.registry import backend_named
from chromip.core.budget import Budget
from chromip.core.calling import name_of
from chromip.core.errors import UnsupportedError
from chromip.core.graph import Graph
from chromip.dsl import Model
from chromip.engine.board import Board
from chromip.engine.problem import Route, Search
from chromip.engine.route import run_route
from chromip.engine.task import FALLBACKS, NO_MODEL, Task

_races, _CALLER = itertools.count(), os.getpid()


@dataclass(frozen=True)
class Contender:
    """A search, or a formulation with the solvers to try it on."""

    method: Route | Search
    solvers: tuple[str, ...] = ()
    job: Callable[..., None] | None = None  # runs a route in place of the formulation as written
    leads: bool = False  # it runs a race of its own
    after: float = 0  # seconds that it lets the others run first

    @property
    def name(self) -> str:
        method = self.method
        return name_of(method.function) if isinstance(method, Search) else f"{method.formulation} on {self.solvers[0]}"

    def run(self, board: Board, threads: int) -> None:
        method, task = self.method, board.task
        board.rng = np.random.default_rng([task.settings.seed, *self.name.encode()])
        if self.leads and task.lead:
            task.lead.function(board)
        elif isinstance(method, Search):
            board.method = self.name
            task.call(method.function, board.graph, board)
        else:
            own = method.options if self.solvers[0] == method.solver else {}
            job = self.job or partial(run_route, board, method.formulation)
            job(self.solvers[0], threads, {**own, **task.settings.solver_options})


def contenders(task: Task, graph: Graph) -> list[Contender]:
    if task.lead:
        name = task.formulation if task.settings.formulation == "auto" else task.settings.formulation
        return [Contender(Route(name), (task.settings.first_solver,), leads=True)]
    return declared_contenders(task, graph)


def declared_contenders(task: Task, graph: Graph) -> list[Contender]:
    problem, settings = task.problem, task.settings
    free = settings.formulation not in problem.formulations
    planned: list[Any] = (
        list(task.call(problem.race, graph)) if callable(problem.race) and free else [Route(task.formulation)]
    )
    if settings.searches is not None:
        searches = [Search(one) for one in problem.other_searches if name_of(one) in settings.searches]
        planned = [*searches, *(one for one in planned if isinstance(one, Route))]
    chosen: dict[str, Contender] = {}
    for method in planned:
        if isinstance(method, Search):
            contender = Contender(method) if settings.heuristics else None
        elif settings.solver == "auto":
            liked = method.solver or problem.solvers.get(method.formulation, FALLBACKS[0])
            contender = Contender(method, tuple(dict.fromkeys((liked, *FALLBACKS))))
        else:
            contender = Contender(method, (settings.solver,))
        if contender and not (contender.solvers and settings.formulation == NO_MODEL):
            chosen.setdefault(contender.name, contender)
    return list(chosen.values())


@cache
def _warm_compiler() -> None:
    """linopy and xarray import much of themselves only when first used."""
    model = Model(Graph.of([0], []))
    model.require("any row", model.binary("x") <= 1)
    model.compile()


def preload(field: Sequence[Contender], budget: Budget) -> None:
    """From a process's second race on, import here what each worker would otherwise import anew."""
    if next(_races) and os.getpid() == _CALLER and budget.remaining > 3:
        for contender in field:
            if contender.solvers:
                _warm_compiler()
                with suppress(UnsupportedError):
                    backend_named(contender.solvers[0])
