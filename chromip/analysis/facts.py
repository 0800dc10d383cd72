"""The facts about one model. Each is worked out when first asked for."""

from __future__ import annotations

from functools import cached_property

from chromip.analysis.classes import Classes, classes
from chromip.analysis.decisions import Decisions, decisions
from chromip.analysis.obstacle import Obstacle, held
from chromip.core.arrays import Array, sparse
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat


class Facts:
    """With `set_aside`, families that seem only to order the classes are left out, and met by sorting."""

    def __init__(self, model: Model, set_aside: bool = True) -> None:
        self.model, self.set_aside = model, set_aside

    @cached_property
    def classes(self) -> Classes | Obstacle:
        if self.model.statement.tours:
            return Obstacle("a path that the solver takes natively")
        return classes(self.model, self.set_aside)

    @property
    def probe(self) -> Flat:
        """The expansion that facts are read from."""
        return self.model.flat if isinstance(self.classes, Obstacle) else self.classes.probe

    def flat(self, filled: int | None = None) -> Flat:
        """An expansion to work on; if the model allows that, with only so many unnamed classes."""
        return self.model.flat if isinstance(self.classes, Obstacle) else self.classes.flat(filled)

    def choices_in(self, flat: Flat) -> Array | None:
        """Each item's columns, if it has at most one class."""
        own = held(self.classes)
        return own.choice.columns(flat) if own and own.placement.single else None

    def decisions_in(self, flat: Flat) -> Decisions:
        return self.decisions if flat is self.probe else decisions(flat, self.choices_in(flat))

    @cached_property
    def decisions(self) -> Decisions:
        return decisions(self.probe, self.choices_in(self.probe))

    @property
    def least_cost(self) -> float:
        """In the probe's units: what the classes cost at least, or else what the columns' bounds allow."""
        if isinstance(self.classes, Obstacle):
            return self.probe.layout.extent(sparse(self.probe.objective.cost[None]))[0][0]
        return self.classes.least_cost
