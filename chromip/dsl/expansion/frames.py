"""Loops as joins whose cost follows the nonzeros, and the values of expressions without variables."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array, Matches, chunks, matches
from chromip.core.errors import ModelError, TooLargeError
from chromip.core.identity import ByIdentity
from chromip.dsl.syntax.coloring import Coloring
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
    Parts,
    Row,
    is_truth,
    summands,
)
from chromip.dsl.syntax.indexed import Data, Entry, Indexed
from chromip.dsl.syntax.scope import Loop
from chromip.dsl.syntax.sets import IndexSet

OPERATORS: dict[str, Callable[..., Any]] = {
    "*": operator.mul, "/": operator.truediv, "//": operator.floordiv, "%": operator.mod, "**": operator.pow,
    "abs": abs, "&": operator.and_, "|": operator.or_, "^": operator.xor, "~": np.logical_not,
    "implies": lambda a, b: (a == 0) | (b != 0),
    "<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt, "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
CHUNK = 1_000_000  # candidates that are filtered at a time
MOST_FILTERED = 2_000_000_000
NONE_IDLE: Mapping[Loop, Array] = {}


class Palette(NamedTuple):
    """Expand as if this set of classes had only its first `size` elements. Past `filled`, their variables are 0."""

    domain: Domain
    size: int
    filled: int


class Frame:
    """A table with one column of codes for each open loop. Row `i` extends the row `origin[i]` of its parent."""

    def __init__(self, size: int = 1, parent: Frame | None = None, origin: Array | None = None) -> None:
        self.size, self.parent, self.origin = size, parent, origin
        self.codes: dict[Loop, Array] = {}
        self.loops: frozenset[Loop] = parent.loops if parent else frozenset()

    def __getitem__(self, loop: Loop) -> Array:
        if loop not in self.codes:
            if self.parent is None:
                raise ModelError(f"An index of {loop.name} is used outside its loop. Put it in a Sum over that set.")
            self.codes[loop] = self.parent[loop][self.origin]
        return self.codes[loop]

    def select(self, rows: Array) -> Frame:
        return Frame(len(rows), self, rows)

    def opened(self, loop: Loop, codes: Array) -> Frame:
        self.codes[loop], self.loops = codes, self.loops | {loop}
        return self

    def rows_in(self, ancestor: Frame) -> Array:
        """The row of `ancestor` that each row extends."""
        if self is ancestor:
            return np.arange(self.size)
        assert self.parent is not None and self.origin is not None
        return self.origin if self.parent is ancestor else self.parent.rows_in(ancestor)[self.origin]

    def distinct_in(self, loops: frozenset[Loop]) -> tuple[Frame, Array]:
        """One row for each combination of these loops' codes, and which of those each row has."""
        group = np.zeros(self.size, np.int64)
        for loop in sorted(loops, key=lambda loop: loop.site[1]):
            keys = group * loop.domain.size + self[loop] - loop.domain.first
            _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return self.select(first), group


TOP = Frame()  # outside all loops


