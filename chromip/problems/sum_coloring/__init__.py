"""Minimum sum coloring."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.core.solution import Classes, Solution
from chromip.engine import Problem, Route, Search
from chromip.engine.schedule import PLAIN, TAILORED
from chromip.problems import definitions
from chromip.problems.checks import ensure_proper
from chromip.problems.sum_coloring import formulations, searches
from chromip.problems.sum_coloring.class_by_class import class_by_class
from chromip.reductions import components

DENSE = 0.2
WHOLE_LP = {"add_lp_constraints_lazily": False, "root_lp_iterations": 100_000, "use_symmetry_in_lp": True}


@dataclass(frozen=True)
class CountedClasses(Classes):
    def present(self, graph: Graph, answer: Array) -> Solution:
        solution = super().present(graph, answer)
        return solution | {"colors_used": sum(map(bool, solution["classes"]))}


def check(graph: Graph, color: Array) -> int:
    ensure_proper(graph, color)
    return int(np.sum(color + 1))


def race(graph: Graph) -> list[Route | Search]:
    """Columns prove dense graphs, and clique rows sparse ones."""
    long = [Search(searches.exact_cover), Search(searches.long_tabu), Search(class_by_class)]
    if graph.density > DENSE:
        return [*long, Route("branch-and-price", share=TAILORED), Route("cliques", "cpsat", PLAIN, WHOLE_LP)]
    return [*long, Route("cliques", "cpsat", TAILORED, WHOLE_LP), Route("branch-and-price")]


SUM_COLORING = Problem(
    "sum-coloring",
    {
        "assignment": formulations.assignment,
        "cliques": formulations.cliques,
        "orientation": formulations.orientation,
        "representatives": formulations.representatives,
        "branch-and-price": formulations.branch_and_price,
        "definition": definitions.sum_coloring,
    },
    summary="Least sum of colors, counted from 1, such that neighbors differ.",
    solution=CountedClasses(numbered=True),
    check=check,
    reductions=[components],
    trivial=lambda graph: (searches.greedy_start(graph), graph.n + min(graph.m, 1)),
    searches=[searches.clique_partition, searches.iterated_greedy, searches.tabu],
    other_searches=[searches.long_tabu, searches.exact_cover, class_by_class],
    race=race,
)
