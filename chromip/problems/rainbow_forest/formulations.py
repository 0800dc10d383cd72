"""The models of Moreno Ramírez, chapter 4, with its equation numbers; and trees as columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chromip.core.arrays import Array, grouped, mask
from chromip.dsl import Group, Model, Sum
from chromip.problems.rainbow_forest.trees import enumeration
from chromip.problems.rooting import one_edge_a_color, rooted_parts
from chromip.search.connectivity import component_labels, spanning_forest
from chromip.search.matroid import largest_rainbow_forest


def _numbered_trees(m: Model, count: int, smallest: int) -> tuple[Any, Any, Any]:
    """x and y put edges and vertices into numbered trees of at least `smallest` vertices; α marks those in use."""
    graph, V, E, L, C = m.graph, m.vertices, m.edges, m.colors, m.range("I", count)
    x, y, α = m.binary("x", E, C), m.binary("y", V, C), m.binary("α", C)

    def at(v: Any, color: Any) -> Any:
        return m.arcs.where(lambda a: (a[0] == v) & (m.color[a[2]] == color))

    def beside(v: Any, other: Any, color: Any) -> Any:
        return Sum(x[a[2], c] for a in at(v, color).where(lambda a: a[1] != other) for c in C)

    near = m.set("near", ((a[0], m.color[a[2]]) for a in m.arcs))
    m.require("no more edges than colors", (Sum(y[v, c] for v in V) <= (len(L) + 1) * α[c] for c in C))
    m.require("trees in use have vertices", (Sum(y[v, c] for v in V) >= smallest * α[c] for c in C))
    m.require("rainbow", (Sum(x[e, c] for e in m.of_color(color)) <= α[c] for color in L for c in C))
    m.require("edges of a tree", (Sum(x[e, c] for e in E) == Sum(y[v, c] for v in V) - α[c] for c in C))
    m.require("vertices need their tree", (y[v, c] <= α[c] for v in V for c in C))
    m.require(
        "one edge a color at a vertex",
        (Sum(x[a[2], c] for a in at(v, color)) <= y[v, c] for v, color in near for c in C),
    )
    m.require(
        "an edge has one neighbor a color",
        (
            Sum(x[e, c] for c in C) + beside(e[0], e[1], color) + beside(e[1], e[0], color) <= 2
            for e in E
            for color in L.where(lambda color: color != m.color[e])
        ),
    )
    m.acyclic("no subtour", lambda e: Sum(x[e, c] for c in C))
    place = m.data("place", np.arange(len(V)), V)
    m.break_symmetry("low numbers first", (α[c] <= α[c - 1] for c in C[1:]))
    m.break_symmetry(
        "trees in order of first vertex",
        (y[v, c] <= Sum(y[w, c - 1] for w in V.where(lambda w: place[w] < place[v])) for v in V for c in C[1:]),
    )

    def read(point: Any) -> Array:
        rows = np.flatnonzero(point[x].sum(axis=1) > 0.5)
        return mask(graph.m, rows[spanning_forest(graph.n, graph.edges[rows])])

    def start(chosen: Array) -> dict[Any, Array]:
        label = component_labels(graph.n, graph.edges[chosen])
        counted = np.bincount(label) >= smallest
        inside = np.where(counted, np.cumsum(counted) - 1, -1)[label][:, None] == C.members
        return {y: inside, x: inside[graph.edges[:, 0]] & chosen[:, None]}

    m.answer(read, start, repair=read)
    return x, y, α


def original(m: Model) -> None:
    """The model of Carrabs et al., in which a single vertex is a tree too."""
    V, E = m.vertices, m.edges
    x, y, α = _numbered_trees(m, len(V) - min(len(E), 1) * m.allows("an edge is used"), smallest=1)
    C = α.sets[0]

    m.minimize(Sum(α[c] for c in C))
    m.require("one tree a vertex", (Sum(y[v, c] for c in C) == 1 for v in V))
    m.require("edges need their ends", (x[e, c] <= y[e[end], c] for end in (0, 1) for e in E for c in C))


def _with_singles_apart(m: Model, count: int) -> None:
    V, E = m.vertices, m.edges
    x, y, α = _numbered_trees(m, count, smallest=2)
    C, φ, place = α.sets[0], m.binary("φ", V), m.data("place", np.arange(len(V)), V)

    m.minimize(Sum(α[c] for c in C) + Sum(φ[v] for v in V))
    m.require("one tree a vertex", (Sum(y[v, c] for c in C) == 1 - φ[v] for v in V))
    m.require("edges need their ends", (2 * x[e, c] <= y[e[0], c] + y[e[1], c] for e in E for c in C))
    m.break_symmetry("no number past the vertex", (y[v, c] == 0 for v in V for c in C.where(lambda c: c > place[v])))
    m.break_symmetry("an edge is used", (α[c] == 1 for c in C[: min(len(E), 1)]))


def modified(m: Model) -> None:
    """Only trees with an edge are numbered; φ marks single vertices."""
    _with_singles_apart(m, m.graph.n // 2)


def bounded(m: Model) -> None:
    """The modified model, with no more numbers than the best known forest has trees."""
    _with_singles_apart(m, min(m.graph.n // 2, m.known.objective or m.graph.n))


def rooted(m: Model) -> None:
    """Each numbered tree leads away from its root. There are no more numbers than the best known forest has trees."""
    V, E, A, L, C = m.vertices, m.edges, m.arcs, m.colors, m.range("I", m.known.objective or m.graph.n)
    x, y = m.binary("x", A, C), m.binary("y", V, C)
    root = rooted_parts(m, y, lambda a: Sum(x[a, c] for c in C), largest=len(L) + 1)

    def holds(e: Any, c: Any) -> Any:
        return Sum(x[a, c] for a in A.where(lambda a: a[2] == e))

    def used(c: Any) -> Any:
        return Sum(root[v, c] for v in V)

    m.minimize(Sum(used(c) for c in C))
    m.require("one tree a vertex", (Sum(y[v, c] for c in C) == 1 for v in V))
    m.require("one way in", (root[v, c] + Sum(x[a, c] for a in m.arcs_into(v)) == y[v, c] for v in V for c in C))
    m.require("rainbow", (Sum(holds(e, c) for e in m.of_color(color)) <= used(c) for color in L for c in C))
    one_edge_a_color(m, holds, lambda v, c: y[v, c], C)
    chosen = m.evaluator(E, lambda e: Sum(holds(e, c) for c in C))
    m.answer(lambda point: chosen(point) > 0.5)


def partition(m: Model, listing: bool) -> None:
    graph, trees = m.graph, enumeration(m.graph)

    def read(groups: list[Group]) -> Array:
        parts = [graph.part(mask(graph.n, group.vertices)) for group in groups]
        spanning = [
            part.edges[largest_rainbow_forest(part.graph.n, part.graph.edges, part.graph.edge_color)] for part in parts
        ]
        return mask(graph.m, np.concatenate(spanning))

    def start(chosen: Array) -> Iterator[Group]:
        label = component_labels(graph.n, graph.edges[chosen])
        return map(Group, grouped(label, label.max() + 1))

    singles, lister = start(np.zeros(graph.m, np.bool_)), trees.list if listing else None
    S = m.columns(
        "rainbow trees", trees.price, at_most=m.known.objective, lister=lister, initial=singles, read=read, start=start
    )
    m.minimize(S.cost)
    m.require("one tree a vertex", (S.covering[v] == 1 for v in m.vertices))
