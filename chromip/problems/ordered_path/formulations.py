"""The models of Carrabs, Cerulli, Felici and Singh, with their equation numbers. Their colors are our phases."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.dsl import Model, Point, Sum
from chromip.problems.ordered_path.states import Order, States, vertices_of
from chromip.search.connectivity import component_labels


def _states(m: Model, order: Order, source: Any, reduce: bool) -> tuple[States, Any, Any, Any]:
    """The states, the phases P, the arcs (u, v, p), and the pairs (p, q) in which q may follow p."""
    states = States.of(m.graph, order, source)
    if m.allows("state pruning") and reduce:
        states = states.pruned(m.known.objective or 0)
    V, P = m.vertices, m.range("P", len(order.color))
    A = m.table("A", np.column_stack([states.tail, states.head, states.phase]), V, V, P, by="position")
    return states, P, A, m.table("F", np.argwhere(order.follows), P, P, by="position")


def _answer_by_arcs(m: Model, states: States, x: Any) -> None:
    def read(point: Point) -> Array:
        return states.answer(states.in_order(np.flatnonzero(point[x] > 0.5)))

    def start(answer: Array) -> dict[Any, Array] | None:
        arcs = states.arcs_of(answer)
        return None if arcs is None else {x: mask(len(states.tail), arcs)}

    m.answer(read, start, repair=read)  # beside its subtours, a rejected point holds a valid path


def _ends(m: Model, A: Any, x: Any) -> tuple[Callable[[Any, Any], Any], Callable[[Any, Any], Any]]:
    """The flow into a vertex in a phase, and out of it."""
    return (
        lambda v, p: Sum(x[a] for a in A.where(lambda a: (a[1] == v) & (a[2] == p))),
        lambda v, p: Sum(x[a] for a in A.where(lambda a: (a[0] == v) & (a[2] == p))),
    )


def expanded_flow(m: Model, order: Order, source: Any, reduce: bool) -> None:
    """EFF: a unit of flow through one copy of each vertex for each phase; t changes phase inside a vertex."""
    states, P, A, F = _states(m, order, source, reduce)
    V, x = m.vertices, m.binary("x", A)
    t, begin, end = m.binary("t", V, F), m.binary("begin", V, P), m.binary("end", V, P)
    into, out_of = _ends(m, A, x)

    m.maximize(Sum(x[a] for a in A))
    m.require(
        "flow turns or ends",
        (into(v, p) == end[v, p] + Sum(t[v, f] for f in m.arcs_out_of(p, F)) for v in V for p in P),
    )
    m.require(
        "flow turned or begins",
        (out_of(v, q) == begin[v, q] + Sum(t[v, f] for f in m.arcs_into(q, F)) for v in V for q in P),
    )
    first = m.path("one entry a vertex, and no cycle", x, None if source is None else V[states.source])
    m.require("flow begins at the start", (Sum(begin[v, p] for p in P) <= first[v] for v in V))
    _answer_by_arcs(m, states, x)


def compact_flow(m: Model, order: Order, source: Any, reduce: bool) -> None:
    """CFF. The graph constraint holds (25), (26), (28), and the missing row that lets one arc leave a vertex."""
    states, P, A, F = _states(m, order, source, reduce)
    V, y = m.vertices, m.binary("y", A)
    into, out_of = _ends(m, A, y)

    m.maximize(Sum(y[a] for a in A))
    first = m.path("path", y, None if source is None else V[states.source])
    begin = m.binary("begin", V, P)
    m.require("the first phase is free", (Sum(begin[v, p] for p in P) <= first[v] for v in V))
    m.require(
        "phases follow in order",
        (out_of(v, q) <= begin[v, q] + Sum(into(v, p) for p, _ in m.arcs_into(q, F)) for v in V for q in P),
    )
    if order.cyclic and len(P):
        most = -(-(len(V) - 1) // len(P))
        m.require("a phase has its share", (Sum(y[a] for a in A.where(lambda a: a[2] == p)) <= most for p in P))

    def odd_sets(point: Point) -> Iterator[Any]:
        found = list(_heavy_odd_sets(states, point[y]))
        S = m.subsets("S", [arcs for arcs, _ in found], A, by="position")
        size = m.data("size", [size for _, size in found], S)
        yield from (Sum(y[a] for a in S(s)) <= size[s] // 2 for s in S)

    m.cuts("arcs of one phase form a matching", odd_sets)
    _answer_by_arcs(m, states, y)


def _heavy_odd_sets(states: States, value: Array) -> Iterator[tuple[Array, int]]:
    """(30) by the drop heuristic: from each component of a phase's arcs, drop the vertex of least weight in turn."""
    n, ends = states.graph.n, np.column_stack([states.tail, states.head])
    for phase in np.flatnonzero(~states.order.follows.diagonal()):
        own = np.flatnonzero(states.phase == phase)
        used = own[value[own] > 1e-6]
        label = component_labels(n, ends[used])
        weight = np.bincount(label[ends[used, 0]], value[used], n)
        for component in np.flatnonzero(weight > 1):
            inside, arcs = label == component, used[label[ends[used, 0]] == component]
            while (size := int(inside.sum())) >= 3 and value[arcs].sum() > 1:
                if size % 2 and value[arcs].sum() > size // 2 + 0.01:
                    yield own[inside[ends[own]].all(axis=1)], size
                    break
                degree = np.bincount(ends[arcs].ravel(), np.repeat(value[arcs], 2), n)
                inside[np.where(inside, degree, np.inf).argmin()] = False
                arcs = arcs[inside[ends[arcs]].all(axis=1)]


