"""Relocate: an item with several choices changes them at once, and trades with the item that is in its new cell.

So a lecture takes another hour and room, a nurse another day and ward, and a task another machine and slot.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Floats, Ints
from chromip.dsl.syntax.coloring import Coloring
from chromip.methods.general.local.changes import IN_FULL, NONE, enter, leave
from chromip.methods.general.local.moves.base import Move, Setting, goes_on, judge
from chromip.methods.general.local.network import OBJECTIVE, Network
from chromip.methods.general.local.state import BROKEN, WORK, State, begin
from chromip.search.kernel import allowance, below, inner_kernel, int64, lean_kernel
from chromip.search.records import Record

NO_ITEM = -1
MOST_CELLS = 1 << 20  # past this, several cells share an entry
USUAL_GAIN = 1.0  # in typical steps; what the rest of a move may be hoped to gain against its clashes and prices


class Cells(Record):
    """A cell is one class of each coloring.

    Attributes:
        first: for each item and coloring, the column of its first class. `count` has each coloring's classes.
        price: each column's own.
        occupant: for each cell, some item that was in it lately.
        source: the cell that the present move starts from, and its `target`.
    """

    first: Ints
    count: Ints
    price: Floats
    occupant: Ints
    source: Ints
    target: Ints


class Relocate(Move):
    name, share = "relocate", 20

    def __init__(self, columns: list[Ints], price: Floats) -> None:
        first, count = np.column_stack([one[:, 0] for one in columns]), np.array([one.shape[1] for one in columns])
        occupant = np.full(int(min(count.prod(dtype=np.float64), MOST_CELLS)), NO_ITEM)
        self.cells = Cells(first, count, price, occupant, np.zeros_like(count), np.zeros_like(count))

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        layout, by_items = setting.flat.layout, dict[tuple[int, bytes], list[Ints]]()
        for x in layout.variables:
            if isinstance(x, Coloring) and x.size and not setting.is_reserved[layout.span(x)].any():
                items = layout.sets_of(x)[0]
                by_items.setdefault((id(items.domain), items.members.tobytes()), []).append(layout.columns(x))
        if not setting.flat.statement.structures:
            yield from (cls(columns, setting.flat.objective.cost) for columns in by_items.values() if len(columns) > 1)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.cells, heat, work)


@inner_kernel
def _read_cell(net: Network, state: State, own: Cells, item: int, cell: Ints) -> bool:
    """False if the item lacks a class."""
    for kind in range(len(cell)):
        unit = net.columns.unit[own.first[item, kind]]
        if unit < 0 or state.option[unit] == NONE:
            return False
        cell[kind] = int(state.option[unit]) - own.first[item, kind]
    return True


@inner_kernel
def _entry(own: Cells, cell: Ints) -> int:
    entry = 0
    for kind in range(len(cell)):
        entry = (entry * own.count[kind] + cell[kind]) % len(own.occupant)
    return entry


@inner_kernel
def _occupant(state: State, own: Cells, cell: Ints) -> int:
    item = own.occupant[_entry(own, cell)]
    for kind in range(len(cell)):
        if item != NO_ITEM and state.column[own.first[item, kind] + cell[kind]] == 0:
            return NO_ITEM
    return item


@inner_kernel
def _clashes(net: Network, state: State, j: int, ignored: int) -> float:
    """The weight of the rules that keep this option's item apart from others that have it, except for one."""
    columns, total = net.columns, 0.0
    for pair in range(columns.pair_start[j], columns.pair_stop[j]):
        other = j + columns.stride[pair]
        if state.column[other] != 0 and other != j and other != ignored and net.forms.most[columns.pair_form[pair]] < 1:
            total += net.forms.weight[columns.pair_form[pair]]
    state.counter[WORK] += (columns.pair_stop[j] - columns.pair_start[j]) // 8
    return total


@inner_kernel
def _plain_rise(net: Network, state: State, own: Cells, item: int, partner: int, old: Ints, new: Ints) -> float:
    """What the item's new clashes and prices weigh, which is quick to see. Infinite if it may not take the cell."""
    change, price_weight = 0.0, 0.5 * net.forms.weight[OBJECTIVE] * net.forms.scale[OBJECTIVE]
    for kind in range(len(new)):
        first = own.first[item, kind]
        if net.columns.upper[first + new[kind]] == 0:
            return np.inf
        if new[kind] != old[kind]:
            leaving = own.first[partner, kind] + new[kind] if partner != NO_ITEM else NO_ITEM
            change += price_weight * (own.price[first + new[kind]] - own.price[first + old[kind]])
            change += _clashes(net, state, first + new[kind], leaving)
            change -= _clashes(net, state, first + old[kind], first + old[kind]) if state.counter[BROKEN] else 0.0
    return change


@inner_kernel
def _leave(net: Network, state: State, own: Cells, item: int) -> float:
    change = 0.0
    for kind in range(len(own.count) if item != NO_ITEM else 0):
        if own.source[kind] != own.target[kind]:
            change += leave(net, state, int64(net.columns.unit[own.first[item, kind]]))
    return change


@inner_kernel
def _enter(net: Network, state: State, own: Cells, item: int, cell: Ints) -> float:
    change = 0.0
    for kind in range(len(own.count) if item != NO_ITEM else 0):
        if own.source[kind] != own.target[kind]:
            first = own.first[item, kind]
            change += enter(net, state, int64(net.columns.unit[first]), first + cell[kind], IN_FULL)
    return change


@lean_kernel
def _walk(net: Network, state: State, own: Cells, heat: float, work: int) -> None:
    source, target = own.source, own.target
    for item in range(len(own.first)):  # other moves have changed them
        if _read_cell(net, state, own, item, source):
            own.occupant[_entry(own, source)] = item
    while len(own.first) and goes_on(net, state, work):
        item, surely = below(state.random, len(own.first)), below(state.random, len(target))
        if not _read_cell(net, state, own, item, source):
            continue
        for kind in range(len(target)):
            changes = kind == surely or below(state.random, 3) == 0
            target[kind] = below(state.random, own.count[kind]) if changes else source[kind]
        partner, allowed = _occupant(state, own, target), allowance(state.random, heat)
        if partner == item:
            continue
        rise = _plain_rise(net, state, own, item, partner, source, target)
        if partner != NO_ITEM and rise < np.inf:
            rise += _plain_rise(net, state, own, partner, item, target, source)
        if rise > allowed + USUAL_GAIN:
            continue
        begin(state)
        change = _leave(net, state, own, item) + _leave(net, state, own, partner)
        change += _enter(net, state, own, item, target) + _enter(net, state, own, partner, source)
        if judge(net, state, change, allowed):
            own.occupant[_entry(own, source)], own.occupant[_entry(own, target)] = partner, item
