"""Fact: a factor on a few items is a table of costs, however it was written."""

from __future__ import annotations

import math
from typing import assert_never

import numpy as np

from chromip.analysis.factors.factors import Factors
from chromip.analysis.factors.scopes import pattern
from chromip.core.arrays import Array, chunks, grouped, sparse
from chromip.core.tables import Table
from chromip.dsl.expansion.definitions import Definition, Greatest, Numbered, Together, Within
from chromip.dsl.expansion.rows import Terms, row_of_entries, terms_of

MOST_WORK = 10_000_000  # numbers to work out for one factor
CHUNK = 1_000_000  # numbers at a time


def work(factors: Factors) -> Array:
    """How many numbers each factor's table takes to work out; infinite if it can have none."""
    flat, size = factors.flat, factors.items.size
    effort = np.zeros(flat.width)
    for one in flat.definitions:
        effort[one.columns] = 2
        if isinstance(one, Greatest | Within):
            effort[one.columns] += np.bincount(one.sources[0], effort[one.reads], len(one.columns))
        if isinstance(one, Greatest):
            effort[one.columns] += np.diff(one.start)
        if isinstance(one, Within):
            effort[one.columns[~one.whole]] = np.inf
    bits = factors.scopes @ np.where(size > 0, np.log2(np.maximum(size, 1)), np.inf)
    each_cell = 1 + pattern(factors.forms.matrix) @ effort
    for rule, blocks in enumerate(factors.blocks):
        copies = flat.layout.copies(blocks.whole.structure)
        each_cell[factors.rule == rule] = [len(links) * copies for links in blocks.members]
    total = each_cell * 2 ** np.minimum(bits, 64)
    return np.where((factors.is_exact | (factors.rule >= 0)) & (total <= MOST_WORK), total, np.inf)


def tables(factors: Factors, chosen: Array) -> list[Table]:
    """One table for each scope among a mask of factors, whose `work` must be finite.

    Claim: a cell is the sum of those terms of the objective, at the point that its options give; or infinite, if that
    point breaks one of the others.

    Why: each factor is evaluated at every cell, through the definitions that it reads.
    """
    found, effort, by_option = [], work(factors), factors.items.by_option
    for arity in np.unique(factors.arity[chosen]).tolist():
        own = np.flatnonzero(chosen & (factors.arity == arity))
        scopes = factors.scopes[own].indices.reshape(len(own), arity)
        shapes, kind = np.unique(factors.items.size[scopes], axis=0, return_inverse=True)
        for shape, alike in zip(shapes.tolist(), grouped(kind.ravel(), len(shapes))):
            distinct, scope_of = np.unique(scopes[alike], axis=0, return_inverse=True)
            grid, order = _Grid(factors, by_option, distinct, shape), np.argsort(scope_of.ravel(), kind="stable")
            members, scope_of = own[alike[order]], scope_of.ravel()[order]
            costs = np.zeros((len(distinct), grid.cells))
            for part in chunks(effort[members], CHUNK):
                met, starts = np.unique(scope_of[part], return_index=True)
                costs[met] += np.add.reduceat(grid.costs(members[part], scope_of[part]), starts)
            found += [Table(tuple(scope), cells.reshape(shape)) for scope, cells in zip(distinct.tolist(), costs)]
    return found


class _Grid:
    """Evaluates at all cells of many scopes of one shape. Results have a row for each request, made in some scope."""

    def __init__(self, factors: Factors, by_option: Terms, scopes: Array, shape: list[int]) -> None:
        self.factors, self.flat, self.scopes, self.shape = factors, factors.flat, scopes, shape
        self.cells, self.by_option = math.prod(shape), by_option
        self.firsts = [one.columns[0] for one in self.flat.definitions]

    def costs(self, members: Array, scope: Array) -> Array:
        terms, lower, upper = self.factors.forms.take(members)
        values = self.linear(terms, scope)
        is_broken = (values < lower[:, None]) | (values > upper[:, None])
        values[~self.factors.is_cost[members]] = 0
        for place in np.flatnonzero(self.factors.rule[members] >= 0).tolist():
            is_broken[place] = ~self.graph_holds(members[place], scope[place])
        values[is_broken] = np.inf
        return values

    def graph_holds(self, factor: int, scope: int) -> Array:
        read = np.sort(self.factors.forms.matrix[[factor]].indices)
        values = self.linear(terms_of(self.flat.width, (read, 1)), np.full(len(read), scope))
        return self.factors.block(factor).holds(read, values)

    def linear(self, terms: Terms, scope: Array) -> Array:
        count, row, columns = terms.shape[0], row_of_entries(terms), terms.indices
        item, lower = self.factors.items.of_column[columns], self.factors.lower[columns]
        is_defined = columns >= self.flat.layout.declared
        is_fixed = (item < 0) & ~is_defined
        values = np.bincount(row[is_fixed], (terms.data * lower)[is_fixed], count).astype(np.float64)[:, None]
        for axis, size in enumerate(self.shape):
            own = item == self.scopes[scope[row], axis]
            along = sparse((terms.data[own], (row[own], columns[own])), shape=(count, self.flat.width)) @ self.by_option
            values = (values[:, :, None] + along[:, :size].toarray()[:, None, :]).reshape(count, -1)
        if is_defined.any():
            keys, place = np.unique((scope[row] * self.flat.width + columns)[is_defined], return_inverse=True)
            weights = sparse((terms.data[is_defined], (row[is_defined], place)), shape=(count, len(keys)))
            values += weights @ self.defined(keys % self.flat.width, keys // self.flat.width)
        return values

    def defined(self, columns: Array, scope: Array) -> Array:
        values, block = np.empty((len(columns), self.cells)), np.searchsorted(self.firsts, columns, side="right") - 1
        for index in np.unique(block).tolist():
            own = block == index
            values[own] = self.of(self.flat.definitions[index], columns[own] - self.firsts[index], scope[own])
        return values

    def of(self, one: Definition, positions: Array, scope: Array) -> Array:
        match one:
            case Greatest():
                terms, start = one.members(positions)
                return one._replace(start=start).of(self.linear(terms, np.repeat(scope, np.diff(start))))
            case Within():
                values = self.linear(one.terms[positions], scope)
                return (values >= one.least[positions, None]) & (values <= one.most[positions, None])
            case Together():
                marks = np.arange(one.choices.shape[1]) + 1.0
                left, right = (self.weighed(one.choices[end], marks, scope) for end in one.pairs[positions].T)
                return (left == right) & (left > 0)
            case Numbered():
                return self.weighed(one.choices[positions], one.numbers, scope)
        assert_never(one)

    def weighed(self, choices: Array, weights: Array, scope: Array) -> Array:
        count, classes = choices.shape
        terms = np.tile(weights * 1.0, count), choices.ravel(), classes * np.arange(count + 1)
        return self.linear(sparse(terms, shape=(count, self.flat.width)), scope)
