"""Solving a formulation's LP relaxation."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from chromip.backends import Run
from chromip.backends.base import Relaxation
from chromip.backends.driver import solve_relaxation
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.errors import InputError, ModelError
from chromip.core.graph import Graph
from chromip.dsl import Model, Target
from chromip.engine.board import Board
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.supervision import in_worker
from chromip.engine.task import Task
from chromip.results.result import Result, Status, Stop

POINT_DIGITS = 9


def bare_board(task: Task, graph: Graph, budget: Budget) -> Board:
    """A board that knows nothing but the target, if the run has one."""
    board = Board(task, graph, budget)
    if (target := task.values.get(task.problem.target or "")) is not None:
        board.ceiling = task.sign * target
    return board


class LPNews(NamedTuple):
    """A declared value that the LP has reached. Once it is solved, `point` has each variable's values."""

    value: float
    is_solved: bool = False
    point: dict[str, Array] | None = None


def _declared(task: Task, board: Board) -> Model:
    target = Target(max_nonzeros=task.settings.max_nonzeros)
    return task.declare(board.graph, task.settings.formulation, target, board.known())


def _solve(task: Task, graph: Graph, budget: Budget, tell: Callable[[LPNews], None]) -> None:
    settings, board = task.settings, bare_board(task, graph, budget)
    backend = backend_named("highs" if settings.solver == "auto" else settings.solver)
    if settings.solver_options and (backend.exact or backend.tables):
        raise InputError(f"{backend.name} solves no LP, so its options have no effect. Name highs, or leave them out.")
    model = _declared(task, board)
    program = model.compile()

    def tell_cost(cost: float, is_solved: bool = False, point: dict[str, Array] | None = None) -> None:
        tell(LPNews(cost * program.unit + program.offset, is_solved, point))

    if model.column_family:
        tell_cost(*BranchAndPrice(model, program, backend, Run(budget), board).relaxation())
        return
    outcome, _ = solve_relaxation(backend, program, Run(budget, options=settings.solver_options, on_bound=tell_cost))
    if isinstance(outcome, Relaxation):
        at = model.flat.point(outcome.point.round(POINT_DIGITS) + 0.0)
        tell_cost(outcome.value, True, {name: at[x] for name, x in model.own_variables.items()})
    elif outcome.status == "unbounded":
        raise ModelError("The relaxation is unbounded or infeasible. Bound the model's variables, or add rows.")
    elif outcome.status == "infeasible":
        tell(LPNews(math.inf, True))


def relax(task: Task, graph: Graph, budget: Budget) -> Result:
    """The LP value of one formulation on the whole graph, reported as the bound."""
    settings, job = task.settings, partial(_solve, task, graph, budget)
    value, solved, point = [LPNews(math.nan), *in_worker("the relaxation", job, budget)][-1]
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
        point=_declared(task, bare_board(task, graph, budget)).reading.fractional(point) if point else None,
    )
