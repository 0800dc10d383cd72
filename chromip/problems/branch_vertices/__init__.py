"""Spanning trees with the fewest vertices of degree over d."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.engine import Parameter, Problem, Route, Search
from chromip.problems import definitions
from chromip.problems.branch_vertices import formulations, searches
from chromip.problems.checks import ensure_spanning_forest
from chromip.reductions.spanning_trees import articulation_points, bridges, load_of, settled_edges, settled_vertices


def check(graph: Graph, tree: Array, d: int) -> int:
    ensure_spanning_forest(graph, tree)
    return int(np.sum(np.bincount(graph.edges[tree].ravel(), minlength=graph.n) + load_of(graph) > d))


BRANCH_VERTICES = Problem(
    "branch-vertices",
    {"cuts": formulations.cuts, "mtz": formulations.mtz, "definition": definitions.branch_vertices},
    summary="A spanning tree with the fewest vertices of degree over d.",
    solution="edges",
    check=check,
    parameters=[Parameter("d", int, 2, "A vertex branches if its degree in the tree is over d.", minimum=2)],
    reductions=[bridges, articulation_points, settled_edges],
    trivial=lambda graph, d: (searches.construction(graph, d), settled_vertices(graph, d)[0].sum()),
    searches=[searches.local_search],
    other_searches=[searches.ils],
    race=lambda graph: [Search(searches.ils), Route("cuts", "scip"), Route("cuts", "highs")],
    solvers={"cuts": "scip"},
)
