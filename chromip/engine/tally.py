"""The state of the whole run, summed from its pieces' boards."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from chromip.core.budget import Budget
from chromip.core.solution import Solution
from chromip.engine.board import Board, Contribution
from chromip.engine.task import Task
from chromip.reductions import Split
from chromip.results.result import Progress

LOG = logging.getLogger("chromip")


class Flag:
    """True once it is set. Unlike a method of the tally, it can be sent to a worker."""

    is_set = False

    def __call__(self) -> bool:
        return self.is_set


class Tally:
    """Its budget also ends once the answer is within `gap` of the bound, relative to the answer."""

    def __init__(
        self, budget: Budget, progress: Callable[[Progress], None] | None, gap: float | None = None, logs: bool = False
    ) -> None:
        self.progress, self.gap, self.logs, self.gap_is_closed = progress, gap, logs, Flag()
        self.budget = budget if gap is None else budget.until(self.gap_is_closed)
        self.present: Callable[[list[Any]], Solution] | None = None  # the pieces' answers as one solution
        self._answers: list[Any] = []
        self.boards: list[Board] = []
        self.combine: Any = sum
        self.offset: float = 0
        self.enough = -math.inf
        self.history: list[tuple[float, Any, Any]] = []
        self.notes: dict[str, None] = {}
        self.activity, self.pause = "", 0.1
        self._sign, self._next_sum, self._next_report, self._stale = 1, 0.0, 0.0, False

    def watch(self, task: Task, split: Split) -> list[Board]:
        """Make the pieces' boards."""
        self.combine, self.offset, self._sign = task.problem.combine, task.sign * split.offset, task.sign
        self.boards = [Board(task, piece, self.budget, self._changed) for piece in split.pieces]
        target = task.values.get(task.problem.target or "")
        if self.combine is max:
            self.enough = self.offset
        if target is not None and (self.combine is max or not split.removed):
            self.enough = max(self.enough, task.sign * target)
            for board in self.boards:
                board.ceiling = task.sign * target
        return self.boards

    @property
    def sign(self) -> int:
        return self.boards[0].sign if self.boards else self._sign

    def _total(self, costs: list[float]) -> float:
        if math.inf in costs:
            return math.inf
        return self.combine([self.offset, *costs]) if self.offset or not costs else self.combine(costs)

    @property
    def lower_bound(self) -> float:
        return self._total([board.lower_bound for board in self.boards])

    def update_enough(self, board: Board) -> None:
        """Where the dearest piece decides, no piece needs to be cheaper than any one's bound."""
        if self.combine is max:
            self.enough = max(self.enough, board.lower_bound)
        board.enough = self.enough

    def still_open(self, boards: list[Board]) -> list[Board]:
        if any(board.lower_bound > board.ceiling or board.lower_bound == math.inf for board in self.boards):
            return []
        for board in [*self.boards, *boards] if self.combine is max else boards:
            self.update_enough(board)
        return [board for board in boards if not board.settled]

    def source(self, what: str) -> str | None:
        """The methods that gave the pieces' answers or bounds."""
        deciding = self.boards
        if self.combine is max:
            values = [board.cost if what == "answer_by" else board.lower_bound for board in self.boards]
            deciding = [board for board, value in zip(self.boards, values) if value == max(self.offset, *values)]
        return ", ".join(dict.fromkeys(filter(None, (getattr(board, what) for board in deciding)))) or None

    def contributions(self) -> dict[str, dict[str, float]]:
        """Each method's seconds, answers and bounds, over all pieces."""
        totals: dict[str, Contribution] = {}
        for board in self.boards:
            for name, own in board.contributions.items():
                totals[name] = own.plus(totals.get(name, Contribution()))
        return {name: own._replace(seconds=round(own.seconds, 3))._asdict() for name, own in totals.items()}

    def _changed(self) -> None:
        self._stale = True
        self.report(self.activity)

    def record(self, objective: Any, bound: Any) -> None:
        if not self.history or self.history[-1][1:] != (objective, bound):
            self.history.append((round(self.budget.elapsed, 3), objective, bound))
            if self.logs:
                LOG.info("%.2f s: answer %s, bound %s", *self.history[-1])
        if self.gap is not None and None not in (objective, bound):
            self.gap_is_closed.is_set |= abs(objective - bound) <= self.gap * abs(objective)

    def report(self, activity: str) -> None:
        now, news = self.budget.elapsed, activity != self.activity and len(self.boards) < 10
        if news and self.logs:
            LOG.debug("%.2f s: %s", now, activity)
        self.activity = activity
        if self._stale and now >= self._next_sum:
            self._stale, self._next_sum = False, now + 2e-5 * (len(self.boards) - 1)  # summing must not dominate
            self._answers = [board.best for board in self.boards]
            totals = self._total([board.cost for board in self.boards]), self.lower_bound
            self.record(*(self.sign * total if math.isfinite(total) else None for total in totals))
        if self.progress and (news or now >= self._next_report):
            self._next_report = now + self.pause
            _, objective, bound = self.history[-1] if self.history else (0, None, None)
            state = Progress(now, objective, bound, activity)
            if objective is not None and self.present:
                state.present = partial(self.present, self._answers)
            self.progress(state)
