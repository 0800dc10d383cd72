"""Testing a problem's declaration on small random graphs."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from typing import Any

import networkx as nx

from chromip import api
from chromip.api.lookup import entry_point
from chromip.api.solving import Extras, solve_with
from chromip.core.calling import name_of
from chromip.core.errors import ChromipError, InputError, InvalidAnswer, ModelError, SolverError, UnsupportedError
from chromip.engine import Problem
from chromip.engine.task import Settings
from chromip.methods import with_derived_methods
from chromip.results.result import Result

__all__ = ["Disagreement", "check_problem", "solve_against"]
SECONDS = 60
QUICK_SEARCHES = ("first-answer", "local-search")
Way = Callable[[nx.Graph, float | None], Any]  # it is given the optimum, if that is known


class Disagreement(ChromipError, AssertionError):
    """Two ways of solving a problem differ on `graph`, from which no vertex or edge can be removed."""

    def __init__(self, graph: nx.Graph, outcomes: dict[str, Any]) -> None:
        self.graph, self.outcomes = graph, outcomes
        vertices = list(graph.nodes(data=True)) if any(data for _, data in graph.nodes(data=True)) else list(graph)
        edges = [edge if edge[2] else edge[:2] for edge in graph.edges(data=True)]
        lines = [f"  {way}: {outcome}" for way, outcome in outcomes.items()]
        super().__init__(
            "\n".join(["These disagree:", *lines, f"on the vertices {vertices}", f"and the edges {edges}."])
        )


def random_graph(rng: random.Random, vertices: int, colors: str | None = "vertices") -> nx.Graph:
    """A graph with weights, lists of allowed colors, and colors on its "vertices" or "edges"."""
    graph = nx.gnp_random_graph(vertices, rng.choice([0.2, 0.4, 0.6, 0.8]), rng.randrange(2**30))
    palette = range(1, rng.randint(2, 6) + 1)
    for _, data in graph.nodes(data=True):
        data.update(weight=rng.randint(1, 3), allowed=sorted(rng.sample(range(1, 6), rng.randint(1, 4))))
    for *_, data in graph.edges(data=True):
        data.update(weight=rng.randint(1, 3))
    for *_, data in graph.edges(data=True) if colors == "edges" else graph.nodes(data=True):
        data.update(color=rng.choice(palette))
    names = rng.sample(range(vertices), vertices)  # so that a label is not its position
    return nx.relabel_nodes(graph, dict(enumerate(names)))


def solve_against(known: float | Result | None, problem: api.ProblemLike, graph: Any, **options: Any) -> Result:
    """Solve under the known-answer check: a step that loses every answer as good as `known` raises, and names itself.

    No method is told of the answer. Each bound is held against it. After each step that adds rows, cuts or fixings to
    a model, a solver looks for an answer that is as good, which makes the run several times slower.

    Args:
        known: the objective of a valid answer, at best the optimum; or a result that has one.
        problem: as for `solve`.
        graph: as for `solve`.
        **options: the problem's parameters, `start`, and the arguments of `solve` that choose methods and limits.
    """
    start, names = options.pop("start", None), [one.name for one in fields(Settings)]
    given = {name: options.pop(name) for name in names if name in options}
    settings = Settings(**given, attainable=known.objective if isinstance(known, Result) else known)
    return solve_with(problem, graph, options, settings, Extras(options.pop("color", "color"), start))


def _ways(problem: Problem, solvers: list[str], parameters: dict[str, Any]) -> dict[str, Way]:
    def way(variant: Problem, **options: Any) -> Way:
        options.setdefault("in_process", True)  # starting a worker takes longer than solving so small a graph

        def outcome(graph: nx.Graph, optimum: float | None) -> Any:
            try:
                result = solve_against(optimum, variant, graph, time_limit=SECONDS, threads=1, **options, **parameters)
            except (SolverError, InvalidAnswer) as error:
                return str(error)
            if rejected := [note for note in result.notes if "rejects" in note or "was left out:" in note]:
                return rejected[0]
            open_gap = f"an answer of {result.objective}, but a bound of {result.bound}"
            by_status = {"optimal": result.objective, "infeasible": None}
            return (
                "reached the target"
                if result.solution and parameters.get(problem.target or "") is not None
                else by_status.get(result.status, open_gap)
            )

        return outcome

    alone, formulations = {"reduce": False, "heuristics": False}, list(problem.solved_as.formulations)
    ways = {
        f"{name} on {solver}": way(problem, formulation=name, solver=solver, **alone)
        for name in formulations
        for solver in solvers
    }
    if not problem.through:
        ways["as plain Python"] = way(replace(problem, plain=True), formulation=formulations[0], **alone)
    for reduction in problem.reductions:
        only = replace(problem, reductions=[reduction])
        ways[f"with the reduction {name_of(reduction)}"] = way(only, formulation=formulations[0], heuristics=False)
    if not problem.solved_as.race:  # naming the searches keeps a small model from being solved as written
        ways["with the derived searches"] = way(problem, searches=with_derived_methods(problem).derived_searches)
        ways["with the derived rows"] = way(problem, searches=(), heuristics=False)
        ways["with the derived rows, from the searches' answer"] = way(problem, searches=QUICK_SEARCHES)
        for name in with_derived_methods(problem).derived_routes:
            ways[f"with the derived {name}"] = way(problem, formulation=name, **alone)
    ways["with searches, without reductions"] = way(problem, reduce=False)
    return ways | {"the default route": way(problem, in_process=False)}


def _disagreeing(ways: dict[str, Way], graph: nx.Graph) -> dict[str, Any] | None:
    first: tuple[str, Any] | None = None
    for name, way in ways.items():
        try:
            outcome = way(graph, first[1] if first and isinstance(first[1], int | float) else None)
        except UnsupportedError:
            continue
        first = first or (name, outcome)
        numbers = all(isinstance(one, int | float) for one in (outcome, first[1]))
        failed = isinstance(outcome, str) and outcome != "reached the target"
        if failed or not (math.isclose(outcome, first[1], rel_tol=1e-7) if numbers else outcome == first[1]):
            return dict([first, (name, outcome)])
    if first is None:
        raise UnsupportedError("None of the solvers can take this problem's models. Include highs.")
    return None


def _smaller(graph: nx.Graph) -> Iterator[nx.Graph]:
    yield from (graph.subgraph(set(graph) - {v}).copy() for v in graph if len(graph) > 1)
    for edge in graph.edges:
        copy = graph.copy()
        copy.remove_edge(*edge)
        yield copy
    for name in {name for *_, data in (*graph.nodes(data=True), *graph.edges(data=True)) for name in data}:
        copy = graph.copy()
        for *_, data in (*copy.nodes(data=True), *copy.edges(data=True)):
            data.pop(name, None)
        yield copy


def _shrunk(ways: dict[str, Way], graph: nx.Graph, outcomes: dict[str, Any]) -> Disagreement:
    for candidate in _smaller(graph):
        try:
            if found := _disagreeing({name: ways[name] for name in outcomes}, candidate):
                return _shrunk(ways, candidate, found)
        except (InputError, ModelError, LookupError):
            continue  # the smaller graph is no instance of the problem
    return Disagreement(graph, outcomes)


@entry_point
def check_problem(
    problem: api.ProblemLike,
    graphs: int | Iterable[nx.Graph] = 20,
    *,
    max_vertices: int = 7,
    solvers: Iterable[str] = ("highs", "scip"),
    reference: Callable[[nx.Graph], float | None] | None = None,
    seed: int = 0,
    **parameters: Any,
) -> int:
    """Solve small graphs in every way that a problem declares, and compare the optima.

    The ways are each formulation alone on each solver, the first as plain Python, each reduction alone, the
    searches, each method that the engine derives, and the default route. All but the first run under the check of
    `solve_against`.

    Args:
        problem: as for `solve`.
        graphs: how many random graphs to draw, or your own. Random ones have `color`, `weight` and `allowed`.
        max_vertices: of a random graph.
        solvers: those to compare.
        reference: gives a graph's true optimum, as by brute force; None if it is infeasible.
        seed: for the random graphs.
        **parameters: the problem's own.

    Returns:
        The number of graphs on which all ways agreed.

    Raises:
        Disagreement: with a smallest graph on which two ways differ.
    """
    chosen, rng = api.problem(problem), random.Random(seed)
    ways: dict[str, Way] = {"the reference": lambda graph, _: reference(graph)} if reference else {}
    ways |= _ways(chosen, list(solvers), parameters)
    if isinstance(graphs, int):
        sizes = [min(max_vertices, 1 + 3 * i * max_vertices // (2 * graphs)) for i in range(graphs)]
        graphs = (random_graph(rng, size, chosen.colors) for size in sizes)
    checked = 0
    for graph in graphs:
        if outcomes := _disagreeing(ways, graph):
            raise _shrunk(ways, graph, outcomes)
        checked += 1
    return checked
