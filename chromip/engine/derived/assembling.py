"""From each item's class to an answer that is checked against all the model's rows, without expanding them all."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl.expansion.exact import Judge
from chromip.dsl.expansion.rows import ONE
from chromip.engine.derived.context import Derived
from chromip.engine.exchange import Exchange

LARGE_FAMILY = 5000  # rows in the probe


class Assembler:
    """A large family whose rows each stay within a class is checked class by class, on the probe's rows for one."""

    def __init__(self, derived: Derived) -> None:
        assert derived.facts is not None
        self.derived, self.facts = derived, derived.facts
        probe, blocks, first = self.facts.probe, self.facts.blocks, 0
        self.template, self.large, rows = (
            self.facts.choice.by_class(probe)[blocks.classes[0]],
            [],
            [np.zeros(0, np.int64)],
        )
        for name, family in probe.families.items() if self.facts.named == 0 and not self.facts.told_apart_by else ():
            own, first = np.arange(first, first + family.size), first + family.size
            if (
                family.size > LARGE_FAMILY
                and np.isin(probe.rows.matrix[own].indices, self.facts.choice.by_class(probe)).all()
                and (blocks.row_tags[own] >= 0).all()
            ):
                self.large.append(name)
                rows.append(own[blocks.row_tags[own] == blocks.classes[0]])
        self.judge = Judge(probe.rows.take(np.concatenate(rows)), probe.integer)
        self.exchange: Exchange | None = None
        self.filled = 0

    def settled(self, classes: Array) -> Array:
        """For each class the values of its variables: its items, and its followers as low as those let them be."""
        blocks, placed = self.facts.blocks, np.flatnonzero(classes >= 0)
        resting = np.clip(0, blocks.lower, blocks.upper)[self.template]
        values = np.tile(resting, (classes.max(initial=0) + 1, 1))
        values[classes[placed], placed] = 1
        followers, items, rise = blocks.rises()
        place = np.full(len(blocks.lower), -1)
        place[self.template] = np.arange(len(self.template))
        own = (place[followers] >= 0) & (classes[items] >= 0)
        np.maximum.at(values, (classes[items[own]], place[followers[own]]), (blocks.lower[followers] + rise)[own])
        return values

    def checked(self, values: Array) -> tuple[Exchange, Array] | None:
        """The point whose classes have these values, if it meets the model; and the exchange that it belongs to."""
        if len(values) > self.facts.count:
            return None
        if self.exchange is None or len(values) > self.filled:
            self.exchange, self.filled = self.derived.exchange(self.facts.flat(len(values), self.large)), len(values)
        flat = self.exchange.flat
        vector, by_class = np.clip(0, flat.lower, flat.upper), self.facts.choice.by_class(flat)
        vector[by_class[: len(values)]] = values
        point, one = flat.completed(vector), np.eye(1, self.facts.probe.width, ONE)[0]
        for columns in by_class[: self.filled + 1] if self.large else ():
            one[self.template] = point[columns]
            if len(self.judge.broken(one)):
                return None
        return None if flat.fault(point) else (self.exchange, point)

    def offer(self, classes: Array) -> None:
        if found := self.checked(self.settled(classes)):
            found[0].offer(found[1])
