"""The papers' problems as they are defined, with the plainest variables. They are the ones to write extensions on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.dsl import AllDifferent, Model, Point, Sum
from chromip.dsl import Any as AnyOf
from chromip.dsl.answers import Chosen, chosen_classes
from chromip.reductions.spanning_trees import load_of
from chromip.search.connectivity import component_labels

if TYPE_CHECKING:
    from chromip.problems.colorful.objectives import Objective
    from chromip.problems.ordered_path.states import Order


def coloring(m: Model) -> None:
    color = m.coloring("color", m.vertices, m.known.objective or None)
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(color.count)

    def start(answer: Array) -> dict[Any, Any]:
        return {color: Chosen(np.unique(answer, return_inverse=True)[1])}

    m.answer(color, start)


def sum_coloring(m: Model) -> None:
    most = m.graph.degree.max(initial=0) + 1 if m.allows("color caps") else max(m.graph.n, 1)
    color = m.coloring("color", m.vertices, range(1, most + 1))
    m.require("neighbors differ", (color[u] != color[v] for u, v in m.edges))
    m.minimize(Sum(color[v] for v in m.vertices))
    m.answer(color)


def colorful(m: Model, objective: Objective, weight: str | None = None) -> None:
    graph, piece = m.graph, m.coloring("piece", m.vertices)
    m.require("no color twice", (AllDifferent(piece[v] for v in m.of_color(c)) for c in m.colors))
    m.connected("in one piece", vertices=lambda v, p: piece[v] == p, each=piece.classes)
    if objective.per_weight:
        from chromip.reductions.colorful import edge_weights  # it loads networkx, which a coloring does without

        cost = m.data("cost", edge_weights(graph, weight), m.edges)
        m.minimize(Sum(cost[e] * (piece[e[0]] != piece[e[1]]) for e in m.edges))
    elif objective.per_pair:
        m.maximize(Sum(piece[u] == piece[v] for u, v in m.pairs))
    else:
        m.minimize(piece.count)

    def kept_edges(point: Point) -> Array:
        left, right = chosen_classes(point.own(piece))[graph.edges.T]
        return left == right

    m.answer(kept_edges, lambda kept: {piece: Chosen(component_labels(graph.n, graph.edges[kept]))})


def branch_vertices(m: Model, d: int) -> None:
    graph, chosen = m.graph, m.binary("chosen", m.edges)
    components = component_labels(graph.n, graph.edges).max(initial=-1) + 1
    if components == 1:
        m.connected("spanning", chosen)
    else:
        m.require("spanning", Sum(chosen[e] for e in m.edges) == graph.n - components)
    m.acyclic("no cycle", chosen)
    load = m.data("load", load_of(graph), m.vertices)
    m.minimize(Sum(load[v] + Sum(chosen[e] for e in m.incident(v)) > d for v in m.vertices))
    m.answer(chosen)


def _rainbow_pieces(m: Model) -> tuple[Any, Any]:
    """The chosen edges connect each piece, and have no color twice in it."""
    graph, E = m.graph, m.edges
    chosen, piece = m.binary("chosen", E), m.coloring("piece", m.vertices)
    P = piece.classes
    inside = m.binary("inside", E, P)
    m.require("in one piece each", (chosen[e] == Sum(inside[e, p] for p in P) for e in E))
    m.require("no color twice", (Sum(inside[e, p] for e in m.of_color(c)) <= 1 for c in m.colors for p in P))
    m.connected("connected", inside, lambda v, p: piece[v] == p, each=P)

    def start(answer: Array) -> dict[Any, Any]:
        label = component_labels(graph.n, graph.edges[answer])
        return {chosen: answer, piece: Chosen(label), inside: Chosen(np.where(answer, label[graph.edges[:, 0]], -1))}

    m.answer(chosen, start)
    return chosen, piece


def rainbow_forest(m: Model) -> None:
    chosen, piece = _rainbow_pieces(m)
    m.acyclic("no cycle", chosen)
    m.minimize(piece.count)


def rainbow_cycles(m: Model, single_cost: int) -> None:
    chosen, piece = _rainbow_pieces(m)

    def degree(v: Any) -> Any:
        return Sum(chosen[e] for e in m.incident(v))

    def is_on_a_cycle(v: Any) -> Any:
        return AnyOf(chosen[e] for e in m.incident(v))

    def to(u: Any, v: Any) -> Any:
        return Sum(chosen[a[2]] for a in m.arcs_out_of(u).where(lambda a: a[1] == v))

    m.require("two edges or none", (degree(v) == 2 * is_on_a_cycle(v) for v in m.vertices))
    m.require("no way back", (to(u, v) <= 1 for u, v in m.edges))
    m.minimize(piece.count + (single_cost - 1) * Sum(~is_on_a_cycle(v) for v in m.vertices))


def ordered_path(m: Model, order: Order, source: Any) -> None:
    graph, V, A, P = m.graph, m.vertices, m.arcs, m.range("P", len(order.color))
    chosen, phase = m.binary("chosen", A), m.binary("phase", V, P)  # of the arc that leaves a vertex
    first = m.path("one path", chosen, source)
    fits = m.data("fits", graph.edge_color[:, None] == order.color, m.edges, P)
    follows = m.data("follows", order.follows, P, P)
    m.require("one phase", (Sum(phase[v, p] for p in P) == Sum(chosen[a] for a in m.arcs_out_of(v)) for v in V))
    m.require("of its color", (chosen[a] <= Sum(fits[a[2], p] * phase[a[0], p] for p in P) for a in A))

    def breaks_with(v: Any, p: Any) -> Any:
        return Sum((1 - follows[p, q]) * phase[v, q] for q in P)

    m.require("in order", (chosen[a] + phase[a[0], p] + breaks_with(a[1], p) <= 2 for a in A for p in P))
    m.maximize(Sum(chosen[a] for a in A))
    tails, heads, edges = (codes for _, codes in A.domain.fields)

    def read(point: Point) -> Array:
        leaving = {tails[a]: a for a in np.flatnonzero(point[chosen] > 0.5)}
        answer = np.flatnonzero(point[first] > 0.5).tolist()
        v = answer[0] if answer else None
        while v in leaving:
            answer.append(edges[leaving[v]])
            v = heads[leaving[v]]
        return np.array(answer, np.int64)

    def start(answer: Array) -> dict[Any, Any]:
        arcs, at = [], answer[:1]
        for edge in answer[1:]:
            arcs.append(edge if tails[edge] == at else edge + graph.m)
            at = heads[arcs[-1]]
        return {chosen: mask(len(A), np.array(arcs, np.int64)), first: mask(graph.n, answer[:1])}

    m.answer(read, start)
