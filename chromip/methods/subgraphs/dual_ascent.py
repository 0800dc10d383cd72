"""A quick bound for a connected subgraph with required vertices or prizes."""

from __future__ import annotations

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.analysis.subgraphs.joining_costs import Joining, joining, joining_bound
from chromip.dsl.lowering.program import ceil_safely
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat


def joining_in(facts: Facts) -> Joining | Obstacle:
    found: Joining | Obstacle = Obstacle("the lack of a connected subgraph")
    for structure in facts.model.statement.structures:
        if isinstance(structure, Connected) and isinstance(found, Obstacle):
            is_whole = facts.probe.layout.palette is None
            found = joining(facts.probe, structure) if is_whole else Obstacle("classes without required vertices")
    return found


def applies(facts: Facts) -> Fit | Obstacle:
    found = joining_in(facts)
    return found if isinstance(found, Obstacle) else Fit(how="a bound for joining the required vertices and the prizes")


def run(context: Context, seat: Seat) -> None:
    flat, bound = context.facts.probe, joining_bound(known(joining_in(context.facts))).bound
    context.exchange(flat).prove(ceil_safely(bound) if flat.objective.whole else bound)


DUAL_ASCENT = Method("dual-ascent", Kind.SEARCH, applies, run)
