"""Listing solutions, each once up to renaming of interchangeable classes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import UnsupportedError
from chromip.derive.network import Builder
from chromip.derive.plan import solvers_for
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, added, shifted, summed, terms_of
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.program import Program
from chromip.engine.board import Board
from chromip.engine.derived.context import Derived


def _first_items_in_order(columns: Array, width: int) -> Rows:
    """An item can be in a class only if an earlier one is in the class before."""
    (later, earlier), count = np.tril_indices(len(columns), -1), columns[:, 1:].size
    place = np.arange(count).reshape(len(columns), -1)
    before = summed(terms_of(width, (columns[earlier, :-1], -1)), place[later].ravel(), count)
    return Rows.of(added(terms_of(width, (columns[:, 1:], 1)), before), "<=")


def _without(program: Program, columns: Array, point: Array) -> Program:
    """The program without the points that agree with this one on the columns."""
    draft = Draft.of(program)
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


def enumerate_solutions(board: Board, limit: int | None, tell: Callable[[Any], None]) -> None:
    """Tell each solution as a `Witness`, best first, and then None if there is no other."""
    from chromip.dsl.lowering.compiler import to_program

    derived = Derived(board, "auto")
    if derived.model.column_family:
        raise UnsupportedError("A column family cannot list its solutions. Choose another formulation.")
    facts, flat = derived.facts, derived.flat()
    exchange, builder, solver = derived.exchange(flat), Builder(flat, derived.choices(flat)), derived.settings.solver
    solver = {"sat": "cpsat"}.get(suited := solvers_for(flat, facts)[0][0], suited) if solver == "auto" else solver
    own = [flat.layout.columns(x).ravel() for x in derived.model.own_variables.values() if x.kind != "continuous"]
    columns = np.setdiff1d(np.concatenate([[ONE], *own]), builder.followers.columns if facts else [])
    group = facts.interchangeable if facts else columns[:0]
    rows = [flat.rows]
    if facts and facts.single and len(group) > 1:
        flat.layout.ensure_room(len(facts.placed) ** 2 * len(group) // 2)
        rows.append(_first_items_in_order(facts.choice.columns(flat)[:, group], flat.width))
    program, seen = to_program(flat, rows=Rows.stack(rows, flat.width).decided()[0]), set[Any]()
    run = Run(board.budget, derived.settings.cores if solver != "cpsat" else 1, derived.settings.seed % 2**30)
    while len(seen) != limit:
        outcome = driver.solve(backend_named(solver), program, run)
        if outcome.status != "optimal" or outcome.point is None:
            if outcome.status == "infeasible":
                tell(None)
            return
        point = flat.completed(outcome.point)
        if (key := _key(derived, flat, point, columns)) not in seen:
            seen.add(key)
            tell(exchange.answer_at(point))
        program = _without(program, columns, point)


def _key(derived: Derived, flat: Flat, point: Array, columns: Array) -> Any:
    """What a solution shares with its renamings."""
    values = np.zeros(flat.layout.declared, np.int64)
    values[columns] = point[columns]
    if (facts := derived.facts) and len(group := facts.interchangeable):
        order = np.arange(facts.count)
        order[group] = group[np.lexsort(values[facts.choice.by_class(flat)[group]].T)]
        values = values[facts.choice.renamed(flat, order)]
    return values.tobytes()
