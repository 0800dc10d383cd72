"""From an expanded model to its network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from chromip.analysis.rows.decisions import Decisions
from chromip.core.arrays import Array, mask, sparse, stable_order
from chromip.core.graph import adjacency_of
from chromip.dsl.expansion.definitions import Definition, Greatest, Numbered, Together, Within
from chromip.dsl.expansion.fingerprints import WORD, mixed, of_rows
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows, Terms, in_each_row, scaled, stacked, summed, terms_of
from chromip.dsl.syntax.graph_constraints import Connected, RoundTrip, Structure
from chromip.methods.general.local.following import nothing_gated
from chromip.methods.general.local.moves.base import Move
from chromip.methods.general.local.network import (
    CYCLES,
    IGNORED,
    INSIDE,
    LEAF,
    LINK,
    NO_TARGET,
    OUTSIDE,
    PAIR,
    PIECES,
    PRODUCT,
    RANGE,
    ROW,
    TERM,
    VERTEX,
    Columns,
    Forms,
    Graphs,
    Network,
    Units,
)

FAR = 1e9  # how far from 0 the search takes an integer without a bound
NOT_REQUIRED = -1
WIDE_SHARE, MOST_WIDE = 1 / 4, 64  # of the decisions, that a wide row reads; how many such rows there may be
NO_COLUMNS = np.zeros(0, np.int64)


class Builder:
    """Makes `network`, and works out its forms' values from nothing, as the incremental updates must too.

    What the moves keep valid is left out of it.
    """

    def __init__(self, flat: Flat, decisions: Decisions, moves: Sequence[Move]) -> None:
        self.flat, self.decisions = flat, decisions
        self.parts: list[tuple[Terms, dict[str, Array]]] = []
        self.size = 0
        self.first, self.last, self.sign = np.zeros((3, flat.width), np.int32)
        self.pairs: list[tuple[Together, Array]] = []
        self.products: list[tuple[Array, Array]] = []  # columns and forms
        self.counters: list[tuple[Structure, Array]] = []

        self._add(sparse(flat.objective.cost[None]), ROW)
        rows, self.required = self._without_required_tests(self._rows(moves))
        row_forms = self._add(rows.matrix, ROW, least=rows.lower, most=rows.upper)
        for definition in (*self._definitions_in_use(rows), *decisions.dependents.definitions):
            self._define(definition)
        kept = [structure for move in moves for structure in move.keeps]
        graphs = self._count([one for one in flat.statement.lazy_structures if one not in kept])
        self.matrix = stacked([terms for terms, _ in self.parts], flat.width)
        units = self._units(np.concatenate([NO_COLUMNS, *(move.reserved for move in moves)]))
        columns = self._columns(units)
        wide = row_forms[_wide(rows, columns, units)]
        gated = next((move.gated for move in moves if move.gated), None) or nothing_gated()
        self.network = Network(self._forms(columns), columns, units, graphs, gated, wide)

    def _rows(self, moves: Sequence[Move]) -> Rows:
        flat, watched = self.flat, np.concatenate([NO_COLUMNS, *(move.overdraws for move in moves)])
        rows = _without(self.decisions.dependents.rows, Rows.stack([move.keeps_rows for move in moves], flat.width))
        bounds = Rows(terms_of(flat.width, (watched, 1)), flat.lower[watched], flat.upper[watched])
        return Rows.stack([rows, bounds], flat.width)

    def _definitions_in_use(self, rows: Rows) -> list[Definition]:
        """Without the columns that only kept rows read, such as the pairs of an `AllDifferent`."""
        flat, found = self.flat, list[Definition]()
        is_read = mask(flat.width, rows.matrix.indices) | (flat.objective.cost != 0) | (self.required != NOT_REQUIRED)
        for one in self.decisions.dependents.definitions:
            is_read[one.reads] = True
        for alias in flat.statement.aliases:
            is_read[flat.layout.alias(alias).indices] = True
        for definition in reversed(flat.definitions):
            if len(own := np.flatnonzero(is_read[definition.columns])):
                is_whole = len(own) == len(definition.columns)
                found.append(definition if is_whole else definition.take(own, np.asarray, flat.width))
                is_read[found[-1].reads] = True
        return found[::-1]

    def _add(self, terms: Terms, kind: Any, **given: Any) -> Array:
        """Add a form for each row of terms, and return their numbers."""
        count = terms.shape[0]
        ends = np.broadcast_to(given.pop("ends", 0), (count, 2))
        fields = {"kind": kind, "target": NO_TARGET, "least": -np.inf, "most": np.inf, "wanted": INSIDE} | given
        self.parts.append((terms, {name: np.broadcast_to(one, count) for name, one in fields.items()} | {"ends": ends}))
        self.size += count
        return np.arange(self.size - count, self.size)

    def _without_required_tests(self, rows: Rows) -> tuple[Rows, Array]:
        """A row that only fixes a test goes onto that test, which knows how far off it is. Returns each one's value."""
        tests = [one.columns for one in self.flat.definitions if isinstance(one, Within | Together)]
        is_test = mask(self.flat.width, np.concatenate([np.zeros(0, np.int64), *tests]))
        first = rows.matrix.indptr[:-1]
        column, factor = np.append(rows.matrix.indices, ONE)[first], np.append(rows.matrix.data, 0)[first]
        at_zero, at_one = ((rows.lower <= factor * value) & (factor * value <= rows.upper) for value in (0, 1))
        fixing = (np.diff(rows.matrix.indptr) == 1) & is_test[column] & (at_zero != at_one)
        required = np.full(self.flat.width, NOT_REQUIRED)
        required[column[fixing]] = at_one[fixing]
        return rows.take(np.flatnonzero(~fixing | (required[column] != at_one))), required

    def _define(self, one: Definition) -> None:
        required, start = self.required[one.columns], np.arange(len(one.columns) + 1)
        if isinstance(one, Numbered):
            items, classes = one.choices.shape
            each = terms_of(self.flat.width, (one.choices, one.numbers))
            one = Greatest(one.columns, summed(each, np.repeat(np.arange(items), classes), items), start, 1)
        if isinstance(one, Greatest) and _is_of_products(one, self.flat):
            factors = summed(one.terms, one.owner, len(one.columns))
            forms = self._add(factors, PRODUCT, target=one.columns, wanted=IGNORED)
            self.products.append((one.columns, forms))
        elif isinstance(one, Greatest):
            forms, start = self._add(one.terms, TERM, target=one.columns[one.owner]), one.start
            self.sign[one.columns] = one.sign
        elif isinstance(one, Within):
            wanted = np.select([required == 1, required == 0], [INSIDE, OUTSIDE], IGNORED)
            forms = self._add(one.terms, RANGE, target=one.columns, least=one.least, most=one.most, wanted=wanted)
        else:
            least, most = np.where(required == NOT_REQUIRED, [[0], [1]], required)
            ends = one.choices[one.pairs, 0] if one.choices.size else ONE
            forms = self._add(sparse((len(most), 1)), PAIR, target=one.columns, least=least, most=most, ends=ends)
            self.pairs.append((one, forms))
        self.first[one.columns], self.last[one.columns] = forms[0] + start[:-1], forms[0] + start[1:]

    def _count(self, structures: list[Structure]) -> Graphs:
        """Give each copy of these graph constraints a counter, followed by its members."""
        starts, heads, links = [np.zeros(1, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for structure in structures:
            first_node, n = sum(map(len, starts)) - 1, len(structure.nodes)
            self._add_counters(structure, (first_node, n))
            adjacency = adjacency_of(n, structure.ends)
            starts.append(sum(map(len, heads)) + adjacency.start[1:])
            heads.append(adjacency.head)
            links.append(adjacency.edge)
        return Graphs(*map(np.concatenate, (starts, heads, links)))

    def _add_counters(self, structure: Structure, nodes: tuple[int, int]) -> None:
        """With links, a counter is the number of chosen vertices or links, less the rank that its members keep up."""
        layout, copies = self.flat.layout, self.flat.layout.copies(structure)
        is_connected, induced = isinstance(structure, Connected | RoundTrip), structure.links is None
        members = layout.alias(structure.reads[-1])  # the links, or without them the vertices
        counted = layout.alias(structure.reads[0 if is_connected else -1])
        totals = summed(counted, np.arange(counted.shape[0]) % copies, copies) * (not induced)
        size = 1 + members.shape[0] // copies
        copy, place = np.divmod(np.arange(copies * size), size)
        is_counter, counters = place == 0, self.size + size * np.arange(copies)
        ends = np.zeros((size, 2), np.int64) if induced else np.r_[[nodes], structure.ends]
        ends[0] = nodes
        self._add(
            stacked([totals, members], self.flat.width)[place * copies + copy],
            np.where(is_counter, PIECES if is_connected else CYCLES, VERTEX if induced else LINK),
            target=np.where(is_counter, NO_TARGET, counters[copy]),
            most=int(is_connected),
            wanted=np.where(is_counter, INSIDE, IGNORED),
            ends=ends[place],
        )
        self.counters.append((structure, counters))

    def _forms(self, columns: Columns) -> Forms:
        matrix = self.matrix
        own = {name: np.concatenate([fields[name] for _, fields in self.parts]) for name in self.parts[0][1]}
        kind, target = own["kind"].astype(np.int8), own["target"].astype(np.int32)
        moving = (self.flat.lower < self.flat.upper)[matrix.indices] & (matrix.data != 0)
        count, total = (in_each_row(np.add, matrix, one, 0.0) for one in (moving * 1.0, np.abs(matrix.data) * moving))
        scale = np.divide(count, total, out=np.ones(len(count)), where=count > 0)
        has_fractions = in_each_row(np.logical_or, matrix, moving & (matrix.data % 1 != 0), False)
        noise = np.where(has_fractions, 1e-9 / scale, 0)

        tests = np.flatnonzero(np.isin(kind, (RANGE, PAIR)))
        is_read = np.diff(columns.start) + np.diff(columns.product_start) > 0
        target[tests[~is_read[target[tests]]]] = NO_TARGET
        reads_defined = in_each_row(np.logical_or, matrix, columns.last[matrix.indices] > 0, False)
        may_change_twice = reads_defined & ((kind == ROW) | (np.diff(matrix.indptr) > 2))
        target[(target == NO_TARGET) & (kind < VERTEX) & ~may_change_twice] = LEAF
        return Forms(
            start=matrix.indptr.astype(np.int32),
            column=matrix.indices.astype(np.int32),
            factor=matrix.data,
            kind=kind,
            target=target,
            ends=own["ends"].astype(np.int32),
            wanted=own["wanted"].astype(np.int8),
            least=own["least"] - noise,
            most=own["most"] + noise,
            scale=scale,
            weight=np.ones(len(scale)),
        )

    def _columns(self, units: Units) -> Columns:
        is_product = mask(self.size, np.concatenate([NO_COLUMNS, *(forms for _, forms in self.products)]))
        flat, by_column = self.flat, (scaled(self.matrix, 1.0 - is_product) if self.products else self.matrix).tocsc()
        by_column.eliminate_zeros()
        unit = np.full(flat.width, -1, np.int32)
        unit[units.column] = np.repeat(np.arange(len(units.optional)), np.diff(units.start))
        for group in self.decisions.groups:  # barred choices too, since a pair names an item by its first
            unit[group] = unit[group].max()
        return Columns(
            by_column.indptr.astype(np.int32),
            by_column.indices.astype(np.int32),
            by_column.data,
            np.maximum(flat.lower, np.minimum(flat.upper, 0) - FAR),
            np.minimum(flat.upper, np.maximum(flat.lower, 0) + FAR),
            flat.integer.copy(),
            self.first,
            self.last,
            self.sign,
            unit,
            *self._pairs_by_choice(),
            *self._products_by_factor(np.flatnonzero(is_product)),
        )

    def _products_by_factor(self, forms: Array) -> tuple[Array, Array, Array]:
        factors = self.matrix[forms].indices.reshape(-1, 2)
        order = stable_order(factors.ravel().astype(np.int64))
        start = np.r_[0, np.cumsum(np.bincount(factors.ravel(), minlength=self.flat.width))]
        form, partner = np.repeat(forms, 2)[order], factors[:, ::-1].ravel()[order]
        return start.astype(np.int32), form.astype(np.int32), partner.astype(np.int32)

    def _pairs_by_choice(self) -> tuple[Array, Array, Array, Array]:
        """Each pair stands once under each of its items, and all choices of an item share that list."""
        found, colorings = [np.zeros((0, 3), np.int64)], [one for one in self.pairs if one[0].choices.size]
        for together, forms in colorings:
            left, right = together.choices[together.pairs.T, 0]
            found.append(np.column_stack([left, forms, right - left]))
            found.append(np.column_stack([right, forms, left - right])[left != right])
        listed = np.concatenate(found)
        leaders, forms, strides = listed[stable_order(listed[:, 0])].T
        start, stop = np.zeros((2, self.flat.width), np.int32)
        for together, _ in colorings:
            start[together.choices] = np.searchsorted(leaders, together.choices[:, :1], "left")
            stop[together.choices] = np.searchsorted(leaders, together.choices[:, :1], "right")
        return start, stop, forms.astype(np.int32), strides.astype(np.int32)

    def _units(self, reserved: Array) -> Units:
        flat, rows, is_reserved = self.flat, self.flat.rows, mask(self.flat.width, reserved)
        groups = [open_ for one in self.decisions.groups if len(open_ := one[flat.upper[one] > 0])]
        scalars = self.decisions.scalars
        sizes = np.array([*map(len, groups), *[1] * len(scalars)], np.int64)
        columns, unit = np.concatenate([*groups, scalars]).astype(np.int64), np.full(flat.width, -1)
        unit[columns] = np.repeat(np.arange(len(sizes)), sizes)
        own = np.where(flat.upper[rows.matrix.indices] > 0, unit[rows.matrix.indices], np.nan)
        least, most = (in_each_row(function, rows.matrix, own, -1.0) for function in (np.fmin, np.fmax))
        asks_for_one = (least == most) & (least >= 0) & (rows.lower > 0)
        optional = ~mask(len(sizes), least[asks_for_one].astype(np.int64))
        belongs_to_a_move = is_reserved[columns[np.cumsum(sizes) - sizes]]
        order = stable_order(belongs_to_a_move.astype(np.int64))
        columns = columns[stable_order(np.repeat(belongs_to_a_move, sizes).astype(np.int64))]
        start, free = np.r_[0, np.cumsum(sizes[order])], int((~belongs_to_a_move).sum())
        return Units(start, columns, order < len(groups), optional[order], free)

    def form_values(self, point: Array) -> Array:
        """At a completed point."""
        values = self.matrix @ point
        for together, forms in self.pairs:
            values[forms] = point[together.columns]
        for columns, forms in self.products:
            values[forms] = point[columns]
        for structure, counters in self.counters:
            vertices, links, rank = structure.measured(*self.flat.chosen_in(structure, point))
            values[counters] = (vertices if isinstance(structure, Connected | RoundTrip) else links) - rank
        return values


def _is_of_products(least: Greatest, flat: Flat) -> bool:
    """Whether each column is the lesser of two different binaries."""
    terms = least.terms
    is_on_pairs = least.sign < 0 and (np.diff(least.start) == 2).all() and (np.diff(terms.indptr) == 1).all()
    if not (is_on_pairs and (terms.data == 1).all() and flat.layout.is_binary(terms.indices).all()):
        return False
    return bool((terms.indices[::2] != terms.indices[1::2]).all())


def _wide(rows: Rows, columns: Columns, units: Units) -> Array:
    unit = columns.unit[rows.matrix.indices]
    is_of_one_group = in_each_row(np.minimum, rows.matrix, unit, -1) == in_each_row(np.maximum, rows.matrix, unit, -1)
    is_of_one_group &= in_each_row(np.logical_and, rows.matrix, unit >= 0, False)
    found = np.flatnonzero((np.diff(rows.matrix.indptr) >= WIDE_SHARE * len(units.optional)) & ~is_of_one_group)
    return found if len(found) <= MOST_WIDE else found[:0]


def _without(rows: Rows, kept: Rows) -> Rows:
    """Rows that say "at most", without those that are among the kept. They are told by their fingerprints."""
    if not kept.size:
        return rows
    matrix, side, _ = kept.at_most()
    words = mixed(np.arange(rows.matrix.shape[1], dtype=WORD))
    is_kept = np.isin(of_rows(rows, words), of_rows(Rows(matrix, side - np.inf, side), words))
    return rows.take(np.flatnonzero(~is_kept))
