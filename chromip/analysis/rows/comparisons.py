"""Fact: some integers are only compared with each other, so their order is all that matters."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.views import differences
from chromip.analysis.subgraphs.subgraphs import implied_bounds
from chromip.core.arrays import Ints, Mask, mask
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, in_each_row, stacked, terms_of
from chromip.dsl.syntax.indexed import Variable

LACKING = Obstacle("the lack of integers that are only compared with each other")


class Comparisons(NamedTuple):
    """Claim: each solution is one of `relaxed` at the same cost, and its arcs that `hold` close no directed cycle.

    Why: `relaxed` only lacks the rows on the integers and the definitions of their comparisons, which are free binaries
    there. An arc holds only where its tail's integer is less than its head's: by a strict comparison, or by a weak one
    of two integers that the rows keep from being equal.

    Attributes:
        columns: those of the integers. `ends` has the arcs' tails and heads, as positions among them.
        hold: terms for each arc, which are 1 if it holds and else 0.
    """

    relaxed: Flat
    columns: Ints
    ends: Ints
    hold: Terms


def comparisons(flat: Flat) -> Comparisons | Obstacle:
    if flat.layout.palette is None and not flat.statement.lazy and not flat.statement.tours:
        for x in flat.layout.variables:
            if x.kind == "integer" and x.size > 2 and (found := _of_variable(flat, x)):
                return found
    return LACKING


def _of_variable(flat: Flat, x: Variable) -> Comparisons | None:
    columns = flat.layout.columns(x).ravel()
    is_own, tests = mask(flat.width, columns), [one for one in flat.definitions if isinstance(one, Within)]
    is_read_otherwise = any(is_own[one.reads].any() for one in flat.definitions if not isinstance(one, Within))
    if not tests or is_read_otherwise or flat.objective.cost[columns].any() or np.isinf(flat.lower[columns]).any():
        return None
    ranges = Rows.stack([Rows(one.terms, one.least, one.most) for one in tests] + [flat.judge.rows], flat.width)
    truth = np.concatenate([*(one.columns for one in tests), np.full(flat.rows.size, ONE)])  # a row always holds
    reads_own = in_each_row(np.logical_or, ranges.matrix, is_own[ranges.matrix.indices], False)
    found = differences(ranges.take(np.flatnonzero(reads_own)))
    if not found.is_difference.all() or not is_own[found.columns].all():
        return None
    truth, ends = truth[reads_own], found.columns - columns[0]
    is_equality, is_one_sided = (found.least == 0) & (found.most == 0), np.isinf(found.least) != np.isinf(found.most)
    is_less_first = np.isinf(found.least)  # if it holds, the first less the second is at most `most`
    limit = np.where(is_less_first, found.most, -found.least)
    if not (is_equality | (is_one_sided & np.isin(limit, (0, -1)))).all():
        return None

    _, upper = implied_bounds(flat) or (flat.lower, flat.upper)
    keys = np.sort(ends, axis=1) @ np.array([len(columns), 1])
    differ = np.isin(keys, keys[is_equality & (upper[truth] == 0)])
    ends = np.where(is_less_first[:, None], ends, ends[:, ::-1])
    if_true, if_false = (is_one_sided & (differ | (limit == strict)) for strict in (-1, 0))
    if not (if_true | if_false)[truth != ONE].any():
        return None
    hold = terms_of(flat.width, (truth[if_true], 1)), terms_of(flat.width, (ONE, 1), (truth[if_false], -1))
    relaxed = _without(flat, is_own, mask(flat.width, truth), reads_own[ranges.size - flat.rows.size :])
    return Comparisons(relaxed, columns, np.r_[ends[if_true], ends[if_false, ::-1]], stacked(hold, flat.width))


def _without(flat: Flat, integers: Mask, tests: Mask, rows: Mask) -> Flat:
    relaxed = copy.copy(flat)
    relaxed.upper = np.where(integers, flat.lower, flat.upper)
    relaxed.rows = flat.rows.take(np.flatnonzero(~rows))
    kept = ((one, np.flatnonzero(~tests[one.columns])) for one in flat.definitions)
    relaxed.definitions = [one.take(own, np.asarray, flat.width) for one, own in kept if len(own)]
    return relaxed
