"""Short cycles, listed: the cycle formulation of kidney exchange, ring networks and cycle covers."""

from __future__ import annotations

from functools import partial

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.backends import Program
from chromip.core.arrays import Array, Ints, sparse
from chromip.dsl.expansion.rows import Rows, added, terms_of
from chromip.dsl.lowering.draft import Draft
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.methods.classes.merged_model import solve_merged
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
    cycles = known(context.facts.short_cycles)
    listed = cycles_up_to(context.board.graph.n, cycles.ends, cycles.are_arcs, cycles.longest, MOST_PATHS)
    if listed is not None:
        improved = partial(_as_cycles, links=cycles.columns, listed=listed)
        solve_merged(
            context, seat, LISTED_CYCLES.name, improved, lambda point: cycles.ends[point[cycles.columns] > 0.5]
        )


def _as_cycles(program: Program, links: Array, listed: list[Ints]) -> Program:
    draft = Draft.of(program)
    cycle = np.concatenate([draft.add_columns(len(alike)).repeat(alike.shape[1]) for alike in listed])
    link = np.concatenate([alike.ravel() for alike in listed])
    in_cycles = sparse((np.ones(len(link)), (link, cycle)), shape=(len(links), draft.width))
    draft.rows = [program.rows, Rows.of(added(in_cycles, terms_of(draft.width, (links, -1))), "==")]
    return draft.program(program)


LISTED_CYCLES = Method("listed-cycles", Kind.ROUTE, applies, run)
