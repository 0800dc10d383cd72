"""Solving a model whose classes are added up to one. Its bounds hold, and its points suggest answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chromip.analysis.classes.merged import Merged
from chromip.analysis.obstacle import known
from chromip.backends import Program, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, Ints
from chromip.dsl.lowering.restriction import Restriction
from chromip.engine.context import Context
from chromip.engine.method import Seat
from chromip.engine.route import run_for
from chromip.engine.targets import through_targets
from chromip.search.connectivity import component_labels


def solve_merged(
    context: Context, seat: Seat, name: str, improved: Callable[[Program], Program], joined: Callable[[Array], Ints]
) -> None:
    """`improved` adds what else holds for every solution. `joined` gives the pairs of items that a point joins."""
    from chromip.dsl.lowering.compiler import to_program

    board, backend, merged = context.board, backend_named(seat.solver), known(context.facts.merged)
    part = Restriction(improved(to_program(merged)), np.zeros(0))
    exchange, board.method = context.exchange(merged.classes.general), f"{name} on {seat.solver}"
    exchange.ensure_keeps("adding up the classes", backend, lambda: part.program)
    board.count_model()

    def on_point(own: Array) -> None:
        point = part.lifted(own)
        _try_answer(context, merged, point, component_labels(merged.classes.n, joined(point)))

    run = run_for(board, seat.threads, seat.options)
    run = replace(run, cutoff=exchange.cutoff, on_point=on_point, on_bound=exchange.prove)
    program = through_targets(backend, part.program, run) if backend.duals else part.program
    if board.running:
        exchange.prove(driver.solve(backend, program, run).bound)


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
