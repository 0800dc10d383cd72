"""Fact: binaries on the edges that can be 1 only within a class."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.obstacle import Obstacle
from chromip.analysis.rows.views import implications
from chromip.core.arrays import Array, lower_end_first
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat


def tied_edges(model: Model, choice: Choice, flat: Flat) -> Array | Obstacle:
    """One column for each edge, where the vertices choose classes.

    Claim: in every solution, an edge whose column is 1 has both ends in one class.

    Why: a row says that the column is at most the one that says so.
    """
    n, layout = model.graph.n, flat.layout
    pair = np.full(flat.width, -1)  # as lower * n + higher
    for one in choice.sharing(flat):
        pair[one.columns] = lower_end_first(choice.items.members[one.pairs]) @ np.array([n, 1])
    declared, defined = implications(flat.judge.rows)
    wanted = lower_end_first(model.graph.edges) @ np.array([n, 1])
    for x in model.own_variables.values():
        if x.kind == "binary" and x.shape == (model.graph.m,) and x.sets[0].domain is model.edges.domain:
            own = layout.columns(x)[np.argsort(x.sets[0].members)]
            if np.isin(own + 1j * wanted, declared + 1j * pair[defined]).all():
                return own
    return Obstacle("the lack of edges that keep within a class")
