"""Arborescence models. Equation numbers are those of Moreno Ramírez, chapter 2."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import adjacency_of
from chromip.dsl import Model, Point, Sum
from chromip.problems.branch_vertices.searches import repaired
from chromip.reductions.spanning_trees import load_of, settled_vertices
from chromip.search.connectivity import co_classes, component_labels, depth_first

LISTED_DEGREE = 5  # up to here, all subsets of a vertex's edges get their row


def _roots(m: Model, d: int) -> Array:
    """The root rule: in each component, a vertex that must branch, of high degree and low load."""
    graph = m.graph
    order = np.argsort(-(graph.n * settled_vertices(graph, d)[0] + graph.degree - load_of(graph)), kind="stable")
    return order[np.unique(component_labels(graph.n, graph.edges)[order], return_index=True)[1]]


def _arborescence(m: Model, d: int, roots: Array) -> tuple[Any, Any, Any]:
    """What both models share: arcs x, branch vertices y, and `room`, the arcs that may leave a vertex that is none."""
    graph, V, E = m.graph, m.vertices, m.edges
    x, y = m.binary("x", m.arcs), m.binary("y", V)
    room = m.data("room", d - load_of(graph) - ~mask(graph.n, roots), V)
    forced, never = (V.take(vertices, name) for vertices, name in zip(settled_vertices(graph, d), ("O", "N")))
    H = m.subsets("H", co_classes(graph), E, by="position")

    def out(v: Any) -> Any:
        return Sum(x[a] for a in m.arcs_out_of(v))

    m.minimize(Sum(y[v] for v in V))
    m.require("one direction", (x[u, v] + x[v, u] <= 1 for u, v in E))
    most = m.data("most", graph.degree - ~mask(graph.n, roots), V)
    m.require("many arcs make a branch", (out(v) <= room[v] + (most[v] - room[v]) * y[v] for v in V))
    m.require("forced", (y[v] == 1 for v in forced))
    m.require("never", (y[v] == 0 for v in never))
    m.require("co-classes lose one edge", (Sum(1 - x[u, v] - x[v, u] for u, v in H(h)) <= 1 for h in H))

    def read(point: Point) -> Array:
        return point[x].reshape(2, -1).sum(axis=0) > 0.5

    def start(tree: Array) -> dict[Any, Array]:
        hung = np.r_[np.column_stack([np.zeros_like(roots), roots + 1]), graph.edges[tree] + 1]
        parent = depth_first(adjacency_of(graph.n + 1, hung))[1][1:] - 1
        tails, heads = graph.edges.T
        degree = np.bincount(graph.edges[tree].ravel(), minlength=graph.n)
        return {
            x: np.r_[tree & (parent[heads] == tails), tree & (parent[tails] == heads)],
            y: degree + load_of(graph) > d,
        }

    m.answer(read, start, repair=lambda point: repaired(graph, read(point), d))
    return x, y, room


def _subset_rows(m: Model, x: Any, y: Any, room: Any, subsets: list[tuple[Any, Any]], both_ways: bool) -> Iterator[Any]:
    """(2.22): the degree row on some of a vertex's arcs. With `both_ways`, on edges, with room for one more."""
    S = m.subsets("S", [arcs for _, arcs in subsets], m.arcs, by="position")
    v, size = m.lookup("v", [v for v, _ in subsets], S, m.vertices), m.data("size", [len(a) for _, a in subsets], S)
    for s in S:
        limit = room[v[s]] + both_ways
        yield Sum(x[u, w] + both_ways * x[w, u] for u, w in S(s)) <= limit + (size[s] - limit) * y[v[s]]


def _arcs_out(m: Model) -> list[Array]:
    tails = np.r_[m.graph.edges[:, 0], m.graph.edges[:, 1]]
    return np.split(np.argsort(tails, kind="stable"), m.graph.adjacency.start[1:-1])


def _separate_subsets(m: Model, x: Any, y: Any, room: Any, vertices: Array) -> None:
    arcs_out = _arcs_out(m)

    def separator(point: Point) -> Iterator[Any]:
        forward, branch = point[x], point[y]
        for both_ways in (False, True):
            used = forward + both_ways * np.roll(forward, m.graph.m)
            # The most violated subset has the arcs that are used more than the vertex branches.
            subsets = [
                (v, arcs_out[v][used[arcs_out[v]] > branch[v] + 1e-6]) for v in vertices[branch[vertices] < 1 - 1e-6]
            ]
            subsets = [(v, arcs) for v, arcs in subsets if len(arcs) > room.array[v] + both_ways]
            yield from _subset_rows(m, x, y, room, subsets, both_ways)

    m.cuts("many arcs of a subset make a branch", separator)


def mtz(m: Model, d: int) -> None:
    roots = _roots(m, d)
    x, y, room = _arborescence(m, d, roots)
    V, n = m.vertices, m.graph.n
    z, is_root = m.integer("z", V, upper=max(n - 1, 0)), m.data("root", mask(n, roots), V)

    m.require("one parent", (Sum(x[a] for a in m.arcs_into(v)) == 1 - is_root[v] for v in V))
    m.require("roots are at level 0", (z[v] == 0 for v in V.where(is_root)))
    below_roots = m.arcs.where(lambda u, v: ~is_root[v])
    m.require("levels rise", (z[v] >= z[u] + n * x[u, v] + (n - 2) * x[v, u] - (n - 1) for u, v in below_roots))
    m.require("a branch has many arcs", (Sum(x[a] for a in m.arcs_out_of(v)) >= (room[v] + 1) * y[v] for v in V))
    _separate_subsets(m, x, y, room, np.flatnonzero(room.array >= 0))


def cuts(m: Model, d: int) -> None:
    roots = _roots(m, d)
    x, y, room = _arborescence(m, d, roots)
    m.arborescence("tree", x, m.vertices.take(roots))

    undecided, small = ~np.any(settled_vertices(m.graph, d), axis=0), m.graph.degree <= LISTED_DEGREE
    arcs_out = _arcs_out(m)
    for both_ways in (False, True):
        subsets = [
            (v, arcs)
            for v in np.flatnonzero(undecided & small)
            for size in range(room.array[v] + both_ways + 1, len(arcs_out[v]) + both_ways)
            for arcs in itertools.combinations(arcs_out[v], size)
        ]
        m.require("many arcs of a subset make a branch", _subset_rows(m, x, y, room, subsets, both_ways))
    _separate_subsets(m, x, y, room, np.flatnonzero(undecided & ~small))
