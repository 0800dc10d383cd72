"""A bound from counting the pieces that classes of limited room must make."""

from __future__ import annotations

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.methods.context import Context
from chromip.methods.method import Kind, Method, Seat, Share


def applies(facts: Facts) -> Share | Obstacle:
    found = facts.cost_of_pieces
    return found if isinstance(found, Obstacle) else Share(first=True, how="a bound from the edges that fit in a class")


def run(context: Context, seat: Seat) -> None:
    context.exchange(context.facts.probe).prove(known(context.facts.cost_of_pieces))


COUNTING = Method("counting", Kind.SEARCH, applies, run, reduces=True)
