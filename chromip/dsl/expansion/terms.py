"""Expressions as sparse terms. Sums are multiplied out; whatever is not linear becomes a defined column."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from chromip.core.arrays import Array, Matches, inverse, sparse, stable_order
from chromip.core.errors import ModelError
from chromip.core.identity import ByIdentity
from chromip.dsl.expansion.definitions import Within
from chromip.dsl.expansion.frames import TOP, Frame
from chromip.dsl.expansion.layout import Layout
from chromip.dsl.expansion.piecewise import quotient, square
from chromip.dsl.expansion.rows import ONE, Terms, added, parted, row_of_entries, scaled, shifted, stacked, terms_of
from chromip.dsl.syntax.coloring import ClassOf, Same
from chromip.dsl.syntax.expressions import (
    MIRRORED,
    Aggregate,
    Comparison,
    Constant,
    Expression,
    Named,
    Operation,
    Parts,
    Total,
    is_truth,
    summands,
)
from chromip.dsl.syntax.indexed import Alias, Entry, LookedUp, Variable
from chromip.dsl.syntax.sets import IndexSet

Part = tuple[Expression, Frame]  # an expression at each row of a frame
RANGES = {"<=": (-np.inf, 0), ">": (-np.inf, 0), ">=": (0, np.inf), "<": (0, np.inf), "==": (0, 0), "!=": (0, 0)}


class _Gathered:
    """Terms as they are found. Outside all loops they are single numbers, for which lists are quicker than arrays."""

    def __init__(self, size: int) -> None:
        self.size, self.constant = size, np.zeros(size)
        self.single: list[tuple[int, int, float]] = []
        self.many: list[tuple[Array, Array, Array]] = []
        self.waiting: dict[Any, list[Any]] = {}

    def add(self, rows: Any, columns: Any, weights: Any) -> None:
        self.many.append(np.broadcast_arrays(rows, columns, weights))  # type: ignore[arg-type]

    def add_constant(self, rows: Any, values: Any) -> None:
        if isinstance(rows, int):
            self.constant[rows] += values if isinstance(values, int | float) else values.sum()
        elif np.any(values):
            np.add.at(self.constant, rows, values * 1.0)

    def add_terms(self, rows: Array, weights: Array, terms: Terms) -> None:
        matrix, constant = parted(terms)
        self.add_constant(rows, weights * constant)
        row = row_of_entries(matrix)
        self.add(rows[row], matrix.indices, weights[row] * matrix.data)

    def matrix(self, width: int) -> Terms:
        pieces = [*self.many, *([tuple(map(np.array, zip(*self.single)))] if self.single else [])]
        if not pieces:
            return sparse((self.size, width))
        rows, columns, weights = map(np.concatenate, zip(*pieces))
        matrix = sparse((weights.astype(np.float64, copy=False), (rows, columns)), shape=(self.size, width))
        matrix.eliminate_zeros()
        return matrix


class Expander(Layout):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._known: ByIdentity[Terms] = ByIdentity()  # of aliases and totals
        self._constant_aggregates: ByIdentity[tuple[Terms, int]] = ByIdentity()  # each is a row of some terms

    def terms(self, parts: Sequence[Part]) -> Terms:
        """The parts' rows, one below the other."""
        return shifted(*self.linear(parts))

    def linear(self, parts: Sequence[Part]) -> tuple[Terms, Array]:
        """The same, with the constants apart."""
        found, first = _Gathered(sum(frame.size for _, frame in parts)), 0
        for node, frame in parts:
            self._gather(found, node, frame, first if frame is TOP else np.arange(first, first + frame.size), 1.0)
            first += frame.size
        for (expand, _), waiting in found.waiting.items():
            rows, weights = (np.concatenate([np.broadcast_to(one[i], one[1].size) for one in waiting]) for i in (2, 3))
            parts, place = _without_repeats([one[:2] for one in waiting])
            terms = expand(parts)[place]
            self.spend(terms.nnz)
            found.add_terms(rows, weights, terms)
        self.spend(len(found.single))
        return found.matrix(self.width), found.constant

    def _gather(self, found: _Gathered, node: Expression, frame: Frame, rows: Any, weight: Any) -> None:
        """Add `weight` times the expression to these rows."""
        if not node.has_variables:
            found.add_constant(rows, weight * self._factor(node, frame))
        elif isinstance(node, Entry) and isinstance(node.source, Variable):
            self._gather_variable(found, node, node.source, frame, rows, weight)
        elif isinstance(node, Total) and frame is TOP:
            found.add_terms(np.atleast_1d(rows), np.atleast_1d(weight), self.total(node))
        elif isinstance(node, Named):
            if isinstance(node, LookedUp) and node.covered:
                self._ensure_covered(node, *node.covered, frame)
            self._gather(found, node.operands[0], frame, rows, weight)
        elif isinstance(node, Aggregate) and node.kind == "sum":
            self._gather_sum(found, node, frame, rows, weight)
        elif not (isinstance(node, Operation) and self._gather_linear(found, node, frame, rows, weight)):
            if self.barred and frame is not TOP and (kept := self._unbarred(node, frame)) is not None:
                rows, weight = (np.broadcast_to(one, frame.size)[kept] for one in (rows, weight))
                frame = frame.select(kept)
            found.waiting.setdefault(self._kind(node), []).append((node, frame, rows, weight))

    def _unbarred(self, node: Expression, frame: Frame) -> Array | None:
        """For a product with a variable that has barred entries, the rows of the frame at which it need not be 0."""
        if isinstance(node, Operation) and node.operator in ("*", "&"):
            for factor in node.operands:
                if not (isinstance(factor, Entry) and isinstance(factor.source, Variable)):
                    continue
                if factor.source in self.barred and factor.source.absent is None:
                    return np.flatnonzero(~self.barred[factor.source].ravel()[self.locate(factor, frame)])
        return None

    def _factor(self, node: Expression, frame: Frame) -> Any:
        if isinstance(node, Constant):
            return node.value + 0.0
        values = self.value(node, frame)
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise ModelError(f"{node!r} is not a finite number everywhere. Leave those indices out with .where(...).")
        return values[0].item() if frame is TOP else values

    def _ensure_covered(self, node: LookedUp, index: Expression, over: IndexSet, frame: Frame) -> None:
        """Data has no value outside its set, so a variable that indexes it must not be able to leave that."""
        if isinstance(index, ClassOf) and not index.ranked:
            is_covered = not index.coloring.partial and all(k in over for k in index.coloring.classes.labels)
        else:
            terms = self.terms([(index, frame)])
            (least, most), numbers = self.extent(terms), np.sort([k for k in over.labels if isinstance(k, int)])
            among = np.searchsorted(numbers, most, "right") - np.searchsorted(numbers, least)
            is_whole = self.integer[terms.indices].all() and not (terms.data % 1).any()
            is_covered = bool(is_whole and (among == most - least + 1).all())
        if not is_covered:
            raise ModelError(
                f"The index of {node!r} can take values outside {over.name}. Declare {node.name} on a larger set, or "
                "say what it is elsewhere with absent=0."
            )

    def _gather_sum(self, found: _Gathered, node: Aggregate, frame: Frame, rows: Any, weight: Any) -> None:
        for loops, body, _ in node.items:
            if not loops:
                self._gather(found, body, frame, rows, weight)
                continue
            inner = self.extend_unbarred(frame, loops, body)
            outer = inner.rows_in(frame)
            self._gather(found, body, inner, np.atleast_1d(rows)[outer], weight[outer] if np.ndim(weight) else weight)

    def _gather_linear(self, found: _Gathered, node: Operation, frame: Frame, rows: Any, weight: Any) -> bool:
        first, last = node.operands[0], node.operands[-1]
        if node.operator in ("+", "-"):
            for sign, summand in summands(node):
                self._gather(found, summand, frame, rows, weight if sign > 0 else -weight)
        elif node.operator == "/":
            self._gather(found, first, frame, rows, weight * self._factor(1 / last, frame))
        elif node.operator == "*" and not (first.has_variables and last.has_variables):
            factor, rest = (last, first) if first.has_variables else (first, last)
            self._gather(found, rest, frame, rows, weight * self._factor(factor, frame))
        elif node.operator == "~" and is_truth(first):
            found.add_constant(rows, weight)
            self._gather(found, first, frame, rows, -weight)
        else:
            return False
        return True

    def _gather_variable(
        self, found: _Gathered, node: Entry, x: Variable, frame: Frame, rows: Any, weight: Any
    ) -> None:
        first = self.first[x] if x in self.first else self.span(x).start
        if frame is TOP and node.flat is not None and not self.palette:
            found.single.append((rows, first + node.flat, weight))
            return
        flat = self.locate(node, frame)
        if x.absent is not None and (missing := flat < 0).any():
            rows, weight = np.broadcast_to(rows, frame.size), np.broadcast_to(weight, frame.size)
            found.add_constant(rows[missing], weight[missing] * x.absent)
            rows, weight, flat = rows[~missing], weight[~missing], flat[~missing]
        self.spend(len(flat))
        found.add(rows, first + flat, weight)

    def _kind(self, node: Expression) -> tuple[Any, Any]:
        """The method that expands a node, and what nodes must share to be expanded in one call."""
        match node:
            case Entry():
                return self._aliased, id(node.source)
            case Same():
                return self._same, node.coloring.name
            case ClassOf():
                return self._number, node.trait
            case Comparison():
                return self._holds, (node.operator, bool(_distance(node)))
            case Aggregate():
                return self._aggregated, (node.kind, node.default)
        assert isinstance(node, Operation)
        return self._operated, node.operator

    def _entries(self, alias: Alias) -> tuple[list[Part], Array]:
        """An alias's parts, and the row among them of each of its entries."""
        frames = [self.extend(TOP, item.loops) for item in alias.items]
        places = np.concatenate([np.zeros(0, np.int64), *map(self.locate, alias.places, frames)])
        return [(item.body, frame) for item, frame in zip(alias.items, frames)], inverse(places)

    def alias(self, alias: Alias) -> Terms:
        if alias not in self._known:
            parts, rows = self._entries(alias)
            self._known[alias] = self.terms(parts)[rows]
        return self._known[alias]

    def total(self, node: Total) -> Terms:
        if node not in self._known:
            self._known[node] = self.terms([(node.operands[0], TOP)])
        return self._known[node]

    def has_total(self, node: Total) -> bool:
        return node in self._known

    def constants(self, alias: Alias) -> Array:
        parts, rows = self._entries(alias)
        return np.concatenate([rows[:0], *(self.value(*part) for part in parts)])[rows]

    def _aliased(self, parts: list[Any]) -> Terms:
        return self.alias(parts[0][0].source)[np.concatenate([self.locate(*part) for part in parts])]

    def _items(self, parts: Sequence[Any]) -> Array:
        return np.concatenate([self.items_of(node.coloring, node.operands[0], frame) for node, frame in parts])

    def _same(self, parts: list[Any]) -> Terms:
        return self.together(parts[0][0].coloring, *(self._items(_operands(parts, side)) for side in (0, 1)))

    def _number(self, parts: list[Any]) -> Terms:
        return self.numbered(parts[0][0].coloring, self._items(parts), parts[0][0].ranked)

    def test(self, parts: list[Any]) -> tuple[Within, bool]:
        """Comparisons of one kind as a range, and whether they hold outside it."""
        if distance := _distance(parts[0][0]):
            symbol, sides = distance[0], [(_distance(node), frame) for node, frame in parts]
            reach = np.concatenate([self.value(side[2], frame) for side, frame in sides])  # type: ignore[index]
            terms = self.terms([(side[1], frame) for side, frame in sides])  # type: ignore[index]
            test = self.whole_range(terms, -reach, reach, strict=symbol in ("<", ">="))
            if test.whole.all():
                return test, symbol in (">", ">=")
        symbol = parts[0][0].operator
        terms = self.terms([(node.operands[0] - node.operands[1], frame) for node, frame in parts])
        return self.whole_range(terms, *RANGES[symbol]), symbol in ("<", ">", "!=")

    def _holds(self, parts: list[Any]) -> Terms:
        test, outside = self.test(parts)
        if outside and test.whole.all() and (self.extent(test.terms)[0] >= test.least).all():  # such as `size > 0`
            return self.within(test._replace(least=test.most + 1, most=test.most + np.inf))
        return shifted(-self.within(test), 1) if outside else self.within(test)

    def truths(self, parts: Sequence[Part]) -> Terms:
        terms = self.terms(parts)
        if doubted := [i for i, (node, _) in enumerate(parts) if not is_truth(node)]:
            sound, ends = self.are_truths(terms), np.cumsum([0, *(frame.size for _, frame in parts)])
            for i in (i for i in doubted if not sound[ends[i] : ends[i + 1]].all()):
                raise ModelError(
                    f"{parts[i][0]!r} is used as a condition, but is not always 0 or 1. Compare it: `>= 1`."
                )
        return terms

    def _operated(self, parts: list[Any]) -> Terms:
        symbol = parts[0][0].operator
        if symbol in ("&", "|", "implies"):
            return self._extreme(parts, -1 if symbol == "&" else 1, logical=True)
        if symbol == "**":
            return square(self, self.terms(_operands(parts, 0)), parts[0][0])
        if symbol in ("//", "%"):
            terms = self.terms(_operands(parts, 0))
            divisor = np.concatenate([self.value(*part) for part in _operands(parts, 1)])
            whole = quotient(self, terms, divisor, parts[0][0])
            return whole if symbol == "//" else added(terms, scaled(whole, -divisor))
        expand = self.terms if symbol in ("*", "abs") else self.truths
        first, *rest = (expand(_operands(parts, side)) for side in range(len(parts[0][0].operands)))
        if symbol == "*":
            return self.product(first, rest[0])
        if symbol == "~":
            return shifted(-first, 1)
        if symbol == "^":
            return added(first, rest[0], -2 * self.product(first, rest[0]))
        count = first.shape[0]
        size = self.greatest(stacked([first, -first], self.width), np.tile(np.arange(count), 2), count, 1)
        self.lower[size.indices] = np.maximum(self.lower[size.indices], 0)
        return size

    def _aggregated(self, parts: list[Any]) -> Terms:
        """Those that no loop changes are expanded once, however often they are used."""
        new = [part for part in parts if part[0] not in self._constant_aggregates]
        terms = self._aggregates(new) if new else stacked([], self.width)
        firsts = np.cumsum([0, *(frame.size for _, frame in new)]).tolist()
        self._constant_aggregates.update((node, (terms, row)) for (node, _), row in zip(new, firsts) if not node.free)
        if len(new) == len(parts):
            return terms
        rows, pieces = iter(itertools.pairwise(firsts)), []
        for node, _ in parts:
            source, row = self._constant_aggregates.get(node, (terms, 0))
            pieces.append(terms[slice(*next(rows))] if source is terms else source[[row]])
        return stacked(pieces, self.width)

    def _aggregates(self, parts: list[Any]) -> Terms:
        kind = parts[0][0].kind
        if kind != "different":
            return self._extreme(parts, 1 if kind in ("max", "any") else -1, kind in ("any", "all"))
        equal, owner = self.equal_pairs(parts)
        return shifted(-self.greatest(equal, owner, sum(frame.size for _, frame in parts), 1), 1)

    def members(self, parts: Sequence[Part]) -> tuple[list[Part], Array]:
        """What aggregates or chains of logic range over, and the row of the parts that each belongs to."""
        members, owners, first = [], [np.zeros(0, np.int64)], 0
        for node, frame in parts:
            ignores_zeros = isinstance(node, Aggregate) and node.kind == "any"
            for loops, body in members_of(node):
                inner = self.extend_unbarred(frame, loops, body) if ignores_zeros else self.extend(frame, loops)
                members.append((body, inner))
                owners.append(first + inner.rows_in(frame))
            first += frame.size
        return members, np.concatenate(owners)

    def _extreme(self, parts: list[Any], sign: int, logical: bool) -> Terms:
        members, owner = self.members(parts)
        count = sum(frame.size for _, frame in parts)
        terms = self.greatest((self.truths if logical else self.terms)(members), owner, count, sign)
        empty = np.bincount(owner, minlength=count) == 0
        return shifted(terms, empty * self.default_of(parts[0][0])) if empty.any() else terms

    def equal_pairs(self, parts: Sequence[Part]) -> tuple[Terms, Array]:
        """For each two members of an `AllDifferent`, whether they are equal; and whose they are."""
        members, owner = self.members(parts)
        order = stable_order(owner)
        later = np.searchsorted(owner[order], owner[order], side="right") - np.arange(len(owner)) - 1
        self.ensure_room(int(later.sum()))
        left, right = Matches(order, np.arange(len(owner)) + 1, later).pairs()
        left = order[left]
        if not len(left):
            return terms_of(1, (left + ONE, 1)), left
        if not isinstance(members[0][0], Parts):
            return self._equal(members, left, right), owner[left]
        count = len(members[0][0].operands)
        each = [self._equal(_operands(members, place), left, right) for place in range(count)]
        return self.greatest(stacked(each, self.width), np.tile(np.arange(len(left)), count), len(left), -1), owner[
            left
        ]

    def _equal(self, members: list[Part], left: Array, right: Array) -> Terms:
        node = members[0][0]
        if isinstance(node, ClassOf) and all(
            isinstance(one, ClassOf) and one.trait == node.trait for one, _ in members
        ):
            items = self._items(members)
            return self.together(node.coloring, items[left], items[right])
        terms = self.terms(members)
        return self.within(self.whole_range(terms[left] - terms[right], 0, 0))


