"""From each item's class to an answer that is checked against all the model's rows, without expanding them all."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.analysis.obstacle import known
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.exact import Judge
from chromip.dsl.expansion.rows import ONE
from chromip.engine.board import Witness
from chromip.engine.context import Context
from chromip.engine.exchange import Exchange
from chromip.methods.classes.class_by_class import ClassByClass, can_check

LARGE_FAMILY = 5000  # rows in the probe


class Assembler:
    """A large family whose rows each stay within a class is checked class by class, on the probe's rows for one."""

    def __init__(self, context: Context) -> None:
        self.context, self.classes = context, known(context.facts.classes)
        probe, rows = self.classes.general, self.classes.rows
        by_class, first, of_one_class = self.classes.choice.by_class(probe), 0, [np.zeros(0, np.int64)]
        self.template, self.large = by_class[rows.classes[0]], []
        for name, family in probe.families.items() if self.classes.named == 0 else ():
            own, first = np.arange(first, first + family.size), first + family.size
            is_within_classes = family.size > LARGE_FAMILY and (rows.row_tags[own] >= 0).all()
            if is_within_classes and np.isin(probe.rows.matrix[own].indices, by_class).all():
                self.large.append(name)
                of_one_class.append(own[rows.row_tags[own] == rows.classes[0]])
        self.judge = Judge(probe.rows.take(np.concatenate(of_one_class)), probe.integer)
        self.exchange: Exchange | None = None
        self.filled = 0
        has_totals = context.model.statement.costs or context.model.statement.held
        is_plain = not (context.board.task.problem.check or context.model.read or has_totals)
        self.by_class = ClassByClass(self.classes) if is_plain and can_check(self.classes) else None

    def settled(self, chosen: Array) -> Array:
        """For each class the values of its variables: its items, and the others as low as those let them be."""
        rows, rises, placed = self.classes.rows, self.classes.rises, np.flatnonzero(chosen >= 0)
        resting = np.clip(0, rows.lower, rows.upper)[self.template]
        values = np.tile(resting, (chosen.max(initial=0) + 1, 1))
        values[chosen[placed], placed] = 1
        place = np.full(len(rows.lower), -1)
        place[self.template] = np.arange(len(self.template))
        own = (place[rises.column] >= 0) & (chosen[rises.item] >= 0)
        raised = rows.lower[rises.column] + rises.amount
        np.maximum.at(values, (chosen[rises.item[own]], place[rises.column[own]]), raised[own])
        return values

    def checked(self, values: Array) -> tuple[Exchange, Array] | None:
        """The point whose classes have these values, if it meets the model; and the exchange that it belongs to."""
        if len(values) > self.classes.count:
            return None
        if self.exchange is None or len(values) > self.filled:
            self.exchange, self.filled = self.context.exchange(self.classes.flat(len(values), self.large)), len(values)
        flat = self.exchange.flat
        vector, by_class = np.clip(0, flat.lower, flat.upper), self.classes.choice.by_class(flat)
        vector[by_class[: len(values)]] = values
        point = flat.completed(vector)
        if flat.fault(point):
            point = self.context.facts.decisions_in(flat).dependents.completed(flat, vector)
            if flat.fault(point):
                return None
        one_class = mask(self.classes.general.width, ONE) * 1.0
        for columns in by_class[: self.filled + 1] if self.large else ():
            one_class[self.template] = point[columns]
            if len(self.judge.broken(one_class)):
                return None
        return self.exchange, point

    def answer(self, chosen: Array) -> Any:
        """The answer in which the items have these classes, or -1 for none; None if that is no answer."""
        if self.by_class is None:
            found = self.checked(self.settled(chosen))
            return found and found[0].answer_at(found[1])
        cost, objective = self.by_class.cost(chosen), self.classes.general.objective
        if cost is None:
            return None
        without_gaps = np.unique(np.append(chosen, -1), return_inverse=True)[1][:-1] - 1
        solution = self.context.model.reading.of_coloring(self.classes.choice.variable, without_gaps)
        return Witness(objective.declared(cost), objective.sign, solution)

    def offer(self, chosen: Array) -> bool:
        """Offer that answer. False if it is none."""
        if self.by_class is None:
            found = self.checked(self.settled(chosen))
            if found:
                found[0].offer(found[1])
            return found is not None
        answer = self.answer(chosen)
        if answer is not None:
            self.context.board.offer(answer)
        return answer is not None
