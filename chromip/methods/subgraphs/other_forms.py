"""Graph constraints in their compact and native forms. Either can beat lazy rows by orders of magnitude, or lose so."""

from __future__ import annotations

from functools import partial

from chromip.analysis.facts import Facts
from chromip.analysis.forms import opaque_family
from chromip.analysis.obstacle import Obstacle, held
from chromip.backends.registry import backend_named
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Path, RoundTrip
from chromip.engine.circuits import with_circuits
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED
from chromip.methods.general.solver_choice import is_on_bounded_integers
from chromip.methods.general.whole_model import solve_model
from chromip.methods.subgraphs.subtours import cycles_in


def _has_native_path(facts: Facts) -> bool:
    return any(isinstance(one, Path | RoundTrip) and not one.each for one in facts.model.statement.lazy_structures)


def applies_compact(facts: Facts) -> Fit | Obstacle:
    structures = facts.model.statement.lazy_structures
    if not structures:
        return Obstacle("the lack of graph constraints")
    solver = "cpsat" if is_on_bounded_integers(facts.probe) and not opaque_family(facts.model.statement) else "scip"
    is_outdone = _has_native_path(facts) or (
        not held(facts.classes)
        and all(type(one) in (Connected, Forest) and one.links is not None for one in structures)
    )
    promise = LONG_SHOT if is_outdone else PLAIN  # by the native or the oriented form
    return Fit(promise, solver, how="flows and levels in place of lazy rows")


def applies_native(facts: Facts) -> Fit | Obstacle:
    if not (_has_native_path(facts) or cycles_in(facts)):
        return Obstacle("the lack of a single path or cycle")
    if not is_on_bounded_integers(facts.probe):
        return Obstacle("variables that are no bounded integers")
    return Fit(TAILORED, "cpsat", how="the path or cycle as a circuit")


def run_compact(context: Context, seat: Seat) -> None:
    solve_model(context.redeclared(flows=True), seat, COMPACT.name)


def run_native(context: Context, seat: Seat) -> None:
    is_native = backend_named(seat.solver).circuits
    if is_native and cycles_in(context.facts):
        solve_model(context.redeclared(), seat, NATIVE.name, partial(with_circuits, context.board.graph))
    else:
        solve_model(context.redeclared(flows=True, circuits=is_native), seat, NATIVE.name)


COMPACT = Method("compact", Kind.ROUTE, applies_compact, run_compact)
NATIVE = Method("native", Kind.ROUTE, applies_native, run_native)
