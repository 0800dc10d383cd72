"""What a backend is: a program in, an outcome out."""

from __future__ import annotations

import importlib.util
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from chromip.arrays import Array, sparse
from chromip.budget import Budget
from chromip.dsl.program import Program
from chromip.dsl.rows import ONE, Rows
from chromip.errors import InputError, UnsupportedError


class Outcome(NamedTuple):
    """How a solve ended.

    Attributes:
        status: `optimal`, `infeasible` (no solution cheaper than the cutoff), `unbounded` (if there is a solution at
            all), or `stopped`.
        point: the best solution found, if any.
        bound: no solution is cheaper than both this and the cutoff.
    """

    status: Literal["optimal", "infeasible", "unbounded", "stopped"]
    point: Array | None = None
    bound: float = -math.inf


def _ignore(_: Any) -> None:
    pass


@dataclass(frozen=True)
class Run:
    """The settings of one solve, and its lines to the outside.

    Attributes:
        start: gives a warm start, with NaN for the values that the solver is to fill in; or None.
        cutoff: gives the cost of the best answer known, which can fall during the solve. Only cheaper ones matter.
        on_point: takes each solution as it is found.
        on_bound: takes each new lower bound.
        on_rejected: takes integer points that break a lazy family, which the formulation may be able to repair.
        abandoned: whether the caller has lost interest.
    """

    budget: Budget = field(default_factory=Budget)
    threads: int = 1
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    start: Callable[[], Array | None] = lambda: None
    cutoff: Callable[[], float] = lambda: math.inf
    on_point: Callable[[Array], None] = _ignore
    on_bound: Callable[[float], None] = _ignore
    on_rejected: Callable[[Array], None] = _ignore
    abandoned: Callable[[], bool] = lambda: False

    @property
    def stopped(self) -> bool:
        return self.budget.expired or self.abandoned()

    @property
    def seconds(self) -> float:
        """The time left, as a finite number that every solver accepts."""
        return min(max(self.budget.remaining, 1e-3), 1e7)

    @contextmanager
    def watching(self, interrupt: Callable[[], Any]) -> Iterator[None]:
        """Call `interrupt` from another thread once the run is stopped, for solvers that release the GIL."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.05):
                if self.stopped:
                    interrupt()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()


class Relaxation(NamedTuple):
    """An optimal solution of an LP. A column's reduced cost is its cost less `duals @ column`."""

    value: float
    point: Array
    duals: Array


class LinearProgram(Protocol):
    """An LP that keeps its basis while it changes."""

    def add_rows(self, rows: Rows) -> None: ...

    def add_columns(self, cost: Array, columns: Any) -> None:
        """Add variables from 0 up, one for each row of the CSR matrix `columns`."""

    def set_upper(self, columns: Array, upper: Array) -> None: ...

    def solve(self, seconds: float) -> Relaxation | Outcome:
        """The optimum, or an outcome that says why there is none."""


class Backend:
    """One solver. Subclasses declare what it takes natively; the rest is lowered before `solve` sees it.

    Attributes:
        callbacks: it separates lazy rows and cuts itself.
        circuits: it takes `Program.circuits`.
        duals: it has `linear_program`.
        follows_cutoff: it reads `Run.cutoff` throughout, so a better answer from elsewhere needs no restart.
    """

    name: str
    callbacks: ClassVar[bool] = False
    circuits: ClassVar[bool] = False
    duals: ClassVar[bool] = False
    follows_cutoff: ClassVar[bool] = False

    def solve(self, program: Program, run: Run) -> Outcome:
        """Minimize. Raises `UnsupportedError` for a program that this solver cannot take."""
        raise NotImplementedError

    def linear_program(self, program: Program) -> LinearProgram:
        raise NotImplementedError

    def refuse(self, reason: str, instead: str = "highs") -> UnsupportedError:
        return UnsupportedError(f"The solver {self.name} cannot take this model: {reason}. Use --solver {instead}.")

    def bad_option(self, key: str, value: Any) -> InputError:
        return InputError(f"The solver {self.name} does not accept the option {key}={value}. See its list of options.")


def is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def known_entries(start: Array) -> tuple[Array, Array]:
    """The columns that a warm start gives a value, and those values."""
    columns = np.flatnonzero(~np.isnan(start))
    return columns, start[columns]


def with_cutoff(program: Program, cutoff: float) -> Program:
    """The program with a row that admits only solutions cheaper than `cutoff`, for solvers that take no cutoff."""
    if not math.isfinite(cutoff):
        return program
    row = program.cost.copy()
    row[ONE] = 1  # so that the row has a term, whatever the costs
    return program.with_rows(Rows(sparse(row[None]), np.array([-np.inf]), np.array([cutoff - program.cost[ONE]])))


def whole_rows(rows: Rows) -> Rows | None:
    """Rows on integer variables, scaled to whole coefficients and sides; None if no power of ten up to 10^6 does it."""
    for factor in 10.0 ** np.arange(7):
        weights = rows.matrix.data * factor
        if np.all(np.abs(weights - np.rint(weights)) <= 1e-12 * np.abs(weights)):
            matrix = sparse((np.rint(weights), rows.matrix.indices, rows.matrix.indptr), shape=rows.matrix.shape)
            return Rows(matrix, np.ceil(rows.lower * factor - 1e-9), np.floor(rows.upper * factor + 1e-9))
    return None
