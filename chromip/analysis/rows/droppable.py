"""Fact: columns that can be lowered to 0 without breaking a row or raising the cost."""

from __future__ import annotations

import numpy as np

from chromip.analysis.forms import opaque_family, unreadable_definition
from chromip.core.arrays import Array
from chromip.dsl.expansion.definitions import Greatest, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, row_of_entries
from chromip.dsl.syntax.graph_constraints import Forest, Structure


def droppable(flat: Flat, own: Structure) -> Array:
    """A mask of the declared columns, leaving aside the graph constraint `own` and the rows that it writes.

    Claim: lowering any of them in a solution breaks no other row or graph constraint, and does not raise the cost.

    Why: a column is needed high if lowering it can hurt a row or the objective, and low if raising it can. That passes
    back through the definitions: a `Max` or a one-sided test moves with its terms, and anything else can move either
    way. Fewer links never close a cycle, and any other graph constraint can break either way.
    The droppable columns are those that are never needed high.
    """
    if opaque_family(flat.statement) or unreadable_definition(flat):
        return np.zeros(flat.width, np.bool_)
    high, low = flat.objective.cost < 0, flat.objective.cost > 0

    def pass_on(terms: Terms, needed_high: Array, needed_low: Array) -> None:
        """Say what the columns are needed as, given that of the rows of terms."""
        row, positive = row_of_entries(terms), terms.data > 0
        high[terms.indices[np.where(positive, needed_high[row], needed_low[row])]] = True
        low[terms.indices[np.where(positive, needed_low[row], needed_high[row])]] = True

    for name, family in flat.families.items():
        if flat.statement.rules[name].written_by != {own}:
            rows = family.rows(flat.width)
            pass_on(rows.matrix, np.isfinite(rows.lower), np.isfinite(rows.upper))
    for other in flat.statement.structures:
        for terms in map(flat.layout.alias, () if other is own else other.reads):
            every = np.ones(terms.shape[0], np.bool_)
            pass_on(terms, every & (type(other) is not Forest), every)
    for one in reversed(flat.definitions):
        up, down = high[one.columns], low[one.columns]
        if isinstance(one, Greatest):
            pass_on(one.terms, up[one.owner], down[one.owner])
        elif isinstance(one, Within):
            floored, capped = np.isfinite(one.least), np.isfinite(one.most)
            pass_on(one.terms, (up & floored) | (down & capped), (up & capped) | (down & floored))
        else:
            high[one.reads] = low[one.reads] = True
    return ~high & (flat.lower == 0) & (np.arange(flat.width) < flat.layout.declared)
