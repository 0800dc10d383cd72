"""One target at a time: the search over a model's levels, for any way of writing and solving one level."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from chromip.analysis.factors.factors import Factoring, Factors
from chromip.analysis.factors.levels import Levels
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.engine.board import Contradiction
from chromip.engine.exchange import Exchange

SMALL_STEP = 16  # parts of the open levels
FARTHEST = 2**20  # a level, while there is no answer and no highest one


class Found(NamedTuple):
    """What is known of one level: a bound on its other costs, and whether `vector` attains it."""

    lower_bound: float
    vector: Array | None = None
    is_optimal: bool = False


class AtLevel(Protocol):
    """The model at one level."""

    @property
    def constant(self) -> float:
        """What its solutions pay beside the level, and beside what `Found` speaks of."""


Level = TypeVar("Level", bound=AtLevel)
LevelSolver = Callable[[Level, Budget], Iterator[Found]]


class Climb(Generic[Level]):
    """Claim: each answer that beats the best is at a level from `low` to `high`, and pays `rest` beside that.

    Why: by `Levels`, a level's lower bound holds for all below it, so one without a cheap enough solution rules them
    out. Once a level's best point is offered, it has nothing better, and nor have those above if only the levels cost.

    Args:
        at: writes the model at a level; None if that shows it to have no solution.
        others: the least and the most that the costs beside the level's can be.
        parts: of the open levels; the next one lies at the end of the first part.
    """

    def __init__(
        self,
        levels: Levels,
        at: Callable[[int], Level | None],
        exchange: Exchange,
        others: tuple[float, float] = (0.0, 0.0),
        parts: int = 2,
    ) -> None:
        self.levels, self.at, self.exchange, self.board, self.parts = levels, at, exchange, exchange.board, parts
        self.only_levels_cost = others[0] == others[1]
        self.offered = math.inf
        self.low, self.high, self.rest = 0, levels.highest, others[0]

    @property
    def top(self) -> float:
        """The highest level of interest."""
        return min(self.high, self.levels.highest_under(self.exchange.cutoff() - self.rest))

    def next_level(self) -> int | None:
        if not self.only_levels_cost:
            return None if self.top == math.inf else int(self.top)
        if self.top == math.inf:
            return 2 * self.low if self.low < FARTHEST else None
        return self.low + int(self.top - self.low) // self.parts

    def run(self, solve: LevelSolver[Level], choose: Callable[[], int | None] | None = None) -> None:
        """Until all is proved, or `solve` leaves a level open."""
        while self.is_open and (level := (choose or self.next_level)()) is not None:
            self.visit(level, solve)
            if self.low <= level <= self.top:
                return
        self.prove()

    def refute(self, solve: LevelSolver[Level]) -> None:
        """Bisect for the highest level that a quick test rules out."""
        passed = self.top + 1
        while self.is_open and self.low < passed < math.inf:
            self.visit(level := int(self.low + passed) // 2, solve)
            passed = level if self.low <= level else passed

    @property
    def is_open(self) -> bool:
        return self.board.running and self.low <= self.top

    def visit(self, level: int, solve: LevelSolver[Level]) -> None:
        model = self.at(level)
        if model is None:
            self.take(level, Found(math.inf), 0)
            return
        budget = self.board.budget.slice(math.inf, ended=lambda: self.top < level or not self.board.running)
        for found in solve(model, budget):
            self.take(level, found, model.constant)

    def take(self, level: int, found: Found, constant: float) -> None:
        if found.vector is not None:
            flat = self.exchange.flat
            if fault := flat.fault(point := flat.completed(found.vector)):
                raise Contradiction(f"{self.board.method} lifted an answer that breaks {fault}.")
            self.exchange.offer(point)
            self.offered = min(self.offered, flat.objective.at(point))
        is_too_dear = self.levels.cost(self.low) + constant + found.lower_bound >= self.exchange.cutoff()
        if found.lower_bound == math.inf or (is_too_dear and found.vector is None):
            self.low = max(self.low, level + 1)
        elif level >= self.top and not self.only_levels_cost:
            self.rest = max(self.rest, constant + found.lower_bound)
        if found.is_optimal or (found.vector is not None and self.only_levels_cost):
            self.high = min(self.high, level - 1)
        self.prove()

    def prove(self) -> None:
        lower_bound = self.levels.cost(self.low) + self.rest if self.low <= self.top else math.inf
        self.exchange.prove(min(lower_bound, self.offered))


def over_factors(factoring: Factoring, exchange: Exchange, from_below: bool = False) -> Climb[Factors]:
    flat, levels = factoring.flat, factoring.levels
    priced = np.setdiff1d(np.flatnonzero(flat.objective.cost), levels.hubs)
    ends = flat.objective.cost[priced] * [flat.lower[priced], flat.upper[priced]]
    others = float(ends.min(axis=0).sum()), float(ends.max(axis=0).sum())
    is_a_count = len(levels.hubs) > 1  # few classes are quick to refute
    return Climb(levels, factoring.at, exchange, others, SMALL_STEP if from_below or is_a_count else 2)
