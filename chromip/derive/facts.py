"""What is proved about a model's classes, for this instance."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import Graph
from chromip.derive import symmetry
from chromip.derive.blocks import DEFINITION, Blocks, Capacity
from chromip.derive.choice import NO_CLASS, SEVERAL, Choice, candidates, places
from chromip.derive.ordering import Ordering
from chromip.derive.usage import Usage, empty_classes_add_nothing, other_items
from chromip.dsl import Model
from chromip.dsl.expansion.definitions import Greatest, Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.frames import Palette
from chromip.dsl.expansion.rows import ONE, Rows
from chromip.dsl.syntax.coloring import Coloring


class Costs(NamedTuple):
    """Any point costs at least `base` plus, for each class, the weight of its heaviest item."""

    base: float
    weights: Array


class Packing(NamedTuple):
    """A class may hold any items that do not conflict and that fit, and costs what its heaviest weighs."""

    conflicts: Graph
    weights: Array
    capacity: Capacity | None


@dataclass(eq=False)
class Facts:
    """Attributes that are properties are worked out when first asked for.

    Attributes:
        probe: the model with a few classes that stand for all; or with all of them, if none can.
        named: with a small probe, how many of the first classes are singled out; else None.
        spare: the empty classes that a palette must have, to stand for all that it leaves out.
        single: whether no item can have two classes.
        placed: which items must have one.
    """

    model: Model
    choice: Choice
    ordering: Ordering | None
    probe: Flat
    named: int | None
    spare: int
    single: bool
    placed: Array
    choice_rows: Array

    @property
    def count(self) -> int:
        return len(self.choice.classes)

    @property
    def set_aside(self) -> list[str]:
        return self.ordering.names if self.ordering else []

    @cached_property
    def _symmetry(self) -> tuple[Array, str | None]:
        """The probe's interchangeable classes, and what tells the others apart."""
        every = np.arange(self.choice.columns(self.probe).shape[1])
        if not (cause := symmetry.obstacle(self.choice, self.probe, every)):
            return every, None
        group = every[self.named :] if self.named is not None else symmetry.alike(self.choice, self.probe)
        return group[: len(group) * (len(group) > 1 and not symmetry.obstacle(self.choice, self.probe, group))], cause

    @property
    def told_apart_by(self) -> str | None:
        return self._symmetry[1]

    @cached_property
    def interchangeable(self) -> Array:
        group = self._symmetry[0]
        return np.arange(group[0], self.count) if self.named is not None and len(group) else group

    @cached_property
    def blocks(self) -> Blocks:
        """Of each class that differs from the others."""
        every = np.arange(self.choice.columns(self.probe).shape[1])
        return Blocks(self.choice, self.probe, np.setdiff1d(every, self._symmetry[0][1:]))

    @cached_property
    def conflicts(self) -> Graph:
        return Graph(np.arange(len(self.placed)).astype(object), self.blocks.conflicts())

    @cached_property
    def costs(self) -> Costs | None:
        blocks, cost = self.blocks, self.probe.objective.cost
        priced, own = np.flatnonzero(cost), mask(len(cost), blocks.columns)
        least = np.zeros(len(cost))
        least[priced] = cost[priced] * np.where(cost > 0, blocks.lower, blocks.upper)[priced]
        by_class, direct = (blocks.tags >= 0) & ~own, cost[blocks.columns]
        depends_on_count = (blocks.tags[priced] == SEVERAL).any() or least[by_class].any()
        if (
            np.isinf(least).any()
            or (self.named is not None and depends_on_count)
            or (not self.single and (direct < 0).any())
        ):
            return None
        base = least[~own].sum() + np.where(self.placed, direct.min(axis=1), direct.min(axis=1, initial=0)).sum()
        return Costs(float(base), blocks.weights())

    @property
    def least_cost(self) -> float:
        """What the heaviest item costs, and the further classes that it takes to give all items room."""
        blocks, costs = self.blocks, self.costs
        if not costs or not self.placed.any():
            return costs.base if costs else -math.inf
        load = blocks.total(
            np.where((blocks.item >= 0) & (blocks.weight > 0) & self.placed[blocks.item], blocks.weight, 0)
        )
        fills = np.divide(
            load, blocks.room, out=np.zeros(len(load)), where=(blocks.room > 0) & (not self.told_apart_by)
        )
        weights = costs.weights[self.placed]
        return costs.base + weights.max() + (math.ceil(fills.max(initial=1) * (1 - 1e-12)) - 1) * weights.min()

    def most_classes(self, cutoff: float) -> int:
        """How many classes an answer cheaper than `cutoff` can have items in."""
        most = min(self.count, len(self.placed) if self.single else self.count)
        if self.costs and math.isfinite(cutoff):
            floors = np.sort(self.costs.weights) if self.single else np.full(self.count, self.costs.weights.min())
            most = min(
                most,
                int(
                    np.searchsorted(
                        np.cumsum(floors) * (1 - 1e-12),
                        cutoff - self.costs.base - self.probe.objective.whole + 1e-9,
                        "right",
                    )
                ),
            )
        return most

    @cached_property
    def idle_classes_are_zero(self) -> bool:
        """Whether some best answer has all variables at 0 in the classes without items."""
        blocks, flat = self.blocks, self.probe
        follows = (blocks.tags != NO_CLASS) & (np.arange(flat.width) < flat.layout.declared)
        follows[blocks.columns] = False
        if not follows.any():
            return True
        for one in flat.definitions:
            terms = one.terms if isinstance(one, Greatest | Within) else None
            used = abs(terms) @ follows[: terms.shape[1]] > 0 if terms is not None else follows[one.choices].any()  # type: ignore[union-attr]
            follows[one.columns] = np.logical_or.reduceat(used, one.start[:-1]) if isinstance(one, Greatest) else used
        linking = flat.rows.matrix[np.flatnonzero(blocks.row_tags == SEVERAL)].indices
        linked = np.concatenate(
            [linking, *(flat.layout.alias(one).indices for one in flat.statement.aliases if flat.statement.lazy)]
        )
        cost = flat.objective.cost[follows]
        free = (cost == 0) | ((cost > 0) & (flat.lower[follows] >= 0))
        return bool(
            not follows[linked].any() and (blocks.tags[follows] >= 0).all() and free.all() and blocks.holds_when_empty()
        )

    def flat(self, filled: int | None = None, without: list[str] | None = None) -> Flat:
        """The model without its ordering; if it allows that, with items in only `filled` of its unnamed classes."""
        if self.named is None:
            return self.probe
        filled = self.count if filled is None else self.named + max(filled, 1)
        palette = Palette(self.choice.classes.domain, min(filled + self.spare, self.count), filled)
        return self.model.expanded(palette if filled < self.count else None, [*self.set_aside, *(without or ())])

    def flat_for(self, cutoff: float) -> Flat:
        """The model with enough classes to hold a best answer, if any is cheaper than `cutoff`."""
        return self.flat(
            self.most_classes(cutoff) if len(self.interchangeable) and self.idle_classes_are_zero else None
        )

    def family(self, row: int) -> str:
        return (
            "a Max, product or comparison" if row == DEFINITION else f"the family {self.probe.family_of(row)[0].name!r}"
        )

    @cached_property
    def links(self) -> Rows | str:
        """The rows that link the classes, on how often each item is chosen; or what keeps the classes from parting."""
        blocks, flat = self.blocks, self.probe
        if self.told_apart_by:
            return self.told_apart_by
        if flat.statement.lazy or self.count < 2:
            return f"the family {flat.statement.lazy[0].name!r}" if flat.statement.lazy else "the one class"
        parted = mask(
            flat.width, np.concatenate([[ONE], *(one.columns for one in flat.definitions if isinstance(one, Together))])
        )
        parted &= (blocks.upper == 0) | (np.arange(flat.width) == ONE)
        loose, own = (blocks.tags < 0) & ~parted, mask(flat.width, blocks.columns)
        used = abs(flat.rows.matrix)
        linking = (blocks.row_tags == SEVERAL) | ((blocks.row_tags == NO_CLASS) & ~blocks.lone)
        summed_up = (used @ ~own == 0) & (
            (flat.rows.matrix[:, blocks.columns[:, 0]] != flat.rows.matrix[:, blocks.columns[:, -1]]).sum(axis=1) == 0
        )
        summed_up &= np.diff(used.indptr) == blocks.columns.shape[1] * np.diff(used[:, blocks.columns[:, 0]].indptr)
        if len(odd := np.flatnonzero((used @ loose > 0) | (linking & ~summed_up))):
            return self.family(int(odd[0]))
        if flat.objective.cost[loose].any() or loose[: flat.layout.declared].any():
            return "the objective" if flat.objective.cost[loose].any() else "a variable of no one class"
        if not (self.single and blocks.holds_when_empty() and self.idle_classes_are_zero):
            return "a class that cannot be empty for free" if self.single else "an item that may take two classes"
        rows = flat.rows.take(np.flatnonzero(linking))
        return rows._replace(matrix=rows.matrix[:, blocks.columns[:, 0]])

    @cached_property
    def packing(self) -> Packing | str:
        """What one class may be, if conflicts, weights and a capacity say it all; or what says more."""
        blocks, flat = self.blocks, self.probe
        if isinstance(self.links, str) and (self.single or "two classes" not in self.links):
            return self.links
        unexplained, capacities = blocks.unexplained()
        if len(odd := np.r_[unexplained, capacities[1:]]):
            return self.family(int(blocks.origin[odd[0]]))
        followers, _, rise = blocks.rises()
        cost, others = flat.objective.cost, (blocks.tags == blocks.classes[0]) & ~mask(flat.width, blocks.columns)
        uneven = [
            j
            for j in np.flatnonzero(others & (cost > 0))
            if np.sum(rise[followers == j] == rise[followers == j].max(initial=0)) % blocks.n
        ]
        if not self.costs or len(uneven) > 1 or (cost[others] < 0).any():
            return "the objective"
        exact = all(
            isinstance(one, Together) or getattr(one, "sign", 1) > 0 or not blocks.upper[one.columns].any()
            for one in flat.definitions
        )
        defined = np.arange(flat.width) >= flat.layout.declared
        exact &= all(np.isinf(one.most).all() for one in flat.definitions if isinstance(one, Within))
        if (
            not exact
            or blocks.barred().any()
            or (flat.lower < blocks.lower)[others].any()
            or (defined & others)[blocks.matrix.indices[blocks.weight > 0]].any()
        ):
            return "a condition within a class"
        conflicts = Graph(self.conflicts.labels, blocks.conflicts(capacities)) if len(capacities) else self.conflicts
        return Packing(conflicts, self.costs.weights, blocks.capacity(capacities[0]) if len(capacities) else None)

    @property
    def is_packing(self) -> bool:
        """Whether the whole model asks only for a cheapest partition into such classes."""
        linking = self.blocks.row_tags == SEVERAL
        plain = not self.probe.objective.cost[self.blocks.columns].any() and self.choice_rows[linking].all()
        return bool(plain and self.placed.all()) and isinstance(self.packing, Packing)


