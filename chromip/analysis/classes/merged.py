"""Fact: a relaxation in which all classes are added up to one. Its size does not grow with their number."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.tags import NO_CLASS, SEVERAL, row_tags
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.analysis.rows.views import reads_only
from chromip.core.arrays import Ints, Mask, mask
from chromip.dsl.expansion.definitions import Definition, Greatest, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, added, in_each_row, terms_of, widened, without
from chromip.dsl.syntax.statement import Statement

FIRST = 0  # the class whose columns hold the totals
DERIVED = -1  # as the family of a row


class Merged(Flat):
    """The columns of `Classes.general`. Those of the first class hold totals, and `used` counts the classes with items.

    Claim: every solution gives a point of this model that costs no more. Each column of the first class takes the
    total of its kind over the classes with items, and each shared column keeps its value.

    Why: terms that give each item one weight in all classes, and otherwise read shared columns, have the same value on
    the totals. So their rows and definitions stay. A row of one class, if it reads nothing else, holds in each of the
    used classes, so it holds for the totals with its side times `used`. An item has at most one class, so its total is
    a binary, and the total of its choice times a truth of no class is the product of those two; if the item must
    have a class, it is that truth. A column that every item raises does so in each used class. Costs are alike in all
    classes, and those of the classes without items, which are left out, are not negative.

    Attributes:
        is_shared: the columns of no class, and those that are defined from such terms. Whether two items share a class
            is one of them, but it is no longer defined.
        stand_in: for each column, itself; or another that always equals it, and takes its place in rows and costs.
    """

    def __init__(self, classes: Classes) -> None:
        whole, self.classes, tags = classes.general, classes, classes.rows.tags
        self.statement, self.layout, self.width, self.integer = Statement(), whole.layout, whole.width, whole.integer
        self.choices, self.used = classes.rows.columns[:, FIRST], int(classes.rows.columns[0, FIRST + 1])
        self.is_total, self.is_shared = tags == FIRST, tags == NO_CLASS
        self.lower = np.where(self.is_total, np.minimum(classes.count * whole.lower, 0), whole.lower)
        self.upper = np.where(self.is_total, np.maximum(classes.count * whole.upper, 0), whole.upper)
        self.stand_in = np.arange(self.width)
        sharing = [id(one) for one in classes.choice.sharing(whole)]
        self.definitions = [own for one in whole.definitions if id(one) not in sharing for own in self._kept(one)]

        self.is_dropped = ~(self.is_total | self.is_shared)
        self.lower[self.is_dropped] = self.upper[self.is_dropped] = 0
        self.lower[self.choices], self.upper[self.choices] = classes.placement.placed, 1
        self.upper[self.used] = classes.count
        self.upper[self.stand_in != np.arange(self.width)] = 0
        cost = np.bincount(self.stand_in, np.where(self.is_dropped, 0, whole.objective.cost), self.width)
        self.goals = [whole.objective._replace(cost=cost)]

        plain, own = np.flatnonzero(self._are_even(whole.rows.matrix)), self._of_the_first_class(whole.rows)
        implied = [Rows.of(one.lower_rows(whole.layout, self.is_total[one.columns]), "<=") for one in whole.definitions]
        defining = Rows.stack(implied, self.width)
        parts = [
            whole.rows.take(plain)._replace(matrix=self._on_totals(whole.rows.matrix[plain])),
            self._added_up(whole.rows.take(own)),
            self._added_up(defining.take(self._of_the_first_class(defining))),
            self._raised(),
        ]
        rows, origin = Rows.stack(parts, self.width), np.r_[plain, own]
        self.rows = rows._replace(matrix=rows.matrix @ terms_of(self.width, (self.stand_in, 1)))
        self.family_of_rows = np.r_[whole.family_of_rows[origin], np.full(self.rows.size - len(origin), DERIVED)]

    def _kept(self, one: Definition) -> list[Definition]:
        """The part of a definition that holds on the totals. It marks the columns that are thereby shared."""
        if isinstance(one, Greatest | Within):
            is_even = self._are_even(one.terms)
            is_even = np.logical_and.reduceat(is_even, one.start[:-1]) if isinstance(one, Greatest) else is_even
            self.is_shared[one.columns[is_even]] = True
            is_product = self._is_choice_times_truths(one) if isinstance(one, Greatest) else np.zeros_like(is_even)
            self.upper[one.columns[is_product]] = 1
            if isinstance(one, Greatest):
                is_product &= ~self._gets_a_stand_in(one, is_product)
            own = one.take(np.flatnonzero(is_even | is_product), lambda column: column, self.width)
            return [own._replace(terms=self._on_totals(own.terms))] if len(own.columns) else []
        return [one] if self.is_shared[one.columns].all() else []

    def _is_choice_times_truths(self, least: Greatest) -> Mask:
        """Whether each is the least of one item's choice of the first class, and of truths that read no class."""
        terms, first = least.terms, least.start[:-1]
        is_a_choice = mask(self.width, self.choices)[terms.indices] & (terms.data == 1)
        is_choice = in_each_row(np.logical_and, terms, is_a_choice, False) & (np.diff(terms.indptr) == 1)
        is_truth = (row_tags(terms, self.classes.rows.tags) == NO_CLASS) & self.layout.are_truths(terms)
        has_one_choice = np.add.reduceat(is_choice * 1, first) == 1
        return (least.sign < 0) & has_one_choice & np.logical_and.reduceat(is_choice | is_truth, first)

    def _gets_a_stand_in(self, least: Greatest, is_product: Mask) -> Mask:
        """The products of a placed item's choice and one binary, for which that binary is made to stand."""
        terms, is_sure = least.terms, mask(self.width, self.choices[self.classes.placement.placed])
        is_plain = (np.diff(terms.indptr) == 1) & in_each_row(np.logical_and, terms, terms.data == 1, False)
        pairs = np.flatnonzero(is_product & (np.diff(least.start) == 2))
        pairs = pairs[is_plain[least.start[pairs]] & is_plain[least.start[pairs] + 1]]
        first, second = (terms.indices[terms.indptr[least.start[pairs] + place]] for place in (0, 1))
        has_a_sure_factor = is_sure[first] | is_sure[second]
        other = np.where(is_sure[first], second, first)
        self.stand_in[least.columns[pairs[has_a_sure_factor]]] = other[has_a_sure_factor]
        return mask(len(least.columns), pairs[has_a_sure_factor])

    def _are_even(self, terms: Terms) -> Mask:
        """Whether each gives every item one weight in all classes, and otherwise reads only shared columns."""
        terms, columns = widened(terms, self.width), self.classes.rows.columns
        is_even = abs(terms) @ ~(self.is_shared | mask(self.width, columns)) == 0
        own = terms[np.flatnonzero(is_even)]
        as_in_first_class = own[:, np.repeat(self.choices, columns.shape[1])]
        is_even[is_even] = (own[:, columns.ravel()] != as_in_first_class).sum(axis=1) == 0
        return is_even

    def _on_totals(self, terms: Terms) -> Terms:
        """Even terms without the later classes, whose share the first class's columns now hold."""
        return without(terms, mask(self.width, self.classes.rows.columns[:, FIRST + 1 :]), np.zeros(self.width))[0]

    def _of_the_first_class(self, rows: Rows) -> Ints:
        return np.flatnonzero(reads_only(rows, self.is_total))

    def _added_up(self, rows: Rows) -> Rows:
        """Rows of one class, summed over the used classes: each side is taken `used` times."""
        sides = terms_of(self.width, (np.full(rows.size, self.used), -rows.senses()[1]))
        return Rows(added(rows.matrix, sides), *(np.where(np.isinf(side), side, 0) for side in rows[1:]))

    def _raised(self) -> Rows:
        """A column that every item raises totals at least `used` times the least that one item raises it to."""
        rises, least = self.classes.rises, np.full(self.width, np.inf)
        np.minimum.at(least, rises.column, rises.amount)
        columns = np.flatnonzero(np.bincount(rises.column, minlength=self.width) == self.classes.n)
        in_each = self.classes.rows.lower[columns] + least[columns]
        return Rows.of(terms_of(self.width, (columns, 1), (self.used, -in_each)), ">=")


def merged(classes: Classes) -> Merged | Obstacle:
    """The conditions of `Merged`: classes that are alike, one at most for an item, and no gain from an empty one."""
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
