"""The reduction layer for any declaration: take items away, replace others by tables, and solve the rest by parts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chromip.analysis.factors.factors import Factors
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.backends.registry import backend_named
from chromip.core.arrays import mask
from chromip.core.budget import Budget
from chromip.engine.climbing import Found, over_factors
from chromip.engine.context import Context
from chromip.engine.exchange import Exchange
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import PLAIN, TAILORED
from chromip.methods.factors.reducing.forest import PartForest
from chromip.methods.factors.reducing.helpers import helpers_for
from chromip.methods.factors.reducing.part_solver import PartSolver
from chromip.methods.factors.reducing.reduced import Reduced
from chromip.methods.general.solver_choice import solver_for_parts

WORTHWHILE = 0.9  # of the items; if one part keeps more, the whole model does as well
FIRST_SECONDS, GROWTH = 0.5, 4  # of a solve, from round to round
LAST_ROUND = 0.85  # of the time that is left; the rest is for putting the answer together


def applies_elimination(facts: Facts) -> Fit | Obstacle:
    ties = facts.ties
    if isinstance(ties, Obstacle):
        return ties
    return ties.too_wide_for_tables or Fit(TAILORED, how="if low degree and small separators leave nothing")


def applies(facts: Facts) -> Fit | Obstacle:
    ties = facts.ties
    if isinstance(ties, Obstacle):
        return ties
    if not ties.reductions:
        return ties.binding
    promise = TAILORED if ties.largest_part <= 1 / 2 else PLAIN
    return Fit(promise, solver_for_parts(facts), how=", ".join(ties.reductions))


class ByParts:
    """Solves levels. Without a solver, only those that the reductions leave nothing of."""

    def __init__(self, context: Context, exchange: Exchange, solver: PartSolver | None) -> None:
        self.board, self.exchange, self.solver = context.board, exchange, solver
        classes = held(context.facts.classes)
        self.states_differ = not classes or classes.symmetry.told_apart_by is not None

    def __call__(self, factors: Factors, budget: Budget) -> Iterator[Found]:
        reduced = Reduced(factors, np.ones(factors.forms.size, np.bool_))
        if not (self.solver or reduced.leaves_nothing) or not reduced.eliminate(budget):
            return
        if reduced.constant == math.inf or not (reduced.is_left.any() or reduced.tables):
            self._record(reduced, None)
            vector = None if reduced.constant == math.inf else reduced.lifted(reduced.resting())
            yield Found(reduced.constant, vector, is_optimal=vector is not None)
        elif self.solver:
            forest = PartForest(factors, np.flatnonzero(reduced.is_left), reduced.tables, self.solver)
            is_smaller = len(reduced.gone) > (1 - WORTHWHILE) * factors.items.n
            if (is_smaller or len(forest.nodes) > 1) and factors.arity[reduced.is_left].all():
                self._record(reduced, forest)
                yield from self._rounds(reduced, forest, budget)

    def _rounds(self, reduced: Reduced, forest: PartForest, budget: Budget) -> Iterator[Found]:
        run, seconds = replace(forest.solver.run, budget=budget), FIRST_SECONDS
        while not run.stopped:
            began = Budget()
            forest.solve(run, min(seconds, LAST_ROUND * budget.remaining), self.states_differ)
            vector, lower_bound = reduced.resting(), reduced.constant + forest.lower_bound
            is_whole = lower_bound < math.inf and forest.write(vector)
            yield Found(lower_bound, reduced.lifted(vector) if is_whole else None, is_whole and forest.is_proved)
            gave_up = began.elapsed < seconds / 2  # no solve has run out of time, so more would not help
            if forest.is_proved or lower_bound == math.inf or gave_up:
                return
            seconds, forest.start = seconds * GROWTH, self.exchange.start()

    def _record(self, reduced: Reduced, forest: PartForest | None) -> None:
        """Items count as vertices, and the factors that tied them as edges."""
        factors, done = reduced.factors, dict[str, dict[str, int]]()
        is_counted = factors.arity < 2
        for name, gone in {
            "low-degree": [one.item for one in reduced.placed if not one.is_dominated],
            "dominated": [one.item for one in reduced.placed if one.is_dominated],
            "twins": [one.item for one in reduced.network.tied if one.item in reduced.twins],
            "tied": [one.item for one in reduced.network.tied if one.item not in reduced.twins],
            "small-separators": reduced.order,
        }.items():
            ties = factors.touching(mask(factors.items.n, gone)) & ~is_counted
            is_counted |= ties
            done[name] = {"vertices": len(gone), "edges": int(ties.sum()), "splits": 0}
        if forest:
            done["components"] = {"vertices": 0, "edges": 0, "splits": max(len(forest.roots) - 1, 0)}
            done["articulation-points"] = {"vertices": 0, "edges": 0, "splits": len(forest.nodes) - len(forest.roots)}
        self.board.record_reductions({name: counts for name, counts in done.items() if any(counts.values())})


def _climb(context: Context, solver: PartSolver | None) -> None:
    if found := held(context.factored()):
        over_factors(*found).run(ByParts(context, found[1], solver))


def run_elimination(context: Context, seat: Seat) -> None:
    _climb(context, None)


def run(context: Context, seat: Seat) -> None:
    backend = backend_named(seat.solver)
    if backend.tables:  # such a solver splits the model itself
        return
    with helpers_for(context.settings, backend) as helpers:
        _climb(context, PartSolver(context, seat, helpers))


ELIMINATION = Method("elimination", Kind.REDUCTION, applies_elimination, run_elimination)
PARTS = Method("parts", Kind.REDUCTION, applies, run)
