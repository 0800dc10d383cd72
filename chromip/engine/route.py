"""Running one formulation on one solver, against a board."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from chromip.analysis.factors.factors import factoring
from chromip.analysis.lean import as_integers
from chromip.backends import Backend, Program, Run, driver
from chromip.backends.base import Effort
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.errors import Imprecise, ModelError
from chromip.dsl import Target
from chromip.dsl.expansion.rows import TOLERANCE, Rows
from chromip.dsl.lowering.program import Separator
from chromip.engine.board import Board
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.circuits import possible_cycles, with_circuits
from chromip.engine.exchange import Exchange
from chromip.engine.roots import with_fixed_roots
from chromip.engine.table_route import solve_on_tables
from chromip.engine.targets import through_targets

EARLY, QUIET = 8.0, 0.7  # a better answer within EARLY seconds restarts a solver, once QUIET passed without another
MOST_CLASS_BINARIES = 20_000  # for a solver that takes conditions; past that, it is quicker on the classes' numbers


class Restarts:
    """Decides when answers from other contenders have made it worth declaring a smaller model."""

    def __init__(self, board: Board, early: float) -> None:
        self.board, self.seen = board, board.cutoff
        self.last_chance, self.due = time.monotonic() + early, math.inf

    def own_answer(self) -> None:
        self.seen = self.board.cutoff

    def wanted(self) -> bool:
        now = time.monotonic()
        if self.board.cutoff < self.seen:
            self.seen = self.board.cutoff
            self.due = now + QUIET if now < self.last_chance else math.inf
        return now > self.due


class Attempt(NamedTuple):
    """A model that is ready for a solver, with its warm start."""

    exchange: Exchange
    program: Program
    start: Callable[[], Array | None]


def run_route(
    board: Board, formulation: str, solver: str, threads: int, options: Mapping[str, Any], name: str | None = None
) -> None:
    """Solve a formulation as it is written. A method that does so under a `name` of its own is never restarted."""
    backend = backend_named(solver)
    target = Target(circuits=backend.circuits, max_nonzeros=board.task.settings.max_nonzeros)
    board.method = f"{name or board.task.problem.formulation(formulation)[0]} on {solver}"

    def declared() -> Exchange:
        known_cutoff = board.cutoff
        model = board.task.declare(board.graph, formulation, target, known := board.known())
        if backend.circuits and model.statement.lazy_structures and not possible_cycles(model.flat, board.graph):
            model = board.task.declare(board.graph, formulation, replace(target, flows=True, parents=True), known)
        if backend.conditions and (numbered := as_integers(model, MOST_CLASS_BINARIES)):
            model = numbered.of(model)
        return Exchange(board, model, model.flat, known_cutoff)

    def prepare() -> Attempt:
        exchange = declared()
        program = exchange.model.compile(backend.conditions and not exchange.model.column_family, exchange.cutoff() + 1)
        if backend.circuits:
            program = with_fixed_roots(exchange.flat, with_circuits(board.graph, exchange.flat, program))
        return Attempt(exchange, program, exchange.start)

    if backend.tables:
        exchange = declared()
        if exchange.model.column_family:
            raise backend.refuse("it has a column family")
        solve_on_tables(factoring(exchange.flat, None, None), exchange, backend, run_for(board, threads, options))
        return
    solve_with_restarts(board, backend, run_for(board, threads, options), prepare, 0 if name else EARLY)


def run_for(board: Board, threads: int, options: Mapping[str, Any]) -> Run:
    return Run(board.budget, threads, board.task.settings.seed % 2**30, options, abandoned=lambda: not board.running)


def solve_with_restarts(
    board: Board,
    backend: Backend,
    run: Run,
    prepare: Callable[[], Attempt],
    early: float = EARLY,
    by_targets: bool = False,
) -> None:
    """Solve what `prepare` makes of the best answer so far; again, if a better one comes early and can shrink it."""
    while board.running:
        restarts = Restarts(board, early)
        exchange, program, start = prepare()
        board.count_model()
        if exchange.model.column_family:
            if not board.task.problem.check:
                raise ModelError("A problem with a column family needs check=, to vouch for the groups of its pricer.")
            (tree := BranchAndPrice(exchange.model, program, backend, run, board)).solve()
            board.take_news("effort", Effort(tree.nodes))
            return
        if by_targets and backend.duals:
            reporting = replace(run, cutoff=exchange.cutoff, on_point=exchange.offer, on_bound=exchange.prove)
            program, by_targets = through_targets(backend, program, reporting), False
            if not board.running:
                return
        _solve_program(exchange, program, backend, replace(run, start=start), restarts)
        if not restarts.wanted() or backend.follows_cutoff:
            return


def _check_cuts(exchange: Exchange, program: Program, backend: Backend) -> None:
    """The known-answer check, for the rows and then for each family of cuts."""
    needed = tuple(one for one in program.separators if one.at_integers)
    exchange.ensure_keeps("its rows", backend, lambda: replace(program, separators=needed))
    for cuts in (one for one in program.separators if not one.at_integers):
        exchange.ensure_keeps(f"the cuts {cuts.name!r}", backend, lambda: replace(program, separators=(*needed, cuts)))


def _counted(separator: Separator, on_effort: Callable[[Effort], None]) -> Separator:
    def rows(point: Array) -> Rows:
        found = separator.rows(point)
        if broken := int((found.violation(point) > TOLERANCE).sum()):
            on_effort(Effort(cuts=broken))
        return found

    return separator._replace(rows=rows)


def _solve_program(exchange: Exchange, program: Program, backend: Backend, run: Run, restarts: Restarts) -> None:
    board, model = exchange.board, exchange.model

    if board.attainable is not None:
        _check_cuts(exchange, program, backend)

    def on_point(point: Array) -> None:
        exchange.offer(point)
        restarts.own_answer()

    def on_rejected(point: Array) -> None:
        if model.repair:
            board.offer(model.repair(exchange.flat.point(point)))
            restarts.own_answer()

    def on_effort(effort: Effort) -> None:
        root = None if effort.root is None or not exchange.flat.goals else exchange.objective.declared(effort.root)
        board.take_news("effort", effort._replace(root=root))

    if board.task.settings.is_as_written:
        run = replace(run, on_effort=on_effort)
        program = replace(program, separators=tuple(_counted(one, on_effort) for one in program.separators))
        on_effort(Effort(cuts=0))
    outcome = driver.solve(
        backend,
        program,
        replace(
            run,
            cutoff=exchange.cutoff,
            on_point=on_point,
            on_bound=exchange.prove,
            on_rejected=on_rejected,
            abandoned=lambda: run.abandoned() or (not backend.follows_cutoff and restarts.wanted()),
        ),
    )
    if outcome.status == "unbounded":
        raise ModelError("The model is unbounded: its objective can improve forever. Bound its variables, or add rows.")
    exchange.prove(outcome.bound)
    if outcome.imprecise and board.running:
        raise Imprecise(
            f"{board.method} left a gap: at the scale of these numbers, its points or its digits are not exact "
            "enough for a proof. Round the data to fewer digits, or try --solver cpsat."
        )
