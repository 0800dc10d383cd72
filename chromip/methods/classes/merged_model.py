"""Solving a model whose classes are added up to one. Its bounds hold, and its points suggest answers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from chromip.analysis.classes.merged import Merged
from chromip.analysis.obstacle import known
from chromip.backends import Program
from chromip.core.arrays import Array, Ints
from chromip.engine.context import Context
from chromip.engine.method import Seat
from chromip.methods.general.relaxed_model import solve_relaxed
from chromip.search.connectivity import component_labels


def solve_merged(
    context: Context,
    seat: Seat,
    name: str,
    improved: Callable[[Program], Program],
    joined: Callable[[Array], Ints],
    lifted: Callable[[Array], Array] = np.asarray,
) -> None:
    """`improved` adds what else holds for every solution, and `lifted` fills in the columns that it has replaced.

    `joined` gives the pairs of items that a point joins.
    """
    from chromip.dsl.lowering.compiler import to_program

    merged, context.board.method = known(context.facts.merged), f"{name} on {seat.solver}"

    def suggest(point: Array) -> None:
        point = lifted(point)
        _try_answer(context, merged, point, component_labels(merged.classes.n, joined(point)))

    solve_relaxed(context.exchange(merged.classes.general), improved(to_program(merged)), seat, suggest)


def _try_answer(context: Context, merged: Merged, point: Array, component: Ints) -> None:
    """Each component of the items that have a class gets one of its own."""
    classes, placed = merged.classes, np.flatnonzero(point[merged.choices] > 0.5)
    labels, chosen = np.unique(component[placed], return_inverse=True)
    if len(labels) > classes.count:
        return
    flat = classes.flat(len(labels))
    vector = np.clip(0, flat.lower, flat.upper)
    for variable in flat.layout.variables:
        if not classes.choice.axes_in(variable):
            vector[flat.layout.span(variable)] = point[merged.layout.span(variable)]
    vector[classes.choice.columns(flat)[placed, chosen]] = 1
    if not flat.fault(completed := flat.completed(vector)):
        context.exchange(flat).offer(completed)
