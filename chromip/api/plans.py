"""Plans as users hold them: results, solutions, dicts, tables and files; and what they say of a model's variables."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import InputError, InvalidAnswer
from chromip.core.marks import marks_of
from chromip.core.solution import hashable, listed
from chromip.dsl import Model
from chromip.dsl.plans import UNSTATED, stated_in
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.indexed import Variable
from chromip.engine.task import Task
from chromip.io.plan_files import plan_in_file, plan_in_table
from chromip.results.result import Result

Plan = Any  # what `as_plan` takes
PLAINEST = "definition"
GROUPS = ("classes", "components")
OF_VERTICES = ("class", "component", "color")  # the columns in which `write` puts a built-in problem's classes


def as_plan(given: Plan) -> Mapping[Any, Any]:
    if isinstance(given, str | os.PathLike):
        given = plan_in_file(given)
    if isinstance(given, Result):
        given = vars(given)
    if isinstance(given, Mapping) and {"problem", "solution", "status"} <= given.keys():
        if given["solution"] is None:
            raise InvalidAnswer(f"The result holds no answer; its status is {given['status']}.")
        return given["solution"]
    if hasattr(given, "columns"):
        return _in_frame(given)
    given = given.to_dict() if hasattr(given, "to_dict") else given
    if not isinstance(given, Mapping):
        raise InputError(f"A plan is a dict, a solution, a table or the path of a file; not {given!r:.60}.")
    return given


def _in_frame(frame: Any) -> dict[str, Any]:
    """The items are in its first columns, if those are named as `write` names them, and else in its index."""
    has_own_index = frame.index.name is not None or frame.index.tolist() != list(range(len(frame)))
    if has_own_index or len(frame.columns) == 1:
        return {name: frame[name].to_dict() for name in frame.columns}
    return plan_in_table([*map(str, frame.columns)], frame.astype(object).to_numpy().tolist())


def on_plain_variables(task: Task) -> Task:
    """The task on the formulation that a plan speaks of, with no shortcut that could lose the plan."""
    problem = task.problem
    if not (problem.check or problem.race):
        return task
    name = PLAINEST if PLAINEST in problem.formulations else task.formulation
    if task.settings.formulation in problem.formulations:
        name = task.settings.formulation
    from chromip.methods import with_derived_methods

    plain = with_derived_methods(problem.extend(problem.name, _nothing, formulation=name))
    return Task(plain, task.values, replace(task.settings, formulation="auto"))


def _nothing(m: Model) -> None:
    pass


class Stated(NamedTuple):
    """The values of some variables, as `stated_in` gives them; and what the plan names that the model lacks."""

    values: dict[Variable, Array]
    strangers: list[str]

    def known(self) -> dict[Variable, Array]:
        """Masks of the entries that have a value."""
        return {x: own != UNSTATED if isinstance(x, Coloring) else ~np.isnan(own) for x, own in self.values.items()}

    def decisions(self) -> dict[Variable, Array]:
        """Those that a change is counted in: the colorings, or without one, the whole variables on some set."""
        colorings: dict[Variable, Array] = {x: own for x, own in self.values.items() if isinstance(x, Coloring)}
        return colorings or {x: own for x, own in self.values.items() if x.sets and x.kind != "continuous"}


def stated_by(plan: Mapping[Any, Any], model: Model) -> Stated:
    variables, strangers = model.own_variables, list[str]()
    named = {variables[name]: plan[name] for name in plan if isinstance(name, str) and name in variables}
    if not named and variables:
        x = model.answered_by or next((one for one in variables.values() if isinstance(one, Coloring)), None)
        x = next(iter(variables.values())) if x is None else x
        named = {x: _as_values_of(x, plan, model)}
    found = Stated({x: stated_in(x, own, strangers) for x, own in named.items()}, strangers)
    if strangers and not any(own.any() for own in found.known().values()):
        raise InvalidAnswer(
            f"The plan says nothing of this model: {strangers[0]}. Its variables: {', '.join(variables)}."
        )
    return found


def _as_values_of(x: Variable, plan: Mapping[Any, Any], model: Model) -> Any:
    """A plan in the fields of a built-in problem's answers, or one that is just the values of one variable."""
    is_on_edges = len(x.sets) == 1 and bool(x.sets[0].domain.fields)
    field = next((name for name in GROUPS if isinstance(plan.get(name), list)), None)
    if field and not is_on_edges:
        groups, colors = plan[field], plan.get("colors")
        names = listed(colors) if colors is not None else _first_classes(x, len(groups))
        return _as_choices(x, {hashable(v): name for name, group in zip(names, groups) for v in listed(group)})
    column = next((plan[name] for name in OF_VERTICES if isinstance(plan.get(name), Mapping)), None)
    if column is not None and not is_on_edges:
        return _as_choices(x, _from_one(x, column) if model.read else column)
    if any(isinstance(plan.get(name), list) for name in ("edges", "cycles", "path", "vertices")):
        marks = marks_of("", dict(plan))
        if not is_on_edges:
            return [[v, 1] for v in marks.vertices]
        has_tags = x.sets[0].domain.tags is not None
        return [[u, v, color, 1] if has_tags else [u, v, 1] for u, v, color in marks.edges]
    edges = next((plan[name] for name in ("chosen", "chosen_color") if isinstance(plan.get(name), Mapping)), None)
    return plan if edges is None else [[*(key if isinstance(key, tuple) else [key]), 1] for key in edges]


def _first_classes(x: Variable, count: int) -> list[Any]:
    labels = x.sets[1].labels if len(x.sets) == 2 else []
    return [*labels[:count], *range(len(labels), count)] if labels else list(range(count))


def _from_one(x: Variable, column: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A table of a built-in problem's answer numbers its classes from 1, unless they have names of their own."""
    if len(x.sets) != 2 or not x.sets[1].domain.is_range:
        return column
    shift = x.sets[1].domain.first - 1
    return {v: int(float(k)) + shift if str(k).replace(".", "").isdigit() else k for v, k in column.items()}


def _as_choices(x: Variable, chosen: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """For binaries on items and classes, the one that is 1 for each item."""
    if isinstance(x, Coloring) or len(x.sets) != 2:
        return chosen
    return dict.fromkeys(chosen.items(), 1)
