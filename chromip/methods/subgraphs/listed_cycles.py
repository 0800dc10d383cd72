"""Short cycles, listed: the cycle formulation of kidney exchange, ring networks and cycle covers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.subgraphs.short_cycles import ShortCycles
from chromip.backends import Program
from chromip.core.arrays import Array, Ints, mask, sparse
from chromip.dsl.expansion.rows import Rows, terms_of, without
from chromip.dsl.lowering.bounds import tightened
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.restriction import without_unopposed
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
        own = InCycles(cycles, listed)
        solve_merged(context, seat, LISTED_CYCLES.name, own.on_cycles, own.joined, own.with_links)


class InCycles:
    """Claim: each solution's links are those of some listed cycles, so each link is the sum of the cycles through it.

    Why: by `short_cycles`. That sum takes the link's place. A link's bounds become rows, unless the rows imply them.
    """

    def __init__(self, cycles: ShortCycles, listed: list[Ints]) -> None:
        self.links, self.ends, self.count = cycles.columns, cycles.ends, sum(map(len, listed))
        lengths = np.concatenate([np.full(len(alike), alike.shape[1]) for alike in listed])
        link = np.concatenate([alike.ravel() for alike in listed])
        entries = np.ones(len(link)), (link, np.arange(self.count).repeat(lengths))
        self.through = sparse(entries, shape=(len(self.links), self.count))

    def on_cycles(self, program: Program) -> Program:
        from scipy.sparse import hstack

        program = without_unopposed(program, spared=self.links)
        draft, rows = Draft.of(program), Rows.stack([program.rows, self._open_bounds(program)], program.width)
        draft.add_columns(self.count)
        draft.lower[self.links] = draft.upper[self.links] = 0
        others = without(rows.matrix, mask(program.width, self.links), np.zeros(program.width))[0]
        matrix = hstack([others, rows.matrix[:, self.links] @ self.through], format="csr")
        draft.rows = [rows._replace(matrix=matrix).decided()[0]]
        return replace(draft.program(program), cost=np.r_[program.cost, program.cost[self.links] @ self.through])

    def _open_bounds(self, program: Program) -> Rows:
        lower, upper, links = program.lower.copy(), program.upper.copy(), self.links
        lower[links], upper[links] = 0, np.inf
        lower, upper = tightened(program.rows, lower, upper, program.integer) or (lower, upper)
        own = links[(lower[links] < program.lower[links]) | (upper[links] > program.upper[links])]
        return Rows(terms_of(program.width, (own, 1)), program.lower[own], program.upper[own])

    def with_links(self, point: Array) -> Array:
        point[self.links] = self.through @ point[len(point) - self.count :]
        return point

    def joined(self, point: Array) -> Ints:
        return self.ends[point[self.links] > 0.5]


LISTED_CYCLES = Method("listed-cycles", Kind.ROUTE, applies, run)
