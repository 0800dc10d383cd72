"""HiGHS, through highspy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from chromip.backends.base import Backend, Effort, Outcome, Relaxation, Run, with_cutoff
from chromip.core.arrays import Array
from chromip.core.errors import SolverError
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Program

Ended = highspy.HighsModelStatus
STOPPED = (Ended.kTimeLimit, Ended.kInterrupt, Ended.kSolutionLimit, Ended.kIterationLimit, Ended.kObjectiveTarget)
UNBOUNDED = (Ended.kUnbounded, Ended.kUnboundedOrInfeasible)
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
FEASIBLE = 2


def load(program: Program, threads: int = 1) -> Any:
    highspy.Highs.resetGlobalScheduler(True)  # it would keep its first thread count
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    matrix, lower, upper = program.rows
    loaded = highs.passModel(
        program.width, program.rows.size, matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0,
        program.cost, program.lower, program.upper, lower, upper,
        *_compressed(matrix), program.integer.astype(np.int32),
    )  # fmt: skip
    if loaded == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model. Look for very large or very small numbers in the data.")
    return highs


def _compressed(matrix: Any) -> tuple[Array, Array, Array]:
    return matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(np.float64)


def _without_optimum(highs: Any) -> Outcome:
    ended = highs.getModelStatus()
    if ended == Ended.kInfeasible:
        return Outcome("infeasible")
    if ended in UNBOUNDED:
        return Outcome("unbounded")
    if ended in STOPPED:
        return Outcome("stopped")
    raise SolverError(f"HiGHS failed: {highs.modelStatusToString(ended)}. Try another --solver.")


def _completed(program: Program, run: Run) -> Array | None:
    """The warm start with its gaps filled. HiGHS would do that itself, but report bounds of the restricted model."""
    start = run.start()
    if start is not None and (open_ := np.isnan(start)).any():
        lower, upper = np.where(open_, program.lower, start), np.where(open_, program.upper, start)
        highs = load(replace(program, lower=lower, upper=upper))
        highs.setOptionValue("time_limit", run.seconds)
        highs.setOptionValue("mip_max_nodes", 200)
        highs.run()
        start = np.array(highs.getSolution().col_value) if highs.getInfo().primal_solution_status == FEASIBLE else None
    return start if start is not None and program.admits(start) else None


class Highs(Backend):
    name = "highs"
    duals = True

    def solve(self, program: Program, run: Run) -> Outcome:
        start = _completed(program, run)
        highs = load(program if start is not None else with_cutoff(program, run.cutoff()), run.threads)
        settings = {"time_limit": run.seconds, "random_seed": run.seed, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        settings["mip_max_nodes"] = run.node_limit(program)
        if run.careful:
            settings |= dict.fromkeys(["mip_feasibility_tolerance", "primal_feasibility_tolerance"], 1e-9)
        self._set(highs, {**settings, **run.options})
        if start is not None:
            highs.setSolution(program.width, np.arange(program.width, dtype=np.int32), start)
        failures: list[BaseException] = []
        root = -np.inf

        def on_point(event: Any) -> None:
            try:
                run.on_point(np.array(event.data_out.mip_solution))
            except BaseException as failure:  # it must not unwind through the solver
                failures.append(failure)

        def on_check(event: Any) -> None:
            nonlocal root
            root = root if event.data_out.mip_node_count else event.data_out.mip_dual_bound
            run.on_bound(event.data_out.mip_dual_bound)
            if failures or run.stopped:
                event.interrupt()

        highs.cbMipImprovingSolution.subscribe(on_point)
        highs.cbMipInterrupt.subscribe(on_check)
        highs.run()
        run.budget.spend(max(highs.getInfo().mip_node_count, 1) * run.node_work(program))
        if failures:
            raise failures[0]
        info, optimal = highs.getInfo(), highs.getModelStatus() == Ended.kOptimal
        run.on_effort(
            Effort(max(info.mip_node_count, 0), root=root if info.mip_node_count > 1 else info.mip_dual_bound)
        )
        if not optimal and (outcome := _without_optimum(highs)).status != "stopped":
            return outcome
        point = np.array(highs.getSolution().col_value) if info.primal_solution_status == FEASIBLE else None
        if program.integer.any():
            return Outcome("optimal" if optimal else "stopped", point, info.mip_dual_bound)
        return Outcome("optimal", point, info.objective_function_value) if optimal else Outcome("stopped", point)

    def linear_program(self, program: Program) -> HighsLP:
        return HighsLP(program)

    def _set(self, highs: Any, options: Mapping[str, Any]) -> None:
        for key, value in options.items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if highs.setOptionValue(key, text) == highspy.HighsStatus.kError:
                raise self.bad_option(key, value)


class HighsLP:
    def __init__(self, program: Program) -> None:
        self.highs = load(program.relaxed())

    def add_rows(self, rows: Rows) -> None:
        self.highs.addRows(rows.size, rows.lower, rows.upper, rows.matrix.nnz, *_compressed(rows.matrix))
        self.highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)

    def add_columns(self, cost: Array, columns: Any) -> None:
        count = len(cost)
        self.highs.addCols(count, cost, np.zeros(count), np.full(count, np.inf), columns.nnz, *_compressed(columns))
        self.highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)  # the old basis is still feasible

    def set_upper(self, columns: Array, upper: Array) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), np.zeros(len(columns)), upper)
        self.highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)

    def solve(self, seconds: float) -> Relaxation | Outcome:
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)  # the limit counts all runs
        self.highs.run()
        if self.highs.getModelStatus() not in (Ended.kOptimal, Ended.kInfeasible, *STOPPED):
            self.highs.clearSolver()  # a warm start can stall where a cold one does not
            self.highs.run()
        if self.highs.getModelStatus() != Ended.kOptimal:
            return _without_optimum(self.highs)
        solution = self.highs.getSolution()
        return Relaxation(self.highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_dual))
