"""Reassign: change what opens the options, and let each item that this concerns take its cheapest open one.

So clients follow the sites that open and close, and in a tree of few levels each vertex finds a parent above it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.rows.gates import gates, own_prices
from chromip.core.arrays import Ints, Mask, mask
from chromip.dsl.expansion.definitions import Greatest
from chromip.dsl.expansion.rows import ONE, in_each_row
from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.following import NO_COLUMN, follow, gated_options, is_open, take_cheapest
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on
from chromip.methods.general.local.network import Gated, Network
from chromip.methods.general.local.options import ANY, culprit, random_option
from chromip.methods.general.local.state import BROKEN, TRAIL, State, begin
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel, uniform

PARTNER_TRIES = 200


class Reassign(Move):
    """Its `leaders` are the columns that it changes: decisions, or switches that follow from the options under them."""

    name, share = "reassign", 12

    def __init__(self, gated: Gated, leaders: Ints) -> None:
        self.gated, self.leaders = gated, leaders
        if not len(leaders):  # other moves own the gates
            self.share = 0

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat, decisions = setting.flat, setting.decisions
        groups = [one for one in decisions.groups if not setting.is_reserved[one[0]]]
        if not groups or not flat.goals:
            return
        price = own_prices(flat, decisions)
        groups = [own for one in groups if len(own := one[flat.upper[one] > 0]) and np.ptp(price[own])]
        if len(groups) < 2:
            return
        found = gates(flat, decisions, is_option := mask(flat.width, np.concatenate(groups)))
        leaders = np.r_[decisions.scalars[~setting.is_reserved[decisions.scalars]], found.switches]
        follows_its_gates = mask(flat.width, found.gated) & ~_is_contested(setting, groups)
        if 2 * follows_its_gates.sum() > is_option.sum():
            yield cls(gated_options(groups, found, price), leaders.astype(np.int64))

    def polish(self, net: Network, state: State) -> None:
        _settle(net, state)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.leaders, heat, work)


def _is_contested(setting: Setting, groups: list[Ints]) -> Mask:
    """The options that depend on those of other groups: by a comparison, or by a row that is on options alone."""
    flat, rows = setting.flat, setting.decisions.dependents.rows
    group = np.full(flat.width, -1)
    group[np.concatenate(groups)] = np.repeat(np.arange(len(groups)), [*map(len, groups)])
    least, most = (in_each_row(f, rows.matrix, group[rows.matrix.indices], -1) for f in (np.minimum, np.maximum))
    compared = [one.reads for one in flat.definitions if not isinstance(one, Greatest)]
    shared = rows.matrix[np.flatnonzero((least >= 0) & (least < most))].indices
    return mask(flat.width, np.concatenate([shared, *compared]))


@inner_kernel
def _lead(net: Network, state: State, j: int, value: int) -> float:
    unit = int64(net.columns.unit[j])
    if unit < 0:
        net.gated.forced[0 if value else 1] = j
        return 0.0
    return choose(net, state, unit, value) if net.columns.lower[j] <= value <= net.columns.upper[j] else 0.0


@inner_kernel
def _leader(net: Network, state: State, leaders: Ints) -> int:
    """A random one; or for a broken row, one that it blames, or that a cheap option of an item in it waits for."""
    gated = net.gated
    if state.counter[BROKEN] and below(state.random, 2):
        unit, _ = culprit(net, state, int64(state.broken[below(state.random, state.counter[BROKEN])]))
        j = net.units.column[net.units.start[unit]] if unit >= 0 else ONE
        if unit >= 0 and not net.units.is_group[unit] and unit < net.units.free:
            return j
        if gated.last[j]:
            rank = int((gated.last[j] - gated.first[j] + 1) ** uniform(state.random)) - 1
            j = gated.by_price[gated.first[j] + rank]
            at = gated.term_start[gated.gate_start[j] + 1] - 1 if not is_open(gated, state, j) else 0
            if at and gated.column[at] in leaders:
                return gated.column[at]
    return leaders[below(state.random, len(leaders))]


@lean_kernel
def _settle(net: Network, state: State) -> None:
    at, gated = 0, net.gated
    while at < len(gated.by_price):
        begin(state)
        decide(net, state, take_cheapest(net, state, gated.by_price[at], 0.0), 0.0)
        at = gated.last[gated.by_price[at]]


@lean_kernel
def _walk(net: Network, state: State, leaders: Ints, heat: float, work: int) -> None:
    while len(leaders) and goes_on(net, state, work):
        j = int64(_leader(net, state, leaders))
        old, unit, partner = int64(state.column[j]), int64(net.columns.unit[j]), int64(NO_COLUMN)
        new = int64(1 - old if unit < 0 else random_option(net, state, unit))
        for _ in range(PARTNER_TRIES if below(state.random, 2) else 0):  # the two trade their values
            other = leaders[below(state.random, len(leaders))]
            if state.column[other] != old:
                partner, new = other, int64(state.column[other])
                break
        if new in (ANY, old):
            continue
        begin(state)
        if_none = 0.0 if state.counter[BROKEN] else np.inf
        change = _lead(net, state, j, new)
        change += _lead(net, state, partner, old) if partner != NO_COLUMN else 0.0
        for at in range(state.counter[TRAIL]):
            if state.trail[at] < len(state.column):
                change += follow(net, state, int64(state.trail[at]), if_none)
        for forced in net.gated.forced:
            change += follow(net, state, forced, if_none) if forced != NO_COLUMN else 0.0
        net.gated.forced[:] = NO_COLUMN
        decide(net, state, change, heat)
