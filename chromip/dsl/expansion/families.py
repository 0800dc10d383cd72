"""What is required, as named rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.dsl.expansion.frames import TOP, Frame
from chromip.dsl.expansion.rows import Rows, shifted, summed
from chromip.dsl.expansion.terms import Expander, members_of
from chromip.dsl.syntax.domains import Element
from chromip.dsl.syntax.expressions import Aggregate, Comparison, Expression, Operation, is_truth, summands
from chromip.dsl.syntax.indexed import Entry, Variable, indexed_name
from chromip.dsl.syntax.scope import Item

LINEAR = ("<=", ">=", "==")


@dataclass
class Block:
    """The rows of some items. Row `i` comes from row `origin[i]` of their frames, or row `i` if that is None."""

    items: list[Item]
    frames: list[Frame]
    rows: Rows
    origin: Array | None

    def keys(self, rows: Array) -> list[tuple[Any, ...]]:
        """For some of its rows, the labels of the loops that made each."""
        origins = rows if self.origin is None else self.origin[rows]
        firsts = np.cumsum([0, *(frame.size for frame in self.frames)])
        places = np.searchsorted(firsts, origins, "right") - 1
        own = zip(places.tolist(), (origins - firsts[places]).tolist())
        return [tuple(_labels(self.items[place], self.frames[place], row)) for place, row in own]

    def labels(self, family: str) -> list[str]:
        return [row_name(family, key) for key in self.keys(np.arange(self.rows.size))]


def row_name(family: str, key: tuple[Any, ...]) -> str:
    """Beside other labels, one that is a tuple keeps its parentheses."""
    return indexed_name(family, [key] if len(key) > 1 else key)


def _labels(item: Item, frame: Frame, row: int) -> Iterator[Any]:
    """The row of a table, such as an edge, comes as its parts."""
    for label in item.labels:
        yield from label if isinstance(label, Element) else [label]
    for loop in item.loops:
        domain, code = loop.domain, int(frame[loop][row])
        if loop.dependency and loop.dependency.view is not None:
            domain, codes = domain.fields[loop.dependency.view]
            code = int(codes[code])
        yield from domain.label(code)[: domain.key_length] if domain.fields else [domain.label(code)]


@dataclass
class Family:
    name: str
    blocks: list[Block] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(block.rows.size for block in self.blocks)

    @property
    def nonzeros(self) -> int:
        return sum(block.rows.matrix.nnz for block in self.blocks)

    @property
    def columns(self) -> int:
        """How many variables appear in it."""
        return len(distinct(np.concatenate([[], *(block.rows.matrix.indices for block in self.blocks)])))

    def rows(self, width: int) -> Rows:
        return Rows.stack([block.rows for block in self.blocks], width)

    def label(self, row: int) -> str:
        for block in self.blocks:
            if row < block.rows.size:
                break
            row -= block.rows.size
        return row_name(self.name, block.keys(np.array([row]))[0])

    def labels(self) -> list[str]:
        return [label for block in self.blocks for label in block.labels(self.name)]


def conjuncts(item: Item) -> Iterator[Item]:
    """The item as several, if it asks for several things at once."""
    waiting = [item]
    while waiting:
        loops, node, labels = item = waiting.pop()
        left, right = (*node.operands, None, None)[:2]
        if not node.has_variables:
            yield item
        elif isinstance(node, Operation) and node.operator == "&":
            waiting += [Item(loops, right, labels), Item(loops, left, labels)]
        elif isinstance(node, Aggregate) and node.kind == "all":
            waiting += [Item(loops + inner, body, labels) for inner, body, _ in reversed(node.items)]
        elif _form(item) == "<=" and isinstance(left, Operation) and left.operator == "abs":
            waiting += [Item(loops, sign * left.operands[0] <= right, labels) for sign in (-1, 1)]
        else:
            yield item


def _form(item: Item) -> str:
    node = item.body
    if isinstance(node, Comparison) and not any(side.domain and not side.domain.is_range for side in node.operands):
        is_distance = any(isinstance(side, Operation) and side.operator == "abs" for side in node.operands)
        apart = is_distance and node.operator != "==" and not all(side.has_variables for side in node.operands)
        first_is_abs = getattr(node.operands[0], "operator", None) == "abs"
        if not (apart and node.operator != ("<=" if first_is_abs else ">=")):
            return node.operator
    if node.has_variables and isinstance(node, Operation | Aggregate):
        name = node.kind if isinstance(node, Aggregate) else node.operator
        return "clause" if name in ("|", "implies", "any") else "different" if name == "different" else "truth"
    return "truth"


def blocks_of(expander: Expander, items: list[Item]) -> list[Block]:
    blocks, simple = [], (one for item in items for one in conjuncts(item))
    forms: dict[Any, list[Item]] = {}
    for index, item in enumerate(simple):  # a traced item is large enough to stand alone
        forms.setdefault((_form(item), index if item.loops else None), []).append(item)
    for (form, _), alike in forms.items():
        frames = [expander.extend(TOP, item.loops) for item in alike]
        rows, origin = _rows(expander, form, [(item.body, frame) for item, frame in zip(alike, frames)])
        rows, kept = rows.decided()
        blocks.append(Block(alike, frames, rows, origin if kept is None else kept if origin is None else origin[kept]))
    return blocks


def is_linear(item: Item) -> bool:
    """Whether its rows need no defined column: it compares sums, or is a clause of variables."""
    form = _form(item)
    if form in LINEAR:
        return all(map(_is_a_sum, item.body.operands))
    return form == "clause" and all(_is_a_sum(body) for _, body in members_of(item.body))


def _is_a_sum(expression: Expression) -> bool:
    return all(_is_a_term(node) for _, node in summands(expression) if node.has_variables)


def _is_a_term(node: Expression) -> bool:
    if isinstance(node, Entry):
        return isinstance(node.source, Variable)
    if isinstance(node, Aggregate):
        return node.kind == "sum" and all(_is_a_sum(item.body) for item in node.items)
    if not isinstance(node, Operation):
        return False
    is_scaled = node.operator in ("*", "/") and sum(one.has_variables for one in node.operands) == 1
    is_negated = node.operator == "~" and is_truth(node.operands[0])
    return (is_scaled or is_negated) and all(map(_is_a_sum, node.operands))


def rows_at(expander: Expander, item: Item, frame: Frame) -> Rows:
    """Of a linear item, one for each row of a frame of its loops."""
    return _rows(expander, _form(item), [(item.body, frame)])[0]


def _rows(expander: Expander, form: str, parts: list[tuple[Expression, Frame]]) -> tuple[Rows, Array | None]:
    if form in LINEAR:
        matrix, constant = expander.linear([(node.operands[0] - node.operands[1], frame) for node, frame in parts])
        if (empty := np.flatnonzero(np.diff(matrix.indptr) == 0)).size and np.any(constant[empty] % 1):
            sides = [expander.linear([(node.operands[i], frame) for node, frame in parts])[1] for i in (0, 1)]
            constant[empty] *= np.abs(constant[empty]) > 1e-14 * np.maximum(*np.abs(sides))[empty]  # 0.1 + 0.2 is 0.3
        return Rows.of(matrix, form, constant), None
    if form in ("<", ">"):
        test, _ = expander.test(parts)
        if test.whole.all():
            lower, upper = (test.most + 1, test.most + np.inf) if form == ">" else (test.least - np.inf, test.least - 1)
            return Rows(test.terms, lower, upper), None
    if form == "different":
        equal, owner = expander.equal_pairs(parts)
        return Rows.of(equal, "<="), owner
    if form == "clause":
        members, owner = expander.members(parts)
        count = sum(frame.size for _, frame in parts)
        return Rows.of(shifted(summed(expander.truths(members), owner, count), -1), ">="), None
    return Rows.of(shifted(expander.truths(parts), -1), ">="), None
