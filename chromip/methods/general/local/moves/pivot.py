"""Pivot: a flow runs on a tree. An edge enters, another leaves, and its flow goes round the cycle (network simplex).

The binary that opens an arc follows the flow. So this moves trees that are told by a flow, with or without capacities.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.rows.gates import gates, own_prices
from chromip.analysis.subgraphs.flows import Flows, flows
from chromip.core.arrays import Array, Floats, Ints, lower_end_first, mask, sparse
from chromip.core.graph import adjacency_of
from chromip.dsl.expansion.rows import ONE, parted
from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.following import OFF, ON, switch
from chromip.methods.general.local.moves.base import Move, Setting, decide, goes_on, impose
from chromip.methods.general.local.moves.rooted import RootedForest, cycle_of, new_forest, rehang
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import State, begin
from chromip.search.connectivity import spanning_forest
from chromip.search.kernel import below, inner_kernel, int64, lean_kernel, uniform
from chromip.search.records import Record

NO_COLUMN = -1


class Pipes(Record):
    """Attributes:
    flow: for each edge, the column of its arc out of each end, or -1. `gate` has the binaries that open those.
    cheapest: each node's edges by their price, from `start` on.
    """

    flow: Ints
    gate: Ints
    start: Ints
    cheapest: Ints
    forest: RootedForest


class Pivot(Move):
    name, share = "pivot", 12

    def __init__(self, setting: Setting, found: Flows, supply: Floats) -> None:
        flat, columns = setting.flat, found.columns[0]
        ends, edge = np.unique(lower_end_first(found.ends), axis=0, return_inverse=True)
        flow, side = np.full((len(ends), 2), NO_COLUMN), (found.ends[:, 0] > found.ends[:, 1]).astype(np.int64)
        flow[edge, side] = np.where(flat.upper[columns] > 0, columns, NO_COLUMN)
        gate = np.append(_opening_binaries(setting, columns), NO_COLUMN)[flow]
        price = np.append(own_prices(flat, setting.decisions), 0)
        start, _, around = adjacency_of(found.n, ends)
        edge_price, tail = (price[flow] + price[gate]).max(axis=1), np.repeat(np.arange(found.n), np.diff(start))
        by_price = np.lexsort((edge_price[around], tail))
        self.pipes = Pipes(flow, gate, start, around[by_price], new_forest(found.n, ends))
        self.supply, self.arcs = supply, found.ends[flat.upper[columns] > 0]
        self.reserved = self.overdraws = columns
        self.keeps_rows = flat.judge.rows.take(found.rows)

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        for found in flows(setting.flat):
            varying, supply = parted(found.supply)
            is_one_flow = len(found.columns) == 1 and found.variable.kind == "integer" and supply.any()
            has_no_twin_arcs = len(np.unique(found.ends, axis=0)) == len(found.ends)
            if is_one_flow and has_no_twin_arcs and not varying.nnz and setting.can_reserve(found.columns[0]):
                supply[found.is_balanced.argmin()] -= supply.sum()  # a root is often left without a row
                yield cls(setting, found, supply)

    def build(self, net: Network, state: State) -> None:
        """A tree of paths with the fewest arcs, from the node that sends most or to the one that takes most."""
        from scipy.sparse.csgraph import breadth_first_order

        forest, n, root = self.pipes.forest, len(self.supply), int(np.abs(self.supply).argmax())
        tails, heads = (self.arcs if self.supply[root] > 0 else self.arcs[:, ::-1]).T.astype(np.int32)
        order, parent = breadth_first_order(sparse((np.ones(len(tails)), (tails, heads)), shape=(n, n)), root)
        sent, below_root = self.supply.copy(), order[1:].astype(np.int64)
        for v in below_root[::-1]:
            sent[parent[v]] += sent[v]
        pairs = lower_end_first(np.column_stack([below_root, parent[below_root]]))
        edge = np.searchsorted(forest.ends @ np.array([n, 1]), pairs @ np.array([n, 1]))
        side = ((forest.ends[edge, 0] == below_root) != (sent[below_root] > 0)).astype(np.int64)
        flow, gate, amount = self.pipes.flow[edge, side], self.pipes.gate[edge, side], np.abs(sent[below_root])
        columns, values = np.r_[flow, gate], np.r_[amount, amount > 0].astype(np.int64)
        impose(net, state, columns[columns != NO_COLUMN], values[columns != NO_COLUMN])
        self.follow(state.column)

    def _carries(self, point: Array) -> Array:
        return np.append(point, 0)[self.pipes.flow] > 0.5

    def can_follow(self, point: Array) -> bool:
        carries = self._carries(point)
        is_a_forest = spanning_forest(len(self.supply), self.pipes.forest.ends[carries.any(axis=1)]).all()
        return bool(is_a_forest and not carries.all(axis=1).any())

    def follow(self, point: Array) -> None:
        forest, order = self.pipes.forest, np.argsort(~self._carries(point).any(axis=1), kind="stable")
        forest.take(order[spanning_forest(len(self.supply), forest.ends[order])])

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        _walk(net, state, self.pipes, heat, work)


def _opening_binaries(setting: Setting, columns: Ints) -> Ints:
    """For each column of the model, a binary without which it must be 0; or -1."""
    flat, opener = setting.flat, np.full(setting.flat.width, NO_COLUMN)
    gated, excess, _ = gates(flat, setting.decisions, mask(flat.width, columns))
    entries = excess.tocoo()
    opens = (entries.data < 0) & (entries.col != ONE) & flat.layout.is_binary(entries.col)
    opener[gated[entries.row[opens]]] = entries.col[opens]
    return opener


@inner_kernel
def _flow_out_of(state: State, pipes: Pipes, edge: int, v: int) -> int:
    side = 0 if pipes.forest.ends[edge, 0] == v else 1
    out, back = pipes.flow[edge, side], pipes.flow[edge, 1 - side]
    return int((state.column[out] if out != NO_COLUMN else 0) - (state.column[back] if back != NO_COLUMN else 0))


@inner_kernel
def _send(net: Network, state: State, pipes: Pipes, edge: int, v: int, more: int) -> float:
    """So much more leaves `v` by this edge. Infinite if no arc goes the way that it then flows."""
    amount = _flow_out_of(state, pipes, edge, v) + more
    side, change = 0 if (pipes.forest.ends[edge, 0] == v) == (amount > 0) else 1, 0.0
    for way, value in ((1 - side, 0), (side, abs(amount))):
        j, gate = pipes.flow[edge, way], pipes.gate[edge, way]
        if j == NO_COLUMN:
            change += np.inf if value else 0.0
        elif state.column[j] != value:
            change += choose(net, state, int64(net.columns.unit[j]), int64(value))
            change += switch(net, state, gate, ON if value else OFF) if gate != NO_COLUMN else 0.0
    return change


@lean_kernel
def _walk(net: Network, state: State, pipes: Pipes, heat: float, work: int) -> None:
    forest = pipes.forest
    while goes_on(net, state, work):
        v = below(state.random, len(pipes.start) - 1)
        degree = pipes.start[v + 1] - pipes.start[v]
        if not degree:
            continue
        entering = pipes.cheapest[pipes.start[v] + int((degree + 1) ** uniform(state.random)) - 1]
        lengths, side = cycle_of(state, forest, entering, len(forest.mark)), below(state.random, 2)
        if not lengths[side] or lengths[0] + lengths[1] < 2:
            continue
        place = below(state.random, lengths[side]) * below(state.random, 2)
        top = forest.cycle[side, place]
        amount = _flow_out_of(state, pipes, forest.above[top], top)
        begin(state)
        change = 0.0
        for way in (side, 1 - side):
            for u in forest.cycle[way, : lengths[way]]:
                change += _send(net, state, pipes, forest.above[u], u, -amount if way == side else amount)
        change += _send(net, state, pipes, entering, forest.ends[entering, side], amount)
        if decide(net, state, change, heat):
            rehang(forest, entering, side, place)
