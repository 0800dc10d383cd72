"""What a backend is: a program in, an outcome out."""

from __future__ import annotations

import importlib.util
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.errors import InputError, UnsupportedError
from chromip.core.tables import Table
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.bounds import cutoff_row
from chromip.dsl.lowering.program import Program

MOST_NODES = 2**31 - 1
NONZEROS_A_UNIT, LEAST_NODE_SIZE = 2e6, 2000  # a node of the tree takes about so long


class Outcome(NamedTuple):
    """How a solve ended.

    Attributes:
        status: `optimal`, `infeasible` (no solution cheaper than the cutoff), `unbounded` (if there is a solution at
            all), or `stopped`.
        point: the best solution found, if any.
        bound: no solution is cheaper than both this and the cutoff.
        imprecise: it stopped because the solver's tolerances left a gap.
    """

    status: Literal["optimal", "infeasible", "unbounded", "stopped"]
    point: Array | None = None
    bound: float = -math.inf
    imprecise: bool = False


class Effort(NamedTuple):
    """What a solve took, as far as it is known. `root` is the bound before any branching."""

    nodes: int | None = None
    cuts: int | None = None
    root: float | None = None

    def plus(self, later: Effort) -> Effort:
        """Counts add up, and the first root stands."""
        pairs = zip(self[:2], later[:2])
        nodes, cuts = (None if one is None and other is None else (one or 0) + (other or 0) for one, other in pairs)
        return Effort(nodes, cuts, later.root if self.root is None else self.root)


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
        on_effort: takes the size of the tree, and the bound at its root.
        abandoned: whether the caller has lost interest.
        careful: the solver's points have failed the rows, so it should use its tightest tolerances.
    """

    budget: Budget = field(default_factory=Budget)
    threads: int = 1
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    start: Callable[[], Array | None] = lambda: None
    cutoff: Callable[[], float] = lambda: math.inf
    on_point: Callable[[Array], object] = _ignore
    on_bound: Callable[[float], None] = _ignore
    on_rejected: Callable[[Array], None] = _ignore
    abandoned: Callable[[], bool] = lambda: False
    careful: bool = False
    on_effort: Callable[[Effort], None] = _ignore

    @property
    def stopped(self) -> bool:
        return self.budget.expired or self.abandoned()

    @property
    def seconds(self) -> float:
        """The time left, as a finite number that every solver accepts."""
        return min(max(self.budget.remaining, 1e-3), 1e7)

    def node_limit(self, program: Program) -> int:
        """The nodes of a branch-and-bound tree that the work left pays for."""
        return math.ceil(min(max(self.budget.work_left, 0) / self.node_work(program) + 1, MOST_NODES))

    @staticmethod
    def node_work(program: Program) -> float:
        return (program.rows.matrix.nnz + LEAST_NODE_SIZE) / NONZEROS_A_UNIT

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
        conditions: it takes `Program.conditions`.
        exact: it calculates in whole numbers, without tolerances.
        tables: it takes only tables of costs, through `solve_tables`.
        duals: it has `linear_program`.
        follows_cutoff: it reads `Run.cutoff` throughout, so a better answer from elsewhere needs no restart.
        runs_in_threads: several threads can solve at once, each on its own core.
    """

    name: str
    callbacks: ClassVar[bool] = False
    circuits: ClassVar[bool] = False
    conditions: ClassVar[bool] = False
    exact: ClassVar[bool] = False
    tables: ClassVar[bool] = False
    duals: ClassVar[bool] = False
    follows_cutoff: ClassVar[bool] = False
    runs_in_threads: ClassVar[bool] = False

    def solve(self, program: Program, run: Run) -> Outcome:
        """Minimize. Raises `UnsupportedError` for a program that this solver cannot take."""
        raise NotImplementedError

    def solve_tables(self, tables: Sequence[Table], size: Array, run: Run) -> Iterator[Outcome]:
        """Minimize the tables' sum over items with so many options. A point has each item's option."""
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
    return program.with_rows(cutoff_row(program.cost, cutoff)) if math.isfinite(cutoff) else program
