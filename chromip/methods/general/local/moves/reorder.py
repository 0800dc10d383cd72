"""Reorder: items have places that all differ. Two trade theirs, one is put in elsewhere, or a stretch turns round."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator

import numpy as np

from chromip.analysis.rows.views import Counts, counts, differences, nth_column
from chromip.core.arrays import Array, Ints, Mask, distinct, lower_end_first
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl.expansion.definitions import Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, in_each_row
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.sets import IndexSet
from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on, impose
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import State, begin
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel, uniform
from chromip.search.records import Record

EMPTY = -1
LEAST_ITEMS, MOST_PLACES_EACH, LONGEST_STRETCH = 3, 4, 24


class Places(Record):
    """Attributes:
    column: one of each item's. With the place `p`, its option is `first + stride * p`.
    item: the one at each place, or -1.
    related: the items that are likely to belong near each one.
    """

    column: Ints
    first: Ints
    stride: int
    item: Ints
    related: Adjacency
    stretch: Ints


class Reorder(Move):
    """Stretches cost far more than swaps, and suit other costs. So they are a move of their own, on the same places."""

    name, share, longest = "reorder", 6, 1

    def __init__(self, flat: Flat, columns: Ints, related: Ints, rows: Rows) -> None:
        """`columns` has an integer for each item, or a row of binaries."""
        self.columns, self.keeps_rows, self.reserved = columns, rows, columns.ravel()
        if columns.ndim == 1:
            column, first, stride = columns, flat.lower[columns].astype(np.int64), 1
            count = np.ptp([flat.lower[columns], flat.upper[columns]]) + 1
        else:
            column, first, count = columns[:, 0].copy(), columns[:, 0], columns.shape[1]
            stride = int(columns[0, 1] - columns[0, 0])
        room = np.full(int(count), EMPTY), adjacency_of(len(columns), related), np.zeros(LONGEST_STRETCH + 1, np.int64)
        self.places = Places(column, first.astype(np.int64), stride, *room)

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat, model = setting.flat, setting.facts.model
        for x in flat.layout.variables:
            for items, columns in _places_in(setting, x):
                rows = _all_differ(flat, columns) if setting.can_reserve_in_groups(columns.ravel()) else None
                if rows is not None:
                    are_vertices = items.domain is model.vertices.domain and len(columns) == model.graph.n
                    swaps = cls(flat, columns, model.graph.edges if are_vertices else model.graph.edges[:0], rows)
                    stretches = copy.copy(swaps)
                    stretches.longest = LONGEST_STRETCH
                    yield from (swaps, stretches)

    def build(self, net: Network, state: State) -> None:
        """The order of Cuthill and McKee, which keeps related items near each other."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        n, (start, head, _) = len(self.columns), self.places.related
        order = reverse_cuthill_mckee(csr_matrix((np.ones(len(head)), head, start), shape=(n, n)))
        options = self.places.first[order] + self.places.stride * np.arange(n)
        if self.columns.ndim == 1:
            impose(net, state, self.columns[order], options)
        else:
            impose(net, state, options, np.ones(n, np.int64))
        self.follow(state.column)

    def _places_at(self, point: Array) -> Ints:
        own = point[self.columns]
        return own.argmax(axis=1) if own.ndim == 2 else (own - self.places.first).astype(np.int64)

    def can_follow(self, point: Array) -> bool:
        return len(distinct(self._places_at(point))) == len(self.columns)

    def follow(self, point: Array) -> None:
        self.places.item[:] = EMPTY
        self.places.item[self._places_at(point)] = np.arange(len(self.columns))

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.places, self.longest, heat, work)


def _places_in(setting: Setting, x: Variable) -> Iterator[tuple[IndexSet, Ints]]:
    """A variable's items and columns, if all have the same places, and there are not many more of those."""
    flat, columns = setting.flat, setting.flat.layout.columns(x)
    if x.kind == "integer" and columns.ndim == 1 and len(columns) >= LEAST_ITEMS:
        is_alike = not np.ptp(flat.lower[columns]) and np.all(flat.upper[columns] == flat.upper[columns[0]])
        count = flat.upper[columns[0]] - flat.lower[columns[0]] + 1
        if is_alike and len(columns) <= count <= MOST_PLACES_EACH * len(columns):
            yield x.sets[0], columns
    elif x.kind == "binary" and columns.ndim == 2 and flat.upper[columns].all():
        for items, own in zip(x.sets, (columns, columns.T)):
            has_room = LEAST_ITEMS <= len(own) <= own.shape[1] <= MOST_PLACES_EACH * len(own)
            if has_room and _each_takes_one(setting, own):
                yield items, own


