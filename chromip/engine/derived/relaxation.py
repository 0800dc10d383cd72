"""Coloring the conflicts is a relaxation of the model: its bounds hold, and its answers are tried against the rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.derive.facts import Packing
from chromip.engine import pipeline
from chromip.engine.derived.assembling import Assembler
from chromip.engine.derived.context import Derived
from chromip.engine.problem import Problem
from chromip.engine.task import NO_MODEL
from chromip.results.result import Progress, Status

Relaxations = Callable[[str], Problem]  # gives the problems "coloring" and "packing"


def relax(derived: Derived, relaxations: Relaxations, alone: bool) -> None:
    """With `alone` it has all cores, and the solver that the user named."""
    facts, board, exchange = derived.facts, derived.board, derived.exchange(derived.probe)
    assert facts is not None
    base, weights = facts.costs or (-math.inf, np.zeros(len(facts.placed)))
    conflicts, _, capacity = facts.packing if isinstance(facts.packing, Packing) else (facts.conflicts, None, None)
    sizes = {"size": capacity.size} if capacity else {}
    weights = weights.astype(np.int64) if np.all(weights % 1 == 0) else weights
    part = conflicts.with_data("vertices", weight=weights, **sizes).part(facts.placed)
    even = not capacity and not np.ptp(weights[facts.placed])
    each = weights[facts.placed].max().item() if even else 1
    values: dict[str, Any] = {"room": capacity.room if capacity else None, "classes": facts.count}
    values = ({} if each else {"k": facts.count}) if even else values
    name, assembler = "coloring" if even else "packing", Assembler(derived)

    def on_progress(progress: Progress, method: str) -> None:
        board.method = f"{name} relaxation{method}"
        if progress.bound is not None:
            exchange.prove(math.inf if even and progress.bound > facts.count else base + each * progress.bound)

    def on_answer(color: Array, method: str) -> None:
        board.method, classes = f"{name} relaxation: {method}", np.full(len(facts.placed), -1)
        classes[part.vertices] = np.unique(color, return_inverse=True)[1]
        assembler.offer(classes)

    settings = replace(
        derived.settings,
        formulation=NO_MODEL if derived.settings.formulation == NO_MODEL else "auto",
        searches=None,
        scheduler=None,
    )
    settings = settings if alone else replace(settings, threads=1, in_process=True)
    budget = board.budget.slice(math.inf, ended=lambda: not board.running)
    task = pipeline.prepared(relaxations(name), part.graph, values, settings)
    result = pipeline.run(task, part.graph, budget, watch=pipeline.Watch(on_answer, on_progress))
    last = Progress(0, None, math.inf if result.status == Status.INFEASIBLE else result.bound, "")
    on_progress(last, f": {result.stats['bound_by']}")
    board.note(*result.notes if alone else ())
    for _ in range(result.stats["models"]):
        board.count_model()
