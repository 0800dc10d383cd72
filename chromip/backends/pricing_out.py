"""What prices on the rows prove: a bound, and the values that are too dear for each column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Floats
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Program

ROUNDING = 1e-12  # of the sizes of all that is added up; far more than floats can lose


class Priced(NamedTuple):
    """Each solution costs at least `bound`, plus `abs(reduced)` for each step of a column from its cheaper end."""

    bound: float
    reduced: Floats

    def within(self, program: Program, dearest: float) -> tuple[Floats, Floats]:
        """Bounds that each solution meets if it costs at most this."""
        steps = np.full(program.width, np.inf)
        is_priced = (self.reduced != 0) & np.isfinite(dearest - self.bound)
        steps[is_priced] = max(dearest - self.bound, 0) / np.abs(self.reduced[is_priced])
        steps = np.where(program.integer, np.floor(steps * (1 + ROUNDING)), steps)
        lower, upper = program.lower.copy(), program.upper.copy()
        rises, falls = is_priced & (self.reduced > 0), is_priced & (self.reduced < 0)
        upper[rises] = np.minimum(upper[rises], lower[rises] + steps[rises])
        lower[falls] = np.maximum(lower[falls], upper[falls] - steps[falls])
        return lower, upper


def priced(program: Program, rows: Rows, duals: Floats) -> Priced:
    """Claim: this holds for all solutions that meet the rows, whatever the duals are (Neumaier and Shcherbina).

    Why: the cost is the duals times the rows, plus the reduced costs times the columns. Each of those terms is least
    at one end of its range. So an LP solver's tolerances can weaken the bound, but not make it false.
    """
    side = np.where(duals > 0, rows.lower, rows.upper)
    duals, side = np.where(np.isfinite(side), [duals, side], 0)
    reduced = program.cost - duals @ rows.matrix
    end = np.where(reduced > 0, program.lower, np.where(reduced < 0, program.upper, 0))
    reach = np.abs(np.nan_to_num([program.lower, program.upper], posinf=0, neginf=0)).max(axis=0)
    size = np.abs(duals) @ (np.abs(side) + abs(rows.matrix) @ reach) + np.abs(program.cost) @ reach
    return Priced(float(duals @ side + reduced @ end - ROUNDING * size), reduced)
