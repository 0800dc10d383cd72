"""Shift: one decision takes another option."""

from __future__ import annotations

import numpy as np

from chromip.methods.general.local.changes import TRIAL, choose, enter, leave
from chromip.methods.general.local.moves.base import FreeMove, goes_on, judge
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.options import ANY, random_option
from chromip.methods.general.local.state import State, begin, undo
from chromip.search.kernel import accepts, below, lean_kernel


class Shift(FreeMove):
    name, share, share_beside_others = "shift", 3, 0.3

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, heat, work)


@lean_kernel
def _walk(net: Network, state: State, heat: float, work: int) -> None:
    while net.units.free and goes_on(net, state, work):
        unit = below(state.random, net.units.free)
        option = random_option(net, state, unit)
        if option == ANY or option == state.option[unit]:
            continue
        mark = begin(state)
        change = leave(net, state, unit) + enter(net, state, unit, option, TRIAL)
        undo(state, mark)
        if accepts(state.random, change, heat):
            begin(state)
            judge(net, state, choose(net, state, unit, option), np.inf)
