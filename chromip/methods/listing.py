"""Listing solutions, each once up to renaming of interchangeable classes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chromip.analysis.classes.choice import candidates
from chromip.analysis.classes.classes import Classes, classes
from chromip.analysis.classes.ordering import Unsorted
from chromip.analysis.forms import opaque_family
from chromip.analysis.obstacle import held
from chromip.backends import Backend, Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import UnsupportedError
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, added, shifted, summed, terms_of
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.program import Program
from chromip.engine.board import Board
from chromip.engine.context import Context
from chromip.methods.general.solver_choice import is_on_bounded_integers, suited_solver

SMALL_NUMBER = 100


def enumerate_solutions(board: Board, limit: int | None, tell: Callable[[Any], None]) -> None:
    """Tell each solution as a `Witness`, best first, and then None if there is no other.

    With its ordering set aside, a model has one point for each solution up to renaming. If one of those has no order
    that fits, the listing goes on with all rows. The same keys tell which solutions are new.
    """
    context, seen = Context(board), set[bytes]()
    if context.model.column_family:
        raise UnsupportedError("A column family cannot list its solutions. Choose another formulation.")
    is_discrete = is_on_bounded_integers(context.facts.probe)
    if context.model.statement.lazy_structures and is_discrete and not _suits_clauses(context):
        context = Context(board, flows=True)  # many small solves are quicker without lazy rows
    renamings = [own for one in candidates(context.model) if (own := held(classes(context.model, True, [one])))]
    groups = {own.choice.variable.name: (own.choice.axis, own.groups) for own in reversed(renamings)}
    try:
        _list(context, groups, seen, limit, tell)
    except Unsorted:
        _list(context.redeclared(flows=context.model.target.flows), groups, seen, limit, tell)


def _list(
    context: Context, groups: dict[str, tuple[int, list[Array]]], seen: set[bytes], limit: int | None,
    tell: Callable[[Any], None],
) -> None:  # fmt: skip
    from chromip.backends.sat import Sat
    from chromip.dsl.lowering.compiler import to_program

    facts, settings, flat = context.facts, context.settings, context.facts.flat()
    solver = settings.solver
    if solver == "auto":
        solver = {"sat": "cpsat"}.get(suited := suited_solver(facts), suited)
    columns, exchange = _telling_columns(context, flat), context.exchange(flat)
    rows = Rows.stack([flat.rows, *_in_order(held(facts.classes), flat)], flat.width)
    run = Run(context.board.budget, settings.cores if solver != "cpsat" else 1, settings.seed % 2**30)
    program = to_program(flat, rows=rows.decided()[0])
    if _suits_clauses(context):
        points = Sat().every_point(program, columns, run)
    else:
        points = _points(backend_named(solver), program, columns, run)
    for point in points:
        if point is None:
            tell(None)
        elif (key := _key(context, flat, point, columns, groups)) not in seen:
            tell(exchange.answer_at(flat.completed(point)))
            seen.add(key)
        if len(seen) == limit:
            return


def _suits_clauses(context: Context) -> bool:
    """Whether all points cost the same, and the numbers are small. One formula then gives them all, at little each."""
    flat = context.facts.probe
    largest = max(np.abs(flat.judge.rows.matrix.data).max(initial=0), (flat.upper - flat.lower).max())
    is_small = largest <= SMALL_NUMBER and is_on_bounded_integers(flat) and not opaque_family(flat.statement)
    return bool(is_small and not flat.goals and context.settings.solver in ("auto", "sat"))


def _points(backend: Backend, program: Program, columns: Array, run: Run) -> Iterator[Array | None]:
    """The points that differ on these columns, cheapest first; and then None, if it is proved that no other is left."""
    while True:
        outcome = driver.solve(backend, program, run)
        if outcome.status != "optimal" or outcome.point is None:
            yield from [None] if outcome.status == "infeasible" else []
            return
        yield outcome.point
        program = _without(program, columns, outcome.point)


def _telling_columns(context: Context, flat: Flat) -> Array:
    """Two solutions differ in the user's whole variables, other than those that the objective pushes into place."""
    own = [flat.layout.columns(x).ravel() for x in context.model.own_variables.values() if x.kind != "continuous"]
    following = context.facts.decisions_in(flat).dependents.columns if held(context.facts.classes) else np.zeros(0, int)
    return np.setdiff1d(np.concatenate([[ONE], *own]), following[flat.objective.cost[following] != 0])


def _in_order(own: Classes | None, flat: Flat) -> Iterator[Rows]:
    """Within a group of classes, an item can be in one only if an earlier item is in the one before."""
    for group in own.groups if own and own.placement.single else ():
        assert own is not None
        columns = own.choice.columns(flat)[:, group]
        flat.layout.ensure_room(own.n**2 * len(group) // 2)
        later, earlier = np.tril_indices(own.n, -1)
        place = np.arange(columns[:, 1:].size).reshape(own.n, -1)
        before = summed(terms_of(flat.width, (columns[earlier, :-1], -1)), place[later].ravel(), place.size)
        yield Rows.of(added(terms_of(flat.width, (columns[:, 1:], 1)), before), "<=")


def _without(program: Program, columns: Array, point: Array) -> Program:
    """The program without the points that agree with this one on the columns."""
    draft = Draft.of(replace(program, conditions=()))
    values, lower, upper = point[columns], program.lower[columns], program.upper[columns]
    inner = (lower < values) & (values < upper)
    moved = draft.add_columns(int(inner.sum()))
    draft.condition(moved, 1, draft.terms((columns[inner], 1)), values[inner] - 1, values[inner] + 1)
    draft.by_big_m(draft.taken_conditions())
    away = np.where(values == lower, 1, -1)[~inner]
    terms = draft.terms((np.r_[moved, columns[~inner]], np.r_[np.ones(len(moved)), away]))
    total = shifted(summed(terms, np.zeros(terms.shape[0], np.int64), 1), -1 - away @ values[~inner])
    draft.rows += [program.rows, Rows.of(total, ">=").decided()[0]]
    draft.conditions = list(program.conditions)
    return draft.program(program)


def _key(
    context: Context, flat: Flat, point: Array, columns: Array, groups: dict[str, tuple[int, list[Array]]]
) -> bytes:
    """What a solution shares with its renamings: its values, with each group's classes sorted by theirs."""
    values = np.zeros(flat.layout.declared, np.int64)
    values[columns] = point[columns]
    for choice in candidates(context.model):
        axis, own = groups.get(choice.variable.name, (None, []))
        order, by_class = np.arange(len(choice.classes)), choice.by_class(flat)
        for group in own if axis == choice.axis else ():
            order[group] = group[np.lexsort(values[by_class[group]].T[::-1])]
        values = values[choice.renamed(flat, order)]
    return values.tobytes()
