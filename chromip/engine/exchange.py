"""Between a model's points and a board's answers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from chromip.backends import Backend, Program, Run, driver
from chromip.core.arrays import Array
from chromip.core.errors import InvalidAnswer
from chromip.dsl import Model, Point
from chromip.dsl.answers import vector_of
from chromip.dsl.expansion.flat import Flat
from chromip.engine.board import Board, Contradiction, LostOptimum, Witness

CHECK_SECONDS = 2  # for one step of the known-answer check; a step that is not refuted by then passes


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
            board.take_news("ties")

    def cutoff(self) -> float:
        return self.objective.below(self.board.sign * self.board.cutoff) if self.flat.goals else math.inf

    def prove(self, bound: float) -> None:
        board = self.board
        if self.valued or bound == math.inf:
            lower_bound = board.cutoff if bound >= self.cutoff() else board.sign * self.objective.declared_bound(bound)
            board.prove(board.sign * min(lower_bound, self.known_cutoff))

    def point_for(self, point: Array) -> Point:
        return self.flat.point(point)

    def answer_at(self, point: Array) -> Any:
        at, task, model = self.point_for(point), self.board.task, self.model
        problem, graph = task.problem, self.board.graph
        shaped = model.read(at) if problem.solution and model.read else None
        if self.checked and shaped is not None and not problem.shows_variables:
            return shaped
        solution = {} if shaped is None else problem.solution.with_gaps.present(graph, shaped)
        variables = model.reading.solution(at, classes=not solution)
        solution = variables | solution if self.checked else solution | variables
        value = self.objective.declared(self.objective.at(point))
        if problem.check and shaped is not None:
            checked = np.asarray(task.call(problem.check, graph, shaped)).item()
            value = value if model.has_own_objective else checked
        has_objects = model.reading.has_objects or model.vertices.domain.has_objects
        held = tuple(self.flat.total(one, point) for one in self.flat.statement.held)
        known = model.known if has_objects else None
        return Witness(value, self.board.sign, solution, shaped, known, self.flat.costs(point), held)

    def offer(self, vector: Array) -> bool:
        """Offer a point that is said to meet the rows. What the language defined is worked out anew, and checked."""
        board, point = self.board, self.flat.completed(vector)
        was_lowered = self.flat.definitions or self.flat.statement.structures or self.flat.statement.deferred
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

    def ensure_keeps(self, step: str, backend: Backend, program: Callable[[], Program]) -> None:
        """The known-answer check: after this step, the program must still have an answer that is as good."""
        board, known = self.board, self.board.attainable
        if known is None or board.sign * known >= min(board.cutoff, self.known_cutoff):
            return
        objective, cap = self.objective, math.inf
        if self.flat.goals:
            cap = objective.below(known) + (1 if objective.whole else 1e-5 * (1 + abs(objective.below(known))))
        run = Run(board.budget.slice(CHECK_SECONDS), cutoff=lambda: cap)
        outcome = driver.solve(backend, program(), run)
        if outcome.status == "infeasible" or outcome.bound >= cap:
            raise LostOptimum(f"{board.method}: {step} left no answer as good as {known}, which is known.")

    def start(self) -> Array | None:
        """The best answer as values of the columns, with NaN where it says nothing."""
        values = self.values_of(self.board.answer) if self.board.cost <= self.board.ceiling else None
        return self.flat.completed(vector_of(self.flat, values)) if values else None
