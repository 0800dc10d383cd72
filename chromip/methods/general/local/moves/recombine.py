"""Recombine: merge two neighboring classes, and cut a random spanning tree of them again (DeFord, Duchin, Solomon)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.classes.loads import load_of
from chromip.analysis.obstacle import known
from chromip.core.arrays import Array
from chromip.core.graph import Adjacency
from chromip.methods.general.local.following import ON, switch
from chromip.methods.general.local.moves.base import NO_CLASS, Move, Setting, class_of, decide, goes_on
from chromip.methods.general.local.moves.border import regions_in
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin
from chromip.search.kernel import below, inner_kernel, lean_kernel
from chromip.search.records import Record

OUTSIDE = -2  # as a parent


class Tree(Record):
    """Room for a spanning tree: its vertices with parents first, each one's parent, and the load below each."""

    order: Array
    parent: Array
    below: Array
    is_cut_off: Array
    frontier: Array


class Recombine(Move):
    name, share = "recombine", 0.5

    def __init__(self, choices: Array, adjacency: Adjacency, edges: Array, load: Array) -> None:
        n = len(choices)
        self.choices, self.adjacency, self.edges, self.load = choices, adjacency, edges, load
        frontier = np.zeros((len(adjacency.head) + 1, 2), np.int64)
        self.tree = Tree(np.zeros(n, np.int64), np.full(n, OUTSIDE), np.zeros(n), np.zeros(n, np.bool_), frontier)

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        choices, graph = regions_in(setting), setting.facts.model.graph
        if choices is not None:
            yield cls(
                choices, graph.adjacency, np.ascontiguousarray(graph.edges), load_of(known(setting.facts.classes))
            )

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.choices, self.adjacency, self.edges, self.load, self.tree, heat, work)


@inner_kernel
def _span(net: Network, state: State, choices: Array, adjacency: Adjacency, tree: Tree, root: int, other: int) -> int:
    """Grow a random tree on what the root reaches within its class and the other. Returns its size."""
    own, size, waiting = class_of(net, state, choices, root), 0, 1
    tree.frontier[0, 0], tree.frontier[0, 1] = root, -1
    while waiting:
        at = below(state.random, waiting)
        v, parent = tree.frontier[at]
        waiting -= 1
        tree.frontier[at, 0], tree.frontier[at, 1] = tree.frontier[waiting]
        if tree.parent[v] != OUTSIDE:
            continue
        tree.order[size], tree.parent[v], size = v, parent, size + 1
        for u in adjacency.head[adjacency.start[v] : adjacency.start[v + 1]]:
            if tree.parent[u] == OUTSIDE and class_of(net, state, choices, u) in (own, other):
                tree.frontier[waiting, 0], tree.frontier[waiting, 1], waiting = u, v, waiting + 1
    state.counter[WORK] += 10 * size
    return size


@inner_kernel
def _cut(state: State, tree: Tree, size: int, load: Array) -> int:
    """The vertex whose subtree is to be one class: the one with half the load, or any; or none, which merges them."""
    for v in tree.order[:size]:
        tree.below[v] = load[v]
    for i in range(size - 1, 0, -1):
        tree.below[tree.parent[tree.order[i]]] += tree.below[tree.order[i]]
    half, way = tree.below[tree.order[0]] / 2, below(state.random, 4)
    if way == 0:
        return -1
    best = tree.order[below(state.random, size)]
    for v in tree.order[: size if way > 1 else 0]:
        if abs(tree.below[v] - half) < abs(tree.below[best] - half):
            best = v
    return best


@lean_kernel
def _walk(
    net: Network, state: State, choices: Array, adjacency: Adjacency, edges: Array, load: Array, tree: Tree,
    heat: float, work: int,
) -> None:  # fmt: skip
    while goes_on(net, state, work):
        edge, side = below(state.random, len(edges)), below(state.random, 2)
        root = edges[edge, side]
        own, other = class_of(net, state, choices, root), class_of(net, state, choices, edges[edge, 1 - side])
        if own == other:  # then a random class, which splits this one if it is empty
            other = below(state.random, choices.shape[1]) if below(state.random, 4) == 0 else own
        if NO_CLASS in (own, other) or own == other:
            continue
        size = _span(net, state, choices, adjacency, tree, root, other)
        cut, change = _cut(state, tree, size, load), 0.0
        begin(state)
        for v in tree.order[:size]:
            tree.is_cut_off[v] = v == cut or (v != root and tree.is_cut_off[tree.parent[v]])
            change += switch(net, state, choices[v, other if tree.is_cut_off[v] else own], ON)
        for v in tree.order[:size]:
            tree.parent[v] = OUTSIDE
        decide(net, state, change, heat)
