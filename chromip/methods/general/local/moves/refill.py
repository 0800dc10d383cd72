"""Refill: take the items of one class out, and put each back where it is cheapest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array
from chromip.methods.general.local.changes import NONE, choose, leave
from chromip.methods.general.local.moves.base import FreeMove, Move, Setting, decide, goes_on
from chromip.methods.general.local.moves.swap import counterpart
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.options import ANY, cheapest_option
from chromip.methods.general.local.state import WORK, State, begin
from chromip.search.kernel import below, int64, lean_kernel

MOST_ITEMS, MOST_SCANNED = 48, 2000


class Refill(FreeMove):
    name, share = "refill", 0.3

    def __init__(self) -> None:
        self.taken = np.zeros(MOST_ITEMS, np.int64)

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        if setting.decisions.groups and setting.flat.goals and not setting.has_moves_of_its_own:
            yield cls()

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.taken, heat, work)


@lean_kernel
def _walk(net: Network, state: State, taken: Array, heat: float, work: int) -> None:
    free = net.units.free
    while free and goes_on(net, state, work):
        seed, count = below(state.random, free), 0
        if not net.units.is_group[seed] or state.option[seed] == NONE:
            continue
        for i in range(min(free, MOST_SCANNED)):
            unit = (seed + i) % free
            if count < len(taken) and counterpart(net, state, seed, unit) == state.option[unit]:
                place = below(state.random, count + 1)  # so that they come back in random order
                taken[count], taken[place] = taken[place], unit
                count += 1
        state.counter[WORK] += min(free, MOST_SCANNED) // 2
        former, change = int64(state.option[taken[0]]), 0.0
        begin(state)
        for unit in taken[:count]:
            change += leave(net, state, unit)
        for unit in taken[:count]:
            option = cheapest_option(net, state, unit, former)  # the first one has to go elsewhere
            change += np.inf if option == ANY else choose(net, state, unit, int64(option))
        decide(net, state, change, heat)
