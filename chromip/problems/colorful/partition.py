"""Connected colorful sets as columns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array, grouped, inverse
from chromip.core.decimals import in_units
from chromip.core.graph import Adjacency, Graph, adjacency_of
from chromip.dsl import Group, Model
from chromip.problems.colorful.objectives import Objective, inner_edges, labels_of
from chromip.problems.listing import Enumeration, Found, Rules, Search, keeps_together, record
from chromip.reductions.colorful import edge_weights
from chromip.search.kernel import kernel


@kernel
def _promises(
    adjacency: Adjacency, color: Array, worth: Array, root: int, reach: int, depth: Array, queue: Array, promise: Array
) -> None:
    """For each color, the most that a vertex near the root can add. `depth` is zero, and stays so."""
    for c in range(len(promise)):
        promise[c] = 0.0
    queue[0], depth[root], size, at = root, 1, 1, 0
    while at < size:
        v = queue[at]
        at += 1
        promise[color[v]] = max(promise[color[v]], worth[v])
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if u > root and not depth[u] and depth[v] < reach and color[u] != color[root]:
                depth[u], queue[size] = depth[v] + 1, u
                size += 1
    for v in queue[:size]:
        depth[v] = 0


@kernel
def _sets_from(
    adjacency: Adjacency, color: Array, saving: Array, per_pair: float, base: float, price: Array, promise: Array,
    rules: Rules, work: Array, levels: Array, root: int, below: float, kept: int, steps: int, found: Found,
) -> tuple[int, float]:  # fmt: skip
    """Visit each set once, by Wernicke's rule: extend only by frontier vertices after the last one taken."""
    frontier, listed, inside, blocked = work[0], work[1], work[2], rules.blocked
    has, members, cursor, reach = work[3], work[4], work[5], work[6]
    cost, paid, hope = levels[0], levels[1], levels[2]
    first, size = found.written[0], 0
    frontier[0], cursor[0], reach[0], cost[0], paid[0], hope[0] = root, 0, 1, base, 0.0, 0.0
    for value in promise:
        hope[0] += value
    while size or not cursor[0]:
        if cursor[size] == reach[size] or steps < 0:
            size -= 1
            v = members[size]
            inside[v] = has[color[v]] = 0
            for u in rules.apart.head[rules.apart.start[v] : rules.apart.start[v + 1]]:
                blocked[u] -= 1
            for u in frontier[reach[size] : reach[size + 1]]:
                listed[u] = 0
            continue
        v = frontier[cursor[size]]
        cursor[size] += 1
        if has[color[v]] or blocked[v]:
            continue
        steps -= 1
        members[size], inside[v], has[color[v]] = v, 1, 1
        size += 1
        cost[size], paid[size] = cost[size - 1] + per_pair * (size - 1), paid[size - 1] + price[v]
        hope[size], cursor[size], reach[size] = hope[size - 1] - promise[color[v]], cursor[size - 1], reach[size - 1]
        for u in rules.apart.head[rules.apart.start[v] : rules.apart.start[v + 1]]:
            blocked[u] += 1
        for j in range(adjacency.start[v], adjacency.start[v + 1]):
            u = adjacency.head[j]
            if inside[u]:
                cost[size] -= saving[adjacency.edge[j]]
            elif u > root and not listed[u] and not has[color[u]]:
                frontier[reach[size]], listed[u] = u, 1
                reach[size] += 1
        reduced = cost[size] - paid[size]
        if reduced < below and keeps_together(rules.together, members, size, inside):
            steps = steps if record(found, first, kept, members, size, cost[size]) else -1
            below = reduced if kept else below
        if reduced - hope[size] >= below:
            cursor[size] = reach[size]
    return steps, below


def enumeration(graph: Graph, objective: Objective, weight: str | None) -> Enumeration:
    palette, color = np.unique(graph.vertex_color, return_inverse=True)
    colors, saving = len(palette), -objective.per_weight * in_units(edge_weights(graph, weight))[0].astype(np.float64)
    tails, heads = np.r_[graph.edges, graph.edges[:, ::-1]].T
    pairs, which = np.unique(tails * colors + color[heads], return_inverse=True)
    heaviest = np.zeros(len(pairs))
    np.maximum.at(heaviest, which, np.r_[saving, saving])
    # The most that a vertex can save on joining a set: one edge to each color, and a pair with each other vertex.
    most_saved = np.bincount(pairs // max(colors, 1), heaviest, graph.n) - objective.per_pair * (colors - 1)

    def prepare(order: Array, price: Array, rules: Rules) -> Search:
        adjacency, own_color = adjacency_of(graph.n, inverse(order)[graph.edges]), color[order]
        work, levels, promise = np.zeros((9, graph.n + 2), np.int64), np.zeros((3, colors + 1)), np.zeros(colors)
        worth, rates = price + most_saved[order], (float(objective.per_pair), float(objective.per_component))

        def search(root: int, below: float, kept: int, steps: int, found: Found) -> tuple[int, float]:
            _promises(adjacency, own_color, worth, root, colors, work[7], work[8], promise)
            return _sets_from(
                adjacency,
                own_color,
                saving,
                *rates,
                price,
                promise,
                rules,
                work,
                levels,
                root,
                below,
                kept,
                steps,
                found,
            )

        return search

    return Enumeration(colors, prepare)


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
