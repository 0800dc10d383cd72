"""Solving a small problem from within a search or a reduction."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from chromip.backends.base import is_installed
from chromip.core.budget import Budget
from chromip.core.errors import Imprecise
from chromip.core.graph import Graph
from chromip.engine import pipeline
from chromip.engine.board import Board
from chromip.engine.problem import Problem
from chromip.engine.route import run_route
from chromip.engine.task import Settings, Task
from chromip.results.result import Result


def solve_within(problem: Problem, graph: Graph, budget: Budget, solver: str = "auto", **values: Any) -> Board:
    """Run a problem's first formulation in this process, and return the board with its answer."""
    board = Board(Task(problem, {"reduce": False, "heuristics": False, **values}, Settings()), graph, budget)
    if solver == "auto":
        solver = "scip" if is_installed("pyscipopt") else "highs"
    with suppress(Imprecise):
        run_route(board, "auto", solver, 1, {})
    return board


def solve_quietly(problem: Problem, graph: Graph, budget: Budget, **values: Any) -> Result:
    """Run all of a problem's methods in turn, in this process."""
    return pipeline.run(pipeline.prepared(problem, graph, values, Settings(threads=1, in_process=True)), graph, budget)
