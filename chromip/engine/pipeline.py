"""The one pipeline: reduce, bound, race, lift, check."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from chromip.core.budget import Budget
from chromip.core.calling import name_of
from chromip.core.errors import InvalidAnswer, TooLargeError, unknown, warn
from chromip.core.graph import Graph
from chromip.core.solution import Solution
from chromip.engine.board import Board, Contradiction, Witness
from chromip.engine.cluster import settle_on_cluster
from chromip.engine.interpreted import InterpretedSearch
from chromip.engine.problem import Problem
from chromip.engine.race import MethodFault
from chromip.engine.settling import settle, sweep
from chromip.engine.solutions import offer_solution, received
from chromip.engine.tally import Tally
from chromip.engine.task import NO_MODEL, Settings, Task
from chromip.reductions import Split, chain
from chromip.reductions.split import totaled
from chromip.results.result import Progress, Result, Status, Stop

START = "start answer"  # the attribute in which a warm start travels to the pieces
MANY_PIECES = 4
FORMER_ROUTES = {"tables": "elimination"}  # names that released programs may pass
COMPILING = "compiling search kernels (first use only)"


class Watch:
    """Hands on a run's answers and bounds as they come, for a caller that may be stopped at any time."""

    def __init__(self, on_answer: Callable[[Any, str], None], on_bound: Callable[[Progress, str], None]) -> None:
        self.on_answer, self.on_bound, self.told, self.next_time = on_answer, on_bound, math.inf, 0.0

    def update(self, tally: Tally, lifted: Callable[[], Any], progress: Progress) -> None:
        self.on_bound(progress, f": {tally.source('bound_by') or 'reductions'}")
        cost = math.inf if progress.objective is None else tally.sign * progress.objective
        if cost < self.told and progress.seconds >= self.next_time:
            self.told = cost
            self.on_answer(lifted(), tally.source("answer_by") or "reductions")
            self.next_time = 4 * tally.budget.elapsed - 3 * progress.seconds


def check_formulation(problem: Problem, name: str) -> None:
    if name != NO_MODEL and FORMER_ROUTES.get(name, name) not in problem.derived_routes:
        problem.formulation(name)


def prepared(problem: Problem, graph: Graph, given: Mapping[str, Any], settings: Settings) -> Task:
    """The task for these parameters and this graph, once they are known to be usable."""
    if settings.formulation not in problem.solved_as.formulations:
        settings = replace(settings, formulation=FORMER_ROUTES.get(settings.formulation, settings.formulation))
    check_formulation(problem, settings.formulation)
    offered = [name_of(one) for one in (*problem.solved_as.searches, *problem.solved_as.other_searches)]
    offered += [*problem.derived_searches, *problem.former_searches]
    for name in set(settings.searches or ()) - set(offered):
        raise unknown(f"search of {problem.name}", name, offered)
    values = problem.arguments(given) | {"reduce": settings.reduce, "heuristics": settings.heuristics}
    task = Task(problem, values, settings)
    return replace(task, values=values | task.call(problem.prepare, graph)) if problem.prepare else task


def transformed(task: Task, graph: Graph) -> tuple[Task, Split]:
    """The task and graph that are solved in place of these; themselves, unless the problem goes through another."""
    if not task.problem.through:
        return task, Split([graph], lambda answers: answers[0])
    transform, inner = task.problem.through
    split = task.call(transform, graph)
    shared = {one.name: task.values[one.name] for one in inner.parameters if one.name in task.values}
    return prepared(inner, split.pieces[0], shared, task.settings), split


