"""A permutation with a `Min` or `Max` objective, one target value at a time: by swaps, and by clauses."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chromip.analysis.factors.factors import Factors
from chromip.analysis.factors.windows import Windows, windows
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held, known
from chromip.backends import driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.graph import Graph
from chromip.dsl import Model, Sum, Target
from chromip.engine.climbing import Climb, Found, over_factors
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.route import run_for
from chromip.engine.schedule import TAILORED
from chromip.search import arranging
from chromip.search.cliques import large_clique
from chromip.search.kernel import random_state, slice_of_work

FIRST_STEPS, GROWTH, STAGES, ROUNDS_ALONE = 200_000, 1.5, 20, 8
COLDEST = 0.15
SLICE = 500_000  # steps
FIRST_STRIDES = 16  # to cross all open levels; a first answer is far from the best, and each level is dear to set up


def applies_search(facts: Facts) -> Fit | Obstacle:
    return facts.no_permutation or Fit(TAILORED, how="swaps, for one target value at a time")


def applies_clauses(facts: Facts) -> Fit | Obstacle:
    return facts.no_permutation or Fit(TAILORED, "sat", needs_answer=True, how="clauses over windows of places")


def is_overfull(own: Windows) -> bool:
    """Claim: if this is true, the level has no solution.

    Why: items that all must be some gap apart need that gap between each and the next.
    """
    gap, count = np.minimum(-own.least, own.most) + 1, own.allowed.shape[1]
    widest = gap.max(initial=1)
    clique, _ = large_clique(Graph.of(range(len(own.allowed)), own.pairs[gap == widest]))
    return bool((len(clique) - 1) * widest >= count or (own.all_differ and len(own.allowed) > count))


def declare(m: Model, own: Windows) -> None:
    count = own.allowed.shape[1]
    reach = 1 + int(np.abs([own.least, own.most]).max(initial=0))
    V, Q, W = m.vertices, m.range("Q", -reach, count + reach), m.range("W", len(own.pairs))
    P = Q[reach : reach + count]
    at, reaches = m.binary("at", V, P), m.binary("reaches", V, Q)
    is_allowed = m.data("is_allowed", own.allowed * 1, V, P)
    u, v = (m.lookup("end", ends, W, V) for ends in own.pairs.T)
    least, most = m.data("least", own.least, W), m.data("most", own.most, W)

    m.require("from the first place", (reaches[x, q] == 1 for x in V for q in Q[: reach + 1]))
    m.require("to the last", (reaches[x, q] == 0 for x in V for q in Q[reach + count :]))
    m.require("in order", (reaches[x, p + 1] <= reaches[x, p] for x in V for p in P))
    m.require("at the last it reaches", (at[x, p] == reaches[x, p] - reaches[x, p + 1] for x in V for p in P))
    m.require("allowed", (at[x, p] <= is_allowed[x, p] for x in V for p in P))
    if own.all_differ:
        m.require("one item a place", (Sum(at[x, p] for x in V) <= 1 for p in P))
    if own.all_differ and count == len(V):
        m.require("no place is free", (Sum(at[x, p] for x in V) >= 1 for p in P))
    m.require(
        "the second is outside the window",
        (at[u[w], p] + reaches[v[w], p - most[w]] - reaches[v[w], p - least[w] + 1] <= 1 for w in W for p in P),
    )
    m.require(
        "the first is outside the window",
        (at[v[w], p] + reaches[u[w], p + least[w]] - reaches[u[w], p + most[w] + 1] <= 1 for w in W for p in P),
    )
    if _can_be_mirrored(own):
        busiest = V[int(np.bincount(own.pairs.ravel(), minlength=len(V)).argmax())]
        m.require("not the mirror image", reaches[busiest, (count + 1) // 2] == 0)


def _can_be_mirrored(own: Windows) -> bool:
    """Whether reversing the places maps the windows and the allowed places onto themselves."""
    forward = set(zip(*own.pairs.T.tolist(), own.least.tolist(), own.most.tolist()))
    forward |= {(v, u, -most, -least) for u, v, least, most in forward}
    is_symmetric = all((u, v, -most, -least) in forward for u, v, least, most in forward)
    return is_symmetric and np.array_equal(own.allowed, own.allowed[:, ::-1])


def run_clauses(context: Context, seat: Seat) -> None:
    board, backend = context.board, backend_named(seat.solver)
    factoring, exchange = known(context.factored())

    def count_only(factors: Factors, budget: Budget) -> Iterator[Found]:
        if (own := held(windows(factors))) and is_overfull(own):
            yield Found(math.inf)

    def solve(factors: Factors, budget: Budget) -> Iterator[Found]:
        own = held(windows(factors))
        if own is None or is_overfull(own):
            yield from count_only(factors, budget)
            return
        m = Model(Graph.of(range(len(own.allowed)), []), Target(max_nonzeros=context.settings.max_nonzeros))
        declare(m, own)
        board.count_model()
        outcome = driver.solve(backend, m.compile(), replace(run_for(board, seat.threads, seat.options), budget=budget))
        if outcome.status == "infeasible":
            yield Found(math.inf)
        elif outcome.point is not None:
            yield from _checked(factors, own, m.flat.point(outcome.point)[m["at"]].argmax(axis=1))

    climb = over_factors(factoring, exchange)
    climb.refute(count_only)
    climb.run(solve, lambda: int(climb.top) if board.answer is not None else climb.next_level())


def _checked(factors: Factors, own: Windows, place: Array) -> Iterator[Found]:
    """The windows leave out what rows say about one item's classes."""
    vector = own.vector(factors, place)
    if not factors.flat.fault(factors.flat.completed(vector)):
        yield Found(0, vector)


