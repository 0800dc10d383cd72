"""Coloring or packing the conflicts is a relaxation of the model: its bounds hold, and its answers are tried."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.costs import Costs
from chromip.analysis.classes.numbered_costs import NumberedCosts
from chromip.analysis.classes.packing import Packing
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held, known
from chromip.core.arrays import Array
from chromip.core.graph import Part
from chromip.engine import Problem, pipeline
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import PLAIN, TAILORED
from chromip.methods.classes.assembling import Assembler
from chromip.methods.general.inner_run import run_within, settings_within


def applies(facts: Facts) -> Fit | Obstacle:
    classes = facts.classes
    if isinstance(classes, Obstacle):
        return classes
    numbered = held(facts.numbered_costs)
    if _is_whole_problem(classes, numbered):
        return Fit(
            TAILORED, runs_first=True, how="the relaxation is the whole problem, so it runs alone, with its reductions"
        )
    if not classes.placement.placed[classes.conflicts.edges].all(axis=1).any():
        return Obstacle("the lack of conflicts")
    return Fit(PLAIN, how="a coloring of the conflicts")


def _is_whole_problem(classes: Classes, numbered: NumberedCosts | None) -> bool:
    if numbered and numbered.step and numbered.is_whole:
        return bool(classes.conflicts.m) and classes.count > classes.conflicts.degree.max()
    return classes.is_packing


class Relaxed(NamedTuple):
    """A built-in problem on some items. An answer costs at least `base` plus `unit` times its optimum."""

    problem: Problem
    values: dict[str, Any]
    part: Part
    base: float
    unit: float


def _as_packing(classes: Classes) -> Relaxed:
    """Why: an answer's classes, cut down to the placed items with each in one, cost that much by `costs`."""
    from chromip.problems.coloring import COLORING
    from chromip.problems.packing import PACKING

    placed = classes.placement.placed
    costs = held(classes.costs) or Costs(-math.inf, np.zeros(classes.n), -math.inf)
    packing = held(classes.packing) or Packing(classes.conflicts, costs.weights, None)
    weights = costs.weights.astype(np.int64) if np.all(costs.weights % 1 == 0) else costs.weights
    sizes = {"size": packing.capacity.size} if packing.capacity else {}
    part = packing.conflicts.with_data("vertices", weight=weights, **sizes).part(placed)
    if packing.capacity or np.ptp(weights[placed]):
        values = {"room": packing.capacity.room if packing.capacity else None, "classes": classes.count}
        return Relaxed(PACKING, values, part, costs.base, 1)
    unit = weights[placed].max().item()  # classes that cost nothing only have to suffice
    return Relaxed(COLORING, {} if unit else {"k": classes.count}, part, costs.base, unit)


def _as_sum_coloring(classes: Classes, numbered: NumberedCosts, step: float) -> Relaxed:
    """Why: an answer is a coloring of the conflicts, in which an item pays one step for each class before its own."""
    from chromip.problems.sum_coloring import SUM_COLORING

    base = numbered.constant + (numbered.cost[:, 0] - step).sum()
    return Relaxed(SUM_COLORING, {}, classes.conflicts.part(classes.placement.placed), base, step)


def run(context: Context, seat: Seat) -> None:
    """Claim: the bounds of `Relaxed` hold. If a coloring needs more classes than there are, there is no answer."""
    classes, board, numbered = known(context.facts.classes), context.board, held(context.facts.numbered_costs)
    exchange, assembler = context.exchange(classes.general), Assembler(context)
    relaxed = _as_sum_coloring(classes, numbered, numbered.step) if numbered and numbered.step else _as_packing(classes)
    (problem, values, part, base, unit), alone = relaxed, _is_whole_problem(classes, numbered)

    def on_bound(bound: float) -> None:
        is_infeasible = bound == math.inf or (problem.name == "coloring" and bound > classes.count)
        exchange.prove(math.inf if is_infeasible else base + unit * bound)

    def on_answer(color: Array) -> None:
        chosen = np.full(classes.n, -1)
        chosen[part.vertices] = np.unique(color, return_inverse=True)[1]
        assembler.offer(chosen)

    task = pipeline.prepared(problem, part.graph, values, settings_within(context.settings, alone))
    result = run_within(context, task, part.graph, on_answer, on_bound)
    if alone:
        board.note(*result.notes)
        board.record_reductions(result.stats["reductions"])


RELAXATION = Method("relaxation", Kind.SEARCH, applies, run, reduces=True)