def run(
    task: Task,
    graph: Graph,
    budget: Budget,
    start: Any = None,
    progress: Callable[[Progress], None] | None = None,
    watch: Watch | None = None,
) -> Result:
    tally = Tally(budget, progress, task.settings.gap, logs=watch is None)
    budget = tally.budget
    whole = Board(task, graph, budget)
    whole.attainable = task.settings.attainable
    if start is not None:
        graph = _with_start(whole, start)
    interpreted = InterpretedSearch(whole, _searches_alone, partial(tally.report, COMPILING))
    with closing(interpreted):
        inner, outer = transformed(task, graph)
        tally.report("reducing")
        split = chain()(outer.pieces[0])
        with interpreted.covering():
            split = _reduced(inner, outer.pieces[0], budget)
        boards = tally.watch(inner, split)
        if len(boards) == 1 and boards[0].graph is graph:
            boards[0].attainable = whole.attainable

        def lifted() -> Any:
            return outer.lift([split.lift([board.best for board in boards])])

        tally.present = lambda answers: _presented(whole, outer.lift([split.lift(answers)]))
        if watch:
            tally.pause, tally.progress = 0, partial(watch.update, tally, lifted)
        with interpreted.covering():
            for board in boards:
                board.on_compile = interpreted.stand_by
                if start is not None and isinstance(whole.best, Witness):
                    board.method = "start"
                    board.offer(whole.best)
                _search(board, tally)
        _settle_all(boards, budget, tally)
        failures = [failure for board in boards for failure in board.failures]
        if all(board.best is not None for board in boards):
            whole.method = tally.source("answer_by") or "reductions"
            try:
                with interpreted.covering():
                    whole.offer(lifted())
            except InvalidAnswer as fault:
                raise Contradiction(f"A reduction of {task.problem.name} lifted a wrong answer: {fault}") from None
        interpreted.finish()
    if interpreted.compiled and budget.expired and not (budget.cancelled or tally.gap_is_closed()):
        tally.notes["Part of the time went into compiling. `chromip warm` does that once, for all problems."] = None
    if watch and whole.best is not None and whole.cost < watch.told:
        watch.on_answer(whole.best, whole.method)
    proved = whole.best is not None and tally.combine is sum and all(board.proved for board in boards)
    close = proved and math.isclose(tally.lower_bound, whole.cost, rel_tol=1e-12)  # floats were added in another order
    whole.take_bound(whole.cost if close else tally.lower_bound, tally.sign, tally.source("bound_by") or "reductions")
    return _result(whole, tally, split, failures)


def _presented(whole: Board, answer: Any) -> Solution:
    board = Board(whole.task, whole.graph, Budget())
    board.offer(answer)
    return received(board)


def _searches_alone(whole: Board) -> None:
    def offer(answer: Any, method: str) -> None:
        whole.method = method
        whole.offer(answer)

    settings = replace(whole.task.settings, formulation=NO_MODEL, reduce=False, scheduler=None, in_process=True)
    run(replace(whole.task, settings=settings), whole.graph, whole.budget, watch=Watch(offer, lambda *_: None))


def _with_start(whole: Board, solution: Any) -> Graph:
    problem, graph = whole.task.problem, whole.graph
    whole.method = "start"
    if isinstance(solution, Witness):  # from the run that this one is a part of
        whole.offer(solution)
        return graph
    try:
        offer_solution(whole, solution)
    except InvalidAnswer as fault:
        raise InvalidAnswer(f"The start is not a valid answer: {fault}") from None
    travels = problem.solution and problem.solution.on and not isinstance(whole.best, Witness)
    return graph.with_data(problem.solution.on, **{START: whole.best}) if travels else graph


def _reduced(task: Task, graph: Graph, budget: Budget) -> Split:
    problem = task.problem
    reductions = problem.reductions if task.settings.reduce else ()
    evaluate = partial(task.call, problem.check) if problem.check else None
    supplied = {"combine": problem.combine, "budget": budget, "shape": problem.solution, "evaluate": evaluate}
    return chain(*reductions)(graph, **{**task.values, **supplied, "floor": 0})


def _search(board: Board, tally: Tally) -> None:
    task, graph, problem = board.task, board.graph, board.task.problem
    tally.update_enough(board)
    if problem.trivial:
        answer, bound = task.call(problem.trivial, graph)
        if answer is not None and (task.settings.heuristics or not graph.n):
            board.offer(answer)
        if bound is not None:
            board.prove(bound)
    if (start := graph.vertex_data.get(START, graph.edge_data.get(START))) is not None:
        board.method = "start"
        with suppress(InvalidAnswer):  # a piece need not be covered by the whole graph's answer
            board.offer(start)
    for search in problem.searches if task.settings.heuristics else ():
        board.method = name_of(search)
        if board.running and (task.settings.searches is None or board.method in task.settings.searches):
            tally.report(board.method)
            try:
                with board.crediting(board.method):
                    task.call(search, graph, board)
            except InvalidAnswer as fault:
                tally.notes[f"The search {board.method} gave an answer that the checker rejects: {fault}"] = None
    tally.update_enough(board)


