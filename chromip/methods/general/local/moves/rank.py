"""Rank: arcs without a directed cycle all lead forward in some order. Move a vertex, and the choices follow."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array, Floats, Ints
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl.syntax.graph_constraints import NoDirectedCycle, Structure
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import State, begin
from chromip.search.kernel import below, inner_kernel, lean_kernel, uniform
from chromip.search.records import Record

NUDGE = 1e-3  # how far from a neighbor a vertex is put at most, where ranks are 1 apart
FLIPS = 8  # one move in so many only takes a member out, or puts one in


class Order(Record):
    """Attributes:
    members: the binaries of the arcs; or of the vertices, if the graph `is_induced`.
    is_wanted: whether an arc is taken as soon as it leads forward.
    """

    ends: Ints
    around: Adjacency
    members: Ints
    is_induced: int
    is_wanted: Array
    rank: Floats


def members_of(setting: Setting, structure: Structure) -> Ints | None:
    """The decisions that choose its arcs or vertices, if it has one copy of them."""
    columns = plain_columns(setting.flat, structure, structure.reads[-1])
    is_plain = columns is not None and len(columns) == 1 and len(np.unique(columns)) == columns.size > 0
    return columns[0] if columns is not None and is_plain and setting.can_reserve(columns[0]) else None


class Rank(Move):
    name, share = "rank", 8

    def __init__(self, structure: Structure, members: Ints, cost: Floats) -> None:
        n, ends, is_induced = len(structure.nodes), np.ascontiguousarray(structure.ends), structure.links is None
        self.order = Order(ends, adjacency_of(n, ends), members, int(is_induced), cost[members] <= 0, np.zeros(n))
        self.keeps, self.reserved = [structure], members

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        for structure in setting.flat.statement.lazy_structures:
            if isinstance(structure, NoDirectedCycle) and (members := members_of(setting, structure)) is not None:
                yield cls(structure, members, setting.flat.objective.cost)

    def follow(self, point: Array) -> None:
        import networkx as nx

        ends, is_chosen = self.order.ends, point[self.reserved] > 0.5
        graph = nx.DiGraph(ends[is_chosen[ends].all(axis=1) if self.order.is_induced else is_chosen].tolist())
        graph.add_nodes_from(range(len(self.order.rank)))
        self.order.rank[list(nx.topological_sort(graph))] = np.arange(len(graph))

    def can_follow(self, point: Array) -> bool:
        chosen, ends = (point[self.reserved] > 0.5)[:, None], self.order.ends
        return self.keeps[0].holds(chosen, chosen[ends[:, 0]] & chosen[ends[:, 1]] if self.order.is_induced else chosen)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        rank = self.order.rank
        rank[np.argsort(rank, kind="stable")] = np.arange(len(rank))
        _walk(net, state, self.order, heat, work)


@inner_kernel
def _take_out(net: Network, state: State, j: int) -> float:
    return switch(net, state, j, OFF) if net.columns.lower[j] == 0 else np.inf


@inner_kernel
def _conform(net: Network, state: State, order: Order, v: int) -> float:
    """Take out what leads backward at this vertex, and put in what now leads forward."""
    change = switch(net, state, order.members[v], ON) if order.is_induced else 0.0
    for at in range(order.around.start[v], order.around.start[v + 1]):
        arc, u = order.around.edge[at], order.around.head[at]
        if order.rank[order.ends[arc, 0]] >= order.rank[order.ends[arc, 1]]:
            change += _take_out(net, state, order.members[u if order.is_induced else arc])
        elif not order.is_induced and order.is_wanted[arc]:
            change += switch(net, state, order.members[arc], ON)
    return change


@inner_kernel
def _flip(net: Network, state: State, order: Order, member: int) -> float:
    j = order.members[member]
    if state.column[j] > 0.5:
        return _take_out(net, state, j)
    leads_forward = not order.is_induced and order.rank[order.ends[member, 0]] < order.rank[order.ends[member, 1]]
    return switch(net, state, j, ON) if leads_forward else np.inf


@lean_kernel
def _walk(net: Network, state: State, order: Order, heat: float, work: int) -> None:
    start = order.around.start
    while goes_on(net, state, work):
        v = below(state.random, len(order.rank))
        begin(state)
        if below(state.random, FLIPS) == 0:
            decide(net, state, _flip(net, state, order, below(state.random, len(order.members))), heat)
            continue
        before = order.rank[v]
        if start[v] < start[v + 1]:
            near = order.around.head[start[v] + below(state.random, start[v + 1] - start[v])]
            order.rank[v] = order.rank[near] + NUDGE * (2 * uniform(state.random) - 1)
        if not decide(net, state, _conform(net, state, order, v), heat):
            order.rank[v] = before
