"""Rewrite: variables and rows that share nothing with the objective's part are left to the lift."""

from __future__ import annotations

from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.statement import Statement
from chromip.normal.rewrite import Rewrite, read_outside_rows, variables_in


def unrelated_parts(statement: Statement, flat: Flat) -> Rewrite | None:
    """Claim: the rest is a relaxation, and no family or objective that stays reads a variable that goes.

    Why: the part that stays is closed: with a variable it has all families that read it, and their variables.
    """
    own = [name for name, x in statement.variables.items() if not x.helper]
    if len(own) < 2:
        return None
    priced = variables_in(*(goal.expression for goal in statement.goals[:1]))
    kept = (priced or {own[0]}) | read_outside_rows(statement)
    waiting = {name: variables_in(*rule.items) for name, rule in statement.rules.items()}
    while joined := [name for name, read in waiting.items() if read & kept or not read]:
        for name in joined:
            kept |= waiting.pop(name)
    gone = [name for name in own if name not in kept]
    if not gone:
        return None
    words = f"{', '.join(gone)} shares no row with the rest, and is decided apart"
    return Rewrite(words, frozenset(waiting), frozenset(gone))
