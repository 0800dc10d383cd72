"""Answers and bounds for a packing."""

from __future__ import annotations

import math

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.decimals import in_units, total
from chromip.core.graph import Graph
from chromip.engine import Board
from chromip.engine.subproblem import solve_quietly
from chromip.problems.coloring import COLORING
from chromip.problems.packing.eviction import Packed, place, settle
from chromip.reductions.heaviest import staircase
from chromip.search.greedy_coloring import greedy_coloring
from chromip.search.kernel import random_state

TABLE_LIMIT = 30_000_000
SPARE_CLASSES = 3


def _first_fit(graph: Graph, room: float | None) -> Array:
    weight, size = graph.vertex_data["weight"], graph.vertex_data.get("size", np.zeros(graph.n))
    order = np.lexsort((-graph.degree, -size, -weight))
    if room is None:
        return greedy_coloring(graph, order)
    color, fill = np.full(graph.n, -1), np.zeros(graph.n + 1)
    for v in order.tolist():
        fits = fill + size[v] <= room
        fits[color[graph.neighbors(v)]] = False
        color[v] = fits.argmax()
        fill[color[v]] += size[v]
    return color


def first_fit(graph: Graph, board: Board, room: float | None, classes: int) -> None:
    if (color := _first_fit(graph, room)).max() < classes:
        board.offer(color)


def _prove(board: Board, floors: Array, classes: int) -> None:
    board.prove(total(floors) if len(floors) <= classes else math.inf)


def _floors(graph: Graph, room: float | None, exact: bool) -> Array:
    """The least weight of the heaviest class, the second, and so on: by cliques, and by the room that items need."""
    floors, weight = staircase(graph, exact)[0], graph.vertex_data["weight"]
    if room:
        order = np.argsort(-weight, kind="stable")
        needed = np.ceil(np.cumsum(graph.vertex_data["size"][order]) / room * (1 - 1e-12))
        by_room = weight[order][np.searchsorted(needed, np.arange(1, needed[-1] + 1))]
        floors = np.maximum(*(np.pad(one, (0, max(len(floors), len(by_room)) - len(one))) for one in (floors, by_room)))
    return floors


def cliques(graph: Graph, board: Board, room: float | None, classes: int) -> None:
    _prove(board, _floors(graph, room, exact=False), classes)


def thresholds(graph: Graph, board: Board, room: float | None, classes: int) -> None:
    """The items of at least some weight need as many classes of that weight as it takes to color them."""
    floors, weight = _floors(graph, room, exact=True), graph.vertex_data["weight"]
    _prove(board, floors, classes)
    open_levels = distinct(weight)[::-1].tolist()
    for turn in board.rounds(alone=1):
        for level in list(open_levels):
            known, heavy = int(np.sum(floors >= level)), graph.part(weight >= level).graph
            result = solve_quietly(COLORING, heavy, board.budget.slice(0.3 * 3**turn), k=known)
            if result.status == "infeasible":
                floors = np.pad(floors, (0, max(0, known + 1 - len(floors))))
                floors[known] = level
                _prove(board, floors, classes)
            elif result.solution:
                open_levels.remove(level)
            if not board.running:
                return
        if not open_levels:
            return


def _packed(graph: Graph, weights: Array, color: Array, count: int) -> Packed:
    n, size = graph.n, graph.vertex_data.get("size", np.zeros(graph.n)) * 1.0
    tables = (np.zeros(shape, np.int64) for shape in ((n, count), (n, count), (count, n), count))
    state = Packed(
        weights * 1.0,
        size,
        np.full(n, -1),
        np.ones(n, np.int64),
        *tables,
        np.zeros((count, 5)),
        np.zeros(n, np.int64),
        np.zeros(2, np.int64),
    )  # type: ignore[call-arg]
    for v, k in enumerate(np.unique(color, return_inverse=True)[1].tolist()):
        if k < count:
            place(graph.adjacency, state, v, k)
        else:
            state.waiting[state.counts[0]], state.counts[0] = v, state.counts[0] + 1
    return state


def _evict(graph: Graph, board: Board, room: float | None, classes: int, rounds: int) -> None:
    (weights, unit), random = in_units(graph.vertex_data["weight"]), random_state(board.rng)
    state, own, idle, patience = None, math.inf, 0, 10.0
    for _ in board.rounds(alone=rounds):
        if state is None or board.cost < own or idle > patience:
            color = _first_fit(graph, room) if board.answer is None else board.answer
            if (count := min(classes, len(distinct(color)) + SPARE_CLASSES)) * graph.n > TABLE_LIMIT:
                return
            state, own, idle, patience = _packed(graph, weights, color, count), board.cost, 0, patience * 1.3
        steps, idle = 4_000_000 // (count + 2 * graph.m // graph.n + 20), idle + 1
        for _ in range(50):
            budget = own / unit - 0.5 if weights.dtype.kind == "i" else own / unit * (1 - 1e-9)
            if budget < 0 or not settle(
                graph.adjacency, state, math.inf if room is None else room * 1.0, budget, steps, random
            ):
                break
            board.offer(state.color)
            own, idle, steps = state.summary[:, 0].sum() * unit, 0, steps * 9 // 10 + 1


def eviction(graph: Graph, board: Board, room: float | None, classes: int) -> None:
    _evict(graph, board, room, classes, rounds=1)


def long_eviction(graph: Graph, board: Board, room: float | None, classes: int) -> None:
    _evict(graph, board, room, classes, rounds=30)
