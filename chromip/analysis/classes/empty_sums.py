"""Fact: a class whose variables are all 0 adds nothing to any sum over the classes."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.class_sums import Dependence, of_expressions
from chromip.analysis.classes.usage import loops_over
from chromip.dsl.expansion.frames import TOP, Frame, Palette
from chromip.dsl.expansion.terms import Expander
from chromip.dsl.syntax.expressions import Aggregate, Expression, walk
from chromip.dsl.syntax.scope import Item
from chromip.dsl.syntax.statement import Statement


def empty_classes_add_nothing(statement: Statement, items: list[Item], palette: Palette, limit: int) -> bool:
    """Claim: in these items, each term of a sum over the classes is 0 if one of its classes is empty.

    Why: the palette has as many free and as many empty classes as loops are nested, so it shows every mix of them.
    Each such term is expanded on it, and its least and largest value within the variables' bounds are both 0. That
    holds for any number of classes, unless the term itself depends on their number.
    """
    expander, domain = Expander(statement.variables.values(), limit, palette), palette.domain

    def has_sums(node: Item | Expression) -> bool:
        """Whether a sum over the classes is somewhere inside."""
        return any(isinstance(one, Aggregate) and one.kind == "sum" and loops_over(one, domain) for one in walk(node))

    waiting: list[tuple[Item | Expression, Frame, bool]] = [(item, TOP, False) for item in items]
    while waiting:
        node, frame, is_summed = waiting.pop()
        if isinstance(node, Aggregate):
            waiting += [(item, frame, node.kind == "sum") for item in node.items]
            continue
        if isinstance(node, Expression):
            waiting += [(operand, frame, False) for operand in node.operands]
            continue
        summed_over = [loop for loop in node.loops if is_summed and loop.domain is domain]
        if not (summed_over or has_sums(node)):
            continue
        if any(has_sums(part) for loop in node.loops for part in loop.expressions):
            return False
        inner = expander.extend(frame, node.loops)
        if summed_over:
            if of_expressions([node.body], domain) is Dependence.ARBITRARY:
                return False
            last_class = np.max([inner[loop] for loop in summed_over], axis=0)
            with_an_empty_one = inner.select(np.flatnonzero(last_class >= domain.first + palette.filled))
            if np.any(expander.extent(expander.terms([(node.body, with_an_empty_one)]))):
                return False
        waiting.append((node.body, inner, False))
    return True
