"""A search's expansion of the model, with only as many classes as it seems to need."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.obstacle import held, known
from chromip.analysis.rows.decisions import Decisions
from chromip.core.arrays import Array
from chromip.dsl.expansion.layout import Barred
from chromip.engine.context import Context

SPARE, LEAST = 4, 32  # classes


class Palette:
    """`best` is the best point that is known to meet `flat`."""

    def __init__(self, context: Context, filled: int | None, barred: Barred | None = None) -> None:
        self.context, self.board, self.filled = context, context.board, filled
        self.flat = context.facts.flat(filled, barred)
        self.exchange = context.exchange(self.flat)
        self.best: Array | None = None
        self.seen = math.inf

    @cached_property
    def decisions(self) -> Decisions:
        return self.context.facts.decisions_in(self.flat)

    def offer(self, point: Array) -> bool:
        """Whether the point is a solution."""
        if self.flat.fault(point):
            return False
        self.best, objective = point, self.flat.objective
        self.exchange.offer(point)
        self.seen = min(self.seen, self.board.sign * objective.declared(objective.at(point)))
        return True

    def catch_up(self) -> Array | None:
        """Take another method's answer, if it is better and fits."""
        if self.board.cutoff >= self.seen or (start := self.exchange.start()) is None:
            return None
        self.seen = self.board.cost
        is_whole = not np.isnan(start[: self.flat.layout.declared]).any()
        point = self.flat.completed(start) if is_whole else self.decisions.dependents.completed(self.flat, start)
        if self.flat.fault(point):
            return None
        self.best = point
        return point

    def better_size(self, present: Array) -> int | None:
        """More classes if all are in use and more could help; fewer if most are idle."""
        if self.filled is None:
            return None
        classes, point = known(self.context.facts.classes), present if self.best is None else self.best
        used = int(point[classes.choice.columns(self.flat)][:, classes.named :].any(axis=0).sum())
        wants_fewer = self.best is not None and classes.each_class_costs
        if used >= self.filled and self.filled + (classes.named or 0) < classes.count and not wants_fewer:
            return 2 * self.filled
        return used + 2 if wants_fewer and used + SPARE < 0.7 * min(self.filled, classes.count) else self.filled


def greedy_count(classes: Classes) -> int:
    """How many classes a greedy coloring of the conflicts needs."""
    from chromip.search.greedy_coloring import greedy_coloring

    return int(greedy_coloring(classes.conflicts).max(initial=0)) + 1


def first_size(context: Context) -> int | None:
    classes = held(context.facts.classes)
    if not classes or classes.named is None:
        return None
    return greedy_count(classes) + SPARE if classes.each_class_costs else max(2 * greedy_count(classes), LEAST)
