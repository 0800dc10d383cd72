"""Running the pipeline on another problem, as a relaxation of the one on the board."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from chromip.core.graph import Graph
from chromip.engine import pipeline
from chromip.engine.board import Witness
from chromip.engine.context import Context
from chromip.engine.task import NO_MODEL, Settings, Task
from chromip.results.result import Progress, Result, Status


def settings_within(given: Settings, alone: bool) -> Settings:
    """Alone, it has all cores and the solver that the user named."""
    formulation = NO_MODEL if given.formulation == NO_MODEL else "auto"
    settings = replace(given, formulation=formulation, searches=None, scheduler=None, attainable=None, gap=None)
    return settings if alone else replace(settings, threads=1, in_process=True)


def run_within(
    context: Context,
    task: Task,
    graph: Graph,
    on_answer: Callable[[Any], object],
    on_bound: Callable[[float], None],
    *,
    name: str | None = None,
    start: Witness | None = None,
    on_progress: Callable[[], None] = lambda: None,
    work: float = math.inf,
) -> Result:
    """Hand on its answers and bounds as they come. An infinite bound says that it has no answer."""
    board, name = context.board, name or f"{task.problem.name} relaxation"

    def answered(answer: Any, method: str) -> None:
        board.method = f"{name}: {method}"
        on_answer(answer)

    def bounded(bound: float | None, source: str) -> None:
        board.method = f"{name}{source}"
        if bound is not None:
            on_bound(bound)

    def progressed(progress: Progress, source: str) -> None:
        bounded(progress.bound, source)
        on_progress()

    budget = board.budget.slice(math.inf, ended=lambda: not board.running).limited_to_work(work)
    result = pipeline.run(task, graph, budget, start, watch=pipeline.Watch(answered, progressed))
    is_infeasible = result.status == Status.INFEASIBLE
    bounded(task.sign * math.inf if is_infeasible else result.bound, f": {result.stats['bound_by']}")
    for _ in range(result.stats["models"]):
        board.count_model()
    if not task.settings.in_process:  # it had the race to itself
        for method, own in result.stats["methods"].items():
            board.credit(f"{name}: {method}", **own)
    return result
