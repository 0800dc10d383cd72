"""The search over a model's levels, for any way of solving one level."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.factors import Factoring, Factors
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.engine.board import Contradiction
from chromip.engine.exchange import Exchange

SMALL_STEP = 16  # parts of the open levels
FARTHEST = 2**20  # a level, while there is no answer and no highest one


class Found(NamedTuple):
    """What is known of one level: a bound on its factors' cost, and whether `vector` attains it."""

    lower_bound: float
    vector: Array | None = None
    is_optimal: bool = False


LevelSolver = Callable[[Factors, Budget], Iterator[Found]]


class Climb:
    """Claim: each answer that beats the best is at a level from `low` to `high`, and pays `rest` for the factors.

    Why: by `Levels`, a level's lower bound holds for all below it, so one without a cheap enough solution rules them
    out. Once a level's best point is offered, it has nothing better, and nor have those above if only the hubs cost.
    """

    def __init__(self, factoring: Factoring, exchange: Exchange, from_below: bool = False) -> None:
        self.factoring, self.levels, self.exchange, self.board = factoring, factoring.levels, exchange, exchange.board
        flat = factoring.flat
        self.from_below = from_below or len(self.levels.hubs) > 1  # few classes are quick to refute
        others = np.setdiff1d(np.flatnonzero(flat.objective.cost), self.levels.hubs)
        ends = flat.objective.cost[others] * [flat.lower[others], flat.upper[others]]
        self.only_hubs_cost = bool((ends[0] == ends[1]).all())
        self.offered = math.inf
        self.low, self.high, self.rest = 0, self.levels.highest, float(ends.min(axis=0).sum())

    @property
    def top(self) -> float:
        """The highest level of interest."""
        return min(self.high, self.levels.highest_under(self.exchange.cutoff() - self.rest))

    def next_level(self) -> int | None:
        if not self.only_hubs_cost:
            return None if self.top == math.inf else int(self.top)
        if self.top == math.inf:
            return 2 * self.low if self.low < FARTHEST else None
        if self.from_below:
            return self.low + int(self.top - self.low) // SMALL_STEP
        return int(self.low + self.top) // 2

    def run(self, solve: LevelSolver, choose: Callable[[], int | None] | None = None) -> None:
        """Until all is proved, or `solve` leaves a level open."""
        while self.is_open and (level := (choose or self.next_level)()) is not None:
            self.visit(level, solve)
            if self.low <= level <= self.top:
                return
        self.prove()

    def refute(self, solve: LevelSolver) -> None:
        """Bisect for the highest level that a quick test rules out."""
        passed = self.top + 1
        while self.is_open and self.low < passed < math.inf:
            self.visit(level := int(self.low + passed) // 2, solve)
            passed = level if self.low <= level else passed

    @property
    def is_open(self) -> bool:
        return self.board.running and self.low <= self.top

    def visit(self, level: int, solve: LevelSolver) -> None:
        factors = self.factoring.at(level)
        if factors is None:
            self.take(level, Found(math.inf), 0)
            return
        budget = self.board.budget.slice(math.inf, ended=lambda: self.top < level or not self.board.running)
        for found in solve(factors, budget):
            self.take(level, found, factors.constant)

    def take(self, level: int, found: Found, constant: float) -> None:
        if found.vector is not None:
            flat = self.factoring.flat
            if fault := flat.fault(point := flat.completed(found.vector)):
                raise Contradiction(f"{self.board.method} lifted an answer that breaks {fault}.")
            self.exchange.offer(point)
            self.offered = min(self.offered, flat.objective.at(point))
        is_too_dear = self.levels.cost(self.low) + constant + found.lower_bound >= self.exchange.cutoff()
        if found.lower_bound == math.inf or (is_too_dear and found.vector is None):
            self.low = max(self.low, level + 1)
        elif level >= self.top and not self.only_hubs_cost:
            self.rest = max(self.rest, constant + found.lower_bound)
        if found.is_optimal or (found.vector is not None and self.only_hubs_cost):
            self.high = min(self.high, level - 1)
        self.prove()

    def prove(self) -> None:
        lower_bound = self.levels.cost(self.low) + self.rest if self.low <= self.top else math.inf
        self.exchange.prove(min(lower_bound, self.offered))
