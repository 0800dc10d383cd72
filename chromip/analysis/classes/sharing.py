"""Fact: all that matters is which items share a class."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.factors.factors import Factors, factoring
from chromip.analysis.factors.items import items
from chromip.analysis.factors.scopes import column_scopes, pattern
from chromip.analysis.factors.tables import tables, work
from chromip.analysis.obstacle import OBJECTIVE, Obstacle
from chromip.core.arrays import Array, mask
from chromip.dsl.expansion.rows import Rows, moved, terms_of

MOST_WORK = 2e8


class Sharing(NamedTuple):
    """With a binary for each pair that says whether it shares a class, an answer costs `constant + cost @ x`."""

    pairs: Array
    cost: Array
    constant: float
    rows: Rows


def sharing(classes: Classes) -> Sharing | Obstacle:
    """Claim: a partition of the items is an answer exactly if it meets these rows, and it then has this cost.

    Why: each item takes exactly one of at least as many interchangeable classes as there are items, so every partition
    can be had. A row or cost on one or two items sees at most two classes, so by `small_probe` its table on two is its
    table on all; and that table is checked to have one value on its diagonal and one off it. Any other row must be
    linear in the columns that say whether two items share a class.
    """
    if classes.count < classes.n or classes.n < 2:
        return Obstacle("fewer classes than items")
    if not (classes.placement.single and classes.placement.placed.all()):
        return Obstacle("items with no class, or several")
    if cause := classes.symmetry.told_apart_by or classes.left_out or _reads_three_items(classes):
        return cause
    flat = classes.flat(2)
    choices = classes.choice.columns(flat)
    found = factoring(flat, None, choices)
    if isinstance(found, Obstacle):
        return found
    if len(found.levels.hubs) or found.blocks:
        return Obstacle.family(found.blocks[0].whole.structure.name) if found.blocks else OBJECTIVE
    factors = found.outline
    if factors.items.n != classes.n or not np.array_equal(factors.items.of_column[choices[:, 0]], range(classes.n)):
        return Obstacle("variables besides the classes")
    pair_of = np.full(flat.width, -1)
    for one in classes.choice.sharing(flat):
        pair_of[one.columns] = one.pairs @ np.array([classes.n, 1])
    is_wide = factors.arity > 2
    is_unfit = np.where(is_wide, abs(factors.forms.matrix) @ (pair_of < 0) > 0, np.isinf(work(factors)))
    if is_unfit.any():
        return factors.obstacle(int(is_unfit.argmax()))
    if work(factors)[~is_wide].sum() > MOST_WORK:
        return Obstacle("the size of the model")
    return _gathered(factors, is_wide, pair_of)


def _reads_three_items(classes: Classes) -> Obstacle | None:
    """The first row or cost that reads the classes of three items. On two classes it may never fail, and go unseen."""
    flat, choices = classes.general, classes.choice.columns(classes.general)
    scopes = column_scopes(flat, items(flat, list(choices), flat.rows, flat.lower, flat.upper))
    is_pair = np.zeros(flat.width, np.bool_)
    for one in classes.choice.sharing(flat):
        is_pair[one.columns] = True
    if (flat.objective.cost[np.diff(scopes.indptr) > 2] != 0).any():
        return OBJECTIVE
    in_rows = pattern(flat.rows.matrix)
    is_odd = (np.diff((in_rows @ scopes).indptr) > 2) & (in_rows @ ~is_pair)
    return Obstacle.row(flat, int(is_odd.argmax())) if is_odd.any() else None


def _gathered(factors: Factors, is_wide: Array, pair_of: Array) -> Sharing | Obstacle:
    n, constant, keys, values = factors.items.n, factors.constant, [], []
    for scope, costs in tables(factors, ~is_wide):
        if len(scope) < 2:
            constant += costs.flat[0]
            is_fit = (costs == costs.flat[0]).all()
        else:
            apart, together = costs[0, -1], costs[0, 0]
            is_fit = len(costs) > 1 and np.array_equal(costs, np.where(np.eye(*costs.shape), together, apart))
            keys.append(scope[0] * n + scope[1])
            values.append((apart, together))
        if not is_fit:
            return factors.obstacle(int(factors.touching(mask(n, list(scope))).argmax()))
    wide = factors.forms.take(np.flatnonzero(is_wide))
    pairs = np.unique(np.r_[np.array(keys, np.int64), pair_of[wide.matrix.indices]])
    by_state = np.zeros((len(pairs), 2))
    by_state[np.searchsorted(pairs, keys)] = np.reshape(values, (-1, 2))
    ruled = np.flatnonzero(np.isinf(by_state).any(axis=1))
    rules = Rows(
        terms_of(len(pairs), (ruled, 1)), np.isinf(by_state[ruled, 0]) * 1.0, np.isfinite(by_state[ruled, 1]) * 1.0
    )
    by_state[ruled] = by_state[ruled].min(axis=1, keepdims=True)
    constant += by_state[:, 0].sum()
    if constant == np.inf:
        return Obstacle("rows that contradict each other")
    wide = wide._replace(
        matrix=moved(wide.matrix, lambda columns: np.searchsorted(pairs, pair_of[columns]), len(pairs))
    )
    cost = by_state[:, 1] - by_state[:, 0]
    return Sharing(np.column_stack(np.divmod(pairs, n)), cost, constant, Rows.stack([rules, wide], len(pairs)))
