"""What a rewrite is, and which variables a part of a model reads."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace

from chromip.dsl import Model
from chromip.dsl.syntax.coloring import ClassOf
from chromip.dsl.syntax.expressions import Expression, walk
from chromip.dsl.syntax.indexed import Entry, Variable
from chromip.dsl.syntax.scope import Item
from chromip.dsl.syntax.statement import Goal, Rule, Statement


@dataclass(frozen=True)
class Rewrite:
    """It leaves out some families and variables. It names them, so that it suits any declaration of the same model."""

    words: str
    families: frozenset[str]
    variables: frozenset[str] = frozenset()

    def goal_of(self, statement: Statement) -> list[Goal]:
        """Only the first goal: the simpler problem bounds that, and ties are broken on the whole model."""
        return statement.goals[:1]

    def applied(self, statement: Statement) -> Statement:
        return replace(
            statement,
            variables={name: x for name, x in statement.variables.items() if name not in self.variables},
            rules={name: rule for name, rule in statement.rules.items() if name not in self.families},
            goals=self.goal_of(statement),
            held=[],
            priorities=[one for one in statement.priorities if one[0].name not in self.variables],
        )


def rewritten(model: Model, rewrites: Iterable[Rewrite]) -> Model:
    """A copy of the model after these rewrites."""
    simpler = copy.copy(model)
    for rewrite in rewrites:
        simpler.restate(rewrite.applied(simpler.statement))
    return simpler


def is_side_rule(rule: Rule) -> bool:
    """Whether the user wrote it, and it is no part of what a variable or a graph constraint means."""
    return not rule.defines and rule.written_by == {None}


def variables_in(*parts: Item | Expression) -> set[str]:
    """Without those that are read through a graph constraint's aliases."""
    found = set()
    for node in walk(*parts):
        if isinstance(node, ClassOf):
            found.add(node.coloring.name)
        elif isinstance(node, Entry) and isinstance(node.source, Variable):
            found.add(node.source.name)
    return found


def read_outside_rows(statement: Statement) -> set[str]:
    """The variables that graph constraints and separators may read. No rewrite removes one of them."""
    if any(lazy.structure is None for lazy in statement.lazy):
        return set(statement.variables)
    items = [item for alias in statement.aliases for item in alias.items]
    helpers = {name for name, x in statement.variables.items() if x.helper}
    on_tours = {x.name for tour in statement.tours for x in tour.variables}
    return variables_in(*items, *statement.products) | helpers | on_tours
