"""Explaining infeasibility by a small set of rows that cannot all hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.errors import ModelError, UnsupportedError
from chromip.core.graph import Graph
from chromip.dsl import Model, Target
from chromip.dsl.lowering.program import Separator
from chromip.dsl.syntax.running import Runner
from chromip.engine.relaxation import bare_board
from chromip.engine.supervision import in_worker
from chromip.engine.task import Task


def find_conflict(task: Task, graph: Graph, budget: Budget) -> list[str] | None:
    """Names of rows that conflict. Given time, none of them can be left out."""

    def job(tell: Callable[[Any], None]) -> None:
        from chromip.dsl.lowering.compiler import to_program

        model = _plain_model(task, graph, budget)
        Runner().run(model._lists_as_rows)
        flat, solver = model.flat, backend_named(task.settings.solver if task.settings.solver != "auto" else "highs")
        names = [label for family in model.families.values() for label in family.labels()]
        defines = [model.statement.rules[name].defines for name in model.families]
        fixed = np.repeat(np.array(defines, np.bool_), [one.size for one in model.families.values()])
        definitions, rows = np.flatnonzero(fixed), np.flatnonzero(~fixed)
        separators = (whole := model.compile(solver.conditions)).separators

        def infeasible(kept: Array, lazy: tuple[Separator, ...]) -> bool:
            own = flat.rows.take(np.r_[definitions, kept])
            try:  # what definitions become depends on the rows beside them
                part = to_program(flat, solver.conditions, rows=own) if flat.definitions else replace(whole, rows=own)
                part = replace(part, cost=part.cost * 0, separators=lazy)
                return driver.solve(solver, part, Run(budget)).status == "infeasible"
            except ModelError:  # a row that bounds a big-M is missing
                return False

        def conflicts(kept: Array) -> bool:
            return infeasible(kept, separators)

        for separator in separators:
            without = tuple(one for one in separators if one is not separator)
            separators = without if not separator.at_integers or infeasible(rows, without) else separators
        lazy = [separator.name for separator in separators]
        if conflicts(rows):
            _shrink(
                rows, conflicts, lambda kept: tell(list(dict.fromkeys([*(names[row] for row in kept), *lazy]))), budget
            )

    return [None, *in_worker("the explanation", job, budget)][-1]


def _plain_model(task: Task, graph: Graph, budget: Budget) -> Model:
    """A formulation that has rows to blame, and by default none of the shortcuts that would only puzzle."""
    settings, known = task.settings, bare_board(task, graph, budget).known()
    named = settings.formulation in task.problem.formulations
    task = replace(task, values={**task.values, "reduce": False, "heuristics": False})
    target = Target(max_nonzeros=settings.max_nonzeros)
    model = task.declare(graph, settings.formulation, target, known) if named else None
    if model is None or model.column_family:
        model = task.declare(
            graph, "auto", target, known, keep=frozenset() if len(task.problem.formulations) > 1 else None
        )
    if model.column_family:
        raise UnsupportedError("A column family has no rows to blame. Explain with another formulation.")
    return model


def _shrink(rows: Array, conflicts: Callable[[Array], bool], tell: Callable[[Array], None], budget: Budget) -> None:
    """Drop rows in ever smaller runs, as long as the rest conflict."""
    tell(rows)
    length = len(rows)
    while length > 1 or length == len(rows) == 1:
        length, at = (length + 1) // 2, 0
        while at < len(rows) and not budget.expired:
            if conflicts(rest := np.r_[rows[:at], rows[at + length :]]):
                tell(rows := rest)
            else:
                at += length
        if length == 1:
            return
