"""Rows that a fact has as a matrix, said in the language."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.dsl import Model, Sum
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.sets import IndexSet


def written(m: Model, rows: Rows, over: IndexSet, x: Variable) -> Iterator[Any]:
    """The matrix has a column for each element of `over`."""
    if not rows.size:
        return
    R, entries = m.range("R", rows.size), rows.matrix.tocoo()
    T = m.table("T", np.column_stack([entries.row, entries.col]), R, over, by="position")
    factor = m.data("factor", entries.data, T)
    lower, upper = (m.data("side", np.nan_to_num(side, posinf=0, neginf=0), R) for side in (rows.lower, rows.upper))
    is_equation = rows.lower == rows.upper

    def total(r: Any) -> Any:
        return Sum(factor[t] * x[t[1]] for t in m.arcs_out_of(r, T))

    yield from (total(r) <= upper[r] for r in R.take(np.isfinite(rows.upper) & ~is_equation))
    yield from (total(r) >= lower[r] for r in R.take(np.isfinite(rows.lower) & ~is_equation))
    yield from (total(r) == upper[r] for r in R.take(is_equation))
