"""What a method is."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, NamedTuple

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle
from chromip.methods.context import Context


class Kind(Enum):
    SEARCH = "--search names it, and --no-heuristics leaves it out"
    MODEL = "the formulation itself, on a solver"
    REDUCTION = "the formulation by parts, with any solver; --no-reduce leaves it out"
    ROUTE = "another model of the same problem; --formulation names it, and --no-reduce leaves it out"


NAMED_BY_FORMULATION = (Kind.REDUCTION, Kind.ROUTE)


class Share(NamedTuple):
    """A method's part in the race.

    Attributes:
        weight: its claim on the cores when there are too few for all. With 0, it runs only when it is named.
        solver: the one that suits it.
        after: the seconds that it lets the others run first.
        first: it runs before the race, alone.
        how: what `show` says about it.
    """

    weight: float = 1
    solver: str | None = None
    after: float = 0
    first: bool = False
    how: str = ""


class Seat(NamedTuple):
    """What the race gives a method to run on."""

    solver: str
    threads: int
    options: Mapping[str, Any]


class Method(NamedTuple):
    """`reduces` marks a search that --no-reduce leaves out too."""

    name: str
    kind: Kind
    applies: Callable[[Facts], Share | Obstacle]
    run: Callable[[Context, Seat], None]
    reduces: bool = False
