"""Fact: a count of classes, or one `Max` or `Min` in the objective, is a choice among levels.

Such a term reads the whole graph. Once its level is fixed, what is left of it are rows that each read little.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.classes.symmetry import told_apart_by
from chromip.analysis.classes.tags import column_tags
from chromip.analysis.factors.items import Items
from chromip.analysis.factors.scopes import column_scopes, pattern
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.definitions import Greatest, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows, extent, shifted
from chromip.dsl.lowering.bounds import tightened

WIDE_SHARE = 1 / 3  # of the items; a column that is tied to so many is a hub


class Levels(NamedTuple):
    """The hubs are the columns of the term. Level 0 is the cheapest, and each further one costs `step` more.

    Claim: the optimum is the least, over the levels, of the level's cost plus the optimum of the other costs under
    the rows of that level. And what meets the rows of one level meets those of all higher ones.

    Why: no row is hurt by a dearer hub, so a hub only has to reach its terms and rows; the rows of a level say that.
    One hub has a level for each value. Several hubs are binaries of interchangeable classes, so the classes of a
    solution can be renamed until those whose hubs are 1 come first.

    Attributes:
        cheapest: each hub's value at level 0.
        rising: the positions of the hubs that move. One moves by a step a level; of several, one more turns 1.
    """

    hubs: Array
    cheapest: Array
    rising: Array
    direction: int = 1
    highest: float = 0
    base: float = 0.0
    step: float = 1.0

    def cost(self, level: int) -> float:
        return self.base + self.step * level

    def highest_under(self, cost: float) -> float:
        """A level above which all cost at least this much."""
        steps = (cost - self.base) / self.step
        return self.highest if steps > self.highest or steps == math.inf else math.ceil(max(steps, -1)) - 1

    def values(self, level: int) -> Array:
        values = self.cheapest.copy()
        if len(self.rising) == 1:
            values[self.rising] += self.direction * level
        else:
            values[self.rising[:level]] = 1
        return values

    def rows(self, flat: Flat, level: int) -> Rows:
        """The rows that keep the defined hubs' terms within a level."""
        value, blocks = np.zeros(flat.width), []
        value[self.hubs] = self.values(level)
        for one in flat.definitions:
            own = np.flatnonzero(np.isin(one.columns, self.hubs))
            if isinstance(one, Greatest) and len(own):
                terms, start = one.members(own)
                limits = np.repeat(value[one.columns[own]], np.diff(start))
                blocks.append(Rows.of(shifted(terms, -limits), "<=" if one.sign > 0 else ">="))
            elif isinstance(one, Within) and len(own):
                off = own[value[one.columns[own]] == 0]
                blocks.append(Rows.of(shifted(one.terms[off], 1 - one.least[off]), "<="))
        return Rows.stack(blocks, flat.width)


NO_LEVELS = Levels(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))


def levels(flat: Flat, items: Items, choice: Choice | None) -> Levels:
    """Those of a count of classes, or else of the widest hub; a single level if the objective has neither."""
    candidates = np.flatnonzero(_only_costs(flat))
    hubs = candidates[(reach := _reach(flat, items, candidates)) >= max(2, WIDE_SHARE * items.n)]
    if not len(hubs):
        return NO_LEVELS
    counted = _of_count(flat, candidates, choice) if choice else None
    return counted or (_of_one(flat, int(candidates[reach.argmax()])) if len(hubs) == 1 else NO_LEVELS)


def _only_costs(flat: Flat) -> Array:
    """A mask of the priced integers that may be dearer than they have to be, without harm to any row."""
    cost, (matrix, _, _) = flat.objective.cost, flat.rows.at_most()
    is_declared = np.arange(flat.width) < flat.layout.declared
    usable = is_declared.copy()
    for one in flat.definitions:
        if isinstance(one, Greatest):
            usable[one.columns] = one.sign * cost[one.columns] > 0
        elif isinstance(one, Within):
            usable[one.columns] = one.whole & np.isinf(one.most) & (cost[one.columns] > 0)
    usable[matrix.indices[(matrix.data * cost[matrix.indices] > 0) | ~is_declared[matrix.indices]]] = False
    for one in flat.definitions:
        usable[one.reads] = False
    for structure in flat.statement.structures:
        for alias in structure.reads:
            usable[flat.layout.alias(alias).indices] = False
    return usable & (cost != 0) & flat.integer & (flat.lower < flat.upper)


def _reach(flat: Flat, items: Items, columns: Array) -> Array:
    """How many items each column reads or shares a row with; none for a binary of a group."""
    if not len(columns):
        return columns
    scopes, in_rows = column_scopes(flat, items), pattern(flat.rows.matrix)
    is_alone = ~np.append(items.is_group, False)[items.of_column[columns]]
    tied = scopes[columns[is_alone]] + in_rows[:, columns[is_alone]].T.tocsr() @ (in_rows @ scopes)
    reach = np.zeros(len(columns), np.int64)
    reach[is_alone] = np.diff(tied.indptr)
    return reach


def _ranges(flat: Flat) -> tuple[Array, Array]:
    """Bounds that all solutions meet; those of an extreme or a test follow from its terms'."""
    lower, upper = tightened(flat.rows, flat.lower, flat.upper, flat.integer) or (flat.lower.copy(), flat.upper.copy())
    for one in flat.definitions:
        if isinstance(one, Greatest):
            least, most = map(one.of, extent(one.terms, lower, upper))
            lower[one.columns] = np.maximum(lower[one.columns], least)
            upper[one.columns] = np.minimum(upper[one.columns], most)
        elif isinstance(one, Within):
            least, most = extent(one.terms, lower, upper)
            lower[one.columns[(least >= one.least) & (most <= one.most)]] = 1
    return lower, upper


def _of_one(flat: Flat, hub: int) -> Levels:
    lower, upper, price = *(ends[hub] for ends in _ranges(flat)), flat.objective.cost[hub]
    cheapest, direction = (lower, 1) if price > 0 else (upper, -1)
    if upper < lower or math.isinf(cheapest):
        return NO_LEVELS
    hubs, rising = np.array([hub]), np.array([0])
    return Levels(hubs, np.array([cheapest]), rising, direction, upper - lower, price * cheapest, abs(price))


def _of_count(flat: Flat, candidates: Array, choice: Choice) -> Levels | None:
    """A class's hub must be all that it pays for besides its items, so that a renaming takes hubs to hubs."""
    cost, tags = flat.objective.cost, column_tags(choice, flat)
    is_choice = mask(flat.width, choice.columns(flat))
    hubs = np.flatnonzero((cost != 0) & (tags >= 0) & ~is_choice & (flat.lower < flat.upper))
    hubs = hubs[np.argsort(tags[hubs], kind="stable")]
    are_switches = np.isin(hubs, candidates).all() and flat.layout.is_binary(hubs).all() and (cost[hubs] > 0).all()
    if len(hubs) < 2 or not are_switches or not np.diff(tags[hubs]).all():
        return None
    cheapest = _ranges(flat)[0][hubs]
    rising = np.flatnonzero(cheapest == 0)
    if len(rising) > 1 and told_apart_by(choice, flat, tags[hubs[rising]]):
        return None
    step = cost[hubs[rising[0]]] if len(rising) else 1.0
    return Levels(hubs, cheapest, rising, 1, len(rising), float(cost[hubs] @ cheapest), step)
