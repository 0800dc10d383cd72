"""Explaining infeasibility by a small set of rows that cannot all hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.arrays import Array
from chromip.backends import Program, Run, driver
from chromip.backends.registry import backend_named
from chromip.budget import Budget
from chromip.dsl import Model, Target
from chromip.dsl.declarations import PRODUCTS
from chromip.engine.relaxation import bare_board
from chromip.engine.supervision import in_worker
from chromip.engine.task import Task
from chromip.errors import UnsupportedError
from chromip.graph import Graph


def find_conflict(task: Task, graph: Graph, budget: Budget) -> list[str] | None:
    """Names of rows that conflict. Given time, none of them can be left out."""

    def job(tell: Callable[[Any], None]) -> None:
        model = _plain_model(task, graph, budget)
        program = model.compile()
        program = replace(program, cost=program.cost * 0)
        solver = task.settings.solver if task.settings.solver != "auto" else "highs"
        names = [label for family in model.families.values() for label in family.labels()]
        family = np.repeat(list(model.families), [one.size for one in model.families.values()])
        definitions, rows = np.flatnonzero(family == PRODUCTS), np.flatnonzero(family != PRODUCTS)

        def infeasible(part: Program) -> bool:
            return driver.solve(backend_named(solver), part, Run(budget)).status == "infeasible"

        def conflicts(kept: Array) -> bool:
            return infeasible(replace(program, rows=program.rows.take(np.r_[definitions, kept])))

        for separator in program.separators:
            without = replace(program, separators=tuple(one for one in program.separators if one is not separator))
            program = without if not separator.at_integers or infeasible(without) else program
        lazy = [separator.name for separator in program.separators]
        if conflicts(rows):
            _shrink(rows, conflicts, lambda kept: tell([names[row] for row in kept] + lazy), budget)

    return in_worker("the explanation", job, budget)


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