def analyze(model: Model, set_aside: bool = True) -> Facts | None:
    """The facts about the first variable by which items choose classes, if there is one."""
    if model.column_family or model.statement.tours:
        return None
    for choice in candidates(model):
        facts = _about(model, choice, set_aside)
        if facts.ordering and len(facts.interchangeable) < 2:
            facts = _about(model, choice, set_aside=False)
        if facts.single or facts.placed.all():
            return facts
    return None


def _about(model: Model, choice: Choice, set_aside: bool) -> Facts:
    statement, domain, count = model.statement, choice.classes.domain, len(choice.classes)
    opaque = any(lazy.uses is None for lazy in statement.lazy)
    usages = {name: Usage(domain).read(rule.items) for name, rule in statement.rules.items()}
    suspects = [name for name, usage in usages.items() if not usage.uniform or len(usage.named) > min(2, count - 1)]
    ordering = Ordering.among(model, choice, suspects) if set_aside and not opaque else None
    without = ordering.names if ordering else []
    usage = Usage(domain, not opaque).read(other_items(statement))
    for source in (*statement.variables.values(), *statement.aliases):
        usage.read_variable(source)
    kept = [usage, *(one for name, one in usages.items() if name not in without)]
    named, depth = max((k + 1 for one in kept for k in one.named), default=0), max(one.depth for one in kept)
    small = all(one.uniform for one in kept) and named + 2 * depth < count
    items = [item for name, rule in statement.rules.items() if name not in without for item in rule.items]
    trial = Palette(domain, named + 2 * depth, named + depth)
    small = small and empty_classes_add_nothing(
        statement, items + other_items(statement), trial, model.target.max_nonzeros
    )
    probe = (
        model.expanded(trial._replace(filled=trial.size), without)
        if small
        else model.expanded(None, without)
        if without
        else model.flat
    )
    single, placed, rows = places(choice, probe)
    return Facts(
        model,
        choice,
        ordering,
        probe,
        named if small else None,
        depth,
        bool(single.all()) or isinstance(choice.variable, Coloring),
        placed,
        rows,
    )
