"""The models of Moreno Ramírez, chapter 3, with its equation numbers; and cycles as columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from chromip.core.arrays import Array, grouped, mask
from chromip.dsl import Group, Model, Point, Sum
from chromip.problems.rainbow_cycles.cycles import edges_along, tours
from chromip.problems.rainbow_cycles.pricing import enumeration
from chromip.problems.rooting import one_edge_a_color, rooted_parts
from chromip.reductions.rainbow import underlying
from chromip.search.connectivity import co_classes


def slots(m: Model, single_cost: int, modified: bool, most: int | None = None, forbidden: Sequence[Array] = ()) -> None:
    """x and y put edges and vertices into numbered cycles, and γ says which numbers are in use."""
    graph, V, E = m.graph, m.vertices, m.edges
    C = m.range("I", min(len(V) // 3, len(V) if most is None else most))
    x, y, γ = m.binary("x", E, C), m.binary("y", V, C), m.binary("γ", C)
    plain, pair = underlying(graph)
    shades = m.subsets("shades", grouped(pair, plain.m), E, by="position")

    def on(link: Any, c: Any) -> Any:
        return Sum(x[e, c] for e in shades(link))

    m.minimize(Sum(γ[c] for c in C) + single_cost * Sum(1 - Sum(y[v, c] for c in C) for v in V))
    m.require("no more vertices than colors", (Sum(y[v, c] for v in V) <= len(m.colors) * γ[c] for c in C))
    m.require("three vertices or more", (Sum(y[v, c] for v in V) >= 3 * γ[c] for c in C))
    m.require("one cycle a vertex", (Sum(y[v, c] for c in C) <= 1 for v in V))
    m.require("two edges at a vertex", (Sum(x[e, c] for e in m.incident(v)) == 2 * y[v, c] for v in V for c in C))
    for ends in plain.edges.T:
        end = m.lookup("end", ends, shades, V)
        m.require("edges need their ends", (on(link, c) <= y[end[link], c] for link in shades for c in C))
    m.require("rainbow", (Sum(x[e, c] for e in m.of_color(color)) <= 1 for color in m.colors for c in C))

    place = m.data("place", np.arange(len(V)), V)
    m.break_symmetry("low numbers first", (γ[c] <= γ[c - 1] for c in C[1:]))
    m.break_symmetry("no number past the vertex", (y[v, c] == 0 for v in V for c in C.where(lambda c: c > place[v])))
    m.break_symmetry(
        "cycles in order of first vertex",
        (y[v, c] <= Sum(y[w, c - 1] for w in V.where(lambda w: place[w] < place[v])) for v in V for c in C[1:]),
    )
    classes = co_classes(plain)
    H = m.subsets("H", classes, shades.indices, by="position")
    first = m.lookup("first", [links[0] for links in classes], H, shades.indices)
    m.require(
        "co-classes stay together", (Sum(on(link, c) - on(first[h], c) for link in H(h)) == 0 for h in H for c in C)
    )
    for edges in forbidden:
        m.require("not this cycle", (Sum(x[e, c] for e in E.take(edges)) <= len(edges) - 1 for c in C))

    def one_cycle_a_number(point: Point) -> Iterator[Any]:
        for c in C.labels:
            cycles = [tour for tour in tours(graph, point[x][:, c] > 0.5) if tour[1]]
            for (inside, own), (outside, other) in zip(cycles, cycles[1:] + cycles[:1] if len(cycles) > 1 else []):
                if modified:
                    yield from (Sum(x[e, k] for e in E.take(own)) + x[E[other[0]], k] <= len(own) for k in C)
                else:
                    cut = E.take(mask(graph.n, inside)[graph.edges].sum(axis=1) == 1)
                    u, v = V[inside[0]], V[outside[0]]
                    yield from (Sum(x[e, k] for e in cut) >= 2 * (y[u, k] + y[v, k] - 1) for k in C)

    def flows() -> None:
        for c in C.labels:
            m.connected(f"cycle {c}", lambda e: x[e, c], lambda v: y[v, c], form="compact")

    def read(point: Point) -> Array:
        return point[x].sum(axis=1) > 0.5

    def start(chosen: Array) -> dict[Any, Array]:
        cycles = [edges for _, edges in tours(graph, chosen) if edges]
        return {x: np.array([mask(graph.m, edges) for edges in [*cycles, *[[]] * len(C)][: len(C)]]).T.reshape(x.shape)}

    if len(m.colors) >= 6:  # two cycles under one number need six colors
        m.lazy("one cycle a number", one_cycle_a_number, compact=flows)
    m.answer(read, start, repair=None if forbidden or most else read)


def original(m: Model, single_cost: int) -> None:
    """With the cuts (3.7)."""
    slots(m, single_cost, modified=False)


def modified(m: Model, single_cost: int) -> None:
    """With the rows (3.15), which keep any other edge out of a cycle's number."""
    slots(m, single_cost, modified=True)


