"""Reassign: change what opens the options, and let each item that this concerns take its cheapest open one.

So clients follow the sites that open and close, and in a tree of few levels each vertex finds a parent above it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.rows.gates import Gates, gates, own_prices
from chromip.core.arrays import Floats, Ints, Mask, mask
from chromip.dsl.expansion.definitions import Greatest
from chromip.dsl.expansion.rows import ONE, in_each_row
from chromip.methods.general.local.changes import NONE, choose, switch
from chromip.methods.general.local.moves.base import OFF, ON, Move, Setting, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.options import ANY, culprit, random_option
from chromip.methods.general.local.state import BROKEN, TRAIL, WORK, State, begin
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel, uniform
from chromip.search.records import Record

NO_COLUMN = -1
PARTNER_TRIES = 200


class Options(Record):
    """All are indexed by columns, unless they are compressed rows.

    Attributes:
        gate_start: an option's gates. Each is a row of `term_start`, `column` and `factor`, which must not be positive.
        watch_start: the options in `watched` whose gates read a column.
        first: an option's group stands in `by_price` from here to `last`.
        leaders: the columns that a move changes: decisions, or switches that follow from the options under them.
        forced: such a switch that counts as open in the present move, and one that counts as closed.
    """

    gate_start: Ints
    term_start: Ints
    column: Ints
    factor: Floats
    watch_start: Ints
    watched: Ints
    price: Floats
    first: Ints
    last: Ints
    by_price: Ints
    leaders: Ints
    forced: Ints


class Reassign(Move):
    name, share = "reassign", 12

    def __init__(self, groups: list[Ints], found: Gates, price: Floats, leaders: Ints) -> None:
        every, excess, readers = np.arange(len(price) + 1), found.excess, found.excess.tocsc()
        by_price, sizes = [group[np.argsort(price[group], kind="stable")] for group in groups], [*map(len, groups)]
        first, last = np.zeros((2, len(price)), np.int64)
        last[np.concatenate(groups)] = np.repeat(np.cumsum(sizes), sizes)
        first[np.concatenate(groups)] = np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.options = Options(
            gate_start=np.searchsorted(found.gated, every),
            term_start=excess.indptr.astype(np.int64),
            column=excess.indices.astype(np.int64),
            factor=excess.data,
            watch_start=readers.indptr.astype(np.int64),
            watched=found.gated[readers.indices],
            price=price,
            first=first,
            last=last,
            by_price=np.concatenate(by_price).astype(np.int64),
            leaders=leaders,
            forced=np.full(2, NO_COLUMN),
        )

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
        if len(leaders) and 2 * follows_its_gates.sum() > is_option.sum():
            yield cls(groups, found, price, leaders.astype(np.int64))

    def polish(self, net: Network, state: State) -> None:
        _settle(net, state, self.options)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.options, heat, work)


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
def _is_open(state: State, options: Options, j: int) -> bool:
    state.counter[WORK] += 1
    for gate in range(options.gate_start[j], options.gate_start[j + 1]):
        excess = 0.0
        for at in range(options.term_start[gate], options.term_start[gate + 1]):
            read = options.column[at]
            value = 1.0 if read == options.forced[0] else 0.0 if read == options.forced[1] else state.column[read]
            excess += options.factor[at] * value
        if excess > 1e-9:
            return False
    return True


@inner_kernel
def _take_cheapest(net: Network, state: State, options: Options, j: int) -> float:
    """In the group of this option. If none is open, that ends the move, unless rows are broken already."""
    for option in options.by_price[options.first[j] : options.last[j]]:
        if _is_open(state, options, option):
            return switch(net, state, option, ON)
    if net.units.optional[net.columns.unit[j]]:
        return switch(net, state, j, OFF)
    return 0.0 if state.counter[BROKEN] else np.inf


@inner_kernel
def _follow(net: Network, state: State, options: Options, changed: int) -> float:
    """Leave the options that this column has closed, and take the cheaper ones that it has opened."""
    change = 0.0
    for j in options.watched[options.watch_start[changed] : options.watch_start[changed + 1]]:
        present = int(state.option[net.columns.unit[j]])
        if present == j:
            change += 0.0 if _is_open(state, options, j) else _take_cheapest(net, state, options, j)
        elif present == NONE or options.price[j] < options.price[present] or not _is_open(state, options, present):
            change += switch(net, state, j, ON) if _is_open(state, options, j) else 0.0
    return change


@inner_kernel
def _lead(net: Network, state: State, options: Options, j: int, value: int) -> float:
    unit = int64(net.columns.unit[j])
    if unit < 0:
        options.forced[0 if value else 1] = j
        return 0.0
    return choose(net, state, unit, value) if net.columns.lower[j] <= value <= net.columns.upper[j] else 0.0


@inner_kernel
def _leader(net: Network, state: State, options: Options) -> int:
    """A random one; or for a broken row, one that it blames, or that a cheap option of an item in it waits for."""
    if state.counter[BROKEN] and below(state.random, 2):
        unit, _ = culprit(net, state, int64(state.broken[below(state.random, state.counter[BROKEN])]))
        j = net.units.column[net.units.start[unit]] if unit >= 0 else ONE
        if unit >= 0 and not net.units.is_group[unit] and unit < net.units.free:
            return j
        if options.last[j]:
            rank = int((options.last[j] - options.first[j] + 1) ** uniform(state.random)) - 1
            j = options.by_price[options.first[j] + rank]
            at = options.term_start[options.gate_start[j] + 1] - 1 if not _is_open(state, options, j) else 0
            if at and options.column[at] in options.leaders:
                return options.column[at]
    return options.leaders[below(state.random, len(options.leaders))]


@lean_kernel
def _settle(net: Network, state: State, options: Options) -> None:
    at = 0
    while at < len(options.by_price):
        begin(state)
        decide(net, state, _take_cheapest(net, state, options, options.by_price[at]), 0.0)
        at = options.last[options.by_price[at]]


@lean_kernel
def _walk(net: Network, state: State, options: Options, heat: float, work: int) -> None:
    while goes_on(net, state, work):
        j = int64(_leader(net, state, options))
        old, unit, partner = int64(state.column[j]), int64(net.columns.unit[j]), int64(NO_COLUMN)
        new = int64(1 - old if unit < 0 else random_option(net, state, unit))
        for _ in range(PARTNER_TRIES if below(state.random, 2) else 0):  # the two trade their values
            other = options.leaders[below(state.random, len(options.leaders))]
            if state.column[other] != old:
                partner, new = other, int64(state.column[other])
                break
        if new in (ANY, old):
            continue
        begin(state)
        change = _lead(net, state, options, j, new)
        change += _lead(net, state, options, partner, old) if partner != NO_COLUMN else 0.0
        for at in range(state.counter[TRAIL]):
            if state.trail[at] < len(state.column):
                change += _follow(net, state, options, int64(state.trail[at]))
        for forced in options.forced:
            change += _follow(net, state, options, forced) if forced != NO_COLUMN else 0.0
        options.forced[:] = NO_COLUMN
        decide(net, state, change, heat)
