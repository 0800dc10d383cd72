"""Checking a partition on the small probe, one class at a time. With thousands of classes, no expansion would fit."""

from __future__ import annotations

import math

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.tags import NO_CLASS, SEVERAL, row_tags
from chromip.analysis.forms import opaque_family
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array, grouped, mask
from chromip.dsl.expansion.definitions import Together
from chromip.dsl.expansion.exact import Judge
from chromip.dsl.expansion.rows import ONE
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.graph_constraints import Connected, Forest


def can_check(classes: Classes) -> bool:
    """Whether one coloring is all that is declared, and all but its own rows stay within a class or read none."""
    flat, coloring = classes.general, classes.choice.variable
    if classes.named != 0 or classes.ordering or opaque_family(flat.statement) or not isinstance(coloring, Coloring):
        return False
    if classes.left_out:
        return False
    choices, rows = classes.choice.columns(flat), classes.rows
    if flat.layout.declared != choices.size + 1 or (rows.tags == SEVERAL).any() or not flat.upper[choices].all():
        return False
    for one in flat.statement.structures:
        vertices = plain_columns(flat, one, one.vertices)
        if (
            type(one) not in (Connected, Forest)
            or one.links
            or vertices is None
            or not np.array_equal(vertices, choices.T)
        ):
            return False
    return bool(classes.placement.rows[rows.row_tags == SEVERAL].all())


class ClassByClass:
    """Claim: `cost` is that of the partition in the probe's units, and None exactly if it is no solution.

    Why: by `small_probe`, each class has the rows and costs of the probe's first, and an empty one adds nothing to the
    declared objective. All other rows and costs read only which items share a class.
    """

    def __init__(self, classes: Classes) -> None:
        self.classes, self.flat, tags = classes, classes.general, classes.rows.tags
        self.first_class, flat = classes.choice.columns(self.flat)[:, 0], self.flat
        of_rows = row_tags(flat.rows.matrix, tags)
        self.judges = {
            tag: Judge(flat.rows.take(np.flatnonzero(of_rows == tag)), flat.integer) for tag in (NO_CLASS, 0)
        }
        own = ((one, np.flatnonzero(tags[one.columns] == 0)) for one in flat.definitions)
        self.of_first_class = [one.take(positions, np.asarray, flat.width) for one, positions in own if len(positions)]
        self.priced = np.flatnonzero((tags == 0) & (flat.objective.cost != 0))

    def cost(self, chosen: Array) -> float | None:
        flat, used = self.flat, [own for own in grouped(chosen, chosen.max(initial=-1) + 1) if len(own)]
        is_placed = chosen[self.classes.placement.placed] >= 0
        if (
            chosen.max(initial=-1) >= self.classes.count
            or not is_placed.all()
            or not self._graphs_hold(chosen, len(used))
        ):
            return None
        point = self._with_empty_classes(chosen)
        has_an_empty_class = len(used) < self.classes.count
        if len(self.judges[NO_CLASS].broken(point)) or (has_an_empty_class and len(self.judges[0].broken(point))):
            return None
        costs, empty = [flat.objective.at(point)], point[self.priced]
        for members in used:
            point[self.first_class] = mask(self.classes.n, members)
            for one in self.of_first_class:
                point[one.columns] = one.value(point)
            if len(self.judges[0].broken(point)):
                return None
            costs.append(flat.objective.cost[self.priced] @ (point[self.priced] - empty))
        return math.fsum(costs)

    def _with_empty_classes(self, chosen: Array) -> Array:
        """The point at which no class has an item, though the items share classes as chosen."""
        point = mask(self.flat.width, ONE) * 1.0
        for one in self.flat.definitions:
            if isinstance(one, Together):
                left, right = chosen[one.pairs.T]
                point[one.columns] = (left == right) & (left >= 0)
            else:
                point[one.columns] = one.value(point)
        return point

    def _graphs_hold(self, chosen: Array, used: int) -> bool:
        """The edges within classes make as many pieces as there are classes, or close no cycle."""
        for one in self.flat.statement.structures:
            left, right = chosen[one.ends.T]
            vertices, links, rank = one.measured((chosen >= 0)[:, None], ((left == right) & (left >= 0))[:, None])
            if (vertices - rank != used) if isinstance(one, Connected) else (links != rank):
                return False
        return True
