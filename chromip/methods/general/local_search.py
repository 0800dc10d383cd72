"""The local search against a board."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

from chromip.analysis.facts import Facts
from chromip.analysis.forms import unreadable_definition
from chromip.analysis.obstacle import Obstacle
from chromip.dsl.syntax.graph_constraints import Connected, Forest
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN
from chromip.methods.general.local.moves import moves_for
from chromip.methods.general.local.search import LocalSearch, Way
from chromip.methods.general.palette import Palette, first_size

FIRST_SLICES, MOST_SLICES, ROUNDS_ALONE = 3, 300, 3


def obstacle(facts: Facts) -> Obstacle | None:
    flat, (groups, scalars, _) = facts.probe, facts.decisions
    for lazy in flat.statement.lazy:
        if lazy.at_integers and not isinstance(lazy.structure, Connected | Forest):
            return Obstacle.family(lazy.name)
    for column in scalars[~flat.integer[scalars]]:
        return Obstacle(f"the real variable {flat.layout.name_of(int(column))}")
    if not groups and not len(scalars):
        return Obstacle("a lack of variables")
    return unreadable_definition(flat)


def applies(facts: Facts) -> Fit | Obstacle:
    if cause := obstacle(facts):
        return cause
    names = dict.fromkeys(move.name for move in moves_for(facts, facts.probe, facts.decisions))
    return Fit(LONG_SHOT if facts.has_a_specialist else PLAIN, how=f"with the moves {', '.join(names)}")


class Searcher:
    """The search on one palette."""

    def __init__(self, context: Context, filled: int | None) -> None:
        self.board, self.palette = context.board, Palette(context, filled)
        self.search = LocalSearch(context.facts, self.palette.flat, self.palette.decisions, self.board.rng)
        self.offered, self.next_offer = math.inf, 0.0

    def _offer(self, at_once: bool) -> None:
        """Checking an answer takes time, so of answers in quick succession only some are offered."""
        began = time.monotonic()
        if self.search.cost < self.offered and (at_once or began >= self.next_offer):
            self.offered = self.search.cost
            self.palette.offer(self.search.point)
            self.next_offer = time.monotonic() + 4 * (time.monotonic() - began)

    def follow(self, steps: Iterator[None], method: str) -> None:
        self.board.method = method
        for _ in steps:
            self._offer(at_once=False)
            if not self.board.running:
                break
        self._offer(at_once=True)

    def catch_up(self) -> None:
        point = self.palette.catch_up()
        if point is not None:
            self.search.adopt(self.palette.decisions.dependents.completed(self.palette.flat, point))
            self.offered = self.search.cost

    @property
    def better_size(self) -> int | None:
        return self.palette.better_size(self.search.state.column)


def _started(context: Context, filled: int | None) -> Searcher:
    """A searcher with a first point, on a palette that grows while all its classes are used in vain."""
    while True:
        searcher = Searcher(context, filled)
        searcher.follow(searcher.search.first(), "first-fit")
        if searcher.palette.best is not None or searcher.better_size == filled or not context.board.running:
            return searcher
        filled = searcher.better_size


def run(context: Context, seat: Seat) -> None:
    board, searcher = context.board, _started(context, first_size(context))
    slices: dict[Way, float] = {}  # success earns more, and so does time
    for turn in board.rounds(alone=ROUNDS_ALONE):
        if searcher.palette.best is not None and searcher.better_size != searcher.palette.filled:
            searcher = Searcher(context, searcher.better_size)
            searcher.catch_up()
            if searcher.palette.best is None:
                searcher.follow(searcher.search.first(), "first-fit")
        for way in searcher.search.ways:
            if board.answer is not None and not searcher.palette.flat.goals:
                return
            searcher.catch_up()
            before, count = board.cost, slices.get(way, FIRST_SLICES)
            searcher.follow(searcher.search.attempt(way, round(count), turn), LOCAL_SEARCH.name)
            slices[way] = min(count * (2 if board.cost < before else 1.25), MOST_SLICES)


LOCAL_SEARCH = Method("local-search", Kind.SEARCH, applies, run)
