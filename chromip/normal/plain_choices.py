"""Rewrite: binaries of which each item takes one are a coloring, and sums over its classes say what they mean."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.coloring import ClassOf, Coloring, Has, Same
from chromip.dsl.syntax.expressions import Aggregate, Comparison, Constant, Expression, Index, factors_of, walk
from chromip.dsl.syntax.indexed import Entry, LookedUp, Variable
from chromip.dsl.syntax.scope import Item, Loop
from chromip.dsl.syntax.sets import IndexSet
from chromip.dsl.syntax.statement import Statement
from chromip.normal.rewrite import Rewrite, read_outside_rows
from chromip.normal.substitution import Substitution

ITEMS, CLASSES = 0, 1  # the variable's axes


@dataclass(frozen=True)
class AsColoring(Rewrite):
    """Claim: every solution is one of the rewritten model, at the same cost.

    Why: the family `one_each` stays, and gives each item at most one class. So of the products `x[u, k] * x[v, k]` over
    all classes at most one is 1, and that exactly if the two items share a class. If each item has a class, the sum of
    `k * x[v, k]` is its number. A class with at most one item is shared by no two.
    """

    name: str = ""
    one_each: str = ""

    def applied(self, statement: Statement) -> Statement:
        statement = super().applied(statement)
        return Recoloring(statement, self.name, self.one_each).statement


def plain_choices(statement: Statement, flat: Flat) -> Rewrite | None:
    """Only where some sum over the classes becomes simpler. The facts see through the rest."""
    plain = [x for x in statement.variables.values() if type(x) is Variable and x.kind == "binary" and len(x.sets) == 2]
    for x in (x for x in plain if x.absent is None and x.size and x.name not in read_outside_rows(statement)):
        says_one = (
            name for name, rule in statement.rules.items() if any(takes_one(x, one, ITEMS) for one in rule.items)
        )
        if (one_each := next(says_one, None)) and Recoloring(statement, x.name, one_each).is_simpler:
            return AsColoring(f"{x.name} is a coloring, by {one_each!r}", frozenset(), frozenset(), x.name, one_each)
    return None


def _takes_all(loop: Loop, over: IndexSet) -> bool:
    is_unfiltered = loop.dependency is None and not loop.conditions
    return is_unfiltered and loop.domain is over.domain and sorted(loop.members) == sorted(over.members)


def takes_one(x: Variable, rule: Item, axis: int) -> str | None:
    """The "==" or "<=" of a rule that gives each element of this axis one entry of its own, or at most one."""
    row = rule.body
    if not (len(rule.loops) == 1 and isinstance(row, Comparison) and row.operator in ("==", "<=")):
        return None
    total, side = row.operands
    is_count = isinstance(total, Aggregate) and total.kind == "sum" and len(total.items) == 1
    if not (isinstance(total, Aggregate) and is_count and isinstance(side, Constant) and side.value == 1):
        return None
    (inner, entry, _), outer = total.items[0], rule.loops[0]
    if not (len(inner) == 1 and isinstance(entry, Entry) and entry.source is x):
        return None
    loops = (outer, inner[0]) if axis == ITEMS else (inner[0], outer)
    takes_all = all(map(_is_index, entry.operands, loops)) and all(map(_takes_all, loops, x.sets))
    return row.operator if takes_all else None


def _is_index(node: Expression, loop: Loop) -> bool:
    return isinstance(node, Index) and node.loop is loop


class Recoloring:
    """`statement` has a coloring in place of the named binaries."""

    def __init__(self, statement: Statement, name: str, one_each: str) -> None:
        self.x = x = statement.variables[name]
        is_complete = any(takes_one(x, item, ITEMS) == "==" for item in statement.rules[one_each].items)
        self.coloring = Coloring(name, x.sets[ITEMS], x.sets[CLASSES], partial=not is_complete, sized=True)
        if x.barred is not None:
            self.coloring.bar(x.barred)
        self.has_pairs = self.has_numbers = False
        substitution = Substitution(self._rewritten)
        rules = {own: replace(rule, items=substitution.of_items(rule.items)) for own, rule in statement.rules.items()}
        goals = [goal._replace(expression=substitution.of(goal.expression)) for goal in statement.goals]
        rules[one_each].defines = True
        for rule in rules.values() if self.has_numbers else ():
            rule.items = [self._as_all_different(item) for item in rule.items]
        variables = {**statement.variables, name: self.coloring}
        priorities = [one for one in statement.priorities if one[0] is not x]
        self.statement = replace(statement, variables=variables, rules=rules, goals=goals, priorities=priorities)

    @property
    def is_simpler(self) -> bool:
        """A look-up keeps its index apart from its operands, where no substitution reaches."""
        items = [item for rule in self.statement.rules.values() for item in rule.items]
        nodes = walk(*items, *(goal.expression for goal in self.statement.goals))
        return (self.has_pairs or self.has_numbers) and not any(isinstance(one, LookedUp) for one in nodes)

    def _rewritten(self, node: Expression) -> Expression:
        if isinstance(node, Entry) and node.source is self.x:
            return Has(self.coloring, node.operands, node.flat)
        if isinstance(node, Aggregate) and node.kind in ("sum", "any"):
            return Aggregate(node.kind, [self._summed(item, node.kind) for item in node.items], node.default)
        return node

    def _summed(self, item: Item, kind: str) -> Item:
        """The item without its loop over the classes, if that only finds a shared class or a class's number."""
        for loop in (one for one in item.loops if _takes_all(one, self.coloring.classes)):
            others, factors = tuple(one for one in item.loops if one is not loop), factors_of(item.body)
            if any(loop in part.free for one in others for part in one.expressions):
                continue
            rest = [one for one in factors if loop not in one.free]
            classes = [ClassOf(self.coloring, one.operands[ITEMS]) for one in factors if self._is_choice(one, loop)]
            numbers = sum(_is_index(one, loop) for one in factors)
            if len(rest) + len(classes) + numbers < len(factors) or (rest and kind == "any"):
                continue
            if (len(classes), numbers) == (2, 0):
                self.has_pairs = True
                return Item(others, math.prod(rest, start=Same(*classes)), item.labels)
            if (len(classes), numbers) == (1, 1) and kind == "sum" and not self.coloring.partial:
                self.has_numbers = True
                return Item(others, math.prod(rest, start=classes[0]), item.labels)
        return item

    def _is_choice(self, node: Expression, loop: Loop) -> bool:
        if not (isinstance(node, Has) and node.source is self.coloring and _is_index(node.operands[CLASSES], loop)):
            return False
        return loop not in node.operands[ITEMS].free

    def _as_all_different(self, rule: Item) -> Item:
        if not takes_one(self.coloring, rule, CLASSES):
            return rule
        loops, entry, _ = rule.body.operands[0].items[0]
        return Item((), Aggregate("different", [Item(loops, ClassOf(self.coloring, entry.operands[ITEMS]))], 1))
