"""Fact: a statement treats all classes by one rule, apart from a few that it names. This is read from its syntax."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from chromip.dsl.syntax.coloring import ClassOf, Coloring, Same
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import (
    Aggregate,
    Comparison,
    Constant,
    Expression,
    Field,
    Index,
    Label,
    Member,
    Named,
    Operation,
    Row,
)
from chromip.dsl.syntax.indexed import Entry, Indexed
from chromip.dsl.syntax.scope import Item, Loop

READ_BY_THEIR_OPERANDS = (Constant, Label, Field, Row, Member, Operation, Comparison, Entry, Named)


@dataclass
class Usage:
    """How some items and variables use a set of classes.

    Claim: if it is `uniform`, what they say of some classes depends only on which of those are `named`, and on the
    order of the others. It does not depend on their numbers, nor on how many classes there are.

    Why: every loop over the classes takes them all. Its index is only put into variables and compared with another
    such index; it is never calculated with, looked up in data, or compared with an item's class as a number. The
    variables have the same bounds in every class. A kind of expression that is not listed here is not uniform.

    Attributes:
        named: the positions of the classes that are singled out.
        is_ordered: two classes are compared by `<` or its kin.
        depth: how many loops over the classes are nested.
    """

    domain: Domain
    uniform: bool = True
    named: set[int] = field(default_factory=set)
    is_ordered: bool = False
    depth: int = 1

    def read(self, items: Iterable[Item]) -> Usage:
        """Take these items into account."""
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
        """A loop over only some classes, or over a table that holds them, is not uniform."""
        own = loop.domain is self.domain
        self.uniform &= not _holds(loop.domain, self.domain)
        self.uniform &= not own or (len(loop.members) == self.domain.size and not loop.dependency)
        return own

    def _is_class(self, node: Expression) -> bool:
        """Whether this is the bare index of a loop over the classes."""
        return isinstance(node, Index) and node.domain is self.domain

    def _parts(self, node: Expression) -> Iterable[Item | Expression]:
        """What is left to read of a node, without its harmless uses of a class."""
        match node:
            case Entry() if node.source.is_variable:
                return [part for part, one in zip(node.operands, node.source.sets) if self._is_other(part, one.domain)]
            case Comparison() if all(map(self._is_class, node.operands)):
                self.is_ordered |= node.operator not in ("==", "!=")
                return []
            case Same():
                return [side.operands[0] for side in node.operands]
            case Aggregate(kind="different"):
                return self._different_parts(node)
            case Aggregate():
                return node.items
            case Index():
                self.uniform &= not self._is_class(node)
            case ClassOf():
                self.uniform &= node.coloring.classes.domain is not self.domain
            case _:
                self.uniform &= isinstance(node, READ_BY_THEIR_OPERANDS)
        return node.operands

    def _different_parts(self, node: Aggregate) -> Iterable[Item]:
        """`AllDifferent` of items' classes only asks which share one. Over the classes, it sees each empty one."""
        if len({item.body.trait for item in node.items}) == 1 and isinstance(node.items[0].body, ClassOf):
            return [item._replace(body=item.body.operands[0]) for item in node.items]
        self.uniform &= not loops_over(node, self.domain)
        return node.items

    def _is_other(self, index: Expression, axis: Domain) -> bool:
        """Whether a variable's index is no class. If it is one, it must be a constant or a bare index."""
        if axis is self.domain and isinstance(index, Constant):
            self.named.add(int(index.value) - axis.first)
        elif axis is self.domain:
            self.uniform &= self._is_class(index)
        return axis is not self.domain

    def read_variable(self, source: Indexed) -> Usage:
        """Take a variable's sets, bounds and lists into account."""
        for axis, one in enumerate(source.sets):
            self.uniform &= not _holds(one.domain, self.domain)
            if one.domain is self.domain:
                self.uniform &= np.array_equal(one.members, np.arange(one.domain.size) + one.domain.first)
                self.uniform &= _bounds_are_alike_and_admit_zero(source, axis)
        if isinstance(source, Coloring):
            self.uniform &= source.items.domain is not self.domain  # an empty class would still need a class
            if source.classes.domain is self.domain:
                self.named.update(k for classes in source.allowed.values() for k in classes.tolist())
        return self


def _bounds_are_alike_and_admit_zero(source: Indexed, axis: int) -> bool:
    """A palette leaves classes out by setting their variables to 0."""
    for sign, end in zip((-1, 1), getattr(source, "bounds", ())):
        own = np.reshape(end, (1,) * (len(source.sets) - np.ndim(end)) + np.shape(end))
        if (sign * own < 0).any() or (own != own.take([0], axis)).any():
            return False
    return True


def _holds(table: Domain, domain: Domain) -> bool:
    """Whether a table has a field in this domain, at any depth."""
    return any(part is domain or _holds(part, domain) for part, _ in table.fields)


def loops_over(node: Aggregate, domain: Domain) -> bool:
    """Whether an aggregate has a loop of its own over the domain."""
    return any(loop.domain is domain for item in node.items for loop in item.loops)
