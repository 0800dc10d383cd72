"""Defined columns as rows. A column needs only the half of its definition that the model pushes against."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, Mask, complete_groups
from chromip.core.errors import ModelError
from chromip.dsl.expansion.definitions import Greatest, Numbered, Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, added, extent, row_of_entries, shifted, summed
from chromip.dsl.lowering.bounds import cutoff_row, tightened
from chromip.dsl.lowering.cells import Cells, cells
from chromip.dsl.lowering.draft import Draft

FEW_CLASSES, MOST_CLASS_ROWS = 16, 200_000  # past both, a solver that takes conditions compares classes by number
MOST_PARTINGS = 20_000  # columns that are worth a tighter LP


class Decomposition:
    """Writes the definitions into `draft`.

    Attributes:
        up: the columns that a solver could gain from making larger than they are by definition.
        down: the same for smaller.
        tight: whether further columns may make the LP tighter.
    """

    def __init__(self, flat: Flat, rows: Rows, cost: Array, cutoff: float, native: bool, tight: bool) -> None:
        self.flat, self.layout, self.native, self.tight = flat, flat.layout, native, tight
        self.draft = Draft(flat.lower.copy(), flat.upper.copy(), flat.integer, name_of=flat.layout.name_of)
        if not flat.definitions:
            return
        self.up, self.down = cost < 0, cost > 0
        self._pushed(rows.matrix, np.isfinite(rows.lower), np.isfinite(rows.upper))
        self._mark_separated()
        if not all(isinstance(one, Greatest) and self.layout.is_binary(one.columns).all() for one in flat.definitions):
            self._tighten(Rows.stack([rows, cutoff_row(cost, cutoff, flat.objective.whole)], flat.width))
        for found in cells(flat, self.draft.upper == 0) if native else ():
            self._in_different_cells(found)
        for definition in reversed(flat.definitions):
            up, down = self.up[definition.columns], self.down[definition.columns]
            getattr(self, f"_{type(definition).__name__.lower()}")(definition, up, down)

    def _pushed(self, terms: Terms, up: Array, down: Array) -> None:
        row, positive = row_of_entries(terms), terms.data > 0
        self.up[terms.indices[np.where(positive, up[row], down[row])]] = True
        self.down[terms.indices[np.where(positive, down[row], up[row])]] = True

    def _mark_separated(self) -> None:
        """Rows that are yet to come can push either way."""
        statement = self.flat.statement
        exact = [self.layout.alias(alias).indices for alias in statement.aliases if statement.lazy]
        if any(lazy.structure is None for lazy in statement.lazy):
            exact += [one.columns for one in self.flat.definitions if not isinstance(one, Within)]
        for columns in exact:
            self.up[columns] = self.down[columns] = True

    def _tighten(self, rows: Rows) -> None:
        draft, extremes = self.draft, [one for one in self.flat.definitions if isinstance(one, Greatest)]
        wide = [one for one in extremes if not self.layout.is_binary(one.columns).all()]
        rows = Rows.stack([rows, *(Rows.of(self._shortfalls(one), ">=") for one in wide)], draft.width)
        if (bounds := tightened(rows, draft.lower, draft.upper, draft.integer)) is None:
            draft.require(draft.terms((np.array([ONE]), 1)), "<=")
            draft.lower = draft.upper = np.clip(0, draft.lower, draft.upper)
            return
        declared = np.arange(draft.width) < self.layout.declared
        kept = declared & self.layout.is_binary(np.arange(draft.width))  # as written, for the sake of LP values
        for ends, tighter in zip((draft.lower, draft.upper), bounds):
            adopted = ~kept & (draft.integer | np.isinf(ends))
            ends[adopted] = tighter[adopted]
        for one in wide:
            least, most = map(one.of, extent(one.terms, draft.lower, draft.upper))
            draft.upper[one.columns] = np.clip(most, draft.lower[one.columns], draft.upper[one.columns])
            draft.lower[one.columns] = np.clip(least, draft.lower[one.columns], draft.upper[one.columns])

    def _in_different_cells(self, found: Cells) -> None:
        """An item's two choices are channeled into the number of its cell. Only those numbers are compared."""
        draft, (n, rows), columns = self.draft, found.first.shape, found.second.shape[1]
        row, column = self._class_numbers(found.first), self._class_numbers(found.second)
        cell = draft.add_columns(n, 0, rows * columns - 1)
        draft.require(draft.terms((row, columns), (column, 1), (cell, -1)), "==")
        left, right = cell[found.pairs.T]
        draft.condition(ONE, 1, draft.terms((left, 1), (right, -1)), below=-1, above=1)
        self.down[found.columns] = False

    def _class_numbers(self, choices: Array) -> Array:
        """New columns, for items that all have a class."""
        n, classes = choices.shape
        number = self.draft.add_columns(n, 0, classes - 1)
        self._numbered(Numbered(number, choices, np.arange(classes)))
        return number

    def _shortfalls(self, greatest: Greatest) -> Terms:
        """How far each term stays from its column, which is never negative."""
        return greatest.sign * added(self.draft.terms((greatest.columns[greatest.owner], 1)), -greatest.terms)

    def _greatest(self, greatest: Greatest, up: Array, down: Array) -> None:
        draft, (columns, terms, start, sign), owner = self.draft, greatest, greatest.owner
        self._pushed(terms, up[owner], down[owner])
        shortfalls, (covers, attained) = self._shortfalls(greatest), (down, up) if sign > 0 else (up, down)
        draft.require(shortfalls[covers[owner]], ">=")
        logical = np.logical_and.reduceat(self.layout.are_truths(terms), start[:-1])
        if (rows := attained & logical).any():  # Fortet's row, for a product
            gap = added(draft.terms((columns, 1)), -summed(terms, owner, len(columns)))
            draft.require(gap[rows] if sign > 0 else shifted(-gap, 1 - np.diff(start))[rows], "<=")
        if (rows := attained & ~logical).any():
            members = np.flatnonzero(rows[owner])
            chosen = draft.add_columns(len(members))
            draft.require(shifted(summed(draft.terms((chosen, 1)), owner[members], len(columns))[rows], -1), ">=")
            draft.condition(chosen, 1, shortfalls[members], below=0)

    def _within(self, within: Within, up: Array, down: Array) -> None:
        columns, terms, least, most, whole = within
        floored, capped, draft = np.isfinite(least), np.isfinite(most), self.draft
        self._pushed(terms, (up & floored) | (down & capped), (up & capped) | (down & floored))
        draft.condition(columns[up & capped], 1, terms[up & capped], below=most[up & capped])
        draft.condition(columns[up & floored], 1, terms[up & floored], above=least[up & floored])
        if (down & ~whole).any():
            names = dict.fromkeys(map(self.layout.name_of, terms[np.flatnonzero(down & ~whole)[:1]].indices.tolist()))
            raise ModelError(
                f"A comparison on {', '.join(names)} has to be strict, or to be false, but it holds real variables or "
                "numbers that are no short decimals. Use integers, or give it a margin: a >= b + 0.001."
            )
        draft.condition(columns[down], 0, terms[down], least[down] - 1, most[down] + 1)

    def _together(self, together: Together, up: Array, down: Array) -> None:
        draft, (columns, choices, pairs, partial) = self.draft, together
        up, down = up & (draft.upper[columns] > 0), down & (draft.lower[columns] < 1)
        if self.native and choices.size:
            down &= ~self._kept_apart_in_groups(together, down & (draft.upper[columns] == 0))
            if choices.shape[1] > FEW_CLASSES and choices.shape[1] * (up.sum() + down.sum()) > MOST_CLASS_ROWS:
                self._by_class_numbers(together, up, down)
                return
        if self.tight and choices.shape[1] > 2 and choices.shape[1] * up.sum() <= MOST_PARTINGS:
            self._by_partings(together, up)
            up = np.zeros_like(up)
        self.layout.ensure_room(3 * choices.shape[1] * int(up.sum() + down.sum()))
        for rows, sign in ((down, 1), (up, -1)) if choices.size else ():
            left, right = choices[pairs[rows, 0]], choices[pairs[rows, 1]]
            draft.require(draft.terms((left, 1), (right, sign), (columns[rows, None], -sign), (ONE, -1)), "<=")
        if partial:
            draft.require(added(draft.terms((columns[up], 1)), -self._totals(choices, 1)[pairs[up, 0]]), "<=")

    def _kept_apart_in_groups(self, together: Together, is_apart: Mask) -> Mask:
        """Items that are all apart, and apart from no further one, get one row a class. Returns their pairs."""
        _, choices, pairs, _ = together
        (n, classes), is_apart = choices.shape, is_apart & (pairs[:, 0] != pairs[:, 1])
        group = complete_groups(n, pairs[is_apart])
        items = np.flatnonzero(group >= 0)
        row = group[items, None] * classes + np.arange(classes)
        members = self.draft.terms((choices[items].ravel(), 1))
        self.draft.require(shifted(summed(members, row.ravel(), (group.max() + 1) * classes), -1), "<=")
        return is_apart & (group[pairs[:, 0]] >= 0)

    def _by_partings(self, together: Together, up: Mask) -> None:
        """A column for each pair and class is 1 if the first item has that class without the second.

        Claim: every solution meets these rows, and a pair's column can be 1 only if its items share a class.

        Why: if the first item has a class, then either the second shares it, or that is the pair's one parting.

        In the LP the partings of all classes add up, where one row a class would count only the largest. The rows are
        those of Ferreira and others, for partitions under capacities.
        """
        draft, (columns, choices, pairs, _) = self.draft, together
        first, second = choices[pairs[up, 0]], choices[pairs[up, 1]]
        parting = draft.add_columns(first.size).reshape(first.shape)
        draft.integer[parting] = False  # they follow from the choices, and are not worth a branch
        draft.require(draft.terms((first, 1), (second, -1), (parting, -1)), "<=")
        totals = self._totals(parting, 1), -self._totals(first, 1)
        draft.require(added(draft.terms((columns[up], 1)), *totals), "==")

    def _by_class_numbers(self, together: Together, up: Mask, down: Mask) -> None:
        """Each item gets its class's number, so a pair needs no row for each class. Without a class, it has its own."""
        draft, (columns, choices, pairs, partial) = self.draft, together
        n, classes = choices.shape
        if partial:
            number = draft.add_columns(n, 0, classes - 1 + n)
            own = classes + np.arange(n)
            below_its_own = self._totals(choices, own[:, None] - np.arange(classes))
            draft.require(added(draft.terms((number, 1), (ONE, -own)), below_its_own), "==")
        else:
            number = self._class_numbers(choices)
        left, right = number[pairs.T]
        difference, is_two = draft.terms((left, 1), (right, -1)), left != right
        draft.condition(columns[up & is_two], 1, difference[up & is_two], below=0)
        draft.condition(columns[up & is_two], 1, difference[up & is_two], above=0)
        draft.condition(columns[down & is_two], 0, difference[down & is_two], below=-1, above=1)
        draft.require(added(draft.terms((columns[~is_two], 1)), -self._totals(choices, 1)[pairs[~is_two, 0]]), "==")

    def _totals(self, choices: Array, weights: Array | int) -> Terms:
        items, classes = choices.shape
        return summed(self.draft.terms((choices, weights)), np.repeat(np.arange(items), classes), items)

    def _numbered(self, numbered: Numbered, *_: Mask) -> None:
        draft, (columns, choices, numbers) = self.draft, numbered
        if not self.native:
            draft.require(added(draft.terms((columns, 1)), -self._totals(choices, numbers)), "==")
            return
        difference = draft.terms((columns[:, None], 1), (ONE, -numbers))
        draft.condition(choices.ravel(), 1, difference, below=0)
        draft.condition(choices.ravel(), 1, difference, above=0)
