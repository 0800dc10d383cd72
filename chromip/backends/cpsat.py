"""CP-SAT, from OR-Tools."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from chromip.backends.base import Backend, Effort, Outcome, Run, known_entries, with_cutoff
from chromip.backends.cpsat_model import Loader
from chromip.core.budget import available_cores
from chromip.core.errors import SolverError
from chromip.dsl.lowering.bounds import tightened
from chromip.dsl.lowering.program import Program

PORTFOLIO = 8  # workers; with fewer, most of its strategies do not run
SMALL = 40_000  # nonzeros; to load or to probe a larger model takes each worker about a second
MOST_COPIED = 1_000_000  # nonzeros, of a model that each worker may copy
SHORT_RUN = 30  # seconds
BRIEF_PRESOLVE = {"max_presolve_iterations": 1, "probing_deterministic_time_limit": 0.1}
HEAVY = 2**24  # far below the 2**31 at which it fails, since presolve adds rows up and scales them


def _has_heavy_rows(program: Program) -> bool:
    """Whether the weights of a row or of the objective, times their variables' ranges, can add up to `HEAVY`."""
    reach = np.clip(np.maximum(-program.lower, program.upper), 1, HEAVY)
    matrices = [program.judge.rows.matrix, *(one.matrix for one in program.conditions)]
    totals = [(abs(matrix) @ reach[: matrix.shape[1]]).max(initial=0) for matrix in matrices]
    return bool(max(*totals, np.abs(program.cost) @ reach) >= HEAVY)


def _settings_for_its_size(program: Program, run: Run) -> dict[str, Any]:
    """On all of a machine's cores, more workers take no more of it. A large model must get to its search in time."""
    nonzeros = program.rows.matrix.nnz + sum(one.matrix.nnz for one in program.conditions)
    is_pressed = nonzeros > SMALL and run.seconds < SHORT_RUN
    if is_pressed:
        return {"num_workers": run.threads, **BRIEF_PRESOLVE}
    has_the_machine = 1 < available_cores() <= run.threads
    is_copied = has_the_machine and nonzeros <= MOST_COPIED
    return {"num_workers": max(run.threads, PORTFOLIO) if is_copied else run.threads}


class _Reporter(cp_model.CpSolverSolutionCallback):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run
        self.failures: list[BaseException] = []

    def on_solution_callback(self) -> None:
        try:
            self.run.on_point(np.array(list(self.response_proto.solution), np.float64))
        except BaseException as failure:
            self.failures.append(failure)
            self.stop_search()


class CpSat(Backend):
    name = "cpsat"
    circuits = conditions = exact = runs_in_threads = True

    def solve(self, program: Program, run: Run) -> Outcome:
        start = None
        # Cores raise the bound from below. A hint only leads them astray, and a row over all costs blurs them.
        if not run.options.get("optimize_with_core"):
            start = run.start()
            # A hint need not be feasible, so the cutoff is stated too, loose enough to admit it.
            program = with_cutoff(program, run.cutoff() + (start is not None))
        model = self._load(program, run)
        if run.stopped:
            return Outcome("stopped")
        if start is not None:
            columns, values = known_entries(start)
            model.proto.solution_hint.vars.extend(columns.tolist())
            model.proto.solution_hint.values.extend(np.rint(values).astype(np.int64).tolist())
        solver = cp_model.CpSolver()
        settings: dict[str, Any] = {"max_time_in_seconds": run.seconds, **_settings_for_its_size(program, run)}
        settings |= {"random_seed": run.seed, "absolute_gap_limit": 0, "catch_sigint_signal": False}
        settings |= {"linearization_level": 2} if run.threads == 1 else {}
        settings["max_deterministic_time"] = max(run.budget.work_left, 0)
        if _has_heavy_rows(program):  # its presolve of included rows then proves false optima: or-tools issue 5293
            settings["presolve_inclusion_work_limit"] = 0
        for key, value in {**settings, **run.options}.items():
            if not solver.parameters.merge_text_format(
                f"{key}: {str(value).lower() if isinstance(value, bool) else value}"
            ):
                raise self.bad_option(key, value)
        solver.best_bound_callback = run.on_bound
        reporter = _Reporter(run)
        with run.watching(solver.stop_search):
            status = solver.solve(model, reporter)
        is_cut_short = status in (cp_model.UNKNOWN, cp_model.FEASIBLE) and not (run.stopped or run.options)
        is_out_of_work = is_cut_short and solver.deterministic_time > 0.9 * run.budget.work_left
        run.budget.spend(run.budget.work_left if is_out_of_work else solver.deterministic_time)
        if reporter.failures:
            raise reporter.failures[0]
        run.on_effort(Effort(solver.num_branches))
        if status == cp_model.MODEL_INVALID:
            raise SolverError(f"CP-SAT refused the model: {solver.solution_info()[:200]}")
        if status == cp_model.INFEASIBLE:
            return Outcome("infeasible")
        if status == cp_model.UNKNOWN:  # the bound field then can hold a meaningless 0; the callback gave the real ones
            return Outcome("stopped", None, -math.inf)
        point = np.array(list(solver.response_proto.solution), np.float64)
        return Outcome("optimal" if status == cp_model.OPTIMAL else "stopped", point, solver.best_objective_bound)

    def _load(self, program: Program, run: Run) -> Any:
        if not program.integer.all():
            raise self.refuse("it has continuous variables")
        rows, bounds = program.judge.rows, (program.lower, program.upper)
        if not np.isfinite(bounds).all():
            bounds = tightened(rows, *bounds, program.integer) or (np.clip(0, *bounds),) * 2
        if not np.isfinite(bounds).all():
            raise self.refuse("an integer variable has no finite bound (give it lower= and upper=)")
        fractional = any(np.any(one.matrix.data % 1) for one in program.conditions)
        if fractional or not (program.judge.whole.all() and program.whole_cost):
            raise self.refuse("its coefficients are not whole numbers, or short decimals")
        return Loader(program, *bounds, lambda: run.stopped).loaded()
