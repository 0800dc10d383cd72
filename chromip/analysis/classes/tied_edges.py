"""Fact: binaries on the edges that can be 1 only within a class."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.views import implications
from chromip.core.arrays import Array, lower_end_first
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat


def tied_edges(model: Model, choice: Choice, flat: Flat) -> Array | Obstacle:
    """One column for each edge, where the vertices choose classes. They `keep_within_classes`."""
    for own in binaries_on_edges(model, flat):
        if keep_within_classes(choice, flat, own, model.graph.edges):
            return own
    return Obstacle("the lack of edges that keep within a class")


def binaries_on_edges(model: Model, flat: Flat) -> Iterator[Array]:
    for x in model.own_variables.values():
        if x.kind == "binary" and x.shape == (model.graph.m,) and x.sets[0].domain is model.edges.domain:
            yield flat.layout.columns(x)[np.argsort(x.sets[0].members)]


def keep_within_classes(choice: Choice, flat: Flat, columns: Array, ends: Array) -> bool:
    """Claim: if this is true, then in every solution the two items of a column that is 1 share a class.

    Why: a row says that the column is at most the one that says so.
    """
    as_number, pair = np.array([choice.items.domain.size + choice.items.domain.first, 1]), np.full(flat.width, -1)
    for one in choice.sharing(flat):
        pair[one.columns] = lower_end_first(choice.items.members[one.pairs]) @ as_number
    declared, defined = implications(flat.judge.rows)
    return bool(np.isin(columns + 1j * (lower_end_first(ends) @ as_number), declared + 1j * pair[defined]).all())
