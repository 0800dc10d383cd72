"""Declare, analyze, and race what follows."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from chromip.core.arrays import sparse
from chromip.derive.facts import Packing
from chromip.derive.ordering import Unsorted
from chromip.derive.plan import solvers_for
from chromip.dsl import Model
from chromip.engine.board import Board
from chromip.engine.contenders import Contender, declared_contenders
from chromip.engine.derived.context import Derived
from chromip.engine.derived.partitioning import branch_and_price
from chromip.engine.derived.relaxation import Relaxations, relax
from chromip.engine.derived.routes import run_strengthened
from chromip.engine.derived.searching import search
from chromip.engine.problem import Route, Search
from chromip.engine.race import Race
from chromip.engine.task import (
    BRANCH_AND_PRICE,
    DERIVED_SEARCHES,
    FALLBACKS,
    LOCAL,
    NEIGHBORHOODS,
    NO_MODEL,
    RELAXATION,
)

TINY, TINY_SECONDS = 120, 2.0  # so few variables are solved as written before anything else is loaded
INTEGER_SIZE = 6  # in binaries


def _is_tiny(model: Model) -> bool:
    return sum(x.size * (INTEGER_SIZE if x.kind == "integer" else 1) for x in model.variables.values()) <= TINY


def _searching(name: str, share: float, job: Callable[[], None]) -> Contender:
    def function(*_: Any) -> None:
        job()

    function.__name__ = name
    return Contender(Search(function, share))


def _contenders(derived: Derived, relaxations: Relaxations, relaxed: bool) -> list[Contender]:
    board, settings, facts, found = derived.board, derived.settings, derived.facts, list[Contender]()
    wanted = (settings.searches if settings.searches is not None else DERIVED_SEARCHES) * settings.heuristics
    wanted += DERIVED_SEARCHES if set(wanted) & set(board.task.problem.former_searches) else ()
    if LOCAL in wanted or NEIGHBORHOODS in wanted:
        found.append(_searching(LOCAL, 1, partial(search, derived, wanted)))
    if (
        RELAXATION in wanted
        and facts
        and facts.conflicts.part(facts.placed).graph.m
        and not relaxed
        and settings.reduce
    ):
        found.append(_searching(RELAXATION, 0.4, partial(relax, derived, relaxations, False)))
    own = declared_contenders(board.task, board.graph)
    found += [one for one in own if not one.solvers]
    if settings.formulation == NO_MODEL:
        return found

    def routed(name: str, solver: str, share: float, job: Callable[..., None]) -> Contender:
        solvers = tuple(dict.fromkeys((solver, *FALLBACKS))) if settings.solver == "auto" else (settings.solver,)
        return Contender(Route(name, share=share), solvers, partial(job, derived))

    name = derived.formulation
    suited = [(liked, 1.5)] if (liked := board.task.problem.solvers.get(name)) else solvers_for(derived.probe, facts)
    routes = [routed(name, *one, run_strengthened) for one in suited[: None if settings.solver == "auto" else 1]]
    if (
        settings.formulation == "auto"
        and settings.reduce
        and facts
        and facts.count > 3
        and not isinstance(facts.links, str)
    ):
        share = 1 if isinstance(facts.packing, Packing) else 0.3
        routes += [routed(BRANCH_AND_PRICE, FALLBACKS[0], share, branch_and_price)] * (
            share == 1 or len(facts.placed) <= 150
        )
    return [*found[:1], *routes, *found[1:]]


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


def _run(derived: Derived, relaxations: Relaxations) -> None:
    board, settings, model = derived.board, derived.settings, derived.model
    if settings.formulation == BRANCH_AND_PRICE and BRANCH_AND_PRICE not in board.task.problem.formulations:
        _race(board, [Contender(Route(BRANCH_AND_PRICE), (settings.first_solver,), partial(branch_and_price, derived))])
    elif model.column_family or (_is_tiny(model) and settings.searches is None and settings.formulation != NO_MODEL):
        _race(board, declared_contenders(board.task, board.graph), math.inf if model.column_family else TINY_SECONDS)
    if model.column_family or not board.running:
        return
    facts, exchange, board.method = derived.facts, derived.exchange(derived.probe), "the variables' bounds"
    flat = derived.probe
    exchange.prove(facts.least_cost if facts else flat.layout.extent(sparse(flat.objective.cost[None]))[0][0])
    relaxed = bool(facts and facts.is_packing and settings.reduce and RELAXATION in (settings.searches or [RELAXATION]))
    if relaxed:
        relax(derived, relaxations, alone=True)
    if board.running:
        _race(board, _contenders(derived, relaxations, relaxed))


def run_derived(relaxations: Relaxations, board: Board) -> None:
    with suppress(Unsorted):
        _run(Derived(board, board.task.formulation), relaxations)
        return
    _run(Derived(board, board.task.formulation, set_aside=False), relaxations)
