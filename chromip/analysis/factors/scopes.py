"""Fact: the items that each column depends on."""

from __future__ import annotations

import numpy as np

from chromip.analysis.factors.items import Items
from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.definitions import Definition, Together
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, stacked


def pattern(matrix: Terms) -> Terms:
    return sparse((np.ones(matrix.nnz, np.bool_), matrix.indices, matrix.indptr), shape=matrix.shape)


def incidence(rows: Array, columns: Array, shape: tuple[int, int]) -> Terms:
    return sparse((np.ones(len(rows), np.bool_), (rows, columns)), shape=shape)


def column_scopes(flat: Flat, items: Items) -> Terms:
    """A row for each column, which marks items.

    Claim: within the bounds that the items were made for, a column's value follows from those of its items.

    Why: a declared column is fixed, or belongs to its item. A defined one has the items of all its sources.
    """
    free = np.flatnonzero(items.of_column >= 0)
    scopes = incidence(free, items.of_column[free], (flat.layout.declared, items.n))
    for definition in flat.definitions:  # their columns follow each other in this order
        scopes = stacked([scopes, _scopes_of(definition, scopes)], items.n)
    return scopes


def _scopes_of(definition: Definition, earlier: Terms) -> Terms:
    if isinstance(definition, Together):  # by way of its items: pairs times classes would be far more
        count, classes = definition.choices.shape
        own = incidence(np.repeat(np.arange(count), classes), definition.reads, (count, earlier.shape[0])) @ earlier
        return own[definition.pairs[:, 0]] + own[definition.pairs[:, 1]]
    return incidence(*definition.sources, (len(definition.columns), earlier.shape[0])) @ earlier
