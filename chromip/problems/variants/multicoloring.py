"""Each vertex needs several channels, which keep gaps to each other and to those of its neighbors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from chromip.core.arrays import Array, Matches, grouped
from chromip.core.graph import Graph
from chromip.core.solution import Shape, Solution, ensure, field, listed, vertex_named
from chromip.dsl import Max, Model
from chromip.engine import Parameter, Problem
from chromip.problems.variants.bandwidth import ensure_span, gaps
from chromip.problems.variants.weights import USUAL, weight_parameter, weights_of


def _needs(graph: Graph, demand: str) -> tuple[Array, Array]:
    """Each vertex's demand, and the gap between its own channels."""
    name = "demand" if demand == USUAL and "demand" in graph.vertex_data else demand
    own = weights_of(graph, "vertices", "gap", whole=True) if "gap" in graph.vertex_data else np.ones(graph.n, np.int64)
    return weights_of(graph, "vertices", name, whole=True), np.maximum(own, 1)


def declared(m: Model, weight: str, demand: str) -> None:
    V, (demands, own_gaps), edge_gaps = m.vertices, _needs(m.graph, demand), gaps(m.graph, weight)
    owners, places = Matches(np.arange(demands.max(initial=0)), demands * 0, demands).pairs()
    S = m.table("S", np.column_stack([owners, places]), V, m.range("I", int(demands.max(initial=0))), by="position")
    # First fit never passes this: each earlier channel blocks less than twice its gap.
    blocked = np.bincount(
        m.graph.edges.ravel(), (2 * edge_gaps[:, None] * demands[m.graph.edges[:, ::-1]]).ravel(), len(V)
    )
    f = m.integer("channel", S, lower=1, upper=ensure_span((blocked + 2 * demands * own_gaps).max(initial=1)))
    own, gap = m.data("own", own_gaps, V), m.data("gap", edge_gaps, m.edges)

    m.require("own channels", (f[v, i] >= f[v, i - 1] + own[v] for v, i in S.where(lambda v, i: i > 0)))
    m.require(
        "neighbors",
        (abs(f[s] - f[t]) >= gap[u, v] for u, v in m.edges for s in m.arcs_out_of(u, S) for t in m.arcs_out_of(v, S)),
    )
    m.minimize(Max((f[s] for s in S), default=0))
    m.answer(
        lambda point: np.column_stack([owners, point[f].astype(np.int64)]),
        lambda answer: {f: answer[np.lexsort(answer.T[::-1]), 1]},
    )


def check(graph: Graph, answer: Array, weight: str, demand: str) -> int:
    (demands, own_gaps), (owner, channel) = _needs(graph, demand), answer[np.lexsort(answer.T[::-1])].T
    ensure(np.bincount(owner, minlength=graph.n) == demands, "A vertex has more or fewer channels than it needs.")
    ensure((np.diff(channel) >= own_gaps[owner[1:]]) | (np.diff(owner) > 0), "A vertex's own channels are too close.")
    first, (tails, heads) = np.cumsum(demands) - demands, graph.edges.T
    edge, ours = Matches(channel, first[tails], demands[tails]).pairs()
    pair, theirs = Matches(channel, first[heads[edge]], demands[heads[edge]]).pairs()
    ensure(
        np.abs(ours[pair] - theirs) >= gaps(graph, weight)[edge[pair]],
        "Two neighbors have channels too close together.",
    )
    return int(channel.max(initial=0))


def trivial(graph: Graph, weight: str, demand: str) -> tuple[Array, None]:
    """All channels one above another, by the widest gap."""
    demands, own_gaps = _needs(graph, demand)
    owners, widest = (
        np.repeat(np.arange(graph.n), demands),
        max(own_gaps.max(initial=1), gaps(graph, weight).max(initial=1)),
    )
    return np.column_stack([owners, 1 + widest * np.arange(len(owners))]), None


class Channels(Shape):
    """Rows of a vertex and a channel, from 1. Each channel has a class, so a vertex can be in several."""

    def present(self, graph: Graph, answer: Array) -> Solution:
        return {
            "classes": [
                graph.labels[answer[rows, 0]].tolist()
                for rows in grouped(answer[:, 1] - 1, answer[:, 1].max(initial=0))
            ]
        }

    def parse(self, graph: Graph, solution: Mapping[str, Any]) -> Array:
        classes = enumerate(field(solution, "classes"), 1)
        return np.array(
            [(vertex_named(graph, v), channel) for channel, members in classes for v in listed(members)], np.int64
        ).reshape(-1, 2)


MULTICOLORING = Problem(
    "multicoloring",
    declared,
    summary="Least largest channel, when each vertex needs several, with gaps within it and along its edges.",
    solution=Channels(),
    check=check,
    trivial=trivial,
    parameters=[
        weight_parameter("each edge's gap"),
        Parameter("demand", str, USUAL, "The vertex attribute that says how many channels it needs; or 'demand'."),
    ],
    loops=True,
)
