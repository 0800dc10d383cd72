"""The methods that follow from a declaration. `catalog.METHODS` lists them for the race, `show` and `check` alike."""

from __future__ import annotations

from dataclasses import replace

from chromip.engine.problem import Lead, Problem
from chromip.methods.catalog import METHODS
from chromip.methods.method import NAMED_BY_FORMULATION, Kind
from chromip.methods.race import lead

DERIVED = Lead(
    lead,
    searches=tuple(one.name for one in METHODS if one.kind is Kind.SEARCH),
    routes=tuple(one.name for one in METHODS if one.kind in NAMED_BY_FORMULATION),
)


def with_derived_race(problem: Problem) -> Problem:
    """A problem that plans no race of its own gets one from its declaration."""
    if problem.solved_as.race:
        return problem
    if problem.through:
        return replace(problem, through=(problem.through[0], with_derived_race(problem.through[1])))
    return replace(problem, race=DERIVED)
