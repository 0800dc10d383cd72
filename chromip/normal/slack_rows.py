"""Rewrite: a family that the variables' bounds make slack is nothing."""

from __future__ import annotations

from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.statement import Statement
from chromip.normal.rewrite import Rewrite, is_side_rule


def slack_rows(statement: Statement, flat: Flat) -> Rewrite | None:
    """Claim: the model without any family is a relaxation. So it does no harm if a probe makes one look slack."""
    for name, rule in statement.rules.items():
        family = flat.families.get(name)
        if family and family.size and is_side_rule(rule) and not _can_fail(flat, name):
            return Rewrite(f"the family {name!r} holds within the variables' bounds", frozenset([name]))
    return None


def _can_fail(flat: Flat, family: str) -> bool:
    for block in flat.families[family].blocks:
        least, most = flat.layout.extent(block.rows.matrix)
        if (least < block.rows.lower).any() or (most > block.rows.upper).any():
            return True
    return False
