"""A declared model with its facts, and the way between its smaller expansions and the board."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from chromip.core.arrays import Array, inverse
from chromip.derive.facts import Facts, analyze
from chromip.dsl import Model, Point, Target
from chromip.dsl.answers import Chosen
from chromip.dsl.expansion.flat import Flat
from chromip.engine.board import Board
from chromip.engine.exchange import Exchange


class Derived:
    def __init__(self, board: Board, formulation: str, set_aside: bool = True) -> None:
        self.board, self.settings, self.known_cutoff = board, board.task.settings, board.cutoff
        self.formulation, self.set_aside = formulation, set_aside and self.settings.reduce
        target = Target(max_nonzeros=self.settings.max_nonzeros)
        self.model: Model = board.task.declare(board.graph, formulation, target, board.known())

    @cached_property
    def facts(self) -> Facts | None:
        return analyze(self.model, self.set_aside)

    @cached_property
    def probe(self) -> Flat:
        return self.facts.probe if self.facts else self.model.flat

    def flat(self, filled: int | None = None) -> Flat:
        return self.facts.flat(filled) if self.facts else self.model.flat

    def choices(self, flat: Flat) -> list[Array]:
        return [self.facts.choice.columns(flat)] if self.facts and self.facts.single else []

    def exchange(self, flat: Flat) -> Exchange:
        return SortingExchange(self, flat) if self.facts else Exchange(self.board, self.model, flat, self.known_cutoff)


class SortingExchange(Exchange):
    """Puts the classes of an answer in the order that the model wants, or that a palette needs."""

    def __init__(self, derived: Derived, flat: Flat) -> None:
        super().__init__(derived.board, derived.model, flat, derived.known_cutoff)
        assert derived.facts is not None
        self.facts = derived.facts

    def point_for(self, point: Array) -> Point:
        if not (ordering := self.facts.ordering):
            return self.flat.point(point)
        return ordering.flat.point(ordering.met(self.flat, point, self.facts.interchangeable))

    def values_of(self, answer: Any) -> Any:
        values, choice, group = super().values_of(answer) or {}, self.facts.choice, self.facts.interchangeable
        own, order = values.get(choice.variable), np.arange(self.facts.count)
        if own is None or any(map(callable, values.values())):
            return values
        used = np.isin(order, own.positions) if isinstance(own, Chosen) else np.any(own, axis=1 - choice.axis)
        order[group] = group[np.argsort(~used[group], kind="stable")]

        def renamed(variable: Any, value: Any) -> Any:
            for axis in choice.axes_in(variable):
                if isinstance(value, Chosen):
                    return Chosen(np.append(inverse(order), -1)[value.positions])
                value = np.broadcast_to(value, variable.shape).take(order, axis)
            return value

        return {variable: renamed(variable, value) for variable, value in values.items()}
