"""Writing answers and models to files."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import networkx as nx

from chromip import api
from chromip.errors import InputError, UnsupportedError
from chromip.io.writing import atomically, check_destination, write_csv, write_markup
from chromip.result import Result
from chromip.solution import Values

RESULT_SUFFIXES = (".json", ".csv", ".graphml", ".gexf")
MODEL_SUFFIXES = (".lp", ".mps", ".cnf")


@dataclass
class Marks:
    """A solution as a value for some vertices and edges, whatever the problem.

    Attributes:
        vertex_name: what the vertices' values mean, such as "class".
        edges: one `(u, v, value)` for each edge of the answer. Chosen edges of a colored graph have their color.
    """

    vertex_name: str = ""
    vertices: dict[Any, Any] = field(default_factory=dict)
    edge_name: str = ""
    edges: list[tuple[Any, Any, Any]] = field(default_factory=list)


def marks_of(result: Result) -> Marks:
    solution, marks = result.solution or {}, Marks()
    colors = solution.get("colors")

    def numbered(name: str, groups: list[list[Any]], names: Any = None) -> None:
        marks.vertex_name = name
        marks.vertices = {v: names[i] if names else i + 1 for i, group in enumerate(groups) for v in group}

    def chosen(pairs: Any, values: Any) -> None:
        marks.edge_name = "chosen" if values is None else "chosen_color"
        marks.edges = [(u, v, True if values is None else values[i]) for i, (u, v) in enumerate(pairs)]

    edge_classes = solution.get("classes" if result.problem == "edge-coloring" else "edge_classes")
    if edge_classes is not None:
        marks.edge_name = "class"
        marks.edges = [(u, v, i) for i, edges in enumerate(edge_classes, 1) for u, v in edges]
    if "classes" in solution and solution["classes"] is not edge_classes:
        numbered("class", solution["classes"], colors)
    elif "components" in solution:
        numbered("component", solution["components"])
        marks.edge_name, marks.edges = "removed", [(u, v, True) for u, v in solution["removed_edges"]]
    elif "cycles" in solution:
        numbered("cycle", solution["cycles"])
        pairs = [pair for cycle in solution["cycles"] if len(cycle) > 1 for pair in pairwise([*cycle, cycle[0]])]
        chosen(pairs, [color for some in solution["colors"] for color in some])
    elif "path" in solution:
        numbered("position", [[v] for v in solution["path"]])
        chosen(pairwise(solution["path"]), colors)
    elif isinstance(solution.get("edges"), list):
        chosen(solution["edges"], colors)
    elif isinstance(solution.get("vertices"), list):
        numbered("chosen", [solution["vertices"]], [True])
    return marks


def _table(result: Result) -> tuple[list[str], list[Any]]:
    marks = marks_of(result)
    if marks.edge_name == "class" and marks.vertex_name:
        return ["source", "target", "class"], [*((v, "", value) for v, value in marks.vertices.items()), *marks.edges]
    if marks.vertex_name:
        leaving = {u: value for u, _, value in marks.edges if marks.edge_name == "chosen_color"}
        extra = ["color_to_next"] * (marks.edge_name == "chosen_color")
        rows = [[v, value, leaving.get(v, "")][: 2 + len(extra)] for v, value in marks.vertices.items()]
        return ["vertex", marks.vertex_name, *extra], rows
    if marks.edge_name:
        return ["source", "target", marks.edge_name], marks.edges
    variables = [values for values in (result.solution or {}).values() if isinstance(values, Values)]
    return ["variable", "index", "value"], [(one.name, *entry) for one in variables for entry in one.nonzero().items()]


def _annotated(result: Result) -> nx.Graph:
    assert result.graph is not None
    graph, marks = result.graph.copy(), marks_of(result)
    nx.set_node_attributes(graph, marks.vertices, f"answer_{marks.vertex_name}")
    for u, v, value in marks.edges:
        directions = [(u, v)] if marks.vertex_name == "position" else [(u, v), (v, u)]  # only paths keep directions
        for found in (graph.get_edge_data(*pair) for pair in directions if graph.has_edge(*pair)):
            for record in found.values() if graph.is_multigraph() else [found]:
                record[f"answer_{marks.edge_name}"] = value
    return graph


def write(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result as .json, its answer as a .csv table, or its graph with the answer as .graphml or .gexf.

    The file appears whole or not at all.
    """
    path = check_destination(path, RESULT_SUFFIXES)
    if result.solution is None and path.suffix.lower() != ".json":
        raise InputError(
            f"There is no answer to write to {path}; the status is {result.status}. Use .json to keep that."
        )
    with atomically(path) as temporary:
        if temporary.suffix == ".json":
            temporary.write_text(json.dumps(result.to_dict()) + "\n")
        elif temporary.suffix == ".csv":
            write_csv(temporary, *_table(result))
        else:
            write_markup(_annotated(result), temporary)


def export(
    problem: api.ProblemLike,
    graph: Any,
    path: str | os.PathLike[str],
    formulation: str = "auto",
    *,
    objective: float | None = None,
    **parameters: Any,
) -> None:
    """Write a formulation on the whole graph as .lp, .mps or .cnf, with lazy families in their compact form.

    A CNF asks a yes-or-no question: whether some answer is at least as good as `objective` (or the problem's `k`).
    """
    from chromip.backends.export import write_program

    destination = check_destination(path, MODEL_SUFFIXES)
    chosen = api.problem(problem)
    model = api.build(chosen, graph, formulation, **parameters)
    if model.column_family:
        raise UnsupportedError(
            "A column family is generated while solving, so it cannot be written out. Choose another formulation."
        )
    columns = [variable.label(i) for variable in model.variables.values() for i in range(variable.size)]
    rows = [label for family in model.families.values() for label in family.labels()]
    with atomically(destination) as temporary:
        write_program(
            model.compile(),
            temporary,
            columns,
            rows,
            parameters.get(chosen.target or "") if objective is None else objective,
        )
