"""Finding a proof of a bound that `chromip.checker` accepts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from chromip import checker
from chromip.backends import Run
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.graph import Graph
from chromip.dsl import Model, Target
from chromip.engine import Board
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.supervision import in_workers
from chromip.engine.task import Settings, Task
from chromip.problems.coloring import COLORING, searches
from chromip.problems.coloring.cover import watched_cover
from chromip.problems.coloring.mycielski import Tower, mycielski_tower, odd_cycle
from chromip.reductions import Split, blocks, chain, components, dominated
from chromip.search.cliques import DENSE_LIMIT, degeneracy, greedy_clique, large_clique
from chromip.search.stable_sets import Among

CLIQUE, MYCIELSKI, WEIGHTS, REFUTATION = KINDS = "clique", "mycielski", "weights", "refutation"
WEIGHT_UNIT, SHRINKING_SECONDS = 10**6, 10
Tell = Callable[[Any], None]


class Proof(NamedTuple):
    """The subgraph on `vertices` needs `bound` colors."""

    kind: str
    bound: int
    vertices: list[int]
    details: dict[str, Any]


def neighbors_among(graph: Graph, vertices: list[int]) -> list[set[int]]:
    place = np.full(graph.n, -1)
    place[vertices] = np.arange(len(vertices))
    return [set(place[graph.neighbors(v)].tolist()) - {-1} for v in vertices]


def _pieces(graph: Graph, bound: int) -> list[Graph]:
    """Subgraphs of which one needs `bound` colors if the graph does. Their labels are positions in the graph."""

    def core(graph: Graph) -> Split | None:
        kept = degeneracy(graph)[1] >= bound - 1
        return None if kept.all() else Split([graph.part(kept).graph], lambda _: None)

    split = chain(core, components, blocks, dominated)(Graph(np.arange(graph.n), graph.edges), shape=COLORING.solution)
    return sorted((piece for piece in split.pieces if piece.n >= bound), key=lambda piece: piece.m)


def _clique(piece: Graph, members: Array) -> Proof:
    return Proof(CLIQUE, len(members), piece.labels[members].tolist(), {})


def _tower(piece: Graph, tower: Tower) -> Proof:
    if not any(tower.levels):
        return _clique(piece, tower.image)
    vertices, image = np.unique(tower.image, return_inverse=True)
    return Proof(
        MYCIELSKI, tower.bound, piece.labels[vertices].tolist(), {"image": image.tolist(), "levels": tower.levels}
    )


def _quick(graph: Graph, wanted: int) -> Proof:
    whole = Graph(np.arange(graph.n), graph.edges)
    best = _clique(whole, greedy_clique(whole))
    finders: list[Callable[[Graph], Proof]] = [
        lambda piece: _clique(piece, large_clique(piece)[0]),
        lambda piece: _tower(piece, odd_cycle(piece)),
        lambda piece: _tower(piece, mycielski_tower(piece)),
    ]
    pieces = [*_pieces(graph, wanted), whole] if best.bound < wanted else []
    for find in finders:
        for piece in pieces:
            if best.bound < wanted:
                best = max(best, find(piece), key=lambda proof: proof.bound)
    return best


def _by_weights(graph: Graph, known: int, wanted: int, budget: Budget, tell: Tell) -> None:
    """After a longer look for a clique: the prices of the set-covering LP, rounded down."""

    def consider(piece: Graph, prices: Array, heaviest: float) -> None:
        nonlocal known
        weights = np.floor(np.maximum(prices, 0) * WEIGHT_UNIT).astype(np.int64)
        bound = min(wanted, -(-int(weights.sum()) // (int(heaviest * WEIGHT_UNIT) + 1)))
        if bound > known:
            order = Among(piece.matrix(), weights).useful  # in which the checker branches least
            vertices, own = piece.labels[order].tolist(), weights[order].tolist()
            if checker.outweighs_classes(neighbors_among(graph, vertices), bound, own):
                tell(Proof(WEIGHTS, known := bound, vertices, {"weights": own}))

    pieces = [piece for piece in _pieces(graph, wanted) if piece.n <= DENSE_LIMIT]
    for piece in pieces:
        for effort in (10, 60):
            members, largest = large_clique(piece, effort)
            if len(members) > known:
                tell(_clique(piece, members))
                known = len(members)
            if largest:
                break
    for piece in pieces:
        board = Board(Task(COLORING, COLORING.arguments({}), Settings()), piece, budget)
        searches.dsatur(piece, board)
        searches.tabu(piece, board)
        if board.cost > known:
            watched_cover(model := Model(piece, Target(), board.known()), partial(consider, piece))
            BranchAndPrice(model, model.compile(), backend_named("highs"), Run(budget), board).relaxation()


def _tightest_first(piece: Graph) -> list[int]:
    """A clique, which the clauses then color; next, each time, the vertex with most neighbors before it."""
    order, pull = large_clique(piece)[0].tolist(), piece.degree / (piece.n + 1)
    for place in range(piece.n):
        if place == len(order):
            order.append(int(pull.argmax()))
        pull[piece.neighbors(order[place])] += 1
        pull[order[place]] = -np.inf
    return piece.labels[order].tolist()


def _by_refutation(graph: Graph, known: int, wanted: int, tell: Tell) -> None:
    """The lower bounds first: they take little of the time, and may be all that it allows."""
    from chromip.backends.refuting import refutation

    for bound in range(known + 1, wanted + 1):
        for vertices in map(_tightest_first, _pieces(graph, bound)):
            if proof := refutation(checker.coloring_clauses(neighbors_among(graph, vertices), bound - 1)):
                tell(Proof(REFUTATION, bound, vertices, {"proof": proof}))
                break


def find_proof(graph: Graph, wanted: int, budget: Budget) -> Proof:
    """A proof that the graph needs `wanted` colors, or of the best bound that the time allows."""
    found = [_quick(graph, wanted)]
    if (known := found[0].bound) < wanted and not budget.expired:
        jobs = [partial(_by_weights, graph, known, wanted, budget), partial(_by_refutation, graph, known, wanted)]
        found += in_workers("the search for a proof", jobs, budget, until=lambda proof: proof.bound >= wanted)
    return max(found, key=lambda proof: proof.bound)


def few_vertices(graph: Graph, proof: Proof, budget: Budget) -> list[int]:
    """Those of a proof's vertices that a short search cannot spare."""

    def job(tell: Tell) -> None:
        from chromip.backends.refuting import ever_fewer

        clauses = list(checker.coloring_clauses(neighbors_among(graph, proof.vertices), proof.bound - 1))
        for kept in ever_fewer(clauses[: len(proof.vertices)], clauses[len(proof.vertices) :]):
            tell([proof.vertices[place] for place in kept])

    if proof.kind != REFUTATION:
        return proof.vertices
    return [proof.vertices, *in_workers("the explanation", [job], budget.slice(SHRINKING_SECONDS))][-1]
