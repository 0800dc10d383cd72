"""A connected subgraph whose degrees are 0 or 2, as a solver's native circuit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from chromip.analysis.obstacle import Obstacle
from chromip.analysis.subgraphs.even_degrees import has_two_or_none, looks_like_cycles
from chromip.analysis.subgraphs.subgraphs import Subgraphs, subgraphs
from chromip.backends import Program
from chromip.core.graph import Graph
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, added, shifted, summed
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.program import Circuit
from chromip.dsl.syntax.graph_constraints import Connected


def possible_cycles(flat: Flat, graph: Graph) -> list[Subgraphs]:
    """A guess at the lazy graph constraints that ask for one cycle."""
    single = [one for one in flat.statement.lazy_structures if type(one) is Connected and not one.each and graph.m]
    found = [one for one in (subgraphs(flat, structure) for structure in single) if not isinstance(one, Obstacle)]
    return [one for one in found if looks_like_cycles(flat, graph, one.links[0])]


def with_circuits(graph: Graph, flat: Flat, program: Program) -> Program:
    """Claim: the program has the same solutions in the columns of `flat`, which must be no probe.

    Why: where each vertex has two chosen edges or none, the edges are connected exactly if they form one cycle or are
    none; that is, if they can be given directions that make a circuit. The chosen vertices include the cycle's. They
    are connected exactly if there is no other, or only one and no cycle.
    """
    for cycle in possible_cycles(flat, graph):
        if has_two_or_none(flat, graph, cycle.links[0], np.zeros(flat.rows.size, np.bool_)):
            program = _with_circuit(program, cycle, flat)
    return program


def _with_circuit(program: Program, cycle: Subgraphs, flat: Flat) -> Program:
    draft, ends, n = Draft.of(program), cycle.structure.ends, len(cycle.structure.nodes)
    forth, back, skipped = draft.add_columns(len(ends)), draft.add_columns(len(ends)), draft.add_columns(n)
    draft.rows.append(program.rows)
    draft.require(draft.terms((forth, 1), (back, 1), (cycle.links[0], -1)), "==")
    degree = summed(draft.terms((cycle.links[0].repeat(2), 1)), ends.ravel(), n)
    draft.require(added(degree, draft.terms((skipped, 2), (ONE, -2))), "==")
    on_cycle, beside = (
        draft.terms((skipped, -1), (ONE, 1)),
        draft.terms((cycle.vertices[0], 1), (skipped, 1), (ONE, -1)),
    )
    draft.require(shifted(summed(added(n * beside, on_cycle), np.zeros(n, np.int64), 1), -n), "<=")

    tails, heads, every = *ends.T, np.arange(n)
    circuit = Circuit(np.r_[tails, heads, every], np.r_[heads, tails, every], np.r_[forth, back, skipped])
    states_it = [one.structure is cycle.structure for one in flat.statement.lazy]
    replaced = {one.name for one, own in zip(flat.statement.lazy, states_it) if own}
    replaced -= {one.name for one, own in zip(flat.statement.lazy, states_it) if not own}
    separators = tuple(one for one in program.separators if one.name not in replaced)
    return replace(draft.program(program), separators=separators, circuits=(*program.circuits, circuit))
