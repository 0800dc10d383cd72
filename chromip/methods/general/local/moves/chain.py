"""Chain: one decision changes, and then others mend the rows that this broke (an ejection chain, after Glover).

So a vertex enters a stable set as its neighbors leave, and a lecture that moves to another hour finds a free room.
"""

from __future__ import annotations

from collections.abc import Iterator

from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.moves.base import Move, Setting, goes_on
from chromip.methods.general.local.network import OBJECTIVE, Network
from chromip.methods.general.local.options import ANY, cheapest_option, culprit, random_option
from chromip.methods.general.local.state import TRAIL, WORK, State, begin, commit, miss, undo
from chromip.search.kernel import allowance, below, inner_kernel, int64, lean_kernel

LONGEST, BLAMES = 5, 4  # steps of a chain; tries to find a decision that it has not changed yet
SHARE, SHARE_BESIDE_GRAPHS = 3, 0.2
NO_FORM = -1


class Chain(Move):
    name = "chain"

    def __init__(self, share: float) -> None:
        self.share = share

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        if setting.has_free_units and setting.flat.goals:
            yield cls(SHARE_BESIDE_GRAPHS if setting.flat.statement.structures else SHARE)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, heat, work)


@inner_kernel
def _newly_broken(net: Network, state: State) -> int:
    """A random form that the open trial has taken further from its range."""
    found, count = NO_FORM, 0
    for at in range(state.counter[TRAIL]):
        f = state.trail[at] - len(state.column)
        if OBJECTIVE < f < len(state.form) and miss(net.forms, f, state.form[f]) > miss(net.forms, f, state.former[at]):
            count += 1
            if count == 1 or below(state.random, count) == 0:
                found = f
    state.counter[WORK] += state.counter[TRAIL] // 2
    return found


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
            f = _newly_broken(net, state) if change > allowed else NO_FORM
            is_mended, more = _mend(net, state, int64(f)) if f != NO_FORM else (False, 0.0)
            change += more
            if not is_mended or more > 0:
                break
        if change <= allowed:
            commit(net, state)
        else:
            undo(state, int64(0))
