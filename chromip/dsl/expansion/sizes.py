"""How large a family would be, without expanding it. These are guesses; they only decide how a model is held."""

from __future__ import annotations

import math

import numpy as np

from chromip.dsl.expansion.families import conjuncts, rows_at
from chromip.dsl.expansion.frames import TOP
from chromip.dsl.expansion.terms import Expander
from chromip.dsl.syntax.expressions import Aggregate, Expression, summands
from chromip.dsl.syntax.scope import Item, Loop
from chromip.dsl.syntax.statement import Size

SAMPLED_ROWS = 16


def unfiltered_terms(item: Item) -> float:
    """The terms that it would have if no filter left any out. This costs nothing."""
    return math.prod(map(_mean_length, item.loops)) * _terms_in(item.body)


def _mean_length(loop: Loop) -> float:
    if loop.dependency is None:
        return len(loop.members)
    return len(loop.dependency.members) / max(len(loop.dependency.start) - 1, 1)


def _terms_in(expression: Expression) -> float:
    total = 0.0
    for _, node in summands(expression):
        if node.has_variables and isinstance(node, Aggregate):
            total += sum(map(unfiltered_terms, node.items))
        elif node.has_variables:
            total += max(1.0, sum(map(_terms_in, node.operands)))
    return total


def sampled_size(expander: Expander, items: list[Item]) -> Size:
    """Of linear items, from a few evenly spaced elements of each loop."""
    rows = terms = 0.0
    for item in (one for whole in items for one in conjuncts(whole)):
        frame, stands_for = TOP, 1.0
        for loop in item.loops:
            frame = expander.extend(frame, (loop,))
            if frame.size > SAMPLED_ROWS:
                stands_for *= frame.size / SAMPLED_ROWS
                frame = frame.select((2 * np.arange(SAMPLED_ROWS) + 1) * frame.size // (2 * SAMPLED_ROWS))
        rows += stands_for * frame.size
        terms += stands_for * rows_at(expander.apart(), item, frame).matrix.nnz
    return Size(rows, terms)
