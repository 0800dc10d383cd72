"""Any other solver that linopy finds, through linopy's own route."""

from __future__ import annotations

import itertools
import logging
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd

from chromip.backends.base import Backend, Outcome, Run, with_cutoff
from chromip.dsl.compiler import add_rows, linopy_semantics, set_objective
from chromip.dsl.program import Program
from chromip.dsl.rows import ONE, Rows, sparse
from chromip.budget import Budget
from chromip.errors import SolverError

# What each solver calls its time limit, thread count, seed and gaps. The rest must close the gap by default.
SETTINGS: dict[str, tuple[str, str | None, str | None, dict[str, Any]]] = {
    "cbc": ("sec", None, "randomCbcSeed", {"ratioGap": 0, "timeMode": "elapsed"}),
    "glpk": ("tmlim", None, "seed", {}),
    "xpress": ("timelimit", "threads", "randomseed", {"miprelstop": 0}),
    "copt": ("TimeLimit", "Threads", None, {"RelGap": 0}),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_IPAR_NUM_THREADS", None, {"MSK_DPAR_MIO_TOL_REL_GAP": 0}),
    "mindopt": ("MaxTime", "NumThreads", None, {"MIP/GapRel": 0}),
}


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    output = os.dup(1)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)  # linopy's MPS writer prints from compiled code
        yield
    finally:
        os.dup2(output, 1)
        os.close(output)
        logger.setLevel(level)


def _to_linopy(program: Program) -> linopy.Model:
    model = linopy.Model(sparse=True)
    breaks = [0, *(np.flatnonzero(np.diff(program.integer)) + 1), program.width]
    for begin, end in itertools.pairwise(breaks):
        index = pd.RangeIndex(end - begin, name=f"column{begin}")
        lower, upper = (pd.Series(side[begin:end], index) for side in (program.lower, program.upper))
        model.add_variables(lower, upper, name=f"x{begin}", integer=bool(program.integer[begin]))
    add_rows(model, "rows", program.rows)
    set_objective(model, program.cost, "min")
    return model


class Generic(Backend):
    """It sees no warm start and no bound before the end, so it is trusted only as far as its solution checks out."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _options(self, run: Run, seconds: int) -> dict[str, Any]:
        clock, threads, seed, gaps = SETTINGS.get(self.name, (None, None, None, {}))
        named = {clock: seconds, threads: run.threads, seed: run.seed + 1}
        return {key: value for key, value in named.items() if key} | gaps | dict(run.options)

    def solve(self, program: Program, run: Run) -> Outcome:
        seconds = max(1, int(0.9 * min(run.seconds, 1e6) - 0.3))  # it must end in time to hand over its answer
        options, allowed = self._options(run, seconds), Budget(seconds)
        some_row = Rows(sparse(np.eye(1, program.width, ONE)), np.ones(1), np.ones(1))  # linopy needs one
        program = with_cutoff(program, run.cutoff()).with_rows(some_row)
        with linopy_semantics(), _quiet(), tempfile.TemporaryDirectory() as folder:
            model = _to_linopy(program)
            files: dict[str, Any] = {"problem_fn": Path(folder, "model.mps"), "solution_fn": Path(folder, "model.sol")}
            try:
                _, ended = model.solve(self.name, io_api="mps", log_fn=Path(folder, "log"), **files, **options)
            except Exception as error:
                raise SolverError(f"The solver {self.name} failed: {error}") from None
            log = Path(folder, "log").read_text(errors="replace").lower() if Path(folder, "log").exists() else ""
        timed_out = allowed.expired
        try:
            point = np.nan_to_num(np.concatenate([one.solution.values for _, one in model.variables.items()]))
        except AttributeError:
            point = None
        if point is not None and program.admits(program.rounded(point)):
            optimal = ended == "optimal" and not timed_out
            return Outcome("optimal" if optimal else "stopped", point, program.cost @ point if optimal else -math.inf)
        if timed_out:  # some solvers call a time-out infeasible
            return Outcome("stopped")
        if "unbounded" in ended or "no dual feasible" in log or "unbounded" in log:
            return Outcome("unbounded")
        if ended == "infeasible" or "no primal feasible" in log or "no integer feasible" in log:
            return Outcome("infeasible")
        raise SolverError(f"The solver {self.name} ended as {ended!r} without a valid solution. Try --solver highs.")
