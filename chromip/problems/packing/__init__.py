"""Classes without conflicts that fit a capacity, where a class costs what its heaviest item weighs.

No user names this problem. The engine solves it in place of any declaration that turns out to ask for it, or for more.
The graph has the attributes "weight" and, with `room`, "size".
"""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.decimals import total
from chromip.core.graph import Graph
from chromip.core.solution import ensure
from chromip.engine import Parameter, Problem, Route, Search
from chromip.engine.schedule import TAILORED
from chromip.problems.checks import ensure_proper
from chromip.problems.packing import searches
from chromip.problems.packing.formulations import cover, sorted_classes
from chromip.reductions.heaviest import class_weights, light_vertices


def check(graph: Graph, color: Array, room: float | None, classes: int) -> float:
    ensure_proper(graph, color)
    ensure(len(distinct(color)) <= classes, f"There are more than {classes} classes.")
    ensure(room is None or np.bincount(color, graph.vertex_data["size"]) <= room, "A class is too full.")
    return total(class_weights(graph, color))


def race(graph: Graph, room: float | None) -> list[Route | Search]:
    """Columns are quick to price while classes are small."""
    has_small_classes = room is not None or graph.density > 0.2 or graph.n < 100
    columns = [Route("cover", share=TAILORED)] if has_small_classes and graph.n <= 3000 else []
    return [Search(searches.long_eviction), *columns, Route("sorted"), Search(searches.thresholds)]


PACKING = Problem(
    "packing",
    {"sorted": sorted_classes, "cover": cover},
    solution="classes",
    check=check,
    parameters=[Parameter("room", float, None), Parameter("classes", int, 2**62)],
    reductions=[light_vertices],
    searches=[searches.first_fit, searches.cliques, searches.eviction],
    race=race,
    solvers={"sorted": "cpsat"},
)
