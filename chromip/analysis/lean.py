"""Which parts of a model are too large to expand. This is read from its syntax and from samples, and proves nothing."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import NamedTuple

from chromip.analysis.classes.choice import candidates
from chromip.analysis.classes.usage import Usage
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.horizon import horizon
from chromip.core.errors import TooLargeError
from chromip.dsl import Model
from chromip.dsl.expansion.sizes import sampled_size, unfiltered_terms
from chromip.dsl.expansion.terms import Expander
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.statement import Rule, Size
from chromip.normal.deferred_rows import can_be_deferred, with_rows_on_demand
from chromip.normal.integer_classes import can_be_integers, other_items, with_integer_classes

LARGE = 3_000_000  # terms or columns; to expand and analyze so many takes seconds
ROOMY = 0.8  # of the size limit; the rest of the model needs some room too
MOST_TRIED = 10  # times the size limit, since each answer is tried on every row


class Lean(NamedTuple):
    """The colorings that are held as integers, and the families whose rows come on demand."""

    colorings: tuple[str, ...] = ()
    families: Mapping[str, Size] = {}

    def __bool__(self) -> bool:
        return bool(self.colorings or self.families)

    def apply(self, model: Model) -> None:
        statement = model.statement
        for name in self.colorings:
            statement = with_integer_classes(statement, name)
        model.retell(with_rows_on_demand(statement, self.families))

    def of(self, model: Model) -> Model:
        self.apply(leaner := copy.copy(model))
        return leaner


def lean(model: Model) -> Lean:
    """Rows on demand keep most methods out. So they are for a model that has no room, or a horizon to shrink it."""
    if _stays_whole(model):
        return Lean()
    colorings = as_integers(model, LARGE)
    try:
        both = colorings._replace(families=_large_families(colorings.of(model)))
        return both if both.families and _gains_by(both, model) else colorings
    except TooLargeError:  # whoever expands the model reports that
        return colorings


def as_integers(model: Model, most_binaries: int) -> Lean:
    """The colorings that are better held as integers than as more than so many binaries."""
    if _stays_whole(model):
        return Lean()
    return Lean(tuple(name for name in model.own_variables if _has_too_many_classes(model, name, most_binaries)))


def _stays_whole(model: Model) -> bool:
    return bool(model.column_family) or any(x.barred is not None for x in model.variables.values())


def _gains_by(found: Lean, model: Model) -> bool:
    terms, limit = sum(size.terms for size in found.families.values()), model.target.max_nonzeros
    if ROOMY * limit < terms <= MOST_TRIED * limit:
        return True
    return not isinstance(horizon(found.of(model).flat, min(LARGE, ROOMY * limit)), Obstacle)


def _has_too_many_classes(model: Model, name: str, most_binaries: int) -> bool:
    """Classes that are all treated alike are no burden, since a palette has only a few of them."""
    x, statement = model.variables[name], model.statement
    if not isinstance(x, Coloring) or x.size <= most_binaries or model.read or not can_be_integers(statement, x):
        return False
    return not Usage(x.classes.domain).read(other_items(statement, x)).uniform


def _large_families(model: Model) -> dict[str, Size]:
    rules = [rule for rule in model.statement.rules.values() if _may_be_large(model, rule)]
    if not rules:
        return {}
    expander = Expander(model.variables.values(), model.target.max_nonzeros)
    sizes = {rule.name: sampled_size(expander, rule.items) for rule in rules}
    return {name: size for name, size in sizes.items() if size.terms > LARGE}


def _may_be_large(model: Model, rule: Rule) -> bool:
    if sum(unfiltered_terms(item) for item in rule.items if item.loops) <= LARGE or not can_be_deferred(rule):
        return False
    return not any(Usage(one.classes.domain).read(rule.items).uniform for one in candidates(model))
