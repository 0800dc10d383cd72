"""Solving a program on any backend: the one loop for lazy rows and cuts, and the checks on what comes back."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from chromip.arrays import Array
from chromip.backends.base import Backend, Outcome, Relaxation, Run
from chromip.backends.registry import linear_backend
from chromip.dsl.program import Program
from chromip.dsl.rows import Rows
from chromip.errors import SolverError

STALLED_ROUNDS = 12
GAP = 1e-7  # relative; what is left of a closed gap when costs are not whole


class _Ledger:
    """The best checked solution and the best bound, across all solves of one program."""

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run = program, run
        self.point: Array | None = None
        self.cost, self.bound = math.inf, -math.inf
        self.found: list[Rows] = []

    def cutoff(self) -> float:
        return min(self.run.cutoff(), self.cost) if self.program.whole_cost else math.inf

    def take(self, point: Array) -> None:
        point = self.program.rounded(point)
        if not self.program.admits(point):
            return
        if (broken := self.program.lazy_rows(point)).size:
            self.found.append(broken)
            self.run.on_rejected(point)
        elif (cost := float(self.program.cost @ point)) < self.cost:
            self.point, self.cost = point, cost
            self.run.on_point(point)

    def prove(self, bound: float) -> None:
        if (bound := min(self.program.round_bound(bound), self.cutoff(), self.cost)) > self.bound and bound < math.inf:
            self.bound = bound
            self.run.on_bound(bound)

    def outcome(self) -> Outcome:
        slack = 0 if self.program.whole_cost else GAP * max(1.0, abs(self.bound))
        if self.point is not None and self.cost <= self.bound + slack < math.inf:
            return Outcome("optimal", self.point, self.cost)
        if self.bound >= self.cutoff() or self.bound == math.inf:
            return Outcome("infeasible", self.point, self.bound)
        return Outcome("stopped", self.point, self.bound)


def solve(backend: Backend, program: Program, run: Run) -> Outcome:
    """Solve with all families enforced. `optimal` means that a checked solution meets a proved bound."""
    ledger = _Ledger(program, run)
    inner = replace(run, cutoff=ledger.cutoff, on_point=ledger.take, on_bound=ledger.prove)
    looping = bool(program.separators) and not backend.callbacks
    if looping:
        relaxation, cuts = solve_relaxation(backend, program, inner, tail_off=True)
        program = replace(program.with_rows(cuts), separators=())
        if isinstance(relaxation, Outcome) and relaxation.status == "infeasible":
            return Outcome("infeasible", None, math.inf)
    while ledger.outcome().status == "stopped" and not run.stopped:
        outcome = backend.solve(program, inner)
        if outcome.status == "unbounded":
            return _unbounded_or_infeasible(backend, ledger.program, run)
        if outcome.point is not None:
            ledger.take(outcome.point)
        if outcome.status == "infeasible":
            ledger.bound = max(ledger.bound, min(ledger.cutoff(), ledger.cost))
        else:
            ledger.prove(outcome.bound)
        if not (looping and ledger.found and outcome.status == "optimal"):
            break
        program, ledger.found = program.with_rows(*ledger.found), []
    return ledger.outcome()


def _unbounded_or_infeasible(backend: Backend, program: Program, run: Run) -> Outcome:
    if not program.cost.any():
        return Outcome("infeasible", None, math.inf)
    plain = Run(run.budget, run.threads, run.seed)
    status = solve(backend, replace(program, cost=np.zeros(program.width)), plain).status
    if status == "infeasible":
        return Outcome("infeasible", None, math.inf)
    if status == "optimal" and np.isfinite([program.lower, program.upper]).all():
        if math.isfinite(run.cutoff()):
            return Outcome("infeasible", None, run.cutoff())
        raise SolverError(f"The solver {backend.name} calls a bounded model unbounded. Try another --solver.")
    return Outcome("unbounded" if status == "optimal" else status)


def solve_relaxation(
    backend: Backend, program: Program, run: Run, tail_off: bool = False
) -> tuple[Relaxation | Outcome, Rows]:
    """The LP relaxation, separated until nothing is found (or little is gained); and the added rows that bind."""
    lp = linear_backend(backend).linear_program(program)
    added: list[Rows] = []
    record, stalled = -math.inf, 0
    while isinstance(relaxation := lp.solve(run.seconds), Relaxation):
        run.on_bound(relaxation.value)
        record, stalled = (relaxation.value, 0) if relaxation.value > record + 1e-3 else (record, stalled + 1)
        cuts = program.cuts(relaxation.point)
        if not cuts.size and np.allclose(relaxation.point, program.rounded(relaxation.point), atol=1e-7, rtol=0):
            cuts = program.lazy_rows(relaxation.point)
        if not cuts.size or (tail_off and (stalled > STALLED_ROUNDS or run.stopped)):
            rows = Rows.stack(added, program.width)
            return relaxation, rows.take(np.flatnonzero(rows.violation(relaxation.point) > -0.1))
        if run.stopped:
            return Outcome("stopped"), cuts
        lp.add_rows(cuts)
        added.append(cuts)
    return relaxation, Rows.stack(added, program.width)
