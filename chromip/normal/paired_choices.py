"""Rewrite: if no two items share both of two classes, as a period and a room, each cell has at most one item."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from chromip.core.arrays import Floats, Ints, distinct
from chromip.dsl.expansion.definitions import Greatest, Together
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import TOLERANCE, Rows, Terms, in_each_row
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.expressions import imprint
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.running import Runner
from chromip.dsl.syntax.scope import collect
from chromip.dsl.syntax.statement import Statement
from chromip.normal.rewrite import Rewrite, is_side_rule

NO_PAIR = -1
LEAST_ITEMS = 3
MOST_CELLS_AN_ITEM = 4  # for each item; with more, the rows on pairs are the smaller model


@dataclass(frozen=True)
class AsCells(Rewrite):
    """Claim: every solution meets the rows on cells, which take the place of the one family.

    Why: two items in one cell would share both classes. For each two items, that breaks a row of this family, or a row
    that keeps them apart in one of the colorings.
    """

    colorings: tuple[str, str] = ("", "")

    def applied(self, statement: Statement) -> Statement:
        (name,), (first, second) = self.families, (statement.variables[one] for one in self.colorings)
        assert isinstance(first, Coloring) and isinstance(second, Coloring)

        def cells() -> Iterator[object]:
            for a in first.classes:
                for b in second.classes:
                    yield Sum((first[v] == a) * (second[v] == b) for v in first.items) <= 1

        rule = replace(statement.rules[name], items=Runner().run(lambda: collect(cells(), imprint)), defines=True)
        return replace(super().applied(statement), rules={**statement.rules, name: rule})


def paired_choices(statement: Statement, flat: Flat) -> Rewrite | None:
    """Not on a palette, whose rows may lack terms."""
    colorings = [x for x in statement.variables.values() if isinstance(x, Coloring) and x.shape[0] >= LEAST_ITEMS]
    for first, second in itertools.combinations(colorings, 2) if flat.layout.palette is None else ():
        n, own, others = first.shape[0], first.items, second.items
        has_the_same_items = own.domain is others.domain and np.array_equal(own.members, others.members)
        if not has_the_same_items or first.shape[1] * second.shape[1] > MOST_CELLS_AN_ITEM * n:
            continue
        pairs = SharedBoth(flat, first, second)
        for name, rule in statement.rules.items():
            if is_side_rule(rule) and name in flat.families and pairs.are_all_ruled_out_with(name):
                words = f"{name!r} gives each cell of {first.name} and {second.name} at most one item"
                return AsCells(words, frozenset([name]), colorings=(first.name, second.name))
    return None


class SharedBoth:
    """The rows that fail whenever some two items share their classes in both colorings.

    Attributes:
        pair: for a column that is then 1, those two items as one number.
    """

    def __init__(self, flat: Flat, first: Coloring, second: Coloring) -> None:
        self.flat, self.n, self.pair = flat, first.shape[0], np.full(flat.width, NO_PAIR)
        starts = flat.layout.first[first], flat.layout.first[second]
        for one in flat.definitions:
            if isinstance(one, Together) and one.choices.size and one.choices.flat[0] in starts:
                self.pair[one.columns] = np.sort(one.pairs, axis=1) @ np.array([self.n, 1])
            elif isinstance(one, Greatest):
                of_terms, value = self._at_both(one.terms)
                least, most = (f.reduceat(of_terms, one.start[:-1]) for f in (np.minimum, np.maximum))
                self.pair[one.columns] = np.where((least == most) & (one.of(value) == 1), least, NO_PAIR)

    def _at_both(self, terms: Terms) -> tuple[Ints, Floats]:
        """For each row of terms: the pair that all its columns are of, and its value when they are 1."""
        least, most = (in_each_row(f, terms, self.pair[terms.indices], NO_PAIR) for f in (np.minimum, np.maximum))
        return np.where(least == most, least, NO_PAIR), terms.sum(axis=1)

    def _ruled_out(self, rows: Rows) -> Ints:
        pair, value = self._at_both(rows.matrix)
        return np.where((value < rows.lower - TOLERANCE) | (value > rows.upper + TOLERANCE), pair, NO_PAIR)

    def are_all_ruled_out_with(self, family: str) -> bool:
        """Whether the family has only such rows, on most pairs, and the model has one on each of the others."""
        count, own = self.n * (self.n - 1) // 2, self.flat.families[family]
        if 2 * own.size < count or (self._ruled_out(own.rows(self.flat.width)) == NO_PAIR).any():
            return False
        first, second = np.divmod(distinct(self._ruled_out(self.flat.rows)), self.n)
        return np.count_nonzero((first >= 0) & (first < second)) == count
