"""Shift: one decision takes another option."""

from __future__ import annotations

from collections.abc import Iterator

from chromip.methods.general.local.changes import TRIAL, choose, enter, leave
from chromip.methods.general.local.moves.base import Move, Setting, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.options import ANY, random_option
from chromip.methods.general.local.state import State, begin, commit, undo
from chromip.search.kernel import accepts, below, lean_kernel

SHARE, SHARE_BESIDE_GRAPHS = 3, 0.3


class Shift(Move):
    name = "shift"

    def __init__(self, share: float) -> None:
        self.share = share

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        if setting.has_free_units:
            yield cls(SHARE_BESIDE_GRAPHS if setting.flat.statement.structures else SHARE)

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
            choose(net, state, unit, option)
            commit(net, state)
