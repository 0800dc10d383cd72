"""Where a class takes one edge of each bundle, rainbow trees or cycles are a relaxation, with bundles as colors."""

from __future__ import annotations

import math

import numpy as np

from chromip.analysis.classes.class_links import class_links
from chromip.analysis.classes.tags import SEVERAL
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.subgraphs.even_degrees import has_two_or_none
from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.engine import pipeline
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.methods.general.inner_run import run_within, settings_within
from chromip.search.connectivity import component_labels


def _are_cycles(facts: Facts) -> bool:
    graph, links = facts.model.graph, known(facts.pieces).links
    is_simple = Graph.of(graph.labels, graph.edges).m == graph.m
    if not (links.are_connected and is_simple):
        return False
    classes = known(facts.classes)
    return has_two_or_none(classes.general, graph, links.chosen[0], classes.rows.row_tags == SEVERAL)


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(facts.pieces, Obstacle):
        return facts.pieces
    if facts.pieces.room.max() > 1:
        return Obstacle("classes with room for several edges of a kind")
    return Fit(TAILORED, how=f"rainbow {'cycles' if _are_cycles(facts) else 'trees'}, with rows as colors")


def run(context: Context, seat: Seat) -> None:
    """Claim: a solution has at least as many pieces as the built-in problem's bound.

    Why: no piece has two edges of a bundle, so it is spanned by a rainbow tree. If each vertex has two edges or none,
    it is a rainbow cycle or a single vertex.
    """
    from chromip.problems.rainbow_cycles import RAINBOW_CYCLES
    from chromip.problems.rainbow_forest import RAINBOW_FOREST

    facts, exchange = context.facts, context.exchange(context.facts.probe)
    classes, pieces, own = known(facts.classes), known(facts.pieces), facts.model.graph
    graph = Graph(own.labels, own.edges, {}, {"color": pieces.bundle}, tuple(range(len(pieces.room))))

    def on_answer(kept: Array) -> None:
        piece = component_labels(graph.n, graph.edges[kept])
        flat = classes.flat(piece.max() + 1)
        links, choices = class_links(classes, flat), classes.choice.columns(flat)
        if isinstance(links, Obstacle) or piece.max() >= choices.shape[1]:
            return
        vector = np.clip(0, flat.lower, flat.upper)
        vector[choices[np.arange(graph.n), piece]] = 1
        vector[links.chosen[piece[graph.edges[kept, 0]] % len(links.chosen), kept]] = 1
        point = facts.decisions_in(flat).dependents.completed(flat, vector)
        if not flat.fault(point):
            context.exchange(flat).offer(point)

    problem = RAINBOW_CYCLES if _are_cycles(facts) else RAINBOW_FOREST
    task = pipeline.prepared(problem, graph, {}, settings_within(context.settings, alone=False))
    run_within(context, task, graph, on_answer, lambda bound: exchange.prove(pieces.lower_bounds[math.ceil(bound)]))


RAINBOW_PIECES = Method("rainbow-pieces", Kind.SEARCH, applies, run, reduces=True)
