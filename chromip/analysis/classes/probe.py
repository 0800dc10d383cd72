"""A model on a few classes: all of it to suggest, and apart from that what holds for any number of classes."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.classes.class_sums import Dependence, of_expressions, of_rows
from chromip.analysis.classes.empty_sums import empty_classes_add_nothing
from chromip.analysis.classes.symmetry import told_apart_by
from chromip.analysis.classes.usage import Usage
from chromip.analysis.forms import opaque_family, unreadable_definition
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.frames import Palette
from chromip.dsl.syntax.scope import Item

BY_NUMBERS = Obstacle("an objective or variables that treat classes by their numbers")


class SmallProbe(NamedTuple):
    """Attributes:
    probe: every family, on a few classes. It suggests methods and solvers, and proves nothing.
    general: the same without the families that depend on the number of classes. Facts are proved from this.
    left_out: the first such family, or else the objective if it is such; None if `general` says all.
    has_general_costs: the objective of `general` is not such.
    named: how many of the first classes are singled out.
    spare: the empty classes that a palette must have, to stand for all that it leaves out.
    """

    probe: Flat
    general: Flat
    left_out: Obstacle | None
    has_general_costs: bool
    named: int
    spare: int


def small_probe(model: Model, choice: Choice, without: Collection[str]) -> SmallProbe | Obstacle:
    """The model, without some families, on its named classes and twice as many others as its loops nest.

    Claims:
    1. The classes that are not named are interchangeable in the whole model.
    2. A row of `general` that belongs to one class or to none is a row of the whole model, for each class of its kind.
       A row across classes is one too, with the terms of the other classes left out. So its weights and its sides may
       be read, but what its terms can add up to may not.
    3. A palette of any size with `spare` empty classes has the same solutions, at the same declared values, as the
       whole model with all other classes empty.

    Why: by `Usage`, a row or term sees only the order of at most `spare` classes, and the probe has every such order,
    beside as many classes that only sums see. So a row with a sum over the classes belongs to several in the probe
    too. By `Dependence`, nothing in `general` was folded because the classes are few, so a swap that maps it onto
    itself does so among any number of classes. What it leaves out does not even see their order. Empty classes add
    nothing to sums, and rows, `Max` and `Any` only see them repeated, so a few say what all would.

    The probe's constants are those of its own few classes. Compare its costs only by `Objective.declared`.
    """
    statement, domain = model.statement, choice.classes.domain
    if opaque := opaque_family(statement):
        return opaque
    rules = {name: rule.items for name, rule in statement.rules.items() if name not in without}
    goals = [Item((), goal.expression) for goal in statement.goals]
    others = [Item((), product) for product in statement.products]
    others += [item for alias in statement.aliases for item in alias.items]

    usage = Usage(domain)
    for name, items in rules.items():
        if not usage.read(items).uniform:
            return Obstacle.family(name)
    for source in (*statement.variables.values(), *statement.aliases):
        usage.read_variable(source)
    if not usage.read([*goals, *others]).uniform:
        return BY_NUMBERS
    named = max((k + 1 for k in usage.named), default=0)
    size = named + 2 * usage.depth
    if size >= len(choice.classes):
        return Obstacle("classes that are few, or all named")

    def is_arbitrary(items: list[Item]) -> bool:
        return of_expressions([item.body for item in items], domain) is Dependence.ARBITRARY

    arbitrary_rules = [name for name, items in rules.items() if of_rows(items, domain) is Dependence.ARBITRARY]
    arbitrary_goals = [goal for goal in goals if is_arbitrary([goal])]
    arbitrary = [*arbitrary_goals, *(item for name in arbitrary_rules for item in rules[name])]
    if is_arbitrary(others) or Usage(domain).read(arbitrary).is_ordered:
        return BY_NUMBERS
    everything = [*(item for items in rules.values() for item in items), *goals, *others]
    half_empty = Palette(domain, size, named + usage.depth)
    if not empty_classes_add_nothing(statement, everything, half_empty, model.target.max_nonzeros):
        return Obstacle("a sum to which an empty class adds")

    probe = general = model.expanded(Palette(domain, size, size), without)
    left_out = OBJECTIVE if arbitrary_goals else None
    if arbitrary_rules:
        general = model.expanded(Palette(domain, size, size), {*without, *arbitrary_rules})
        left_out = Obstacle.family(arbitrary_rules[0])
    obstacle = unreadable_definition(probe) or told_apart_by(choice, general, np.arange(named, size))
    return obstacle or SmallProbe(probe, general, left_out, not is_arbitrary(goals[:1]), named, usage.depth)
