"""A family that is expanded only where a point breaks it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Floats
from chromip.dsl.expansion.exact import Judge
from chromip.dsl.expansion.families import conjuncts, rows_at
from chromip.dsl.expansion.frames import TOP, Frame
from chromip.dsl.expansion.rows import TOLERANCE, Rows
from chromip.dsl.expansion.terms import Expander
from chromip.dsl.syntax.scope import Loop
from chromip.dsl.syntax.statement import Deferred

TERMS_AT_ONCE = 1_000_000
TERMS_A_ROUND, FEWEST_A_ROUND, MOST_A_ROUND = 300_000, 20, 3000  # the last two are rows


def some_broken_rows(expander: Expander, family: Deferred, vector: Floats) -> Rows:
    """Claim: these are rows of the family, and there is one if the point breaks any."""
    rows_a_term = family.size.rows / max(family.size.terms, 1)
    enough = int(np.clip(TERMS_A_ROUND * rows_a_term, FEWEST_A_ROUND, MOST_A_ROUND))
    is_whole = expander.integer & (np.abs(vector[: expander.width] - np.rint(vector[: expander.width])) < TOLERANCE)
    point = np.where(is_whole, np.rint(vector[: expander.width]), vector[: expander.width])
    found: list[Rows] = []
    for rows in _broken_rows(expander, family, point, enough):
        found.append(rows)
        if sum(one.size for one in found) >= enough:
            break
    return Rows.stack(found, expander.width).decided()[0]


def _broken_rows(expander: Expander, family: Deferred, point: Floats, batch: int) -> Iterator[Rows]:
    """Every row is tried, without the terms that are 0 at the point. Those that fail are then written in full."""
    zeros = {x: point[expander.span(x)].reshape(expander.shape(x)) == 0 for x in expander.variables}
    for item in (one for whole in family.rule.items for one in conjuncts(whole)):
        for frame in _in_parts(expander.apart(), TOP, item.loops, family.size.terms):
            suspects = np.flatnonzero(rows_at(expander.apart(zeros), item, frame).violation(point) > 0)
            batches = math.ceil(len(suspects) / batch)
            for first in range(batches):  # evenly spaced, since neighboring rows are often alike
                rows = rows_at(expander.apart(), item, frame.select(suspects[first::batches]))
                yield rows.take(Judge(rows, expander.integer).broken(point))


def _in_parts(expander: Expander, frame: Frame, loops: tuple[Loop, ...], terms: float) -> Iterator[Frame]:
    """The frame under these loops, in parts that fit in memory. `terms` is a guess at the size of all its rows."""
    parts = min(frame.size, math.ceil(terms / min(TERMS_AT_ONCE, expander.limit / 8)))
    if parts > 1:
        for first in range(parts):
            yield from _in_parts(expander, frame.select(np.arange(first, frame.size, parts)), loops, terms / parts)
    elif loops:
        yield from _in_parts(expander, expander.extend(frame, loops[:1]), loops[1:], terms)
    else:
        yield frame
