"""What a method is. Those that a problem lists and those that follow from a declaration are of this one type."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

from chromip.analysis.obstacle import Obstacle
from chromip.engine.schedule import PLAIN

if TYPE_CHECKING:
    from chromip.analysis.facts import Facts
    from chromip.engine.context import Context


class Kind(Enum):
    SEARCH = "--search names it, and --no-heuristics leaves it out"
    MODEL = "a formulation of the problem, on a solver"
    REDUCTION = "the formulation by parts, with any solver; --no-reduce leaves it out"
    INNER = "all methods on a simpler problem, whose answers are tried; --no-reduce leaves it out"
    ROUTE = "another model of the same problem; --formulation names it, and --no-reduce leaves it out"


NAMED_BY_FORMULATION = (Kind.REDUCTION, Kind.ROUTE)


class Fit(NamedTuple):
    """How a method suits a model.

    Attributes:
        promise: its claim on the cores until its progress is known: `TAILORED`, `PLAIN` or `LONG_SHOT`.
        solver: the one that suits it.
        runs_first: it runs before the race, alone: it takes an instant, or it solves the whole problem.
        needs_answer: it starts only once there is an answer.
        how: what `show` says about it; a function, if that takes time to find out.
        options: for that solver.
    """

    promise: float = PLAIN
    solver: str | None = None
    runs_first: bool = False
    needs_answer: bool = False
    how: str | Callable[[], str] = ""
    options: Mapping[str, Any] = {}


class Seat(NamedTuple):
    """What the race gives a method to run on."""

    solver: str
    threads: int
    options: Mapping[str, Any]


class Method(NamedTuple):
    """`applies` reads the facts, unless the problem has settled the fit. `reduces` leaves it out with --no-reduce."""

    name: str
    kind: Kind
    applies: Callable[[Facts], Fit | Obstacle] | Fit
    run: Callable[[Context, Seat], None]
    reduces: bool = False


class StepBack(Exception):
    """A method that ran first and alone no longer gives answers. It enters the race, and runs this there."""

    def __init__(self, run: Callable[[Context, Seat], None]) -> None:
        self.run = run


class Entrant(NamedTuple):
    """A method in a race, with the solvers to try it on. A search has none."""

    method: Method
    fit: Fit
    solvers: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.method.name} on {self.solvers[0]}" if self.solvers else self.method.name
