"""Reorder: items have places that all differ. Two trade theirs, one is put in elsewhere, or a stretch turns round."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.rows.views import nth_column
from chromip.core.arrays import Array, Ints, distinct, lower_end_first
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl.expansion.definitions import Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.indexed import Variable
from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on, impose
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import State, begin
from chromip.search.kernel import below, int64, lean_kernel, uniform
from chromip.search.records import Record

EMPTY = -1
LEAST_ITEMS, LONGEST_STRETCH = 3, 24


class Places(Record):
    """Attributes:
    column: one of each item's. With the place `p`, its option is `first + p`.
    item: the one at each place, or -1.
    related: the items that are likely to belong near each one.
    """

    column: Ints
    first: Ints
    item: Ints
    related: Adjacency
    stretch: Ints


class Reorder(Move):
    name, share = "reorder", 8

    def __init__(self, flat: Flat, columns: Ints, related: Ints, rows: Rows) -> None:
        """`columns` has an integer for each item, or a row of binaries."""
        self.columns, self.related, self.keeps_rows, self.reserved = columns, related, rows, columns.ravel()
        if columns.ndim == 1:
            column, first = columns, flat.lower[columns].astype(np.int64)
            count = np.ptp([flat.lower[columns], flat.upper[columns]]) + 1
        else:
            column, first, count = columns[:, 0].copy(), columns[:, 0], columns.shape[1]
        room = np.full(int(count), EMPTY), adjacency_of(len(columns), related), np.zeros(LONGEST_STRETCH + 1, np.int64)
        self.places = Places(column, first.astype(np.int64), *room)

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        flat, model = setting.flat, setting.facts.model
        for x in flat.layout.variables:
            columns = _places_in(flat, x)
            if columns is None or not setting.can_reserve_in_groups(columns.ravel()):
                continue
            if (rows := _all_differ(flat, columns)) is not None:
                are_vertices = x.sets[0].domain is model.vertices.domain and len(columns) == model.graph.n
                yield cls(flat, columns, model.graph.edges if are_vertices else model.graph.edges[:0], rows)

    def build(self, net: Network, state: State) -> None:
        """The order of Cuthill and McKee, which keeps related items near each other."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        n, (start, head, _) = len(self.columns), self.places.related
        order = reverse_cuthill_mckee(csr_matrix((np.ones(len(head)), head, start), shape=(n, n)))
        options = self.places.first[order] + np.arange(n)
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
        _walk(net, state, self.places, heat, work)


def _places_in(flat: Flat, x: Variable) -> Ints | None:
    """A variable's columns, if all its items have the same places, and there are not many more of those."""
    columns = flat.layout.columns(x)
    if x.kind == "integer" and columns.ndim == 1 and len(columns) >= LEAST_ITEMS:
        is_alike = not np.ptp(flat.lower[columns]) and np.all(flat.upper[columns] == flat.upper[columns[0]])
        count = flat.upper[columns[0]] - flat.lower[columns[0]] + 1
    elif isinstance(x, Coloring) and not x.partial and len(columns) >= LEAST_ITEMS:
        is_alike, count = flat.upper[columns].all(), columns.shape[1]
    else:
        return None
    return columns if is_alike and len(columns) <= count <= 4 * len(columns) else None


def _all_differ(flat: Flat, columns: Ints) -> Rows | None:
    """The rows that keep two items from one place, if each two have such a row."""
    n, item = len(columns), np.full(flat.width, -1)
    item[columns.T] = np.arange(n)
    pair = np.full((flat.width, 2), -1)  # for a column that says whether two items share a place
    for one in flat.definitions:
        if isinstance(one, Together) and one.choices.size:
            pair[one.columns] = item[one.choices[one.pairs, 0]]
        elif isinstance(one, Within):
            terms = Rows(one.terms, one.least, one.most)
            is_equality = (np.diff(one.terms.indptr) == 2) & (one.terms.sum(axis=1) == 0) & (one.least == 0)
            own = np.flatnonzero(is_equality & (one.most == 0))
            pair[one.columns[own]] = item[np.column_stack([nth_column(terms, 0), nth_column(terms, 1)])[own]]
    rows, first = flat.judge.rows, nth_column(flat.judge.rows, 0)
    is_of_a_pair = (np.diff(rows.matrix.indptr) == 1) & (pair[first] >= 0).all(axis=1)
    fails_at_zero, fails_at_one = (rows.violation(np.full(flat.width, value)) > 0 for value in (0.0, 1.0))
    own = np.flatnonzero(is_of_a_pair & fails_at_one & ~fails_at_zero)
    apart = distinct(lower_end_first(pair[first[own]]) @ np.array([n, 1]))
    return rows.take(own) if len(apart) == n * (n - 1) // 2 else None


@lean_kernel
def _walk(net: Network, state: State, places: Places, heat: float, work: int) -> None:
    count, start, stretch = len(places.item), places.related.start, places.stretch
    while goes_on(net, state, work):
        v = near = below(state.random, len(places.column))
        if start[v] < start[v + 1] and below(state.random, 2):
            near = places.related.head[start[v] + below(state.random, start[v + 1] - start[v])]
        old = int(state.option[net.columns.unit[places.column[v]]]) - places.first[v]
        new = int(state.option[net.columns.unit[places.column[near]]]) - places.first[near]
        new += int(count ** uniform(state.random)) * (2 * below(state.random, 2) - 1)
        if not 0 <= new < count or new == old:
            continue
        step, length, kind = 1 if new > old else -1, abs(new - old), below(state.random, 4)
        if length > LONGEST_STRETCH or kind > 1:  # a swap is a stretch of two places that lie far apart
            step, length = new - old, 1
        begin(state)
        change = 0.0
        for i in range(length + 1):
            source = length - i if kind else (i + 1) % (length + 1)
            stretch[i] = u = places.item[old + step * source]
            if u != EMPTY:
                unit = int64(net.columns.unit[places.column[u]])
                change += choose(net, state, unit, places.first[u] + old + step * i)
        if decide(net, state, change, heat):
            for i in range(length + 1):
                places.item[old + step * i] = stretch[i]
