"""Checking a stored result without a solver."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from chromip import problems
from chromip.api.lookup import ProblemLike
from chromip.api.tasks import task_for
from chromip.core.budget import Budget
from chromip.core.errors import ChromipWarning, InputError, InvalidAnswer
from chromip.core.graph import Graph
from chromip.engine import pipeline
from chromip.engine.relaxation import bare_board
from chromip.engine.solutions import offer_solution
from chromip.engine.task import Settings, Task
from chromip.results.result import FORMAT_VERSION, Result, Status
from chromip.results.stored_tables import restored


def verify(
    graph: Any,
    result: Result | Mapping[str, Any],
    problem: ProblemLike | None = None,
    *,
    certificate: str | os.PathLike[str] | None = None,
    **reading: Any,
) -> float:
    """Check a result's answer against a graph without a solver, and return its objective.

    Raises `InvalidAnswer` if the answer breaks a rule or its stated objective is wrong. The bound is checked only by a
    `certificate` that `solve` stored; if the result has no answer, the certified bound is returned. A certificate that
    the result declares incomplete gives a warning. Options of `read` apply to a graph that is given as a path.
    """
    objective, bound = verified(graph, result, problem, certificate, reading)
    return bound if objective is None else objective


def verified(graph: Any, result: Any, problem: ProblemLike | None, certificate: Any, reading: Any) -> tuple[Any, Any]:
    """The answer's objective and the certified bound; None for one that is not there."""
    stored = vars(result) if isinstance(result, Result) else result
    if not isinstance(stored, Mapping) or not {"problem", "solution", "objective"} <= stored.keys():
        raise InputError("This is not a chromip result: it needs the fields problem, objective and solution.")
    if stored.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"The result has format version {stored['format_version']!r}. Upgrade chromip to read it.")
    if stored["solution"] is None and certificate is None:
        raise InvalidAnswer(f"The result holds no answer; its status is {stored.get('status')}.")
    if problem is None and stored["problem"] not in problems.MODULES:  # a stored file must never name code to run
        raise InputError(f"{stored['problem']!r} is not a built-in problem. Pass it as problem= (--problem FILE.py).")
    for name in ("objective", "bound"):
        value = stored.get(name)
        if value is not None and (isinstance(value, bool) or not isinstance(value, Real) or value - value != 0):
            raise InvalidAnswer(f"The result's {name} is {value!r:.40}, which is no number.")
    color = (stored.get("stats") or {}).get("color", "color")
    parameters = {name: restored(value) for name, value in (stored.get("parameters") or {}).items()}
    task, instance, _ = task_for(problem or stored["problem"], graph, color, parameters, Settings(), **reading)
    objective = None if stored["solution"] is None else _checked_answer(stored, task, instance)
    return objective, None if certificate is None else _checked_bound(stored, task, instance, Path(certificate))


def _checked_bound(stored: Mapping[str, Any], task: Task, instance: Graph, certificate: Path) -> int:
    from chromip.api import certificates

    certificates.ensure_applies_to(task.problem)
    bound = certificates.certified_bound(pipeline.transformed(task, instance)[1].pieces[0], certificate)
    infeasible, k = stored.get("status") == Status.INFEASIBLE, task.values.get("k")
    claimed = (math.inf if k is None else k + 1) if infeasible else stored.get("bound")
    if isinstance(claimed, int | float) and bound < claimed:
        shortfall = f"The certificate proves the bound {bound}, but the result states {claimed}."
        stated = (stored.get("stats") or {}).get("certificate")
        if not isinstance(stated, Mapping) or stated.get("complete") is not False or stated.get("bound") != bound:
            raise InvalidAnswer(shortfall)
        warnings.warn(shortfall, ChromipWarning, stacklevel=4)
    return bound


def _checked_answer(stored: Mapping[str, Any], task: Task, instance: Graph) -> float:
    board = bare_board(task, instance, Budget())
    offer_solution(board, stored["solution"])
    claimed, bound = stored["objective"], stored.get("bound")
    slack = 0 if isinstance(board.cost, int) else 1e-12 * abs(board.cost)
    if not isinstance(claimed, int | float) or abs(claimed - board.objective) > slack:
        raise InvalidAnswer(f"The result states the objective {claimed}, but its answer has {board.objective}.")
    if board.cost > board.ceiling:
        raise InvalidAnswer(
            f"The answer's objective, {board.objective}, misses the target {board.sign * board.ceiling}."
        )
    gap = board.cost - board.sign * bound if isinstance(bound, int | float) else float("inf")
    if gap < -slack or (stored.get("status") == Status.OPTIMAL and gap > slack):
        raise InvalidAnswer(
            f"The bound {bound} does not fit the status {stored.get('status')} and objective {claimed}."
        )
    return board.objective
