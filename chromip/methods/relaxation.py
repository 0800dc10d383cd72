"""Coloring or packing the conflicts is a relaxation of the model: its bounds hold, and its answers are tried."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.analysis.classes import Classes
from chromip.analysis.costs import Costs
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held, known
from chromip.analysis.packing import Packing
from chromip.core.arrays import Array
from chromip.engine import Problem, pipeline
from chromip.engine.task import NO_MODEL, Settings
from chromip.methods.assembling import Assembler
from chromip.methods.context import Context
from chromip.methods.method import Kind, Method, Seat, Share
from chromip.results.result import Progress, Status

SHARE = 0.4


def applies(facts: Facts) -> Share | Obstacle:
    classes = facts.classes
    if isinstance(classes, Obstacle):
        return classes
    if classes.is_packing:
        return Share(first=True, how="the relaxation is the whole problem, so it runs alone, with its reductions")
    if not classes.placement.placed[classes.conflicts.edges].all(axis=1).any():
        return Obstacle("the lack of conflicts")
    return Share(SHARE, how="a coloring of the conflicts")


def run(context: Context, seat: Seat) -> None:
    """Claim: no answer costs less than the base plus the optimum of the relaxation.

    Why: its classes, cut down to the placed items with each in one, are an answer of the relaxation, and by `costs`
    they cost at least that much. If a coloring needs more classes than there are, there is no answer.
    """
    classes, board = known(context.facts.classes), context.board
    exchange, assembler, placed = context.exchange(classes.probe), Assembler(context), classes.placement.placed
    costs = held(classes.costs) or Costs(-math.inf, np.zeros(classes.n), -math.inf)
    packing = held(classes.packing) or Packing(classes.conflicts, costs.weights, None)
    weights = costs.weights.astype(np.int64) if np.all(costs.weights % 1 == 0) else costs.weights
    sizes = {"size": packing.capacity.size} if packing.capacity else {}
    part = packing.conflicts.with_data("vertices", weight=weights, **sizes).part(placed)
    is_coloring = not packing.capacity and not np.ptp(weights[placed])
    unit = weights[placed].max().item() if is_coloring else 1
    problem, values = _relaxed_problem(classes, packing, is_coloring, unit)

    def on_bound(progress: Progress, method: str) -> None:
        board.method = f"{problem.name} relaxation{method}"
        if progress.bound is None:
            return
        is_infeasible = progress.bound == math.inf or (is_coloring and progress.bound > classes.count)
        exchange.prove(math.inf if is_infeasible else costs.base + unit * progress.bound)

    def on_answer(color: Array, method: str) -> None:
        board.method, chosen = f"{problem.name} relaxation: {method}", np.full(classes.n, -1)
        chosen[part.vertices] = np.unique(color, return_inverse=True)[1]
        assembler.offer(chosen)

    budget = board.budget.slice(math.inf, ended=lambda: not board.running)
    task = pipeline.prepared(problem, part.graph, values, _settings(context.settings, classes.is_packing))
    result = pipeline.run(task, part.graph, budget, watch=pipeline.Watch(on_answer, on_bound))
    bound = math.inf if result.status == Status.INFEASIBLE else result.bound
    on_bound(Progress(0, None, bound, ""), f": {result.stats['bound_by']}")
    board.note(*result.notes if classes.is_packing else ())
    for _ in range(result.stats["models"]):
        board.count_model()


def _relaxed_problem(
    classes: Classes, packing: Packing, is_coloring: bool, unit: float
) -> tuple[Problem, dict[str, Any]]:
    from chromip.problems.coloring import COLORING
    from chromip.problems.packing import PACKING

    if is_coloring:
        return COLORING, {} if unit else {"k": classes.count}  # classes that cost nothing only have to suffice
    return PACKING, {"room": packing.capacity.room if packing.capacity else None, "classes": classes.count}


def _settings(given: Settings, alone: bool) -> Settings:
    """Alone, it has all cores and the solver that the user named."""
    formulation = NO_MODEL if given.formulation == NO_MODEL else "auto"
    settings = replace(given, formulation=formulation, searches=None, scheduler=None)
    return settings if alone else replace(settings, threads=1, in_process=True)


RELAXATION = Method("relaxation", Kind.SEARCH, applies, run, reduces=True)
