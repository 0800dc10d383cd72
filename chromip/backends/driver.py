"""Solving a program on any backend: the one loop for lazy rows and cuts, and the checks on what comes back."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from chromip.backends.base import Backend, Effort, LinearProgram, Outcome, Relaxation, Run
from chromip.backends.conditioning import Conditioned, has_ordinary_columns, is_ordinary
from chromip.backends.registry import linear_backend
from chromip.backends.sifting import SiftedLP, is_wide
from chromip.backends.trust import has_wide_integers, least_cost, narrowed
from chromip.core.arrays import Array, mask
from chromip.core.errors import SolverError
from chromip.dsl.expansion.rows import ONE, Rows
from chromip.dsl.lowering.program import Program

STALLED_ROUNDS = 12
GAP = 2e-7  # relative; what is left of a closed gap when costs are not whole
BOXES = (1e3, 1e7)  # limits for variables that only lazy rows may bound
STEPS_BEFORE_HALVING = 3
SOLVERS_INFINITY = 1e19


class _Ledger:
    """The best checked solution and the best bound, across all solves of one program."""

    def __init__(self, program: Program, run: Run, believes: bool) -> None:
        self.program, self.run, self.believes = program, run, believes
        self.point: Array | None = None
        self.cost, self.bound = math.inf, -math.inf
        self.found: list[Rows] = []
        priced = np.flatnonzero(program.cost[1:]) + 1
        self.grain = (
            0 if program.whole_cost else (np.abs(program.cost) * program.judge.magnitudes)[priced].min(initial=1)
        )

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
        if not self.believes:
            return
        if (bound := min(self.program.round_bound(bound), self.cutoff(), self.cost)) > self.bound and bound < math.inf:
            self.bound = bound
            self.run.on_bound(bound)

    def outcome(self) -> Outcome:
        slack = 0 if self.program.whole_cost else GAP * max(100 * self.grain, abs(self.cost))
        if self.point is not None and self.cost <= self.bound + slack < math.inf:
            return Outcome("optimal", self.point, self.cost)
        if self.bound >= self.cutoff() or self.bound == math.inf:
            return Outcome("infeasible", self.point, self.bound)
        return Outcome("stopped", self.point, self.bound)


def solve(backend: Backend, program: Program, run: Run) -> Outcome:
    """Solve with all families enforced. `optimal` means that a checked solution meets a proved bound."""
    ledger = _Ledger(program, run, believes=backend.exact or not has_wide_integers(program, run.cutoff()))
    if not ledger.believes:  # a point's cost may narrow the integers
        status = _attempt(backend, replace(program, separators=()), run, ledger, ledger.cutoff())
        if status == "unbounded" and not program.has_lazy_rows:
            return _unbounded_or_infeasible(backend, program, run)
        ledger.believes = not has_wide_integers(program, min(run.cutoff(), ledger.cost))
        if not ledger.believes:
            return Outcome("stopped", ledger.point, min(least_cost(program), ledger.cost), imprecise=not run.stopped)
    ordinary = backend.exact or is_ordinary(program)
    looping = bool(program.separators) and not (backend.callbacks and ordinary)
    if looping and is_ordinary(program):
        relaxation, cuts = solve_relaxation(backend, program, replace(run, on_bound=ledger.prove), tail_off=True)
        program = program.with_rows(cuts)
        if isinstance(relaxation, Outcome) and relaxation.status == "infeasible":
            return Outcome("infeasible", None, math.inf)
        if isinstance(relaxation, Relaxation) and not program.circuits:  # which only the solver itself checks
            ledger.take(relaxation.point)
            if ledger.outcome().status == "optimal":
                run.on_effort(Effort(nodes=0, root=relaxation.value))
    if looping and not (backend.callbacks and has_ordinary_columns(program)):
        program = replace(program, separators=())
    steps = 0
    while ledger.outcome().status == "stopped" and not run.stopped:
        before, cap = (ledger.cost, ledger.bound), min(ledger.cutoff(), ledger.cost)
        if steps >= STEPS_BEFORE_HALVING and program.whole_cost and math.isfinite(ledger.bound + cap):
            cap = math.floor((ledger.bound + cap) / 2) + (cap - ledger.bound < 2)
        status = _attempt(backend, program, run, ledger, cap)
        if status == "unbounded":
            program, looping = replace(program, separators=()), True
            if not _meets_lazy_rows(backend, program, run, ledger):
                return _unbounded_or_infeasible(backend, ledger.program, run)
        if status == "stopped" or ledger.outcome().status != "stopped":
            break
        if looping and ledger.found:
            program, ledger.found = program.with_rows(*ledger.found), []
        elif before != (ledger.cost, ledger.bound):
            steps += 1
        elif run.careful:
            return ledger.outcome()._replace(imprecise=True)
        else:
            run = replace(run, careful=True)
    return ledger.outcome()


def _attempt(backend: Backend, program: Program, run: Run, ledger: _Ledger, cap: float) -> str:
    """One call of the solver, for a point cheaper than `cap`."""
    given = Conditioned(program if backend.exact else narrowed(program, cap), cap, backend.exact)

    def on_effort(effort: Effort) -> None:
        is_known = effort.root is not None and abs(effort.root) < SOLVERS_INFINITY
        run.on_effort(effort._replace(root=min(given.bound(effort.root or 0), cap) if is_known else None))

    inner = replace(
        run,
        start=lambda: given.start(run.start()),
        cutoff=lambda: given.cutoff(min(ledger.cutoff(), cap)),
        on_point=lambda point: ledger.take(given.point(point)),
        on_bound=lambda bound: ledger.prove(min(given.bound(bound), cap)),
        on_rejected=lambda point: run.on_rejected(given.point(point)),
        on_effort=on_effort,
    )
    outcome = backend.solve(given.program, inner) if given.program else Outcome("infeasible")
    if outcome.status == "infeasible" and ledger.believes:
        ledger.bound = max(ledger.bound, min(ledger.cutoff(), ledger.cost, cap))
    elif outcome.status in ("optimal", "stopped"):
        if outcome.point is not None:
            inner.on_point(outcome.point)
        inner.on_bound(outcome.bound)
    return outcome.status


def _meets_lazy_rows(backend: Backend, program: Program, run: Run, ledger: _Ledger) -> bool:
    """Whether far points of an unbounded program break lazy rows, which the ledger then has."""
    ledger.found = []
    for box in BOXES if ledger.program.has_lazy_rows else ():
        lower = np.where(np.isinf(program.lower), np.minimum(program.upper, 0) - box, program.lower)
        upper = np.where(np.isinf(program.upper), np.maximum(program.lower, 0) + box, program.upper)
        far = solve(backend, replace(program, lower=lower, upper=upper), Run(run.budget, run.threads, run.seed)).point
        if far is not None and (broken := ledger.program.lazy_rows(far)).size:
            ledger.found = [broken]
            return True
    return False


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


class _Resolved:
    """An LP that goes to the solver anew each time, as a model whose only integer is fixed. So it takes options."""

    def __init__(self, backend: Backend, program: Program, run: Run) -> None:
        self.backend, self.run = backend, run
        self.program = replace(program, integer=mask(program.width, ONE), separators=())

    def add_rows(self, rows: Rows) -> None:
        self.program = self.program.with_rows(rows)

    def solve(self, seconds: float) -> Relaxation | Outcome:
        outcome = self.backend.solve(self.program, Run(self.run.budget, options=self.run.options))
        if outcome.status != "optimal" or outcome.point is None:
            return outcome
        return Relaxation(float(self.program.cost @ outcome.point), outcome.point, np.zeros(self.program.rows.size))


def solve_relaxation(
    backend: Backend, program: Program, run: Run, tail_off: bool = False
) -> tuple[Relaxation | Outcome, Rows]:
    """The LP relaxation, separated until nothing is found (or little is gained); and the added rows that bind.

    Its duals are those of the program's rows, and then of these.
    """
    linear = linear_backend(backend)
    lp: SiftedLP | _Resolved | LinearProgram
    if tail_off and is_wide(program):
        lp = SiftedLP(linear, program)
    elif run.options and not tail_off:
        lp = _Resolved(backend, program, run)
    else:
        lp = linear.linear_program(program)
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
            binding, own = np.flatnonzero(rows.violation(relaxation.point) > -0.1), program.rows.size
            duals = np.r_[relaxation.duals[:own], relaxation.duals[own + binding]] if rows.size else relaxation.duals
            return relaxation._replace(duals=duals), rows.take(binding)
        if run.stopped:
            return Outcome("stopped"), cuts
        lp.add_rows(cuts)
        added.append(cuts)
    return relaxation, Rows.stack(added, program.width)
