"""Fact: a relaxation in which all classes are added up to one. Its size does not grow with their number."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.tags import NO_CLASS, SEVERAL, row_tags
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.core.arrays import Array, Mask, mask
from chromip.dsl.expansion.definitions import Definition, Greatest
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, added, in_each_row, terms_of, without
from chromip.dsl.syntax.statement import Statement

FIRST = 0  # the class whose columns hold the totals
DERIVED = -1  # as the family of a row


class Merged(Flat):
    """The columns of `Classes.general`. Those of the first class hold totals, and `used` counts the classes with items.

    Claim: every solution gives a point of this model that costs no more. Columns of no class keep their values, and
    each column of the first class takes the total of its kind over the classes with items.

    Why: a row of no class stays as it is. A row of one class, if it reads nothing else, holds in each of the used
    classes, so it holds for the totals with its side times `used`. A row that gives each item one weight in all
    classes reads only totals. An item has at most one class, so its total is a binary, and the total of its choice
    times a truth of no class is the product of those two. A column that every item raises does so in each used class.
    Costs are alike in all classes, and those of the classes without items, which are left out, are not negative.
    """

    def __init__(self, classes: Classes) -> None:
        whole, self.classes, self.tags = classes.general, classes, classes.rows.tags
        self.statement, self.layout, self.width, self.integer = Statement(), whole.layout, whole.width, whole.integer
        self.choices, self.used = classes.rows.columns[:, FIRST], int(classes.rows.columns[0, FIRST + 1])
        self.is_dropped = ~np.isin(self.tags, (NO_CLASS, FIRST))
        self.lower, self.upper = self._bounds()
        self.goals = [whole.objective._replace(cost=np.where(self.is_dropped, 0, whole.objective.cost))]
        sharing = [id(one) for one in classes.choice.sharing(whole)]
        self.definitions = [own for one in whole.definitions if id(one) not in sharing for own in self._kept(one)]

        is_total, tags = self.tags == FIRST, classes.rows.row_tags
        plain = np.flatnonzero((tags == NO_CLASS) | self._reads_only_totals())
        own = np.flatnonzero((tags == FIRST) & (abs(whole.rows.matrix) @ ~is_total == 0))
        implied = [Rows.of(one.lower_rows(whole.layout, is_total[one.columns]), "<=") for one in whole.definitions]
        defining = Rows.stack(implied, self.width)
        defining = defining.take(np.flatnonzero(abs(defining.matrix) @ ~is_total == 0))
        parts = [self._on_totals(whole.rows.take(plain)), *map(self._added_up, (whole.rows.take(own), defining))]
        self.rows, origin = Rows.stack([*parts, self._raised()], self.width), np.r_[plain, own]
        self.family_of_rows = np.r_[whole.family_of_rows[origin], np.full(self.rows.size - len(origin), DERIVED)]

    def _bounds(self) -> tuple[Array, Array]:
        classes, whole, is_total = self.classes, self.classes.general, self.tags == FIRST
        lower = np.where(is_total, np.minimum(classes.count * whole.lower, 0), whole.lower)
        upper = np.where(is_total, np.maximum(classes.count * whole.upper, 0), whole.upper)
        lower[self.is_dropped] = upper[self.is_dropped] = 0
        lower[self.choices], upper[self.choices], upper[self.used] = classes.placement.placed, 1, classes.count
        return lower, upper

    def _kept(self, definition: Definition) -> list[Definition]:
        is_kept = self.tags[definition.columns] == NO_CLASS
        if isinstance(definition, Greatest) and definition.sign < 0:
            is_product = self._is_choice_times_truths(definition)
            self.upper[definition.columns[is_product]] = 1
            is_kept |= is_product
        return [definition.take(np.flatnonzero(is_kept), lambda column: column, self.width)] if is_kept.any() else []

    def _is_choice_times_truths(self, least: Greatest) -> Mask:
        terms, first = least.terms, least.start[:-1]
        is_a_choice = mask(self.width, self.choices)[terms.indices] & (terms.data == 1)
        is_choice = in_each_row(np.logical_and, terms, is_a_choice, False) & (np.diff(terms.indptr) == 1)
        is_truth = (row_tags(terms, self.tags) == NO_CLASS) & self.layout.are_truths(terms)
        return (np.add.reduceat(is_choice * 1, first) == 1) & np.logical_and.reduceat(is_choice | is_truth, first)

    def _reads_only_totals(self) -> Mask:
        """The rows across classes that give each item one weight in all, and read no other column of a class."""
        rows = self.classes.rows
        is_other = (self.tags != NO_CLASS) & ~mask(self.width, rows.columns)
        is_even = (rows.row_tags == SEVERAL) & (abs(rows.flat.rows.matrix) @ is_other == 0)
        own = rows.flat.rows.matrix[np.flatnonzero(is_even)]
        as_in_first_class = own[:, np.repeat(self.choices, rows.columns.shape[1])]
        is_even[is_even] = (own[:, rows.columns.ravel()] != as_in_first_class).sum(axis=1) == 0
        return is_even

    def _on_totals(self, rows: Rows) -> Rows:
        return rows._replace(matrix=without(rows.matrix, self.is_dropped, np.zeros(self.width))[0])

    def _added_up(self, rows: Rows) -> Rows:
        sides = terms_of(self.width, (np.full(rows.size, self.used), -rows.senses()[1]))
        return Rows(added(rows.matrix, sides), *(np.where(np.isinf(side), side, 0) for side in rows[1:]))

    def _raised(self) -> Rows:
        rises, least = self.classes.rises, np.full(self.width, np.inf)
        np.minimum.at(least, rises.column, rises.amount)
        columns = np.flatnonzero(np.bincount(rises.column, minlength=self.width) == self.classes.n)
        in_each = self.classes.rows.lower[columns] + least[columns]
        return Rows.of(terms_of(self.width, (columns, 1), (self.used, -in_each)), ">=")


def merged(classes: Classes) -> Merged | Obstacle:
    if cause := classes.symmetry.told_apart_by:
        return cause
    if not classes.placement.single or classes.rows.columns.shape[1] < 2:
        return Obstacle("items with several classes, or a single class")
    if isinstance(classes.costs, Obstacle):
        return classes.costs
    flat, tags = classes.general, classes.rows.tags
    priced = np.flatnonzero((flat.objective.cost != 0) & (tags != NO_CLASS) & ~mask(flat.width, classes.rows.columns))
    cheapest = np.where(flat.objective.cost > 0, flat.lower, flat.upper)[priced]
    when_empty = flat.completed(mask(flat.width, ONE))[priced]
    if (tags[priced] == SEVERAL).any() or cheapest.any() or when_empty.any():
        return OBJECTIVE
    return Merged(classes)
