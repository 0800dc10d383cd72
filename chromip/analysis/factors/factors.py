"""Fact: at one level, the model is a list of factors, each of which reads only the items of its scope."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.factors.items import Items, items
from chromip.analysis.factors.levels import Levels, levels
from chromip.analysis.factors.scopes import column_scopes, pattern
from chromip.analysis.forms import opaque_family, unreadable_definition
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.analysis.rows.decisions import exclusive_groups
from chromip.analysis.subgraphs.graph_blocks import Block, GraphBlocks, graph_blocks
from chromip.core.arrays import Array, mask
from chromip.core.decimals import EXACT
from chromip.dsl.expansion.exact import whole_rows
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, Terms, extent, stacked, terms_of
from chromip.dsl.lowering.bounds import tightened

MOST_NONZEROS = 4_000_000
OF_ROWS, OF_OBJECTIVE = -2, -1  # in `Factors.rule`, which rises


@dataclass(frozen=True, eq=False)
class Factors:
    """A factor is a row, a term of the objective, or a graph constraint on one block.

    Claim: the solutions at the level are the points within the bounds that break no factor. Apart from the hubs, such
    a point costs `constant` plus its terms.

    Why: the bounds of declared columns follow from the rows and the graph constraints, and only rows that those
    bounds imply are left out.

    Attributes:
        forms: each factor's terms. Only rows have finite sides.
        rule: for a graph constraint, its place in `blocks`; else `OF_OBJECTIVE` or `OF_ROWS`.
        origin: for a row of the model, its place there; else -1.
        is_exact: the factors that can be judged without a tolerance or a graph.
    """

    flat: Flat
    items: Items
    lower: Array
    upper: Array
    forms: Rows
    rule: Array
    origin: Array
    is_exact: Array
    blocks: list[GraphBlocks]
    constant: float

    @cached_property
    def of_columns(self) -> Terms:
        """For each column, the items that its value follows from."""
        return column_scopes(self.flat, self.items)

    @cached_property
    def scopes(self) -> Terms:
        """For each factor, the items of all its columns. No other item can change it, by `column_scopes`."""
        scopes = pattern(self.forms.matrix) @ self.of_columns
        scopes.sort_indices()
        return scopes

    @cached_property
    def arity(self) -> Array:
        """How many items each factor reads."""
        return np.diff(self.scopes.indptr)

    @cached_property
    def is_cost(self) -> Array:
        """A mask of the factors that are terms of the objective."""
        return self.rule == OF_OBJECTIVE

    @cached_property
    def least(self) -> Array:
        """What each factor costs at least."""
        return np.where(self.is_cost, extent(self.forms.matrix, self.lower, self.upper)[0], 0)

    def touching(self, chosen: Array) -> Array:
        """A mask of the factors that read any of a mask of items."""
        return self.scopes @ chosen

    def read_by(self, chosen: Array) -> Array:
        """A mask of the items that any of a mask of factors reads."""
        return chosen @ self.scopes

    def vector(self, options: Array) -> Array:
        """The declared columns when the items have these options. Those that have none rest."""
        vector, own = np.clip(0, self.lower, self.upper), np.flatnonzero(self.items.size)
        self.items.set(vector, own, options[own])
        return vector

    def block(self, factor: int) -> Block:
        """The block of a factor that is a graph constraint."""
        rule = self.rule[factor]
        return self.blocks[rule].block(factor - int(np.searchsorted(self.rule, rule)))

    def obstacle(self, factor: int) -> Obstacle:
        """The family that a factor comes from, for messages."""
        if self.rule[factor] >= 0:
            return Obstacle.family(self.blocks[self.rule[factor]].whole.structure.name)
        return OBJECTIVE if self.origin[factor] < 0 else Obstacle.row(self.flat, self.origin[factor])


@dataclass(frozen=True, eq=False)
class Factoring:
    """A model that can be written as factors at each of its levels."""

    flat: Flat
    groups: list[Array]
    levels: Levels
    blocks: list[GraphBlocks]
    item_count: int

    def at(self, level: int) -> Factors | None:
        """None if the bounds show that the level has no solution."""
        flat = self.flat
        assert not flat.is_probe, "a probe has an outline, but no levels to solve"
        lower, upper = self._bounds(self.levels.values(level))
        if (lower > upper).any():
            return None
        rows, is_whole = self._rows(level)
        tighter = tightened(rows.take(np.flatnonzero(is_whole)), lower, upper, flat.integer)
        least, most = extent(rows.matrix, lower, upper)
        if tighter is None or (is_whole & ((least > rows.upper) | (most < rows.lower))).any():
            return None
        declared = flat.layout.declared  # a defined column is what it is, so its rows have to stay
        lower[:declared], upper[:declared] = tighter[0][:declared], tighter[1][:declared]
        least, most = extent(rows.matrix, lower, upper)
        return self._factors(rows, is_whole, np.flatnonzero((least < rows.lower) | (most > rows.upper)), lower, upper)

    @cached_property
    def outline(self) -> Factors:
        """Every row that any level may have, on all items. It only shows the model's shape."""
        flat, hubs = self.flat, self.levels.hubs
        lower, upper = self._bounds(self.levels.cheapest)
        rows, is_whole = self._rows(0)
        is_of_hubs = np.arange(rows.size) >= flat.rows.size
        is_of_hubs |= pattern(rows.matrix) @ mask(flat.width, hubs)
        is_count = len(hubs) > 1  # its rows only bar classes
        least, most = extent(rows.matrix, lower, upper)
        can_fail = (least < rows.lower) | (most > rows.upper)
        return self._factors(rows, is_whole, np.flatnonzero(np.where(is_of_hubs, not is_count, can_fail)), lower, upper)

    def _bounds(self, of_hubs: Array) -> tuple[Array, Array]:
        lower, upper = self.flat.lower.copy(), self.flat.upper.copy()
        lower[self.levels.hubs] = upper[self.levels.hubs] = of_hubs
        for one in self.blocks:
            one.narrow(lower, upper)
        return lower, upper

    def _rows(self, level: int) -> tuple[Rows, Array]:
        """The model's rows and then the level's, scaled; and a mask of those that are in whole numbers."""
        flat = self.flat
        return whole_rows(Rows.stack([flat.rows, self.levels.rows(flat, level)], flat.width), flat.integer)

    def _factors(self, rows: Rows, is_whole: Array, kept: Array, lower: Array, upper: Array) -> Factors:
        """The kept rows, a term for each priced column that is free, and the blocks, in that order.

        Each cost counts once: that of a hub in the level, of a fixed column in the constant, and else in its term.
        """
        flat = self.flat
        cost = flat.objective.cost * ~mask(flat.width, self.levels.hubs)
        priced = np.flatnonzero((cost != 0) & (lower < upper))
        others = [terms_of(flat.width, (priced, cost[priced])), *(one.reads * 1.0 for one in self.blocks)]
        rule = np.repeat(np.arange(len(others) + 1) + OF_ROWS, [len(kept), *(one.shape[0] for one in others)])
        endless = np.full(len(rule) - len(kept), np.inf)
        forms = Rows.stack([rows.take(kept), Rows(stacked(others, flat.width), -endless, endless)], flat.width)
        origin, is_exact = np.full(len(rule), -1), rule == OF_OBJECTIVE
        origin[: len(kept)], is_exact[: len(kept)] = np.where(kept < flat.rows.size, kept, -1), is_whole[kept]
        constant = float(cost[lower == upper] @ lower[lower == upper])
        own = items(flat, self.groups, rows.take(np.flatnonzero(is_whole)), lower, upper)
        return Factors(flat, own, lower, upper, forms, rule, origin, is_exact, self.blocks, constant)


def factoring(flat: Flat, choice: Choice | None, choices: Array | None) -> Factoring | Obstacle:
    """`choices` has the columns of `choice`, if each of its items has at most one class."""
    if cause := opaque_family(flat.statement) or unreadable_definition(flat):
        return cause
    if flat.statement.tours:
        return Obstacle.family(flat.statement.tours[0].name)
    if flat.rows.matrix.nnz + flat.width > MOST_NONZEROS:
        return Obstacle("the size of the model")
    reach = np.abs(np.where(np.isfinite(flat.upper - flat.lower), [flat.lower, flat.upper], 0)).max(axis=0)
    if np.abs(flat.objective.cost) @ reach >= EXACT / 2:
        return Obstacle("costs that are too large to add up exactly")
    blocks = []
    for structure in flat.statement.lazy_structures:
        found = graph_blocks(flat, structure)
        if isinstance(found, Obstacle):
            return found
        blocks.append(found)
    groups, _ = exclusive_groups(flat, choices)
    own = items(flat, groups, flat.rows, flat.lower, flat.upper)
    return Factoring(flat, groups, levels(flat, own, choice), blocks, own.n)
