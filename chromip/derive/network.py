"""An expanded model as a network that a local search can update: decisions feed forms, and forms define columns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array, mask, sparse, stable_order
from chromip.core.graph import adjacency_of
from chromip.derive.followers import Followers, followers_in
from chromip.dsl.expansion.definitions import Definition, Greatest, Numbered, Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, extent, in_each_row, stacked, summed, terms_of
from chromip.dsl.syntax.coloring import Coloring
from chromip.search.connectivity import component_labels

ROW, RANGE, TERM, PAIR, MEMBER, PIECES, CYCLES = range(7)  # the kinds of form
OBJECTIVE = 0  # its form
LEAF = -2  # as a target: nothing follows from the form, and a move changes it only once
IGNORED, INSIDE, OUTSIDE = range(3)  # where a form's value is wanted, with respect to its range


class Forms(NamedTuple):
    """Linear forms in the columns. The target of a `MEMBER` is the form that counts its graph's pieces or cycles."""

    start: Array
    column: Array
    factor: Array
    kind: Array
    target: Array
    wanted: Array
    least: Array
    most: Array
    scale: Array
    weight: Array


class Columns(NamedTuple):
    """A defined column has the forms `first` up to `last`. A pair's `stride` leads to the other item's column."""

    start: Array
    form: Array
    factor: Array
    lower: Array
    upper: Array
    rounded: Array
    first: Array
    last: Array
    sign: Array
    unit: Array
    pair_start: Array
    pair_stop: Array
    pair_form: Array
    stride: Array


class Units(NamedTuple):
    """What a move changes: one of a group of binaries is 1, or none if it is optional; or an integer has a value."""

    start: Array
    column: Array
    is_group: Array
    optional: Array


class Network(NamedTuple):
    forms: Forms
    columns: Columns
    units: Units
    neighbor_start: Array
    neighbor: Array


def groups_in(flat: Flat, choices: list[Array]) -> tuple[list[Array], Array]:
    """Disjoint groups of binaries of which at most one is 1: these, each coloring's, and those of equations."""
    groups = [*choices, *(flat.layout.columns(x) for x in flat.layout.variables if isinstance(x, Coloring))]
    rows, taken, found = flat.rows, np.zeros(flat.width, np.bool_), list[Array]()
    plain = (
        (rows.matrix.data == 1)
        & (rows.matrix.indices < flat.layout.declared)
        & flat.layout.is_binary(rows.matrix.indices)
    )
    exactly_one = np.flatnonzero(
        (rows.lower == 1) & (rows.upper == 1) & in_each_row(np.logical_and, rows.matrix, plain, False)
    )
    for group in groups:
        if not taken[group].any():
            taken[group] = True
            found += list(group)
    for row in exactly_one[~taken[rows.matrix.indices[rows.matrix.indptr[exactly_one]]]].tolist():
        if not taken[own := rows.matrix.indices[slice(*rows.matrix.indptr[row : row + 2])]].any():
            taken[own] = True
            found.append(own)
    return found, np.flatnonzero(taken)


