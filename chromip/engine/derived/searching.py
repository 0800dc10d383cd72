"""The local search and the neighborhood search, taking turns against a board."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from chromip.backends import Backend, Program, Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import ModelError, SolverError, UnsupportedError
from chromip.derive.local_search import LocalSearch
from chromip.derive.neighborhoods import Neighborhoods, restricted
from chromip.derive.network import Builder
from chromip.derive.plan import solvers_for
from chromip.engine.derived.context import Derived
from chromip.engine.task import LOCAL, NEIGHBORHOODS
from chromip.search.greedy_coloring import greedy_coloring

BY_SOLVER = -1  # as a kind of attempt
FIRST_SLICES, ROUNDS_ALONE = 3, 3
MOST_FOR_SOLVER = 2_000_000  # nonzeros


class Searcher:
    """The searches on one palette."""

    def __init__(self, derived: Derived, filled: int | None, wanted: tuple[str, ...]) -> None:
        self.derived, self.board, self.filled = derived, derived.board, filled
        self.flat = derived.flat(filled)
        self.exchange, self.builder = derived.exchange(self.flat), Builder(self.flat, derived.choices(self.flat))
        self.local = (
            LocalSearch(self.builder, self.board.rng) if LOCAL in wanted and not self.builder.obstacle else None
        )
        self.by_solver = NEIGHBORHOODS in wanted and self.flat.rows.matrix.nnz < MOST_FOR_SOLVER
        self.offered, self.seen, self.next_offer = math.inf, math.inf, 0.0
        self.best: Array | None = None

    def _offer(self, at_once: bool) -> None:
        """Checking an answer takes time, so of answers in quick succession only some are offered."""
        local, began = self.local, time.monotonic()
        if local and local.cost < self.offered and (at_once or began >= self.next_offer):
            self.offered, point = local.cost, local.point
            if not self.flat.fault(point):
                self.best = point
                self.exchange.offer(point)
                self.seen = min(
                    self.seen, self.board.sign * self.flat.objective.declared(self.flat.objective.at(point))
                )
            self.next_offer = time.monotonic() + 4 * (time.monotonic() - began)

    def follow(self, steps: Iterator[None], method: str) -> None:
        self.board.method = method
        for _ in steps:
            self._offer(at_once=False)
            if not self.board.running:
                break
        self._offer(at_once=True)

    def catch_up(self) -> None:
        """Go on from another method's answer, if it is better and fits the palette."""
        if self.board.cost < self.seen and (start := self.exchange.start()) is not None:
            self.seen, known = self.board.cost, ~np.isnan(start)
            point = (
                self.flat.completed(start)
                if known[: self.flat.layout.declared].all()
                else self.builder.followers.completed(self.flat, start)
            )
            if not self.flat.fault(point):
                self.best = point
                if self.local:
                    self.local.adopt(self.builder.followers.completed(self.flat, point))
                    self.offered = self.local.cost

    @property
    def classes_in_use(self) -> int:
        assert self.derived.facts is not None and self.local is not None
        point = self.local.state.value if self.best is None else self.best
        return int(point[self.derived.facts.choice.columns(self.flat)][:, self.derived.facts.named :].any(axis=0).sum())

    @cached_property
    def _parts(self) -> tuple[Backend, Program, Neighborhoods]:
        from chromip.dsl.lowering.compiler import to_program

        solver = self.derived.settings.solver
        solver = solvers_for(self.flat, self.derived.facts)[0][0] if solver == "auto" else solver
        solver = "cpsat" if solver == "sat" and self.derived.settings.solver == "auto" else solver
        backend, choices = backend_named(solver), next(iter(self.derived.choices(self.flat)), None)
        program = to_program(self.flat, backend.conditions, self.exchange.cutoff() + 1)
        return (
            backend,
            program,
            Neighborhoods(self.derived.model, self.flat, choices, self.builder.followers.columns, self.board.rng),
        )

    def in_neighborhoods(self, count: int) -> None:
        self.board.method = NEIGHBORHOODS
        try:
            backend, program, parts = self._parts
            for _ in range(count):
                if self.best is None or not self.board.running:
                    return
                best, fixed = self.best, parts.fixed(self.best)
                run = Run(
                    self.board.budget.slice(0.2 * count**0.5),
                    seed=int(self.board.rng.integers(2**30)),
                    start=lambda: best,
                )
                outcome = driver.solve(backend, restricted(program, fixed, best[fixed]), run)
                parts.adapt(outcome.status != "stopped")
                if outcome.point is not None and self.flat.objective.at(
                    point := self.flat.completed(outcome.point)
                ) <= self.flat.objective.at(best):
                    self.best = point
                    self.exchange.offer(point)
        except (UnsupportedError, SolverError, ModelError):  # the routes report these
            self.by_solver = False


def _first_palette(derived: Derived) -> int | None:
    facts = derived.facts
    if not facts or facts.named is None:
        return None
    greedy = int(greedy_coloring(facts.conflicts).max(initial=0)) + 1
    return greedy + 4 if facts.costs and facts.costs.weights.all() else max(2 * greedy, 32)


def _better_palette(searcher: Searcher) -> int | None:
    """More classes if all are in use and more could help; fewer if most are idle."""
    facts, filled = searcher.derived.facts, searcher.filled
    if not (facts and filled and searcher.local):
        return filled
    used, paid = searcher.classes_in_use, facts.costs and facts.costs.weights.all()
    if used >= filled and filled + (facts.named or 0) < facts.count and (searcher.best is None or not paid):
        return 2 * filled
    return used + 2 if paid and searcher.best is not None and used + 4 < 0.7 * min(filled, facts.count) else filled


def search(derived: Derived, wanted: tuple[str, ...]) -> None:
    board, searcher = derived.board, Searcher(derived, _first_palette(derived), wanted)
    while searcher.local and board.running:
        searcher.follow(searcher.local.first(), "first-fit")
        if searcher.best is not None or (filled := _better_palette(searcher)) == searcher.filled:
            break
        searcher = Searcher(derived, filled, wanted)
    slices: dict[int, float] = {}  # for each kind of attempt; success earns more, and so does time
    for turn in board.rounds(alone=ROUNDS_ALONE):
        if (filled := _better_palette(searcher)) != searcher.filled and searcher.best is not None:
            searcher = Searcher(derived, filled, wanted)
        kinds = [*(searcher.local.kinds if searcher.local else ())]
        kinds += [BY_SOLVER] * (searcher.by_solver and (not kinds or (board.patient and turn > 0)))
        if not kinds or (searcher.best is not None and not searcher.flat.goals):
            return
        for kind in kinds:
            searcher.catch_up()
            before, count = board.cost, slices.get(kind, FIRST_SLICES)
            if kind != BY_SOLVER:
                searcher.follow(searcher.local.attempt(kind, round(count), turn), LOCAL)  # type: ignore[union-attr]
            elif searcher.best is not None:
                searcher.in_neighborhoods(round(count / 3))
            elif not searcher.local:
                time.sleep(0.1)
            slices[kind] = min(count * (2 if board.cost < before else 1.25), 300)
