"""The model on a solver, with the palette and the rows that its facts give."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from chromip.analysis.classes.class_order import ClassOrder
from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.clique_rows import wide_rises, with_cliques
from chromip.analysis.facts import Facts
from chromip.analysis.forms import opaque_family
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.subgraphs.flows import flows
from chromip.backends import Backend, Program
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import TooLargeError
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Path, Structure
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.route import Attempt, run_for, run_route, solve_with_restarts
from chromip.engine.schedule import LONG_SHOT, PLAIN
from chromip.engine.table_route import solve_on_tables
from chromip.methods.general.solver_choice import is_on_bounded_integers, suited_solver

PATIENCE = 3.0  # seconds to wait for an answer that makes the model smaller
BULKY = 5_000_000  # nonzeros
COLUMNS_A_SECOND = 25_000  # that are lowered, loaded and presolved, at best
WIDE = 30  # classes, or values of an integer
LEAST_PENALTIES = 5  # terms of an objective that is worth a search for cores; a guess, which only steers time

# Given a time limit, CP-SAT skips a round of turns that it may not finish, and counts its pauses too. So it has none.
IN_TURN = {"interleave_search": True, "linearization_level": 1, "max_time_in_seconds": 1e9}
BY_CORES = {"optimize_with_core": True, "linearization_level": 0}


def applies(facts: Facts) -> Fit | Obstacle:
    classes, gains = held(facts.classes), []
    if classes and classes.named is not None and classes.each_class_costs and not classes.idle_class_is_bound_by:
        gains.append("a palette")
    if classes and len(classes.interchangeable) > 1:
        gains.append("its classes in order")
    if classes and classes.conflicts.m:
        gains.append("clique rows")
    how = f"with {', '.join(gains)}" if gains else "as it is written"
    lazy = facts.model.statement.lazy
    has_better_forms = bool(lazy) and all(_has_a_better_form(one.structure) for one in lazy)
    if has_better_forms or _is_bulky(facts) or not facts.no_permutation or not isinstance(facts.sharing, Obstacle):
        return Fit(LONG_SHOT, suited_solver(facts), how=how)
    return Fit(PLAIN, suited_solver(facts), how=how)


def _is_bulky(facts: Facts) -> bool:
    """Whether a solver needs many seconds just to load and presolve it."""
    return facts.probe.rows.matrix.nnz > BULKY


def _has_a_better_form(structure: Structure | None) -> bool:
    if structure is None or structure.links is None:
        return False
    return type(structure) in (Connected, Forest) or (isinstance(structure, Path) and not structure.each)


def applies_on_highs(facts: Facts) -> Fit | Obstacle:
    if held(facts.classes) or any(isinstance(one, Within) for one in facts.probe.definitions):
        return Obstacle("classes or conditions, which weaken its LP")
    if any(len(found.columns) > 1 for found in flows(facts.probe)):
        return Obstacle("many routes, whose LP is quicker by paths")
    if _is_bulky(facts) or suited_solver(facts) != "cpsat":
        return Obstacle("a first solver that suits better")
    return Fit(PLAIN, "highs", how="the model's LP, and then one target at a time")


def applies_portfolio(facts: Facts) -> Fit | Obstacle:
    if not is_on_bounded_integers(facts.probe):
        return Obstacle("variables that are no bounded integers")
    if opaque := opaque_family(facts.model.statement):
        return opaque
    classes = held(facts.classes)
    is_wide = classes is not None and classes.named is not None and classes.count > WIDE
    promise = LONG_SHOT if is_wide or _is_bulky(facts) else PLAIN
    how = "the model as it is written, on all of the solver's strategies in turn"
    return Fit(promise, "cpsat", how=how, options=IN_TURN)


def applies_cores(facts: Facts) -> Fit | Obstacle:
    """Cores suit a sum of penalties, most of which a good answer avoids. Their LP says little."""
    flat, in_turn = facts.probe, applies_portfolio(facts)
    if isinstance(in_turn, Obstacle):
        return in_turn
    priced = np.flatnonzero(flat.objective.cost[1:]) + 1
    if len(priced) < LEAST_PENALTIES:
        return Obstacle("an objective that is no long sum")
    prices_conditions = priced[-1] >= flat.layout.declared
    promise = in_turn.promise if prices_conditions and not flat.statement.lazy else LONG_SHOT
    return Fit(promise, "cpsat", how="sets of penalties of which an answer must pay one", options=BY_CORES)


def run_on_highs(context: Context, seat: Seat) -> None:
    solve_model(context, seat, SECOND_SOLVER.name, by_targets=True)


def run_as_written(name: str, context: Context, seat: Seat) -> None:
    run_route(context.board, context.board.task.formulation, *seat, name=name)


def run(context: Context, seat: Seat) -> None:
    board, flat, backend = context.board, context.facts.probe, backend_named(seat.solver)
    if backend.tables and context.settings.reduce:
        board.method, found = f"{board.task.formulation} on {seat.solver}", context.factored()
        factoring, exchange = (found, context.exchange(flat)) if isinstance(found, Obstacle) else found
        solve_on_tables(factoring, exchange, backend, run_for(board, seat.threads, seat.options))
        return
    if _is_hopeless(context):
        return
    if held(context.facts.classes) and context.settings.reduce:
        solve_model(context, seat, board.task.formulation)
        return
    load_compiler()
    if flat.definitions and np.max(flat.upper - flat.lower) > WIDE:
        _wait(context, lambda: context.to_beat is not None)  # an answer's cost narrows the integers' ranges
    run_route(board, board.task.formulation, *seat)


def _is_hopeless(context: Context) -> bool:
    """Whether the solver would only take memory from the searches, which have an answer, until the time is up."""
    settings, board = context.settings, context.board
    is_free = settings.solver == settings.formulation == "auto" and settings.heuristics
    is_too_wide = context.facts.probe.width > COLUMNS_A_SECOND * board.budget.remaining
    return is_free and is_too_wide and context.facts.is_huge and board.best is not None


def load_compiler() -> None:
    """It is slow to import, and the searches need a moment anyway."""
    importlib.import_module("chromip.dsl.lowering.compiler")


def solve_model(
    context: Context,
    seat: Seat,
    name: str,
    improved: Callable[[Flat, Program], Program] | None = None,
    by_targets: bool = False,
) -> None:
    """Solve the context's model, under this name. `improved` may add to each program what holds for a best answer."""
    board, backend, classes = context.board, backend_named(seat.solver), held(context.facts.classes)
    load_compiler()
    if classes and classes.count > WIDE and context.to_beat is None:
        _wait_for_fewer_classes(context, classes, classes.most_classes(None))
    board.method = f"{name} on {seat.solver}"

    def prepare() -> Attempt:
        attempt = _strengthened(context, classes, backend) if classes else _as_written(context, backend)
        return attempt._replace(program=improved(attempt.exchange.flat, attempt.program)) if improved else attempt

    solve_with_restarts(board, backend, run_for(board, seat.threads, seat.options), prepare, by_targets=by_targets)


