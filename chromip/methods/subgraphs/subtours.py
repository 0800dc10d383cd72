"""One cycle, by the generalized subtour rows of Fischetti, Salazar and Toth."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.views import counts, reads_only
from chromip.analysis.subgraphs.even_degrees import has_two_or_none
from chromip.analysis.subgraphs.subgraphs import Subgraphs
from chromip.backends import Program
from chromip.core.arrays import Array, mask, sparse
from chromip.core.graph import Graph
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, added, shifted, stacked, terms_of
from chromip.dsl.lowering.program import Separator
from chromip.engine.circuits import possible_cycles
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.methods.general.whole_model import solve_model
from chromip.search.cuts import starved_sets


def cycles_in(facts: Facts) -> list[Subgraphs]:
    """A guess."""
    return possible_cycles(facts.probe, facts.model.graph) if facts.probe.layout.palette is None else []


def applies(facts: Facts) -> Fit | Obstacle:
    if not cycles_in(facts):
        return Obstacle("the lack of a single cycle")
    return Fit(TAILORED, "scip", how="two edges leave each set that parts the cycle")


def run(context: Context, seat: Seat) -> None:
    solve_model(context, seat, SUBTOURS.name, partial(_with_subtour_rows, context.board.graph), by_targets=True)


def _with_subtour_rows(graph: Graph, flat: Flat, program: Program) -> Program:
    for cycle in possible_cycles(flat, graph):
        if has_two_or_none(flat, graph, cycle.links[0], np.zeros(flat.rows.size, np.bool_)):
            weaker = [
                one._replace(at_fractions=False) if one.name == cycle.structure.name else one
                for one in program.separators
            ]
            stronger = Separator("subtours", SubtourRows(flat, cycle).broken_by, False, True)
            program = replace(program, separators=(stronger, *weaker))
    return program


class SubtourRows:
    """For a connected subgraph whose degrees are 0 or 2. A cluster has at most one chosen vertex; so has each vertex.

    Claim: for a set S, clusters A and B, and T either S or the rest, every solution has at most as many edges within T
    as chosen vertices in T, plus 1, less those of A in S and those of B outside S.

    Why: degrees are at most 2, so T has no more edges than chosen vertices. If there are chosen vertices both in S and
    outside, the cycle leaves T. Then its edges within T form paths, and are at least one fewer.
    """

    def __init__(self, flat: Flat, cycle: Subgraphs) -> None:
        self.vertices, self.links, self.ends = cycle.vertices[0], cycle.links[0], cycle.structure.ends
        n, rows = len(self.vertices), flat.judge.rows
        found, is_vertex = counts(rows), mask(flat.width, self.vertices[self.vertices != ONE])
        says_one = found.is_count & (found.most == 1) & (found.size > 1) & reads_only(rows, is_vertex)
        clusters = abs(rows.matrix[np.flatnonzero(says_one)[:n]][:, self.vertices])
        alone = np.flatnonzero(clusters.sum(axis=0) == 0)
        self.clusters = stacked([clusters, terms_of(n, (alone, 1))], n)

    def broken_by(self, point: Array) -> Rows:
        sides, sinks, source = self._starved(point)
        smaller = sides ^ (2 * sides.sum(axis=1) > sides.shape[1])[:, None]
        within = smaller[:, self.ends[:, 0]] & smaller[:, self.ends[:, 1]]
        parted = sides * self.clusters[sinks].toarray() + ~sides * self.clusters[[source]].toarray()
        terms = added(_on(self.links, within, len(point)), _on(self.vertices, parted - smaller, len(point)))
        return Rows.of(shifted(terms, -1), "<=")

    def _starved(self, point: Array) -> tuple[Array, Array, int]:
        """Sets that too little flows into, from the fullest cluster to another; those others; and the fullest."""
        n, members, chosen = len(self.vertices), self.clusters.tocoo(), point[self.vertices]
        total, used = self.clusters @ chosen, np.flatnonzero(point[self.links] > 1e-9)
        source = int(total.argmax())
        to_clusters = np.column_stack([members.col, n + members.row])
        to_clusters[members.row == source] = to_clusters[members.row == source, ::-1]
        arcs = np.r_[self.ends[used], self.ends[used, ::-1], to_clusters]
        capacity = np.r_[point[self.links[used]], point[self.links[used]], 2 * chosen[members.col]]
        demand = np.r_[np.zeros(n), 2 * (total + total[source] - 1)]
        sides, sinks = starved_sets(arcs[:, 0], arcs[:, 1], capacity, n + source, demand)
        first = np.unique(sides[:, :n], axis=0, return_index=True)[1]
        return sides[first, :n], sinks[first] - n, source


def _on(columns: Array, weights: Array, width: int) -> Terms:
    row, place = np.nonzero(weights)
    return sparse((weights[row, place] * 1.0, (row, columns[place])), shape=(len(weights), width))


SUBTOURS = Method("subtours", Kind.ROUTE, applies, run)
