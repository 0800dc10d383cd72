"""Rewrite: one row leaves the rules, and its excess enters the objective at a price."""

from __future__ import annotations

from dataclasses import dataclass, replace

from chromip.dsl.expansion.families import LINEAR
from chromip.dsl.syntax.expressions import Comparison, Total
from chromip.dsl.syntax.statement import Cost, Rule, Statement
from chromip.normal.rewrite import Rewrite

EXCESS = "the excess of the priced row"  # the name of the cost by which an answer reports it


def only_row(rule: Rule) -> Comparison | None:
    """If the family is one equation or inequality between numbers."""
    if len(rule.items) != 1 or rule.items[0].loops:
        return None
    row = rule.items[0].body
    if not (isinstance(row, Comparison) and row.operator in LINEAR and row.has_variables):
        return None
    return None if any(side.is_class for side in row.operands) else row


@dataclass(frozen=True)
class PricedRow(Rewrite):
    """Claim: a solution costs no more with the price than without, if that is not negative or the row is an equation.

    Why: a solution meets the row. So its excess is 0 for an equation, and at most 0 for an inequality.
    """

    price: float = 0

    def applied(self, statement: Statement) -> Statement:
        (family,), goal = self.families, statement.goals[0]
        row = only_row(statement.rules[family])
        assert row is not None and (self.price >= 0 or row.operator == "==")
        left, right = row.operands
        excess = Total(EXCESS, right - left if row.operator == ">=" else left - right)
        priced = goal._replace(expression=goal.expression + goal.sign * self.price * excess)
        return replace(super().applied(statement), goals=[priced], costs={EXCESS: Cost(excess, 0, [])})
