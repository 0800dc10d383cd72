"""A local search for any model whose decisions are binaries and integers."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Adjacency
from chromip.derive import walks
from chromip.derive.moves import BROKEN, State
from chromip.derive.network import INSIDE, OBJECTIVE, OUTSIDE, PIECES, Builder
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.rows import ONE, parted
from chromip.search.connectivity import depth_first
from chromip.search.kernel import random_state

SLICE = 3_000_000  # steps of work between looks at the clock; some hundredths of a second
HEATS = (1.0, 0.3, 3.0, 0.1)


class LocalSearch:
    """Its methods yield after each slice of work. `point` is the best point so far, if any, and costs `cost`."""

    def __init__(self, builder: Builder, rng: np.random.Generator) -> None:
        self.builder, self.flat, self.rng = builder, builder.flat, rng
        self.net = net = builder.network()
        self.width, forms, units = self.flat.width, len(net.forms.kind), len(net.units.optional)
        size, n = 3 * self.width + forms, len(net.neighbor_start)
        self.state = State(
            np.zeros(size), np.full(units, -1), np.zeros(forms, np.int32), np.full(forms, -1, np.int32),
            np.zeros(2 * size, np.int32), np.zeros(2 * size), np.zeros(size, np.int64), np.zeros(self.width, np.int32),
            np.zeros(self.width, np.bool_), np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(6, np.int64),
            random_state(rng),
        )  # fmt: skip
        self.values = self.state.value[self.width : self.width + forms]
        self.record, self.best, self.rested = np.full(1, np.inf), np.zeros(units, np.int64), np.zeros(units, np.int64)
        self.leaders, self.ranges = (
            net.units.column[net.units.start[:-1]],
            (net.forms.least.copy(), net.forms.most.copy()),
        )
        self.bounds, cost = (net.columns.lower.copy(), net.columns.upper.copy()), self.flat.objective.cost
        priced = np.flatnonzero(cost[1:] * (self.flat.lower < self.flat.upper)[1:]) + 1
        self.peaks = priced if (cost[priced] * net.columns.sign[priced] > 0).all() else priced[:0]
        self.has_objective = bool(len(priced))

    @property
    def cost(self) -> float:
        return float(self.record[0])

    @property
    def point(self) -> Array:
        vector, groups = self._resting(), self.net.units.is_group
        vector[self.leaders[~groups]], vector[self.best[groups & (self.best >= 0)]] = self.best[~groups], 1
        return self.builder.followers.completed(self.flat, vector)

    def _resting(self) -> Array:
        vector = np.clip(0, *self.bounds)
        vector[self.net.units.column[np.repeat(self.net.units.is_group, np.diff(self.net.units.start))]] = 0
        return vector

    def load(self, point: Array) -> None:
        """Go on from a completed point."""
        (_, columns, units, *_), state = self.net, self.state
        state.value[: self.width], self.values[:] = point, self.builder.form_values(self.net, point)
        extremes, tops = np.flatnonzero(columns.sign), state.value[self.width + len(self.values) :].reshape(-1, 2)
        if len(extremes):
            sizes = (columns.last - columns.first)[extremes]
            start = np.cumsum(sizes) - sizes
            terms = self.values[np.repeat(columns.first[extremes] - start, sizes) + np.arange(sizes.sum())]
            terms *= np.repeat(columns.sign[extremes], sizes)
            tops[extremes, 0] = np.maximum.reduceat(terms, start)
            tops[extremes, 1] = np.add.reduceat(terms == np.repeat(tops[extremes, 0], sizes), start, dtype=np.int64)
        ones = units.column[(point[units.column] > 0.5) & units.is_group[columns.unit[units.column]]]
        state.chosen[:], state.chosen[columns.unit[ones]] = -1, ones
        self._want(None)

    def adopt(self, point: Array) -> None:
        """Take a solution from elsewhere as the best."""
        self.load(point)
        if not self.state.counter[BROKEN]:
            self.record[0] = self.values[OBJECTIVE]
            self.best[:] = np.where(self.net.units.is_group, self.state.chosen, point[self.leaders])

    def _want(self, ceilings: Array | None, cost: float = np.inf) -> None:
        """Ask for this cost, and that the peaks of the objective stay under these ceilings."""
        forms, columns, state = self.net.forms, self.net.columns, self.state
        forms.least[:], forms.most[:], columns.lower[:], columns.upper[:] = *self.ranges, *self.bounds
        for j, ceiling in zip(self.peaks, () if ceilings is None else ceilings):
            own = slice(columns.first[j], columns.last[j])
            (forms.most if columns.sign[j] > 0 else forms.least)[own] = columns.sign[j] * ceiling
            terms, constant = parted(self.builder.matrix[own])
            lone = np.flatnonzero(np.diff(terms.indptr) == 1)
            lone = lone[columns.sign[j] * terms.data[terms.indptr[lone]] > 0]
            limits = np.floor((columns.sign[j] * ceiling - constant[lone]) / terms.data[terms.indptr[lone]] + 1e-9)
            np.minimum.at(columns.upper, terms.indices[terms.indptr[lone]], limits)  # options that are not worth trying
        np.maximum(columns.upper, columns.lower, out=columns.upper)
        forms.most[OBJECTIVE] = cost
        inside = (forms.least <= self.values) & (self.values <= forms.most)
        missed = np.where(forms.wanted == INSIDE, ~inside, inside & (forms.wanted == OUTSIDE))
        broken = np.flatnonzero(missed[1:]) + 1
        state.place[:], state.place[broken], state.broken[: len(broken)] = -1, np.arange(len(broken)), broken
        state.counter[BROKEN] = len(broken)

    def _order(self) -> Array:
        """Hard decisions first; with graph constraints, each next to an earlier one."""
        (_, columns, units, start, neighbor), count = self.net, len(self.best)
        reach = (np.diff(columns.start) + columns.pair_stop - columns.pair_start)[self.leaders]
        order = np.lexsort((-reach, ~units.is_group))
        if 0 < len(start) - 1 <= count and any(not one.forest for one in self.builder.induced):
            order = np.r_[depth_first(Adjacency(start, neighbor, neighbor))[0], len(start) - 1 : count]
        return order

    def first(self) -> Iterator[None]:
        """Fit the decisions one at a time; if that fails, again without regard to the cost."""
        yield from self._fit(1e-5)
        if self.is_broken and self.has_objective and not len(self.peaks):
            yield from self._fit(0)

    def _fit(self, cost_weight: float) -> Iterator[None]:
        vector, columns = self._resting(), self.net.columns
        apart = [one.terms.indices for one in self.flat.definitions if isinstance(one, Within)]
        waiting = np.intersect1d(self.builder.scalars, np.concatenate([[ONE], *apart]))
        waiting = waiting[(columns.upper - columns.lower)[waiting] > 1]
        vector[waiting] = np.minimum(columns.upper, columns.lower + 1e5 - 1)[waiting]  # out of the way of the others
        self.load(self.builder.followers.completed(self.flat, vector))
        self._want(None, self.values[OBJECTIVE] - 1e6 / self.net.forms.scale[OBJECTIVE])
        self.net.forms.weight[:], self.net.forms.weight[OBJECTIVE], order = 1, cost_weight, self._order()
        while len(order := order[walks.fit(self.net, self.state, order, SLICE) :]):
            yield
        self.net.forms.weight[OBJECTIVE] = 1
        yield from self.repair(1, None, np.inf)

    @property
    def is_broken(self) -> bool:
        return bool(self.state.counter[BROKEN])

    def repair(self, slices: int, ceilings: Array | None, cost: float) -> Iterator[None]:
        self._want(ceilings, cost)
        weight = self.net.forms.weight
        for turn in range(slices):
            if walks.repair(self.net, self.state, SLICE, self.rested, self.record, self.best):
                break
            if turn % 4 == 3:
                weight[:] = 1 + (weight - 1) * 0.7
            yield
        yield

    def anneal(self, slices: int, ceilings: Array | None, heat: float) -> Iterator[None]:
        """Cool from `heat`. Without ceilings the objective counts in full."""
        forms, soft = self.net.forms, ceilings is None and math.isfinite(self.cost)
        self._want(ceilings, self.values[OBJECTIVE] - 1e7 / forms.scale[OBJECTIVE] if soft else np.inf)
        forms.weight[:], forms.weight[OBJECTIVE] = 3 if soft else 1, 2
        forms.weight[forms.kind >= PIECES] *= 5  # a piece that breaks off seldom finds its way back
        for stage in np.linspace(0, 1, 8 * slices):
            if walks.anneal(self.net, self.state, SLICE // 8, heat * 0.1**stage, self.record, self.best):
                break
            yield
        yield

    def _lower_ceilings(self, drop: float) -> Array | None:
        """The peaks as they stand, with one of them lower: one that few terms attain, such as the smallest class."""
        columns, peaks = self.net.columns, self.peaks
        heights = columns.sign[peaks] * self.state.value[peaks]
        floors = np.where(columns.sign > 0, self.bounds[0], -self.bounds[1])[peaks]
        if not len(high := np.flatnonzero(heights > floors)):
            return None
        attaining = self.state.value[self.width + len(self.values) + 2 * peaks[high] + 1]
        chosen = high[np.argmin(attaining * self.rng.uniform(1, 1.5, len(high)))]
        step = drop if columns.rounded[peaks[chosen]] else drop * 1e-6 * (heights - floors)[chosen]
        heights[chosen] = max(floors[chosen], heights[chosen] - step)
        return heights

    def attempt(self, kind: int, slices: int, turn: int) -> Iterator[None]:
        """Look for a better point, in one of the `kinds` of way, for some slices of work after the last success."""
        heat, drop = HEATS[turn % len(HEATS)], 1.0
        if math.isinf(self.cost):
            yield from self.anneal(slices, None, heat / 3) if kind % 2 else self.repair(slices, None, np.inf)
            return
        self.load(self.point)
        self.net.forms.weight[:] = 1
        while True:
            before, ceilings = self.cost, self._lower_ceilings(drop) if kind < 2 else None
            step = 0.5 if self.flat.objective.whole else 1e-9 * abs(before)
            if kind % 2:
                yield from self.anneal(slices, ceilings, heat / (1 if ceilings is None else 3))
            else:
                yield from self.repair(
                    slices if drop == 1 else 1, ceilings, before - step if ceilings is None else np.inf
                )
            if (self.cost >= before and drop == 1) or kind == 3 or (ceilings is None and kind % 2):
                return
            drop = 2 * drop if self.cost < before and len(self.peaks) == 1 and kind == 0 else 1.0
            if self.is_broken:
                self.load(self.point)

    @property
    def kinds(self) -> list[int]:
        """Repairing and annealing under ceilings, and the same against the objective."""
        return [0, 1, 3] if len(self.peaks) else [3, 2]
