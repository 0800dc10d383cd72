"""Bounds from dense parts of the model, which add up as long as no factor is in two of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chromip.analysis.factors.factors import Factors
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.core.arrays import Array, mask
from chromip.core.budget import Budget
from chromip.engine.climbing import Found, over_factors
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN
from chromip.methods.factors.reducing.forest import PartForest
from chromip.methods.factors.reducing.part_solver import PartSolver
from chromip.methods.general.solver_choice import solver_for_parts

FIRST_SIZE, GROWTH = 10, 1.3  # items in a part, from round to round
ROUNDS_ALONE = 2
LARGEST = 0.6  # of all items
SECONDS_AN_ITEM = 0.05
PATIENCE = 4  # parts in a row that gain nothing


def applies(facts: Facts) -> Fit | Obstacle:
    ties = facts.ties
    if isinstance(ties, Obstacle):
        return ties
    if ties.is_global:
        return ties.binding
    promise = PLAIN if not facts.beyond_pairs and isinstance(facts.sharing, Obstacle) else LONG_SHOT
    return Fit(promise, solver_for_parts(facts), how="bounds from parts that share no row or cost")


def dense_parts(factors: Factors, size: int, rng: np.random.Generator) -> Iterator[Array]:
    """Disjoint sets of factors, each on at most so many items. A part grows by the item that is most tied to it."""
    scopes, is_free = factors.scopes.astype(np.float64), (factors.arity > 0) & (factors.arity <= size)
    while (is_free & (factors.arity > 1)).any():
        own = scopes[is_free]
        ties = (own.T.multiply(1 / factors.arity[is_free] ** 2) @ own).tocsr()
        ties.setdiag(0)
        degree = ties.sum(axis=1) * rng.uniform(0.9, 1, factors.items.n)
        inside = [int((degree * (ties @ degree)).argmax())]
        pull = np.zeros(factors.items.n)
        while len(inside) < size:
            row = slice(*ties.indptr[inside[-1] : inside[-1] + 2])
            pull[ties.indices[row]] += ties.data[row]
            pull[inside] = 0
            if not pull.any():
                break
            inside.append(int((pull * (1 + 1e-3 * degree / degree.max())).argmax()))
        part = is_free & ~factors.touching(~mask(factors.items.n, inside))
        if not (part & (factors.arity > 1)).any():
            return
        is_free &= ~part
        yield np.flatnonzero(part)


def bounds(factors: Factors, budget: Budget, solver: PartSolver, size: int) -> Iterator[Found]:
    """Claim: the factors cost at least the sum of each part's lower bound, and of the least of those in no part.

    Why: a solution meets each part's rows, and pays for each term once. The parts only need not agree.
    """
    lower_bound, idle, run = float(factors.least.sum()), 0, replace(solver.run, budget=budget)
    for members in dense_parts(factors, size, solver.board.rng) if math.isfinite(lower_bound) else ():
        forest = PartForest(factors, members, [], solver)
        forest.solve(run, SECONDS_AN_ITEM * size, states_differ=True)
        gain = forest.lower_bound - factors.least[members].sum()
        lower_bound, idle = lower_bound + gain, 0 if gain else idle + 1
        yield Found(lower_bound)
        if run.stopped or idle == PATIENCE or lower_bound == math.inf:
            return


def run(context: Context, seat: Seat) -> None:
    board, solver, size = context.board, PartSolver(context, seat), float(FIRST_SIZE)
    found = held(context.factored())
    if not found:
        return
    climb = over_factors(*found, from_below=True)
    for _ in board.rounds(alone=ROUNDS_ALONE):
        climb.run(lambda factors, budget: bounds(factors, budget, solver, round(size)))
        size *= GROWTH
        if size > LARGEST * found[0].item_count:
            return


DENSE_PARTS = Method("dense-parts", Kind.ROUTE, applies, run)
