"""Breaking ties: the first objective is held at its optimum, and the second takes its place."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from chromip.core.budget import Budget
from chromip.core.calling import call
from chromip.core.graph import Graph
from chromip.dsl import Model
from chromip.engine import pipeline
from chromip.engine.task import Task
from chromip.results.result import Result, Status


def held_at(task: Task, *optima: Any) -> Task:
    """The task on its model's own rows, with the first objectives held at these values."""
    problem = task.problem
    name, declare = problem.formulation(task.formulation)

    def held(m: Model, **values: Any) -> None:
        m.keep = frozenset() if problem.check else m.keep  # shortcuts keep one best answer, and may lose the others
        call(declare, values, m)
        for optimum in optima:
            m._hold_objective(optimum)

    bare: dict[str, Any] = dict.fromkeys(["check", "trivial", "race", "target", "preferred"]) | {
        "reductions": (),
        "searches": (),
    }
    return replace(
        task,
        problem=replace(problem, formulations={name: held}, **bare),
        settings=replace(task.settings, formulation="auto", searches=None),
    )


def with_ties_broken(first: Result, task: Task, graph: Graph, budget: Budget) -> Result:
    if first.status != Status.OPTIMAL:
        return replace(
            first,
            notes=[*first.notes, *["Ties were not broken, since the first objective is open."] * bool(first.solution)],
        )
    second = pipeline.run(held_at(task, first.objective), graph, budget, first.solution)
    stats = first.stats | {"tie_break": {name: getattr(second, name) for name in ("status", "objective", "bound")}}
    stats["models"] += second.stats["models"]
    unproved = ["The first objective is proved best, but not the one that breaks ties."] * (
        second.status != Status.OPTIMAL
    )
    notes = list(dict.fromkeys([*first.notes, *second.notes, *unproved]))
    return replace(
        first,
        status=second.status,
        stop=second.stop,
        solution=second.solution,
        seconds=second.seconds,
        stats=stats,
        notes=notes,
    )
