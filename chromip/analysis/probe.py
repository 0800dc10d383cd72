"""Fact: a few classes stand for all, so that the other facts can be read from a small expansion."""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from chromip.analysis.choice import Choice
from chromip.analysis.empty_sums import empty_classes_add_nothing
from chromip.analysis.forms import opaque_family, unreadable_definition
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.symmetry import told_apart_by
from chromip.analysis.usage import Usage
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.frames import Palette
from chromip.dsl.syntax.scope import Item


class SmallProbe(NamedTuple):
    """Attributes:
    named: how many of the first classes are singled out.
    spare: the empty classes that a palette must have, to stand for all that it leaves out.
    """

    flat: Flat
    named: int
    spare: int


def small_probe(model: Model, choice: Choice, without: Container[str]) -> SmallProbe | Obstacle:
    """The model, without some families, on its named classes and twice as many others as its loops nest.

    Claim: the classes that are not named are interchangeable in the whole model. A row of the probe that belongs to one
    class is a row of the whole model, for each class of its kind. And a palette of any size with `spare` empty classes
    has the same solutions, at the same declared values, as the whole model with all other classes empty.

    Why: by `Usage`, a row or term sees only the order of at most `spare` classes, and the probe has every such order,
    beside as many classes that only sums see. So a row with a sum over the classes belongs to several in the probe
    too, and a swap that maps the probe onto itself does so among any number of classes. Empty classes add nothing to
    sums, and rows, `Max` and `Any` only see them repeated, so a few say what all would.

    The probe's constants are those of its own few classes. Compare its costs only by `Objective.declared`.
    """
    statement, domain = model.statement, choice.classes.domain
    if opaque := opaque_family(statement):
        return opaque
    rules = {name: rule.items for name, rule in statement.rules.items() if name not in without}
    others = [Item((), one) for one in (*(goal.expression for goal in statement.goals), *statement.products)]
    others += [item for alias in statement.aliases for item in alias.items]
    usage = Usage(domain)
    for name, items in rules.items():
        if not usage.read(items).uniform:
            return Obstacle.family(name)
    for source in (*statement.variables.values(), *statement.aliases):
        usage.read_variable(source)
    if not usage.read(others).uniform:
        return Obstacle("an objective or variables that treat classes by their numbers")
    named = max((k + 1 for k in usage.named), default=0)
    size = named + 2 * usage.depth
    if size >= len(choice.classes):
        return Obstacle("classes that are few, or all named")
    everything = [*(item for items in rules.values() for item in items), *others]
    half_empty = Palette(domain, size, named + usage.depth)
    if not empty_classes_add_nothing(statement, everything, half_empty, model.target.max_nonzeros):
        return Obstacle("a sum to which an empty class adds")
    flat = model.expanded(Palette(domain, size, size), without)
    obstacle = unreadable_definition(flat) or told_apart_by(choice, flat, np.arange(named, size))
    return obstacle or SmallProbe(flat, named, usage.depth)