class Swaps:
    """Anneals toward one level after another: by growing strides while that works, and then longer at the next one."""

    def __init__(self, climb: Climb[Factors]) -> None:
        self.climb, self.board, self.random = climb, climb.board, random_state(climb.board.rng)
        self.stride = max(1, int(climb.top - climb.low) // FIRST_STRIDES)
        self.steps, self.heat = float(FIRST_STEPS), 0.0

    def attempt(self) -> None:
        level = max(self.climb.low, int(self.climb.top) + 1 - self.stride)
        factors = self.climb.at(level)
        own = held(windows(factors)) if factors else None
        found = list(self._annealed(factors, own)) if factors and own and own.all_differ else []
        for one in found:
            self.climb.take(level, one, 0)
        if found:
            self.stride *= 2
        elif self.stride > 1:
            self.stride = max(1, self.stride // 4)
        else:
            self.steps *= GROWTH
            self.heat = self.board.rng.choice([0.003, 0.01, 0.03, 0.1])

    def _annealed(self, factors: Factors, own: Windows) -> Iterator[Found]:
        (n, count), start = own.allowed.shape, self.climb.exchange.start()
        place = np.arange(n) if start is None else own.places_at(start)
        if n > count:
            return
        if len(set(place.tolist()) & set(range(count))) < n:
            place = np.arange(n)
        state = arranging.Arrangement.of(own.pairs, own.least, own.most, own.allowed, place, self.random)
        steps = slice_of_work(int(self.steps * max(1, count / 100)))
        stages = max(STAGES, steps // SLICE)
        for temperature in np.geomspace(COLDEST + self.heat * count, COLDEST, stages):
            if arranging.anneal(state, temperature, steps // stages):
                yield from _checked(factors, own, state.place[:n])
                return
            if not self.board.running:
                return


def run_search(context: Context, seat: Seat) -> None:
    swaps = Swaps(over_factors(*known(context.factored())))
    for _ in context.board.rounds(alone=ROUNDS_ALONE + math.ceil(math.log2(swaps.climb.high + 1)) * 2):
        if swaps.climb.low <= swaps.climb.top:
            swaps.attempt()


SWAPS = Method("swaps", Kind.SEARCH, applies_search, run_search)
WINDOW_CLAUSES = Method("windows", Kind.ROUTE, applies_clauses, run_clauses)
