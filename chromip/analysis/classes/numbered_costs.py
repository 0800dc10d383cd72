"""Fact: the objective is a cost for each item and class."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.analysis.rows.views import counts, reads_only
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.definitions import Numbered
from chromip.dsl.expansion.rows import ONE


class NumberedCosts(NamedTuple):
    """Attributes:
    cost: a row for each item, and a column for each class.
    step: if each class costs every item this much more than the one before; else None.
    is_whole: a guess that the conflicts are the model's only rules.
    """

    cost: Array
    constant: float
    step: float | None
    is_whole: bool


def numbered_costs(classes: Classes) -> NumberedCosts | Obstacle:
    """Claim: every answer gives each item one class, and costs `constant` plus what its items do in theirs.

    Why: the only priced columns are the choices, and the classes' numbers, which are sums of choices.
    """
    flat = classes.general
    if not (classes.placement.single and classes.placement.placed.all()):
        return Obstacle("items with no class, or several")
    if classes.named is not None:
        return Obstacle("classes that cost the same")
    choices, cost = classes.choice.columns(flat), flat.objective.cost.copy()
    for one in flat.definitions:
        if isinstance(one, Numbered):
            np.add.at(cost, one.choices, cost[one.columns, None] * one.numbers)
            cost[one.columns] = 0
    steps = np.diff(cost[choices], axis=1)
    if cost[~mask(flat.width, np.append(choices, ONE))].any() or not steps.any():
        return OBJECTIVE
    is_even = steps.min() == steps.max() > 0
    return NumberedCosts(cost[choices], cost[ONE], steps.max() if is_even else None, _has_only_conflicts(classes))


def _has_only_conflicts(classes: Classes) -> bool:
    flat, found = classes.general, counts(classes.general.rows)
    choices = classes.choice.columns(flat)
    is_clique = reads_only(flat.rows, mask(flat.width, choices)) & (classes.rows.row_tags >= 0) & found.is_at_most_one
    sharing = mask(flat.width, np.concatenate([[ONE], *(one.columns for one in classes.choice.sharing(flat))]))
    is_apart = (found.size == 1) & reads_only(flat.rows, sharing) & (found.least <= 0) & (found.most >= 0)
    has_only_these = (classes.placement.rows | is_clique | is_apart).all()
    return bool(has_only_these and flat.upper[choices].all() and not flat.statement.lazy)
