"""An order as one binary for each comparison, with rows on cycles as needed (Grötschel, Jünger and Reinelt).

It ranks teams and sectors, breaks feedback loops, and lays a graph out with few crossings.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.rows.comparisons import Comparisons
from chromip.core.arrays import Array, inverse
from chromip.dsl.expansion.rows import Rows, shifted, summed
from chromip.dsl.lowering.program import Separator
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import TAILORED
from chromip.methods.general.relaxed_model import solve_relaxed
from chromip.search.cheap_cycles import cheap_cycles


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(facts.comparisons, Obstacle):
        return facts.comparisons
    return Fit(TAILORED, "scip", how="a binary for each comparison, with rows on cycles")


def _broken_cycles(found: Comparisons, point: Array) -> Rows:
    """Claim: not all arcs of a cycle hold. Why: see `Comparisons`."""
    holds = found.hold @ point[: found.hold.shape[1]]
    cycles = cheap_cycles(len(found.columns), found.ends, 1 - holds, 1, symmetric=False)
    sizes, arcs = np.array([*map(len, cycles)], np.int64), np.concatenate([np.zeros(0, np.int64), *cycles])
    totals = summed(found.hold[arcs], np.repeat(np.arange(len(sizes)), sizes), len(sizes))
    return Rows.stack([Rows.of(shifted(totals, 1 - sizes), "<=").decided()[0]], len(point))


def _with_places(found: Comparisons, point: Array) -> Array:
    """The point with integers that rise along the arcs that hold, and all differ."""
    import networkx as nx

    graph, vector = nx.DiGraph(found.ends[found.hold @ point[: found.hold.shape[1]] > 0.5].tolist()), point.copy()
    graph.add_nodes_from(range(len(found.columns)))
    vector[found.columns] = found.relaxed.lower[found.columns].max() + inverse(np.array([*nx.topological_sort(graph)]))
    return vector


def run(context: Context, seat: Seat) -> None:
    from chromip.dsl.lowering.compiler import to_program

    flat, found = context.facts.probe, known(context.facts.comparisons)
    exchange, no_cycle = context.exchange(flat), Separator("no cycle", partial(_broken_cycles, found), True, True)

    def suggest(point: Array) -> None:
        if not flat.fault(completed := flat.completed(_with_places(found, point))):
            exchange.offer(completed)

    solve_relaxed(exchange, replace(to_program(found.relaxed), separators=(no_cycle,)), seat, suggest)


ORDERS = Method("orders", Kind.ROUTE, applies, run)
