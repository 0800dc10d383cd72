"""Why a fact does not hold, or a method does not apply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

from chromip.dsl.expansion.flat import Flat

T = TypeVar("T")


@dataclass(frozen=True)
class Obstacle:
    """`cause` completes the words "blocked by". It is for people; a decision may read only `family_name`."""

    cause: str
    family_name: str | None = None

    def __str__(self) -> str:
        return self.cause

    @classmethod
    def family(cls, name: str) -> Obstacle:
        return cls(f"the family {name!r}", name)

    @classmethod
    def row(cls, flat: Flat, row: int) -> Obstacle:
        return cls.family(flat.family_of(int(row))[0].name)


OBJECTIVE = Obstacle("the objective")


def held(fact: T | Obstacle) -> T | None:
    """The fact's value, or None if it does not hold."""
    return None if isinstance(fact, Obstacle) else fact


def known(fact: T | Obstacle) -> T:
    """The value of a fact that a method has already asked for in `applies`."""
    assert not isinstance(fact, Obstacle), fact
    return fact
