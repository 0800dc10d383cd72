"""Changing a decision, with all that follows from it. Each function returns the change in weighted misses."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from chromip.methods.general.local.counting import counted_with
from chromip.methods.general.local.network import LEAF, PAIR, PRODUCT, RANGE, TERM, VERTEX, Network
from chromip.methods.general.local.state import (
    WAITING,
    WORK,
    State,
    miss,
    write_column,
    write_extreme,
    write_form,
    write_option,
)
from chromip.search.kernel import inlined_kernel, inner_kernel, int64

IN_FULL, TRIAL = np.True_, np.False_  # numba would compile a kernel anew for each of Python's own
NONE = -1  # as a group's option


@inner_kernel
def _defined_value(net: Network, state: State, j: int) -> float:
    forms, columns, first = net.forms, net.columns, net.columns.first[j]
    if forms.kind[first] == RANGE:
        return 1.0 * (forms.least[first] <= state.form[first] <= forms.most[first])
    if forms.kind[first] in (PAIR, PRODUCT):
        return state.form[first]
    sign = columns.sign[j]
    if state.attaining[j] == 0:
        extreme, count = -np.inf, 0.0
        for f in range(first, columns.last[j]):
            count = 1.0 if sign * state.form[f] > extreme else count + (sign * state.form[f] == extreme)
            extreme = max(extreme, sign * state.form[f])
        write_extreme(state, j, extreme, count)
        state.counter[WORK] += (columns.last[j] - first) // 4
    return sign * (math.ceil(state.extreme[j] - 1e-9) if columns.rounded[j] else state.extreme[j])


@inlined_kernel
def _add(net: Network, state: State, f: int, amount: float, in_full: Any) -> float:
    """Add to a form, and pass that on to its counter or note that its column is out of date."""
    forms, old, target = net.forms, state.form[f], net.forms.target[f]
    new = old + amount
    if in_full or target != LEAF:
        write_form(state, f, new)
    change = forms.weight[f] * (miss(forms, f, new) - miss(forms, f, old))
    if target >= 0 and forms.kind[f] >= VERTEX:
        if (old > 0.5) != (new > 0.5):
            count, more = state.form[target], counted_with(net, state, f)
            write_form(state, target, count + more if amount > 0 else count - more)
            change += forms.weight[target] * (miss(forms, target, state.form[target]) - miss(forms, target, count))
    elif target >= 0:
        if forms.kind[f] == TERM:
            sign, extreme = net.columns.sign[target], state.extreme[target]
            if sign * new > extreme:
                write_extreme(state, target, sign * new, 1.0)
            elif sign * new == extreme or sign * old == extreme:
                write_extreme(state, target, extreme, state.attaining[target] + (1 if sign * amount > 0 else -1))
        if not state.is_pending[target]:
            state.pending[state.counter[WAITING]], state.is_pending[target] = target, True
            state.counter[WAITING] += 1
    return change


@inner_kernel
def _assign(net: Network, state: State, j: int, new: float, in_full: Any) -> float:
    """Give a column a value. Unless `in_full`, leaves are only read; that is quicker, and must be undone."""
    columns, change = net.columns, 0.0
    while True:
        step = new - state.column[j]
        if step != 0:
            write_column(state, j, new)
            linear, pairs = columns.start[j + 1] - columns.start[j], columns.pair_stop[j] - columns.pair_start[j]
            products = columns.product_start[j + 1] - columns.product_start[j]
            for i in range(linear + pairs + products):
                if i < linear:
                    f, amount = columns.form[columns.start[j] + i], step * columns.factor[columns.start[j] + i]
                elif i < linear + pairs:
                    pair = columns.pair_start[j] + i - linear
                    if columns.stride[pair] and state.column[j + columns.stride[pair]] == 0:
                        continue
                    f, amount = columns.pair_form[pair], step
                else:
                    product = columns.product_start[j] + i - linear - pairs
                    if state.column[columns.partner[product]] == 0:
                        continue
                    f, amount = columns.product_form[product], step
                change += _add(net, state, int64(f), amount, in_full)
            state.counter[WORK] += (linear + pairs) // 4 + products // 8
        if not state.counter[WAITING]:
            return change
        state.counter[WAITING] -= 1
        j = state.pending[state.counter[WAITING]]
        state.is_pending[j], new = False, _defined_value(net, state, j)


@inner_kernel
def leave(net: Network, state: State, unit: int) -> float:
    """Take a group out of its option, so that `enter` can try several."""
    if not net.units.is_group[unit] or state.option[unit] == NONE:
        return 0.0
    chosen = int(state.option[unit])
    write_option(state, unit, 1.0 * NONE)
    return _assign(net, state, chosen, 0.0, IN_FULL)


@inner_kernel
def enter(net: Network, state: State, unit: int, option: int, in_full: Any) -> float:
    write_option(state, unit, 1.0 * option)
    if not net.units.is_group[unit]:
        return _assign(net, state, net.units.column[net.units.start[unit]], 1.0 * option, in_full)
    return 0.0 if option == NONE else _assign(net, state, option, 1.0, in_full)


@inner_kernel
def choose(net: Network, state: State, unit: int, option: int) -> float:
    return leave(net, state, unit) + enter(net, state, unit, option, IN_FULL)


@inner_kernel
def switch_alone(net: Network, state: State, j: int, on: Any) -> float:
    """Make a binary 1 or 0, as far as that is a decision and its bounds allow."""
    unit, value = int64(net.columns.unit[j]), 1 if on else 0
    if unit < 0 or state.column[j] == value or not net.columns.lower[j] <= value <= net.columns.upper[j]:
        return 0.0
    if not net.units.is_group[unit]:
        return choose(net, state, unit, int64(value))
    return choose(net, state, unit, int64(j if on else NONE))
