"""CaDiCaL, through python-sat, for programs on binaries and bounded integers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pysat.card import ITotalizer
from pysat.solvers import Cadical195

from chromip.backends.base import Backend, Outcome, Run, known_entries
from chromip.backends.clauses import Encoder
from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.ordering import as_binaries
from chromip.dsl.lowering.program import Program

CONFLICTS = 2000  # CaDiCaL cannot be interrupted, so it runs this many at a time
CONFLICTS_A_UNIT = 20_000  # of work
PROBE_EVERY = 8
COUNTER_LIMIT = 2000


class _Objective:
    """The cost as a constant plus positive weights on literals, and clauses that cap it."""

    def __init__(self, program: Program, encoder: Encoder, solver: Any) -> None:
        free = np.flatnonzero((program.cost != 0) & np.isnan(encoder.value))
        cost = program.cost[free]
        self.literals, self.weights = np.where(cost > 0, free + 1, -free - 1), np.abs(cost).astype(np.int64)
        self.least = float(program.cost @ np.nan_to_num(encoder.value) + cost[cost < 0].sum())
        self.encoder, self.solver = encoder, solver
        self.cap = self.least + self.weights.sum()
        self.counter: list[int] = []  # its i-th literal is implied by a cost over least + i
        if 0 < self.weights.sum() <= COUNTER_LIMIT and self.weights.max() == 1:
            totalizer = ITotalizer(self.literals.tolist(), len(self.literals), encoder.top)
            solver.append_formula(totalizer.cnf.clauses)
            self.counter, encoder.top = totalizer.rhs, max(encoder.top, totalizer.top_id)

    def tighten(self, cap: float) -> None:
        if cap < self.cap:
            self.cap, room = cap, int(cap - self.least)
            capped = (
                [[-self.counter[room]]] if self.counter else self.encoder.at_most(self.literals, self.weights, room)
            )
            self.solver.append_formula(capped)


def _load(solver: Any, program: Program, top: int) -> int:
    """Add the rows as clauses, with new variables from past `top`. Returns the last; 0 if a row cannot hold."""
    encoder = Encoder(program)
    encoder.top = top
    for batch in encoder.clauses():
        if batch and not batch[-1]:
            return 0
        solver.append_formula(batch)
    return encoder.top


def _point_of(solver: Any, program: Program) -> Array:
    truth, point = np.array(solver.get_model()[: program.width], np.int64), np.zeros(program.width)
    point[truth[truth > 0] - 1] = 1
    return np.clip(point, program.lower, program.upper)


class Sat(Backend):
    name = "sat"
    follows_cutoff = conditions = exact = True

    def solve(self, program: Program, run: Run) -> Outcome:
        binary = as_binaries(program, run.cutoff())
        inner = replace(
            run,
            start=lambda: None if (start := run.start()) is None else binary.start(start),
            on_point=lambda point: run.on_point(binary.back @ point),
        )
        outcome = self._solve(binary.program, inner)
        return outcome if outcome.point is None else outcome._replace(point=binary.back @ outcome.point)

    def every_point(self, program: Program, columns: Array, run: Run) -> Iterator[Array | None]:
        """The points that differ on these columns, whatever they cost; and then None, if no other is left."""
        binary = as_binaries(program, math.inf)
        telling = np.unique(binary.back[columns].indices)
        with Cadical195() as solver:
            self._configure(solver, run)
            top = _load(solver, binary.program, binary.program.width)
            while top and not run.stopped:
                solver.conf_budget(CONFLICTS)
                if (satisfiable := solver.solve_limited()) is False:
                    top = 0
                elif satisfiable:
                    point = _point_of(solver, binary.program)
                    broken = program.lazy_rows(binary.back @ point)
                    if broken.size:
                        rows = Rows(sparse(broken.matrix @ binary.back), broken.lower, broken.upper)
                        top = _load(solver, replace(binary.program, rows=rows.decided()[0]), top)
                        continue
                    yield binary.back @ point
                    solver.add_clause(np.where(point[telling] > 0.5, -telling - 1, telling + 1).tolist())
        yield from [] if top else [None]

    def _solve(self, program: Program, run: Run) -> Outcome:
        encoder = Encoder(program)
        with Cadical195() as solver:
            self._configure(solver, run)
            for batch in encoder.clauses():
                if run.stopped:
                    return Outcome("stopped")
                if batch and not batch[-1]:
                    return Outcome("infeasible")
                solver.append_formula(batch)
            return self._descend(solver, program, _Objective(program, encoder, solver), run)

    def _configure(self, solver: Any, run: Run) -> None:
        for key, value in {"seed": run.seed, **run.options}.items():
            if not isinstance(value, int):
                raise self.bad_option(key, value)
            solver.configure({key: int(value)})

    def _steer(self, solver: Any, point: Array | None) -> None:
        """Decisions follow the best known point, since a better one is likeliest near it."""
        if point is not None:
            columns, values = known_entries(point)
            solver.set_phases(np.where(values > 0.5, columns + 1, -columns - 1).tolist())

    def _descend(self, solver: Any, program: Program, objective: _Objective, run: Run) -> Outcome:
        """Ask one formula for ever cheaper solutions, so that learned clauses stay. Now and then probe the bound."""
        best: Array | None = None
        bound, turn, steered_for = objective.least, 0, None
        while not run.stopped:
            own = math.inf if best is None else float(program.cost @ best)
            cap = min(run.cutoff(), own) - 1
            if cap < bound:
                return Outcome("infeasible") if best is None else Outcome("optimal", best, cap + 1)
            objective.tighten(cap)
            if cap != steered_for:
                self._steer(solver, best if own <= cap + 1 and best is not None else run.start())
                steered_for = cap
            probing = bool(objective.counter) and turn % PROBE_EVERY == 0 and bound < objective.cap
            solver.conf_budget(conflicts := CONFLICTS * (1 + min(turn // 16, 4)))
            try:
                satisfiable = solver.solve_limited(
                    [-objective.counter[int(bound - objective.least)]] if probing else []
                )
            except Exception as error:
                if "interrupt" not in str(error):  # python-sat takes over Ctrl-C while it solves
                    raise
                run.budget.cancel()
                break
            if satisfiable:
                best = _point_of(solver, program)
                run.on_point(best)
            elif satisfiable is None:
                turn += 1
                run.budget.spend(conflicts / CONFLICTS_A_UNIT)
            else:
                bound = bound + 1 if probing else cap + 1
                if math.isinf(bound):
                    return Outcome("infeasible")
                run.on_bound(bound)
        return Outcome("stopped", best, bound)
