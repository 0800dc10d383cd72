"""A lean telling: a very large family stays unexpanded, and yields its rows where a point breaks them.

Claim: the model has the same solutions.

Why: a lazy family is asked about every answer, and this one tries all its rows. They are linear, so they need no column
that the model lacks.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from chromip.dsl.expansion.families import conjuncts, is_linear
from chromip.dsl.syntax.scope import Item
from chromip.dsl.syntax.statement import Deferred, Lazy, Rule, Size, Statement
from chromip.normal.rewrite import is_side_rule

MOST_COMPREHENSIONS = 16  # in one family; more come from a plain loop, and are in memory already


def can_be_deferred(rule: Rule) -> bool:
    if not is_side_rule(rule) or len(rule.items) > MOST_COMPREHENSIONS:
        return False
    return all(is_linear(one) for item in rule.items for one in conjuncts(item))


def with_rows_on_demand(statement: Statement, sizes: Mapping[str, Size]) -> Statement:
    families = [Deferred(statement.rules[name], size) for name, size in sizes.items()]
    lazy = [Lazy(one.rule.name, partial(_all_items, one.rule), True, False, deferred=one) for one in families]
    rules = {name: rule for name, rule in statement.rules.items() if name not in sizes}
    return replace(statement, rules=rules, lazy=[*statement.lazy, *lazy])


def _all_items(rule: Rule, point: object) -> list[Item]:
    return rule.items


def written_out(statement: Statement) -> Statement:
    """The reverse."""
    rules = statement.rules | {one.rule.name: one.rule for one in statement.deferred}
    return replace(statement, rules=rules, lazy=[one for one in statement.lazy if not one.deferred])
