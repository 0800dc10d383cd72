"""toulbar2, through pytoulbar2. It takes tables of costs, and no rows."""

from __future__ import annotations

import ctypes
import math
import signal
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pytoulbar2

from chromip.backends.base import Backend, Outcome, Run
from chromip.core.arrays import Array
from chromip.core.tables import Table
from chromip.dsl.lowering.program import Program

FIRST_BACKTRACKS, GROWTH = 2000, 6  # it reports only when it ends, so it runs in rounds
LARGEST_COST = 2**40
# Under any other option, such as a gap, it may end early and not say so. Its answers then count, but not its proofs.
COMPLETE_OPTIONS = {
    "backtrackLimit", "binaryBranching", "DEE", "dichotomicBranching", "elimDegree", "elimDegree_preprocessing",
    "FullEAC", "hbfs", "lastConflict", "LcLevel", "seed", "solutionBasedPhaseSaving", "Static_variable_ordering", "vac",
    "vacValueHeuristic", "verbose", "weightedDegree", "weightedTightness",
}  # fmt: skip


@contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """It installs a handler of its own. Python's `signal` could put ours back only in the main thread."""
    get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    put = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
    handlers = {number: get(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            put(number, handler)


class Toulbar2(Backend):
    name = "toulbar2"
    tables = exact = True

    def solve(self, program: Program, run: Run) -> Outcome:
        raise self.refuse("this formulation needs a solver for rows")

    def solve_tables(self, tables: Sequence[Table], size: Array, run: Run) -> Iterator[Outcome]:
        least = sum(float(table.costs.min()) for table in tables)
        if least == math.inf:
            yield Outcome("infeasible", None, math.inf)
            return
        tables = [Table(scope, costs - costs.min()) for scope, costs in tables if costs.max() > costs.min()]
        past_all = 1 + sum(float(costs[np.isfinite(costs)].max()) for _, costs in tables)
        if past_all > LARGEST_COST:
            raise self.refuse("its costs are too large", "cpsat")
        backtracks = FIRST_BACKTRACKS
        while not run.stopped:
            cap = min(run.cutoff() - least, past_all)
            with _keeping_ctrl_c():
                status, options, lower_bound, _ = self._round(tables, size, cap, backtracks, run)
            if not run.options.keys() <= COMPLETE_OPTIONS:
                yield Outcome("stopped", options, least)
                return
            yield Outcome(status, options, least + lower_bound if lower_bound < past_all else math.inf)
            if status != "stopped" or "backtrackLimit" in run.options:
                return
            backtracks *= GROWTH

    def _round(self, tables: Sequence[Table], size: Array, cap: float, backtracks: int, run: Run) -> Outcome:
        """Look for options that cost less than `cap`. The tables' least cells are 0."""
        if cap <= 0:
            return Outcome("infeasible", None, 0)
        network = pytoulbar2.CFN(int(cap), vac=1, seed=run.seed)
        network.Option.backtrackLimit = backtracks
        with self._options_set(network.Option, run.options):
            try:
                for item, count in enumerate(size.tolist()):
                    network.AddVariable(f"item{item}", range(max(count, 1)))
                for scope, costs in tables:
                    network.AddFunction(list(scope), np.minimum(costs, cap).ravel().tolist())
                found = network.Solve(timeLimit=math.ceil(run.seconds))
            except pytoulbar2.pytb2.Contradiction:
                network.CFN.wcsp.whenContradiction()
                return Outcome("infeasible", None, cap)
            finally:
                network.CFN.timerStop()
        options = None if found is None else np.array(found[0])
        if network.Option.limited:
            return Outcome("stopped", options, min(math.floor(network.GetDDualBound()), cap - 1))
        return Outcome("infeasible", None, cap) if found is None else Outcome("optimal", options, found[1])

    @contextmanager
    def _options_set(self, options: Any, given: Mapping[str, Any]) -> Iterator[None]:
        """They are global, and would stay set for the next model."""
        before = {}
        try:
            for key, value in given.items():
                try:
                    before[key] = getattr(options, key)
                    setattr(options, key, value)
                except (AttributeError, TypeError):
                    before.pop(key, None)
                    raise self.bad_option(key, value) from None
            yield
        finally:
            for key, value in before.items():
                setattr(options, key, value)
