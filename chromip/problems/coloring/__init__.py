"""Vertex coloring, after Jabrayilov and Mutzel."""

from __future__ import annotations

from functools import partial

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.engine import Parameter, Problem, Route, Search
from chromip.engine.schedule import LONG_SHOT, PLAIN, TAILORED
from chromip.problems import definitions
from chromip.problems.checks import ensure_proper
from chromip.problems.coloring import bounds, searches
from chromip.problems.coloring.cover import cover
from chromip.problems.coloring.formulations import assignment, partial_ordering
from chromip.reductions import blocks, components, dominated, low_degree
from chromip.search.greedy_coloring import greedy_coloring

ORDERINGS = {
    f"pop{'h' * hybrid}{strength or ''}": partial(partial_ordering, hybrid=hybrid, strength=strength)
    for hybrid in (False, True)
    for strength in (0, 1, 2)
}


def check(graph: Graph, color: Array) -> int:
    ensure_proper(graph, color)
    return int(np.count_nonzero(np.bincount(color)))


def race(graph: Graph) -> list[Route | Search]:
    """SAT proves sparse graphs and column generation dense ones; often a search has only to meet a bound."""
    dense = graph.density > searches.DENSE
    likelier, other = ("cover", "poph2") if dense else ("poph2", "cover")
    is_hopeless = dense and graph.n * (1 - graph.density) > 200  # no model gets far on such a graph
    routes = [
        Route(likelier, share=LONG_SHOT if is_hopeless else TAILORED),
        Route(other, share=LONG_SHOT if is_hopeless else PLAIN),
    ]
    if graph.density < 0.1 or graph.n > 1000:
        routes = [one for one in routes if one.formulation != "cover"]
    found = [Search(searches.slow_bounds, TAILORED), Search(searches.evolution, TAILORED)]
    if graph.n <= searches.BACKTRACKED:
        found.append(Search(searches.long_backtracking, TAILORED))
    return [*found, *routes]


COLORING = Problem(
    "coloring",
    {"ass": assignment, **ORDERINGS, "cover": cover, "definition": definitions.coloring},
    summary="Fewest colors such that neighbors differ.",
    solution="classes",
    check=check,
    parameters=[Parameter("k", int, None, "Ask only for a coloring with at most k colors.", minimum=0)],
    target="k",
    reductions=[low_degree, components, blocks, dominated],
    combine=max,
    trivial=lambda graph: (greedy_coloring(graph), min(graph.n, 1) + min(graph.m, 1)),
    searches=[
        searches.bipartite,
        searches.clique,
        searches.dsatur,
        searches.backtracking,
        searches.tabu,
        searches.mycielski,
    ],
    other_searches=[
        searches.evolution,
        searches.long_backtracking,
        searches.deep_clique,
        searches.exact_cover,
        searches.extraction,
        bounds.spectral,
        bounds.stable_ratio,
    ],
    race=race,
    solvers=dict.fromkeys(["ass", *ORDERINGS], "sat"),
)
