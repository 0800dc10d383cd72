"""Declaring a formulation without solving it."""

from __future__ import annotations

from typing import Any

from chromip.api.lookup import ProblemLike, entry_point
from chromip.api.tasks import task_for
from chromip.core.budget import Budget
from chromip.dsl import Model, Target
from chromip.dsl.declarations import MAX_NONZEROS
from chromip.engine import pipeline
from chromip.engine.relaxation import bare_board
from chromip.engine.task import Settings


@entry_point
def build(
    problem: ProblemLike,
    graph: Any,
    formulation: str = "auto",
    *,
    compact: bool = True,
    color: str = "color",
    max_nonzeros: int = MAX_NONZEROS,
    **parameters: Any,
) -> Model:
    """Declare a formulation on the whole graph, to print it or to take `model.to_linopy()`.

    With `compact`, lazy families are written out, or an `UnsupportedError` says why they cannot be.
    """
    model = declared(problem, graph, formulation, Target(compact, max_nonzeros=max_nonzeros), color=color, **parameters)
    model.flat  # noqa: B018 (expanding is what finds most mistakes)
    return model


def declared(
    problem: ProblemLike, graph: Any, formulation: str, target: Target, /, color: str = "color", **parameters: Any
) -> Model:
    settings = Settings(formulation=formulation, reduce=False, heuristics=False)
    task, instance, _ = task_for(problem, graph, color, parameters, settings)
    inner, split = pipeline.transformed(task, instance)
    known = bare_board(inner, split.pieces[0], Budget()).known()
    return inner.declare(split.pieces[0], formulation, target, known)
