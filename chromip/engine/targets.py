"""One target at a time: only the columns that a cheap enough answer can use go to the solver."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from chromip.analysis.rows.views import switchings
from chromip.backends import Backend, Program, Run, driver
from chromip.backends.base import Relaxation
from chromip.backends.conditioning import is_ordinary
from chromip.backends.on_demand import with_cuts_from, with_long_rows_on_demand, with_short_rows_on_demand
from chromip.backends.pricing_out import Priced, priced
from chromip.backends.registry import backend_named
from chromip.backends.trust import has_wide_integers
from chromip.core.arrays import Floats
from chromip.dsl.expansion.rows import Rows, terms_of
from chromip.dsl.lowering.bounds import cutoff_row, tightened
from chromip.dsl.lowering.restriction import Restriction

FIRST_COLUMNS, GROWTH = 1000, 2.5  # left free by a target
WORTHWHILE = 0.5  # of the columns; a target that leaves more free is no easier than the whole model
FIRST_STEP, HALVINGS = 0.002, 2  # in the search for a target: of the bound, and after its steps have doubled
MANY_TIES = 10  # times as many columns as a first target should leave free
CORES, CORE_WORK = (500, 3000), 2.0  # the columns beside those of the LP's solution
QUICKEST_LP = "highs"


def can_be_priced(program: Program) -> bool:
    is_trusted = is_ordinary(program) and not has_wide_integers(program, math.inf) and not program.conditions
    return bool(is_trusted and program.cost[1:].any() and np.isfinite([program.lower, program.upper]).all())


def through_targets(backend: Backend, program: Program, run: Run) -> Program:
    """Prove what small targets can. Returns the program, with the cuts of its LP, for whatever is then left open."""
    if not can_be_priced(program):
        return program

    def on_bound(bound: float) -> None:
        run.on_bound(program.round_bound(bound) if program.whole_cost else bound - driver.GAP * abs(bound))

    lean = with_long_rows_on_demand(with_short_rows_on_demand(program))
    lean = with_cuts_from(lean, _one_under_each_switch(program))
    root, cuts = driver.solve_relaxation(backend_named(QUICKEST_LP), lean, replace(run, on_bound=on_bound), True)
    if not isinstance(root, Relaxation):
        return program
    prices = priced(program, lean.with_rows(cuts).rows, root.duals)
    program = program.with_rows(cuts)
    targets = Targets(program, prices, run)
    targets.try_the_core(backend, root.point)
    targets.climb(backend)
    return program


def _one_under_each_switch(program: Program) -> Rows:
    """A row for many binaries under one switch, as for a site's capacity, lets an LP open that just a little."""
    rows, is_binary = program.judge.rows, program.integer & (program.lower >= 0) & (program.upper <= 1)
    lesser, greater = switchings(rows.take(np.flatnonzero(np.diff(rows.matrix.indptr) > 2)), is_binary)
    return Rows.of(terms_of(program.width, (lesser, 1), (greater, -1)), "<=")


class Targets:
    """Claim: a solution that is cheaper than a target is one of `below(target)`.

    Why: its columns keep within what their reduced costs allow, and within what the rows then imply. So if that
    program has no solution cheaper than some cost, the whole has none cheaper than both that and the target.
    """

    def __init__(self, program: Program, prices: Priced, run: Run) -> None:
        self.program, self.prices, self.run = program, prices, run
        self.low = program.round_bound(prices.bound)  # no solution is cheaper
        self.dearest = float(np.maximum(program.cost * program.lower, program.cost * program.upper).sum())

    def below(self, target: float) -> Program | None:
        """None if the bounds alone show that it has no solution."""
        program = self.program
        target = program.round_bound(target)
        lower, upper = self.prices.within(program, target - program.whole_cost)
        rows = Rows.stack([program.rows, cutoff_row(program.cost, target, program.whole_cost)], program.width)
        bounds = tightened(rows, lower, upper, program.integer)
        return bounds and replace(program, lower=bounds[0], upper=bounds[1])

    def free_columns(self, target: float) -> int:
        own = self.below(target)
        return 0 if own is None else int((own.lower < own.upper).sum())

    def next_target(self, columns: float) -> float:
        """About the highest that leaves so few columns free; but one that asks for something."""
        low, high = self.low + self.program.whole_cost, min(self.run.cutoff(), self.dearest + 1)
        if self.free_columns(high) <= columns:
            return high
        step = max(self.program.whole_cost, FIRST_STEP * min(abs(low), high - low))
        while step and low + step < high and self.free_columns(low + step) <= columns:
            low, step = low + step, 2 * step
        high = min(high, low + step)
        for _ in range(HALVINGS if high - low > 1 or not self.program.whole_cost else 0):
            middle = (low + high) / 2
            low, high = (middle, high) if self.free_columns(middle) <= columns else (low, middle)
        return math.floor(low) if self.program.whole_cost else low

    def try_the_core(self, backend: Backend, root: Floats) -> None:
        """If very many columns tie, no target is small. An answer is then sought among a few, which proves nothing."""
        program, run = self.program, self.run
        if self.low >= run.cutoff() or self.free_columns(self.low + 1) < MANY_TIES * FIRST_COLUMNS:
            return
        is_resting = (root <= program.lower) & program.integer
        by_price = np.lexsort((np.random.default_rng(run.seed).random(program.width), self.prices.reduced.round(6)))
        resting = by_price[is_resting[by_price] & (program.lower < program.upper)[by_price]]
        for columns in CORES:
            if self.low < run.cutoff() and not run.stopped:
                values = np.full(program.width, np.nan)
                values[resting[columns:]] = program.lower[resting[columns:]]
                self._solve_part(Restriction(program, values), backend, CORE_WORK)

    def _solve_part(self, part: Restriction, backend: Backend, work: float) -> None:
        run = self.run
        inner = replace(
            run,
            budget=run.budget.limited_to_work(work),
            start=lambda: None,
            on_point=lambda point: run.on_point(part.lifted(point)),
            on_bound=lambda bound: None,
        )
        driver.solve(backend, part.program, inner)

    def climb(self, backend: Backend) -> None:
        run, columns = self.run, max(FIRST_COLUMNS, GROWTH * self.free_columns(self.low + 1))
        most = WORTHWHILE * np.count_nonzero(self.program.lower < self.program.upper)
        while self.low < run.cutoff() and not run.stopped:
            target = self.next_target(min(columns, most))
            if target <= self.low or (free := self.free_columns(target)) > most:
                return
            reached = self._solve(target, backend)
            run.on_bound(reached)
            if reached < min(target, run.cutoff()) or columns >= most:
                return
            self.low, columns = reached, GROWTH * max(columns, free)

    def _solve(self, target: float, backend: Backend) -> float:
        """Returns the cost that it has ruled out all below."""
        run, own = self.run, self.below(target)
        if own is None:
            return target
        part = Restriction(own, np.zeros(0))
        inner = replace(
            run,
            start=lambda: None,
            cutoff=lambda: min(target, run.cutoff()),
            on_point=lambda point: run.on_point(part.lifted(point)),
            on_bound=lambda bound: run.on_bound(min(bound, target)),
        )
        return min(driver.solve(backend, part.program, inner).bound, target)
