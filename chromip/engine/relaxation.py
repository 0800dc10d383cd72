"""Solving a formulation's LP relaxation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from chromip.backends import Run
from chromip.backends.base import Relaxation
from chromip.backends.driver import solve_relaxation
from chromip.backends.registry import backend_named
from chromip.core.budget import Budget
from chromip.core.errors import InputError, ModelError
from chromip.core.graph import Graph
from chromip.dsl import Target
from chromip.engine.board import Board
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.supervision import in_worker
from chromip.engine.task import Task
from chromip.results.result import Result, Status, Stop


def bare_board(task: Task, graph: Graph, budget: Budget) -> Board:
    """A board that knows nothing but the target, if the run has one."""
    board = Board(task, graph, budget)
    if (target := task.values.get(task.problem.target or "")) is not None:
        board.ceiling = task.sign * target
    return board


def relax(task: Task, graph: Graph, budget: Budget) -> Result:
    """The LP value of one formulation on the whole graph, reported as the bound."""
    settings = task.settings

    def job(tell: Callable[[Any], None]) -> None:
        backend = backend_named("highs" if settings.solver == "auto" else settings.solver)
        if settings.solver_options and not backend.duals:
            raise InputError(f"highs solves the relaxation, and lacks the options of {backend.name}. Name highs.")
        board = bare_board(task, graph, budget)
        model = task.declare(graph, settings.formulation, Target(max_nonzeros=settings.max_nonzeros), board.known())
        program = model.compile()
        if model.column_family:
            value, solved = BranchAndPrice(model, program, backend, Run(budget), board).relaxation()
            tell((value * program.unit + program.offset, solved))
            return
        run = Run(
            budget,
            options=settings.solver_options,
            on_bound=lambda value: tell((value * program.unit + program.offset, False)),
        )
        outcome, _ = solve_relaxation(backend, program, run)
        if isinstance(outcome, Relaxation):
            tell((outcome.value * program.unit + program.offset, True))
        elif outcome.status == "unbounded":
            raise ModelError("The relaxation is unbounded or infeasible. Bound the model's variables, or add rows.")
        elif outcome.status == "infeasible":
            tell((math.inf, True))

    value, solved = [(math.nan, False), *in_worker("the relaxation", job, budget)][-1]
    name = f"LP of {task.problem.formulation(settings.formulation)[0]}"
    reasons = [(solved, Stop.RELAXED), (budget.cancelled, Stop.INTERRUPTED), (budget.expired, Stop.TIME_LIMIT)]
    return Result(
        task.problem.name,
        {one.name: task.values[one.name] for one in task.problem.parameters},
        Status.INFEASIBLE if solved and math.isinf(value) else Status.UNKNOWN,
        next((stop for applies, stop in reasons if applies), Stop.EXHAUSTED),
        None,
        float(f"{value:.11g}") + 0.0 if math.isfinite(value) else None,
        None,
        round(budget.elapsed, 3),
        {"reductions": {}, "pieces": 1, "answer_by": None, "bound_by": name, "models": 1, "methods": {}, "history": []},
    )
