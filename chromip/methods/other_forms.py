"""Graph constraints in their compact and native forms. Either can beat lazy rows by orders of magnitude, or lose so."""

from __future__ import annotations

from chromip.analysis.facts import Facts
from chromip.analysis.forms import opaque_family
from chromip.analysis.obstacle import Obstacle, held
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Path
from chromip.methods.context import Context
from chromip.methods.method import Kind, Method, Seat, Share
from chromip.methods.solver_choice import is_on_bounded_integers
from chromip.methods.whole_model import solve_model

COMPACT_SHARE, NATIVE_SHARE = 0.6, 2
MOST_COMPACT_LINKS = 3000  # in a copy; beyond that, flows only take time from the others


def _has_native_path(facts: Facts) -> bool:
    return any(isinstance(one, Path) and not one.each for one in facts.model.statement.lazy_structures)


def applies_compact(facts: Facts) -> Share | Obstacle:
    structures = facts.model.statement.lazy_structures
    if not structures:
        return Obstacle("the lack of graph constraints")
    solver = "cpsat" if is_on_bounded_integers(facts.probe) and not opaque_family(facts.model.statement) else "scip"
    is_small = all(len(one.ends) <= MOST_COMPACT_LINKS for one in structures)
    is_outdone = _has_native_path(facts) or (
        not held(facts.classes)
        and all(type(one) in (Connected, Forest) and one.links is not None for one in structures)
    )
    weight = COMPACT_SHARE if is_small and not is_outdone else 0  # by the native or the oriented form
    return Share(weight, solver, after=1.0, how="flows and levels in place of lazy rows")


def applies_native(facts: Facts) -> Share | Obstacle:
    if not _has_native_path(facts):
        return Obstacle("the lack of a single path")
    if not is_on_bounded_integers(facts.probe):
        return Obstacle("variables that are no bounded integers")
    return Share(NATIVE_SHARE, "cpsat", how="the path as a circuit")


def run_compact(context: Context, seat: Seat) -> None:
    solve_model(context.redeclared(flows=True), seat, COMPACT.name)


def run_native(context: Context, seat: Seat) -> None:
    solve_model(context.redeclared(flows=True, circuits=seat.solver == "cpsat"), seat, NATIVE.name)


COMPACT = Method("compact", Kind.ROUTE, applies_compact, run_compact)
NATIVE = Method("native", Kind.ROUTE, applies_native, run_native)
