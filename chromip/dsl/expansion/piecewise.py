"""Quotients and squares of whole terms with finite ranges, as tests and extremes."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.dsl.expansion.exact import whole_terms
from chromip.dsl.expansion.layout import Layout
from chromip.dsl.expansion.rows import Terms, added, in_each_row, parted, scaled, shifted, summed
from chromip.dsl.syntax.expressions import Expression

LONGEST_COPIED = 2  # a longer term gets a column of its own, before it is repeated for each of its values


def quotient(layout: Layout, terms: Terms, divisor: Array, node: Expression) -> Terms:
    """`terms // divisor`: the least quotient, and one more for each further multiple that the term reaches."""
    is_whole = in_each_row(np.logical_and, terms, layout.integer[terms.indices] & (terms.data % 1 == 0), True)
    if not is_whole.all() or (divisor % 1).any() or (divisor <= 0).any():
        raise ModelError(f"{node!r} needs whole numbers on its left, and a positive whole number on its right.")
    least, most = (end // divisor for end in _finite_extent(layout, terms, node))
    owner, step = _steps(layout, most - least)
    multiples = (least[owner] + step + 1) * divisor[owner]
    reaches = layout.within(layout.whole_range(_short(layout, terms)[owner], multiples, np.inf))
    return shifted(summed(reaches, owner, len(least)), least)


def square(layout: Layout, terms: Terms, node: Expression) -> Terms:
    """At a whole number, the square is the largest of the lines through the squares of two neighbors."""
    variable, constant = parted(terms)
    whole, unit = whole_terms(variable, layout.integer)
    if np.isnan(unit).any():
        raise ModelError(f"{node!r} squares real variables, or numbers that are no short decimals. Use integers.")
    least, most = _finite_extent(layout, whole, node)
    owner, step = _steps(layout, np.maximum(most - least, 1))
    left = least[owner] + step
    lines = shifted(scaled(_short(layout, whole)[owner], 2 * left + 1), -left * (left + 1))
    squares = layout.greatest(lines, owner, len(least), 1)
    return shifted(added(scaled(squares, unit**2), scaled(variable, 2 * constant)), constant**2)


def _finite_extent(layout: Layout, terms: Terms, node: Expression) -> tuple[Array, Array]:
    least, most = layout.extent(terms)
    if not np.isfinite(most - least).all():
        raise ModelError(f"{node!r} needs a finite range. Give the variables there lower= and upper=.")
    return least, most


def _steps(layout: Layout, counts: Array) -> tuple[Array, Array]:
    """For each row, the numbers from 0 up to its count; and the row that each belongs to."""
    layout.spend(int(counts.sum()) * (LONGEST_COPIED + 1))
    counts = counts.astype(np.int64)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _short(layout: Layout, terms: Terms) -> Terms:
    """The same values. The largest of a term and itself is a column."""
    count = terms.shape[0]
    owner = np.r_[np.arange(count), np.flatnonzero(np.diff(terms.indptr) > LONGEST_COPIED)]
    return layout.greatest(terms[owner], owner, count, 1)
