"""The normal form: many tellings of a model become one, which the facts then read.

Every rewrite gives a relaxation: each solution of the model is one of the normal form, at no higher cost. So its bounds
hold. Its answers are lifted by working out the variables that it lacks, and are checked against the user's own rows.
"""

from __future__ import annotations

from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.statement import Statement
from chromip.normal.named_objective import named_objective
from chromip.normal.paired_choices import paired_choices
from chromip.normal.plain_choices import plain_choices
from chromip.normal.rewrite import Rewrite, rewritten
from chromip.normal.slack_rows import slack_rows
from chromip.normal.unrelated_parts import unrelated_parts

__all__ = ["Rewrite", "normal_form", "rewritten"]


def normal_form(statement: Statement, flat: Flat) -> list[Rewrite]:
    """The rewrites, in their order; none if the model is in normal form. `flat` may be a probe."""
    found: list[Rewrite] = []
    for find in (slack_rows, named_objective, unrelated_parts, plain_choices, paired_choices):
        while rewrite := find(statement, flat):
            found.append(rewrite)
            statement = rewrite.applied(statement)
    return found
