"""Chain: one decision changes, and then others mend the rows that this broke (an ejection chain, after Glover).

So a vertex enters a stable set as its neighbors leave, and a lecture that moves to another hour finds a free room.
"""

from __future__ import annotations

from collections.abc import Iterator

from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.moves.base import FreeMove, Move, Setting, goes_on, judge, newly_broken
from chromip.methods.general.local.network import OBJECTIVE, Network
from chromip.methods.general.local.options import ANY, cheapest_option, culprit, random_option
from chromip.methods.general.local.state import State, begin
from chromip.search.kernel import allowance, below, inner_kernel, int64, lean_kernel

FEW_ROWS = 30
LONGEST, BLAMES = 5, 4  # steps of a chain; tries to find a decision that it has not changed yet


class Chain(FreeMove):
    name, share, share_beside_others = "chain", 3, 0.2

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        """With only a few rows, a step seldom breaks one that another can mend."""
        for move in super().on(setting):
            if setting.decisions.dependents.rows.size <= FEW_ROWS:
                move.share = cls.share_beside_others
            yield move

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, heat, work)


@inner_kernel
def _has_changed(state: State, unit: int) -> bool:
    return state.level[len(state.cells) - len(state.option) + unit] > 0


@inner_kernel
def _mend(net: Network, state: State, f: int) -> tuple[bool, float]:
    for _ in range(BLAMES):
        unit, option = culprit(net, state, f)
        if 0 <= unit < net.units.free and not _has_changed(state, unit):
            if option == ANY:
                option = cheapest_option(net, state, int64(unit), int64(state.option[unit]))
            if option != ANY:
                return True, choose(net, state, int64(unit), int64(option))
    return False, 0.0


@lean_kernel
def _walk(net: Network, state: State, heat: float, work: int) -> None:
    while net.units.free and goes_on(net, state, work):
        unit = below(state.random, net.units.free)
        option = random_option(net, state, unit)
        if option == ANY or option == state.option[unit]:
            continue
        begin(state)
        change, allowed = choose(net, state, unit, option), allowance(state.random, heat)
        for _ in range(LONGEST):
            f = newly_broken(net, state) if change > allowed else OBJECTIVE
            is_mended, more = _mend(net, state, int64(f)) if f != OBJECTIVE else (False, 0.0)
            change += more
            if not is_mended or more > 0:
                break
        judge(net, state, change, allowed)
