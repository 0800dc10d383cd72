"""Any other solver that linopy finds, through linopy's own interface to it."""

from __future__ import annotations

import logging
import re
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import linopy
import numpy as np

from chromip.backends.base import Backend, Effort, Outcome, Run, with_cutoff
from chromip.backends.export import write_program
from chromip.core.arrays import Array, sparse
from chromip.core.budget import Budget
from chromip.core.errors import SolverError
from chromip.dsl.expansion.rows import ONE, Rows
from chromip.dsl.lowering.program import Program

# What each solver calls its time limit, thread count, seed and gaps. The rest must close the gap by default.
SETTINGS: dict[str, tuple[str, str | None, str | None, dict[str, Any]]] = {
    "cbc": ("sec", None, "randomCbcSeed", {"ratioGap": 0, "timeMode": "elapsed"}),
    "glpk": ("tmlim", None, "seed", {}),
    "xpress": ("timelimit", "threads", "randomseed", {"miprelstop": 0}),
    "copt": ("TimeLimit", "Threads", None, {"RelGap": 0}),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_IPAR_NUM_THREADS", None, {"MSK_DPAR_MIO_TOL_REL_GAP": 0}),
    "mindopt": ("MaxTime", "NumThreads", None, {"MIP/GapRel": 0}),
}
CBC_DIGITS = 8
PRUNED_WITHIN = {"cbc": (1e-5, 0), "glpk": (1e-7, 1e-7)}  # a point that is better by less is not looked for


class Generic(Backend):
    """It sees no warm start and no bound before the end, so it is trusted only as far as its solution checks out."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _options(self, run: Run, seconds: int) -> dict[str, Any]:
        clock, threads, seed, gaps = SETTINGS.get(self.name, (None, None, None, {}))
        named = {clock: seconds, threads: run.threads, seed: run.seed + 1}
        return {key: value for key, value in named.items() if key} | gaps | dict(run.options)

    def _run(self, program: Program, options: dict[str, Any], folder: Path) -> tuple[str, Array | None]:
        """How the solver ended, and its point. linopy's writer would hang in a fork of a process that used polars."""
        model, solution = folder / "model.mps", folder / "model.sol"
        names = [f"x{j}" for j in range(program.width)], [f"c{i}" for i in range(program.rows.size)]
        write_program(replace(program, unit=1.0, offset=0.0), model, *names, None)
        options = options | {"write": folder / "digits"} if self.name == "glpk" else options
        solver = getattr(linopy.solvers, linopy.solvers.SolverName(self.name).name)(options=options)
        solver._n_vars = program.width  # linopy sizes the solution by it, and sets it only from a model of its own
        logger = logging.getLogger("linopy")
        level = logger.level
        try:
            logger.setLevel(logging.CRITICAL)
            with warnings.catch_warnings(action="ignore"):
                result = solver.solve_problem_from_file(model, solution, folder / "log")
        finally:
            logger.setLevel(level)
        ended = result.status.termination_condition.value
        if self.name == "cbc":  # linopy drops what CBC has found when it stops at a limit
            values = re.findall(r"^\W*\d+ +x(\d+) +(\S+)", solution.read_text(), re.MULTILINE)
            return ended, np.bincount([int(j) for j, _ in values], [float(value) for _, value in values], program.width)
        if self.name == "glpk" and (folder / "digits").exists():  # its report has only six digits
            lines = [line.split() for line in (folder / "digits").read_text().splitlines() if line.startswith("j ")]
            return ended, np.array([float(line[2 if len(line) == 3 else 3]) for line in lines])
        found = result.solution is not None and len(result.solution.primal) == program.width
        return ended, np.nan_to_num(result.solution.primal) if found else None

    def _least_cost(self, program: Program, point: Array) -> float:
        """What an optimal point proves. Its file may have kept only some of its digits."""
        cut = (self.name == "cbc") & (~program.integer | (np.abs(point) >= 10**CBC_DIGITS))
        cost, (absolute, relative) = float(program.cost @ point), PRUNED_WITHIN.get(self.name, (0, 0))
        return float(
            cost - absolute - relative * abs(cost) - 5 * 10.0**-CBC_DIGITS * np.abs(program.cost * point)[cut].sum()
        )

    def solve(self, program: Program, run: Run) -> Outcome:
        if (start := run.start()) is not None and not np.isnan(start).any():
            run.on_point(start)
        seconds = max(1, int(0.9 * min(run.seconds, 1e6) - 0.3))  # it must end in time to hand over its answer
        advice = f"Check the options {', '.join(run.options)}." if run.options else "Try --solver highs."
        some_row = Rows(sparse(np.eye(1, program.width, ONE)), np.ones(1), np.ones(1))  # linopy needs one
        program, allowed = with_cutoff(program, run.cutoff()).with_rows(some_row), Budget(seconds)
        with tempfile.TemporaryDirectory() as folder:
            try:
                ended, point = self._run(program, self._options(run, seconds), Path(folder))
            except Exception as error:
                raise SolverError(f"The solver {self.name} failed: {error}. {advice}") from None
            log = "".join(path.read_text(errors="replace") for path in Path(folder).glob("log"))
        if any("log" in key.lower() for key in run.options):
            print(log, file=sys.stderr)
        log = log.lower()
        if "no match for" in log:
            raise SolverError(f"The solver {self.name} does not know one of its options. {advice}")
        if nodes := re.search(r"enumerated nodes: +(\d+)", log):
            run.on_effort(Effort(int(nodes[1])))
        cut_short = allowed.expired or "result - stopped" in log
        if point is not None and program.admits(program.rounded(point)):
            optimal = ended == "optimal" and not cut_short
            return Outcome("optimal", point, self._least_cost(program, point)) if optimal else Outcome("stopped", point)
        if point is not None and ended == "optimal" and not cut_short:  # the driver sees that the point fails
            return Outcome("optimal", point, self._least_cost(program, point))
        if cut_short:  # some solvers call a time-out infeasible
            return Outcome("stopped")
        if "unbounded" in ended or re.search("no dual feasible|unbounded", log):
            return Outcome("unbounded")
        if ended == "infeasible" or re.search("no (primal|integer) feasible|(is|proven|says) infeasible", log):
            return Outcome("infeasible")
        raise SolverError(f"The solver {self.name} ended as {ended!r} without a valid solution. {advice}")
