"""A graph as it was given. Files and networkx graphs both become one on their way to a `Graph`."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress
from typing import TYPE_CHECKING, Any

import numpy as np

from chromip.core.arrays import Array, objects

if TYPE_CHECKING:
    import networkx as nx

Record = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class EdgeList:
    """Vertices, edges and attributes in arrays and lists, which cost a small part of what networkx's dicts do.

    Attributes:
        ends: one row of two positions in `labels` for each edge. There may be loops.
        vertex_records: the attributes of each vertex; it may be empty if none has any.
        edge_records: the same for edges.
        multigraph: whether a pair of vertices may have several edges.
        facts: attributes of the whole graph.
        listed: how often a file had each edge with just these attributes, if it had some more than once.
    """

    labels: Array
    ends: Array
    vertex_records: Sequence[Record]
    edge_records: Sequence[Record]
    directed: bool
    multigraph: bool
    facts: Record = field(default_factory=dict)
    listed: Array | None = None

    def with_repeats(self) -> EdgeList:
        """With each edge as often as it was listed."""
        if self.listed is None:
            return self
        rows = np.repeat(np.arange(len(self.ends)), self.listed)
        records = [self.edge_records[row] for row in rows.tolist()]
        return replace(self, ends=self.ends[rows], edge_records=records, multigraph=True, listed=None)

    @classmethod
    def of(cls, source: nx.Graph) -> EdgeList:
        with paused_collector():
            ends, edge_records = _edges_of(source)
            vertex_records = [record for _, record in source.nodes(data=True)]
        listed = cls(objects(source), ends, vertex_records, edge_records, source.is_directed(), source.is_multigraph())
        vars(listed)["networkx"] = source
        return listed

    @cached_property
    def networkx(self) -> nx.Graph:
        import networkx as nx  # 0.2 s that solving a file need not pay

        kinds = (nx.MultiGraph, nx.MultiDiGraph) if self.multigraph else (nx.Graph, nx.DiGraph)
        graph = kinds[self.directed](**self.facts)
        with paused_collector():
            graph.add_nodes_from(zip(self.labels, self.vertex_records) if self.vertex_records else self.labels)
            tails, heads = self.labels[self.ends.T]
            graph.add_edges_from(zip(tails, heads, self.edge_records) if self.edge_records else zip(tails, heads))
        return graph


@contextmanager
def paused_collector() -> Iterator[None]:
    """Python's cycle collector would scan a growing graph over and over, which makes large ones superlinear."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _edges_of(source: nx.Graph) -> tuple[Array, list[Record]]:
    """The edges' ends by position, and their attributes. It avoids a Python loop over the edges where it can."""
    position = {label: v for v, label in enumerate(source)}
    if source.is_multigraph():
        listed = list(source.edges(data=True))
        ends = np.array([(position[u], position[v]) for u, v, _ in listed], np.int64)
        return ends.reshape(-1, 2), [record for _, _, record in listed]
    owners, rows = zip(*source.adjacency()) if position else ((), ())
    tails = np.repeat(np.array([position[v] for v in owners], np.int64), [len(row) for row in rows])
    heads = np.fromiter(map(position.__getitem__, chain.from_iterable(rows)), np.int64)
    once = (tails <= heads) | source.is_directed()
    records = compress(chain.from_iterable(row.values() for row in rows), once.tolist())
    return np.column_stack([tails[once], heads[once]]), list(records)
