"""Rebuilding expressions from the leaves up, without recursion: a plain Python loop can make a very deep one."""

from __future__ import annotations

import copy
from collections.abc import Callable

from chromip.core.identity import ByIdentity
from chromip.dsl.syntax.expressions import Aggregate, Expression, walk
from chromip.dsl.syntax.scope import Item


class Substitution:
    """`rewritten` gets each node with variables, once its parts are done. What was shared stays shared."""

    def __init__(self, rewritten: Callable[[Expression], Expression]) -> None:
        self.rewritten = rewritten
        self.done: ByIdentity[Expression] = ByIdentity()

    def of(self, expression: Expression) -> Expression:
        for node in reversed([*walk(expression)]):
            if isinstance(node, Expression) and node.has_variables and node not in self.done:
                self.done[node] = self.rewritten(self._with_new_parts(node))
        return self._new(expression)

    def of_items(self, items: list[Item]) -> list[Item]:
        return [item._replace(body=self.of(item.body)) for item in items]

    def _new(self, node: Expression) -> Expression:
        return self.done.get(node, node)

    def _with_new_parts(self, node: Expression) -> Expression:
        own = copy.copy(node)
        own.operands = tuple(map(self._new, node.operands))
        if isinstance(own, Aggregate):
            own.items = [item._replace(body=self._new(item.body)) for item in own.items]
        return own
