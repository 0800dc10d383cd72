"""How a statement uses a set of classes, read from its syntax before anything is expanded."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from chromip.dsl.expansion.frames import TOP, Frame, Palette
from chromip.dsl.expansion.terms import Expander
from chromip.dsl.syntax.coloring import ClassOf, Coloring, Same
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import Aggregate, Comparison, Constant, Expression, Index, walk
from chromip.dsl.syntax.indexed import Entry, Indexed
from chromip.dsl.syntax.scope import Item, Loop
from chromip.dsl.syntax.statement import Statement


@dataclass
class Usage:
    """Some items' use of the classes. It is uniform if a few classes show how all of them are treated.

    Attributes:
        named: the positions of the classes that are singled out.
        depth: how many loops over the classes are nested.
    """

    domain: Domain
    uniform: bool = True
    named: set[int] = field(default_factory=set)
    depth: int = 1

    def read(self, items: Iterable[Item]) -> Usage:
        waiting: list[tuple[Item | Expression, int]] = [(item, 0) for item in items]
        while waiting and self.uniform:
            node, depth = waiting.pop()
            if isinstance(node, Item):
                depth += sum(map(self._is_over_classes, node.loops))
                self.depth = max(self.depth, depth)
                parts: Iterable[Item | Expression] = [node.body, *(e for loop in node.loops for e in loop.expressions)]
            else:
                parts = self._parts(node)
            waiting += [(part, depth) for part in parts]
        return self

    def _is_over_classes(self, loop: Loop) -> bool:
        own = loop.domain is self.domain
        self.uniform &= not _holds(loop.domain, self.domain)
        self.uniform &= not own or (len(loop.members) == self.domain.size and not loop.dependency)
        return own

    def _is_class(self, node: Expression) -> bool:
        return isinstance(node, Index) and node.domain is self.domain

    def _parts(self, node: Expression) -> Iterable[Item | Expression]:
        """What is left to read of a node, without its harmless uses of a class."""
        match node:
            case Entry() if node.source.is_variable:
                return [part for part, one in zip(node.operands, node.source.sets) if self._is_other(part, one.domain)]
            case Comparison() if all(map(self._is_class, node.operands)):
                return []
            case Same():
                return [side.operands[0] for side in node.operands]
            case Aggregate():
                classes = {getattr(item.body, "trait", None) for item in node.items}
                if node.kind == "different" and len(classes) == 1 and isinstance(node.items[0].body, ClassOf):
                    return [item._replace(body=item.body.operands[0]) for item in node.items]
                self.uniform &= node.kind != "different" or not _loops_over(node, self.domain)
                return node.items
        self.uniform &= not (
            self._is_class(node) or (isinstance(node, ClassOf) and node.coloring.classes.domain is self.domain)
        )
        return node.operands

    def _is_other(self, index: Expression, axis: Domain) -> bool:
        if axis is self.domain and isinstance(index, Constant):
            self.named.add(int(index.value) - axis.first)
        elif axis is self.domain:
            self.uniform &= self._is_class(index)
        return axis is not self.domain

    def read_variable(self, source: Indexed) -> Usage:
        for axis, one in enumerate(source.sets):
            self.uniform &= not _holds(one.domain, self.domain)
            if one.domain is self.domain:
                self.uniform &= np.array_equal(one.members, np.arange(one.domain.size) + one.domain.first)
                for sign, end in zip((-1, 1), getattr(source, "bounds", ())):
                    own = np.reshape(end, (1,) * (len(source.sets) - np.ndim(end)) + np.shape(end))
                    self.uniform &= bool((sign * own >= 0).all() and (own == own.take([0], axis)).all())
        if isinstance(source, Coloring) and source.classes.domain is self.domain:
            self.named.update(k for classes in source.allowed.values() for k in classes.tolist())
            self.uniform &= source.items.domain is not self.domain
        return self


def _holds(table: Domain, domain: Domain) -> bool:
    return any(part is domain or _holds(part, domain) for part, _ in table.fields)


def _loops_over(node: Aggregate, domain: Domain) -> bool:
    return any(loop.domain is domain for item in node.items for loop in item.loops)


def other_items(statement: Statement) -> list[Item]:
    """All that a statement says outside its rules."""
    expressions = [*(goal.expression for goal in statement.goals), *statement.products]
    return [*(Item((), one) for one in expressions), *(item for alias in statement.aliases for item in alias.items)]


def empty_classes_add_nothing(statement: Statement, items: list[Item], palette: Palette, limit: int) -> bool:
    """Whether every sum over the classes gets 0 from those past `palette.filled`, whatever the others hold.

    Then it makes no difference how many such classes there are: rows, `Max` and `Any` only see them repeated.
    """
    expander, domain = Expander(statement.variables.values(), limit, palette), palette.domain

    def has_sums(node: Item | Expression) -> bool:
        return any(isinstance(one, Aggregate) and one.kind == "sum" and _loops_over(one, domain) for one in walk(node))

    waiting: list[tuple[Item | Expression, Frame, bool]] = [(item, TOP, False) for item in items]
    while waiting:
        node, frame, is_summed = waiting.pop()
        own = [loop for loop in node.loops if loop.domain is domain] * is_summed if isinstance(node, Item) else []
        if isinstance(node, Item) and (own or has_sums(node)):
            if any(has_sums(condition) for loop in node.loops for condition in loop.conditions):
                return False
            inner = expander.extend(frame, node.loops)
            if own:
                empty = np.flatnonzero(np.max([inner[loop] for loop in own], axis=0) >= domain.first + palette.filled)
                if np.any(expander.extent(expander.terms([(node.body, inner.select(empty))]))):
                    return False
            waiting.append((node.body, inner, False))
        elif isinstance(node, Aggregate):
            waiting += [(item, frame, node.kind == "sum") for item in node.items]
        elif isinstance(node, Expression):
            waiting += [(operand, frame, False) for operand in node.operands]
    return True