def _settle_all(boards: list[Board], budget: Budget, tally: Tally) -> None:
    """Race on the pieces that are still open, smallest first, until all are settled or nothing is left to try."""
    pending = sorted(tally.still_open(boards), key=lambda board: board.graph.m)
    if pending and pending[0].task.settings.scheduler:
        settle_on_cluster(pending, budget, tally.report)
        return
    if len(pending) > MANY_PIECES and not budget.expired:
        sweep(pending, budget, tally.report)
    while (pending := tally.still_open(pending)) and not budget.expired:
        board, *pending = pending
        turn = budget.slice(max(budget.remaining / (len(pending) + 1), min(3.0, budget.remaining)))
        settle(board, turn, tally.report)
        if turn.expired:
            pending.append(board)


def _result(whole: Board, tally: Tally, split: Split, failures: list[Exception]) -> Result:
    task, budget, problem = whole.task, whole.budget, whole.task.problem
    target = task.values.get(problem.target or "")
    ceiling = math.inf if target is None else whole.sign * target
    answered = whole.best is not None and whole.cost <= ceiling
    has_ties = any(board.has_ties for board in (whole, *tally.boards))
    witness = whole.best if answered and isinstance(whole.best, Witness) else None
    if whole.lower_bound > ceiling or whole.lower_bound == math.inf:
        status, stop = Status.INFEASIBLE, Stop.PROVED
    elif answered and whole.proved:
        status, stop = Status.OPTIMAL, Stop.PROVED
    else:
        status = Status.FEASIBLE if answered else Status.UNKNOWN
        reasons = [
            (answered and target is not None, Stop.TARGET),
            (budget.cancelled, Stop.INTERRUPTED),
            (tally.gap_is_closed(), Stop.GAP),
            (any(isinstance(failure, TooLargeError) for failure in failures), Stop.SIZE_LIMIT),
            (budget.expired or (has_ties and budget.limited), Stop.TIME_LIMIT),
        ]
        stop = next((reason for applies, reason in reasons if applies), Stop.EXHAUSTED)
    objective = whole.objective if answered else None
    bound = objective if status == Status.OPTIMAL else whole.bound
    if bound is not None and not isinstance(objective, float) and bound % 1 == 0:
        bound = int(bound)
    solution = received(whole) if answered else None
    notes = [note for board in (whole, *tally.boards) for note in board.notes]
    notes += task.values.get("if_infeasible", []) if status == Status.INFEASIBLE else []
    for fault in (one for one in failures if isinstance(one, MethodFault)):
        warn(str(fault))
    tally.record(objective, bound)
    return Result(
        problem.name,
        {one.name: task.values[one.name] for one in problem.parameters},
        status,
        Stop.INTERRUPTED if budget.cancelled else stop,
        objective,
        bound,
        solution,
        round(budget.elapsed, 3),
        {
            "reductions": totaled([split.removed, *(board.reductions for board in tally.boards)]),
            "pieces": len(split.pieces),
            "answer_by": whole.answer_by if answered else None,
            "bound_by": whole.bound_by,
            "models": sum(board.models for board in tally.boards),
            "methods": tally.contributions(),
            "history": tally.history,
            **(tally.boards[0].effort._asdict() if task.settings.is_as_written and len(tally.boards) == 1 else {}),
            **({"tie_break": None} if has_ties else {}),
            **({"held": witness.held} if witness and witness.held else {}),
        },
        list(dict.fromkeys([*task.values.get("notes", ()), *tally.notes, *notes, *map(str, failures)])),
        costs=dict(witness.costs) if witness else {},
    )
