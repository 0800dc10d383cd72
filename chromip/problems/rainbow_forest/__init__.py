"""Spanning an edge-colored graph with the fewest trees in which no color repeats."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.graph import Graph
from chromip.engine import Problem, Route, Search
from chromip.problems import definitions
from chromip.problems.checks import ensure_forest, ensure_rainbow
from chromip.problems.enumerating import LISTING
from chromip.problems.rainbow_forest import formulations, grasp, searches
from chromip.reductions import components
from chromip.search.connectivity import component_labels


def check(graph: Graph, chosen: Array) -> int:
    ensure_forest(graph, chosen)
    ensure_rainbow(graph, chosen, component_labels(graph.n, graph.edges[chosen]))
    return graph.n - int(chosen.sum())


def trivial(graph: Graph) -> tuple[Array, int]:
    """Single vertices; and a tree has at most one vertex more than there are colors."""
    return np.zeros(graph.m, np.bool_), -(-graph.n // (len(distinct(graph.edge_color)) + 1))


RAINBOW_FOREST = Problem(
    "rainbow-forest",
    {
        "modified": formulations.modified,
        "original": formulations.original,
        "bounded": formulations.bounded,
        "rooted": formulations.rooted,
        "partition": formulations.partition,
        "definition": definitions.rainbow_forest,
    },
    summary="The fewest rainbow trees that span a graph, single vertices counted.",
    solution="edges",
    check=check,
    parameters=[LISTING],
    colors="edges",
    reductions=[components],
    trivial=trivial,
    searches=[searches.color_supply, searches.annealing],
    other_searches=[searches.long_annealing, grasp.grasp],
    race=lambda graph: [Search(searches.long_annealing), Route("partition"), Route("rooted")],
)
