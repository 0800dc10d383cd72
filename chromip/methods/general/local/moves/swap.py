"""Swap: two decisions trade their options, which keeps the sizes of classes and the values of a permutation."""

from __future__ import annotations

from chromip.methods.general.local.changes import NONE, choose
from chromip.methods.general.local.moves.base import FreeMove, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.options import ANY
from chromip.methods.general.local.state import State, begin
from chromip.search.kernel import below, inner_kernel, lean_kernel


class Swap(FreeMove):
    name, share, share_beside_others = "swap", 0.2, 0.1

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, heat, work)


@inner_kernel
def counterpart(net: Network, state: State, unit: int, other: int) -> int:
    """The option of `other` that is like the present one of `unit`: the same value, or the same place in its group."""
    units, option = net.units, int(state.option[unit])
    own = units.column[units.start[other]]
    if units.is_group[unit] != units.is_group[other]:
        return ANY
    if not units.is_group[unit]:
        return option if net.columns.lower[own] <= option <= net.columns.upper[own] else ANY
    if option == NONE:
        return NONE if units.optional[other] else ANY
    j = option + own - units.column[units.start[unit]]
    exists = own <= j <= units.column[units.start[other + 1] - 1] and net.columns.unit[j] == other
    return j if exists and net.columns.upper[j] > 0 else ANY


@lean_kernel
def _walk(net: Network, state: State, heat: float, work: int) -> None:
    while net.units.free and goes_on(net, state, work):
        one, other = below(state.random, net.units.free), below(state.random, net.units.free)
        option, reply = counterpart(net, state, other, one), counterpart(net, state, one, other)
        if option != ANY and reply != ANY and option != state.option[one]:
            begin(state)
            decide(net, state, choose(net, state, one, option) + choose(net, state, other, reply), heat)
