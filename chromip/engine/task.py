"""A problem together with the values and settings of one run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, TypeVar

from chromip.backends.registry import ensure_available
from chromip.core.budget import available_cores
from chromip.core.calling import call
from chromip.core.errors import InputError, ModelError
from chromip.core.graph import Graph
from chromip.dsl import Known, Model, Target
from chromip.dsl.declarations import MAX_NONZEROS
from chromip.dsl.expansion.spot_check import differing_loops
from chromip.dsl.syntax import source
from chromip.dsl.syntax.running import Runner
from chromip.engine.problem import Formulation, Problem

T = TypeVar("T")
FALLBACKS = ("highs", "scip")
NO_MODEL = "none"  # as a formulation: the searches alone
UNKNOWN_PYTHON = (
    "chromip does not know this Python, so every loop runs one element at a time. CPython 3.11 to 3.14 is faster."
)


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    formulation: str = "auto"
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    reduce: bool = True
    heuristics: bool = True
    searches: tuple[str, ...] | None = None
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    max_nonzeros: int = MAX_NONZEROS
    scheduler: str | None = None
    gap: float | None = None
    attainable: float | None = None  # the objective of a known answer, against which each step is checked
    in_process: bool = False  # for a solve inside a worker, which others may pause

    def __post_init__(self) -> None:
        numbers = [
            ("time_limit", self.time_limit, Real, 0, "a number of seconds"),
            ("gap", self.gap, Real, 0, "a share such as 0.01"),
            ("threads", self.threads, Integral, 1, "a whole number"),
            ("seed", self.seed, Integral, 0, "a whole number"),
            ("max_nonzeros", self.max_nonzeros, Integral, 1, "a whole number"),
        ]
        for name, value, kind, least, wording in numbers:
            optional = value is None and name in ("time_limit", "threads", "gap")
            if not optional and not (isinstance(value, kind) and value >= least):
                raise InputError(f"{name} must be {wording}, at least {least}; not {value!r}.")
            if not optional:  # solvers refuse numpy's numbers
                object.__setattr__(self, name, int(value) if isinstance(value, Integral) else float(value))
        if self.solver != "auto":
            ensure_available(self.solver)
        elif self.solver_options:
            raise InputError("Solver options belong to one solver. Name it with solver= (--solver).")

    @property
    def first_solver(self) -> str:
        return FALLBACKS[0] if self.solver == "auto" else self.solver

    @property
    def is_as_written(self) -> bool:
        """Whether a formulation runs alone, with nothing derived."""
        return not (self.reduce or self.heuristics)

    @property
    def cores(self) -> int:
        return int(self.threads or available_cores())


@dataclass(frozen=True)
class Task:
    problem: Problem
    values: Mapping[str, Any]
    settings: Settings

    @property
    def derives(self) -> bool:
        """Whether methods follow from the declaration. They do not if the formulation is to run alone."""
        settings = self.settings
        names_a_route = settings.formulation in self.problem.derived_routes
        return bool(self.problem.methods) and (settings.reduce or settings.heuristics or names_a_route)

    @property
    def formulation(self) -> str:
        """The one to declare: that of the settings, if they name one, or else the problem's choice."""
        problem, given = self.problem, self.settings.formulation
        return problem.formulation(given if given in problem.formulations else problem.preferred or "auto")[0]

    @property
    def sign(self) -> int:
        return 1 if self.problem.sense == "min" else -1

    def on_own_rows(self, change: Callable[[Model], None], before: Callable[[Model], None]) -> Task:
        """The task on its formulation's rows alone, with the model prepared and then changed by these functions."""
        without: dict[str, Any] = dict.fromkeys(["race", "check", "trivial", "target", "preferred", "base"])
        without |= {"reductions": (), "searches": (), "shows_variables": False, "combine": sum}
        bare = replace(self.problem, formulations=self._changed(change, before), **without)
        return replace(self, problem=bare)

    def retold(self, change: Callable[[Model], None]) -> Task:
        """The same task, with its formulation told in another way that has the same solutions."""
        formulations = {**self.problem.formulations, **self._changed(change, lambda m: None)}
        return replace(self, problem=replace(self.problem, formulations=formulations))

    def _changed(self, change: Callable[[Model], None], before: Callable[[Model], None]) -> dict[str, Formulation]:
        name, declare = self.problem.formulation(self.formulation)

        def changed(m: Model, **values: Any) -> None:
            before(m)
            call(declare, values, m)
            change(m)

        return {name: changed}

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        return call(function, self.values, *arguments)

    def declare(self, graph: Graph, formulation: str, target: Target, known: Known, keep: Any = None) -> Model:
        name, function = self.problem.formulation(formulation)
        runner = Runner(self.problem.plain, differing_loops)

        def declared() -> Model:
            model = Model(graph, target, known, keep)
            self.call(function, model)
            return model

        model = runner.run(declared, target.max_nonzeros)
        slow = (note for place, note in runner.notes.items() if not place.built_in)
        model.statement.notes |= dict.fromkeys(slow)
        if not source.IS_KNOWN_PYTHON:
            model.statement.notes[UNKNOWN_PYTHON] = None
        is_valued_by_checker = self.problem.check and not model.has_own_objective
        if is_valued_by_checker and model.objective and model.objective.sign != self.sign:
            sense = "min" if model.objective.sign > 0 else "max"
            raise ModelError(f"The formulation {name!r} goes the other way than its problem. Pass sense={sense!r}.")
        if len(model.statement.goals) > 1 and (
            self.problem.reductions or self.problem.searches or self.problem.trivial
        ):
            raise ModelError(
                f"{name!r} breaks ties, which its problem's reductions and searches know nothing of. Drop them."
            )
        if self.problem.solution and not (model.read or model.column_family):
            raise ModelError(f"The formulation {name!r} must say which variable is its answer: call m.answer(x).")
        return model