class Builder:
    """Makes the network of a model, or says in `obstacle` why there is none."""

    def __init__(self, flat: Flat, choices: list[Array]) -> None:
        self.flat, statement = flat, flat.statement
        self.groups, grouped = groups_in(flat, choices)
        rows = flat.judge.rows
        least, most = extent(rows.matrix, flat.lower, flat.upper)
        self.followers: Followers = followers_in(
            flat, rows.take(np.flatnonzero((least < rows.lower) | (most > rows.upper))), grouped
        )
        free = (flat.lower < flat.upper) & ~mask(flat.width, np.r_[grouped, self.followers.columns])
        self.scalars = np.flatnonzero(free[: flat.layout.declared])
        known = {one.name for one in statement.induced}
        unseen = [f"the family {one.name!r}" for one in statement.lazy if one.at_integers and one.name not in known]
        unseen += [
            f"the real variable {flat.layout.name_of(int(j))}" for j in self.scalars[~flat.integer[self.scalars]][:1]
        ]
        self.obstacle = next(iter(unseen), None if self.groups or len(self.scalars) else "a lack of variables")
        self.induced = [one for one in statement.induced if statement.lazy]
        self.parts: list[tuple[Terms, dict[str, Array]]] = []
        self.size = 0

    def _add(
        self,
        terms: Terms,
        kind: int,
        target: Array | int = -1,
        least: Array | float = -np.inf,
        most: Array | float = np.inf,
        wanted: Array | int = INSIDE,
    ) -> Array:
        count = terms.shape[0]
        fields = {"kind": kind, "target": target, "least": least, "most": most, "wanted": wanted}
        self.parts.append((terms, {name: np.broadcast_to(value, count) for name, value in fields.items()}))
        self.size += count
        return np.arange(self.size - count, self.size)

    def network(self) -> Network:
        flat, width, rows = self.flat, self.flat.width, self.followers.rows
        self._add(sparse(flat.objective.cost[None]), ROW)
        self.first, self.last, self.sign = np.zeros((3, width), np.int64)
        self.pairs: list[tuple[Array, Array, Array, Array]] = []
        self.required = np.full(width, -1)
        tests = mask(
            width,
            np.concatenate([[0], *(one.columns for one in flat.definitions if isinstance(one, Within | Together))]),
        )
        first = rows.matrix.indptr[:-1].clip(max=max(rows.matrix.nnz - 1, 0))
        column, factor = np.append(rows.matrix.indices, 0)[first], np.append(rows.matrix.data, 0)[first]
        holds = [(rows.lower <= factor * value) & (factor * value <= rows.upper) for value in (0, 1)]
        lone = (np.diff(rows.matrix.indptr) == 1) & tests[column] & (column > 0) & (holds[0] != holds[1])
        self.required[column[lone]] = holds[1][lone]  # such a row goes onto its test, which knows how far off it is
        rows = rows.take(np.flatnonzero(~lone | (self.required[column] != holds[1])))
        self._add(rows.matrix, ROW, -1, rows.lower, rows.upper)
        for definition in (*flat.definitions, *self.followers.definitions):
            self._define(definition)
        for one in self.induced:
            terms, n = flat.layout.alias(one.chosen), len(one.chosen.sets[0])
            copies = terms.shape[0] // max(n, 1)
            for copy in range(copies):  # a copy's members come right after its counter
                counter = self._add(sparse((1, width)), CYCLES if one.forest else PIECES, most=not one.forest)
                self._add(terms[copy::copies], MEMBER, counter[0], wanted=IGNORED)
        matrix = stacked([terms for terms, _ in self.parts], width)
        edges = self.induced[0].edges if self.induced else np.zeros((0, 2), np.int64)
        n = len(self.induced[0].chosen.sets[0]) if self.induced else 0
        self.matrix, self.edges = matrix, np.unique(edges, axis=0)
        units = self._units()
        forms, columns = self._forms(matrix), self._columns(matrix, units)
        self.pair_columns, tests = forms.target[forms.kind == PAIR], np.flatnonzero(np.isin(forms.kind, (RANGE, PAIR)))
        forms.target[tests[np.diff(columns.start)[forms.target[tests]] == 0]] = -1  # nothing follows from these
        followed = in_each_row(np.logical_or, matrix, columns.last[matrix.indices] > 0, False)
        forms.target[
            (forms.target < 0)
            & (forms.kind < MEMBER)
            & ~(followed & ((forms.kind == ROW) | (np.diff(matrix.indptr) > 2)))
        ] = LEAF
        return Network(forms, columns, units, *adjacency_of(n, self.edges)[:2])

    def _define(self, one: Definition) -> None:
        required = self.required[one.columns]
        if isinstance(one, Numbered):
            items, classes = one.choices.shape
            terms = summed(
                terms_of(self.flat.width, (one.choices, one.numbers)), np.repeat(np.arange(items), classes), items
            )
            one = Greatest(one.columns, terms, np.arange(items + 1), 1)
        if isinstance(one, Greatest):
            forms, start = self._add(one.terms, TERM, one.columns[one.owner]), one.start
            self.sign[one.columns] = one.sign
        elif isinstance(one, Within):
            wanted = np.select([required == 1, required == 0], [INSIDE, OUTSIDE], IGNORED)
            forms, start = (
                self._add(one.terms, RANGE, one.columns, one.least, one.most, wanted),
                np.arange(len(wanted) + 1),
            )
        else:
            least, most = np.where(required < 0, [[0], [1]], required)
            forms, start = self._add(sparse((len(most), 1)), PAIR, one.columns, least, most), np.arange(len(most) + 1)
            if one.choices.size:
                ends = one.choices[np.r_[one.pairs, one.pairs[:, ::-1][np.not_equal(*one.pairs.T)]], 0]
                own = np.r_[forms, forms[np.not_equal(*one.pairs.T)]]
                self.pairs.append((one.choices, ends[:, 0], own, ends[:, 1] - ends[:, 0]))
                self.parts[-1] = (
                    terms_of(self.flat.width, *((side, 1e-300) for side in one.choices[one.pairs.T, 0])),
                    self.parts[-1][1],
                )
        self.first[one.columns], self.last[one.columns] = forms[0] + start[:-1], forms[0] + start[1:]

    def _forms(self, matrix: Terms) -> Forms:
        fields = {name: np.concatenate([own[name] for _, own in self.parts]) for name in self.parts[0][1]}
        moving = (self.flat.lower < self.flat.upper)[matrix.indices] & (np.abs(matrix.data) > 1e-200)
        count, total = (
            in_each_row(np.add, matrix, values, 0.0) for values in (moving * 1.0, np.abs(matrix.data) * moving)
        )
        scale = np.where(count > 0, count / np.where(count > 0, total, 1), 1.0)
        noise = np.where(in_each_row(np.logical_or, matrix, moving & (matrix.data % 1 != 0), False), 1e-9 / scale, 0)
        kind, target, wanted = (
            fields[name].astype(size) for name, size in (("kind", "i1"), ("target", "i4"), ("wanted", "i1"))
        )
        start, column = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        least, most = fields["least"] - noise, fields["most"] + noise
        return Forms(start, column, matrix.data, kind, target, wanted, least, most, scale, np.ones(len(scale)))

    def _columns(self, matrix: Terms, units: Units) -> Columns:
        flat, width = self.flat, self.flat.width
        feeding = matrix.copy()
        feeding.data[np.abs(feeding.data) < 1e-200] = 0  # a pair's form only names its two items
        feeding.eliminate_zeros()
        by_column, unit = feeding.tocsc(), np.full(width, -1, np.int32)
        unit[units.column] = np.repeat(np.arange(len(units.optional)), np.diff(units.start))
        leaders, forms, strides = (
            np.concatenate([np.zeros(0, np.int64), *(one[i] for one in self.pairs)]) for i in (1, 2, 3)
        )
        order, pair_start, pair_stop = stable_order(leaders), *np.zeros((2, width), np.int32)
        for choices, *_ in self.pairs:
            for ends, side in ((pair_start, "left"), (pair_stop, "right")):
                ends[choices] = np.searchsorted(leaders[order], choices[:, :1], side)  # type: ignore[call-overload]
        lower, upper = (
            np.maximum(flat.lower, np.minimum(flat.upper, 0) - 1e9),
            np.minimum(flat.upper, np.maximum(flat.lower, 0) + 1e9),
        )
        first, last, sign, forms, strides = (
            one.astype(np.int32) for one in (self.first, self.last, self.sign, forms[order], strides[order])
        )
        compressed = by_column.indptr.astype(np.int32), by_column.indices.astype(np.int32), by_column.data
        return Columns(
            *compressed,
            lower,
            upper,
            flat.integer.copy(),
            first,
            last,
            sign,
            unit,
            pair_start,
            pair_stop,
            forms,
            strides,
        )

    def _units(self) -> Units:
        flat, rows = self.flat, self.flat.rows
        groups = [one[flat.upper[one] > 0] for one in self.groups]
        groups = [one for one in groups if len(one)]
        sizes = np.array([*map(len, groups), *[1] * len(self.scalars)], np.int64)
        columns, unit = np.concatenate([*groups, self.scalars]), np.full(flat.width, -1)
        unit[columns] = np.repeat(np.arange(len(sizes)), sizes)
        own = np.where(flat.upper[rows.matrix.indices] > 0, unit[rows.matrix.indices], np.nan)
        least, most = (in_each_row(function, rows.matrix, own, -1.0) for function in (np.fmin, np.fmax))
        needed = (least == most) & (least >= 0) & (rows.lower > 0)
        optional = ~mask(len(sizes), least[needed].astype(np.int64))
        return Units(
            np.r_[0, np.cumsum(sizes)], columns.astype(np.int64), np.arange(len(sizes)) < len(groups), optional
        )

    def form_values(self, net: Network, point: Array) -> Array:
        forms, values = net.forms, self.matrix @ point
        values[forms.kind == PAIR] = point[self.pair_columns]
        n = len(net.neighbor_start) - 1
        for counter in np.flatnonzero(forms.kind >= PIECES):
            chosen = values[counter + 1 : counter + 1 + n] > 0.5
            inner = self.edges[chosen[self.edges].all(axis=1)]
            pieces = component_labels(n, inner).max(initial=-1) + 1 - n + chosen.sum()
            values[counter] = pieces if forms.kind[counter] == PIECES else len(inner) - chosen.sum() + pieces
        return values
