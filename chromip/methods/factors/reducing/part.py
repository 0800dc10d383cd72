"""Some factors and tables of a model as a program of their own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.factors.factors import OF_ROWS, Factors
from chromip.backends import Program
from chromip.core.arrays import Array, distinct, sparse
from chromip.core.tables import Table
from chromip.dsl.expansion.flat import Flat, Objective
from chromip.dsl.expansion.rows import ONE, Rows, moved
from chromip.dsl.expansion.terms import Expander
from chromip.dsl.syntax.statement import Statement
from chromip.methods.factors.reducing.block_rows import BlockRows, block_rows


class Part(Flat):
    """Its columns are the whole model's declared ones that it needs, then its own, and then the defined ones.

    Its own are a binary for each cell of a table, and the helpers of its graph constraints.

    Claim: its solutions are the options of its items that break none of its factors and tables, at what those cost.

    Why: it has the factors' rows and terms, with all definitions that they read, and each block's constraint. Each
    table chooses one finite cell, whose options the items' columns must match.

    Attributes:
        items: those that it reads.
        cells: for each table, the column of each cell; -1 for a forbidden one.
    """

    def __init__(self, factors: Factors, members: Array, tables: list[Table], columns_of: list[Array]) -> None:
        """`members` are positions among the factors, and `columns_of` has each item's columns."""
        self.factors, self.members, whole, forms = factors, members, factors.flat, factors.forms.take(members)
        in_tables = [item for table in tables for item in table.scope]
        self.items = distinct(np.r_[factors.scopes[members].indices, in_tables].astype(np.int64))
        self.needed, taken = _needed(
            whole, np.concatenate([forms.matrix.indices, *(columns_of[i] for i in self.items)])
        )
        self.declared = self.needed[self.needed < whole.layout.declared]
        self.cells, cell_count = _numbered_cells(tables, len(self.declared))
        copies = [copy for member in members[factors.rule[members] >= 0] for copy in block_rows(factors.block(member))]
        own_upper = np.concatenate([np.ones(cell_count), *(one.helper_upper for one in copies)])
        self.own_count = len(own_upper)
        self.width = len(self.needed) + self.own_count
        self.blocks = self._placed(copies, len(self.declared) + cell_count)

        self.statement = Statement()
        self.layout = Expander([], whole.layout.limit)
        self.lower = self.layout.lower = self._with_own(factors.lower, np.zeros(self.own_count))
        self.upper = self.layout.upper = self._with_own(factors.upper, own_upper)
        self.integer = self.layout.integer = self._with_own(whole.integer, np.ones(self.own_count, np.bool_))
        self.layout.declared = len(self.declared) + self.own_count
        self.definitions = [one.take(positions, self.place, self.width) for one, positions in taken]

        terms = moved(forms.matrix, self.place, self.width)
        cost = factors.is_cost[members] @ terms * 1.0
        for table, cells in zip(tables, self.cells):
            cost[cells[cells >= 0]] = table.costs[cells >= 0]
        self.goals = [Objective(cost, 1.0, 1, 0.0, whole.objective.whole)]
        own = Rows(terms, forms.lower, forms.upper).take(np.flatnonzero(factors.rule[members] == OF_ROWS))
        rows = [own, self._group_rows(columns_of), *map(self._cell_rows, tables, self.cells)]
        rows += [one.rows(places, self.width) for one, places in self.blocks]
        self.rows = Rows.stack(rows, self.width).decided()[0]

    def place(self, columns: Array) -> Array:
        """Where columns of the whole model are here."""
        place = np.searchsorted(self.needed, columns)
        return place + self.own_count * (place >= len(self.declared))

    def _with_own(self, values: Array, own: Array) -> Array:
        return np.insert(values[self.needed], len(self.declared), own)

    def _placed(self, copies: list[BlockRows], first_helper: int) -> list[tuple[BlockRows, Array]]:
        firsts = first_helper + np.cumsum([0, *(len(one.helper_upper) for one in copies)])
        return [(one, one.places(self.place, first)) for one, first in zip(copies, firsts)]

    def _group_rows(self, columns_of: list[Array]) -> Rows:
        items = self.factors.items
        groups = self.items[items.is_group[self.items]]
        columns = [np.zeros(0, np.int64), *(columns_of[item] for item in groups)]
        starts = np.cumsum([len(one) for one in columns])
        terms = np.ones(starts[-1]), self.place(np.concatenate(columns)), starts
        least = np.where(np.diff(starts) == items.size[groups], 1, -np.inf)
        return Rows(sparse(terms, shape=(len(groups), self.width)), least, np.ones(len(groups)))

    def _cell_rows(self, table: Table, cells: Array) -> Rows:
        """One cell is chosen, and each column of the items has the value that this cell gives it."""
        items, own = self.factors.items, cells[cells >= 0]
        options = np.argwhere(cells >= 0) + items.first[list(table.scope)]
        is_set = items.column[options] != ONE
        of_items = [items.column[items.first[item] : items.first[item + 1]] for item in table.scope]
        columns = np.setdiff1d(np.concatenate(of_items), ONE)
        row = np.r_[
            np.zeros(len(own), int), 1 + np.searchsorted(columns, np.r_[items.column[options[is_set]], columns])
        ]
        column = np.r_[own, own[np.nonzero(is_set)[0]], self.place(columns)]
        weight = np.r_[np.ones(len(own)), items.value[options[is_set]], -np.ones(len(columns))]
        matrix, side = sparse((weight, (row, column)), shape=(len(columns) + 1, self.width)), np.zeros(len(columns) + 1)
        matrix.eliminate_zeros()
        side[0] = 1
        return Rows(matrix, side, side)

    def program(self, native: bool) -> Program:
        from chromip.dsl.lowering.compiler import to_program

        separators = [separator for one, places in self.blocks for separator in one.separators(places)]
        return replace(to_program(self, native), separators=tuple(separators))


def _needed(flat: Flat, columns: Array) -> tuple[Array, list]:
    """These columns with all that they depend on; and the definitions among them, each with its positions."""
    needed, taken = distinct(np.append(columns, ONE).astype(np.int64)), []
    for one in reversed(flat.definitions):
        positions = needed[(needed >= one.columns[0]) & (needed <= one.columns[-1])] - one.columns[0]
        if len(positions):
            taken.append((one, positions))
            needed = distinct(np.r_[needed, one.take(positions, np.asarray, flat.width).reads])
    return needed, taken[::-1]


def _numbered_cells(tables: list[Table], first: int) -> tuple[list[Array], int]:
    cells, count = [], 0
    for _, costs in tables:
        is_allowed = np.isfinite(costs)
        cells.append(np.where(is_allowed, first + count + np.cumsum(is_allowed).reshape(costs.shape) - 1, -1))
        count += int(is_allowed.sum())
    return cells, count
