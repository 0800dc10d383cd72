"""A long path that keeps to the allowed turns is a relaxation: its bounds hold, and its answers are tried."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.rows.views import counts, nth_column
from chromip.analysis.subgraphs.turns import Turns
from chromip.core.arrays import Array
from chromip.core.calling import name_of
from chromip.core.graph import Graph
from chromip.dsl.expansion.flat import Flat
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.engine.task import NO_MODEL, Task
from chromip.methods.general.inner_run import run_within, settings_within
from chromip.results.result import Status


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(facts.turns, Obstacle):
        return facts.turns
    return Fit(TAILORED, how="a beam and an exhaustive search over the allowed turns")


def run(context: Context, seat: Seat) -> None:
    """Claim: no answer has more arcs than the bound of `ordered-path`, with each arc as a color. Why: see `turns`."""
    from chromip.problems.ordered_path import ORDERED_PATH
    from chromip.problems.ordered_path.states import Order

    board, flat, own = context.board, context.facts.probe, known(context.facts.turns)
    exchange, colors, n = context.exchange(flat), np.arange(len(own.arcs)), len(own.path.nodes)
    graph = Graph(np.arange(n).astype(object), own.path.ends, {}, {"color": colors}, tuple(colors), directed=True)
    values = {"order": Order(colors, own.follows, cyclic=False), "source": _source(flat, own)}
    values |= {"pattern": None, "transitions": None, "reduce": True, "heuristics": True}

    def on_answer(answer: Array) -> None:
        point = context.facts.decisions.dependents.completed(flat, _vector(flat, own, answer))
        if not flat.fault(point):
            exchange.offer(point)

    def on_bound(bound: float) -> None:
        exchange.prove(own.constant - own.gain * bound)

    searches = replace(settings_within(context.settings, alone=False), formulation=NO_MODEL)
    if not board.patient:  # others wait their turn
        searches = replace(searches, searches=tuple(map(name_of, ORDERED_PATH.searches)))
    for _ in board.rounds(alone=1):
        task = Task(ORDERED_PATH, values, replace(searches, seed=int(board.rng.integers(2**30))))
        if run_within(context, task, graph, on_answer, on_bound).status == Status.OPTIMAL:
            return


def _source(flat: Flat, own: Turns) -> int | None:
    """The node at which every solution starts, by a row on that alone."""
    found = counts(flat.judge.rows)
    forced = nth_column(flat.judge.rows, 0)[found.is_count & (found.size == 1) & (found.least >= 1)]
    return next(iter(np.flatnonzero(np.isin(flat.layout.columns(own.path.start), forced)).tolist()), None)


def _vector(flat: Flat, own: Turns, answer: Array) -> Array:
    """The answer is a first node, and then arcs."""
    start, end, off = (flat.layout.columns(x) for x in (own.path.start, own.path.end, own.path.off))
    nodes, vector = np.r_[answer[:1], own.path.ends[answer[1:], 1]], np.clip(0, flat.lower, flat.upper)
    vector[np.r_[own.arcs[answer[1:]], start[nodes[0]], end[nodes[-1]], np.delete(off, nodes)]] = 1
    return vector


LONGEST_PATH = Method("longest-path", Kind.SEARCH, applies, run, reduces=True)
