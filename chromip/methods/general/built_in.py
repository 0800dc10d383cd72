"""Running a built-in problem as a relaxation of a declared one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.engine import pipeline
from chromip.engine.context import Context
from chromip.engine.task import NO_MODEL, Settings, Task
from chromip.results.result import Progress, Result, Status


def settings_within(given: Settings, alone: bool) -> Settings:
    """Alone, it has all cores and the solver that the user named."""
    formulation = NO_MODEL if given.formulation == NO_MODEL else "auto"
    settings = replace(given, formulation=formulation, searches=None, scheduler=None, attainable=None)
    return settings if alone else replace(settings, threads=1, in_process=True)


def run_built_in(
    context: Context, task: Task, graph: Graph, on_answer: Callable[[Array], object], on_bound: Callable[[float], None]
) -> Result:
    """Hand on its answers and bounds as they come. An infinite bound says that it has no answer."""
    board, name = context.board, f"{task.problem.name} relaxation"

    def answered(answer: Array, method: str) -> None:
        board.method = f"{name}: {method}"
        on_answer(answer)

    def bounded(progress: Progress, method: str) -> None:
        board.method = f"{name}{method}"
        if progress.bound is not None:
            on_bound(progress.bound)

    budget = board.budget.slice(math.inf, ended=lambda: not board.running)
    result = pipeline.run(task, graph, budget, watch=pipeline.Watch(answered, bounded))
    bound = task.sign * math.inf if result.status == Status.INFEASIBLE else result.bound
    bounded(Progress(0, None, bound, ""), f": {result.stats['bound_by']}")
    for _ in range(result.stats["models"]):
        board.count_model()
    if not task.settings.in_process:  # it had the race to itself
        for method, own in result.stats["methods"].items():
            board.credit(f"{name}: {method}", **own)
    return result
