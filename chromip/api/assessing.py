"""Judging a plan that was made by hand or elsewhere."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chromip.analysis.obstacle import held
from chromip.api.lookup import ProblemLike, entry_point
from chromip.api.plans import Plan, Stated, as_plan, on_plain_variables, stated_by
from chromip.api.tasks import joined_parameters, task_for
from chromip.api.transformed_plans import Transformed
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.errors import InvalidAnswer
from chromip.dsl.answers import Chosen, vector_of
from chromip.dsl.expansion.broken import Broken, broken_rows
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.statement import Rule
from chromip.engine.context import Context
from chromip.engine.relaxation import bare_board
from chromip.engine.solutions import filled
from chromip.engine.task import Settings

FILLING_SECONDS = 10


@dataclass(frozen=True)
class Report:
    """What `chromip.assess` found.

    Attributes:
        valid: whether the plan breaks no hard rule.
        objective: that of the highest priority, also of a plan that is not valid.
        costs: the value of each soft rule and named cost, weights included.
        broken: each broken row, with its `family`, its `labels`, and whether it `is_hard`. The hard ones come first.
    """

    valid: bool
    objective: float
    costs: dict[str, float]
    broken: list[Broken]


@entry_point
def assess(
    problem: ProblemLike,
    graph: Any,
    plan: Plan,
    *,
    color: str = "color",
    parameters: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Report:
    """Say which rows a plan breaks, and what it costs.

    The plan needs only the decisions; variables that follow from them are worked out. The arguments are as for `solve`.
    """
    task, instance, _ = task_for(problem, graph, color, joined_parameters(problem, parameters, keywords), Settings())
    if task.problem.through:
        inner = Transformed(task, instance)
        task, instance, plan = inner.task, inner.graph, inner.plan(plan)
    board = bare_board(on_plain_variables(task), instance, Budget(FILLING_SECONDS))
    context = Context(board, set_aside=False)
    stated = stated_by(as_plan(plan), context.model)
    if stated.strangers:
        raise InvalidAnswer(f"The plan does not fit the model: {stated.strangers[0]}. Correct it, or use repair.")
    flat = context.facts.flat(_classes_used(context, stated))
    point = _completed(context, flat, stated)
    hard, objective = broken_rows(flat, point), flat.objective.declared(flat.objective.at(point))
    if board.ceiling < flat.objective.sign * objective:
        hard.append(Broken(f"the target {task.problem.target}"))
    return Report(not hard, objective, flat.costs(point), [*hard, *_broken_wishes(flat, point)])


def _classes_used(context: Context, stated: Stated) -> int | None:
    classes = held(context.facts.classes)
    own = stated.values.get(classes.choice.variable) if classes else None
    return int(own.max(initial=0)) + 1 if own is not None and own.ndim == 1 else None


def _completed(context: Context, flat: Flat, stated: Stated) -> Array:
    """What the plan leaves out of a variable that it names is 0. Other variables get their best values."""
    values = {x: Chosen(own) if isinstance(x, Coloring) else np.nan_to_num(own) for x, own in stated.values.items()}
    vector = vector_of(flat, values)
    is_open, dependents = np.isnan(vector), context.facts.decisions_in(flat).dependents
    guess = dependents.completed(flat, np.where(is_open, np.clip(0, flat.lower, flat.upper)[: len(vector)], vector))
    point = flat.completed(np.where(is_open, guess[: len(vector)], vector))
    is_open[dependents.columns] = False
    if is_open.any():
        with suppress(InvalidAnswer):  # the plan's own rows then show why
            return filled(flat, vector, context.board.budget)
    return point


def _broken_wishes(flat: Flat, point: Array) -> list[Broken]:
    """The soft rules as rows of a model of their own."""
    statement = flat.statement
    wishes = {name: cost.conditions for name, cost in statement.costs.items() if cost.conditions}
    if not wishes:
        return []
    rules = {name: Rule(name, statement.goals[0].place, conditions) for name, conditions in wishes.items()}
    soft = replace(statement, rules=rules, goals=[], lazy=[], structures=[], aliases=[], products=[])
    own = Flat(soft, flat.layout.limit, flat.layout.palette)
    return [row._replace(is_hard=False) for row in broken_rows(own, own.completed(point)) if row.family in rules]
