"""From what a user passes to a task and its graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from chromip.api.lookup import ProblemLike, problem
from chromip.core.edge_list import EdgeList, paused_collector
from chromip.core.errors import InputError, unknown
from chromip.core.graph import Graph
from chromip.engine import Problem, pipeline
from chromip.engine.task import Settings, Task
from chromip.io import as_edge_list
from chromip.io.reading import OPTIONS
from chromip.methods import with_derived_methods


def reading_for(chosen: Problem, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """How a run with these parameters wants a matrix, repeated edges and loops to be read."""
    jacobian = chosen.arguments(parameters).get("jacobian", False)
    arcs = chosen.directed and _is_a_declaration(chosen)
    return {"jacobian": jacobian, "parallel": chosen.parallel_edges, "loops": chosen.loops, "arcs": arcs}


def _is_a_declaration(chosen: Problem) -> bool:
    """The built-in problems, which all have checkers, say in their own terms what rows and repeats mean."""
    return chosen.solved_as.check is None


def parted_options(chosen: Problem, options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that are no options for reading, and those that are. A problem's parameter keeps its name."""
    own = {one.name for one in chosen.parameters}
    reading = {name: value for name, value in options.items() if name in (*OPTIONS, "index") and name not in own}
    return {name: value for name, value in options.items() if name not in reading}, reading


def _instance(chosen: Problem, source: EdgeList, color: str) -> Graph:
    source = source.with_repeats() if _is_a_declaration(chosen) else source
    graph = Graph.from_edge_list(source, chosen.directed, chosen.parallel_edges, chosen.loops)
    if chosen.colors:
        return graph.colored(chosen.colors, color, chosen.partly_colored)
    for place, data in (("vertices", graph.vertex_data), ("edges", graph.edge_data)):
        if color != "color" and color in data:
            graph = graph.with_data(place, color=data[color])  # type: ignore[arg-type]
    return graph


def task_for(
    which: ProblemLike, source: Any, color: str, parameters: Mapping[str, Any], settings: Settings, **reading: Any
) -> tuple[Task, Graph, EdgeList]:
    chosen = problem(which)
    parameters, asked = parted_options(chosen, parameters)
    given = as_edge_list(source, **reading_for(chosen, parameters) | asked | reading)
    with paused_collector():
        graph = _instance(chosen, given, color)
    return pipeline.prepared(with_derived_methods(chosen), graph, parameters, settings), graph, given


def joined_parameters(which: ProblemLike, named: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `parameters=`, which can only be the problem's, and the keywords."""
    if named is None:
        return dict(keywords)
    if not isinstance(named, Mapping):
        raise InputError(f"parameters= takes a dict of the problem's parameters, not {named!r}.")
    own = [one.name for one in problem(which).parameters]
    for name in named:
        if name not in own:
            raise unknown(f"parameter of {problem(which).name}", name, own)
        if name in keywords:
            raise InputError(f"{name!r} is given twice: as a keyword, and in parameters=. Leave out one.")
    return {**keywords, **named}
