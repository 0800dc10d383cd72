"""A partition as one binary for each pair of items, with triangle and 2-partition rows added as needed."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.analysis.classes.sharing import Sharing
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.subgraphs.graph_blocks import blocks_of_pairs
from chromip.backends import driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, grouped, sparse
from chromip.core.graph import Graph
from chromip.dsl import Model, Point, Sum, Target
from chromip.dsl.expansion.rows import Rows, in_each_row, moved
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.route import run_for
from chromip.engine.schedule import TAILORED
from chromip.methods.classes.assembling import Assembler
from chromip.methods.general.written_rows import written
from chromip.search.connectivity import component_labels
from chromip.search.partition_cuts import broken_cycles, broken_stars, broken_triangles

DENSE = 0.3  # from here on, all pairs get a binary
ROWS_AN_ITEM = 15  # in a round
FEW_ITEMS = 60  # with more, only an LP that is nearly tight can win, and HiGHS solves it sooner
LEAST_PAIRS = 30  # in a piece


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(facts.sharing, Obstacle):
        return facts.sharing
    return Fit(
        TAILORED,
        "scip" if known(facts.classes).n <= FEW_ITEMS else "highs",
        how="a binary for each pair, with triangle and 2-partition rows",
    )


def declare(m: Model, cost: Array, rows: Rows, rng: np.random.Generator) -> None:
    """The graph's edges are the pairs. Their binaries are a partition's exactly if no cycle has just one pair apart."""
    E, n, pairs = m.edges, m.graph.n, m.graph.edges
    same, price = m.binary("same", E), m.data("cost", cost, E)
    m.minimize(Sum(price[e] * same[e] for e in E))
    m.require("the model's rows", written(m, rows, E, same))

    def at_most(found: list[tuple[Any, Any, int]]) -> Iterator[Any]:
        """For each: the first pairs, less the second, add up to at most the number."""
        signs = [sign for more, less, _ in found for sign in [1.0] * len(more) + [-1.0] * len(less)]
        columns = [pair for more, less, _ in found for pair in (*more, *less)]
        starts = np.cumsum([0, *(len(more) + len(less) for more, less, _ in found)])
        sides = np.array([side for *_, side in found], np.float64)
        return written(
            m, Rows(sparse((signs, columns, starts), shape=(len(found), len(E))), sides - np.inf, sides), E, same
        )

    def stars(point: Point) -> Iterator[Any]:
        together, prices, pair = np.zeros((n, n)), np.zeros((n, n)), np.zeros((n, n), np.int64)
        for ends in (tuple(pairs.T), tuple(pairs.T[::-1])):
            together[ends], prices[ends], pair[ends] = point[same], cost, np.arange(len(pairs))
        found: list[Any] = [
            (w, [u, v]) for w, u, v in broken_triangles(together, prices, ROWS_AN_ITEM * n, rng).tolist()
        ]
        found += broken_stars(together, rng) if len(found) < n else []
        rims = ([pair[ends] for ends in itertools.combinations(leaves, 2)] for _, leaves in found)
        return at_most([(pair[center, leaves], rim, 1) for (center, leaves), rim in zip(found, rims)])

    def cycles(point: Point) -> Iterator[Any]:
        found = broken_cycles(n, pairs, point[same], ROWS_AN_ITEM * n)
        return at_most([(path, [pair], len(path) - 1) for pair, path in found])

    m.lazy("transitive", stars if m.graph.density == 1 else cycles, fractional=True)


def pieces(n: int, sharing: Sharing) -> list[Array]:
    """Sets of pairs that can be decided apart: every cycle lies in a block, unless a row reads several blocks."""
    block, matrix = blocks_of_pairs(n, sharing.pairs), sharing.rows.matrix
    first = np.repeat(in_each_row(np.minimum, matrix, block[matrix.indices], 0), np.diff(matrix.indptr))
    piece = component_labels(block.max(initial=-1) + 1, np.column_stack([first, block[matrix.indices]]))[block]
    size = np.bincount(piece)
    small = np.flatnonzero(size < LEAST_PAIRS)
    merged = np.arange(len(size))
    merged[small] = len(size) + np.cumsum(size[small]) // LEAST_PAIRS
    return sorted((own for own in grouped(merged[piece], merged.max(initial=-1) + 1) if len(own)), key=len)


class PairModel:
    """Claim: no answer costs less than `constant` plus the pieces' lower bounds. Why: see `sharing` and `pieces`."""

    def __init__(self, context: Context, seat: Seat) -> None:
        self.context, self.board, self.seat = context, context.board, seat
        self.classes, self.sharing = known(context.facts.classes), known(context.facts.sharing)
        self.exchange, self.assembler = context.exchange(self.classes.flat(2)), Assembler(context)
        self.pieces = pieces(self.classes.n, self.sharing)
        self.lower_bounds = [float(np.minimum(self.sharing.cost[own], 0).sum()) for own in self.pieces]
        self.same = np.zeros(len(self.sharing.pairs), np.bool_)

    def prove(self, index: int, lower_bound: float) -> None:
        self.lower_bounds[index] = max(self.lower_bounds[index], lower_bound)
        self.exchange.prove(self.sharing.constant + math.fsum(self.lower_bounds))

    def offer(self) -> None:
        self.assembler.offer(component_labels(self.classes.n, self.sharing.pairs[self.same]))

    def solve(self, index: int) -> None:
        own, is_last = self.pieces[index], index == len(self.pieces) - 1
        items, ends = np.unique(self.sharing.pairs[own], return_inverse=True)
        graph = Graph.of(items, ends.reshape(-1, 2))
        graph = Graph.of(items, np.column_stack(np.triu_indices(graph.n, 1))) if graph.density >= DENSE else graph
        keys = np.array([graph.n, 1])
        place = np.full(len(self.same), -1)
        place[own] = np.searchsorted(graph.edges @ keys, ends.reshape(-1, 2) @ keys)
        rows = self.sharing.rows.take(np.flatnonzero(abs(self.sharing.rows.matrix) @ (place >= 0)))
        m = Model(graph, Target(max_nonzeros=self.context.settings.max_nonzeros))
        cost = np.bincount(place[own], self.sharing.cost[own], graph.m)
        declare(m, cost, rows._replace(matrix=moved(rows.matrix, place.__getitem__, graph.m)), self.board.rng)
        objective, others = (
            m.flat.objective,
            self.sharing.constant + math.fsum(self.lower_bounds) - self.lower_bounds[index],
        )

        def on_point(point: Array) -> None:
            self.same[own] = m.flat.point(point)[m["same"]][place[own]] > 0.5
            if is_last:
                self.offer()

        def cutoff() -> float:
            return objective.below(self.exchange.cutoff() - others) if is_last else math.inf

        run = run_for(self.board, self.seat.threads, self.seat.options)
        run = replace(
            run,
            cutoff=cutoff,
            on_point=on_point,
            on_bound=lambda bound: self.prove(index, objective.declared_bound(bound)),
        )
        self.board.count_model()
        run.on_bound(driver.solve(backend_named(self.seat.solver), m.compile(), run).bound)


def run(context: Context, seat: Seat) -> None:
    model = PairModel(context, seat)
    if not model.pieces:  # no pair matters
        model.offer()
        model.exchange.prove(model.sharing.constant)
    for index in range(len(model.pieces)):
        if context.board.running:
            model.solve(index)


PAIR_MODEL = Method("pairs", Kind.ROUTE, applies, run)
