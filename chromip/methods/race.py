"""Declare, analyze, and race the methods that follow."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.ordering import Unsorted
from chromip.core.errors import UnsupportedError
from chromip.dsl import Model
from chromip.engine.board import Board
from chromip.engine.contenders import Contender, declared_contenders
from chromip.engine.problem import Route, Search
from chromip.engine.race import Race
from chromip.engine.task import FALLBACKS, NO_MODEL, Settings
from chromip.methods.catalog import METHODS
from chromip.methods.context import Context
from chromip.methods.first_answer import FIRST_ANSWER
from chromip.methods.method import NAMED_BY_FORMULATION, Kind, Method, Seat, Share

TINY, TINY_SECONDS = 120, 2.0  # so few variables are solved as written before anything else is loaded
TINY_WITH_LAZY_ROWS = 25
INTEGER_SIZE = 6  # in binaries


def lead(board: Board) -> None:
    try:
        _run(Context(board))
    except Unsorted:  # the rows that were set aside say more than an order
        _run(Context(board, set_aside=False))


def _run(context: Context) -> None:
    board, settings = context.board, context.settings
    if context.model.column_family:
        _race(board, declared_contenders(board.task, board.graph))
        return
    if named := _named_route(context):
        _race(board, [named])
    elif _is_tiny(context.model) and settings.searches is None and settings.formulation != NO_MODEL:
        if _is_wanted(FIRST_ANSWER, context):
            FIRST_ANSWER.run(context, Seat(settings.first_solver, 1, {}))
        _race(board, declared_contenders(board.task, board.graph), TINY_SECONDS)
    if not board.running:
        return
    board.method = "the variables' bounds"
    context.exchange(context.facts.probe).prove(context.facts.least_cost)
    field = []
    for method in METHODS:
        share = method.applies(context.facts) if board.running and _is_wanted(method, context) else None
        if isinstance(share, Share) and share.first:
            board.method = method.name
            method.run(context, Seat(settings.first_solver, settings.cores, {}))
        elif isinstance(share, Share) and share.weight:
            field.append(_contender(method, share, context))
    if board.running:
        own_searches = [one for one in declared_contenders(board.task, board.graph) if not one.solvers]
        _race(board, [*_models_by_share(field), *own_searches])


def _is_tiny(model: Model) -> bool:
    size = sum(x.size * (INTEGER_SIZE if x.kind == "integer" else 1) for x in model.variables.values())
    return size <= (TINY_WITH_LAZY_ROWS if model.statement.lazy_structures else TINY)


def _is_wanted(method: Method, context: Context) -> bool:
    """Whether the run's flags let a method take part."""
    settings, problem = context.settings, context.board.task.problem
    if method.kind is Kind.MODEL:
        return settings.formulation != NO_MODEL
    if method.kind is Kind.REDUCTION:
        return settings.reduce and settings.formulation == "auto"
    if method.kind is Kind.ROUTE:
        return _routes_race(settings)
    named = settings.searches is None or not {method.name, *problem.former_searches}.isdisjoint(settings.searches)
    return settings.heuristics and named and (settings.reduce or not method.reduces)


def _routes_race(settings: Settings) -> bool:
    return settings.reduce and settings.formulation == "auto" and settings.solver == "auto"


def _named_route(context: Context) -> Contender | None:
    """The route that --formulation names, unless the problem has a formulation of that name."""
    name = context.settings.formulation
    for method in METHODS:
        if (
            method.kind in NAMED_BY_FORMULATION
            and method.name == name
            and name not in context.board.task.problem.formulations
        ):
            share = method.applies(context.facts)
            if isinstance(share, Obstacle):
                raise UnsupportedError(f"The formulation {name} cannot be derived: {share} stands in the way.")
            return _contender(method, share, context)
    return None


def _contender(method: Method, share: Share, context: Context) -> Contender:
    settings, task = context.settings, context.board.task
    if method.kind is Kind.SEARCH:

        def search(*_: Any) -> None:
            method.run(context, Seat(settings.solver, 1, {}))

        search.__name__ = method.name
        return Contender(Search(search, share.weight), after=share.after)
    name, suited = method.name, share.solver or FALLBACKS[0]
    if method.kind is Kind.MODEL:
        name, suited = task.formulation, task.problem.solvers.get(task.formulation, suited)
    solvers = tuple(dict.fromkeys((suited, *FALLBACKS))) if settings.solver == "auto" else (settings.solver,)
    if not _routes_race(settings):
        share = Share()
    return Contender(Route(name, share=share.weight), solvers, partial(_seated, method, context), after=share.after)


def _seated(method: Method, context: Context, *seat: Any) -> None:
    method.run(context, Seat(*seat))


def _models_by_share(field: list[Contender]) -> list[Contender]:
    """The same order, but among the models the likeliest comes first: with one core, it may get all the time."""
    models = iter(sorted((one for one in field if one.solvers), key=lambda one: -one.method.share))
    return [next(models) if one.solvers else one for one in field]


def _race(board: Board, contenders: list[Contender], seconds: float = math.inf) -> None:
    def report(activity: str) -> None:
        if activity != board.activity:
            board.link.send("activity", activity)
            board.take_activity(activity)

    budget = board.budget
    race = Race(board, budget.slice(seconds), report, contenders)
    try:
        race.run()
    finally:
        board.budget = budget
    for failure in race.failures:
        board.link.send("failure", failure)
        board.take_failure(failure)
