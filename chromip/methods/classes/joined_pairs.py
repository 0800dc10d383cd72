"""Costs on pairs that share a class, where items may have none: a path of joined pairs joins its two ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.classes.merged import Merged
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held, known
from chromip.backends import Program
from chromip.core.arrays import Array, Ints, sparse
from chromip.dsl.expansion.rows import Rows, Terms, added, summed, terms_of
from chromip.dsl.lowering.program import Separator
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.methods.classes.merged_model import solve_merged

MOST_ITEMS = 2000  # all their distances are held
ROWS_AN_ITEM = 10  # in a round
BROKEN, HOP = 1e-3, 1e-6


def applies(facts: Facts) -> Fit | Obstacle:
    classes = held(facts.classes)
    if not classes or classes.placement.placed.all() or classes.n > MOST_ITEMS:
        return Obstacle("the lack of a few items that may have no class")
    if not any(classes.general.objective.cost[one.columns].any() for one in classes.choice.sharing(classes.general)):
        return Obstacle("the lack of costs on pairs that share a class")
    if isinstance(facts.merged, Obstacle):
        return facts.merged
    return Fit(TAILORED, "scip", how="a binary for each pair, with rows on paths")


def run(context: Context, seat: Seat) -> None:
    pairs = JoinedPairs(known(context.facts.merged))
    solve_merged(context, seat, JOINED_PAIRS.name, pairs.with_rows, pairs.joined)


class JoinedPairs:
    """Let two items be 0 apart if they share a class or both have none, 1/2 if just one has a class, and else 1.

    Claim: in every solution, no pair is further apart than the steps of a path between them add up to.

    Why: it is half the size of the symmetric difference of their sets of classes, which is a metric. For a pair it is
    half the sum of the two items' totals, less the binary that says whether they share a class.
    """

    def __init__(self, merged: Merged) -> None:
        sharing = merged.classes.choice.sharing(merged.classes.general)
        self.totals, self.n = merged.choices, len(merged.choices)
        columns, pairs = np.concatenate([one.columns for one in sharing]), np.vstack([one.pairs for one in sharing])
        self.columns, self.pairs = columns[np.not_equal(*pairs.T)], pairs[np.not_equal(*pairs.T)]
        self.place = np.zeros((self.n, self.n), np.int64)
        self.place[tuple(self.pairs.T)] = self.place[tuple(self.pairs.T[::-1])] = np.arange(len(self.pairs))

    def joined(self, point: Array) -> Ints:
        return self.pairs[point[self.columns] > 0.5]

    def with_rows(self, program: Program) -> Program:
        """A pair that something pushes up is also at most the total of each of its items."""
        matrix, _, _ = program.rows.at_most()
        is_pushed_up = (program.cost < 0) | ((matrix < 0).sum(axis=0) > 0)
        own = np.flatnonzero(is_pushed_up[self.columns])
        both = terms_of(program.width, (self.columns[own, None], 1), (self.totals[self.pairs[own]], -1))
        paths = Separator("paths of joined pairs", self._broken_by, True, True)
        return replace(program.with_rows(Rows.of(both, "<=")), separators=(paths,))

    def _apart(self, own: Ints, width: int) -> Terms:
        """Twice how far apart these pairs are, as terms."""
        return terms_of(width, (self.columns[own], -2), *((self.totals[ends], 1) for ends in self.pairs[own].T))

    def _broken_by(self, point: Array) -> Rows:
        """The pairs that are most too far apart, and of those the ones with the fewest steps."""
        from scipy.sparse.csgraph import dijkstra

        apart = np.maximum(point[self.totals[self.pairs]].mean(axis=1) - point[self.columns], 0)
        steps = np.flatnonzero(point[self.columns] > BROKEN)
        near = sparse((apart[steps] + HOP, tuple(self.pairs[steps].T.astype(np.int32))), shape=(self.n, self.n))
        distance, before = dijkstra(near, directed=False, return_predecessors=True, limit=1)
        excess = apart - distance[tuple(self.pairs.T)]
        broken = np.flatnonzero(excess > BROKEN)
        broken = broken[np.argsort(-excess[broken], kind="stable")[: ROWS_AN_ITEM * self.n]]

        terms, (first, at), row = self._apart(broken, len(point)), self.pairs[broken].T, np.arange(len(broken))
        while len(row):
            back = before[first, at]
            terms = added(terms, -summed(self._apart(self.place[back, at], len(point)), row, len(broken)))
            goes_on = back != first
            first, at, row = first[goes_on], back[goes_on], row[goes_on]
        return Rows.of(terms, "<=")


JOINED_PAIRS = Method("joined-pairs", Kind.ROUTE, applies, run)
