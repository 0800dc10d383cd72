"""The best answer and bound for one piece, which all methods read and write."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chromip.backends.base import Effort
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.errors import SolverError
from chromip.core.graph import Graph
from chromip.core.solution import Solution
from chromip.dsl import Known
from chromip.engine.task import Task


class Contradiction(SolverError):
    """A bound excludes an answer that passed the checker. Nothing that rests on it can be reported."""


class Witness(NamedTuple):
    """The answer to a problem without a checker of all its rules: a point that meets the model's rows.

    Attributes:
        shaped: the same as an array, if the problem's answers have a shape.
        declared_for: what its model knew, if the labels in `solution` are objects, of which a worker has only copies.
        costs: the named costs. `held` has the values of the goals that outrank `objective`.
    """

    objective: float
    sign: int
    solution: Solution
    shaped: Array | None = None
    declared_for: Known | None = None
    costs: Mapping[str, float] = {}
    held: tuple[float, ...] = ()


class LostOptimum(Contradiction):
    """A step has cut off every answer that is as good as one that is known to exist."""


class Contribution(NamedTuple):
    """A method's seconds, and how often it improved the answer and the bound."""

    seconds: float = 0.0
    answers: int = 0
    bounds: int = 0

    def plus(self, other: Contribution) -> Contribution:
        return Contribution(self.seconds + other.seconds, self.answers + other.answers, self.bounds + other.bounds)


class Link:
    """How a board in a worker process reaches the others. On its own, a board has no one to tell."""

    def send(self, kind: str, *payload: Any) -> None:
        pass

    def refresh(self, board: Board) -> None:
        pass


