"""Between a board's answers and solutions in the user's labels."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.errors import InputError, InvalidAnswer
from chromip.core.solution import Solution, ensure
from chromip.dsl import Known, Target
from chromip.dsl.answers import vector_of
from chromip.dsl.expansion.broken import broken_rows
from chromip.dsl.expansion.flat import Flat
from chromip.engine.board import Board, Contradiction, Witness
from chromip.engine.exchange import Exchange

MOST_NAMED = 50  # broken rows in a message
LEAST_SECONDS = 2.0  # for an answer's missing values; an answer is not given up because the time is over


def received(board: Board) -> Solution:
    """The best answer as the user gets it. One that a checker vouches for is read back, and checked again."""
    if isinstance(board.best, Witness):
        return with_own_labels(board, board.best)
    shape, task, graph = board.task.problem.solution, board.task, board.graph
    assert task.problem.check is not None
    for form in (shape, shape.with_gaps):  # an empty class goes only if its place does not matter
        solution = form.present(graph, board.best)
        if not form.may_lose_places:
            return solution
        with suppress(InvalidAnswer):
            read_back = form.parse(graph, solution)
            if np.array_equal(read_back, board.best):
                return solution
            if not task.problem.partly_checked and task.call(task.problem.check, graph, read_back) == board.objective:
                return solution
    raise Contradiction(f"The answer of {task.problem.name} does not read back as the one that was checked.")


def with_own_labels(board: Board, witness: Witness) -> Solution:
    """The solution in this process's own objects, in place of a worker's copies."""
    if witness.declared_for is None:
        return witness.solution
    task, shape = board.task, board.task.problem.solution
    target = Target(max_nonzeros=task.settings.max_nonzeros)
    reading = task.declare(board.graph, task.formulation, target, witness.declared_for).reading
    values = reading.own_values(witness.solution)
    shaped = {} if witness.shaped is None else shape.with_gaps.present(board.graph, witness.shaped)
    variables = reading.solution_of(values, classes=not shaped and len(values) == len(reading.variables))
    return witness.solution | (variables | shaped if task.problem.check else shaped | variables)


def offer_solution(board: Board, solution: Any) -> None:
    """Check a solution in the user's labels, by the problem's checker or else by its rows, and offer it."""
    task, problem = board.task, board.task.problem
    if problem.check and not (problem.partly_checked or problem.shows_variables):
        board.offer(problem.solution.parse(board.graph, solution))
        return
    bare = replace(task, values={**task.values, "reduce": False, "heuristics": False})
    model = bare.declare(board.graph, "auto", Target(max_nonzeros=task.settings.max_nonzeros), Known())
    names = set(solution) & model.own_variables.keys() if isinstance(solution, Mapping) else set()
    if names or not (problem.check or (problem.solution and model.start)):
        values = model.reading.parse(solution, classes=not problem.check)
    elif model.start:
        values = dict(model.start(problem.solution.parse(board.graph, solution)) or {})
    elif not problem.partly_checked:
        board.offer(problem.solution.parse(board.graph, solution))
        return
    else:
        raise InputError(f"{problem.name} has no checker of all its rules. Give it one with check=.")
    flat = model.flat
    point = filled(flat, vector_of(flat, values), board.budget)
    if broken := broken_rows(flat, point):
        more = f" and {len(broken) - MOST_NAMED:,} more" if len(broken) > MOST_NAMED else ""
        raise InvalidAnswer(f"The solution breaks {'; '.join(map(str, broken[:MOST_NAMED]))}{more}.")
    if names and problem.check and model.read:
        _ensure_agreement(board, solution, model.read(flat.point(point)))
    Exchange(board, model, flat).offer(point)


def _ensure_agreement(board: Board, solution: Mapping[str, Any], shaped: Array) -> None:
    """A solution that has both the problem's fields and the model's variables must say the same by both."""
    shape, graph = board.task.problem.solution.with_gaps, board.graph
    by_variables = shape.present(graph, shaped)
    if by_variables.keys() & solution.keys():
        agree = np.array_equal(shape.parse(graph, solution), shape.parse(graph, by_variables))
        ensure(agree, f"The solution's {', '.join(by_variables)} and its variables differ. Leave out one of the two.")


def filled(flat: Flat, vector: Array, budget: Budget) -> Array:
    """The best point with these values. A solver is asked only if some are missing."""
    if len(known := np.flatnonzero(~np.isnan(vector))) < len(vector):
        from chromip.dsl.lowering.compiler import to_program

        program = to_program(flat)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[known], upper[known] = np.maximum(lower[known], vector[known]), np.minimum(upper[known], vector[known])
        fixed = replace(program, lower=lower, upper=upper)
        run = Run(budget if budget.remaining > LEAST_SECONDS else Budget(LEAST_SECONDS))
        found = None if (lower > upper).any() else driver.solve(backend_named("highs"), fixed, run).point
        if found is None:
            raise InvalidAnswer("No values of the variables that the solution leaves out meet the model's rows.")
        vector = found
    return flat.completed(vector)
