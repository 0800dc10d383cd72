"""Searches for rainbow forests, and bounds by matroid intersection."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.engine import Board
from chromip.problems.rainbow_forest.annealing import anneal
from chromip.search.connectivity import component_labels
from chromip.search.matroid import augment, fill_greedily, largest_rainbow_forest, workspace

MOST_PAIRS = 300


def color_supply(graph: Graph, board: Board) -> None:
    """t rainbow trees make a forest of n - t edges with no color more than t times. Find the least t that has one."""
    chosen, work = np.zeros(graph.m, np.bool_), workspace(graph.n, graph.m, graph.color_count)
    trees, allowance = int(board.bound or 1), 300_000_000 // (graph.m + 1)
    while board.running and allowance > 0:
        fill_greedily(
            graph.edges, graph.edge_color, trees, chosen, np.arange(graph.n), np.zeros(graph.color_count, np.int64)
        )
        while (missing := graph.n - trees - int(chosen.sum())) > 0 and (allowance := allowance - 20) > 0:
            if not augment(graph.n, graph.edges, graph.edge_color, graph.color_count, trees, chosen, work):
                break
        if missing <= 0 or allowance <= 0:
            break
        trees += -(-missing // (graph.color_count + 1))  # one more tree allows one more edge of each color
        board.prove(trees)
    if trees == 1:
        board.offer(chosen)


def merged(graph: Graph, chosen: Array) -> Array:
    """Join neighboring trees wherever their vertices have a rainbow spanning tree at all."""
    label, chosen = component_labels(graph.n, graph.edges[chosen]), chosen.copy()
    size, touched = np.bincount(label), set[int]()
    pairs = np.unique(np.sort(label[graph.edges], axis=1), axis=0)
    pairs = pairs[(pairs[:, 0] != pairs[:, 1]) & (size[pairs].sum(axis=1) <= graph.color_count + 1)]
    for i, j in pairs[: min(MOST_PAIRS, 3_000_000 // graph.m + 1)].tolist():
        if not touched & {i, j}:
            part = graph.part((label == i) | (label == j))
            tree = largest_rainbow_forest(part.graph.n, part.graph.edges, part.graph.edge_color)
            if tree.sum() == part.graph.n - 1:
                chosen[part.edges] = tree
                touched |= {i, j}
    return chosen


def _anneal(graph: Graph, board: Board, rounds: int, sweeps: int) -> None:
    chosen = np.zeros(graph.m, np.bool_) if board.answer is None else board.answer.copy()
    steps = max(3 * graph.n, min(sweeps * graph.n, 10_000_000 // (min(graph.color_count, graph.n) + 5)))
    for turn in board.rounds(alone=rounds):
        heat = (0.5, 2.0, 1.0, 0.25)[turn % 4] * (1 + graph.n / max(graph.n - chosen.sum(), 1) / 4)
        board.offer(anneal(graph, chosen, heat, steps, board.goal, board.rng))
        if board.running:
            board.offer(chosen := merged(graph, chosen))


def annealing(graph: Graph, board: Board) -> None:
    _anneal(graph, board, rounds=1 + min(graph.n // 10, 3), sweeps=40 * graph.n)


def long_annealing(graph: Graph, board: Board) -> None:
    _anneal(graph, board, rounds=20, sweeps=400 * graph.n)
