"""The facts about one variable by which items choose classes. Each is worked out when first asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from chromip.analysis.classes.choice import Choice, candidates
from chromip.analysis.classes.class_rows import ClassRows
from chromip.analysis.classes.conflicts import conflicts
from chromip.analysis.classes.costs import Costs, costs, least_cost, most_classes
from chromip.analysis.classes.idle import idle_class_is_bound_by
from chromip.analysis.classes.links import links
from chromip.analysis.classes.ordering import Ordering, ordering
from chromip.analysis.classes.packing import Packing, packing
from chromip.analysis.classes.placement import Placement, placement
from chromip.analysis.classes.probe import small_probe
from chromip.analysis.classes.rises import Rises, rises
from chromip.analysis.classes.symmetry import Symmetry, symmetry, told_apart_by
from chromip.analysis.classes.tags import SEVERAL
from chromip.analysis.forms import unreadable_definition
from chromip.analysis.obstacle import OBJECTIVE, Obstacle, held, known
from chromip.analysis.subgraphs.flows import flows
from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.frames import Palette
from chromip.dsl.expansion.layout import Barred
from chromip.dsl.expansion.rows import Rows


class Classes:
    """Attributes:
    probe: the model without its ordering, on a few classes if it can be. It only suggests.
    general: what facts are proved from. See `small_probe` for what may be read from it.
    left_out: what `general` lacks. A fact that speaks of all the rows does not hold then.
    named: with a small probe, how many of the first classes are singled out; else None.
    """

    def __init__(self, model: Model, choice: Choice, order: Ordering | None) -> None:
        self.model, self.choice, self.ordering = model, choice, order
        self.count, self.n = len(choice.classes), len(choice.items)
        self.set_aside = order.names if order else []
        self.small = small_probe(model, choice, self.set_aside)
        self.named: int | None = None
        self.left_out: Obstacle | None = None
        if isinstance(self.small, Obstacle):
            self.probe = self.general = _whole_without(model, order)
        else:
            self.probe, self.general = self.small.probe, self.small.general
            self.named, self.left_out = self.small.named, self.small.left_out

    @cached_property
    def checked_placement(self) -> Placement | Obstacle:
        """Without this, no other fact may be asked for."""
        return unreadable_definition(self.general) or placement(self.choice, self.general)

    @property
    def placement(self) -> Placement:
        return known(self.checked_placement)

    @cached_property
    def symmetry(self) -> Symmetry:
        """Among the probe's classes."""
        if self.named is None:
            return symmetry(self.choice, self.general)
        every = np.arange(self.choice.columns(self.general).shape[1])
        cause = (self.left_out or told_apart_by(self.choice, self.general, every)) if self.named else None
        return Symmetry([every[self.named :] if cause else every], cause)

    @cached_property
    def groups(self) -> list[Array]:
        """The groups of interchangeable classes in the whole model."""
        if self.named is None:
            return self.symmetry.groups
        return [np.arange(self.symmetry.groups[0][0], self.count)]

    @property
    def interchangeable(self) -> Array:
        return self.groups[0] if self.groups else np.zeros(0, np.int64)

    @cached_property
    def rows(self) -> ClassRows:
        """Of one class of each kind."""
        kinds = np.arange(self.choice.columns(self.general).shape[1])
        for group in self.symmetry.groups:
            kinds = np.setdiff1d(kinds, group[1:])
        return ClassRows(self.choice, self.general, kinds)

    @cached_property
    def conflicts(self) -> Graph:
        return conflicts(self.rows)

    @cached_property
    def rises(self) -> Rises:
        return rises(self.rows)

    @cached_property
    def costs(self) -> Costs | Obstacle:
        if not (isinstance(self.small, Obstacle) or self.small.has_general_costs):
            return OBJECTIVE
        return costs(self.rows, self.rises, self.placement, self.named)

    @cached_property
    def idle_class_is_bound_by(self) -> Obstacle | None:
        return idle_class_is_bound_by(self.rows, self.left_out)

    @cached_property
    def links(self) -> Rows | Obstacle:
        found = links(self.rows, self.symmetry)
        return found if isinstance(found, Obstacle) else self.left_out or found

    @cached_property
    def packing(self) -> Packing | Obstacle:
        if isinstance(self.links, Obstacle):
            return self.links
        if isinstance(self.costs, Obstacle):
            return self.costs
        return packing(self.rows, self.conflicts, self.rises, self.costs)

    @property
    def is_packing(self) -> bool:
        """A guess: the whole model asks only for a cheapest partition into the classes of a packing."""
        if isinstance(self.packing, Obstacle) or self.general.objective.cost[self.rows.columns].any():
            return False
        return bool(self.placement.placed.all() and self.placement.rows[self.rows.row_tags == SEVERAL].all())

    @property
    def each_class_costs(self) -> bool:
        """Whether a better answer leaves room for fewer classes."""
        own = held(self.costs)
        return own is not None and bool(own.weights.all())

    @property
    def least_cost(self) -> float:
        """In the probe's units."""
        if isinstance(self.costs, Obstacle):
            return -math.inf
        return least_cost(self.costs, self.rows, self.placement, self.symmetry.told_apart_by is None)

    def most_classes(self, objective: float | None) -> int:
        """In how many classes an answer can have items, if it is better than a declared value."""
        most = min(self.count, self.n) if self.placement.single else self.count
        if objective is None or isinstance(self.costs, Obstacle) or not self.general.goals:
            return most
        own = self.general.objective
        return min(most, most_classes(self.costs, self.placement, self.count, own.below(objective) - own.whole))

    def flat(self, filled: int | None = None, without: Sequence[str] = (), barred: Barred | None = None) -> Flat:
        """The model without its ordering; with a small probe, with items in only `filled` of its unnamed classes."""
        if isinstance(self.small, Obstacle):
            return self.probe
        filled = self.count if filled is None else self.small.named + max(filled, 1)
        palette = Palette(self.choice.classes.domain, min(filled + self.small.spare, self.count), filled)
        return self.model.expanded(palette if filled < self.count else None, [*self.set_aside, *without], barred)

    def flat_for(self, objective: float | None) -> Flat:
        """Claim: if some answer is better than the declared value, this expansion holds a best one.

        Why: such an answer has items in at most `most_classes`. The unnamed ones among them can be renamed to come
        first, and the variables of the others set to 0.
        """
        return self.flat(None if self.idle_class_is_bound_by else self.most_classes(objective))


def _whole_without(model: Model, order: Ordering | None) -> Flat:
    """Unless the ordering has columns of its own, one expansion serves with it and without."""
    if order is None:
        return model.flat
    if (order.flat.rows.matrix.indices < order.flat.layout.declared).all():
        return model.flat.without(order.names)
    return model.expanded(without=order.names)


def classes(model: Model, set_aside: bool, choices: Sequence[Choice] | None = None) -> Classes | Obstacle:
    """The facts about the first variable by which items choose classes."""
    obstacle = Obstacle("the lack of binaries by which items choose classes")
    for choice in candidates(model) if choices is None else choices:
        order = ordering(model, choice) if set_aside else None
        found = Classes(model, choice, order)
        if order and (isinstance(found.checked_placement, Obstacle) or len(found.interchangeable) < 2):
            found = Classes(model, choice, None)
        if isinstance(found.checked_placement, Obstacle):
            obstacle = found.checked_placement
        elif all(one.variable is not choice.variable for one in flows(found.probe)):  # arcs do not choose their routes
            return found
    return obstacle
