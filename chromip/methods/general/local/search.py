"""Steering the search: a first point, and then attempts at better ones."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from enum import Enum

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.rows.decisions import Decisions
from chromip.analysis.rows.precedences import earliest
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.graph import adjacency_of
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, in_each_row, parted
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.methods.general.local.builder import Builder
from chromip.methods.general.local.changes import NONE
from chromip.methods.general.local.greedy import WIDEST_TRIED_IN_FULL, fit, repair
from chromip.methods.general.local.moves import moves_for
from chromip.methods.general.local.moves.base import HEAVIEST
from chromip.methods.general.local.network import INSIDE, OBJECTIVE, OUTSIDE, PIECES, ROW
from chromip.methods.general.local.state import BROKEN, RISES, UNSAVED, new_state
from chromip.search.connectivity import depth_first
from chromip.search.kernel import slice_of_work

SLICE = 3_000_000  # steps of work between looks at the clock; some hundredths of a second
STAGES = 8  # of cooling, in a slice
SMALL_GAINS = 10  # a slice, after which repairing leaves the objective to annealing
LONG_ROW = 200  # terms
MENDING_HEAT = 0.05
STUCK_RAISE = 1.2  # of the weight of a row that is broken before a stage and after it
FEW_RISES, WARMING, WARMEST = 30, 3.0, 100.0  # a hot attempt that keeps fewer rises makes the next ones hotter
LEAST_LIVELY, RECENT = 0.3, 0.2  # the claim of a move that stirs nothing; the weight of the last stage
COOLING = 0.1  # the last heat of an attempt, as a share of its first; or of a small step of the objective, if less
SMALL_STEPS, QUENCH = 0.2, 0.05  # the share of the costs that count as small, and of an attempt that is without heat
OUT_OF_REACH = 1e7  # typical steps; a goal this far below makes every step of the objective count alike
ROW_WEIGHT, OBJECTIVE_WEIGHT, COUNTER_FACTOR = (
    3,
    2,
    5,
)  # in annealing; a piece that breaks off seldom finds its way back


class Way(Enum):
    """How to look for a better point. Under ceilings, one `Max` of the objective is lowered and the rest mended."""

    REPAIR_UNDER_CEILINGS = 0
    ANNEAL_UNDER_CEILINGS = 1
    REPAIR = 2
    ANNEAL = 3

    @property
    def anneals(self) -> bool:
        return self in (Way.ANNEAL, Way.ANNEAL_UNDER_CEILINGS)


def _share_used(clock: Budget) -> float:
    elapsed = clock.elapsed
    return elapsed / max(elapsed + clock.remaining, 1e-9)


class LocalSearch:
    """Its methods yield after each slice of work. `point` is the best point so far, if any, and costs `cost`."""

    def __init__(self, facts: Facts, flat: Flat, decisions: Decisions, rng: np.random.Generator) -> None:
        self.flat, self.decisions, self.rng, self.slice = flat, decisions, rng, slice_of_work(SLICE)
        self.moves = moves_for(facts, flat, decisions)
        self.builder = Builder(flat, decisions, self.moves)
        self.warmth = 1.0  # where one move changes many costs, the heat must be of that size
        self.stirring = np.zeros(len(self.moves))  # how far each has lately moved the search, for its work
        self.net = net = self.builder.network
        self.state, self.rested = new_state(net, rng), np.zeros(len(net.units.optional), np.int64)
        self.leaders = net.units.column[net.units.start[:-1]]
        self.ranges = net.forms.least.copy(), net.forms.most.copy()
        self.bounds = net.columns.lower.copy(), net.columns.upper.copy()
        is_long = (net.forms.kind == ROW) & (np.diff(net.forms.start) > LONG_ROW)
        least, most = (in_each_row(one, self.builder.matrix, net.forms.factor, 0.0) for one in (np.minimum, np.maximum))
        self.budgets = np.setdiff1d(np.flatnonzero(is_long & (most - least > 2)), OBJECTIVE)
        self.budget_weights = abs(self.builder.matrix[self.budgets])
        cost = flat.objective.cost
        priced = np.flatnonzero((cost != 0) & (flat.lower < flat.upper))
        self.has_objective = bool(len(priced))
        self.peaks = priced if (cost[priced] * net.columns.sign[priced] > 0).all() else priced[:0]

    @property
    def cost(self) -> float:
        return float(self.state.record[0])

    @property
    def is_broken(self) -> bool:
        return bool(self.state.counter[BROKEN])

    @property
    def _has_arrived(self) -> bool:
        return not self.is_broken and self.state.form[OBJECTIVE] <= self.net.forms.most[OBJECTIVE]

    @property
    def point(self) -> Array:
        self._save()
        return self.point_with(self.state.best)

    def _save(self) -> None:
        if self.state.counter[UNSAVED]:
            self.state.best[:], self.state.counter[UNSAVED] = self.state.option, False

    def point_with(self, options: Array) -> Array:
        vector, groups = self._resting(), self.net.units.is_group
        vector[self.leaders[~groups]] = options[~groups]
        vector[options[groups & (options != NONE)].astype(np.int64)] = 1
        return self.decisions.dependents.completed(self.flat, vector)

    def _resting(self) -> Array:
        vector, units = np.clip(0, *self.bounds), self.net.units
        vector[units.column[np.repeat(units.is_group, np.diff(units.start))]] = 0
        return vector

    def load(self, point: Array) -> None:
        """Go on from a completed point. The whole state is worked out anew."""
        self._save()
        columns, units, state = self.net.columns, self.net.units, self.state
        state.column[:], state.form[:] = point, self.builder.form_values(point)
        extremes = np.flatnonzero(columns.sign)
        if len(extremes):
            sizes = (columns.last - columns.first)[extremes]
            start = np.cumsum(sizes) - sizes
            terms = state.form[np.repeat(columns.first[extremes] - start, sizes) + np.arange(sizes.sum())]
            terms *= np.repeat(columns.sign[extremes], sizes)
            state.extreme[extremes] = np.maximum.reduceat(terms, start)
            attains = terms == np.repeat(state.extreme[extremes], sizes)
            state.attaining[extremes] = np.add.reduceat(attains, start, dtype=np.int64)
        ones = units.column[(point[units.column] > 0.5) & units.is_group[columns.unit[units.column]]]
        state.option[:] = np.where(units.is_group, NONE, point[self.leaders])
        state.option[columns.unit[ones]] = ones
        self._want(None)
        for move in self.moves:
            move.follow(point)

    def adopt(self, point: Array) -> None:
        """Take a solution from elsewhere as the best, if the moves can go on from it."""
        if all(move.can_follow(point) for move in self.moves):
            self.load(point)
            self._record()

    def mend(self, point: Array, slices: int) -> bool:
        """Go from a completed point to a solution near it, if some slices of work find one. That is then `point`."""
        if not all(move.can_follow(point) for move in self.moves):
            return False
        self.load(point)
        self.state.record[0], self.net.forms.weight[:] = np.inf, 1
        self._record()
        steps = self.anneal(slices, None, MENDING_HEAT) if self.is_structured else self.repair(slices, None, np.inf)
        for _ in steps:
            pass
        return math.isfinite(self.cost)

    def _record(self) -> None:
        if not self.is_broken and self.state.form[OBJECTIVE] < self.cost:
            self.state.record[0], self.state.counter[UNSAVED] = self.state.form[OBJECTIVE], True

    def _want(self, ceilings: Array | None, cost: float = np.inf) -> None:
        """Ask for this cost, and that the peaks of the objective stay under these ceilings."""
        forms, columns, state = self.net.forms, self.net.columns, self.state
        forms.least[:], forms.most[:], columns.lower[:], columns.upper[:] = *self.ranges, *self.bounds
        for peak, ceiling in zip(self.peaks, () if ceilings is None else ceilings):
            self._cap(peak, ceiling)
        np.maximum(columns.upper, columns.lower, out=columns.upper)
        forms.most[OBJECTIVE] = cost
        inside = (forms.least <= state.form) & (state.form <= forms.most)
        missed = np.where(forms.wanted == INSIDE, ~inside, inside & (forms.wanted == OUTSIDE))
        missed[OBJECTIVE] = False
        broken = np.flatnonzero(missed)
        state.place[:], state.place[broken], state.broken[: len(broken)] = -1, np.arange(len(broken)), broken
        state.counter[BROKEN] = len(broken)

    def _cap(self, peak: int, ceiling: float) -> None:
        """Hold a peak's terms under a ceiling. Options that would pass it on their own are not worth trying."""
        forms, columns = self.net.forms, self.net.columns
        own, sign = slice(columns.first[peak], columns.last[peak]), columns.sign[peak]
        (forms.most if sign > 0 else forms.least)[own] = sign * ceiling
        terms, constant = parted(self.builder.matrix[own])
        lone = np.flatnonzero(np.diff(terms.indptr) == 1)
        lone = lone[sign * terms.data[terms.indptr[lone]] > 0]
        limits = np.floor((sign * ceiling - constant[lone]) / terms.data[terms.indptr[lone]] + 1e-9)
        np.minimum.at(columns.upper, terms.indices[terms.indptr[lone]], limits)

    @property
    def _out_of_reach(self) -> float:
        return self.state.form[OBJECTIVE] - OUT_OF_REACH / self.net.forms.scale[OBJECTIVE]

    def _order(self) -> Array:
        """The free units: hard decisions and early ones first, then by gain for the rows they take part in.

        With connected classes, each is next to an earlier one.
        """
        columns, units = self.net.columns, self.net.units
        reach = (np.diff(columns.start) + columns.pair_stop - columns.pair_start)[self.leaders]
        profit = np.maximum(-self.flat.objective.cost[self.leaders], 0)
        gain = np.where(units.is_group, 0, profit / np.maximum(reach, 1))
        order = np.lexsort((-reach, -gain, earliest(self.flat)[self.leaders], ~units.is_group))
        for structure, _ in self.builder.counters:
            n = len(structure.nodes)
            if isinstance(structure, Connected) and n <= units.free:
                order = np.r_[depth_first(adjacency_of(n, structure.ends))[0], n : len(order)]
        return order[order < units.free]

    def first(self) -> Iterator[None]:
        """Build the graphs and fit the decisions one at a time; if that fails, again without regard to the cost."""
        yield from self._fit(1e-6)
        if self.is_broken and self.has_objective and not len(self.peaks):
            yield from self._fit(0)

    def _fit(self, cost_weight: float) -> Iterator[None]:
        vector, columns, weight = self._resting(), self.net.columns, self.net.forms.weight
        compared = [one.reads for one in self.flat.definitions if isinstance(one, Within)]
        waiting = np.intersect1d(self.decisions.scalars, np.concatenate([[ONE], *compared]))
        waiting = waiting[(columns.upper - columns.lower)[waiting] > 1]
        vector[waiting] = np.minimum(columns.upper, columns.lower + WIDEST_TRIED_IN_FULL - 1)[waiting]  # out of the way
        self.load(self.decisions.dependents.completed(self.flat, vector))
        self._want(None, self._out_of_reach)
        weight[:], weight[OBJECTIVE], order = 1, cost_weight, self._order()
        record, self.state.record[0] = self.cost, -np.inf  # a graph that is half built is no answer
        for move in self.moves:
            move.build(self.net, self.state)
        self.state.record[0] = record
        self._record()
        yield
        while len(order):
            order = order[fit(self.net, self.state, order, self.slice) :]
            yield
        for move in self.moves:
            move.polish(self.net, self.state)
        weight[OBJECTIVE] = 1
        yield from self.repair(1, None, np.inf)

    def repair(self, slices: int, ceilings: Array | None, cost: float) -> Iterator[None]:
        self._want(ceilings, cost)
        weight = self.net.forms.weight
        for turn in range(slices if self.net.units.free else 0):
            repair(self.net, self.state, self.slice, self.rested)
            if self._has_arrived:
                break
            if turn % 4 == 3:
                weight[:] = 1 + (weight - 1) * 0.7
            yield
        yield

    def anneal(self, slices: int, ceilings: Array | None, heat: float, clock: Budget | None = None) -> Iterator[None]:
        """Cool from `heat`, in so many slices or by the end of the clock.

        Without ceilings, and once there is an answer, the objective counts in full.
        """
        forms, soft = self.net.forms, ceilings is None and math.isfinite(self.cost)
        heat *= self.warmth if soft else 1
        coldest = COOLING * min(heat, 2 * self.warmth * self._scale_objective()) if soft else COOLING * heat
        self._want(ceilings, self._out_of_reach if soft else np.inf)
        forms.weight[:], forms.weight[OBJECTIVE] = ROW_WEIGHT if soft else 1, OBJECTIVE_WEIGHT
        forms.weight[forms.kind >= PIECES] *= COUNTER_FACTOR
        self.state.counter[RISES] = 0
        self._scale_budgets()
        for stage in np.linspace(0, 1, STAGES * slices):
            progress = max(stage, _share_used(clock)) if clock else stage
            present = heat * (coldest / heat) ** progress if progress < 1 - QUENCH else coldest / 100
            self._walk(float(present))
            if self._has_arrived or progress >= 1:
                break
            yield
        if soft and heat >= self.warmth and self.state.counter[RISES] < FEW_RISES:
            self.warmth = min(self.warmth * WARMING, WARMEST)
        if soft and self.is_broken and not self.is_structured:  # among very many rows, some are always broken
            yield from self.repair(1 + slices // 10, None, np.inf)
        yield

    def _walk(self, heat: float) -> None:
        """One stage. A move's work follows how far it moves the search, as in Hustin's rule."""
        was_broken = self.state.broken[: self.state.counter[BROKEN]].copy()
        liveliness = LEAST_LIVELY + self.stirring / (self.stirring.max(initial=0) or 1)
        claims = liveliness * [move.share for move in self.moves]
        for i, move in enumerate(self.moves):
            work, self.state.stirred[0] = math.ceil(self.slice / STAGES * claims[i] / claims.sum()), 0
            move.walk(self.net, self.state, heat, work)
            self.stirring[i] += RECENT * (self.state.stirred[0] / max(work, 1) - self.stirring[i])
        stuck, weight = was_broken[self.state.place[was_broken] >= 0], self.net.forms.weight
        weight[stuck] = np.minimum(weight[stuck] * STUCK_RAISE, HEAVIEST)

    def _scale_objective(self) -> float:
        """Let a typical step be that of the costs which are paid now. Returns a small one, in such steps."""
        cost, flat = self.flat.objective.cost, self.flat
        is_priced = (cost != 0) & (flat.lower < flat.upper)
        is_paid = is_priced & (self.state.column != 0)
        if not is_paid.any() or (cost[is_priced] < 0).any():
            is_paid = is_priced
        if not is_paid.any():
            return 1.0
        steps = np.abs(cost[is_paid])
        self.net.forms.scale[OBJECTIVE] = 1 / steps.mean()
        return float(np.quantile(steps, SMALL_STEPS) / steps.mean())

    def _scale_budgets(self) -> None:
        """The same for a long row. Of all roads, those that a good tour takes are far shorter than the average."""
        weights, is_paid = self.budget_weights, (self.state.column != 0) * 1.0
        count, total = (weights != 0) @ is_paid, weights @ is_paid
        self.net.forms.scale[self.budgets[count > 1]] = count[count > 1] / total[count > 1]

    def _lower_ceilings(self, drop: float) -> Array | None:
        """The peaks as they stand, with one of them lower: one that few terms attain, such as the smallest class."""
        columns, peaks = self.net.columns, self.peaks
        heights = columns.sign[peaks] * self.state.column[peaks]
        floors = np.where(columns.sign > 0, self.bounds[0], -self.bounds[1])[peaks]
        high = np.flatnonzero(heights > floors)
        if not len(high):
            return None
        chosen = high[np.argmin(self.state.attaining[peaks[high]] * self.rng.uniform(1, 1.5, len(high)))]
        step = drop if columns.rounded[peaks[chosen]] else drop * 1e-6 * (heights - floors)[chosen]
        heights[chosen] = max(floors[chosen], heights[chosen] - step)
        return heights

    def attempt(self, way: Way, slices: int, heat: float, clock: Budget | None = None) -> Iterator[None]:
        """Look for a better point, for some slices of work after the last success."""
        if math.isinf(self.cost):
            yield from self.anneal(slices, None, heat / 3) if way.anneals else self.repair(slices, None, np.inf)
            return
        self.load(self.point)
        self.net.forms.weight[:] = 1
        if way is Way.ANNEAL or (way.anneals and self._lower_ceilings(1) is None):
            yield from self.anneal(slices, None, heat, clock)
        else:
            yield from self._step_down(way, slices, heat)

    def _step_down(self, way: Way, slices: int, heat: float) -> Iterator[None]:
        """Ask for a little less, again and again. With a single target, the steps double while they succeed."""
        drop = 1.0
        for _ in range(SMALL_GAINS * slices) if way is Way.REPAIR else itertools.count():
            before = self.cost
            ceilings = None if way is Way.REPAIR else self._lower_ceilings(drop)
            if ceilings is None:
                step = 0.5 if self.flat.objective.whole else 1e-9 * abs(before)
                yield from self.repair(slices if drop == 1 else 1, None, before - step * drop)
            elif way.anneals:
                yield from self.anneal(slices, ceilings, heat / 3)
            else:
                yield from self.repair(slices if drop == 1 else 1, ceilings, np.inf)
            if self.cost >= before and drop == 1:
                return
            has_one_target = way is Way.REPAIR or (len(self.peaks) == 1 and way is Way.REPAIR_UNDER_CEILINGS)
            doubles = self.cost < before and has_one_target
            drop = 2 * drop if doubles else 1.0
            if self.is_broken:
                self.load(self.point)

    @property
    def ways(self) -> list[Way]:
        """Repairing changes one free unit at a time, which is of no use to a structure."""
        if len(self.peaks) > 1 and self.is_structured and not any(move.mends for move in self.moves):
            ways = [Way.ANNEAL]
        elif len(self.peaks):
            ways = [Way.REPAIR_UNDER_CEILINGS, Way.ANNEAL_UNDER_CEILINGS, Way.ANNEAL]
        else:
            ways = [Way.ANNEAL, Way.REPAIR]
        return [way for way in ways if way.anneals or not self.is_structured]

    @property
    def is_structured(self) -> bool:
        """Whether a graph of links, or an order, has to move as a whole."""
        is_of_links = any(one.links is not None for one in self.flat.statement.structures)
        return is_of_links or any(len(move.reserved) for move in self.moves)
