"""Solving parts on a backend. Equal ones are solved once."""

from __future__ import annotations

import hashlib
import math

import numpy as np

from chromip.backends import Program, Run, driver
from chromip.backends.base import Outcome
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Conditions
from chromip.engine.route import run_for
from chromip.methods.context import Context
from chromip.methods.method import Seat
from chromip.methods.reducing.part import Part


class PartSolver:
    def __init__(self, context: Context, seat: Seat) -> None:
        self.board, self.seat = context.board, seat
        self.backend = backend_named(seat.solver)
        self.proved: dict[bytes, Outcome] = {}

    def compiled(self, part: Part) -> Program:
        return part.program(self.backend.conditions)

    def solve(self, program: Program, run: Run, floor: float = -math.inf) -> Outcome:
        """`floor` is a proved bound, which lets the solver stop at a point that reaches it."""
        key = _digest(program)
        if key in self.proved:
            return self.proved[key]
        if program.whole_cost and program.cost.any() and math.isfinite(floor):
            program = program.with_rows(Rows(sparse(program.cost[None]), np.array([floor]), np.array([np.inf])))
        self.board.count_model()
        outcome = driver.solve(self.backend, program, run)
        if outcome.status == "infeasible":
            outcome = outcome._replace(bound=math.inf)
        if outcome.status in ("optimal", "infeasible") and not program.separators:
            self.proved[key] = outcome
        return outcome

    @property
    def run(self) -> Run:
        return run_for(self.board, self.seat.threads, self.seat.options)


def _digest(program: Program) -> bytes:
    arrays: list[Array] = [program.cost, program.lower, program.upper, program.integer]
    blocks: list[Rows | Conditions] = [program.rows, *program.conditions]
    for one in blocks:
        arrays += [part for part in one if part is not one.matrix]
        arrays += [one.matrix.data, one.matrix.indices, one.matrix.indptr]
    digest = hashlib.sha256(bytes(len(program.separators)))
    for array in arrays:
        digest.update(len(array).to_bytes(8) + array.tobytes())
    return digest.digest()
