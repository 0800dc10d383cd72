"""Writing answers and models to files."""

from __future__ import annotations

import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

import networkx as nx

from chromip import api
from chromip.api.lookup import entry_point
from chromip.core.errors import InputError, UnsupportedError
from chromip.core.marks import marks_of
from chromip.core.solution import Assignment, Values
from chromip.io.maps import MAP, write_map
from chromip.io.writing import atomically, check_destination, write_csv, write_dimacs, write_markup, write_workbook
from chromip.results.grid import two_choices
from chromip.results.result import Result

RESULT_SUFFIXES = (".json", ".csv", ".xlsx", ".graphml", ".gexf", ".geojson", ".col")
GRAPH_SUFFIXES = (".col", ".graphml", ".gexf")
MODEL_SUFFIXES = (".lp", ".mps", ".cnf")


def _cells(label: Any) -> list[Any]:
    return [cell for part in label for cell in _cells(part)] if isinstance(label, tuple) else [label]


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{i + 1}" for i in range(count)]


def _table_of_variables(variables: list[Values]) -> tuple[list[str], list[Any]]:
    """A row for each item, if the variables share one set; and else a row for each value that is not zero."""
    indexed = [one for one in variables if one.axes]
    if indexed and all(len(one.axes) == 1 and one.axes[0] == indexed[0].axes[0] for one in indexed):
        first = indexed[0]
        keys = [_cells(key) for key in first.axes[0][1]]
        if len(widths := {len(key) for key in keys}) == 1:
            known = {("vertices", 1): ["vertex"], ("edges", 2): ["source", "target"]}
            name = "vertex" if first.on == "vertices" else first.axes[0][0]
            header = known.get((first.on or "", width := widths.pop())) or _numbered(name, width)
            columns = [one.array.tolist() if one.axes else [one[()]] * len(keys) for one in variables]
            rows = [
                [*key, *(" ".join(map(str, _cells(cell))) if isinstance(cell, tuple) else cell for cell in cells)]
                for key, *cells in zip(keys, *columns)
            ]
            return [*header, *(one.name for one in variables)], rows
    entries = [
        (one.name, _cells(key), value)
        for one in variables
        for key, value in (one.nonzero() if one.axes else one).items()
    ]
    width = max((len(key) for _, key, _ in entries), default=1) or 1
    rows = [[name, *key, *[""] * (width - len(key)), value] for name, key, value in entries]
    return ["variable", *_numbered("index", width), "value"], rows


def _table(result: Result) -> tuple[list[str], list[Any]]:
    solution = result.solution or {}
    marks, variables = marks_of(result.problem, solution), [one for one in solution.values() if isinstance(one, Values)]
    assigned = [one for one in variables if isinstance(one, Assignment)]
    if len(variables) == len(solution) or (assigned and not (len(variables) == 1 and assigned[0].on)):
        shared = [one for one in variables if not assigned or one.axes[:] == assigned[0].axes[:]]
        return _table_of_variables(shared if len(assigned) < 2 else variables)
    if assigned and assigned[0].on == "vertices":
        return ["vertex", "class"], list(assigned[0].items())
    if result.problem == "multicoloring":
        return ["vertex", "class"], [(v, i) for i, members in enumerate(solution["classes"], 1) for v in members]
    if marks.edge_name == "class" and marks.vertex_name:
        return ["source", "target", "class"], [*((v, "", value) for v, value in marks.vertices.items()), *marks.edges]
    if marks.vertex_name:
        leaving = {u: value for u, _, value in marks.edges if marks.edge_name == "chosen_color"}
        extra = ["color_to_next"] if marks.edge_name == "chosen_color" else []
        rows = [[v, value, leaving.get(v, "")][: 2 + len(extra)] for v, value in marks.vertices.items()]
        return ["vertex", marks.vertex_name, *extra], rows
    return ["source", "target", marks.edge_name], marks.edges


def _further_sheets(result: Result) -> dict[str, list[Any]]:
    sheets: dict[str, list[Any]] = {}
    if two_choices(result.solution or {}):
        grid = result.grid()
        sheets["grid"] = [[grid.index.name, *grid.columns], *grid.itertuples(name=None)]
    if result.costs:
        sheets["costs"] = [["cost", "value"], *result.costs.items()]
    if result.changes is not None:
        changed = [[name, item, *pair] for name, own in result.changes.items() for item, pair in own.items()]
        sheets["changes"] = [["variable", "item", "old", "new"], *changed]
    return sheets


def _annotated(result: Result) -> nx.Graph:
    assert result.graph is not None
    graph, marks = result.graph.copy(), marks_of(result.problem, result.solution)
    nx.set_node_attributes(graph, marks.vertices, f"answer_{marks.vertex_name}")
    named: Counter[frozenset[Any]] = Counter()
    for u, v, value in marks.edges:
        directions = [(u, v)] if marks.vertex_name == "position" else [(u, v), (v, u)]  # only paths keep directions
        found = [graph.get_edge_data(*pair) for pair in directions[: 1 + graph.is_directed()] if graph.has_edge(*pair)]
        records = [record for keyed in found for record in keyed.values()] if graph.is_multigraph() else found
        if marks.edge_name == "class":  # parallel edges in turn
            records = records[named[frozenset((u, v))] :]
        for record in records:
            record[f"answer_{marks.edge_name}"] = value
        named[frozenset((u, v))] += 1
    return graph


def _write_graph(graph: nx.Graph, path: Path) -> None:
    (write_dimacs if path.suffix == ".col" else write_markup)(graph, path)


def write(result: Result | nx.Graph, path: str | os.PathLike[str]) -> None:
    """Write a result as .json; its answer as .csv or .xlsx; its map as .geojson; its graph as .graphml, .gexf or .col.

    A networkx graph can be written in the last three. The file appears whole or not at all.
    """
    if isinstance(result, nx.Graph):
        with atomically(check_destination(path, GRAPH_SUFFIXES)) as temporary:
            _write_graph(result, temporary)
        return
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
        elif temporary.suffix == ".xlsx":
            write_workbook(temporary, *_table(result), _further_sheets(result))
        elif temporary.suffix == ".geojson":
            marks = marks_of(result.problem, result.solution)
            if result.graph is None or MAP not in result.graph.graph or not marks.vertex_name:
                raise InputError(f"Only an answer on the regions of a map can go to {path}. Use .graphml or .csv.")
            write_map(result.graph, f"answer_{marks.vertex_name}", marks.vertices, temporary)
        else:
            _write_graph(_annotated(result), temporary)


@entry_point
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
            model.compile(native=destination.suffix == ".cnf"),
            temporary,
            columns,
            rows,
            parameters.get(chosen.target or "") if objective is None else objective,
        )
