"""A beam search for long paths, and an exhaustive search that proves the longest when it ends."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.engine import Board
from chromip.problems.ordered_path.beam import Beam
from chromip.problems.ordered_path.states import Network, Order, States, network_of
from chromip.search.kernel import kernel

FRESH_EVERY = 4
NEW_PATHS = [(1, 1), (3, 1), (8, 1), *[(5, 0.1), (8, 0.2)] * 6]  # in turn: times the width, and the share of starts
BEAM_CELLS = 40_000_000  # width times length, which is what the beam remembers


def _pruned(graph: Graph, board: Board, order: Order, source: Any) -> States:
    return States.of(graph, order, source).pruned((board.objective or 0) + 1)


def walks(graph: Graph, board: Board, order: Order, source: Any) -> None:
    board.prove(max(_pruned(graph, board, order, source).bound(), board.objective or 0))


def _beams(graph: Graph, board: Board, states: States, width: int, rounds: int) -> None:
    """Now and then a new path. In between, cut both ends off the current one and regrow it, so that it crawls.

    A wide beam from all vertices always ends near the same path. So most new paths start at only a few, and without a
    source they grow in either direction.
    """
    if not len(states.first_arcs):
        return
    rng, current, either_way = board.rng, np.zeros(0, np.int64), states.source is None and rounds > 1
    beams = {1: Beam(states, rng, board.budget)}
    if either_way:
        beams[-1] = Beam(states.backward(), rng, board.budget)
    for turn in board.rounds(alone=rounds):
        cycle, step = divmod(turn, FRESH_EVERY)
        way = -1 if either_way and cycle % 2 else 1
        if step == 0:
            factor, share = NEW_PATHS[cycle // 2 % len(NEW_PATHS)]
            found = beams[way].extended(current[:0], min(factor * width, BEAM_CELLS // graph.n + 1), share)[::way]
        else:
            front = 0 if states.source is not None else rng.integers(len(current) // 3 + 1)
            back = rng.integers(len(current) // (2 if front else 1) + 1)
            found = beams[way].extended(current[::way][front : len(current) - back], width)[::way]
        if len(found) >= len(current) - (rng.random() < 0.05):
            board.offer(states.answer(current := found))


def beam(graph: Graph, board: Board, order: Order, source: Any) -> None:
    _beams(graph, board, _pruned(graph, board, order, source), min(5 * graph.n, 100_000 // graph.n + 1), rounds=1)


def wide_beam(graph: Graph, board: Board, order: Order, source: Any) -> None:
    _beams(graph, board, _pruned(graph, board, order, source), 300_000 // graph.n + 1, rounds=30)


@kernel
def _reaches(network: Network, origin: int, wanted: int, used: Array, marks: Array, stamp: int, queue: Array) -> bool:
    """Whether walks from a state that avoid the used vertices enter at least `wanted` vertices."""
    moves, n = network.moves, len(used)
    queue[0], size, at = origin, 1, 0
    while at < size and wanted > 0:
        for state in moves.head[moves.start[queue[at]] : moves.start[queue[at] + 1]]:
            v = network.vertex[state]
            if not used[v] and marks[n + state] != stamp:
                wanted -= marks[v] != stamp
                marks[v] = marks[n + state] = stamp
                queue[size] = state
                size += 1
        at += 1
    return wanted <= 0


@kernel
def _exhaust(
    network: Network, cursor: Array, stack: Array, used: Array, status: Array, steps: int, best: Array
) -> None:
    """Go on with a depth-first search. `status` holds the depth, the next start state and the record length."""
    moves, vertex = network.moves, network.vertex
    marks, queue = np.zeros(len(used) + len(vertex), np.int64), np.zeros(len(vertex) + 1, np.int64)
    depth = status[0]
    for step in range(1, steps + 1):
        if depth >= 0 and cursor[depth] == moves.start[stack[depth] + 1]:
            used[vertex[stack[depth]]] = False
            depth -= 1
            continue
        if depth >= 0:
            state = moves.head[cursor[depth]]
            cursor[depth] += 1
        elif status[1] < len(vertex):
            state = status[1]
            status[1] += 1
        else:
            break
        if used[vertex[state]]:
            continue
        depth += 1
        stack[depth], cursor[depth], used[vertex[state]] = state, moves.start[state], True
        if depth > status[2]:
            status[2] = depth
            for i in range(depth):
                best[i] = moves.edge[cursor[i] - 1]
        forks = moves.start[state + 1] - moves.start[state] > 1
        if forks and not _reaches(network, state, status[2] + 1 - depth, used, marks, step, queue):
            cursor[depth] = moves.start[state + 1]
    status[0] = depth


def _search_all(graph: Graph, board: Board, states: States, rounds: int) -> None:
    network = network_of(states)
    (cursor, stack, best), used = np.zeros((3, graph.n + 1), np.int64), np.zeros(graph.n, np.bool_)
    status = np.array([-1, network.first_start, 0])
    for _ in board.rounds(alone=rounds):
        status[2] = record = board.objective or 0
        _exhaust(network, cursor, stack, used, status, 20_000_000 // (graph.n + 10) + 100, best)
        if status[2] > record:
            board.offer(states.answer(best[: status[2]]))
        if status[0] < 0 and status[1] == len(network.vertex):
            board.prove(status[2])
            return


def exhaustive(graph: Graph, board: Board, order: Order, source: Any) -> None:
    _search_all(graph, board, _pruned(graph, board, order, source), rounds=3)


def long_exhaustive(graph: Graph, board: Board, order: Order, source: Any) -> None:
    _search_all(graph, board, _pruned(graph, board, order, source), rounds=200)
