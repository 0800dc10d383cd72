"""An LP with far more columns than rows, solved on the few that price out (sifting, as in Bixby and others)."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from chromip.backends.base import Backend, Outcome, Relaxation
from chromip.core.arrays import Ints, Mask, inverse, mask
from chromip.dsl.expansion.rows import Rows, row_of_entries
from chromip.dsl.lowering.program import Program

WIDE, COLUMNS_A_ROW = 3000, 12  # an LP with fewer is solved whole
FIRST_PER_ROW = 8
SPARE_CUTS = 150  # once the cuts without a price are so many, and more than the other rows, they go
WORTH_PRICING = 1e-7  # a reduced cost that is less negative is within the solver's own tolerance


def is_wide(program: Program) -> bool:
    return program.width > max(WIDE, COLUMNS_A_ROW * program.rows.size)


class SiftedLP:
    """The columns that are not `active` rest at 0. An optimum is reported only once none of them would gain.

    Added rows that have gone slack are dropped, and have a dual of 0. Whoever added one will find it again if need be.
    """

    def __init__(self, backend: Backend, program: Program) -> None:
        self.backend, self.program, self.rows, self.per_row = backend, program, program.rows, FIRST_PER_ROW
        self.active, self.kept = np.flatnonzero(self._cheapest()), np.arange(self.rows.size)
        self.last: Relaxation | None = None
        self.value_at_last_drop = -np.inf
        self._load()

    def _load(self) -> None:
        program, rows = self.program, self._on_active(self.rows.take(self.kept))
        own = {name: getattr(program, name)[self.active] for name in ("cost", "lower", "upper", "integer", "priority")}
        self.lp = self.backend.linear_program(replace(program, rows=rows, **own))

    def _drop_slack_cuts(self) -> None:
        """Only after a gain, so that dropping and adding cannot go round in a circle."""
        if self.last is None or self.last.value <= self.value_at_last_drop:
            return
        is_slack = (self.kept >= self.program.rows.size) & (self.last.duals[self.kept] == 0)
        if is_slack.sum() > max(SPARE_CUTS, int((~is_slack).sum())):
            self.kept, self.value_at_last_drop = self.kept[~is_slack], self.last.value + WORTH_PRICING
            self._load()

    def _cheapest(self) -> Mask:
        """The columns that cannot rest, and those of each row that cost least, and then weigh least; ties by lot."""
        program, matrix = self.program, self.program.rows.matrix
        lot = np.random.default_rng(0).random(program.width)
        rank = inverse(np.lexsort((lot, abs(matrix).sum(axis=0), program.cost)))[matrix.indices]
        row, length = row_of_entries(matrix), np.diff(matrix.indptr)
        last = (matrix.indptr[:-1] + np.minimum(length, self.per_row) - 1)[row]
        is_cheap = rank <= rank[np.lexsort((rank, row))][last]
        return mask(program.width, matrix.indices[is_cheap]) | (program.lower != 0)

    def _on_active(self, rows: Rows) -> Rows:
        return rows._replace(matrix=rows.matrix[:, self.active])

    def _activate(self, columns: Ints) -> None:
        self.lp.add_columns(self.program.cost[columns], self.rows.matrix[self.kept][:, columns].T.tocsr())
        self.lp.set_upper(len(self.active) + np.arange(len(columns)), self.program.upper[columns])
        self.active = np.r_[self.active, columns]

    def add_rows(self, rows: Rows) -> None:
        self._drop_slack_cuts()
        self.kept, self.last = np.r_[self.kept, self.rows.size + np.arange(rows.size)], None
        self.rows = Rows.stack([self.rows, rows], self.program.width)
        self.lp.add_rows(self._on_active(rows))

    def solve(self, seconds: float) -> Relaxation | Outcome:
        end, width = time.monotonic() + seconds, self.program.width
        while True:
            found, is_resting = self.lp.solve(max(end - time.monotonic(), 1e-3)), ~mask(width, self.active)
            if isinstance(found, Relaxation):
                duals = np.bincount(self.kept, found.duals, self.rows.size)
                reduced = self.program.cost - duals @ self.rows.matrix
                gaining = np.flatnonzero(is_resting & (reduced < -WORTH_PRICING))
                if not len(gaining):
                    self.last = Relaxation(found.value, np.bincount(self.active, found.point, width), duals)
                    return self.last
                self._activate(gaining[np.argsort(reduced[gaining], kind="stable")[: len(self.active) // 4 + 1]])
            elif found.status == "infeasible" and is_resting.any():
                self.per_row *= 2
                more = is_resting & self._cheapest()
                self._activate(np.flatnonzero(more if more.any() else is_resting))
            else:
                return found
