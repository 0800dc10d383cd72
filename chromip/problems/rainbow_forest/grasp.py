"""The GRASP of Moreno Ramírez, chapter 4: a randomized greedy forest, then three merges under VND."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from chromip.core.arrays import Array, distinct, grouped
from chromip.core.graph import Graph
from chromip.engine import Board
from chromip.search.connectivity import component_labels, spanning_forest

GREEDINESS = 0.3  # β: the share of the weights' range that the candidates span
Move = tuple[list[int], list[int]]  # the edges to add, and to remove


def construction(graph: Graph, rng: np.random.Generator) -> Array:
    """Algorithm 4.1: grow trees from the vertices that have the fewest colors and edges left."""
    free, chosen = np.ones(graph.n, np.bool_), np.zeros(graph.m, np.bool_)

    def pick(candidates: Array) -> int:
        live = free[graph.edges].all(axis=1)
        ends = graph.edges[live].ravel()
        colors = distinct(ends * graph.color_count + np.repeat(graph.edge_color[live], 2)) // max(graph.color_count, 1)
        weight = (graph.n * np.bincount(colors, minlength=graph.n) + np.bincount(ends, minlength=graph.n))[candidates]
        return int(rng.choice(np.flatnonzero(weight <= weight.min() + GREEDINESS * np.ptp(weight))))

    while free.any():
        inside, unused = np.zeros(graph.n, np.bool_), np.ones(graph.color_count, np.bool_)
        v = np.flatnonzero(free)[pick(np.flatnonzero(free))]
        while True:
            inside[v], free[v] = True, False
            leaving = inside[graph.edges].any(axis=1) & free[graph.edges].any(axis=1) & unused[graph.edge_color]
            if not leaving.any():
                break
            targets = graph.edges[leaving][free[graph.edges[leaving]]]
            which = pick(targets)
            edge, v = np.flatnonzero(leaving)[which], targets[which]
            chosen[edge], unused[graph.edge_color[edge]] = True, False
    return chosen


class GrowingForest:
    def __init__(self, graph: Graph, chosen: Array) -> None:
        self.graph, self.color = graph, graph.edge_color.tolist()
        self.tree = component_labels(graph.n, graph.edges[chosen])
        tails, heads = np.sort(self.tree[graph.edges], axis=1).T
        own = grouped(np.where(chosen, tails, -1), self.tree.max() + 1)
        self.edge_of = [{self.color[e]: e for e in edges.tolist()} for edges in own]  # each tree's edges, by color
        self.degree = np.bincount(graph.edges[chosen].ravel(), minlength=graph.n)
        self.between: dict[tuple[int, int], list[int]] = {}
        for e in np.flatnonzero(~chosen).tolist():
            self.between.setdefault((int(tails[e]), int(heads[e])), []).append(e)

    def shared(self, i: int, j: int) -> set[int]:
        return self.edge_of[i].keys() & self.edge_of[j].keys()

    def fresh(self, edges: list[int], i: int, j: int) -> list[int]:
        return [e for e in edges if self.color[e] not in self.edge_of[i] and self.color[e] not in self.edge_of[j]]

    def joins(self, i: int, j: int, move: Move) -> bool:
        edges = [*({*self.edge_of[i].values(), *self.edge_of[j].values()} - set(move[1])), *move[0]]
        return bool(spanning_forest(self.graph.n, self.graph.edges[edges]).all())

    def leaf_merges(self) -> Iterator[Move]:
        """A leaf of a third tree links two trees, by two edges whose colors are new and differ."""
        start, head, edge = self.graph.adjacency
        for v in np.flatnonzero(self.degree == 1).tolist():
            arcs = [
                (int(self.tree[u]), e)
                for u, e in zip(head[start[v] : start[v + 1]], edge[start[v] : start[v + 1]].tolist())
            ]
            own = [e for _, e in arcs if self.edge_of[self.tree[v]].get(self.color[e]) == e]
            usable = [(i, e) for i, e in arcs if i != self.tree[v] and self.color[e] not in self.edge_of[i]]
            for (i, e), (j, f) in combinations(usable, 2):
                if (
                    i != j
                    and self.color[e] != self.color[f]
                    and not self.shared(i, j)
                    and self.fresh([e, f], i, j) == [e, f]
                ):
                    yield [e, f], own

    def edge_merges(self) -> Iterator[Move]:
        """An edge links two trees; the edge that had its color gives way to one of a new color."""
        for (i, j), links in self.between.items():
            if i != j and not self.shared(i, j):
                yield from (([e], []) for e in self.fresh(links, i, j))
                for e, k in ((e, k) for e in links for k in (i, j) if self.color[e] in self.edge_of[k]):
                    moves = (
                        ([e, f], [self.edge_of[k][self.color[e]]])
                        for f in self.fresh(self.between.get((k, k), []), i, j)
                    )
                    yield from (move for move in moves if self.joins(i, j, move))

    def two_edge_merges(self) -> Iterator[Move]:
        """Two edges link two trees that share one color, and an edge of that color leaves their cycle."""
        for (i, j), links in self.between.items():
            if i != j and len(shared := self.shared(i, j)) == 1:
                for e, f in combinations(self.fresh(links, i, j), 2):
                    moves = (([e, f], [self.edge_of[k][min(shared)]]) for k in (i, j) if self.color[e] != self.color[f])
                    yield from (move for move in moves if self.joins(i, j, move))


def descent(graph: Graph, chosen: Array) -> Array:
    """Algorithm 4.2. Every merge saves one tree, so the first that is found is a best one."""
    while True:
        forest = GrowingForest(graph, chosen)
        neighborhoods = forest.leaf_merges(), forest.edge_merges(), forest.two_edge_merges()
        if not (move := next((move for moves in neighborhoods for move in moves), None)):
            return chosen
        chosen[move[1]], chosen[move[0]] = False, True


def grasp(graph: Graph, board: Board) -> None:
    for _ in board.rounds(alone=20):
        board.offer(descent(graph, construction(graph, board.rng)))
