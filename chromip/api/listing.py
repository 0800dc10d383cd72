"""Listing a problem's solutions."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

from chromip.api.lookup import ProblemLike, entry_point
from chromip.api.lookup import problem as api_problem
from chromip.api.solving import solve
from chromip.api.tasks import task_for
from chromip.core.budget import Budget
from chromip.core.errors import InputError, UnsupportedError
from chromip.dsl.declarations import MAX_NONZEROS
from chromip.engine import Board
from chromip.engine.solutions import with_own_labels
from chromip.engine.supervision import in_worker
from chromip.engine.task import Settings
from chromip.methods.listing import enumerate_solutions
from chromip.methods.ties import held_at
from chromip.results.result import Result, Solutions, Status, later_goals, plain


@entry_point
def solutions(
    problem: ProblemLike,
    graph: Any,
    limit: int | None = None,
    *,
    optimal: bool = True,
    solver: str = "auto",
    formulation: str = "auto",
    time_limit: float | None = None,
    color: str = "color",
    **options: Any,
) -> Solutions:
    """List a problem's solutions, each once up to renaming of interchangeable classes.

    Args:
        problem: as for `solve`.
        graph: as for `solve`.
        limit: the most to list; by default all.
        optimal: list only optimal ones; else any, the best first.
        solver: as for `solve`.
        formulation: the one whose solutions are listed.
        time_limit: seconds for the whole call.
        color: as for `solve`.
        **options: the problem's parameters, and other arguments of `solve`.
    """
    if limit is not None and not (isinstance(limit, Integral) and limit > 0):
        raise InputError(f"The limit must be a whole number, at least 1; not {limit!r}.")
    parameters = {one.name for one in api_problem(problem).parameters}
    for name in ("relax", "fix", "gap"):
        if options.get(name) and name not in parameters:
            raise InputError(f"A list of solutions cannot be had with {name}=. Leave it out.")
    budget = Budget(time_limit, event=None if "cancel" in parameters else options.get("cancel"))
    best = solve(problem, graph, solver, formulation, time_limit, color=color, **options)
    if best.status != Status.OPTIMAL and (optimal or best.solution is None):
        return Solutions([] if best.solution is None else [best], complete=best.status == Status.INFEASIBLE)
    settings = Settings(
        solver, formulation, None, options.get("threads"), max_nonzeros=options.get("max_nonzeros", MAX_NONZEROS)
    )
    task, instance, _ = task_for(problem, best.given, color, best.parameters, settings)
    if task.problem.through:
        raise UnsupportedError(f"{task.problem.name} has no model of its own to list from. Declare it with m.coloring.")
    optima = [best.objective, *(one["objective"] for one in later_goals(best))] if optimal else []
    board = Board(replace(held_at(task, *optima), values={**task.values, "reduce": False}), instance, budget)
    with budget.cancelled_by_ctrl_c():
        told = in_worker("the listing", partial(enumerate_solutions, board, limit), budget)
    found: dict[Any, Result] = {}
    for place, witness in enumerate(filter(None, told)):
        own = {name: value for name, value in with_own_labels(board, witness).items() if name in (best.solution or {})}
        value = best.objective if optimal else witness.objective
        status = best.status if value == best.objective else Status.FEASIBLE
        found.setdefault(
            repr(plain(own)) if task.problem.check and not task.problem.shows_variables else place,
            replace(best, status=status, objective=value, solution=own, costs=dict(witness.costs)),
        )
    return Solutions(found.values(), complete=told[-1:] == [None])
