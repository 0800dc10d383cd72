"""A lean telling: a coloring with very many classes is held as one integer an item.

Claim: the model has the same solutions, at the same costs.

Why: each item has exactly one class, and the classes are the whole numbers of a range. So "the same class",
"this class" and the class's number say the same of the integer. Nothing else reads the coloring.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.dsl.syntax.coloring import ClassNumbers, ClassOf, Coloring, Has, Same
from chromip.dsl.syntax.expressions import Comparison, Constant, Expression, Total, walk
from chromip.dsl.syntax.indexed import Entry, LookedUp
from chromip.dsl.syntax.scope import Item, Loop
from chromip.dsl.syntax.statement import Statement
from chromip.normal.plain_choices import ITEMS, takes_one
from chromip.normal.rewrite import read_outside_rows
from chromip.normal.substitution import Substitution


def other_items(statement: Statement, coloring: Coloring) -> list[Item]:
    """All rows and costs, without the rows that give each item its one class."""
    rows = [item for rule in statement.rules.values() for item in rule.items if not _defines(coloring, item)]
    totals = [*(goal.expression for goal in statement.goals), *(cost.total for cost in statement.costs.values())]
    return [*rows, *(Item((), one) for one in totals)]


def _defines(coloring: Coloring, item: Item) -> bool:
    return takes_one(coloring, item, ITEMS) == "=="


def can_be_integers(statement: Statement, coloring: Coloring) -> bool:
    """A loop over the classes would make the model as large again. A look-up hides its index from a substitution."""
    classes = coloring.classes
    is_a_range = classes.domain.is_range and bool((np.diff(classes.members) == 1).all())
    has_lists = bool(coloring.allowed) or coloring.barred is not None
    if not is_a_range or coloring.partial or has_lists or coloring.name in read_outside_rows(statement):
        return False
    for node in walk(*other_items(statement, coloring)):
        if isinstance(node, Loop) and node.domain is classes.domain:
            return False
        if isinstance(node, LookedUp) and node.covered:
            return False
    return True


def with_integer_classes(statement: Statement, name: str) -> Statement:
    coloring = statement.variables[name]
    assert isinstance(coloring, Coloring)
    numbers = ClassNumbers(coloring)

    def rewritten(node: Expression) -> Expression:
        if isinstance(node, ClassOf) and node.coloring is coloring:
            number = Entry(numbers, node.operands)
            return number - Constant(numbers.first) if node.ranked else number
        if isinstance(node, Same) and node.coloring is coloring:
            return Comparison("==", *node.operands)
        if isinstance(node, Has) and node.source is coloring:
            return Comparison("==", Entry(numbers, node.operands[:1]), node.operands[1])
        return node

    substitution = Substitution(rewritten)

    def total(old: Total) -> Total:
        new = substitution.of(old)
        assert isinstance(new, Total)
        return new

    kept = {own: [one for one in rule.items if not _defines(coloring, one)] for own, rule in statement.rules.items()}
    rules = {own: replace(rule, items=substitution.of_items(kept[own])) for own, rule in statement.rules.items()}
    return replace(
        statement,
        variables={**statement.variables, name: numbers},
        rules={own: rule for own, rule in rules.items() if rule.items},
        goals=[goal._replace(expression=substitution.of(goal.expression)) for goal in statement.goals],
        costs={own: cost._replace(total=total(cost.total)) for own, cost in statement.costs.items()},
        held=[*map(total, statement.held)],
        priorities=[one for one in statement.priorities if one[0] is not coloring],
    )
