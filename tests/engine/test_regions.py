"""Exact covers by regions, against brute force."""

import itertools
import math

import numpy as np
import pytest

from chromip.backends import Run
from chromip.backends.registry import backend_named
from chromip.core.arrays import sparse
from chromip.engine.regions import Regions

ROWS = 9


def cheapest_cover(sets, excess, left):
    if not left:
        return 0
    fitting = [(one, cost) for one, cost in zip(sets, excess) if min(left) in one and one <= left]
    return min((cost + cheapest_cover(sets, excess, left - one) for one, cost in fitting), default=math.inf)


@pytest.mark.parametrize("seed", range(20))
def test_each_floor_holds_and_the_last_round_meets_it(seed):
    """As in an LP, the groups in use cost nothing: the pairs of two triangles, and the last three rows alone."""
    rng = np.random.default_rng(seed)
    in_use = [{*pair} for first in (0, 3) for pair in itertools.combinations(range(first, first + 3), 2)]
    others = [{*rng.choice(ROWS, rng.integers(2, 4), replace=False).tolist()} for _ in range(8)]
    sets = [*in_use, *({row} for row in reversed(range(ROWS))), *others]
    excess = np.r_[np.zeros(9), rng.uniform(0, 6, 6), rng.choice([0, 0.5, 2, 7], 8)]
    holds = sparse(np.array([[row in one for row in range(ROWS)] for one in sets], float))
    covers = list(Regions(holds, excess, backend_named("highs"), Run()).rounds(np.arange(6, 9), np.arange(6)))
    best, last = cheapest_cover(sets, excess, set(range(ROWS))), covers[-1]
    assert all(cover.lower_bound <= best for cover in covers)
    assert (holds[last.groups].sum(axis=0) == 1).all() and excess[last.groups].sum() < last.lower_bound + 0.3
