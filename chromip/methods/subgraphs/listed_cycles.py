"""Short cycles, listed: the cycle formulation of kidney exchange, ring networks and cycle covers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.classes.merged import Merged
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.subgraphs.short_cycles import ShortCycles
from chromip.backends import Program, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, Ints, sparse
from chromip.dsl.expansion.rows import Rows, added, terms_of
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.restriction import Restriction
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.route import run_for
from chromip.engine.schedule import TAILORED
from chromip.engine.targets import through_targets
from chromip.search.connectivity import component_labels
from chromip.search.short_cycles import cycles_up_to

MOST_PATHS = 10_000_000
MOST_VERTICES = 5000  # the listing holds all distances


def applies(facts: Facts) -> Fit | Obstacle:
    if facts.model.graph.n > MOST_VERTICES:
        return Obstacle("the number of vertices")
    if isinstance(facts.short_cycles, Obstacle):
        return facts.short_cycles
    return Fit(TAILORED, "highs", how=f"a binary for each cycle of up to {facts.short_cycles.longest} vertices")


def run(context: Context, seat: Seat) -> None:
    """The program is `Merged`, with what `short_cycles` says of its links. So its bounds hold; its points are tried."""
    from chromip.dsl.lowering.compiler import to_program

    board, backend = context.board, backend_named(seat.solver)
    merged, cycles = known(context.facts.merged), known(context.facts.short_cycles)
    listed = cycles_up_to(board.graph.n, cycles.ends, cycles.are_arcs, cycles.longest, MOST_PATHS)
    if listed is None:
        return
    part = Restriction(_as_cycles(to_program(merged), cycles.columns, listed), np.zeros(0))
    exchange, board.method = context.exchange(merged.classes.general), f"{LISTED_CYCLES.name} on {seat.solver}"
    exchange.ensure_keeps("the listing of cycles", backend, lambda: part.program)
    board.count_model()
    run = replace(
        run_for(board, seat.threads, seat.options),
        cutoff=exchange.cutoff,
        on_point=lambda point: _try_answer(context, merged, cycles, part.lifted(point)),
        on_bound=exchange.prove,
    )
    program = through_targets(backend, part.program, run) if backend.duals else part.program
    if board.running:
        exchange.prove(driver.solve(backend, program, run).bound)


def _as_cycles(program: Program, links: Array, listed: list[Ints]) -> Program:
    draft = Draft.of(program)
    cycle = np.concatenate([draft.add_columns(len(alike)).repeat(alike.shape[1]) for alike in listed])
    link = np.concatenate([alike.ravel() for alike in listed])
    in_cycles = sparse((np.ones(len(link)), (link, cycle)), shape=(len(links), draft.width))
    draft.rows = [program.rows, Rows.of(added(in_cycles, terms_of(draft.width, (links, -1))), "==")]
    return draft.program(program)


def _try_answer(context: Context, merged: Merged, cycles: ShortCycles, point: Array) -> None:
    """Each component of the chosen links gets a class, and so does each other vertex that has one."""
    classes, placed = merged.classes, np.flatnonzero(point[merged.choices] > 0.5)
    component = component_labels(classes.n, cycles.ends[point[cycles.columns] > 0.5])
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


LISTED_CYCLES = Method("listed-cycles", Kind.ROUTE, applies, run)
