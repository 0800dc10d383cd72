"""Settling one piece: plan, run what goes first, and race the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

from chromip.analysis.classes.ordering import Unsorted
from chromip.core.budget import Budget
from chromip.core.errors import Imprecise, UnsupportedError
from chromip.engine import planner
from chromip.engine.board import Board, Contradiction
from chromip.engine.context import Context
from chromip.engine.method import Entrant, Kind
from chromip.engine.race import Race, run_entrant
from chromip.engine.schedule import FIRST_GOAL_WEIGHT, TURN
from chromip.engine.supervision import GRACE, is_warm, listen, preload, wind_down
from chromip.engine.workers import Crash, Unsendable, Worker, start_worker
from chromip.engine.workers.bulletin import PipeLink
from chromip.search.compiling import on_compile

Report = Callable[[str], None]  # takes the names of the methods that are running
TINY_SECONDS = 0.7
SWEEP_SECONDS = 2.0  # for each of many pieces


def settle(board: Board, budget: Budget, report: Report) -> None:
    """Declaring and analyzing a model can take any time, so that is done where the clock can stop it."""
    board.budget = budget
    if not board.task.derives or board.task.settings.in_process:
        _plan_and_race(board, report)
        return
    try:
        if crash := _in_a_worker(board, report):
            board.failures.append(crash)
            if board.running and (crash := _in_a_worker(board, report)) and board.best is None:
                raise crash
    except Unsendable as cause:
        board.note(f"{cause}, so the methods ran in turn.")
        _plan_and_race(board, report)


def _in_a_worker(board: Board, report: Report) -> Crash | None:
    budget = board.budget

    def job(send: Callable[..., None]) -> None:
        board.link, board.on_change = PipeLink(send, 0, None), lambda: None
        with on_compile(cache(lambda: board.link.send("compiling"))):
            _plan_and_race(board, board.tell_activity)

    preload([board.task.settings.first_solver], budget)
    worker = start_worker("the planner", job, budget.cancel)
    try:
        while not worker.ended and board.running:
            report(board.activity or f"declaring {board.task.formulation}")
            listen([worker], [board], min(TURN, budget.remaining))
        wind_down([worker], [board], budget, 2 * GRACE)  # it has workers of its own to end
    finally:
        worker.kill()
    if isinstance(worker.failure, Crash) or worker.failure is None:
        return worker.failure
    if board.running or isinstance(worker.failure, Contradiction):
        raise worker.failure
    return None


def _plan_and_race(board: Board, report: Report) -> None:
    try:
        _run(Context(board), report)
    except Unsorted:  # the rows that were set aside say more than an order
        _run(Context(board, set_aside=False), report)


def _run(context: Context, report: Report) -> None:
    board = context.board
    planner.make_lean(context)
    if board.task.derives and not context.model.column_family:
        if (goals := len(context.model.statement.goals)) > 1:  # those after the first need their time too
            share = FIRST_GOAL_WEIGHT / (FIRST_GOAL_WEIGHT + goals - 1)
            board.budget = board.budget.slice(share * board.budget.remaining)
        if named := planner.named_route(context):
            Race(context, [named], report).run()
        elif planner.is_tiny(context.model, context.settings) and not board.task.problem.base:
            _try_as_written(context, report)
        if not board.running:
            return
        board.method = "the variables' bounds"
        context.exchange(context.facts.probe).prove(context.facts.least_cost)

    field, latecomers = list[Entrant](), list[Entrant]()
    for found in planner.planned(context):
        if isinstance(found, Entrant) and found.fit.runs_first:
            alone = Race(context, [found], report)
            alone.run_here()
            latecomers += alone.stepped_back
        elif isinstance(found, Entrant):
            field.append(found)
        if not board.running:
            return
    field = planner.in_turn(field) if board.task.derives else field
    Race(context, [*field, *latecomers], report).run()


def _try_as_written(context: Context, report: Report) -> None:
    """Once all is loaded, in this process, which is a worker already. Until then, a first answer comes first."""
    board, settings = context.board, context.settings
    is_quick = is_warm() and board.budget.remaining > 2 * TINY_SECONDS
    if settings.heuristics and not is_quick:
        first = next(planner.planned(context, kinds=[Kind.SEARCH]), None)
        if isinstance(first, Entrant) and first.fit.runs_first:
            Race(context, [first], report).run_here()
    trial = Race(context, planner.own_entrants(board.task, board.graph), report)
    trial.run(TINY_SECONDS, here=settings.solver == "auto" and not settings.solver_options and is_quick)


def sweep(boards: Sequence[Board], budget: Budget, report: Report) -> None:
    """Give each of many pieces a short try with its first model, in one worker for each core."""
    cores = boards[0].task.settings.cores
    seconds = SWEEP_SECONDS if cores > 1 else budget.remaining / 4

    def job(send: Callable[..., None], first: int) -> None:
        for piece in range(first, len(boards), cores):
            if budget.expired:
                return
            board = boards[piece]
            board.link, board.on_change, board.budget = PipeLink(send, piece, None), lambda: None, budget.slice(seconds)
            for entrant in [one for one in planner.own_entrants(board.task, board.graph) if one.solvers][:1]:
                with suppress(UnsupportedError, Imprecise), board.crediting(entrant.name):  # its own race will report
                    run_entrant(entrant, Context(board), 1)

    workers: list[Worker] = []
    try:
        with suppress(Unsendable):
            for first in range(min(cores, len(boards))):
                workers.append(start_worker("a solver", lambda send: job(send, first), budget.cancel))
        while (active := [worker for worker in workers if not worker.ended]) and not budget.expired:
            report(f"models for {len(boards):,} pieces")
            listen(active, boards, min(TURN, budget.remaining))
        wind_down(workers, boards, budget)
    finally:
        for worker in workers:
            worker.kill()
