"""toulbar2, through pytoulbar2. It takes tables of costs, and no rows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pytoulbar2

from chromip.backends.base import Backend, Outcome, Run
from chromip.core.arrays import Array
from chromip.core.tables import Table
from chromip.dsl.lowering.program import Program

FIRST_BACKTRACKS, GROWTH = 2000, 6  # it reports only when it ends, so it runs in rounds
LARGEST_COST = 2**40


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
            status, options, floor, _ = self._round(tables, size, cap, backtracks, run)
            yield Outcome(status, options, least + floor if floor < past_all else math.inf)
            if status != "stopped":
                return
            backtracks *= GROWTH

    def _round(self, tables: Sequence[Table], size: Array, cap: float, backtracks: int, run: Run) -> Outcome:
        """Look for options that cost less than `cap`. The tables' least cells are 0."""
        if cap <= 0:
            return Outcome("infeasible", None, 0)
        network = pytoulbar2.CFN(int(cap), vac=1, seed=run.seed)
        network.Option.backtrackLimit = backtracks
        for key, value in run.options.items():
            try:
                getattr(network.Option, key)
                setattr(network.Option, key, value)
            except (AttributeError, TypeError):
                raise self.bad_option(key, value) from None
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