def _each_takes_one(setting: Setting, columns: Ints) -> bool:
    ends = {(int(group[0]), int(group[-1])) for group in setting.decisions.groups}
    are_groups = ends.issuperset(zip(columns[:, 0].tolist(), columns[:, -1].tolist()))
    return are_groups and len(_counting(setting.flat, columns, lambda found: found.least == 1)) == len(columns)


def _counting(flat: Flat, lines: Ints, says: Callable[[Counts], Mask]) -> Ints:
    """For each line of columns that has one, a row that adds up just those, and says this of their sum."""
    rows, line = flat.judge.rows, np.full(flat.width, -1)
    line[lines] = np.arange(len(lines))[:, None]
    first, last = (in_each_row(one, rows.matrix, line[rows.matrix.indices], -1) for one in (np.minimum, np.maximum))
    found = counts(rows)
    own = np.flatnonzero(found.is_count & says(found) & (found.size == lines.shape[1]) & (first == last) & (first >= 0))
    return own[np.unique(first[own], return_index=True)[1]]


def _all_differ(flat: Flat, columns: Ints) -> Rows | None:
    """The rows that keep two items from one place, if each place or each two items have such a row."""
    if columns.ndim == 2:
        of_places = _counting(flat, columns.T, lambda found: found.most == 1)
        if len(of_places) == columns.shape[1]:
            return flat.judge.rows.take(of_places)
    n, item = len(columns), np.full(flat.width, -1)
    item[columns.T] = np.arange(n)
    pair = np.full((flat.width, 2), -1)  # for a column that says whether two items share a place
    for one in flat.definitions:
        if isinstance(one, Together) and one.choices.size:
            pair[one.columns] = item[one.choices[one.pairs, 0]]
        elif isinstance(one, Within):
            found = differences(Rows(one.terms, one.least, one.most))
            is_equality = found.is_difference & (found.least == 0) & (found.most == 0)
            pair[one.columns[is_equality]] = item[found.columns[is_equality]]
    rows, first = flat.judge.rows, nth_column(flat.judge.rows, 0)
    is_of_a_pair = (np.diff(rows.matrix.indptr) == 1) & (pair[first] >= 0).all(axis=1)
    fails_at_zero, fails_at_one = (rows.violation(np.full(flat.width, value)) > 0 for value in (0.0, 1.0))
    own = np.flatnonzero(is_of_a_pair & fails_at_one & ~fails_at_zero)
    apart = distinct(lower_end_first(pair[first[own]]) @ np.array([n, 1]))
    return rows.take(own) if len(apart) == n * (n - 1) // 2 else None


@inner_kernel
def _place_of(net: Network, state: State, places: Places, item: int) -> int:
    return (int(state.option[net.columns.unit[places.column[item]]]) - places.first[item]) // places.stride


@lean_kernel
def _walk(net: Network, state: State, places: Places, longest: int, heat: float, work: int) -> None:
    count, start, stretch = len(places.item), places.related.start, places.stretch
    while goes_on(net, state, work):
        v = near = below(state.random, len(places.column))
        if start[v] < start[v + 1] and below(state.random, 2):
            near = places.related.head[start[v] + below(state.random, start[v + 1] - start[v])]
        old, new = _place_of(net, state, places, v), _place_of(net, state, places, near)
        new += int(count ** uniform(state.random)) * (2 * below(state.random, 2) - 1)
        if not 0 <= new < count or new == old:
            continue
        step, length, turns_round = 1 if new > old else -1, abs(new - old), below(state.random, 3) == 0
        if length > longest:  # a swap is a stretch of two places that lie far apart
            step, length = new - old, 1
        begin(state)
        change = 0.0
        for i in range(length + 1):
            source = length - i if turns_round else (i + 1) % (length + 1)
            stretch[i] = u = places.item[old + step * source]
            if u != EMPTY:
                unit = int64(net.columns.unit[places.column[u]])
                change += choose(net, state, unit, places.first[u] + places.stride * (old + step * i))
        if decide(net, state, change, heat):
            for i in range(length + 1):
                places.item[old + step * i] = stretch[i]
