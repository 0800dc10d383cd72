"""Two greedy ways through a network: fit the decisions one at a time, and repair what is broken."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.methods.general.local.changes import IN_FULL, TRIAL, choose, enter, leave
from chromip.methods.general.local.network import OBJECTIVE, PAIR, Network
from chromip.methods.general.local.options import ANY, MOST_OPTIONS, count_of_options, culprit, nth_option
from chromip.methods.general.local.state import BROKEN, STEP, WORK, State, begin, commit, miss, undo
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel

SAMPLES, SAMPLES_OF_TWO = 12, 4  # culprits to try for a form, and for one with two terms
WIDEST_TRIED_IN_FULL, SAMPLED_VALUES = 1e5, 64
WIDEST_PRICED_IN_FULL = 1000  # with nothing to mend, no value ends the scan early
TIE = 1e-9


@inner_kernel
def _make(net: Network, state: State, unit: int, option: int) -> None:
    begin(state)
    choose(net, state, unit, option)
    commit(net, state)


@lean_kernel
def fit(net: Network, state: State, order: Array, work: int) -> int:
    """Give each unit in turn the first option that breaks least. Returns how many were done within `work`."""
    state.counter[WORK] = 0
    for done in range(len(order)):
        unit = order[done]
        j, all_mended = net.units.column[net.units.start[unit]], 0.0
        for f in net.columns.form[net.columns.start[j] : net.columns.start[j + 1]]:
            if f != OBJECTIVE:
                all_mended -= net.forms.weight[f] * miss(net.forms, int64(f), state.form[f])
        widest = WIDEST_TRIED_IN_FULL if all_mended < 0 else WIDEST_PRICED_IN_FULL
        limit = 2**31 if net.columns.upper[j] - net.columns.lower[j] < widest else SAMPLED_VALUES
        best, least, outer = ANY, np.inf, begin(state)
        leave(net, state, unit)
        for i in range(count_of_options(net, unit, limit)):
            option = nth_option(net, state, unit, i, limit)
            if option != ANY:
                mark = begin(state)
                change = enter(net, state, unit, option, IN_FULL)
                undo(state, mark)
                if change < least - 1e-12:
                    best, least = option, change
                if all_mended < 0 and change < all_mended + 1e-3 and not net.units.is_group[unit]:
                    break
        undo(state, outer)
        if best != ANY:
            _make(net, state, unit, best)
        if state.counter[WORK] > work:
            return done + 1
    return len(order)


@inner_kernel
def _best_move(net: Network, state: State, f: int, rested: Array) -> tuple[int, int, float]:
    """Among some culprits of a form, the unit and option that break least, and by how much. Ties fall at random."""
    best_unit: Any = int64(-1)
    best_option: Any = int64(ANY)
    least, ties, step = np.inf, 0, state.counter[STEP]
    has_two_terms = net.forms.kind[f] == PAIR or net.forms.start[f + 1] - net.forms.start[f] == 2
    for _ in range(SAMPLES_OF_TWO if has_two_terms else SAMPLES):
        unit, only = culprit(net, state, f)
        if not 0 <= unit < net.units.free or rested[unit] >= step:
            continue
        if only == ANY:
            rested[unit] = step  # all its options are tried now, so not again in this step
        present, outer = int(state.option[unit]), begin(state)
        base = leave(net, state, unit)
        for i in range(count_of_options(net, unit, MOST_OPTIONS) if only == ANY else 1):
            option = nth_option(net, state, unit, i, MOST_OPTIONS) if only == ANY else only
            if option != ANY and option != present:
                mark = begin(state)
                change = base + enter(net, state, unit, option, TRIAL)
                undo(state, mark)
                if change < least + TIE:
                    ties = 1 if change < least - TIE else ties + 1
                    if below(state.random, ties) == 0:
                        best_unit, best_option, least = unit, option, change
        undo(state, outer)
    return best_unit, best_option, least


@lean_kernel
def repair(net: Network, state: State, work: int, rested: Array) -> None:
    """Make the best move for a broken form; if none helps, the form weighs more (the breakout method of Morris).

    It ends once nothing is broken and the objective is where it is wanted. A moved unit rests until the step `rested`.
    """
    counter = state.counter
    counter[WORK] = 0
    while counter[WORK] < work:
        too_dear = state.form[OBJECTIVE] > net.forms.most[OBJECTIVE]
        if not (counter[BROKEN] or too_dear):
            return
        counter[STEP] += 1
        counter[WORK] += 8 * SAMPLES
        at = below(state.random, counter[BROKEN] + too_dear)
        f = state.broken[at] if at < counter[BROKEN] else OBJECTIVE
        unit, option, change = _best_move(net, state, f, rested)
        if change > -TIE:
            net.forms.weight[f] += 1
        if change < TIE:
            _make(net, state, unit, option)
            rested[unit] = counter[STEP] + 1 + below(state.random, 3)
