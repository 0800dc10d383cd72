"""Between a model's points and a board's answers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import InputError, InvalidAnswer
from chromip.dsl import Known, Model, Point, Target
from chromip.dsl.answers import vector_of
from chromip.dsl.expansion.flat import Flat
from chromip.engine.board import Board, Contradiction, Witness


class Exchange:
    """Costs here are those of `flat`. The model may have left out all that is no cheaper than `known_cutoff`."""

    def __init__(self, board: Board, model: Model, flat: Flat, known_cutoff: float = math.inf) -> None:
        self.board, self.model, self.flat, self.known_cutoff = board, model, flat, known_cutoff
        self.objective, self.checked = flat.objective, board.task.problem.check is not None
        self.valued = bool(flat.goals) or not self.checked  # else only the checker knows what an answer costs
        board.sign = self.objective.sign if flat.goals else board.sign
        board.note(*model.statement.notes)
        board.link.send("asked", board.graph.asked)
        if len(flat.goals) > 1 and not board.has_ties:
            board.link.send("ties")
            board.take_ties()

    def cutoff(self) -> float:
        return self.objective.below(self.board.sign * self.board.cutoff) if self.flat.goals else math.inf

    def prove(self, bound: float) -> None:
        board = self.board
        if self.valued or bound == math.inf:
            floor = board.cutoff if bound >= self.cutoff() else board.sign * self.objective.floor(bound)
            board.prove(board.sign * min(floor, self.known_cutoff))

    def point_for(self, point: Array) -> Point:
        return self.flat.point(point)

    def answer_at(self, point: Array) -> Any:
        at, shape, model = self.point_for(point), self.board.task.problem.solution, self.model
        if self.checked and model.read:
            return model.read(at)
        solution = shape.present(self.board.graph, model.read(at)) if shape and model.read else {}
        value = self.objective.declared(self.objective.at(point))
        return Witness(value, self.board.sign, solution | model.reading.solution(at, classes=not solution))

    def offer(self, vector: Array) -> bool:
        """Offer a point that is said to meet the rows. What the language defined is worked out anew, and checked."""
        board, point = self.board, self.flat.completed(vector)
        was_lowered = self.flat.definitions or self.flat.statement.structures
        if was_lowered and (fault := self.flat.fault(point, lazy=False)):
            raise Contradiction(f"{board.method} gave an answer that breaks {fault}.")
        try:
            better = board.offer(self.answer_at(point))
        except InvalidAnswer as fault:
            raise Contradiction(f"{board.method} gave an answer that the checker rejects: {fault}") from None
        cost = self.objective.at(point)
        value = self.objective.declared(cost)
        slack = min(0.5, 1e-6 * abs(value) + 1e-9 * self.objective.unit) + self.objective.noise(cost)
        if self.flat.goals and board.cost > board.sign * value + slack:
            raise Contradiction(f"{board.method} values an answer at {value}; the checker disagrees.")
        return better

    def values_of(self, answer: Any) -> Any:
        if isinstance(answer, Witness):
            return self.model.reading.own_values(answer.solution)
        return self.model.start(answer) if self.model.start and answer is not None else None

    def start(self) -> Array | None:
        """The best answer as values of the columns, with NaN where it says nothing."""
        values = self.values_of(self.board.answer) if self.board.cost <= self.board.ceiling else None
        return self.flat.completed(vector_of(self.flat, values)) if values else None


def offer_solution(board: Board, solution: Any) -> None:
    """Check a solution in the user's labels, by the problem's checker or else by its rows, and offer it."""
    task, problem = board.task, board.task.problem
    if problem.check and not problem.partly_checked:
        board.offer(problem.solution.parse(board.graph, solution))
        return
    bare = replace(task, values={**task.values, "reduce": False, "heuristics": False})
    model = bare.declare(board.graph, "auto", Target(max_nonzeros=task.settings.max_nonzeros), Known())
    if problem.check or (
        problem.solution
        and model.start
        and isinstance(solution, Mapping)
        and not model.own_variables.keys() & set(solution)
    ):
        if not model.start:
            raise InputError(f"{problem.name} has no checker of all its rules. Give it one with check=.")
        values = model.start(problem.solution.parse(board.graph, solution)) or {}
    else:
        values = model.reading.parse(solution)
    flat = model.flat
    point = _filled(model, vector_of(flat, values), board)
    if fault := flat.fault(point):
        raise InvalidAnswer(f"The solution breaks {fault}.")
    Exchange(board, model, flat).offer(point)


def _filled(model: Model, vector: Array, board: Board) -> Array:
    """The best point with these values. A solver is asked only if some are missing."""
    if len(known := np.flatnonzero(~np.isnan(vector))) < len(vector):
        program = model.compile()
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[known], upper[known] = np.maximum(lower[known], vector[known]), np.minimum(upper[known], vector[known])
        fixed = replace(program, lower=lower, upper=upper)
        found = None if (lower > upper).any() else driver.solve(backend_named("highs"), fixed, Run(board.budget)).point
        if found is None:
            raise InvalidAnswer("No values of the variables that the solution leaves out meet the model's rows.")
        vector = found
    return model.flat.completed(vector)
