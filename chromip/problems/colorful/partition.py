"""Connected colorful sets as columns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array, grouped
from chromip.core.decimals import in_units
from chromip.core.graph import Graph
from chromip.dsl import Group, Model
from chromip.problems import connected_sets
from chromip.problems.colorful.objectives import Objective, inner_edges, labels_of
from chromip.problems.connected_sets import SetRules
from chromip.problems.enumerating import Enumeration
from chromip.reductions.colorful import edge_weights


def enumeration(graph: Graph, objective: Objective, weight: str | None) -> Enumeration:
    palette, color = np.unique(graph.vertex_color, return_inverse=True)
    cost = objective.per_weight * in_units(edge_weights(graph, weight))[0].astype(np.float64)
    rates, no_loads = (objective.per_component, objective.per_pair), (np.zeros((graph.n, 0)), np.zeros(0))
    return connected_sets.enumeration(SetRules(graph.edges, color, *rates, graph.edges, cost, *no_loads, len(palette)))


def partition(m: Model, objective: Objective, listing: bool, weight: str | None = None) -> None:
    graph, (weights, unit) = m.graph, in_units(edge_weights(m.graph, weight))
    sets = enumeration(graph, objective, weight)

    def components(kept: Array) -> Iterator[Group]:
        label = labels_of(graph, kept)
        inner = np.bincount(label[graph.edges[:, 0]], weights * inner_edges(graph, label), graph.n)
        for members, within in zip(grouped(label, label.max(initial=-1) + 1), inner):
            yield Group(members, np.dot(objective, (within, len(members) * (len(members) - 1) / 2, 1)))

    def read(groups: list[Group]) -> Array:
        label = np.arange(graph.n)
        for group in groups:
            label[group.vertices] = group.vertices[0]
        return inner_edges(graph, label)

    S = m.columns(
        "connected colorful sets",
        sets.price,
        lister=sets.list if listing else None,
        initial=components(np.zeros(graph.m, np.bool_)),
        read=read,
        start=components,
        whole_costs=weights.dtype.kind == "i",
    )
    (m.minimize if objective.sign > 0 else m.maximize)(
        objective.constant(graph, weight) + objective.sign * unit * S.cost
    )
    m.require("each vertex is in one component", (S.covering[v] == 1 for v in m.vertices))
