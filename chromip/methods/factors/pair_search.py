"""Annealing for models whose rows and costs each read one or two items. Tied items move as one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.factors.factors import Factors
from chromip.analysis.factors.tables import tables
from chromip.analysis.factors.tied_items import merged
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.engine.context import Context
from chromip.engine.exchange import Exchange
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.engine.table_route import without_table
from chromip.methods.general.palette import greedy_count
from chromip.search.kernel import random_state, slice_of_work
from chromip.search.pair_annealing import PairCosts, Walk, anneal, return_to_best

FIRST_WORK, GROWTH, ROUNDS_ALONE = 2e7, 2.5, 4
LAST_ROUND = 7  # with less time left than so many rounds like the last, one cooling takes it all
SLICE, LEAST_STAGES = 10_000_000, 30  # of work between looks at the clock; temperatures in a cooling
REGION_ITEMS, REGION_STAGES, REGION_WORK = (5, 25), 12, 1000  # the work is for each option
CHAINS, FIRST_CLASSES = 0.12, 12
WARMER = 3, 8  # the two ends of a cooling with chains, which keep moving where single items would be stuck
RULE_TEMPERATURES = 0.4, 0.1  # while only broken rules count


def applies(facts: Facts) -> Fit | Obstacle:
    return facts.beyond_pairs or Fit(TAILORED, how="annealing on tables of pair costs, with Kempe chains")


class PairSearch:
    def __init__(self, factors: Factors, exchange: Exchange) -> None:
        self.factors, self.exchange, self.board = factors, exchange, exchange.board
        self.network = merged(tables(factors, np.ones(factors.forms.size, np.bool_)))
        self.size = np.maximum(factors.items.size, 1)
        self.size[[one.item for one in self.network.tied]] = 1
        self.costs, self.random = PairCosts.of(self.network.tables, self.size), random_state(self.board.rng)
        dearest_item = np.bincount(self.costs.other, self.costs.scale).max(initial=0)
        self.penalty = 1 + 4 * (dearest_item + 2 * np.abs(np.nan_to_num(self.costs.own, posinf=0)).max())
        self.movable = np.flatnonzero(self.size > 1)
        self.range: tuple[float, float] | None = None  # of temperatures
        self.chains = CHAINS * (self.costs.cells < 0).any()

    def offer(self, options: Array) -> bool:
        """Whether the options are an answer."""
        flat = self.factors.flat
        point = flat.completed(self.factors.vector(self.network.lifted(options)))
        if flat.fault(point):
            return False
        if flat.objective.at(point) < self.exchange.cutoff():
            self.exchange.offer(point)
        return True

    def _stages(self, hottest: float, coldest: float, work: float) -> Iterator[tuple[float, int]]:
        """Temperatures, each with its work. A cooling that the time limit would cut short follows the clock."""
        stages = max(LEAST_STAGES, int(work / SLICE))
        clock, seconds = Budget(), 0.95 * self.board.budget.remaining - 0.2
        for stage in range(stages):
            progress = max(stage / (stages - 1), clock.elapsed / max(seconds, 0.1) if self.board.patient else 0)
            if progress > 1 or not self.board.running:
                return
            yield hottest * (coldest / hottest) ** progress, slice_of_work(int(work / stages))

    def best_options(self) -> Array | None:
        start = self.exchange.start()
        options = None if start is None else self.factors.items.options_at(start) % self.size
        return options if options is not None and self.offer(options) else None

    def valid_options(self, work: float) -> Array | None:
        """Those of the best answer, or else random ones that annealing has freed of broken rules."""
        if (options := self.best_options()) is not None:
            return options
        noisy = np.isinf(self.costs.own) + self.board.rng.random(len(self.costs.own))
        options = np.array([own.argmin() for own in np.split(noisy, self.costs.first[1:-1])])
        rules = self.costs.rules_alone()
        walk = Walk.at(rules, options, 1.0, self.random)
        for temperature, share in self._stages(*RULE_TEMPERATURES, work):
            anneal(rules, walk, self.movable, temperature, 1.0, 0.0, share)
            if walk.totals[0] == walk.totals[1] and self.offer(walk.best):
                return walk.best
        return None

    def temperatures(self, options: Array) -> tuple[float, float]:
        """From what the moves out of a local optimum cost: a typical one, down to a part of the cheapest."""
        walk = Walk.at(self.costs, options, self.penalty, self.random)
        anneal(self.costs, walk, self.movable, 1e-9, self.penalty, self.chains, slice_of_work(SLICE))
        self.offer(walk.best)
        rises = walk.price - np.repeat(walk.price[self.costs.first[:-1] + walk.option], self.size)
        rises = rises[(rises > 1e-7) & (rises < self.penalty / 2)]
        rises = rises if len(rises) else self.costs.scale
        return 0.5 * float(np.quantile(rises, 0.5)), 0.1 * float(np.quantile(rises, 0.02))

    def cool(self, options: Array, work: float) -> Array:
        self.range = self.range or self.temperatures(options)
        hottest, coldest = np.multiply(self.range, WARMER if self.chains else 1).tolist()
        walk, seen = Walk.at(self.costs, options, self.penalty, self.random), 0.0
        for temperature, share in self._stages(hottest, coldest, work):
            anneal(self.costs, walk, self.movable, temperature, self.penalty, self.chains, share)
            if walk.totals[1] < seen:
                seen = walk.totals[1]
                self.offer(walk.best)
        return walk.option

    def mend(self, options: Array, work: float) -> None:
        """Cool one region after another, and keep what gains. Loosely tied regions need not all be lucky at once."""
        assert self.range
        walk, seen, rng = Walk.at(self.costs, options, self.penalty, self.random), 0.0, self.board.rng
        while work > 0 and self.board.running:
            region = self.costs.region(rng.choice(self.movable), int(rng.integers(*REGION_ITEMS)), rng)
            share = slice_of_work(REGION_WORK * int(self.size[region].sum()) // REGION_STAGES)
            for temperature in np.geomspace(*self.range, REGION_STAGES):
                anneal(self.costs, walk, region, temperature, self.penalty, self.chains, share)
            return_to_best(self.costs, walk, self.penalty)
            work -= share * REGION_STAGES + SLICE / 100
            if walk.totals[1] < seen:
                seen = walk.totals[1]
                self.offer(walk.best)


def _search_on(context: Context, filled: int | None) -> PairSearch | None:
    flat = context.facts.flat(filled)
    factoring = held(context.facts.factoring_of(flat))
    factors = factoring.at(0) if factoring else None
    if not factors or (factors.arity > 2).any() or without_table(factors):
        return None
    search = PairSearch(factors, context.exchange(flat))
    return search if len(search.costs.other) else None


def run(context: Context, seat: Seat) -> None:
    """Of many unnamed classes it takes a few, and twice as many whenever it has used them all."""
    classes, work = held(context.facts.classes), FIRST_WORK
    filled = FIRST_CLASSES + greedy_count(classes) if classes and classes.named is not None else None
    search, regional = _search_on(context, filled), 1.0
    for _ in context.board.rounds(alone=ROUNDS_ALONE):
        if search is None:
            return
        options, clock = search.valid_options(work), Budget()
        if options is not None:
            options, before = search.cool(options, work), context.board.cutoff
            search.mend(options if (best := search.best_options()) is None else best, work * regional)
            regional = min(2 * regional, 8) if context.board.cutoff < before else regional / 4
        is_the_last = context.board.patient and context.board.budget.remaining < LAST_ROUND * clock.elapsed
        work *= GROWTH**2 if is_the_last else GROWTH
        if classes and filled and filled < classes.count and (options is None or len(set(options)) >= filled):
            filled *= 2
            search = _search_on(context, filled)


PAIR_SEARCH = Method("pair-search", Kind.SEARCH, applies, run)
