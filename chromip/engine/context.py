"""A declared model with its facts, and the way between its expansions and the board."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.factors.factors import Factoring
from chromip.analysis.facts import MANY_CLASSES, Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.core.arrays import Array, inverse
from chromip.dsl import Model, Point, Target
from chromip.dsl.answers import Chosen
from chromip.dsl.expansion.flat import Flat
from chromip.engine.board import Board
from chromip.engine.exchange import Exchange


class Context:
    """What a method works on. `form` is passed to `Target`, and chooses how graph constraints are written."""

    def __init__(self, board: Board, set_aside: bool = True, **form: Any) -> None:
        self.board, self.settings, self.form = board, board.task.settings, form
        self.set_aside = set_aside and self.settings.reduce
        self.known, self.known_cutoff = board.known(), board.cutoff

    @cached_property
    def model(self) -> Model:
        """It is declared only when a method asks for it."""
        task, target = self.board.task, replace(Target(max_nonzeros=self.settings.max_nonzeros), **self.form)
        return task.declare(self.board.graph, task.formulation, target, self.known)

    @cached_property
    def facts(self) -> Facts:
        return Facts(self.model, self.set_aside, self.board.budget.remaining)

    def redeclared(self, **form: Any) -> Context:
        """The same problem with all its rows, in a model that the caller may add to."""
        return Context(self.board, set_aside=False, **form)

    @property
    def to_beat(self) -> float | None:
        """The declared value that an answer must be better than, if there is one."""
        cutoff = self.board.cutoff
        return None if cutoff == np.inf else self.facts.probe.objective.sign * cutoff

    def factored(self) -> tuple[Factoring, Exchange] | Obstacle:
        """The model for the answers that beat the best so far, and the exchange that knows this."""
        to_beat, flat, classes = self.to_beat, self.facts.probe, held(self.facts.classes)
        if classes and classes.named is not None:
            if (classes.count if classes.idle_class_is_bound_by else classes.most_classes(to_beat)) > MANY_CLASSES:
                return Obstacle("the number of classes")
            flat = classes.flat_for(to_beat)
        found, exchange = self.facts.factoring_of(flat), self.exchange(flat)
        if to_beat is not None:
            exchange.known_cutoff = min(exchange.known_cutoff, flat.objective.sign * to_beat)
        return found if isinstance(found, Obstacle) else (found, exchange)

    def exchange(self, flat: Flat) -> Exchange:
        if isinstance(self.facts.classes, Obstacle):
            return Exchange(self.board, self.model, flat, self.known_cutoff)
        return SortingExchange(self, self.facts.classes, flat)


class SortingExchange(Exchange):
    """Puts the classes of an answer in the order that the model wants, or that a palette needs."""

    def __init__(self, context: Context, classes: Classes, flat: Flat) -> None:
        super().__init__(context.board, context.model, flat, context.known_cutoff)
        self.classes = classes

    def point_for(self, point: Array) -> Point:
        ordering = self.classes.ordering
        if ordering:
            return ordering.flat.point(ordering.met(self.flat, point, self.classes.interchangeable))
        return self.flat.point(self._without_gaps(point))

    def _without_gaps(self, point: Array) -> Array:
        """The point with the empty ones last among its interchangeable classes."""
        choice, flat = self.classes.choice, self.flat
        used = point[choice.columns(flat)].sum(axis=0) > 0.5
        order = np.arange(len(used))
        for group in self.classes.groups:
            own = group[group < len(used)]
            order[own] = own[np.argsort(~used[own], kind="stable")]
        is_sorted = (np.diff(order) > 0).all()
        return point if is_sorted else flat.completed(point[choice.renamed(flat, order)])

    def values_of(self, answer: Any) -> Any:
        values, choice, group = super().values_of(answer) or {}, self.classes.choice, self.classes.interchangeable
        own, order = values.get(choice.variable), np.arange(self.classes.count)
        if own is None or any(map(callable, values.values())):
            return values
        used = np.isin(order, own.positions) if isinstance(own, Chosen) else np.any(own, axis=1 - choice.axis)
        order[group] = group[np.argsort(~used[group], kind="stable")]

        def renamed(variable: Any, value: Any) -> Any:
            for axis in choice.axes_in(variable):
                if not isinstance(value, Chosen):
                    value = np.broadcast_to(value, variable.shape).take(order, axis)
                elif axis:
                    value = Chosen(np.append(inverse(order), -1)[value.positions])
                else:
                    value = Chosen(value.positions[order])
            return value

        return {variable: renamed(variable, value) for variable, value in values.items()}
