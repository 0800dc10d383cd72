"""A compact model with the classes in order of weight, and one with a column for each class."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array, distinct, grouped, inverse
from chromip.core.decimals import in_units
from chromip.core.graph import Graph
from chromip.dsl import Group, Model, Sum
from chromip.problems.stable_pricing import HeaviestPricer
from chromip.reductions.heaviest import class_weights, staircase
from chromip.search.greedy_coloring import greedy_coloring
from chromip.search.packed_sets import Capacity


def _last_classes(graph: Graph, room: float | None) -> Array:
    """The last class that each vertex needs. With the heaviest class first, it can always move to an earlier one."""
    if room is not None:
        return inverse(np.argsort(-graph.vertex_data["weight"], kind="stable"))
    last, (start, head, _) = graph.degree.copy(), graph.adjacency
    for _ in range(3):  # to be in class k, it needs neighbors that can be in each of the classes before
        for v in range(graph.n):
            reach = np.sort(last[head[start[v] : start[v + 1]]])
            last[v] = len(reach) + min(0, (reach - np.arange(len(reach))).min(initial=0))
    return last


def _most_classes(m: Model, floors: Array, limit: int) -> int:
    if m.known.objective is None or (lightest := m.graph.vertex_data["weight"].min()) <= 0:
        return min(limit, m.graph.n)
    return int(min(limit, m.graph.n, len(floors) + max(0, m.known.objective - floors.sum()) / lightest + 1e-9))


def sorted_classes(m: Model, room: float | None, classes: int) -> None:
    """over[k, w] says that class k weighs at least the w-th weight."""
    graph, weights = m.graph, m.graph.vertex_data["weight"]
    floors, last, levels = staircase(graph, exact=True)[0], _last_classes(graph, room), distinct(weights)
    V, Q, W = m.vertices, m.cliques, m.range("W", len(levels))
    K = m.range("K", min(_most_classes(m, floors, classes), int(last.max()) + 1))
    last_class, level = m.data("last", last, V), m.lookup("level", np.searchsorted(levels, weights), V, W)
    x = m.binary("x", m.set("P", ((v, k) for v in V for k in K.where(lambda k: k <= last_class[v]))), absent=0)
    over, step = m.binary("over", K, W), m.data("step", np.diff(levels, prepend=0), W)
    known = m.data("known", np.pad(floors, (0, len(K)), constant_values=-1)[: len(K), None] >= levels, K, W)
    lightest = m.lookup("lightest", [np.searchsorted(levels, weights[q].min()) for q in _members(Q)], Q, W)

    m.minimize(Sum(step[w] * over[k, w] for k in K for w in W))
    m.require("one class each", (Sum(x[v, k] for k in K) == 1 for v in V))
    m.require("a clique has a class once", (Sum(x[v, k] for v in Q(q)) <= over[k, lightest[q]] for q in Q for k in K))
    m.require("a class weighs its members", (x[v, k] <= over[k, level[v]] for v, k in x.sets[0]))
    m.require("weights are steps", (over[k, w] <= over[k, w - 1] for k in K for w in W[1:]))
    m.require("heavy classes first", (over[k, w] <= over[k - 1, w] for k in K[1:] for w in W))
    m.require("cliques need classes", (over[k, w] == 1 for k in K for w in W.where(lambda w: known[k, w])))
    if room is not None:
        size = m.vertex_data("size")
        m.require("room", (Sum(size[v] * x[v, k] for v in V) <= room * over[k, 0] for k in K))

    def start(color: Array) -> dict[object, object]:
        color = inverse(np.argsort(-class_weights(graph, color), kind="stable"))[color]
        color = color if room is not None else greedy_coloring(graph, np.argsort(color, kind="stable"))
        chosen, tops = m.data("color", color, V), np.pad(class_weights(graph, color), (0, len(K)), constant_values=-1)
        return {x: lambda p: chosen[p[0]] == p[1], over: tops[: len(K), None] >= levels}

    m.answer(x, start)  # type: ignore[arg-type]


def _members(cliques: object) -> list[Array]:
    (_, owners), (_, members) = cliques.memberships.domain.fields  # type: ignore[attr-defined]
    return [members[own] for own in grouped(owners, len(cliques))]  # type: ignore[arg-type]


def cover(m: Model, room: float | None, classes: int) -> None:
    graph, (weights, unit) = m.graph, in_units(m.graph.vertex_data["weight"])
    capacity = None if room is None else Capacity(graph.vertex_data["size"], room)
    pricer, most = HeaviestPricer(m, weights, capacity, covering=True), _most_classes(m, staircase(graph)[0], classes)

    def groups(color: Array) -> Iterator[Group]:
        return (pricer.group(members) for members in grouped(color, color.max() + 1) if len(members))

    S = m.columns(
        "classes",
        pricer,
        at_most=most,
        initial=groups(np.arange(graph.n)),
        start=groups,
        whole_costs=weights.dtype.kind == "i",
    )
    m.minimize(unit * S.cost)
    m.require("every item has a class", (S.covering[v] >= 1 for v in m.vertices))
    if classes < graph.n and classes == most:
        m.require("not too many classes", S.count[0] <= classes)