def rooted(m: Model, single_cost: int) -> None:
    """Each numbered cycle hangs together by a flow from its root. The best known cover limits the numbers."""
    V, E, L = m.vertices, m.edges, m.colors
    C = m.range("I", min(len(V) // 3, m.known.objective or len(V)))
    x, y = m.binary("x", E, C), m.binary("y", V, C)
    root = rooted_parts(m, y, lambda a: Sum(x[a[2], c] for c in C), largest=len(L))

    def used(c: Any) -> Any:
        return Sum(root[v, c] for v in V)

    m.minimize(Sum(used(c) for c in C) + single_cost * Sum(1 - Sum(y[v, c] for c in C) for v in V))
    m.require("one cycle a vertex", (Sum(y[v, c] for c in C) <= 1 for v in V))
    m.require("two edges at a vertex", (Sum(x[e, c] for e in m.incident(v)) == 2 * y[v, c] for v in V for c in C))
    m.require("three vertices or more", (Sum(y[v, c] for v in V) >= 3 * used(c) for c in C))
    m.require("rainbow", (Sum(x[e, c] for e in m.of_color(color)) <= used(c) for color in L for c in C))
    one_edge_a_color(m, lambda e, c: x[e, c], lambda v, c: y[v, c], C)
    m.answer(lambda point: point[x].sum(axis=1) > 0.5)


def supply(m: Model, single_cost: int) -> None:
    """A relaxation that does not tell the cycles apart: t of them have no color more than t times."""
    V, E = m.vertices, m.edges
    x, single, t = m.binary("x", E), m.binary("single", V), m.integer("t", lower=0, upper=len(V) // 3)

    m.minimize(t + single_cost * Sum(single[v] for v in V))
    m.require("two edges or none", (Sum(x[e] for e in m.incident(v)) == 2 * (1 - single[v]) for v in V))
    m.require("a color once a cycle", (Sum(x[e] for e in m.of_color(color)) <= t for color in m.colors))
    one_edge_a_color(m, lambda e, _: x[e], lambda v, _: 1 - single[v], m.range("I", 1))


def partition(m: Model, single_cost: int, listing: bool) -> None:
    """The columns are the cycles alone; a vertex that none covers is single."""
    graph, V = m.graph, m.vertices
    cycles = enumeration(graph)

    def read(groups: list[Group]) -> Array:
        return mask(graph.m, [edge for group in groups for edge in edges_along(graph, np.asarray(group.vertices))])

    def start(chosen: Array) -> list[Group]:
        return [Group(vertices) for vertices, edges in tours(graph, chosen) if edges]

    lister = cycles.list if listing else None
    S = m.columns("rainbow cycles", cycles.price, at_most=len(V) // 3, lister=lister, read=read, start=start)
    m.minimize(S.cost + single_cost * Sum(1 - S.covering[v] for v in V))
    m.require("one cycle a vertex", (S.covering[v] <= 1 for v in V))
