"""Three ways through a network: fit the decisions one at a time, repair what is broken, and anneal."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.derive.moves import (
    BROKEN,
    IN_FULL,
    STEP,
    TRAIL,
    TRIAL,
    WORK,
    State,
    begin,
    commit,
    enter,
    leave,
    miss,
    move,
    option_of,
    undo,
)
from chromip.derive.network import CYCLES, OBJECTIVE, OUTSIDE, PAIR, PIECES, RANGE, Network
from chromip.search.kernel import below, lean_kernel, uniform

ANY = -(2**40)  # as an option: whichever is best
MOST_OPTIONS: Any = np.int64(128)  # numba compiles anew for each Python literal
FEW_OPTIONS: Any = np.int64(8)
SAMPLES = 12


@lean_kernel
def _option(net: Network, state: State, unit: int, i: int, limit: int) -> int:
    """The i-th option to try, or `ANY` for none. Of more than `limit` values, near ones are likelier."""
    first, count = net.units.start[unit], net.units.start[unit + 1] - net.units.start[unit]
    if net.units.is_group[unit]:
        i = i if count < limit else below(state.random, count + 1)
        if i == count:
            return -1 if net.units.optional[unit] else ANY
        return net.units.column[first + i] if net.columns.upper[net.units.column[first + i]] > 0 else ANY
    j = net.units.column[first]
    lower, upper = net.columns.lower[j], net.columns.upper[j]
    if upper - lower < limit:
        return int(lower) + i
    reach = math.floor((upper - lower + 1) ** uniform(state.random))
    return int(max(lower, min(upper, state.value[j] + reach * (2 * below(state.random, 2) - 1))))


@lean_kernel
def _count_of_options(net: Network, unit: int, limit: int) -> int:
    first, count = net.units.start[unit], net.units.start[unit + 1] - net.units.start[unit]
    j = net.units.column[first]
    return int(min(limit, count + 1 if net.units.is_group[unit] else net.columns.upper[j] - net.columns.lower[j] + 1))


@lean_kernel
def fit(net: Network, state: State, order: Array, work: int) -> int:
    """Give each unit in turn the first option that breaks least. Returns how many were done within `work`."""
    width, state.counter[WORK] = len(net.columns.lower), 0
    for done in range(len(order)):
        unit = order[done]
        j, floor = net.units.column[net.units.start[unit]], 0.0
        for i in range(net.columns.start[j], net.columns.start[j + 1]):
            f = net.columns.form[i]
            floor -= net.forms.weight[f] * miss(net.forms, f, state.value[width + f]) * (f != OBJECTIVE)
        best, least, limit = ANY, np.inf, 2**31 if net.columns.upper[j] - net.columns.lower[j] < 1e5 else 64
        for i in range(_count_of_options(net, unit, limit)):
            option = _option(net, state, unit, i, limit)
            if option != ANY:
                mark = begin(state)
                change = enter(net, state, unit, option, IN_FULL)
                undo(state, mark)
                if change < least - 1e-12:
                    best, least = option, change
                if floor < 0 and change < floor + 1e-3 and not net.units.is_group[unit]:
                    break
        if best != ANY:
            move(net, state, unit, best)
        if state.counter[WORK] > work:
            return done + 1
    return len(order)


@lean_kernel
def _member(net: Network, state: State, counter: int) -> tuple[int, int]:
    """A vertex to take out of a graph that has too many pieces or cycles, or one to put in."""
    first, n = len(net.columns.lower) + counter + 1, len(net.neighbor_start) - 1
    best, fewest = 0, 2**40
    for _ in range(4):
        v = below(state.random, n)
        while state.value[first + v] < 0.5:
            v = v + 1 if v + 1 < n else 0
        degree = 0
        for j in range(net.neighbor_start[v], net.neighbor_start[v + 1]):
            degree += (state.value[first + net.neighbor[j]] > 0.5) * (-1 if net.forms.kind[counter] == CYCLES else 1)
        if degree < fewest:
            best, fewest = v, degree
    around = net.neighbor_start[best + 1] - net.neighbor_start[best]
    if net.forms.kind[counter] == PIECES and around and below(state.random, 2):
        return counter + 1 + net.neighbor[net.neighbor_start[best] + below(state.random, around)], 1
    return counter + 1 + best, -1


@lean_kernel
def _culprit(net: Network, state: State, f: int) -> tuple[int, int]:
    """Follow a broken form back to a decision that can help it, at random. Returns its unit and option, or -1."""
    forms, columns, value = net.forms, net.columns, state.value
    width = len(columns.lower)
    way = -1 if value[width + f] > forms.most[f] else 1
    if forms.wanted[f] == OUTSIDE:
        way = 1 if forms.least[f] == -np.inf or (forms.most[f] < np.inf and below(state.random, 2)) else -1
    if forms.kind[f] >= PIECES:
        f, way = _member(net, state, f)
    while True:
        first, count, j = forms.start[f], forms.start[f + 1] - forms.start[f], -1
        offset = below(state.random, count)
        if forms.kind[f] == PAIR:  # its entries are the two items' first columns
            own, other = forms.column[first + offset], forms.column[first + count - 1 - offset]
            for j in range(own, width):
                if columns.unit[j] >= 0 or columns.pair_start[j] != columns.pair_start[own]:
                    break
            for k in range(other, width if way > 0 else 0):
                if columns.pair_start[k] != columns.pair_start[other]:
                    break
                if value[k] > 0 and columns.upper[own + k - other] > 0:
                    return columns.unit[j], own + k - other
            return columns.unit[j], ANY
        for i in range(count):
            at = first + (i + offset) % count
            own, rising = forms.column[at], way * forms.factor[at] > 0
            if value[own] < columns.upper[own] if rising else value[own] > columns.lower[own]:
                j, way = own, 1 if rising else -1
                break
        if j < 0 or columns.last[j] == 0:
            unit = columns.unit[j] if j >= 0 else -1
            return unit, j if unit >= 0 and way > 0 and net.units.is_group[unit] else ANY
        count, top = columns.last[j] - columns.first[j], value[width + len(forms.kind) + 2 * j]
        f = columns.first[j] + below(state.random, count)
        if forms.kind[f] == RANGE:
            below_it = value[width + f] < forms.least[f]
            leaves_upward = forms.least[f] == -np.inf or (forms.most[f] < np.inf and below(state.random, 2) == 1)
            way = 1 if (below_it if way > 0 else leaves_upward) else -1
        while way * columns.sign[j] < 0 and columns.sign[j] * value[width + f] != top:
            f = f + 1 if f + 1 < columns.last[j] else columns.first[j]


@lean_kernel
def _improves(net: Network, state: State, record: Array, best: Array) -> bool:
    """Whether nothing is broken and the cost is below `record[0]`. The decisions are then kept in `best`."""
    cost = state.value[len(net.columns.lower) + OBJECTIVE]
    if state.counter[BROKEN] or cost >= record[0]:
        return False
    record[0] = cost - 1e-12 * abs(cost)
    for unit in range(len(best)):
        best[unit] = option_of(net, state, unit)
    return True


@lean_kernel
def repair(net: Network, state: State, work: int, rested: Array, record: Array, best: Array) -> bool:
    """Make the best move for a broken form; if none helps, the form weighs more (the breakout method of Morris).

    Returns True once nothing is broken and the objective is where it is wanted.
    """
    counter, width = state.counter, len(net.columns.lower)
    counter[WORK] = 0
    while counter[WORK] < work:
        _improves(net, state, record, best)
        too_dear = state.value[width + OBJECTIVE] > net.forms.most[OBJECTIVE]
        if not (counter[BROKEN] or too_dear):
            return True
        counter[STEP] += 1
        counter[WORK] += 8 * SAMPLES
        at = below(state.random, counter[BROKEN] + too_dear)
        f = state.broken[at] if at < counter[BROKEN] else OBJECTIVE
        chosen: Any = np.int64(-1)
        chosen_option: Any = np.int64(ANY)
        least, ties = np.inf, 0
        for _ in range(SAMPLES if net.forms.start[f + 1] - net.forms.start[f] != 2 else 4):
            unit, only = _culprit(net, state, f)
            if unit < 0 or rested[unit] >= counter[STEP]:
                continue
            rested[unit], present, outer = counter[STEP] * (only == ANY), option_of(net, state, unit), begin(state)
            base = leave(net, state, unit)
            for i in range(_count_of_options(net, unit, MOST_OPTIONS) if only == ANY else 1):
                option = _option(net, state, unit, i, MOST_OPTIONS) if only == ANY else only
                if option != ANY and option != present:
                    mark = begin(state)
                    change = base + enter(net, state, unit, option, TRIAL)
                    undo(state, mark)
                    ties = 1 if change < least - 1e-9 else ties + 1 if change < least + 1e-9 else ties
                    if change < least + 1e-9 and below(state.random, ties) == 0:
                        chosen, chosen_option, least = unit, option, change
            undo(state, outer)
        if least > -1e-9:
            net.forms.weight[f] += 1
        if least < 1e-9:
            move(net, state, chosen, chosen_option)
            rested[chosen] = counter[STEP] + 1 + below(state.random, 3)
    return False


@lean_kernel
def _any_option(net: Network, state: State, unit: int) -> int:
    count = _count_of_options(net, unit, FEW_OPTIONS)
    return _option(net, state, unit, below(state.random, count), FEW_OPTIONS)


@lean_kernel
def _counterpart(net: Network, unit: int, option: int, other: int) -> int:
    """The option of `other` that is like this option of `unit`: the same value, or the same place in its group."""
    units = net.units
    own = units.column[units.start[other]]
    if units.is_group[unit] != units.is_group[other]:
        return ANY
    if not units.is_group[unit]:
        return option if net.columns.lower[own] <= option <= net.columns.upper[own] else ANY
    if option < 0:
        return -1 if units.optional[other] else ANY
    j = option + own - units.column[units.start[unit]]
    return j if own <= j <= units.column[units.start[other + 1] - 1] and net.columns.unit[j] == other else ANY


@lean_kernel
def anneal(net: Network, state: State, work: int, heat: float, record: Array, best: Array) -> bool:
    """Move and swap at random, by the rule of Metropolis. Forms that stay broken weigh more. Returns as `repair`."""
    counter, count, width = state.counter, len(state.chosen), len(net.columns.lower)
    counter[WORK] = 0
    while counter[WORK] < work:
        counter[STEP] += 1
        counter[WORK] += 4
        if counter[STEP] % (4 * count) == 0:
            for at in range(counter[BROKEN]):
                net.forms.weight[state.broken[at]] += 0.1
        unit, other, reply = below(state.random, count), -1, ANY
        present, option = option_of(net, state, unit), _any_option(net, state, unit)
        if counter[STEP] % 5 == 0:
            other = below(state.random, count)
            option, reply = (
                _counterpart(net, other, option_of(net, state, other), unit),
                _counterpart(net, unit, present, other),
            )
        if option in (ANY, present) or (other >= 0 and reply == ANY):
            continue
        mark = begin(state)
        change = leave(net, state, unit) + enter(net, state, unit, option, other >= 0)
        if other >= 0:
            change += leave(net, state, other) + enter(net, state, other, reply, IN_FULL)
        if change > 0 and change > -heat * math.log(1 - uniform(state.random)):
            undo(state, mark)
            continue
        if other < 0:
            undo(state, mark)
            move(net, state, unit, option)
        state.chosen[unit] = option if net.units.is_group[unit] else -1
        if other >= 0 and net.units.is_group[other]:
            state.chosen[other] = reply
        counter[WORK] += counter[TRAIL]
        commit(net, state)
        _improves(net, state, record, best)
        if not counter[BROKEN] and state.value[width + OBJECTIVE] <= net.forms.most[OBJECTIVE]:
            return True
    return False
