"""The model with its connected subgraphs and forests oriented, and with what the orientation then allows."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.subgraphs.degree_switches import child_rows, degree_switches
from chromip.analysis.subgraphs.joining_costs import Joining, JoiningBound, joining, joining_bound, needless_arcs
from chromip.analysis.subgraphs.shared_switches import shared_switch_rows
from chromip.analysis.subgraphs.subgraphs import plain_columns, required_vertices
from chromip.analysis.subgraphs.trees import Tree, tree
from chromip.backends import Program
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Separator
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Structure
from chromip.dsl.syntax.running import Runner
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED
from chromip.methods.general.whole_model import load_compiler, solve_model
from chromip.methods.subgraphs.orientation import Orientation
from chromip.methods.subgraphs.subtours import cycles_in

HEAD_START = 1.0  # seconds for the searches, whose answer decides how many arcs can go


class Plan(NamedTuple):
    """What is known of a graph constraint before it is oriented."""

    structure: Structure
    tree: Tree | None
    required: Array
    roots: list[int | None]
    joining: tuple[Joining, JoiningBound] | None


def _orientable(facts: Facts) -> list[Structure]:
    """On vertices alone, only those with a single copy: many copies cost more than they gain."""
    own = [one for one in facts.model.statement.lazy_structures if type(one) in (Connected, Forest) and len(one.ends)]
    return [one for one in own if one.links is not None or not one.each]


def applies(facts: Facts) -> Fit | Obstacle:
    if not _orientable(facts):
        return Obstacle("the lack of a connected subgraph or forest")
    promise = TAILORED if any(one.links is not None for one in _orientable(facts)) else PLAIN
    return Fit(LONG_SHOT if cycles_in(facts) else promise, "scip", how="one parent for each vertex, and directed cuts")


def run(context: Context, seat: Seat) -> None:
    began, own = time.monotonic(), context.redeclared()
    load_compiler()
    plans = [_plan(own.facts.probe, one) for one in _orientable(own.facts)]
    implied = [forest for plan in plans if plan.tree for forest in plan.tree.forests]
    plans = [plan for plan in plans if plan.structure not in implied]
    written = Runner().run(lambda: [Orientation(own.model, *plan[:4]) for plan in plans])
    own.facts = Facts(own.model, set_aside=False)
    if any(plan.joining for plan in plans) and own.settings.heuristics and own.settings.cores > 1:
        time.sleep(min(max(0, began + HEAD_START - time.monotonic()), own.board.budget.remaining))

    def improved(flat: Flat, program: Program) -> Program:
        exchange, backend = own.exchange(flat), backend_named(seat.solver)
        exchange.ensure_keeps("the orientation", backend, lambda: program)
        for plan, orientation in zip(plans, written):
            down = flat.layout.columns(orientation.down).reshape(len(orientation.arcs), -1).T
            program = _after_ascent(program, plan, down, exchange.cutoff() - flat.objective.whole)
            exchange.ensure_keeps("fixing arcs by the dual ascent", backend, lambda: program)
            program = _with_switch_rows(program, flat, plan, orientation.arcs, down)
            exchange.ensure_keeps("the rows on switches", backend, lambda: program)
        return program

    solve_model(own, seat, ORIENTED.name, improved, by_targets=True)


def _plan(flat: Flat, structure: Structure) -> Plan:
    """Roots are fixed only where the probe has all copies. Any required vertex will do; one of high degree is best."""
    if not isinstance(structure, Connected):
        return Plan(structure, None, np.zeros(0), [], None)
    has_links, required = structure.links is not None, required_vertices(flat, structure)
    shape = held(tree(flat, structure)) if has_links else None
    if flat.layout.palette is not None:
        return Plan(structure, shape and shape._replace(pruned=False), required, [], None)
    costs = held(joining(flat, structure)) if has_links else None
    if costs and required.any(axis=1).all():
        bound = joining_bound(costs)
        return Plan(structure, shape, required, bound.roots, (costs, bound))
    degree = np.bincount(structure.ends.ravel(), minlength=len(structure.nodes)) + 1
    return Plan(
        structure, shape, required, [int((own * degree).argmax()) if own.any() else None for own in required], None
    )


def _after_ascent(program: Program, plan: Plan, down: Array, dearest: float) -> Program:
    """The program without the arcs that no better answer needs, and with the ascent's cuts to start from."""
    if not plan.joining or not program.cost.any():
        return program
    costs, bound = plan.joining
    upper = program.upper.copy()
    if math.isfinite(dearest):
        upper[down[needless_arcs(costs, bound, dearest, bool(plan.tree and plan.tree.pruned))]] = 0
    cuts = [own[cut] for own, ascent in zip(down, bound.ascents) if ascent for cut in ascent.cuts]
    columns, starts = np.concatenate([np.zeros(0, np.int64), *cuts]), np.cumsum([0, *map(len, cuts)])
    matrix = sparse((np.ones(len(columns)), columns, starts), shape=(len(cuts), program.width))
    return replace(program, upper=upper).with_rows(Rows(matrix, np.ones(len(cuts)), np.full(len(cuts), np.inf)))


def _with_switch_rows(program: Program, flat: Flat, plan: Plan, arcs: Array, down: Array) -> Program:
    """The program with what the binaries that limit links, or degrees, imply for the arcs."""
    structure = plan.structure
    links = plain_columns(flat, structure, structure.links)
    if links is None or structure.each or len(np.unique(links)) < links.size:
        return program
    program = program.with_rows(shared_switch_rows(program, arcs, links[0], down[0]))
    if not plan.roots or not plan.required.all():
        return program
    switches = degree_switches(program, len(structure.nodes), structure.ends, links[0])
    if not len(switches.vertex):
        return program
    rows = partial(child_rows, switches, arcs, down[0], plan.roots[0] or 0)
    return replace(program, separators=(*program.separators, Separator("few children", rows, False, True)))


ORIENTED = Method("oriented", Kind.ROUTE, applies, run)
