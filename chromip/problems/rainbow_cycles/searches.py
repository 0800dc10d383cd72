"""A search that needs no solver, and the thesis's matheuristic."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import Graph
from chromip.dsl import Model
from chromip.engine import Board, Problem
from chromip.engine.subproblem import solve_within
from chromip.problems.enumerating import Found, Rules
from chromip.problems.rainbow_cycles import cycles
from chromip.problems.rainbow_cycles.annealing import MOST_VERTICES, Tours
from chromip.problems.rainbow_cycles.formulations import slots, supply
from chromip.problems.rainbow_cycles.growing import ROOTS_AT_ONCE, Grower
from chromip.problems.rainbow_cycles.pricing import enumeration
from chromip.search.kernel import random_state

ITERATIONS = 10
REMOVED_SHARE = 1 / 3  # α
STEPS = 3000
MOST_SUPPLY_EDGES = 20_000
HEATS = (0.085, 0.095, 0.105)


def _free(graph: Graph, kept: Sequence[Array]) -> Array:
    return ~mask(graph.n, graph.edges[np.concatenate([np.zeros(0, np.int64), *kept])])


def _as_answer(graph: Graph, found: Sequence[Array]) -> Array:
    return mask(graph.m, np.concatenate([np.zeros(0, np.int64), *found]))


def _cycles_of(graph: Graph, answer: Array | None) -> list[Array]:
    return [] if answer is None else [np.array(edges) for _, edges in cycles.tours(graph, answer) if edges]


def _saving(found: Sequence[Array], single_cost: int) -> int:
    return sum(single_cost * len(edges) - 1 for edges in found)


def _packed(graph: Graph, free: Array, board: Board) -> list[Array]:
    """Cycles among the free vertices, taken greedily, for their length and for vertices of low degree."""
    part, rng = graph.part(free), board.rng
    if part.graph.m < 3:
        return []
    price = 1 + rng.uniform(0, 2) / (1 + part.graph.degree) + rng.uniform(0, 0.3, part.graph.n)
    order, rules, packed = np.argsort(-price), Rules.none(part.graph.n), []
    sets = enumeration(part.graph)
    taken = np.zeros(part.graph.n, np.int64)
    search = sets.prepare(order, price[order], rules._replace(blocked=taken))
    for root in np.flatnonzero(part.graph.degree[order] > 1).tolist():
        if board.budget.expired:
            break
        found = Found.empty(2, sets.width)
        if not taken[root] and search(root, np.inf, 1, STEPS, found) and found.written[0]:
            taken[members := found.members[found.written[0] - 1, : found.size[found.written[0] - 1]]] = True
            packed.append(part.edges[cycles.edges_along(part.graph, order[members])])
    return packed


def _repack(graph: Graph, board: Board, single_cost: int, rounds: int) -> None:
    """Dissolve a few cycles and pack the free vertices anew, keeping the change unless it is worse."""
    current, rng = _cycles_of(graph, board.answer), board.rng
    for turn in board.rounds(alone=rounds):
        if turn % 200 == 199 and single_cost * graph.n - _saving(current, single_cost) > board.objective:
            current = _cycles_of(graph, board.answer)
        current = [current[i] for i in rng.permutation(len(current))]
        dropped = int(rng.integers(1, 4)) + len(current) // 20
        new = _packed(graph, _free(graph, current[dropped:]), board)
        change = _saving(new, single_cost) - _saving(current[:dropped], single_cost)
        if change >= 0 or (change >= -single_cost and rng.random() < 0.02):
            current = current[dropped:] + new
            if single_cost * graph.n - _saving(current, single_cost) < board.cost:
                board.offer(_as_answer(graph, current))


def repacking(graph: Graph, board: Board, single_cost: int) -> None:
    _repack(graph, board, single_cost, rounds=max(1, min(2 * graph.n, 10_000 // graph.n)))


def long_repacking(graph: Graph, board: Board, single_cost: int) -> None:
    _repack(graph, board, single_cost, rounds=100_000 // graph.n + 1)


def growing(graph: Graph, board: Board) -> None:
    grower, roots = Grower(graph), np.argsort(graph.degree, kind="stable")
    for first in range(0, graph.n, ROOTS_AT_ONCE):
        if not board.budget.expired:
            grower.grow(roots[first : first + ROOTS_AT_ONCE])
    board.offer(grower.chosen)


def annealing(graph: Graph, board: Board, single_cost: int) -> None:
    """Ask for a tour or two fewer than the best cover has; or, where single vertices cost more, for as many."""
    rng, state, record, left = board.rng, random_state(board.rng), 0, 0
    for turn in board.rounds(alone=20) if graph.n <= MOST_VERTICES and graph.m and board.answer is not None else ():
        if board.cost != record or not left:
            known = [vertices for vertices, _ in cycles.tours(graph, board.answer)]
            count = max(1, len(known) - (single_cost == 1 or rng.random() < 0.5) - (rng.random() < 0.1))
            tours = Tours(graph, [known[i] for i in rng.permutation(len(known))], count, rng)
            record, left, heat = int(board.cost), 3 + turn // 8, rng.choice(HEATS)
        left -= 1
        if (found := tours.mended(single_cost, record - 1, heat, min(graph.n**3 * 10, 500_000), state)) is not None:
            board.offer(_as_answer(graph, [cycles.edges_along(graph, cycle) for cycle in found]))


SUPPLY = Problem("the supply of colors", supply)


def color_supply(graph: Graph, board: Board, single_cost: int) -> None:
    if graph.m <= MOST_SUPPLY_EDGES:
        relaxed = solve_within(SUPPLY, graph, board.budget, "highs", single_cost=single_cost)
        board.prove(relaxed.floor)


def _restricted(m: Model, single_cost: int, most: int, forbidden: Sequence[Array]) -> None:
    slots(m, single_cost, True, most, forbidden)


RESTRICTED = Problem("a few rainbow cycles", _restricted, solution="edges", check=cycles.check)


def matheuristic(graph: Graph, board: Board, single_cost: int) -> None:
    """Algorithms 3.3 and 3.4 under an iterated local search: the model, held to two or three cycles at a time."""

    def solved(kept: list[Array], most: int, forbidden: Sequence[Array] = ()) -> list[Array]:
        part = graph.part(_free(graph, kept))
        banned = [np.searchsorted(part.edges, edges) for edges in forbidden]
        values = {"single_cost": single_cost, "most": most, "forbidden": banned}
        answer = solve_within(RESTRICTED, part.graph, board.budget, board.task.settings.solver, **values).answer
        return [part.edges[edges] for edges in _cycles_of(part.graph, answer)]

    best: list[Array] = []
    for _ in range(ITERATIONS):
        best = [best[i] for i in board.rng.permutation(len(best))]
        cut = int(np.ceil(REMOVED_SHARE * len(best)))
        current, new = best[cut:], solved(best[cut:], 2, forbidden=best[:cut])
        while new:
            current += new
            new = solved(current, 2)
        failures = 0
        while board.running and failures < 2 * len(current) and len(current) > 1:
            board.offer(_as_answer(graph, current))
            current = [current[i] for i in board.rng.permutation(len(current))]
            new, failures = solved(current[2:], 3), failures + 1
            if _saving(new, single_cost) > _saving(current[:2], single_cost):
                current, failures = current[2:] + new, 0
        best = max(best, current, key=lambda found: _saving(found, single_cost))
        board.offer(_as_answer(graph, best))
        if not board.running:
            return