def _operands(parts: Sequence[Part], side: int) -> list[Part]:
    return [(node.operands[side], frame) for node, frame in parts]


def _without_repeats(parts: list[Any]) -> tuple[list[Part], Array]:
    """The parts without the rows that differ only in loops they do not use, and where each row went."""
    kept: list[Part] = []
    places, seen, count = [], dict[int, int](), 0
    for node, frame in parts:
        if not node.free and id(node) in seen:
            places.append(np.full(frame.size, seen[id(node)]))
            continue
        if not node.free:
            seen[id(node)], own, place = count, TOP, np.zeros(frame.size, np.int64)
        elif node.free < frame.loops and not isinstance(node, Entry | Same | ClassOf):
            own, place = frame.distinct_in(node.free)
        else:
            own, place = frame, np.arange(frame.size)
        kept.append((node, own))
        places.append(count + place)
        count += own.size
    return kept, np.concatenate(places)


def members_of(node: Expression) -> Iterator[tuple[Any, Expression]]:
    if isinstance(node, Aggregate):
        yield from (item[:2] for item in node.items)
        return
    assert isinstance(node, Operation)
    chained, waiting = ("&",) if node.operator == "&" else ("|", "implies"), [node]
    while waiting:
        one: Any = waiting.pop()
        if isinstance(one, Operation) and one.operator in chained and (one.has_variables or one is node):
            left, right = one.operands
            waiting += [right, ~left if one.operator == "implies" else left]  # type: ignore[list-item]
        else:
            yield (), one


def _distance(node: Comparison) -> tuple[str, Expression, Expression] | None:
    """The operator, the term and the number, of a comparison such as `abs(term) >= number`."""
    for symbol, (left, right) in ((node.operator, node.operands), (MIRRORED[node.operator], node.operands[::-1])):
        if isinstance(left, Operation) and left.operator == "abs" and not right.has_variables:
            return None if symbol in ("==", "!=") else (symbol, left.operands[0], right)
    return None
