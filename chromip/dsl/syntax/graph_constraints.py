"""Graph constraints as what they mean. Each kind says what it reads, and whether chosen vertices and links meet it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chromip.core.arrays import Array, sparse
from chromip.dsl.syntax.indexed import Alias, Variable
from chromip.dsl.syntax.sets import IndexSet


@dataclass(frozen=True, eq=False)
class Structure:
    """A rule on a graph, with one copy for each element of the sets `each`. All copies have the same rule.

    Attributes:
        over: the edges or arcs, which are its links. `ends` has the positions of their nodes.
        vertices: which nodes are chosen, if the rule speaks of them.
        links: which links are chosen; without it, all between chosen nodes.
    """

    name: str
    nodes: IndexSet
    over: IndexSet
    ends: Array
    each: tuple[IndexSet, ...]
    vertices: Alias | None
    links: Alias | None

    @property
    def reads(self) -> tuple[Alias, ...]:
        return tuple(one for one in (self.vertices, self.links) if one is not None)

    def holds(self, vertices: Array, links: Array) -> bool:
        """The masks have one column for each copy."""
        return bool(self.holds_in_each(vertices, links).all())

    def holds_in_each(self, vertices: Array, links: Array) -> Array:
        raise NotImplementedError

    def _labels(self, links: Array, connection: str) -> Array:
        """The component of each node in each copy."""
        from scipy.sparse.csgraph import connected_components

        (link, copy), copies = np.nonzero(links), links.shape[1]
        tails, heads = self.ends[link].T * copies + copy
        size = len(self.nodes) * copies
        graph = sparse((np.ones(len(link), np.bool_), (tails, heads)), shape=(size, size))
        return connected_components(graph, connection=connection)[1].reshape(len(self.nodes), copies)

    def measured(self, vertices: Array, links: Array) -> tuple[Array, Array, Array]:
        """For each copy: how many nodes and links are chosen, and how many links a largest forest among them has."""
        labels = np.sort(self._labels(links, "weak"), axis=0)
        return vertices.sum(axis=0), links.sum(axis=0), (np.diff(labels, axis=0) == 0).sum(axis=0)


class Connected(Structure):
    """The chosen nodes are in one piece. Rows of the model keep the chosen links' ends among them."""

    def holds_in_each(self, vertices: Array, links: Array) -> Array:
        chosen, _, rank = self.measured(vertices, links)
        return chosen - rank <= 1


class Forest(Structure):
    """The chosen links close no cycle, whatever their directions."""

    def holds_in_each(self, vertices: Array, links: Array) -> Array:
        _, chosen, rank = self.measured(vertices, links)
        return chosen == rank


class Arborescence(Forest):
    """A forest of arcs. Rows of the model give each node but the roots one parent."""


@dataclass(frozen=True, eq=False)
class Path(Forest):
    """A forest of arcs. Rows of the model make it one path, with binaries for its ends and for the nodes off it."""

    start: Variable
    end: Variable
    off: Variable


class RoundTrip(Structure):
    """The chosen arcs join the chosen nodes in one piece. Rows of the model give each of those one arc in and out."""

    holds_in_each = Connected.holds_in_each


class NoDirectedCycle(Structure):
    def holds_in_each(self, vertices: Array, links: Array) -> Array:
        labels = self._labels(links, "strong")
        return ~(links & (labels[self.ends[:, 0]] == labels[self.ends[:, 1]])).any(axis=0)
