"""Only the binaries that open links, such as their labels, are decided. Each cut needs one of its links open."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.subgraphs.subgraphs import implied_bounds, plain_columns
from chromip.analysis.subgraphs.switched_links import SwitchedLinks
from chromip.backends import Program
from chromip.core.arrays import Array, Ints, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, added, shifted, widened
from chromip.dsl.lowering.program import Separator
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.methods.general.relaxed_model import solve_relaxed
from chromip.search.connectivity import component_labels, spanning_forest

OPEN = 0.5  # a switch above this joins the ends of its links


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(facts.switched_links, Obstacle):
        return facts.switched_links
    return Fit(TAILORED, "scip", how="the binaries that open edges, with a row for each cut as needed")


def run(context: Context, seat: Seat) -> None:
    from chromip.dsl.lowering.compiler import to_program

    flat, context.board.method = context.facts.probe, f"{SWITCHES.name} on {seat.solver}"
    cuts, exchange = SwitchCuts(flat, known(context.facts.switched_links)), context.exchange(flat)

    def suggest(point: Array) -> None:
        if not flat.fault(answer := cuts.with_a_tree(point)):
            exchange.offer(answer)

    solve_relaxed(exchange, cuts.relaxed(to_program(flat)), seat, suggest)


class SwitchCuts:
    """Claim: each solution, with its idle links put to 0, is one of `relaxed`, at the same cost.

    Why: those links cost nothing, and the rows that read them are left out. If there are chosen nodes on both sides of
    a cut, then by `SwitchedLinks` one of its links has its switch at 1. So each switch counts once in the cut's row,
    however many of those links it opens.
    """

    def __init__(self, flat: Flat, switched: SwitchedLinks) -> None:
        self.flat, self.switched = flat, switched
        self.n, self.ends = len(switched.structure.nodes), switched.structure.ends

    def relaxed(self, program: Program) -> Program:
        idle = np.pad(self.switched.idle, (0, program.width - self.flat.width))
        lower, upper, declared = program.lower.copy(), program.upper.copy(), slice(self.flat.layout.declared)
        if implied := implied_bounds(self.flat):  # the rows that go may show that a node is chosen
            lower[declared], upper[declared] = (ends[declared] for ends in implied)
        lower[idle] = upper[idle] = 0
        rows = program.rows.take(np.flatnonzero(abs(program.rows.matrix) @ idle == 0))
        cuts = Separator("cuts of switches", self._around_pieces, True, True)
        return replace(program, rows=rows, lower=lower, upper=upper, separators=(cuts,))

    def _pieces(self, point: Array) -> tuple[Ints, Array]:
        """Each node's piece under the open links, and how far the node is chosen."""
        piece = component_labels(self.n, self.ends[point[self.switched.switches] > OPEN])
        return piece, widened(self.switched.inside, len(point)) @ point

    def _around_pieces(self, point: Array) -> Rows:
        """A row for the cut around each piece, between its most chosen node and the most chosen one outside."""
        piece, chosen = self._pieces(point)
        most_chosen_first = np.argsort(-chosen, kind="stable")
        within = most_chosen_first[np.unique(piece[most_chosen_first], return_index=True)[1]]
        if len(within) < 2:
            return Rows.stack([], len(point))
        first, second = within[np.argsort(-chosen[within], kind="stable")[:2]]
        outside = np.where(within == first, second, first)

        crossing = np.flatnonzero(np.not_equal(*piece[self.ends].T))
        sides, switches = piece[self.ends[crossing]].ravel(), np.repeat(self.switched.switches[crossing], 2)
        opened = sparse((np.ones(len(sides)), (sides, switches)), shape=(len(within), len(point))).sign()
        both_chosen = shifted(self.switched.inside[within] + self.switched.inside[outside], -1)
        return Rows.of(added(opened, -both_chosen), ">=").decided()[0]

    def with_a_tree(self, point: Array) -> Array:
        """A guess at an answer: a spanning tree of the open links, in the piece that has the chosen nodes."""
        structure, (piece, chosen) = self.switched.structure, self._pieces(point)
        is_inside, vector = piece == piece[chosen.argmax()], point[: self.flat.width].copy()
        usable = np.flatnonzero((point[self.switched.switches] > OPEN) & is_inside[self.ends[:, 0]])
        vector[self.switched.links] = 0
        vector[self.switched.links[usable[spanning_forest(self.n, self.ends[usable])]]] = 1
        if (vertices := plain_columns(self.flat, structure, structure.vertices)) is not None:
            vector[vertices[0]] = is_inside
        vector[ONE] = 1
        return self.flat.completed(vector)


SWITCHES = Method("switches", Kind.ROUTE, applies, run)
