"""The local search against a board."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from functools import partial

from chromip.analysis.facts import Facts
from chromip.analysis.forms import unreadable_definition
from chromip.analysis.obstacle import Obstacle
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.dsl.expansion.layout import Barred
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.graph_constraints import NoDirectedCycle
from chromip.engine.board import Board
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED
from chromip.methods.general.local.moves import moves_for
from chromip.methods.general.local.moves.base import Setting
from chromip.methods.general.local.moves.rank import members_of
from chromip.methods.general.local.moves.reorder import Reorder
from chromip.methods.general.local.search import LocalSearch, Way
from chromip.methods.general.palette import Palette, first_size

FIRST_SLICES, MOST_SLICES, ROUNDS_ALONE = 3, 300, 3
LONGER, A_LITTLE_LONGER = 2.0, 1.25  # an attempt than the one before
HEATS, HEAT_OF_HUGE = (1.0, 0.3, 3.0, 0.1), 0.2  # in typical steps of the objective, from round to round
HEAT_OF_HUGE_STRUCTURE = 0.003  # its first point is good, and its moves are too slow to come back from far
LAST_SHARE, LAST_SECONDS = 0.95, 0.2


def obstacle(facts: Facts) -> Obstacle | None:
    flat, (groups, scalars, _) = facts.probe, facts.decisions
    orders = [one for one in flat.statement.lazy_structures if isinstance(one, NoDirectedCycle)]
    for structure in (one for one in orders if members_of(Setting(facts, flat, facts.decisions), one) is None):
        return Obstacle.family(structure.name)
    for column in scalars[~flat.integer[scalars]]:
        return Obstacle(f"the real variable {flat.layout.name_of(int(column))}")
    if not groups and not len(scalars):
        return Obstacle("a lack of variables")
    return unreadable_definition(flat)


def applies(facts: Facts) -> Fit | Obstacle:
    if cause := obstacle(facts):
        return cause
    if facts.is_huge or (facts.no_permutation and any(Reorder.on(Setting(facts, facts.probe, facts.decisions)))):
        promise = TAILORED
    else:
        promise = LONG_SHOT if facts.has_a_specialist else PLAIN
    return Fit(promise, how=partial(_moves_in_words, facts))


def _moves_in_words(facts: Facts) -> str:
    names = dict.fromkeys(move.name for move in moves_for(facts, facts.probe, facts.decisions))
    return f"with the moves {', '.join(names)}"


class Searcher:
    """The search on one palette. It learns the rows of a lazy family when its points break them."""

    def __init__(self, context: Context, filled: int | None, barred: Barred | None) -> None:
        self.facts, self.board, self.palette = context.facts, context.board, Palette(context, filled, barred)
        self.search = LocalSearch(context.facts, self.palette.flat, self.palette.decisions, self.board.rng)
        self.offered, self.next_offer = math.inf, 0.0

    def _offer(self, at_once: bool) -> None:
        """Checking an answer takes time, so of answers in quick succession only some are offered."""
        began = time.monotonic()
        if self.search.cost < self.offered and (at_once or began >= self.next_offer):
            point = self.search.point
            if self.palette.offer(point) or not self._has_learned_from(point):
                self.offered = self.search.cost
            self.next_offer = time.monotonic() + 4 * (time.monotonic() - began)

    def _has_learned_from(self, point: Array) -> bool:
        """Begin a new search, which also knows some lazy rows that this point breaks."""
        flat, decisions = self.palette.flat, self.search.decisions
        broken = [flat.broken_rows_of(one, point) for one in flat.statement.separators]
        if not any(one.size for one in broken):
            return False
        dependents = decisions.dependents._replace(rows=Rows.stack([decisions.dependents.rows, *broken], flat.width))
        self.search = LocalSearch(self.facts, flat, decisions._replace(dependents=dependents), self.board.rng)
        self.search.load(point)
        return True

    def follow(self, steps: Iterator[None], method: str) -> None:
        self.board.method, stepping = method, self.search
        for _ in steps:
            self._offer(at_once=False)
            if not self.board.running or self.search is not stepping:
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


def _started(context: Context, filled: int | None, barred: Barred | None) -> Searcher:
    """A searcher with a first point, on a palette that grows while all its classes are used."""
    while True:
        searcher = Searcher(context, filled, barred)
        searcher.follow(searcher.search.first(), "first-fit")
        if filled is None or (searcher.better_size or 0) <= filled or not context.board.running:
            return searcher
        filled *= 2 if searcher.palette.best is None else 3


def _clock(board: Board) -> Budget | None:
    """A cooling that the time limit would cut short follows the clock."""
    if not (board.patient and board.budget.limited):
        return None
    return board.budget.slice(max(LAST_SHARE * board.budget.remaining - LAST_SECONDS, LAST_SECONDS))


def run(context: Context, seat: Seat) -> None:
    search(context, first_size(context), context.board.rounds(alone=ROUNDS_ALONE))


def search(context: Context, filled: int | None, rounds: Iterable[int], barred: Barred | None = None) -> None:
    board, searcher = context.board, _started(context, filled, barred)
    slices: dict[Way, float] = {}
    keeps_a_solver_waiting = searcher.search.is_structured and not board.patient  # moves on links take longest
    first_slices = 1 if keeps_a_solver_waiting else FIRST_SLICES
    for turn in rounds:
        if searcher.palette.best is not None and searcher.better_size != searcher.palette.filled:
            searcher = Searcher(context, searcher.better_size, barred)
            searcher.catch_up()
            if searcher.palette.best is None:
                searcher.follow(searcher.search.first(), "first-fit")
        for way in searcher.search.ways:
            if board.answer is not None and not searcher.palette.flat.goals:
                return
            searcher.catch_up()
            before, count = board.cost, slices.get(way, first_slices)
            heat = HEATS[turn % len(HEATS)]
            if context.facts.is_huge:
                heat = HEAT_OF_HUGE_STRUCTURE if searcher.search.is_structured else HEAT_OF_HUGE
            searcher.follow(searcher.search.attempt(way, round(count), heat, _clock(board)), LOCAL_SEARCH.name)
            slices[way] = min(count * (LONGER if board.cost < before else A_LITTLE_LONGER), MOST_SLICES)


LOCAL_SEARCH = Method("local-search", Kind.SEARCH, applies, run)
