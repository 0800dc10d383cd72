"""A first answer from plain guesses. It uses no kernel, so it never waits for compiling."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.loads import load_of
from chromip.analysis.classes.tags import NO_CLASS
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.rows.views import reads_only
from chromip.analysis.subgraphs.subgraphs import plain_columns
from chromip.core.arrays import Array, mask, sparse
from chromip.core.errors import TooLargeError
from chromip.core.graph import Graph
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.syntax.graph_constraints import Path, Structure
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.methods.classes.assembling import Assembler
from chromip.methods.general.greedy_cover import GreedyCover, PeakCover
from chromip.search.regions import regions

MOST_GREEDY_STEPS = 30_000
MOST_ROUNDS = 50  # of rows on demand
MOST_REGIONS = 64
MOST_VARIABLES = 4  # that are each tried high, with the others at rest
MOST_CELLS = 4_000_000  # items times classes


def applies(facts: Facts) -> Fit | Obstacle:
    return Fit(runs_first=True, how="greedy choices, a spanning forest, stars, or each item alone")


def run(context: Context, seat: Seat) -> None:
    board, facts, classes = context.board, context.facts, held(context.facts.classes)
    if board.answer is not None:
        return
    with suppress(TooLargeError):
        if classes is None:
            _offer_the_first_solution(context, _vectors(facts))
        elif not _asks_for_more_than_classes(facts, classes):
            _offer_the_first_partition(context, classes)
        if board.answer is None and facts.has_only_plain_rows and not isinstance(facts.peak, Obstacle):
            _offer_the_first_solution(context, [PeakCover(facts.probe).within(facts.probe.lower, facts.probe.upper)])


def _offer_the_first_partition(context: Context, classes: Classes) -> None:
    assembler = Assembler(context)
    for chosen in _partitions(classes, assembler.by_class is not None):
        if context.board.budget.cancelled or assembler.offer(chosen):
            return


def _offer_the_first_solution(context: Context, vectors: Iterable[Array]) -> None:
    flat, dependents = context.facts.probe, context.facts.decisions.dependents
    for vector in vectors:
        if not flat.fault(point := dependents.completed(flat, vector)):
            context.exchange(flat).offer(point)
            return


def _asks_for_more_than_classes(facts: Facts, classes: Classes) -> bool:
    """Whether a row on other decisions fails while they rest. No partition would help, and each is dear to try."""
    flat = facts.probe
    if flat is not classes.general or not len(facts.decisions.scalars):
        return False
    broken = flat.judge.broken(facts.decisions.dependents.completed(flat, np.clip(0, flat.lower, flat.upper)))
    is_other = mask(flat.width, facts.decisions.scalars) & (classes.rows.tags == NO_CLASS)
    return bool(reads_only(flat.rows.take(broken), is_other).any())


def _partitions(classes: Classes, any_size: bool) -> Iterator[Array]:
    n, graph = classes.n, classes.model.graph
    are_vertices = classes.choice.items.domain is classes.model.vertices.domain and n == graph.n
    load = load_of(classes)
    if are_vertices and load.any() and not classes.conflicts.m and classes.count <= min(MOST_REGIONS, n):
        yield regions(graph, load, classes.count)
    if n <= MOST_GREEDY_STEPS and (chosen := _first_fit(classes)) is not None:
        yield chosen
    if are_vertices and classes.each_class_costs and any_size and n <= MOST_GREEDY_STEPS:
        yield _stars(graph)
    if n <= classes.count and (n * n <= MOST_CELLS or (any_size and n <= MOST_GREEDY_STEPS)):
        yield np.arange(n)
    if n * classes.count <= MOST_CELLS:
        yield np.arange(n) % classes.count
    if n > MOST_GREEDY_STEPS:
        yield _first_classes(classes)
    if not classes.placement.placed.any():
        yield np.full(n, -1)


def _first_classes(classes: Classes) -> Array:
    """Each item takes the first class that admits it, whatever the others do."""
    return (classes.probe.upper[classes.choice.columns(classes.probe)] > 0).argmax(axis=1)


def _stars(graph: Graph) -> Array:
    """Few vertices, each with its neighbors: the one of least degree that is left joins the center that takes most."""
    near = [np.append(graph.neighbors(v), v) for v in range(graph.n)]
    rarity = 1 / (graph.degree + 1)
    chosen, cover, centers = np.full(graph.n, -1), np.zeros(graph.n, np.int64), []
    for v in np.argsort(graph.degree, kind="stable").tolist():
        if not cover[v]:
            centers.append(max(near[v].tolist(), key=lambda u: rarity[near[u]] @ (cover[near[u]] == 0)))
            cover[near[centers[-1]]] += 1
    for center in list(centers):
        if cover[near[center]].min() > 1:  # the others have taken all that it has
            cover[near[center]] -= 1
            centers.remove(center)
    for place, center in enumerate(centers):
        chosen[near[center]] = place
    chosen[centers] = np.arange(len(centers))
    return chosen


def _first_fit(classes: Classes) -> Array | None:
    """Each item takes the first class that admits it and has room. Those with few classes go first, then the heavy."""
    rows, graph, costs = classes.rows, classes.conflicts, held(classes.costs)
    kind = np.arange(classes.count)  # of each class, among those whose rows are known
    for group in classes.groups:
        kind[group] = group[0]
    kind = np.searchsorted(rows.classes, kind)
    allowed, packing = ~rows.barred(), held(classes.packing)
    size, room = packing.capacity if packing and packing.capacity else (np.zeros(classes.n), np.inf)
    weights = costs.weights if costs else size
    chosen, load = np.full(classes.n, -1), np.zeros(classes.count)
    for item in np.lexsort((-graph.degree, -size, -weights, allowed @ np.bincount(kind))).tolist():
        is_open = np.append(allowed[item][kind] & (load + size[item] <= room), False)
        is_open[chosen[graph.neighbors(item)]] = False
        if is_open[k := is_open.argmax()]:
            chosen[item], load[k] = k, load[k] + size[item]
        elif classes.placement.placed[item]:
            return None
    return chosen


def _vectors(facts: Facts) -> Iterator[Array]:
    """Values of the declared columns: all at rest, with graphs, with a cover, all or one high, all different."""
    flat = facts.probe
    resting = np.clip(0, flat.lower, flat.upper)
    highest = np.where(np.isfinite(flat.upper), flat.upper, resting)
    yield resting
    if flat.statement.structures:
        yield _with_graphs(flat, resting)
    else:
        yield _covering(facts, resting)
    yield highest
    own = [x for x in flat.layout.variables if not x.helper]
    for x in own if 1 < len(own) <= MOST_VARIABLES else ():
        yield np.where(mask(flat.width, flat.layout.span(x)), highest, resting)
    counted = resting.copy()
    for x in flat.layout.variables:
        if x.kind == "integer":
            counted[flat.layout.span(x)] = np.minimum(
                resting[flat.layout.span(x)] + np.arange(x.size), highest[flat.layout.span(x)]
            )
    yield counted


def _with_graphs(flat: Flat, resting: Array) -> Array:
    """Each path is its first node alone, and each other graph has all vertices and a cheapest spanning forest."""
    vector = resting.copy()
    for structure in flat.statement.structures:
        if isinstance(structure, Path):
            start, end, off = (flat.layout.columns(x) for x in (structure.start, structure.end, structure.off))
            vector[start[:1]] = vector[end[:1]] = vector[off[1:]] = 1
            continue
        vertices, links = (plain_columns(flat, structure, one) for one in (structure.vertices, structure.links))
        if vertices is not None:
            vector[vertices] = flat.upper[vertices]
        for own in () if links is None else links:
            vector[own[_cheapest_forest(structure, flat.objective.cost[own])]] = 1
    return vector


def _cheapest_forest(structure: Structure, cost: Array) -> Array:
    from scipy.sparse.csgraph import minimum_spanning_tree

    n, order = len(structure.nodes), np.argsort(cost, kind="stable")
    rank = np.unique(np.sort(structure.ends[order]) @ np.array([n, 1]), return_index=True)[1]  # of parallel edges, one
    graph = sparse((rank + 1.0, tuple(structure.ends[order[rank]].T.astype(np.int32))), shape=(n, n))
    return order[minimum_spanning_tree(graph).data.astype(np.int64) - 1]


def _covering(facts: Facts, resting: Array) -> Array:
    """Rows on demand are covered as they come."""
    flat, (_, scalars, dependents) = facts.probe, facts.decisions
    is_open = mask(flat.width, scalars) & flat.layout.is_binary(np.arange(flat.width))
    point, rows = dependents.completed(flat, resting), dependents.rows
    for turn in range(MOST_ROUNDS):
        before, point = point, GreedyCover(rows, flat.objective.cost).from_point(point, is_open & (point == 0))
        if turn and np.array_equal(before, point):
            break
        broken = [flat.broken_rows_of(one, point) for one in flat.statement.lazy if one.deferred]
        if not any(one.size for one in broken):
            break
        rows = Rows.stack([dependents.rows, *broken], flat.width)
    return point


FIRST_ANSWER = Method("first-answer", Kind.SEARCH, applies, run)
