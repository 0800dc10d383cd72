"""Rank: arcs without a directed cycle all lead forward in some order. Move a vertex, and the choices follow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array, Floats, Ints, Mask
from chromip.core.graph import Adjacency, adjacency_of
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.graph_constraints import NoDirectedCycle, Structure
from chromip.methods.general.local.following import switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import State, begin, commit
from chromip.search.kernel import below, inner_kernel, lean_kernel, uniform
from chromip.search.records import Record

NUDGE = 1e-3  # how far from a neighbor a vertex is put at most, where ranks are 1 apart
FLIPS = 8  # one move in so many only takes a member out, or puts one in
KEPT, CUT = 1, 0  # the value that keeps a member in the graph, if its binary says "kept", or says "cut"


class Order(Record):
    """Attributes:
    members: the binaries of the arcs; or of the vertices, if the graph `is_induced`.
    is_wanted: whether an arc is taken as soon as it leads forward.
    """

    ends: Ints
    around: Adjacency
    members: Ints
    chosen: int
    is_induced: int
    is_wanted: Array
    rank: Floats


class Members(NamedTuple):
    """`chosen` is the value at which a binary's arc or vertex is in the graph: `KEPT` or `CUT`."""

    columns: Ints
    chosen: int


def members_of(setting: Setting, structure: Structure) -> Members | None:
    """The decisions that choose its arcs or vertices, if it has one copy of them."""
    for chosen in (KEPT, CUT):
        columns = plain_columns(setting.flat, structure, structure.reads[-1], negated=chosen == CUT)
        if columns is not None and len(columns) == 1 and len(np.unique(columns)) == columns.size > 0:
            return Members(columns[0], chosen) if setting.can_reserve(columns[0]) else None
    return None


class Rank(Move):
    name, share = "rank", 8

    def __init__(self, structure: Structure, members: Members, flat: Flat) -> None:
        n, ends, is_induced = len(structure.nodes), np.ascontiguousarray(structure.ends), structure.links is None
        cost = flat.objective.cost[members.columns]
        is_wanted = cost <= 0 if members.chosen == KEPT else cost >= 0
        self.order = Order(ends, adjacency_of(n, ends), *members, int(is_induced), is_wanted, np.zeros(n))
        self.keeps, self.reserved = [structure], members.columns
        self.must_stay = (flat.lower if members.chosen == KEPT else flat.upper)[members.columns] == members.chosen

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        for structure in setting.flat.statement.lazy_structures:
            if isinstance(structure, NoDirectedCycle) and (members := members_of(setting, structure)) is not None:
                yield cls(structure, members, setting.flat)

    def _chosen_in(self, point: Array) -> Mask:
        return np.round(point[self.reserved]) == self.order.chosen

    def build(self, net: Network, state: State) -> None:
        if self.order.chosen == CUT:
            _take_all_out(net, state, self.order)

    def follow(self, point: Array) -> None:
        import networkx as nx

        ends, is_chosen = self.order.ends, self._chosen_in(point) if self.can_follow(point) else self.must_stay
        graph = nx.DiGraph(ends[is_chosen[ends].all(axis=1) if self.order.is_induced else is_chosen].tolist())
        graph.add_nodes_from(range(len(self.order.rank)))
        self.order.rank[list(nx.topological_sort(graph))] = np.arange(len(graph))

    def can_follow(self, point: Array) -> bool:
        chosen, ends = self._chosen_in(point)[:, None], self.order.ends
        return self.keeps[0].holds(chosen, chosen[ends[:, 0]] & chosen[ends[:, 1]] if self.order.is_induced else chosen)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        rank = self.order.rank
        rank[np.argsort(rank, kind="stable")] = np.arange(len(rank))
        _walk(net, state, self.order, heat, work)


@inner_kernel
def _is_in(state: State, order: Order, member: int) -> bool:
    return state.column[order.members[member]] == order.chosen


@inner_kernel
def _put_in(net: Network, state: State, order: Order, member: int) -> float:
    return switch(net, state, order.members[member], order.chosen == KEPT)


@inner_kernel
def _take_out(net: Network, state: State, order: Order, member: int) -> float:
    change = switch(net, state, order.members[member], order.chosen == CUT)
    return np.inf if _is_in(state, order, member) else change


@lean_kernel
def _take_all_out(net: Network, state: State, order: Order) -> None:
    begin(state)
    for member in range(len(order.members)):
        _take_out(net, state, order, member)
    commit(net, state)


@inner_kernel
def _conform(net: Network, state: State, order: Order, v: int) -> float:
    """Take out what leads backward at this vertex, and put in what now leads forward."""
    change = _put_in(net, state, order, v) if order.is_induced else 0.0
    for at in range(order.around.start[v], order.around.start[v + 1]):
        arc, u = order.around.edge[at], order.around.head[at]
        if order.rank[order.ends[arc, 0]] >= order.rank[order.ends[arc, 1]]:
            change += _take_out(net, state, order, u if order.is_induced else arc)
        elif not order.is_induced and order.is_wanted[arc]:
            change += _put_in(net, state, order, arc)
    return change


@inner_kernel
def _flip(net: Network, state: State, order: Order, member: int) -> float:
    if _is_in(state, order, member):
        return _take_out(net, state, order, member)
    leads_forward = not order.is_induced and order.rank[order.ends[member, 0]] < order.rank[order.ends[member, 1]]
    return _put_in(net, state, order, member) if leads_forward else np.inf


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
