"""Splitting a vertex-colored graph into connected components in which no color repeats."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.errors import InputError
from chromip.core.graph import Graph
from chromip.engine import Parameter, Problem, Route, Search
from chromip.engine.schedule import TAILORED
from chromip.problems import definitions
from chromip.problems.colorful import largest, objectives, searches
from chromip.problems.colorful.assignment import assignment, conflict_paths
from chromip.problems.colorful.cut_model import modeled_cuts
from chromip.problems.colorful.largest import LARGEST_COLORFUL
from chromip.problems.colorful.objectives import COMPONENTS, PAIRS, REMOVED_EDGES, Objective
from chromip.problems.colorful.partition import partition
from chromip.problems.enumerating import LISTING
from chromip.reductions import components
from chromip.reductions.colorful import colorful_already, edge_weights, one_color_edges, small_cuts, two_colors

__all__ = ["COLORFUL_CLOSURE", "COLORFUL_COMPONENTS", "LARGEST_COLORFUL", "ORTHOGONAL_PARTITION"]
MANY_COLORS = 9


def _prepare(graph: Graph, objective: Objective, weight: str | None = None) -> dict[str, Any]:
    if (negative := edge_weights(graph, weight) < 0).any():
        raise InputError(
            f"The {graph.describe('edges', int(negative.argmax()))} has a negative {weight!r}. Use 0 or more."
        )
    return {"objective": objective}


def _trivial(graph: Graph, objective: Objective) -> tuple[Array, int]:
    """Single vertices; and the bound that holds if every component could take one vertex of each color left."""
    count = np.bincount(graph.vertex_color)
    sizes = np.cumsum(np.bincount(count)[::-1])[::-1][1:]
    bounds = {REMOVED_EDGES: 0, PAIRS: int(sizes @ (sizes - 1)) // 2, COMPONENTS: len(sizes)}
    return np.zeros(graph.m, np.bool_), bounds[objective]


def _race(graph: Graph, objective: Objective) -> list[Route | Search]:
    routes = [Route("partition", share=TAILORED)]
    if objective == REMOVED_EDGES:
        has_many_colors = len(distinct(graph.vertex_color)) > MANY_COLORS
        routes.insert(0 if has_many_colors else 1, Route("paths"))
    return [Search(searches.long_merging), *routes]


def _problem(name: str, summary: str, objective: Objective) -> Problem:
    removing = objective == REMOVED_EDGES
    options = [
        Parameter("connectivity", str, "none" if removing else "aggregated",
                  "In assignment: how rows keep a component connected.",
                  choices=("aggregated", "disaggregated", *["none"] * removing)),
        Parameter("linking", str, "edges", "In assignment: whether edges or paths tie vertices to a component.",
                  choices=("edges", "paths")),
        Parameter("symmetry", str, "none" if removing else "indices", "In assignment: what orders the components.",
                  choices=("none", "sizes", "indices")),
        Parameter("inner_edges_stay", bool, False, "In assignment: keep each edge inside a component."),
        Parameter("edge_count", bool, False, "In assignment: add a row on the number of edges."),
        LISTING,
    ]  # fmt: skip
    own = [
        Parameter("weight", str, None, "The edge attribute that says what removing an edge costs."),
        Parameter(
            "cut_rule",
            str,
            "search",
            "How to find cuts that some best answer makes.",
            choices=("search", "model", "none"),
        ),
    ]
    formulations: dict[str, Any] = {"assignment": assignment, "partition": partition}
    if removing:
        formulations["paths"] = conflict_paths
    return Problem(
        name,
        formulations | {"definition": definitions.colorful},
        summary=summary,
        solution=objectives.Components(),
        check=objectives.check,
        sense="min" if objective.sign > 0 else "max",
        parameters=own * removing + options,
        colors="vertices",
        prepare=partial(_prepare, objective=objective),
        derived=["objective"],
        reductions=[
            one_color_edges,
            colorful_already,
            *[small_cuts] * removing,
            components,
            two_colors,
            *[modeled_cuts] * removing,
        ],
        trivial=_trivial,
        searches=[searches.merging, searches.small_pieces],
        other_searches=[searches.long_merging, largest.colorful_pairs, largest.largest_first],
        race=_race,
    )


ORTHOGONAL_PARTITION = _problem(
    "orthogonal-partition", "Colorful components by removing the fewest edges.", REMOVED_EDGES
)
COLORFUL_CLOSURE = _problem("colorful-closure", "Colorful components with the most vertex pairs together.", PAIRS)
COLORFUL_COMPONENTS = _problem("colorful-components", "The fewest colorful components.", COMPONENTS)
