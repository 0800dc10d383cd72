"""What opens a column, and what it costs once it is open. Both are guesses, for searches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.rows.decisions import Decisions
from chromip.core.arrays import Floats, Ints, Mask, distinct, mask, stable_order
from chromip.dsl.expansion.definitions import Greatest
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Terms, in_each_row, row_of_entries, shifted, stacked, terms_of, without

MOST_TERMS = 3  # of a gate
LEAST_SHARED = 3  # columns under a switch; over fewer, it is only a part of their price


class Gates(NamedTuple):
    """Column `gated[i]` can be 1 only where row `i` of `excess` is not positive. They are sorted by that column.

    The `switches` among the columns that they read are no decisions: each is 1 once a column under it is.
    """

    gated: Ints
    excess: Terms
    switches: Ints


def gates(flat: Flat, decisions: Decisions, among: Mask) -> Gates:
    """The rows that limit these columns by a few others, and the binaries that are 1 once any of many of them is."""
    matrix, side, _ = decisions.dependents.rows.at_most()
    is_own = among[matrix.indices]
    others = in_each_row(np.add, matrix, ~is_own * 1, 0)
    follows = mask(flat.width, decisions.dependents.columns)[matrix.indices]
    only_limits = in_each_row(np.logical_and, matrix, np.where(is_own, matrix.data > 0, ~follows), False)
    entries = np.flatnonzero(is_own & (only_limits & (others >= 1) & (others <= MOST_TERMS))[row_of_entries(matrix)])
    row = row_of_entries(matrix)[entries]
    rest = without(matrix, among, np.zeros(flat.width))[0]
    gated, excess = [matrix.indices[entries]], [shifted(rest[row], matrix.data[entries] - side[row])]
    switches = [np.zeros(0, np.int64)]
    for one in _extremes(flat, decisions):
        place, read = one.sources
        is_under = among[read] & _are_switches(flat, one)[place]
        gated.append(read[is_under])
        switches.append(one.columns[place[is_under]])
        excess.append(terms_of(flat.width, (switches[-1], -1), (ONE, 1)))
    order = stable_order(columns := np.concatenate(gated).astype(np.int64))
    return Gates(columns[order], stacked(excess, flat.width)[order], distinct(np.concatenate(switches)))


def own_prices(flat: Flat, decisions: Decisions) -> Floats:
    """What each column adds to the objective, also through extremes and dependent variables; but not by a switch."""
    price = flat.objective.cost.copy()
    for one in _extremes(flat, decisions):
        passed_on = np.where(_are_switches(flat, one), 0, price[one.columns])
        price[: one.terms.shape[1]] += passed_on[one.owner] @ one.terms
    return price


def _extremes(flat: Flat, decisions: Decisions) -> list[Greatest]:
    """Each before those that it reads."""
    defined = [one for one in reversed(flat.definitions) if isinstance(one, Greatest)]
    return [*decisions.dependents.definitions, *defined]


def _are_switches(flat: Flat, one: Greatest) -> Mask:
    """Which of its columns are binaries over many terms."""
    is_wide = np.diff(one.start) > LEAST_SHARED
    return is_wide & flat.layout.is_binary(one.columns) & (one.sign > 0)
