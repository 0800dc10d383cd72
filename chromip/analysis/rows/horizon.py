"""Fact: below some target, so many variables are 0 that the families on demand can be written out."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.peaks import Peak, bounds_within, peak
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.layout import Barred
from chromip.dsl.expansion.sizes import sampled_size


class Horizon(NamedTuple):
    """Claim: in each solution that costs at most `target`, the `barred` entries are 0.

    Why: their bounds follow from the written rows, once no term of the objective may pass the target.
    """

    target: float
    barred: Barred


def horizon(flat: Flat, most_terms: float) -> Horizon | Obstacle:
    """The farthest one, as far as samples tell, within which the families on demand have at most so many terms."""
    if not flat.statement.deferred:
        return Obstacle("the lack of a family that is too large to write out")
    found = peak(flat)
    if isinstance(found, Obstacle):
        return found

    def is_too_far(target: int) -> bool:
        if (barred := _barred(flat, found, target)) is None:
            return False
        expander = flat.layout.apart(barred)
        return sum(sampled_size(expander, one.rule.items).terms for one in flat.statement.deferred) > most_terms

    targets = range(int(found.least), int(found.most) + 1)
    count = bisect.bisect_left(targets, True, key=is_too_far)
    if count == len(targets):
        return Horizon(math.inf, {})
    barred = _barred(flat, found, targets[count - 1]) if count > 1 else None
    return Obstacle("rows that no target shortens") if barred is None else Horizon(targets[count - 1], barred)


def _barred(flat: Flat, found: Peak, target: float) -> Barred | None:
    """None if the bounds show that no solution is so cheap."""
    if (bounds := bounds_within(flat, found, target)) is None:
        return None
    is_zero = ~np.any(bounds, axis=0) & flat.integer
    own = [x for x in flat.layout.variables if not x.helper]  # another form of the model may have other helpers
    return {x: is_zero[flat.layout.columns(x)] for x in own if is_zero[flat.layout.span(x)].any()}
