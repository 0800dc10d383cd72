"""What the rows of one class say about its items: which two conflict, and what each costs the class."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, Matches, distinct, mask, sparse
from chromip.derive.choice import NO_CLASS, SEVERAL, Choice, row_tags
from chromip.dsl.expansion.definitions import Greatest, Together, Within
from chromip.dsl.expansion.exact import whole_rows
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, added, in_each_row, row_of_entries, shifted, summed, terms_of
from chromip.dsl.lowering.bounds import tightened

MOST_PAIRS = 20_000_000
DEFINITION = -1


class Capacity(NamedTuple):
    size: Array
    room: float


def _implied_rows(flat: Flat, tags: Array) -> list[Rows]:
    """For columns that one class defines, the rows that push them up."""
    found, layout = [], flat.layout
    for one in flat.definitions:
        own = tags[one.columns] >= 0
        if isinstance(one, Greatest) and one.sign > 0:
            terms = added(one.terms, terms_of(flat.width, (one.columns[one.owner], -1)))[own[one.owner]]
        elif isinstance(one, Greatest):
            own &= np.logical_and.reduceat(layout.are_truths(one.terms), one.start[:-1])
            total = shifted(summed(one.terms, one.owner, len(own)), 1 - np.diff(one.start))
            terms = added(total, terms_of(flat.width, (one.columns, -1)))[own]
        elif isinstance(one, Within):
            reach = layout.extent(one.terms)[1] - one.least + 1
            own &= one.whole & np.isinf(one.most) & np.isfinite(reach)
            terms = added(
                shifted(one.terms[own], 1 - one.least[own]), terms_of(flat.width, (one.columns[own], -reach[own]))
            )
        else:
            continue
        found.append(Rows.of(terms, "<="))
    return found


class Blocks:
    """The rows of some classes, each as `matrix @ x <= side`.

    Attributes:
        room: how much each row can take, with all its columns at their most favorable bounds.
        item: for each entry of the matrix, its item; or -1 if it is on another variable.
    """

    def __init__(self, choice: Choice, flat: Flat, classes: Array) -> None:
        self.choice, self.flat, self.classes = choice, flat, classes
        self.tags, self.columns = choice.tags(flat), choice.columns(flat)
        self.n, self.row_tags = len(self.columns), row_tags(flat.rows.matrix, self.tags)
        self.lone = (np.diff(flat.rows.matrix.indptr) == 1) & (self.row_tags != SEVERAL)
        bounds = flat.lower, flat.upper
        self.lower: Array
        self.upper: Array
        self.lower, self.upper = tightened(flat.rows.take(np.flatnonzero(self.lone)), *bounds, flat.integer) or bounds
        own = np.flatnonzero(np.isin(self.row_tags, classes) & ~self.lone)
        rows = Rows.stack([flat.rows.take(own), *_implied_rows(flat, self.tags)], flat.width)
        kept = np.flatnonzero(np.isin(row_tags(rows.matrix, self.tags), classes))
        rows, whole = whole_rows(rows.take(kept), flat.integer)
        self.matrix, self.side, origin = rows.at_most()
        self.origin, self.whole = (
            np.r_[own, np.full(len(kept), DEFINITION)][np.minimum(kept, len(own))][origin],
            whole[origin],
        )
        self.row, self.weight, indices = row_of_entries(self.matrix), self.matrix.data, self.matrix.indices
        item = np.full(flat.width, -1)
        item[self.columns] = np.arange(self.n)[:, None]
        self.item, self.lower[self.columns] = item[indices], 0  # a preset item may be placed again
        self.least = self.weight * np.where(self.weight > 0, self.lower[indices], self.upper[indices])
        self.room = self._with_margin(self.side - self.total(self.least))
        self.filling = np.flatnonzero((self.item >= 0) & (self.weight > 0))

    def total(self, values: Array) -> Array:
        return in_each_row(np.add, self.matrix, values * 1.0, 0.0)

    def _with_margin(self, room: Array) -> Array:
        return np.where(self.whole, room, room + 1e-5 * self.total(np.abs(self.weight)))

    def barred(self) -> Array:
        """Which items cannot be in which of the classes."""
        barred, filling = self.upper < 1, self.filling
        barred[self.matrix.indices[filling[self.weight[filling] > self.room[self.row[filling]]]]] = True
        return barred[self.columns[:, self.classes]]

    def conflicts(self, without: Array | None = None) -> Array:
        """The pairs of items that can share no class; perhaps without what some rows show."""
        filling = self.filling if without is None else self.filling[~np.isin(self.row[self.filling], without)]
        filling = filling[np.bincount(self.row[filling])[self.row[filling]] > 1]
        filling = filling[np.lexsort((self.weight[filling], self.row[filling]))]
        row, weight = self.row[filling], self.weight[filling]
        first = np.searchsorted(row + 1j * weight, row + 1j * np.minimum(self.room[row] - weight, 1e300), side="right")
        first = np.maximum(first, np.arange(len(row)) + 1)
        counts = np.maximum(np.searchsorted(row, row, side="right") - first, 0)
        left, right = Matches(filling, first, counts * (np.cumsum(counts) <= MOST_PAIRS)).pairs()
        ends, tags = (
            np.sort([self.item[filling[left]], self.item[right]], axis=0),
            self.tags[self.matrix.indices[right]],
        )
        keys, count = ends[0] * self.n + ends[1], self.columns.shape[1]
        keys, tags = np.divmod(distinct(keys * count + tags), count)
        if len(self.classes) > 1:
            barred, (pairs, place) = self.barred(), np.unique(keys, return_inverse=True)
            apart = barred[pairs // self.n] | barred[pairs % self.n]
            apart[place, np.searchsorted(self.classes, tags)] = True
            keys = pairs[apart.all(axis=1)]
        parted = [one.pairs[self.upper[one.columns] < 1] for one in self._shared()]
        keys = distinct(np.concatenate([keys, *(pairs @ np.array([self.n, 1]) for pairs in parted)]))
        return np.column_stack(np.divmod(keys[keys // self.n != keys % self.n], self.n))

    def _shared(self) -> list[Together]:
        return [
            one
            for one in self.flat.definitions
            if isinstance(one, Together) and self.choice.is_shared_by(self.flat, one)
        ]

    def _followers(self) -> Array:
        """The entries of a class's other variables that give a row more room as they rise."""
        return np.flatnonzero((self.item < 0) & (self.weight < 0) & (self.tags[self.matrix.indices] >= 0))

    def rises(self) -> tuple[Array, Array, Array]:
        """Followers, items, and how far above its lower bound the item pushes the follower when it joins the class."""
        entries = self._followers()
        entries = entries[np.bincount(self.row[entries])[self.row[entries]] == 1]
        follower, filling = np.full(len(self.side), -1), self.filling
        follower[self.row[entries]] = entries
        room = self.side - self.total(np.where(mask(len(self.least), entries), 0, self.least))
        filling = filling[follower[self.row[filling]] >= 0]
        own = follower[self.row[filling]]
        columns, needed = self.matrix.indices[own], (self.weight[filling] - room[self.row[filling]]) / -self.weight[own]
        needed = np.where(self.flat.integer[columns], np.ceil(needed - 1e-9), needed) - self.lower[columns]
        keys, rising = columns.astype(np.int64) * self.n + self.item[filling], (needed > 0) & np.isfinite(needed)
        keys, place = np.unique(keys[rising], return_inverse=True)
        most = np.zeros(len(keys))
        np.maximum.at(most, place, needed[rising])
        return keys // self.n, keys % self.n, most

    def weights(self) -> Array:
        """The least that a class costs with each item in it."""
        followers, items, rise = self.rises()
        cost = np.maximum(self.flat.objective.cost[followers], 0) * rise
        each = sparse(
            (cost, (items, np.searchsorted(self.classes, self.tags[followers]))), shape=(self.n, len(self.classes))
        )
        least = np.where(self.barred(), np.inf, each.toarray()).min(axis=1)
        return np.where(np.isinf(least), 0, least)

    def holds_when_empty(self) -> bool:
        """Whether a class can have all its variables at 0, whatever the rest of the model does."""
        flat, indices, own = self.flat, self.matrix.indices, np.isin(self.tags, self.classes)
        if any(self._mixes(one) for one in flat.definitions if isinstance(one, Greatest | Within)):
            return False
        empty = flat.completed(np.eye(1, flat.width)[0])
        lone = flat.rows.take(np.flatnonzero(self.lone & np.isin(self.row_tags, self.classes)))
        inside = ((flat.lower <= empty) & (empty <= flat.upper))[own].all() and (lone.violation(empty) <= 0).all()
        most = self.weight * np.where(self.weight > 0, self.upper[indices], self.lower[indices])
        most = np.where(own[indices], self.weight * empty[indices], most)
        return bool(inside and not (flat.objective.cost * empty)[own].any() and (self.total(most) <= self.side).all())

    def _mixes(self, one: Greatest | Within) -> bool:
        """Whether a column of one class is defined with the help of columns of none."""
        owner = one.owner if isinstance(one, Greatest) else np.arange(len(one.columns))
        free = (self.tags[one.terms.indices] == NO_CLASS) & (self.flat.lower < self.flat.upper)[one.terms.indices]
        return bool((self.tags[one.columns[owner[row_of_entries(one.terms)[free]]]] >= 0).any())

    def unexplained(self) -> tuple[Array, Array]:
        """The rows that say more than conflicts and followers do; apart from those, the rows that are capacities."""
        indices, binary = self.matrix.indices, self.flat.layout.is_binary(self.matrix.indices)
        filling, following = (mask(len(indices), entries) for entries in (self.filling, self._followers()))
        items, followers, length = self.total(filling), self.total(following), np.diff(self.matrix.indptr)
        pushing = (items + followers == length) & (followers <= 1) & (items > 0)
        pushing &= (items == 1) | (self.total(following & ~binary) == 0)
        smallest = in_each_row(np.minimum, self.matrix, np.where(filling, self.weight, np.inf), np.inf)
        resting = self.side - self.total(np.where(following, self.weight * self.lower[indices], 0))
        fits = in_each_row(np.maximum, self.matrix, self.weight, 0.0) <= self.room
        pushing &= fits & ((items == 1) | (followers == 0) | (smallest > resting) | (resting >= self.room))
        simple = (2 * smallest > self.room) | (self.total(self.weight * filling) <= self.room)
        worn = (
            (self.total((self.item >= 0) & (self.weight == -1)) == self.n) & (length == self.n + 1) & (self.side == 0)
        )
        worn &= self.total((self.item < 0) & (self.weight == 1) & binary) == 1
        idle = (self.total(self.weight > 0) == 0) & (self.side >= 0) & (self.total(self.lower[indices] < 0) == 0)
        return np.flatnonzero(~(pushing | worn | idle)), np.flatnonzero(pushing & ~simple)

    def capacity(self, row: int) -> Capacity:
        entries = self.filling[self.row[self.filling] == row]
        room = self.room[row] if self.whole[row] else self.side[row] - self.total(self.least)[row]
        return Capacity(np.bincount(self.item[entries], self.weight[entries], self.n), float(room))
