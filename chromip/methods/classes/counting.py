"""A bound from counting the pieces that classes of limited room must make."""

from __future__ import annotations

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(facts.pieces, Obstacle):
        return facts.pieces
    return Fit(runs_first=True, how=f"a class has room for {facts.pieces.room.sum():,} edges")


def run(context: Context, seat: Seat) -> None:
    pieces = known(context.facts.pieces)
    context.exchange(context.facts.probe).prove(pieces.lower_bounds[pieces.fewest])


COUNTING = Method("counting", Kind.SEARCH, applies, run, reduces=True)