def _as_written(context: Context, backend: Backend) -> Attempt:
    exchange = context.exchange(context.model.flat)
    return Attempt(exchange, context.model.compile(backend.conditions, exchange.cutoff() + 1), exchange.start)


def _strengthened(context: Context, classes: Classes, backend: Backend) -> Attempt:
    """If the model is too large, a better answer may still make it small enough."""
    while True:
        to_beat = context.to_beat
        try:
            return _on_palette(context, classes, backend, to_beat)
        except TooLargeError:
            if not _wait_for_fewer_classes(context, classes, classes.most_classes(to_beat) * 3 // 4):
                raise


def _on_palette(context: Context, classes: Classes, backend: Backend, to_beat: float | None) -> Attempt:
    """The model for the answers that are better than `to_beat`. It proves nothing of the others."""
    from chromip.dsl.lowering.compiler import to_program

    flat = classes.flat_for(to_beat)
    exchange, order, wide = context.exchange(flat), ClassOrder(classes, flat), wide_rises(classes, flat)
    if to_beat is not None:
        exchange.known_cutoff = min(exchange.known_cutoff, flat.objective.sign * to_beat)

    def program_with(*rows: Rows) -> Program:
        every = Rows.stack(rows, flat.width).decided()[0]
        return to_program(flat, backend.conditions, exchange.cutoff() + 1, every, tight=backend.duals)

    own = flat.rows if backend.name == "sat" else with_cliques(classes, flat, wide)
    in_order = order.used_first(wide), order.rows(classes.most_classes(to_beat))
    exchange.ensure_keeps("the palette", backend, lambda: program_with(flat.rows))
    exchange.ensure_keeps("the clique rows", backend, lambda: program_with(own))
    exchange.ensure_keeps("the order of the classes", backend, lambda: program_with(own, *in_order))

    def start() -> Array | None:
        known = exchange.start()
        return None if known is None else flat.completed(order.canonical(known))

    return Attempt(exchange, program_with(own, *in_order), start)


def _wait(context: Context, until: Callable[[], bool]) -> bool:
    """Give the searches a moment, if they run beside this."""
    beside = context.settings.heuristics and context.settings.cores > 1
    patience = context.board.budget.slice(PATIENCE if beside else 0)
    while not until() and context.board.running and not patience.expired:
        time.sleep(0.02)
    return until()


def _wait_for_fewer_classes(context: Context, classes: Classes, than: int) -> bool:
    if classes.named is None or not classes.each_class_costs:
        return False
    return _wait(context, lambda: classes.most_classes(context.to_beat) < than)


WHOLE_MODEL = Method("the model", Kind.MODEL, applies, run)
SECOND_SOLVER = Method("second-solver", Kind.ROUTE, applies_on_highs, run_on_highs)
PORTFOLIO = Method("portfolio", Kind.ROUTE, applies_portfolio, partial(run_as_written, "portfolio"))
CORES = Method("cores", Kind.ROUTE, applies_cores, partial(run_as_written, "cores"))
