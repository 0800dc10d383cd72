"""Covering an edge-colored graph with disjoint cycles in which no color repeats."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.graph import Graph
from chromip.engine import Problem, Route, Search
from chromip.problems import definitions
from chromip.problems.enumerating import LISTING
from chromip.problems.rainbow_cycles import cycles, formulations, searches
from chromip.problems.rainbow_cycles.annealing import MOST_VERTICES
from chromip.reductions import components
from chromip.reductions.rainbow import clashing_co_classes, color_degree, cycle_bridges, edge_colors

FEW_CYCLES = 5


def trivial(graph: Graph, single_cost: int) -> tuple[Array, int]:
    colors = len(distinct(graph.edge_color))
    return np.zeros(graph.m, np.bool_), -(-graph.n // colors) if min(colors, graph.n) >= 3 else single_cost * graph.n


def race(graph: Graph, single_cost: int) -> list[Route | Search]:
    """Columns prove covers by many short cycles, and numbered cycles those by a few long ones."""
    if graph.n > MOST_VERTICES:
        return [Search(searches.long_repacking), Route("partition"), Search(searches.color_supply)]
    # Where single vertices cost more, the objective no longer limits how many cycles `rooted` must number.
    few = single_cost == 1 and graph.n < FEW_CYCLES * len(distinct(graph.edge_color))
    routes = [Route("partition"), Route("rooted")] if few else [Route("partition")]
    return [Search(searches.annealing), *routes, Search(searches.color_supply)]


def _problem(name: str, summary: str, single_cost: Callable[[int], int]) -> Problem:
    return Problem(
        name,
        {
            "modified": formulations.modified,
            "original": formulations.original,
            "rooted": formulations.rooted,
            "partition": formulations.partition,
            "definition": definitions.rainbow_cycles,
        },
        summary=summary,
        solution=cycles.Cycles(),
        check=cycles.check,
        parameters=[LISTING],
        colors="edges",
        prepare=lambda graph: {"single_cost": single_cost(graph.n)},  # of the whole graph: pieces must not change it
        derived=["single_cost"],
        reductions=[color_degree, edge_colors, cycle_bridges, clashing_co_classes, components],
        trivial=trivial,
        searches=[searches.growing, searches.repacking],
        other_searches=[searches.annealing, searches.color_supply, searches.long_repacking, searches.matheuristic],
        race=race,
    )


RAINBOW_CYCLES = _problem(
    "rainbow-cycles", "The fewest rainbow cycles and single vertices that cover a graph.", lambda n: 1
)
RAINBOW_CYCLES_TC = _problem(
    "rainbow-cycles-tc", "The fewest single vertices, and then rainbow cycles.", lambda n: n // 3 + 1
)
