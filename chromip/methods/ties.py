"""Breaking ties: the first objective is held at its optimum, and the second takes its place."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from chromip.core.budget import Budget
from chromip.core.graph import Graph
from chromip.dsl import Known, Model
from chromip.engine import pipeline
from chromip.engine.task import Task
from chromip.methods.catalog import METHODS
from chromip.results.result import Result, Status


def held_at(task: Task, *optima: Any) -> Task:
    """The task on its model's own rows, with the first objectives held at these values."""

    def prepare(m: Model) -> None:
        if task.problem.check:  # shortcuts keep one best answer, and may lose the others
            m.keep = frozenset()
        m.known = Known(optima[0], optima[0]) if optima else Known()  # the declaration means its first objective

    def hold(m: Model) -> None:
        for optimum in optima:
            m._hold_objective(optimum)

    problem = replace(task.on_own_rows(hold, prepare).problem, methods=METHODS)
    return Task(problem, task.values, replace(task.settings, formulation="auto", searches=None, attainable=None))


def with_ties_broken(first: Result, task: Task, graph: Graph, budget: Budget) -> Result:
    if first.status != Status.OPTIMAL:
        notes = ["Ties were not broken, since the first objective is open."] if first.solution else []
        return replace(first, notes=[*first.notes, *notes])
    second = pipeline.run(held_at(task, first.objective), graph, budget, first.solution)
    stats = first.stats | {"tie_break": {name: getattr(second, name) for name in ("status", "objective", "bound")}}
    stats["models"] += second.stats["models"]
    stats["methods"] |= {f"then {name}": own for name, own in second.stats["methods"].items()}
    notes = list(dict.fromkeys([*first.notes, *second.notes]))
    if second.status != Status.OPTIMAL:
        notes.append("The first objective is proved best, but not the one that breaks ties.")
    return replace(
        first,
        status=second.status,
        stop=second.stop,
        solution=second.solution,
        seconds=second.seconds,
        stats=stats,
        notes=notes,
    )
