"""Fact: how a row or a cost depends on the number of classes. This is read from its syntax, before any folding."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum

from chromip.analysis.classes.usage import loops_over
from chromip.dsl.expansion.families import conjuncts
from chromip.dsl.syntax.coloring import Colored
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import Aggregate, Comparison, Expression, Named, Operation
from chromip.dsl.syntax.indexed import Alias, Entry, Variable
from chromip.dsl.syntax.scope import Item


class Dependence(IntEnum):
    """Claim: unless it is `ARBITRARY`, an expression's terms on a few classes are its terms on all, cut down to those.

    Why: the expansion folds a test, a product or a `Max` by the bounds of its operands. Those bounds change with the
    number of classes only if an operand has a loop over them. A sum that is only added and scaled is never an operand.
    Whether an item is colored may be one: its bounds on a few classes take in both of its values, so what they fold
    holds on all.
    """

    NONE = 0  # it has no loop over the classes
    ADDITIVE = 1  # each such loop is a sum, which is only added and scaled
    ARBITRARY = 2


def of_expressions(expressions: Iterable[Expression], classes: Domain) -> Dependence:
    """`ADDITIVE` needs each loop over the classes to be a sum with only linear nodes above it, which never fold."""
    found = Dependence.NONE
    waiting = [(one, True) for one in expressions]
    while waiting:
        node, is_only_added = waiting.pop()
        is_only_added |= isinstance(node, Colored)
        if isinstance(node, Aggregate) and loops_over(node, classes):
            if not (is_only_added and node.kind == "sum"):
                return Dependence.ARBITRARY
            found = Dependence.ADDITIVE
        stays_added = is_only_added and _is_linear(node)
        waiting += [(part, stays_added) for part in _parts(node)]
    return found


def of_rows(items: Iterable[Item], classes: Domain) -> Dependence:
    """A row is judged by its sides, since a required comparison is added up and not folded as a test."""
    rows = [row.body for item in items for row in conjuncts(item)]
    return of_expressions([side for row in rows for side in _sides(row)], classes)


def _sides(row: Expression) -> Iterable[Expression]:
    """What the expansion adds up, to make a row of a condition."""
    if isinstance(row, Comparison) and row.operator != "!=":
        return row.operands
    if isinstance(row, Aggregate) and row.kind == "any" and all(_is_a_variable(item.body) for item in row.items):
        return [Aggregate("sum", row.items)]
    return [row]


def _is_a_variable(node: Expression) -> bool:
    return isinstance(node, Entry) and isinstance(node.source, Variable)


def _is_linear(node: Expression) -> bool:
    """Whether a node only adds and scales its parts."""
    if isinstance(node, Aggregate):
        return node.kind == "sum"
    if isinstance(node, Operation) and node.operator == "*":
        return not all(factor.has_variables for factor in node.operands)
    if isinstance(node, Operation):
        return node.operator in ("+", "-", "/") or (node.operator == "~" and node.operands[0].is_truth)
    return isinstance(node, Named | Entry)


def _parts(node: Expression) -> Iterator[Expression]:
    if isinstance(node, Aggregate):
        yield from (item.body for item in node.items)
    elif isinstance(node, Entry) and isinstance(node.source, Alias):
        yield from (item.body for item in node.source.items)
    else:
        yield from node.operands
