"""Fact: all that the model says is open to the analysis."""

from __future__ import annotations

from chromip.analysis.obstacle import Obstacle
from chromip.dsl.expansion.definitions import Readable
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.statement import Statement


def unreadable_definition(flat: Flat) -> Obstacle | None:
    """The first kind of defined column that does not say what it reads. Every fact about classes needs that."""
    for definition in flat.definitions:
        if not isinstance(type(definition), Readable):  # asking the instance would calculate its properties
            return Obstacle(f"a kind of expression that the analysis does not know ({type(definition).__name__})")
    return None


def opaque_family(statement: Statement) -> Obstacle | None:
    """The first family whose rows cannot be foreseen.

    A graph constraint names the expressions that it reads, and treats its copies alike. A separator of the user's own
    can yield any row, so it may tell apart whatever the written rows treat alike.
    """
    for lazy in statement.lazy:
        if lazy.structure is None:
            return Obstacle.family(lazy.name)
    return None
