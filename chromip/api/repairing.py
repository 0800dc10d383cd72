"""Keeping to a plan: fixing a part of it, repairing it with few changes, and starting from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.api.plans import on_plain_variables, stated_by
from chromip.api.transformed_plans import Transformed
from chromip.core.budget import Budget
from chromip.core.calling import call
from chromip.core.errors import InvalidAnswer, UnsupportedError
from chromip.core.graph import Graph
from chromip.core.solution import Solution
from chromip.dsl import Known, Model, Target
from chromip.dsl.answers import axis_of
from chromip.dsl.plans import stated_in
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.expressions import Expression, as_number
from chromip.dsl.syntax.indexed import Variable
from chromip.engine import pipeline
from chromip.engine.relaxation import bare_board
from chromip.engine.solutions import offer_solution
from chromip.engine.task import Task
from chromip.methods.catalog import METHODS
from chromip.methods.ties import solve_goals
from chromip.results.result import Progress, Result, Status

CHANGES_SHARE = 2 / 3  # of a repair's time, for the fewest changes
MENDING_SHARE, MENDING_SECONDS = 1 / 4, 5.0  # for a start that is no answer
Changes = dict[str, dict[Any, tuple[Any, Any]]]


def _with_rows(task: Task, rows: Callable[[Model], None]) -> Task:
    """The same task with more rows. A built-in problem stays its relaxation."""
    task = on_plain_variables(task)
    name, declare = task.problem.formulation(task.formulation)

    def with_more(m: Model, **values: Any) -> None:
        call(declare, values, m)
        rows(m)

    return replace(task, problem=replace(task.problem, formulations={name: with_more}, preferred=None))


def with_fixed(task: Task, plan: Mapping[Any, Any]) -> Task:
    def fixed(m: Model) -> None:
        stated = stated_by(plan, m)
        if stated.strangers:
            raise InvalidAnswer(
                f"The fixed part does not fit the model: {stated.strangers[0]}. Correct it, or drop it."
            )
        for x, values in stated.values.items():
            m.require(f"the fixed part of {x.name}", m._agreements(x, values))

    return _with_rows(task, fixed)


def _count_of_changes(m: Model, plan: Mapping[Any, Any]) -> Expression:
    return as_number(sum(m._changes(x, values) for x, values in stated_by(plan, m).decisions().items()))


def _fewest_changes(task: Task, graph: Graph, budget: Budget, plan: Mapping[Any, Any]) -> Result:
    """Claim: its answers are those of the task. Why: only the goal differs, and a target stays as a row."""
    task = on_plain_variables(task)
    target = task.values.get(task.problem.target or "")

    def forget_the_cost(m: Model) -> None:
        m.known = Known()  # what the board knows is a count of changes

    def count_changes(m: Model) -> None:
        if target is not None:
            m._hold_objective(target)
        m._only_goal(_count_of_changes(m, plan))

    problem = replace(task.on_own_rows(count_changes, forget_the_cost).problem, methods=METHODS)
    settings = replace(task.settings, formulation="auto", searches=None, gap=None)
    return pipeline.run(Task(problem, task.values, settings), graph, budget)


def repaired(
    task: Task, graph: Graph, budget: Budget, plan: Mapping[Any, Any], progress: Callable[[Progress], None] | None
) -> Result:
    first = _fewest_changes(task, graph, budget.slice(CHANGES_SHARE * budget.remaining), plan)
    if first.solution is None and first.status != Status.INFEASIBLE and not budget.expired:
        first = _fewest_changes(task, graph, budget, plan)
    if first.solution is None:
        return replace(first, bound=None, seconds=round(budget.elapsed, 3))

    def few_changes(m: Model) -> None:
        m.require("few changes", _count_of_changes(m, plan) <= first.objective)

    near = _with_rows(task, few_changes)
    result = solve_goals(near, graph, budget, first.solution, progress)
    changes = _changes_in(result.solution or {}, plan, near, graph)
    count = {"status": first.status, "objective": sum(map(len, changes.values())), "bound": first.bound}
    stats = result.stats | {"changes": count | {"seconds": first.seconds}}
    if first.status == Status.OPTIMAL:
        return replace(result, changes=changes, stats=stats)
    notes = [*result.notes, f"It is not proved that no plan has fewer changes. It takes at least {first.bound or 0}."]
    stop = first.stop if result.status == Status.OPTIMAL else result.stop
    return replace(result, status=Status.FEASIBLE, stop=stop, changes=changes, stats=stats, notes=notes)


def _changes_in(solution: Solution, plan: Mapping[Any, Any], task: Task, graph: Graph) -> Changes:
    model = task.declare(graph, task.formulation, Target(max_nonzeros=task.settings.max_nonzeros), Known())
    stated, found = stated_by(plan, model), {}
    for x, old in stated.decisions().items():
        new, own = stated_in(x, dict(solution[x.name])), {}
        for place in np.argwhere(stated.known()[x] & (old != new)):
            own[_item_at(x, place)] = _value(x, old[*place]), _value(x, new[*place])
        found[x.name] = own
    return found


def _item_at(x: Variable, place: Any) -> Any:
    parts: list[Any] = []
    for over, position in zip(x.sets, place):
        _, (label,), is_table = axis_of("", over.take([position]))
        parts += label if is_table else [label]
    return parts[0] if len(parts) == 1 else tuple(parts)


def _value(x: Variable, stated: Any) -> Any:
    """A class that the coloring no longer has is None."""
    if isinstance(x, Coloring):
        return x.classes.take([stated]).labels[0] if stated >= 0 else None
    return int(stated) if stated % 1 == 0 else float(stated)


def _mended(task: Task, graph: Graph, budget: Budget, plan: Mapping[Any, Any]) -> Result:
    if not task.problem.through:
        return _fewest_changes(task, graph, budget, plan)
    inner = Transformed(task, graph)
    return inner.result(_fewest_changes(inner.task, inner.graph, budget, inner.plan(plan)))


def usable_start(task: Task, graph: Graph, budget: Budget, plan: Mapping[Any, Any]) -> tuple[Any, list[str]]:
    """The plan, if it is an answer; or else an answer near it, if a short run finds one. Notes say which."""
    try:
        offer_solution(bare_board(task, graph, budget), plan)
    except InvalidAnswer as error:
        fault = error
    else:
        return plan, []
    try:
        near = _mended(task, graph, budget.slice(min(MENDING_SHARE * budget.remaining, MENDING_SECONDS)), plan)
    except UnsupportedError:
        raise InvalidAnswer(f"The start is not a valid answer: {fault}") from None
    if near.solution is None:
        return None, [f"The start is no answer, and none near it was found. {fault}"]
    return near.solution, [f"The start was mended, with {near.objective} of its entries changed. {fault}"]
