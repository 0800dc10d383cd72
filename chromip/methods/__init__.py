"""The methods that follow from a declaration. `catalog.METHODS` lists them for the race, `show` and `check` alike."""

from __future__ import annotations

from dataclasses import replace

from chromip.engine.problem import Problem
from chromip.methods.catalog import METHODS
from chromip.methods.general.simpler_problem import base_problem


def with_derived_methods(problem: Problem) -> Problem:
    """A problem that lists no race of its own gets its methods from its declaration."""
    if problem.solved_as.race or problem.solved_as.methods:
        return problem
    if problem.through:
        return replace(problem, through=(problem.through[0], with_derived_methods(problem.through[1])))
    if problem.base:
        return replace(problem, methods=(base_problem(with_derived_methods(problem.base)), *METHODS))
    return replace(problem, methods=METHODS)