class Board:
    """What a search reads and writes. Inside the engine, costs are always minimized."""

    def __init__(self, task: Task, graph: Graph, budget: Budget, on_change: Callable[[], None] = lambda: None) -> None:
        self.task, self.graph, self.budget, self.on_change = task, graph, budget, on_change
        self.link = Link()
        self.on_compile: Callable[[], None] = lambda: None
        self.sign = task.sign
        self.best: Any = None
        self.cost: float = math.inf
        self.lower_bound: float = -math.inf  # proved
        self.enough: float = -math.inf  # an answer this cheap need not be improved
        self.ceiling: float = math.inf  # an answer dearer than this is none
        self.attainable: float | None = None  # for checks: the objective of some answer, which no method is told
        self.answer_by: str | None = None
        self.bound_by: str | None = None
        self.method = "trivial"
        self.models = 0
        self.effort = Effort()  # of the solvers that ran a formulation; its root is a declared value
        self.notes: dict[str, None] = {}
        self.failures: list[Exception] = []  # of methods, which the run went on without
        self.reductions: dict[str, dict[str, int]] = {}  # what those that follow from the declaration did
        self.contributions: dict[str, Contribution] = {}
        self.credited: str | None = None  # the method that new answers and bounds are counted for
        self.activity = ""  # the methods that a worker is racing
        self.has_ties = False  # whether the model has a second objective
        self.patient = False  # whether searches should go on for as long as the race does

    def __getstate__(self) -> dict[str, Any]:
        """A copy for a worker leaves the caller's listener behind."""
        return vars(self) | {"on_change": lambda: None, "on_compile": lambda: None, "credited": None}

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that follow the run's seed."""
        return np.random.default_rng(self.task.settings.seed)

    @property
    def answer(self) -> Any:
        """The best answer so far, or None."""
        self.link.refresh(self)
        return self.best

    @property
    def objective(self) -> Any:
        """Its objective, or None."""
        self.link.refresh(self)
        return None if self.best is None else self.sign * self.cost

    @property
    def bound(self) -> Any:
        """The best proved bound, or None."""
        self.link.refresh(self)
        return self.sign * self.lower_bound if math.isfinite(self.lower_bound) else None

    @property
    def floor(self) -> float:
        """The same as `lower_bound`."""
        return self.lower_bound

    @property
    def goal(self) -> float:
        """The objective at which a search can stop: the bound, or a better one of another piece."""
        self.link.refresh(self)
        return self.sign * max(self.lower_bound, self.enough)

    @property
    def running(self) -> bool:
        """False once there is a proof, or no time."""
        self.link.refresh(self)
        return not (self.settled or self.budget.expired)

    def rounds(self, alone: int) -> Iterator[int]:
        """Count rounds while the run goes on; only `alone` of them if other methods wait their turn."""
        if self.budget.work_left < math.inf:  # the whole run is a short turn of another
            alone = 1
        for count in itertools.count():
            if not self.running or (count >= alone and not self.patient):
                return
            yield count

    def offer(self, answer: Any) -> bool:
        """Check an answer, and keep it if it is the best so far."""
        if isinstance(answer, Witness):
            self.sign, objective = answer.sign, answer.objective
        else:
            assert self.task.problem.check is not None
            answer = np.array(answer)  # a copy: the search goes on changing its own
            objective = self.task.call(self.task.problem.check, self.graph, answer)
        self.link.refresh(self)
        cost = self.sign * (objective.item() if isinstance(objective, np.generic) else objective)
        if better := cost < self.cost:
            self.take_news("answer", answer, cost, self.sign, self.method)
        return better

    def prove(self, bound: float) -> None:
        """Record a bound that no answer can beat."""
        if (lower_bound := self.sign * (bound.item() if isinstance(bound, np.generic) else bound)) > self.lower_bound:
            self.take_news("bound", lower_bound, self.sign, self.method)

    @contextmanager
    def crediting(self, method: str) -> Iterator[None]:
        """The time, the answers and the bounds within the block are this method's."""
        before, self.credited, began = self.credited, method, time.monotonic()
        try:
            yield
        finally:
            self.credited = before
            self.credit(method, seconds=time.monotonic() - began)

    def credit(self, method: str | None, seconds: float = 0.0, answers: int = 0, bounds: int = 0) -> None:
        if method is not None:
            self.take_news("contribution", method, Contribution(seconds, answers, bounds))

    def record_failure(self, failure: Exception) -> None:
        self.take_news("failure", failure)

    def tell_activity(self, activity: str) -> None:
        if activity != self.activity:
            self.take_news("activity", activity)

    def take_news(self, kind: str, *payload: Any) -> None:
        """Take it in, and pass it on to the caller if this board is in a worker."""
        self.link.send(kind, *payload)
        getattr(self, f"take_{kind}")(*payload)

    def take_contribution(self, method: str, more: Contribution) -> None:
        self.contributions[method] = more.plus(self.contributions.get(method, Contribution()))

    def count_model(self) -> None:
        self.take_news("model")

    def note(self, *notes: str) -> None:
        for note in notes:
            if note not in self.notes:
                self.take_news("note", note)

    def record_reductions(self, done: dict[str, dict[str, int]]) -> None:
        self.take_news("reductions", done)

    def take_reductions(self, done: dict[str, dict[str, int]]) -> None:
        self.reductions = done or self.reductions

    def take_failure(self, failure: Exception) -> None:
        self.failures.append(failure)

    def take_compiling(self) -> None:
        self.on_compile()

    def take_activity(self, activity: str) -> None:
        self.activity = activity

    def take_asked(self, names: set[str]) -> None:
        self.graph.asked.update(names)

    def take_ties(self) -> None:
        self.has_ties = True

    def take_note(self, note: str) -> None:
        self.notes[note] = None

    def take_answer(self, answer: Any, cost: float, sign: int, method: str) -> None:
        if cost < self.cost:
            self.best, self.cost, self.sign, self.answer_by = answer, cost, sign, method
            self.credit(self.credited, answers=1)
            self._changed()

    def take_bound(self, lower_bound: float, sign: int, method: str) -> None:
        if lower_bound > self.lower_bound:
            self.lower_bound, self.sign, self.bound_by = lower_bound, sign, method
            self.credit(self.credited, bounds=1)
            self._changed()

    def take_effort(self, more: Effort) -> None:
        self.effort = self.effort.plus(more)

    def take_model(self) -> None:
        self.models += 1

    def _changed(self) -> None:
        claim = f"{self.bound_by} claims the bound {self.sign * self.lower_bound}"
        if self.attainable is not None and self._excludes(self.sign * self.attainable):
            raise LostOptimum(f"{claim}, but an answer of {self.attainable} is known.")
        if self._excludes(self.cost):
            raise Contradiction(
                f"{claim}, but {self.answer_by} found a valid answer of {self.sign * self.cost}. A formulation or "
                "bound disagrees with the checker; `chromip check` finds a small graph that shows where."
            )
        self.on_change()

    def _excludes(self, cost: float) -> bool:
        return self.lower_bound > cost + min(0.5, 1e-6 * abs(cost) + 1e-12) + self._noise

    @property
    def proved(self) -> bool:
        return self.cost <= self.lower_bound + self._noise

    @property
    def _noise(self) -> float:
        """What adding up floats in another order can change."""
        return 2e-15 * abs(self.cost) if isinstance(self.cost, float) and math.isfinite(self.cost) else 0

    @property
    def settled(self) -> bool:
        return self.proved or self.cost <= self.enough or self.lower_bound > self.ceiling

    @property
    def cutoff(self) -> float:
        """Only answers cheaper than this are of interest."""
        self.link.refresh(self)
        return min(self.cost, self.ceiling + 1)

    def known(self) -> Known:
        worst = min(self.cutoff, self.ceiling)
        answer = self.best.shaped if isinstance(self.best, Witness) else self.best
        objective = self.sign * worst if worst < math.inf else None
        return Known(objective, self.bound, answer if self.cost <= self.ceiling else None)
