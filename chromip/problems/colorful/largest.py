"""The largest colorful component, and the paper's starts (Algorithms 1 to 3), which rest on small models."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.graph import Graph
from chromip.core.solution import ensure
from chromip.dsl import Model, Sum
from chromip.engine import Board, Problem
from chromip.engine.subproblem import solve_within
from chromip.problems.colorful.objectives import PAIRS, Objective, ensure_colorful, inner_edges, labels_of
from chromip.problems.colorful.searches import regrouped
from chromip.search.connectivity import component_labels
from chromip.search.kernel import random_state


def tree(m: Model) -> None:
    """Model (11): a tree with one edge fewer than vertices."""
    V, E = m.vertices, m.edges
    x, y = m.binary("x", V), m.binary("y", E)

    m.maximize(Sum(x[v] for v in V))
    m.require("edges of a tree", Sum(y[e] for e in E) == Sum(x[v] for v in V) - min(len(V), 1))
    m.require("colorful", (Sum(x[v] for v in m.of_color(c)) <= 1 for c in m.colors))
    m.require("edges need their ends", (y[e] <= x[e[end]] for end in (0, 1) for e in E))
    m.acyclic("no subtour", y)
    m.answer(x)


def check(graph: Graph, chosen: Array) -> int:
    part = graph.part(chosen).graph
    ensure(not component_labels(part.n, part.edges).any(), "The vertices are not connected.")
    ensure_colorful(part, np.zeros(part.n, np.int64))
    return part.n


def trivial(graph: Graph) -> tuple[Array, int]:
    """One vertex; and no more than the colors that any one component has."""
    tails, heads = graph.vertex_color[graph.edges].T
    present = distinct(labels_of(graph, tails != heads) * graph.color_count + graph.vertex_color)
    return np.arange(graph.n) == 0, np.bincount(present // max(graph.color_count, 1)).max(initial=0)


def growing(graph: Graph, board: Board) -> None:
    kept, state = np.zeros(graph.m, np.bool_), random_state(board.rng)
    for _ in board.rounds(alone=5):
        label = labels_of(
            graph, kept := regrouped(graph, kept, PAIRS, None, max(graph.n, min(10 * graph.n, 5000)), state)
        )
        board.offer(label == np.bincount(label).argmax())


LARGEST_COLORFUL = Problem(
    "largest-colorful",
    {"tree": tree},
    summary="The most vertices that are connected and all differ in color.",
    solution="vertices",
    check=check,
    sense="max",
    colors="vertices",
    trivial=trivial,
    searches=[growing],
    solvers={"tree": "scip"},
)


def pairs(m: Model) -> None:
    """Model (10): disjoint edges between different colors."""
    y = m.binary("y", m.edges)
    m.maximize(Sum(y[e] for e in m.edges))
    m.require("one pair a vertex", (Sum(y[e] for e in m.incident(v)) <= 1 for v in m.vertices))
    m.require("pairs are colorful", (y[u, v] <= (m.color[u] != m.color[v]) for u, v in m.edges))
    m.answer(y)


PAIRING = Problem("colorful pairs", pairs, solution="edges", check=lambda graph, kept: kept.sum(), sense="max")


def colorful_pairs(graph: Graph, board: Board) -> None:
    """Algorithm 1."""
    if (kept := solve_within(PAIRING, graph, board.budget, board.task.settings.solver).answer) is not None:
        board.offer(kept)


def largest_first(graph: Graph, board: Board, objective: Objective) -> None:
    """Algorithm 3 takes out a largest colorful component until none is left; Algorithm 2, while they stay as large."""
    label, left, first_size = np.arange(graph.n), np.ones(graph.n, np.bool_), 0
    while left.any() and board.running:
        part = graph.part(left)
        chosen = solve_within(LARGEST_COLORFUL, part.graph, board.budget, board.task.settings.solver).answer
        if chosen is None or chosen.sum() < max(2, first_size * (objective == PAIRS)):
            break
        members, first_size = part.vertices[chosen], first_size or chosen.sum()
        label[members], left[members] = members[0], False
        board.offer(inner_edges(graph, label))