def scheduling(m: Model, order: Order, source: Any, reduce: bool) -> None:
    """SBF with (20) to (23): x puts vertices at positions, z gives each its phase, and y marks those past the end."""
    states, P, _, F = _states(m, order, source, reduce)
    V, n = m.vertices, m.graph.n
    K = m.range("K", n)
    x, y, z = m.binary("x", V, K), m.binary("y", K), m.binary("z", P, K[:-1])

    leaves, enters = np.zeros((2, n, len(P)), np.bool_)
    leaves[states.tail, states.phase] = enters[states.head, states.phase] = True
    stuck = m.data("stuck", ~leaves, V, P)
    Δ = m.data("Δ", leaves & ~(enters @ order.follows), V, P)
    Γ = m.data("Γ", enters & ~(leaves @ order.follows.T), V, P)
    twins: dict[tuple[int, frozenset[int]], list[int]] = {}
    for u, p in np.argwhere(leaves).tolist():
        twins.setdefault((p, frozenset(states.head[(states.tail == u) & (states.phase == p)].tolist())), []).append(u)
    T = m.subsets("T", twins.values(), V, by="position")
    N = m.subsets("N", [list(heads) for _, heads in twins], V, by="position", beside=T)
    phase = m.lookup("phase", [p for p, _ in twins], T, P)

    def at(k: Any, among: Any = V) -> Any:
        return Sum(x[v, k] for v in among)

    m.maximize(Sum(1 - y[k] for k in K[1:]))
    m.require("one position a vertex", (Sum(x[v, k] for k in K) <= 1 for v in V))
    m.require("a vertex or the end", (y[k] + at(k) == 1 for k in K))
    m.require("the start", (x[V[states.source], k] == 1 if source is not None else y[k] == 0 for k in K[:1]))
    m.require("the end is final", (y[k] <= y[k + 1] for k in K[:-1]))
    m.require("one phase a step", (y[k + 1] + Sum(z[p, k] for p in P) == 1 for k in K[:-1]))
    m.require(
        "phases follow in order", (z[q, k + 1] <= Sum(z[p, k] for p, _ in m.arcs_into(q, F)) for q in P for k in K[:-2])
    )
    m.require("steps are arcs", (at(k, T(t)) + z[phase[t], k] - at(k + 1, N(t)) <= 1 for t in T for k in K[:-1]))
    m.require(
        "a phase needs a vertex that it leaves",
        (z[p, k] + y[k] + at(k, V.where(lambda v: stuck[v, p] | (Δ[v, p] & (k > 0)))) <= 1 for p in P for k in K[:-1]),
    )
    m.require(
        "dead ends end the path",
        (z[p, k] + at(k + 1, V.where(lambda v: Γ[v, p])) + 2 * y[k + 1] <= 1 + y[k + 2] for p in P for k in K[:-2]),
    )
    arc_of = {
        key: arc for arc, key in enumerate(zip(*(one.tolist() for one in (states.tail, states.head, states.phase))))
    }

    def read(point: Point) -> Array:
        path, phases = (np.nonzero(point[one].T > 0.5)[1].tolist() for one in (x, z))
        return states.answer(np.array([arc_of[key] for key in zip(path, path[1:], phases)], np.int64))

    def start(answer: Array) -> dict[Any, Array]:
        placed = np.zeros((n, n))
        placed[vertices_of(m.graph, answer), np.arange(len(answer))] = 1
        return {x: placed}

    m.answer(read, start)
