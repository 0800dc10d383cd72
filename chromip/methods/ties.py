"""Several goals in turn: each is held at the best value found, and the next takes its place."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from chromip.core.budget import Budget
from chromip.core.graph import Graph
from chromip.dsl import Known, Model
from chromip.engine import pipeline
from chromip.engine.task import Task
from chromip.methods.catalog import METHODS
from chromip.results.result import Progress, Result, Status, Stop

WORTH_A_ROUND = 0.1  # of the time limit; with more left, the goals that are open get another turn


def held_at(task: Task, *values: Any, is_proved: bool = True) -> Task:
    """The task on its model's own rows, with the first objectives no worse than these values."""

    def prepare(m: Model) -> None:
        if task.problem.check:  # shortcuts keep one best answer, and may lose the others
            m.keep = frozenset()
        if values:  # the declaration means its first objective
            m.known = Known(values[0], values[0] if is_proved else None)
        else:
            m.known = Known()

    def hold(m: Model) -> None:
        for value in values:
            m._hold_objective(value)

    problem = replace(task.on_own_rows(hold, prepare).problem, methods=METHODS)
    return Task(problem, task.values, replace(task.settings, formulation="auto", searches=None, attainable=None))


def solve_goals(
    task: Task, graph: Graph, budget: Budget, start: Any, progress: Callable[[Progress], None] | None
) -> Result:
    """Run the pipeline for each goal. Under a time limit, one that stays open still leaves time for the next."""
    result = _one_round(task, graph, budget, start, progress)
    while "tie_break" in result.stats and _has_time_for_more(result, budget):
        again = _one_round(task, graph, budget, result.solution or start, progress)
        result = _with_better_bound(again, result)
    return result


def _has_time_for_more(result: Result, budget: Budget) -> bool:
    is_open = result.status in (Status.FEASIBLE, Status.UNKNOWN) and result.stop == Stop.TIME_LIMIT
    return is_open and budget.limited and budget.remaining > WORTH_A_ROUND * (budget.deadline - budget.started)


def _with_better_bound(later: Result, earlier: Result) -> Result:
    if later.solution is None:
        return earlier if earlier.solution is not None else later
    bounds = [one.bound for one in (later, earlier) if one.bound is not None]
    objective = later.objective or 0
    return replace(later, bound=min(bounds, key=lambda bound: abs(bound - objective), default=None))


def _one_round(task: Task, graph: Graph, budget: Budget, start: Any, progress: Any) -> Result:
    stages = [pipeline.run(task, graph, budget, start, progress)]
    while "tie_break" in stages[-1].stats and stages[-1].solution is not None and not budget.cancelled:
        values = [*stages[-1].stats.get("held", ()), stages[-1].objective]
        held = held_at(task, *values, is_proved=stages[0].status == Status.OPTIMAL)
        stages.append(pipeline.run(held, graph, budget, stages[-1].solution))
    if len(stages) == 1 and "tie_break" in stages[0].stats and stages[0].status == Status.OPTIMAL:
        return replace(stages[0], status=Status.FEASIBLE)
    return _joined(stages) if len(stages) > 1 else stages[0]


def _joined(stages: Sequence[Result]) -> Result:
    """Claim: the answer is optimal if every stage was proved. Why: each then held those before it at their optima."""
    first, last = stages[0], stages[-1]
    values = [*last.stats["held"], last.objective]
    later = [
        {"status": stage.status, "objective": value, "bound": stage.bound}
        for stage, value in zip(stages[1:], values[1:])
    ]
    stats: dict[str, Any] = first.stats | {
        "tie_break": later[0],
        "models": sum(stage.stats["models"] for stage in stages),
    }
    if len(later) > 1:
        stats["tie_breaks"] = later
    for rank, stage in enumerate(stages[1:], 1):
        stats["methods"] |= {"then " * rank + name: own for name, own in stage.stats["methods"].items()}
    notes = list(dict.fromkeys(note for stage in stages for note in stage.notes))
    still_open = [stage for stage in stages if stage.status != Status.OPTIMAL]
    is_whole = "tie_break" not in last.stats
    if first.status == Status.OPTIMAL and (still_open or not is_whole):
        notes.append("The first objective is proved best, but not the one that breaks ties.")
    return replace(
        first,
        status=Status.OPTIMAL if is_whole and not still_open else Status.FEASIBLE,
        stop=Stop.INTERRUPTED if last.stop == Stop.INTERRUPTED else (still_open or [last])[0].stop,
        objective=first.objective if first.status == Status.OPTIMAL else values[0],
        solution=last.solution,
        costs=last.costs,
        seconds=last.seconds,
        stats=stats,
        notes=notes,
    )