class Joiner:
    """Runs loops within a size limit."""

    def __init__(self, limit: int, palette: Palette | None = None) -> None:
        self.limit, self.used, self.palette = limit, 0, palette
        self.notes: dict[str, None] = {}
        self._tuples: dict[tuple[Any, ...], int] = {}  # a number for each that has come up
        self._memberships: ByIdentity[tuple[int | None, Array]] = ByIdentity()

    def ensure_room(self, count: int) -> None:
        if self.used + count > self.limit:
            raise TooLargeError(
                f"The model would pass the limit of {self.limit:,} nonzeros, with at least {self.used + count:,}. "
                "Use a smaller formulation, or raise max_nonzeros (--max-nonzeros) if memory allows."
            )

    def spend(self, count: int) -> None:
        self.ensure_room(count)
        self.used += count

    def on_palette(self, domain: Domain, members: Array) -> Array:
        if self.palette and domain is self.palette.domain:
            return members[members - domain.first < self.palette.size]
        return members

    def sets_of(self, source: Indexed) -> tuple[IndexSet, ...]:
        return source.sets

    def extend(self, frame: Frame, loops: tuple[Loop, ...], idle: Mapping[Loop, Array] = NONE_IDLE) -> Frame:
        """`idle` has, for some loops, codes that may be skipped."""
        for loop in loops:
            frame = self._join(frame, loop, idle.get(loop))
        return frame

    def _join(self, frame: Frame, loop: Loop, idle: Array | None) -> Frame:
        rest = [part for condition in loop.conditions for part in _conjuncts(condition)]
        if loop.dependency:
            _, key, first, start, members, _ = loop.dependency
            keys = self.value(key, frame) - first
            at = np.clip(keys, 0, len(start) - 1)
            counts = np.where(at == keys, np.append(np.diff(start), 0)[at], 0)
            return self._matched(frame, loop, Matches(members, start[at], counts), rest)
        members = self.on_palette(loop.domain, loop.members)
        if idle is not None:
            members = members[~np.isin(members, idle)]
        own = self._filtered(Frame(len(members)).opened(loop, members), [one for one in rest if one.free <= {loop}])
        joins = [sides for condition in rest if (sides := _join_sides(condition, loop))]
        rest = [one for one in rest if not (one.free <= {loop} or _join_sides(one, loop))]
        if joins:
            found = matches(*zip(*((self.value(inner, own), self.value(outer, frame)) for inner, outer in joins)))
            return self._matched(frame, loop, found._replace(order=own[loop][found.order]), rest)
        if rest:
            every = Matches(own[loop], np.zeros(frame.size, np.int64), np.full(frame.size, own.size))
            return self._matched(frame, loop, every, rest)
        self.ensure_room(frame.size * own.size)
        return frame.select(np.repeat(np.arange(frame.size), own.size)).opened(loop, np.tile(own[loop], frame.size))

    def _matched(self, frame: Frame, loop: Loop, found: Matches, conditions: list[Expression]) -> Frame:
        """The matches that pass the filters. They are filtered a chunk at a time, so only those that stay take room."""
        total = int(found.counts.sum())
        if not conditions or total > MOST_FILTERED:
            self.ensure_room(total)
        if not conditions or total <= CHUNK:
            rows, codes = found.pairs()
            kept = self._filtered(frame.select(rows).opened(loop, codes), conditions)
            self.ensure_room(kept.size)
            return kept
        kept_rows, kept_codes = [], []
        for chunk in chunks(found.counts, CHUNK):
            rows, codes = Matches(found.order, found.first[chunk], found.counts[chunk]).pairs()
            kept = self._filtered(frame.select(chunk.start + rows).opened(loop, codes), conditions)
            kept_rows.append(kept.rows_in(frame))
            kept_codes.append(kept[loop])
            self.ensure_room(sum(map(len, kept_rows)))
        return frame.select(np.concatenate(kept_rows)).opened(loop, np.concatenate(kept_codes))

    def _filtered(self, frame: Frame, conditions: list[Expression]) -> Frame:
        for condition in conditions:
            frame = frame.select(np.flatnonzero(self.value(condition, frame)))
        return frame

    def value(self, node: Expression, frame: Frame) -> Array:
        """An expression without variables, at each row of the frame."""
        match node:
            case Index():
                return frame[node.loop]
            case Constant():
                return np.full(frame.size, node.value + 0)  # a truth value counts as 0 or 1
            case Field():
                return node.codes[self.value(node.operands[0], frame)]
            case Row():
                assert node.domain is not None
                return node.domain.rows([self.value(part, frame) for part in node.operands])
            case Entry(source=Data() as data):
                return data.at(self.locate(node, frame))
            case Member():
                return self._is_member(node, frame).astype(np.int64)
            case Named():
                return self.value(node.operands[0], frame)
            case Parts():
                rows = zip(*(self.value(part, frame).tolist() for part in node.operands))
                return np.array([self._tuples.setdefault(row, len(self._tuples)) for row in rows], np.int64)
            case Aggregate():
                return self._aggregate(node, frame)
            case Comparison(operands=(left, right)) if left.domain and not left.domain.is_range:
                return self._compared_labels(node.operator, left.domain, self.value(left, frame), right, frame)
            case Operation(operator="+" | "-"):
                return sum((sign * self.value(one, frame) for sign, one in summands(node)), np.zeros(1, np.int64))
        assert isinstance(node, Operation | Comparison)
        values = [self.value(operand, frame) for operand in node.operands]
        if node.operator in ("/", "//", "%") and not values[1].all():
            raise ModelError(f"{node!r} divides by zero. Leave those indices out with .where(...).")
        if node.operator in ("&", "|", "^"):
            values = [one.astype(np.int64) if np.all(one % 1 == 0) else one != 0 for one in values]
        if node.operator in ("*", "**"):
            real = OPERATORS[node.operator](values[0] * 1.0, values[1])
            if not np.isfinite(real).all():
                raise ModelError(
                    f"{node!r} is not a finite number everywhere. Leave those indices out with .where(...)."
                )
            if np.abs(real).max(initial=0) >= 2**62 or (node.operator == "**" and (values[1] < 0).any()):
                return real
        result = OPERATORS[node.operator](*values)
        return result.astype(np.int64) if result.dtype == np.bool_ else result

    def _is_member(self, node: Member, frame: Frame) -> Array:
        codes, domain = self.value(node.operands[0], frame), node.operands[0].domain or node.table
        if not node.dependency:
            return np.isin(codes, node.rows)
        _, key, first, start, rows, view = node.dependency
        if rows not in self._memberships or self._memberships[rows][0] != view:
            owners = np.repeat(np.arange(len(start) - 1), np.diff(start))
            members = rows if view is None else node.table.fields[view][1][rows]
            self._memberships[rows] = view, np.sort(owners * domain.size + members - domain.first)
        _, listed = self._memberships[rows]
        sought = (self.value(key, frame) - first) * domain.size + codes - domain.first
        in_domain = (domain.first <= codes) & (codes < domain.first + domain.size)
        return in_domain & (np.searchsorted(listed, sought, "right") > np.searchsorted(listed, sought))

    def _compared_labels(self, symbol: str, domain: Domain, codes: Array, right: Expression, frame: Frame) -> Array:
        compare = OPERATORS[symbol]
        if isinstance(right, Label):
            found, place = np.unique(codes, return_inverse=True)
            try:
                return np.array([bool(compare(domain.element(c), right.value)) for c in found.tolist()], np.int64)[
                    place
                ]
            except TypeError as error:
                raise ModelError(
                    f"The labels of {domain.name} cannot be compared with {right.value!r}: {error}. For a number that "
                    "belongs to each, declare m.data(...)."
                ) from None
        others = self.value(right, frame)
        if symbol not in ("==", "!="):
            codes, others = domain.comparable[codes], domain.comparable[others]
        return compare(codes, others).astype(np.int64)

    def _aggregate(self, node: Aggregate, frame: Frame) -> Array:
        inner = [self.extend(frame, item.loops) for item in node.items]
        owner = np.concatenate([np.zeros(0, np.int64), *(one.rows_in(frame) for one in inner)])
        values = np.concatenate([owner[:0], *(self.value(item.body, one) for item, one in zip(node.items, inner))])
        count = np.bincount(owner, minlength=frame.size)
        if node.kind == "different":
            different = np.unique(np.column_stack([owner, values]), axis=0)[:, 0].astype(np.int64)
            return (np.bincount(different, minlength=frame.size) == count).astype(np.int64)
        values = (values != 0).astype(np.int64) if node.kind in ("any", "all") else values
        result = np.zeros(frame.size, values.dtype)
        if node.kind == "sum":
            np.add.at(result, owner, values)
            return result
        result[owner] = values
        (np.maximum if node.kind in ("max", "any") else np.minimum).at(result, owner, values)
        return result if count.all() else np.where(count > 0, result, self.default_of(node))

    def default_of(self, node: Aggregate) -> float:
        if node.default is None:
            self.notes[f"{node!r} has no terms somewhere, and counts as 0 there. Say so with default=0."] = None
        return node.default or 0

    def locate(self, entry: Entry, frame: Frame) -> Array:
        """The flat position of an entry at each row of the frame, or -1 where it is declared absent."""
        source, flat, missing = entry.source, np.zeros(frame.size, np.int64), np.zeros(frame.size, np.bool_)
        for axis, (index, own) in enumerate(zip(entry.operands, self.sets_of(source))):
            if isinstance(source, Coloring) and not axis:
                positions = self.items_of(source, index, frame)
            else:
                codes = self.value(index, frame)
                if codes.dtype.kind == "f":
                    if (codes % 1).any() and not isinstance(source, Coloring):
                        raise ModelError(f"The index {index!r} of {source!r} is not a whole number. Divide with //.")
                    codes = np.where(codes % 1, own.domain.first - 1, codes).astype(np.int64)
                positions = own.positions(codes)
            missing |= positions < 0
            flat = flat * len(own) + positions if axis else positions
        if missing.any():
            if source.absent is None:
                raise source.missing(self._labels(entry.operands, frame, missing))
            flat[missing] = -1
        return flat

    def items_of(self, coloring: Coloring, index: Expression, frame: Frame) -> Array:
        positions = coloring.items.positions(self.value(index, frame))
        if (positions < 0).any():
            labels = ", ".join(map(repr, self._labels([index], frame, positions < 0)))
            raise ModelError(f"{labels} is not among the items of the coloring {coloring.name!r}. Loop over fewer.")
        return positions

    def _labels(self, indices: Any, frame: Frame, missing: Array) -> list[Any]:
        parts = [part for index in indices for part in (index.operands if isinstance(index, Row) else [index])]
        codes = [int(self.value(part, frame.select(np.flatnonzero(missing)[:1]))[0]) for part in parts]
        return [part.domain.label(code) if part.domain else code for part, code in zip(parts, codes)]


def _conjuncts(condition: Expression) -> list[Expression]:
    if isinstance(condition, Operation) and condition.operator == "&" and all(map(is_truth, condition.operands)):
        return [part for operand in condition.operands for part in _conjuncts(operand)]
    return [condition]


def _join_sides(condition: Expression, loop: Loop) -> tuple[Expression, Expression] | None:
    """The inner and outer side of an equality that can be run as a join."""
    if isinstance(condition, Comparison) and condition.operator == "==":
        for inner, outer in (condition.operands, condition.operands[::-1]):
            if inner.free == {loop} and outer.free and loop not in outer.free:
                return inner, outer
    return None
