"""The model with its connected subgraphs and forests oriented, and with what the orientation then allows."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.subgraphs.degree_limits import degree_rows
from chromip.analysis.subgraphs.degree_switches import child_rows, degree_switches
from chromip.analysis.subgraphs.groups import groups
from chromip.analysis.subgraphs.idle_leaves import idle_vertices
from chromip.analysis.subgraphs.joining_costs import JoiningBound, joining, joining_bound
from chromip.analysis.subgraphs.shared_switches import shared_switch_rows
from chromip.analysis.subgraphs.subgraphs import plain_columns, required_vertices, subgraphs
from chromip.analysis.subgraphs.trees import tree
from chromip.backends import Program
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, Ints, Mask, mask
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.lowering.program import Separator
from chromip.dsl.syntax.graph_constraints import Connected, Forest, Structure
from chromip.dsl.syntax.running import Runner
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED
from chromip.methods.general.whole_model import load_compiler, solve_model
from chromip.methods.subgraphs.ascended import Ascended
from chromip.methods.subgraphs.dual_ascent import joining_in
from chromip.methods.subgraphs.orientation import Orientation, Shape
from chromip.methods.subgraphs.subtours import cycles_in

HEAD_START = 1.0  # seconds for the searches, whose answer decides how many arcs can go


class Plan(NamedTuple):
    shape: Shape
    required: Array
    joining: JoiningBound | None


def _orientable(facts: Facts) -> list[Structure]:
    """On vertices alone, only those with a single copy: many copies cost more than they gain."""
    own = [one for one in facts.model.statement.lazy_structures if type(one) in (Connected, Forest) and len(one.ends)]
    return [one for one in own if one.links is not None or not one.each]


def applies(facts: Facts) -> Fit | Obstacle:
    if not _orientable(facts):
        return Obstacle("the lack of a connected subgraph or forest")
    has_links = any(one.links is not None for one in _orientable(facts))
    is_a_tree = {type(one) for one in _orientable(facts)} == {Connected, Forest}
    promise = TAILORED if has_links or is_a_tree or not isinstance(joining_in(facts), Obstacle) else PLAIN
    return Fit(LONG_SHOT if cycles_in(facts) else promise, "scip", how="one parent for each vertex, and directed cuts")


def run(context: Context, seat: Seat) -> None:
    began, own = time.monotonic(), context.redeclared()
    load_compiler()
    plans = [_plan(own.facts.probe, one) for one in _orientable(own.facts)]
    implied = [forest for plan in plans if plan.shape.tree for forest in plan.shape.tree.forests]
    plans = [plan for plan in plans if plan.shape.structure not in implied]
    written = Runner().run(lambda: [Orientation(own.model, plan.shape) for plan in plans])
    own.facts = Facts(own.model, set_aside=False)
    if any(plan.joining for plan in plans) and own.settings.heuristics and own.settings.cores > 1:
        time.sleep(min(max(0, began + HEAD_START - time.monotonic()), own.board.budget.remaining))

    def improved(flat: Flat, program: Program) -> Program:
        exchange, backend = own.exchange(flat), backend_named(seat.solver)
        exchange.ensure_keeps("the orientation", backend, lambda: program)
        for plan, orientation in zip(plans, written):
            down = flat.layout.columns(orientation.down).reshape(len(orientation.arcs), -1).T
            roots = flat.layout.columns(orientation.root).reshape(len(plan.shape.order), -1).T
            program = _with_switch_rows(program, flat, plan, orientation.arcs, down)
            exchange.ensure_keeps("the rows on switches", backend, lambda: program)
            program = _with_degree_rows(program, flat, plan.shape.structure, orientation.arcs, down)
            exchange.ensure_keeps("the rows on degrees", backend, lambda: program)
            if plan.joining and program.cost.any():
                dearest = exchange.cutoff() - flat.objective.whole
                program = Ascended(plan.joining, flat, orientation, down, roots).applied(program, dearest)
                exchange.ensure_keeps("fixing arcs by the dual ascent", backend, lambda: program)
        return program

    solve_model(own, seat, ORIENTED.name, improved, by_targets=True)


def _plan(flat: Flat, structure: Structure) -> Plan:
    """Roots are fixed only where the probe has all copies. Any required vertex will do; one of high degree is best."""
    n = len(structure.nodes)
    if not isinstance(structure, Connected):
        return Plan(Shape(structure, None, np.zeros((1, n), np.bool_), [], np.arange(n), []), np.zeros(0), None)
    required, idle = required_vertices(flat, structure), idle_vertices(flat, structure)
    found = held(subgraphs(flat, structure, or_induced=True))
    wanted = groups(flat, found) if found and flat.layout.palette is None else []
    order = _likeliest_first(flat, structure, idle, wanted)
    shape = Shape(structure, held(tree(flat, structure)), idle, [], order, wanted)
    if flat.layout.palette is not None:
        return Plan(shape, required, None)
    costs = held(joining(flat, structure))
    if costs and not required.any():
        return Plan(shape, required, joining_bound(costs))
    if costs and required.any(axis=1).all():
        bound = joining_bound(costs)
        return Plan(shape._replace(roots=[one and one.network.root for one in bound.copies]), required, bound)
    degree = np.bincount(structure.ends.ravel(), minlength=n) + 1
    roots = [int((own * degree).argmax()) if own.any() else None for own in required]
    return Plan(shape._replace(roots=roots), required, None)


def _likeliest_first(flat: Flat, structure: Structure, idle: Mask, wanted: list[Ints]) -> Ints:
    """The smallest group, then the vertices by what they gain, and the idle ones last. Any order would be right."""
    columns, n = plain_columns(flat, structure, structure.vertices), idle.shape[1]
    cost = np.zeros(n) if columns is None else flat.objective.cost[columns].sum(axis=0)
    is_first = mask(n, wanted[0]) if wanted else np.zeros(n, np.bool_)
    return np.lexsort((cost, idle.all(axis=0), ~is_first))


def _with_degree_rows(program: Program, flat: Flat, structure: Structure, arcs: Ints, down: Ints) -> Program:
    found = held(subgraphs(flat, structure, or_induced=True)) if not structure.each else None
    if found is None or found.required.all():
        return program
    vertices = found.vertices[0]
    counted = vertices[arcs[:, 1]] if structure.links is None else np.tile(found.links[0], 2)
    return program.with_rows(degree_rows(program, arcs, down[0], counted, vertices))


def _with_switch_rows(program: Program, flat: Flat, plan: Plan, arcs: Array, down: Array) -> Program:
    """The program with what the binaries that limit links, or degrees, imply for the arcs."""
    structure, roots = plan.shape.structure, plan.shape.roots
    links = plain_columns(flat, structure, structure.links)
    if links is None or structure.each or len(np.unique(links)) < links.size:
        return program
    program = program.with_rows(shared_switch_rows(program, arcs, links[0], down[0]))
    if not roots or not plan.required.all():
        return program
    switches = degree_switches(program, len(structure.nodes), structure.ends, links[0])
    if not len(switches.vertex):
        return program
    rows = partial(child_rows, switches, arcs, down[0], roots[0] or 0)
    return replace(program, separators=(*program.separators, Separator("few children", rows, False, True)))


ORIENTED = Method("oriented", Kind.ROUTE, applies, run)
