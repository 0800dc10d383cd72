"""CPLEX, through its Python package."""

from __future__ import annotations

import functools
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cplex
import numpy as np
from cplex.callbacks import Context
from cplex.exceptions import CplexError

from chromip.backends.base import Backend, Effort, Outcome, Relaxation, Run, known_entries
from chromip.core.arrays import Array
from chromip.core.errors import SolverError, UnsupportedError
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Program

OPTIMAL, INFEASIBLE, UNBOUNDED = (1, 101, 102), (3, 103), (2, 4, 118, 119)
SIZE_LIMIT, INTEGER_LIMIT = 1016, 3018


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except CplexError as error:
        if SIZE_LIMIT in error.args:
            raise UnsupportedError(
                "CPLEX's license does not cover this model. The pip edition stops at 1,000 variables or rows; "
                "install a full edition, or use --solver highs."
            ) from None
        if INTEGER_LIMIT in error.args:
            raise UnsupportedError("CPLEX's integers stop near 2·10⁹. Use --solver cpsat, which is exact.") from None
        raise SolverError(f"CPLEX failed: {error}") from None


def _spelled(rows: Rows) -> tuple[list[Any], str, list[float]]:
    sense, side = rows.senses()
    letters = "".join(sense).translate(str.maketrans("<>=", "LGE"))
    return [list(rows.terms(row)) for row in range(rows.size)], letters, side.tolist()


def _load(program: Program) -> Any:
    model = cplex.Cplex()
    for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream, model.set_error_stream):
        silence(None)
    lower, upper = (np.clip(end, -cplex.infinity, cplex.infinity).tolist() for end in (program.lower, program.upper))
    types = "".join(np.where(program.integer, "I", "C")) if program.integer.any() else ""
    model.variables.add(program.cost.tolist(), lower, upper, types)
    if program.rows.size:
        model.linear_constraints.add(*_spelled(program.rows))
    return model


def _without_optimum(model: Any) -> Outcome:
    status = model.solution.get_status()
    return Outcome("infeasible" if status in INFEASIBLE else "unbounded" if status in UNBOUNDED else "stopped")


class _Callback:
    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run = program, run
        self.failures: list[BaseException] = []
        self.root = -math.inf
        self.lock = threading.Lock()  # CPLEX calls from all its threads, and separators are not reentrant

    def invoke(self, context: Any) -> None:
        with self.lock:
            try:
                self._respond(context)
            except BaseException as failure:
                self.failures.append(failure)
            if self.failures or self.run.stopped:
                context.abort()

    def _respond(self, context: Any) -> None:
        if context.in_candidate() and context.is_candidate_point():
            point = np.array(context.get_candidate_point())
            if (broken := self.program.lazy_rows(point)).size:
                context.reject_candidate(*_spelled(broken))
            (self.run.on_rejected if broken.size else self.run.on_point)(point)
        elif context.in_relaxation():
            if (cuts := self.program.cuts(np.array(context.get_relaxation_point()))).size:
                purge = cplex.callbacks.UserCutCallback.use_cut.purge
                context.add_user_cuts(*_spelled(cuts), [purge] * cuts.size, [False] * cuts.size)
        elif context.in_global_progress() and abs(bound := context.get_double_info(Context.info.best_bound)) < 1e19:
            self.root = self.root if context.get_int_info(Context.info.node_count) else bound
            self.run.on_bound(bound)


class Cplex(Backend):
    name = "cplex"
    callbacks = True
    duals = True

    @_translated()
    def solve(self, program: Program, run: Run) -> Outcome:
        model = _load(program)
        if any(key.endswith("display") for key in run.options):
            model.set_log_stream(sys.stderr)
            model.set_results_stream(sys.stderr)
        settings: dict[str, Any] = {"timelimit": run.seconds, "threads": run.threads, "randomseed": run.seed}
        settings |= {"mip.tolerances.mipgap": 0, "mip.tolerances.absmipgap": 0}
        settings |= {"mip.tolerances.uppercutoff": min(run.cutoff() - 0.5, 1e75)}
        settings |= {"mip.tolerances.integrality": 0, "simplex.tolerances.feasibility": 1e-9} if run.careful else {}
        for key, value in {**settings, **run.options}.items():
            try:
                functools.reduce(getattr, key.split("."), model.parameters).set(value)
            except (AttributeError, TypeError, CplexError):
                raise self.bad_option(key, value) from None
        if len(ranked := np.flatnonzero((program.priority > 0) & program.integer)):
            model.order.set([(int(j), int(program.priority[j]), model.order.branch_direction.default) for j in ranked])
        if (start := run.start()) is not None:
            model.MIP_starts.add(
                [one.tolist() for one in known_entries(start)], model.MIP_starts.effort_level.solve_MIP
            )
        callback = _Callback(program, run)
        contexts = Context.id.candidate | Context.id.global_progress
        model.set_callback(callback, contexts | (Context.id.relaxation if program.separators else 0))
        model.solve()
        if callback.failures:
            raise callback.failures[0]
        optimal = model.solution.get_status() in OPTIMAL
        if not optimal and (outcome := _without_optimum(model)).status != "stopped":
            return outcome
        point = np.array(model.solution.get_values()) if model.solution.is_primal_feasible() else None
        bound, nodes = model.solution.MIP.get_best_objective(), model.solution.progress.get_num_nodes_processed()
        run.on_effort(Effort(nodes, root=callback.root if nodes > 1 else bound))
        return Outcome("optimal" if optimal else "stopped", point, bound if abs(bound) < 1e19 else -math.inf)

    def linear_program(self, program: Program) -> CplexLP:
        return CplexLP(program)


class CplexLP:
    @_translated()
    def __init__(self, program: Program) -> None:
        self.model = _load(program.relaxed())
        self.model.parameters.threads.set(1)

    def add_rows(self, rows: Rows) -> None:
        self.model.linear_constraints.add(*_spelled(rows))

    def add_columns(self, cost: Array, columns: Any) -> None:
        spans = [slice(*ends) for ends in zip(columns.indptr, columns.indptr[1:])]
        entries = [[columns.indices[span].tolist(), columns.data[span].tolist()] for span in spans]
        self.model.variables.add(cost.tolist(), columns=entries)

    def set_upper(self, columns: Array, upper: Array) -> None:
        self.model.variables.set_upper_bounds(list(zip(columns.tolist(), np.minimum(upper, cplex.infinity).tolist())))

    @_translated()
    def solve(self, seconds: float) -> Relaxation | Outcome:
        self.model.parameters.timelimit.set(seconds)
        self.model.solve()
        found = self.model.solution
        if found.get_status() not in OPTIMAL:
            return _without_optimum(self.model)
        return Relaxation(found.get_objective_value(), np.array(found.get_values()), np.array(found.get_dual_values()))
