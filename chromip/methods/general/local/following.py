"""Options follow their gates: when a column changes, each item that this concerns takes its cheapest open option.

So clients follow the sites that open and close, whether those are free, or the stops of a tour, or a tree's vertices.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.analysis.rows.gates import Gates
from chromip.core.arrays import Floats, Ints, sparse
from chromip.methods.general.local.changes import NONE, switch_alone
from chromip.methods.general.local.network import Gated, Network
from chromip.methods.general.local.state import WORK, State
from chromip.search.kernel import inner_kernel, int64

NO_COLUMN = -1
ON, OFF = np.True_, np.False_  # numba would compile a kernel anew for each of Python's own


def gated_options(groups: list[Ints], found: Gates, price: Floats) -> Gated:
    excess, readers, none = found.excess, found.excess.tocsc(), np.zeros(0, np.int64)
    by_price = np.concatenate([none, *(group[np.argsort(price[group], kind="stable")] for group in groups)])
    sizes = np.array([*map(len, groups)], np.int64)
    first, last = np.zeros((2, len(price)), np.int64)
    last[by_price] = np.repeat(np.cumsum(sizes), sizes)
    first[by_price] = last[by_price] - np.repeat(sizes, sizes)
    return Gated(
        gate_start=np.r_[0, np.cumsum(np.bincount(found.gated, minlength=len(price)))],
        term_start=excess.indptr.astype(np.int64),
        column=excess.indices.astype(np.int64),
        factor=excess.data,
        watch_start=readers.indptr.astype(np.int64),
        watched=found.gated[readers.indices],
        price=price,
        first=first,
        last=last,
        by_price=by_price,
        forced=np.full(2, NO_COLUMN),
    )


def nothing_gated() -> Gated:
    none = np.zeros(0, np.int64)
    return gated_options([], Gates(none, sparse((0, 0)), none), np.zeros(0))


@inner_kernel
def is_open(gated: Gated, state: State, j: int) -> bool:
    state.counter[WORK] += 1
    for gate in range(gated.gate_start[j], gated.gate_start[j + 1]):
        excess = 0.0
        for at in range(gated.term_start[gate], gated.term_start[gate + 1]):
            read = gated.column[at]
            value = 1.0 if read == gated.forced[0] else 0.0 if read == gated.forced[1] else state.column[read]
            excess += gated.factor[at] * value
        if excess > 1e-9:
            return False
    return True


@inner_kernel
def take_cheapest(net: Network, state: State, j: int, if_none: float) -> float:
    """In the group of this option. `if_none` is the change if the group needs an option, and none is open."""
    gated = net.gated
    for option in gated.by_price[gated.first[j] : gated.last[j]]:
        if is_open(gated, state, option):
            return switch_alone(net, state, option, ON)
    return switch_alone(net, state, j, OFF) if net.units.optional[net.columns.unit[j]] else if_none


@inner_kernel
def follow(net: Network, state: State, changed: int, if_none: float) -> float:
    """Leave the options that this column has closed, and take the cheaper ones that it has opened."""
    gated, change = net.gated, 0.0
    for j in gated.watched[gated.watch_start[changed] : gated.watch_start[changed + 1]]:
        present = int(state.option[net.columns.unit[j]])
        if present == j:
            change += 0.0 if is_open(gated, state, j) else take_cheapest(net, state, j, if_none)
        elif present == NONE:
            change += take_cheapest(net, state, j, if_none) if is_open(gated, state, j) else 0.0
        elif gated.price[j] < gated.price[present] or not is_open(gated, state, present):
            change += switch_alone(net, state, j, ON) if is_open(gated, state, j) else 0.0
    return change


@inner_kernel
def switch(net: Network, state: State, j: int, on: Any) -> float:
    """Make a binary 1 or 0, as far as that is a decision and its bounds allow; and let what it gates follow."""
    unit, before = net.columns.unit[j], state.column[j]
    if not len(net.gated.watched) or unit < 0:
        return switch_alone(net, state, j, on)
    displaced = int64(state.option[unit]) if on and net.units.is_group[unit] else int64(NONE)
    change = switch_alone(net, state, j, on)
    if state.column[j] != before:
        change += follow(net, state, j, 0.0)
        change += follow(net, state, displaced, 0.0) if displaced != NONE else 0.0
    return change
