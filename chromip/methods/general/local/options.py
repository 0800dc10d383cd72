"""The options that a unit has, and which unit to blame for a broken form."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from chromip.methods.general.local.changes import NONE, TRIAL, enter, leave
from chromip.methods.general.local.network import CYCLES, LINK, OUTSIDE, PAIR, PIECES, RANGE, Network
from chromip.methods.general.local.state import State, begin, undo
from chromip.search.kernel import below, inner_kernel, int64, uniform

ANY = -(2**40)  # as an option: none in particular
NO_UNIT = -1
MOST_OPTIONS: Any = int64(128)  # numba compiles anew for each Python literal
FEW_OPTIONS: Any = int64(8)
SAMPLED_VERTICES = 4


@inner_kernel
def count_of_options(net: Network, unit: int, limit: int) -> int:
    first, count = net.units.start[unit], net.units.start[unit + 1] - net.units.start[unit]
    j = net.units.column[first]
    return int(min(limit, count + 1 if net.units.is_group[unit] else net.columns.upper[j] - net.columns.lower[j] + 1))


@inner_kernel
def nth_option(net: Network, state: State, unit: int, i: int, limit: int) -> int:
    """The i-th option to try, or `ANY` for none. Of more than `limit` values, near ones are likelier."""
    first, count = net.units.start[unit], net.units.start[unit + 1] - net.units.start[unit]
    if net.units.is_group[unit]:
        i = i if count < limit else below(state.random, count + 1)
        if i == count:
            return NONE if net.units.optional[unit] else ANY
        return net.units.column[first + i] if net.columns.upper[net.units.column[first + i]] > 0 else ANY
    j = net.units.column[first]
    lower, upper = net.columns.lower[j], net.columns.upper[j]
    if upper - lower < limit:
        return int(lower) + i
    reach = math.floor((upper - lower + 1) ** uniform(state.random))
    return int(max(lower, min(upper, state.column[j] + reach * (2 * below(state.random, 2) - 1))))


@inner_kernel
def random_option(net: Network, state: State, unit: int) -> int:
    return nth_option(net, state, unit, below(state.random, count_of_options(net, unit, FEW_OPTIONS)), FEW_OPTIONS)


@inner_kernel
def cheapest_option(net: Network, state: State, unit: int, but: int) -> int:
    """Within an open trial: the best option of a unit other than `but`, or `ANY`. Ties fall at random."""
    count, best, least = count_of_options(net, unit, MOST_OPTIONS), ANY, np.inf
    first, outer = below(state.random, count), begin(state)
    leave(net, state, unit)
    for i in range(count):
        option = nth_option(net, state, unit, (first + i) % count, MOST_OPTIONS)
        if option != ANY and option != but:
            mark = begin(state)
            change = enter(net, state, unit, option, TRIAL)
            undo(state, mark)
            if change < least:
                best, least = option, change
    undo(state, outer)
    return best


@inner_kernel
def _member(net: Network, state: State, counter: int) -> tuple[int, int]:
    """A member to take out of a graph that has too many pieces or cycles (-1), or one to put in (1)."""
    forms, chosen = net.forms, state.form[counter + 1 :]
    start, head, n = net.graphs.start[forms.ends[counter, 0] :], net.graphs.head, forms.ends[counter, 1]
    if counter + 1 == len(forms.kind) or forms.target[counter + 1] != counter:
        return counter, -1
    if forms.kind[counter + 1] == LINK:  # its counter's own terms are what there is too much of
        if forms.kind[counter] == CYCLES or below(state.random, 2):
            return counter, -1
        return counter + 1 + below(state.random, (start[n] - start[0]) // 2), 1
    best, fewest = 0, 2**40
    for _ in range(SAMPLED_VERTICES):
        v = below(state.random, n)
        while chosen[v] < 0.5:
            v = v + 1 if v + 1 < n else 0
        degree = 0
        for j in range(start[v], start[v + 1]):
            degree += (chosen[head[j]] > 0.5) * (-1 if forms.kind[counter] == CYCLES else 1)
        if degree < fewest:
            best, fewest = v, degree
    around = start[best + 1] - start[best]
    if forms.kind[counter] == PIECES and around and below(state.random, 2):
        return counter + 1 + head[start[best] + below(state.random, around)], 1
    return counter + 1 + best, -1


@inner_kernel
def _in_pair(net: Network, state: State, f: int, way: int) -> tuple[int, int]:
    """One item of a pair; if the two should meet, with the other's class."""
    side = below(state.random, 2)
    own, other = net.forms.ends[f, side], net.forms.ends[f, 1 - side]
    unit, partner = net.columns.unit[own], net.columns.unit[other]
    if way > 0 and partner != NO_UNIT and state.option[partner] != NONE:
        wanted = int(state.option[partner]) + own - other
        if net.columns.upper[wanted] > 0:
            return unit, wanted
    return unit, ANY


@inner_kernel
def _movable_term(net: Network, state: State, f: int, way: int) -> tuple[int, int]:
    """A random column that can move a form this way, and the way that it must go; or -1."""
    first, count = net.forms.start[f], net.forms.start[f + 1] - net.forms.start[f]
    offset = below(state.random, count)
    for i in range(count):
        at = first + (i + offset) % count
        j, rising = net.forms.column[at], way * net.forms.factor[at] > 0
        if state.column[j] < net.columns.upper[j] if rising else state.column[j] > net.columns.lower[j]:
            return j, 1 if rising else -1
    return -1, 0


@inner_kernel
def _way_out(net: Network, state: State, f: int) -> int:
    """A way in which a form can leave its range."""
    return 1 if net.forms.least[f] == -np.inf or (net.forms.most[f] < np.inf and below(state.random, 2)) else -1


@inner_kernel
def culprit(net: Network, state: State, f: int) -> tuple[int, int]:
    """Follow a broken form back to a decision that can help it, at random. Returns its unit and option."""
    forms, columns = net.forms, net.columns
    way = -1 if state.form[f] > forms.most[f] else 1
    if forms.wanted[f] == OUTSIDE:
        way = _way_out(net, state, f)
    if forms.kind[f] >= PIECES:
        f, way = _member(net, state, f)
    while forms.kind[f] != PAIR:
        j, way = _movable_term(net, state, f, way)
        if j < 0:
            return NO_UNIT, ANY
        if columns.last[j] == 0:
            unit = columns.unit[j]
            return unit, j if unit != NO_UNIT and way > 0 and net.units.is_group[unit] else ANY
        f = columns.first[j] + below(state.random, columns.last[j] - columns.first[j])
        if forms.kind[f] == RANGE:
            way = _way_out(net, state, f) if way < 0 else 1 if state.form[f] < forms.least[f] else -1
        while way * columns.sign[j] < 0 and columns.sign[j] * state.form[f] != state.extreme[j]:
            f = f + 1 if f + 1 < columns.last[j] else columns.first[j]  # only a term that attains the extreme helps
    return _in_pair(net, state, f, way)
