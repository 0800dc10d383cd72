"""The columns of an expanded model: the declared variables first, then those that expressions define."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from chromip.core.arrays import Array, Mask, Matches, distinct, mask, sparse, stable_order
from chromip.core.decimals import common_unit
from chromip.core.errors import ModelError
from chromip.dsl.expansion.definitions import Definition, Greatest, Numbered, Together, Within
from chromip.dsl.expansion.exact import snapped, whole_terms
from chromip.dsl.expansion.frames import Frame, Joiner, Palette
from chromip.dsl.expansion.rows import (
    ONE,
    Terms,
    added,
    extent,
    in_each_row,
    parted,
    row_of_entries,
    stacked,
    summed,
    terms_of,
)
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.expressions import Expression, Index, factors_of
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.dsl.syntax.indexed import Entry, Indexed, Variable
from chromip.dsl.syntax.scope import Loop
from chromip.dsl.syntax.sets import IndexSet

Barred = Mapping[Variable, Mask]


class Layout(Joiner):
    """Holds the columns, and defines new ones. What is defined is returned as terms, one row for each request.

    The `barred` entries of a variable are 0, so their products need no columns, and sums may skip them.
    Only a search may bar more than the variables themselves do.
    """

    def __init__(
        self, variables: Iterable[Variable], limit: int, palette: Palette | None = None, barred: Barred | None = None
    ) -> None:
        super().__init__(limit, palette)
        self.variables = list(variables)
        self.first: dict[Variable, int] = {}
        self._sets: dict[Indexed, tuple[IndexSet, ...]] = {}
        self._shared: dict[Any, tuple[Array, Array]] = {}
        self.definitions: list[Definition] = []
        self.closed = False  # a separator cannot define columns
        self.declared = 0
        for variable in self.variables:
            self.first[variable], self.declared = self.declared, self.declared + math.prod(self.shape(variable))
        self.ensure_room(self.declared)
        self.lower, self.upper = np.zeros(self.declared), np.zeros(self.declared)
        self.integer = np.zeros(self.declared, np.bool_)
        for variable in self.variables:
            self._bound(variable)
        declared_barred = {
            x: x.barred[tuple(map(slice, self.shape(x)))] for x in self.variables if x.barred is not None
        }
        self.barred: Barred = {**declared_barred, **(barred or {})}
        for variable, is_barred in self.barred.items():
            self.upper[self.columns(variable)[is_barred]] = 0

    def apart(self, barred: Barred | None = None) -> Self:
        """A copy for linear rows, which take no room in this one. It may take other entries for 0."""
        own = copy.copy(self)
        own.used, own.closed, own.barred = 0, True, self.barred if barred is None else barred
        return own

    def extend_unbarred(self, frame: Frame, loops: tuple[Loop, ...], body: Expression) -> Frame:
        """The frame under these loops, without elements at which the body is 0, whatever the other loops are at."""
        idle: dict[Loop, Array] = {}
        for factor in factors_of(body) if self.barred else ():
            if isinstance(factor, Entry) and isinstance(x := factor.source, Variable) and not x.absent:
                for axis, index in enumerate(factor.operands if x in self.barred else ()):
                    if isinstance(index, Index):
                        others = tuple(one for one in range(len(x.sets)) if one != axis)
                        idle[index.loop] = self.sets_of(x)[axis].members[self.barred[x].all(axis=others)]
        return self.extend(frame, loops, idle)

    def _bound(self, variable: Variable) -> None:
        span, shape = self.span(variable), self.shape(variable)
        self.integer[span] = variable.kind != "continuous"
        for ends, given in zip((self.lower, self.upper), variable.bounds):
            ends[span].reshape(shape)[...] = np.broadcast_to(given, variable.shape)[tuple(map(slice, shape))]
        for axis, one in enumerate(variable.sets):
            if self.palette and one.domain is self.palette.domain:
                for ends in (self.lower, self.upper):
                    ends[span].reshape(shape)[(slice(None),) * axis + (slice(self.palette.filled, None),)] = 0
        if isinstance(variable, Coloring) and variable.allowed:
            items, classes = [*variable.allowed], np.concatenate([*variable.allowed.values()]).astype(np.int64)
            owner = np.repeat(np.arange(len(items)), [*map(len, variable.allowed.values())])
            is_listed = mask(len(items) * shape[1], (owner * shape[1] + classes)[classes < shape[1]])
            self.upper[span].reshape(shape)[items] *= is_listed.reshape(len(items), shape[1])

    @property
    def width(self) -> int:
        return len(self.lower)

    def sets_of(self, source: Indexed) -> tuple[IndexSet, ...]:
        if not (self.palette and source.is_variable):
            return source.sets
        if source not in self._sets:
            self._sets[source] = tuple(
                replace(one, members=self.on_palette(one.domain, one.members)) for one in source.sets
            )
        return self._sets[source]

    def shape(self, source: Indexed) -> tuple[int, ...]:
        return tuple(len(one.members) for one in self.sets_of(source))

    def copies(self, structure: Structure) -> int:
        return math.prod(self.shape(structure.reads[0])[1:])

    def span(self, variable: Variable) -> slice:
        if variable not in self.first:
            raise ModelError(f"{variable!r} is a variable of another model. Declare it with this one.")
        return slice(self.first[variable], self.first[variable] + math.prod(self.shape(variable)))

    def columns(self, variable: Variable) -> Array:
        """A variable's columns, with one axis for each of its sets."""
        return np.arange(*self.span(variable).indices(self.declared)).reshape(self.shape(variable))

    def name_of(self, column: int) -> str:
        owners = (one.name for one in self.variables if self.span(one).start <= column < self.span(one).stop)
        return next(owners, "an expression")

    def extent(self, terms: Terms) -> tuple[Array, Array]:
        return extent(terms, self.lower, self.upper)

    def is_binary(self, columns: Array) -> Array:
        return self.integer[columns] & (self.lower[columns] >= 0) & (self.upper[columns] <= 1)

    def are_truths(self, terms: Terms) -> Array:
        least, most = self.extent(terms)
        whole = self.integer[terms.indices] & (terms.data % 1 == 0)
        return (least >= 0) & (most <= 1) & in_each_row(np.logical_and, terms, whole, True)

    def _add(self, lower: Array, upper: Array, integer: Any) -> Array:
        if self.closed:
            raise ModelError(
                "A separator uses a product, a Max or logic that the model lacks. Yield linear rows; declare products "
                "first with m.products(...)."
            )
        self.spend(len(lower))
        self.lower, self.upper = np.r_[self.lower, lower], np.r_[self.upper, upper]
        self.integer = np.r_[self.integer, np.broadcast_to(integer, len(lower))]
        return np.arange(self.width - len(lower), self.width)

    def _share(self, kind: Any, keys: Array, define: Callable[[Array], Array]) -> Array:
        """The column of each key, which is defined when first asked for."""
        known, columns = self._shared.get(kind, (keys[:0], keys[:0]))
        if len(new := np.setdiff1d(distinct(keys), known, assume_unique=True)):
            order = np.argsort(np.r_[known, new])
            known, columns = self._shared[kind] = np.r_[known, new][order], np.r_[columns, define(new)][order]
        return columns[np.searchsorted(known, keys)]

    def greatest(self, terms: Terms, owner: Array, count: int, sign: int) -> Terms:
        """The largest of each owner's terms, or the least; 0 for an owner without any."""
        several = np.bincount(owner, minlength=count) > 1
        result = summed(terms[~several[owner]], owner[~several[owner]], count)
        if not several.any():
            return result
        order = stable_order(owner)
        order = order[several[owner[order]]]
        terms, owners = terms[order], np.flatnonzero(several)
        unit = common_unit(terms.data) if self.integer[terms.indices].all() else None
        if unit:  # in whole units, the column is an integer that every solver takes
            terms.data = np.rint(terms.data / unit)
        defined = Greatest(owners, terms, np.append(np.searchsorted(owner[order], owners), len(order)), sign)
        least, most = map(defined.of, self.extent(terms))
        columns = self._add(least, most, bool(unit))
        self.definitions.append(defined._replace(columns=columns))
        return added(result, summed(terms_of(self.width, (columns, unit or 1.0)), owners, count))

    def whole_range(self, terms: Terms, least: Any, most: Any, strict: bool = False) -> Within:
        """The test of whether the terms lie in a range, in whole numbers where it can be. Only those can be strict."""
        matrix, constant = parted(terms)
        matrix, unit = whole_terms(matrix, self.integer)
        whole, empty = ~np.isnan(unit), np.diff(matrix.indptr) == 0
        low, high = (np.where(empty, end - constant, snapped(end - constant, unit)) for end in (least, most))
        inward = (np.floor(low) + 1, np.ceil(high) - 1) if strict else (np.ceil(low), np.floor(high))
        return Within(
            np.zeros(0, np.int64), matrix, np.where(whole, inward[0], low), np.where(whole, inward[1], high), whole
        )

    def within(self, test: Within) -> Terms:
        _, matrix, least, most, whole = test
        count, first = np.diff(matrix.indptr), np.append(matrix.indices, ONE)[matrix.indptr[:-1]]
        simple = (count == 0) | ((count == 1) & self.is_binary(first))  # a constant, a binary or its complement
        weight = np.where(count == 1, np.append(matrix.data, 0)[matrix.indptr[:-1]], 0)
        at_zero, at_one = (simple & (least <= value) & (value <= most) for value in (0, weight))
        if len(rest := np.flatnonzero(~simple)):
            first = first.astype(np.int64)
            defined = Within(rest, matrix[rest], least[rest], most[rest], whole[rest])
            low, high = self.extent(defined.terms)
            always = (low >= defined.least) & (high <= defined.most)
            first[rest] = self._add(always, (high >= defined.least) & (low <= defined.most), True)
            self.definitions.append(defined._replace(columns=first[rest]))
        return terms_of(self.width, (ONE, at_zero), (first, np.where(simple, at_one * 1.0 - at_zero, 1)))

    def together(self, coloring: Coloring, left: Array, right: Array) -> Terms:
        choices = self.columns(coloring)

        def define(keys: Array) -> Array:
            columns = self._add(np.zeros(len(keys)), np.ones(len(keys)), True)
            self.definitions.append(
                Together(columns, choices, np.column_stack(np.divmod(keys, 2**32)), coloring.partial)
            )
            return columns

        columns, own = np.full(len(left), ONE), (left != right) | coloring.partial
        columns[own] = self._share(
            coloring.name, (np.minimum(left, right) << 32 | np.maximum(left, right))[own], define
        )
        return terms_of(self.width, (columns, 1))

    def numbered(self, coloring: Coloring, items: Array, ranked: bool) -> Terms:
        numbers = np.arange(len(coloring.classes)) if ranked else coloring.numbers
        if coloring.partial or numbers is None:
            cause = "may be missing" if coloring.partial else "is not a whole number"
            raise ModelError(
                f"The class of {coloring.name}[...] {cause}, so it cannot be used as a number. Write "
                f"Sum(value[k] * ({coloring.name}[v] == k) for k in {coloring.name}.classes)."
            )
        choices = self.columns(coloring)
        numbers = numbers[: choices.shape[1]]

        def define(new: Array) -> Array:
            ends = (numbers.min(), numbers.max()) if len(numbers) else (0, 0)
            columns = self._add(np.full(len(new), ends[0]), np.full(len(new), ends[1]), True)
            self.definitions.append(Numbered(columns, choices[new], numbers))
            return columns

        columns = self._share((coloring.name, ranked), items, define)
        return terms_of(self.width, (columns, 1))

    def product(self, left: Terms, right: Terms) -> Terms:
        """Row by row, multiplied out. Each product of two columns is defined once."""
        row = row_of_entries(left)
        found = Matches(np.arange(right.nnz), right.indptr[row], np.diff(right.indptr)[row].astype(np.int64))
        self.ensure_room(int(found.counts.sum()))
        ours, theirs = found.pairs()
        ends = left.indices[ours].astype(np.int64), right.indices[theirs].astype(np.int64)
        low, columns = np.minimum(*ends), np.maximum(*ends)
        new = (low != ONE) & ~((low == columns) & self.is_binary(low))
        columns[new] = self._share("product", (low << 32 | columns)[new], self._define_products)
        weights = left.data[ours] * right.data[theirs]
        return sparse((weights, (row[ours], columns)), shape=(left.shape[0], self.width))

    def _define_products(self, keys: Array) -> Array:
        low, high = keys >> 32, keys & 0xFFFFFFFF
        switch, other = np.where(self.is_binary(low), [low, high], [high, low])
        least, most = self.lower[other], self.upper[other]
        if (bad := ~self.is_binary(switch) | np.isinf(least) | np.isinf(most)).any():
            names = " and ".join(self.name_of(int(one[bad][0])) for one in (low, high))
            raise ModelError(
                f"{names} cannot be multiplied. One factor must be a binary, and the other needs lower= and upper=."
            )
        columns, both = keys.copy(), self.is_binary(other)
        for rows, sign in ((np.flatnonzero(both), -1), (np.flatnonzero(~both), 1)):
            if len(rows):
                self.spend(7 * len(rows))
                factors = switch[rows], other[rows]
                terms = self._switched(*factors) if sign > 0 else terms_of(self.width, (np.column_stack(factors), 1))
                ends = np.minimum(least[rows], 0), np.maximum(most[rows], 0) * self.upper[switch[rows]]
                columns[rows] = self._add(*ends, self.integer[other[rows]])
                self.definitions.append(Greatest(columns[rows], terms, 2 * np.arange(len(rows) + 1), sign))
        return columns

    def _switched(self, switch: Array, other: Array) -> Terms:
        """Two terms for each product. The larger is the other factor if the switch is on, and else 0."""
        least, most = self.lower[other], self.upper[other]
        off = terms_of(self.width, (switch, least))
        on = terms_of(self.width, (other, 1), (switch, most), (ONE, -most))
        return stacked([off, on], self.width)[np.arange(2 * len(switch)).reshape(2, -1).T.ravel()]
