"""Changing a decision in a network, with all that follows from it; and taking that back."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.derive.network import CYCLES, IGNORED, INSIDE, LEAF, MEMBER, OBJECTIVE, PAIR, RANGE, TERM, Forms, Network
from chromip.search.kernel import lean_kernel

TRAIL, EPOCH, BROKEN, WORK, VISIT, STEP = range(6)  # the counters
IN_FULL, TRIAL = np.True_, np.False_  # numba would compile a kernel anew for each of Python's own


class State(NamedTuple):
    """`value` has each column's value, each form's, and for each column its extreme term and how many attain it.

    Attributes:
        chosen: for each group, its column that is 1; or -1.
        broken: the forms that are not where they are wanted. `place` has their positions there, or -1.
        trail: the entries of `value` that a trial changed. `former` has what they were.
    """

    value: Array
    chosen: Array
    broken: Array
    place: Array
    trail: Array
    former: Array
    epoch: Array
    pending: Array
    is_pending: Array
    visited: Array
    queue: Array
    counter: Array
    random: Array


@lean_kernel
def miss(forms: Forms, f: int, value: float) -> float:
    """How far a form is from where it is wanted, in typical steps; never nearly 0."""
    wanted, least, most = forms.wanted[f], forms.least[f], forms.most[f]
    if wanted == INSIDE:
        if least <= value <= most:
            return 0.0
        return 0.5 + 0.5 * forms.scale[f] * max(least - value, value - most)
    if wanted == IGNORED or not least <= value <= most:
        return 0.0
    return 1.0 + 0.25 * forms.scale[f] * min(value - least, most - value)


@lean_kernel
def _write(state: State, index: int, value: float) -> None:
    if state.epoch[index] != state.counter[EPOCH]:
        at = state.counter[TRAIL]
        state.epoch[index], state.trail[at], state.former[at] = state.counter[EPOCH], index, state.value[index]
        state.counter[TRAIL] = at + 1
    state.value[index] = value


@lean_kernel
def begin(state: State) -> int:
    state.counter[EPOCH] += 1
    return state.counter[TRAIL]


@lean_kernel
def undo(state: State, mark: int) -> None:
    for at in range(state.counter[TRAIL] - 1, mark - 1, -1):
        state.value[state.trail[at]] = state.former[at]
    state.counter[WORK] += 4 + state.counter[TRAIL] - mark
    state.counter[TRAIL] = mark


@lean_kernel
def commit(net: Network, state: State) -> None:
    width, counter = len(net.columns.lower), state.counter
    for at in range(counter[TRAIL]):
        f = state.trail[at] - width
        if OBJECTIVE < f < len(state.place):
            missed = miss(net.forms, f, state.value[width + f]) > 0
            if missed and state.place[f] < 0:
                state.broken[counter[BROKEN]], state.place[f] = f, counter[BROKEN]
                counter[BROKEN] += 1
            elif state.place[f] >= 0 and not missed:
                counter[BROKEN] -= 1
                last = state.broken[counter[BROKEN]]
                state.broken[state.place[f]], state.place[last] = last, state.place[f]
                state.place[f] = -1
    counter[TRAIL] = 0


@lean_kernel
def _touched_pieces(net: Network, state: State, first: int, v: int) -> tuple[int, int]:
    """How many chosen neighbors `v` has, and in how many pieces they lie without it. Members start at `first`."""
    start, neighbor, visited, queue = net.neighbor_start, net.neighbor, state.visited, state.queue
    state.counter[VISIT] += 2
    sought, seen, degree, pieces = state.counter[VISIT], state.counter[VISIT] + 1, 0, 0
    for j in range(start[v], start[v + 1]):
        if state.value[first + neighbor[j]] > 0.5:
            visited[neighbor[j]], degree = sought, degree + 1
    visited[v], left = seen, degree
    for j in range(start[v], start[v + 1]):
        if visited[neighbor[j]] == sought:
            queue[0], visited[neighbor[j]], size, at = neighbor[j], seen, 1, 0
            pieces, left = pieces + 1, left - 1
            while at < size and left:
                for i in range(start[queue[at]], start[queue[at] + 1]):
                    u = neighbor[i]
                    if visited[u] != seen and state.value[first + u] > 0.5:
                        left -= visited[u] == sought
                        queue[size], visited[u], size = u, seen, size + 1
                at += 1
            state.counter[WORK] += 2 * at
    return degree, pieces


@lean_kernel
def _defined_value(net: Network, state: State, j: int) -> float:
    forms, columns, value = net.forms, net.columns, state.value
    width, first = len(columns.lower), columns.first[j]
    if forms.kind[first] == RANGE:
        return 1.0 * (forms.least[first] <= value[width + first] <= forms.most[first])
    if forms.kind[first] == PAIR:
        return value[width + first]
    top, sign = width + len(forms.kind) + 2 * j, columns.sign[j]
    if value[top + 1] == 0:
        extreme, count = -np.inf, 0
        for f in range(width + first, width + columns.last[j]):
            count = 1 if sign * value[f] > extreme else count + (sign * value[f] == extreme)
            extreme = max(extreme, sign * value[f])
        _write(state, top, extreme)
        _write(state, top + 1, count)
        state.counter[WORK] += (columns.last[j] - first) // 4
    return sign * (math.ceil(value[top] - 1e-9) if columns.rounded[j] else value[top])


@lean_kernel
def assign(net: Network, state: State, j: int, new: float, in_full: Any) -> float:
    """Give a column a value, and return the change in weighted misses.

    Unless `in_full`, leaves are only read. That is quicker, and must be undone.
    """
    forms, columns, value = net.forms, net.columns, state.value
    width, change, waiting = len(columns.lower), 0.0, 0
    while True:
        step = new - value[j]
        if step != 0:
            _write(state, j, new)
            linear = columns.start[j + 1] - columns.start[j]
            for i in range(linear + columns.pair_stop[j] - columns.pair_start[j]):
                if i < linear:
                    f, amount = columns.form[columns.start[j] + i], step * columns.factor[columns.start[j] + i]
                else:
                    pair = columns.pair_start[j] + i - linear
                    if columns.stride[pair] and value[j + columns.stride[pair]] == 0:
                        continue
                    f, amount = columns.pair_form[pair], step
                old, kind, target = value[width + f], forms.kind[f], forms.target[f]
                if in_full or target != LEAF:
                    _write(state, width + f, old + amount)
                change += forms.weight[f] * (miss(forms, f, old + amount) - miss(forms, f, old))
                if kind == MEMBER:
                    if (old > 0.5) != (old + amount > 0.5):
                        degree, pieces = _touched_pieces(net, state, width + target + 1, f - target - 1)
                        count = value[width + target]
                        more = (degree if forms.kind[target] == CYCLES else 1) - pieces
                        _write(state, width + target, count + (more if amount > 0 else -more))
                        missed = miss(forms, target, value[width + target]) - miss(forms, target, count)
                        change += forms.weight[target] * missed
                elif target >= 0:
                    if kind == TERM:
                        top, sign = width + len(forms.kind) + 2 * target, columns.sign[target]
                        if sign * (old + amount) > value[top]:
                            _write(state, top, sign * (old + amount))
                            _write(state, top + 1, 1)
                        elif sign * (old + amount) == value[top] or sign * old == value[top]:
                            _write(state, top + 1, value[top + 1] + (1 if sign * amount > 0 else -1))
                    if not state.is_pending[target]:
                        state.pending[waiting], state.is_pending[target], waiting = target, True, waiting + 1
            state.counter[WORK] += (linear + columns.pair_stop[j] - columns.pair_start[j]) // 4
        if not waiting:
            return change
        waiting -= 1
        j = state.pending[waiting]
        state.is_pending[j], new = False, _defined_value(net, state, j)


@lean_kernel
def option_of(net: Network, state: State, unit: int) -> int:
    """A group's chosen column or -1; an integer's value."""
    return state.chosen[unit] if net.units.is_group[unit] else int(state.value[net.units.column[net.units.start[unit]]])


@lean_kernel
def leave(net: Network, state: State, unit: int) -> float:
    return assign(net, state, state.chosen[unit], 0.0, IN_FULL) if state.chosen[unit] >= 0 else 0.0


@lean_kernel
def enter(net: Network, state: State, unit: int, option: int, in_full: Any) -> float:
    """With `leave` before it, this is a move. It becomes lasting by `commit`, and by setting `chosen`."""
    if not net.units.is_group[unit]:
        return assign(net, state, net.units.column[net.units.start[unit]], 1.0 * option, in_full)
    return assign(net, state, option, 1.0, in_full) if option >= 0 else 0.0


@lean_kernel
def move(net: Network, state: State, unit: int, option: int) -> None:
    begin(state)
    leave(net, state, unit)
    enter(net, state, unit, option, IN_FULL)
    state.chosen[unit] = option if net.units.is_group[unit] else -1
    commit(net, state)
