"""Any solution as values on vertices and edges, for tables and pictures."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from chromip.core.solution import Assignment, Solution, Values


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


def marks_of(problem: str, found: Solution | None) -> Marks:
    solution, marks = {name: value for name, value in (found or {}).items() if not isinstance(value, Values)}, Marks()
    colors = solution.get("colors")

    def numbered(name: str, groups: list[list[Any]], names: Any = None) -> None:
        marks.vertex_name = name
        marks.vertices = {v: names[i] if names else i + 1 for i, group in enumerate(groups) for v in group}

    def chosen(pairs: Any, values: Any) -> None:
        marks.edge_name = "chosen" if values is None else "chosen_color"
        marks.edges = [(u, v, True if values is None else values[i]) for i, (u, v) in enumerate(pairs)]

    edge_classes = solution.get("classes" if problem == "edge-coloring" else "edge_classes")
    if edge_classes is not None:
        marks.edge_name = "class"
        names = solution.get("edge_colors") or range(1, len(edge_classes) + 1)
        marks.edges = [(u, v, name) for name, edges in zip(names, edge_classes) for u, v, *_ in edges]
    if problem == "multicoloring":
        marks.vertex_name = "class"
        for i, members in enumerate(solution.get("classes", ()), 1):
            marks.vertices |= {v: f"{marks.vertices.get(v, '')} {i}".strip() for v in members}
    elif "classes" in solution and solution["classes"] is not edge_classes:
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
    return marks if marks.vertex_name or marks.edge_name else _of_variables(found or {})


def _of_variables(solution: Solution) -> Marks:
    """The first variable on the vertices, and the first on the edges."""
    marks, variables = Marks(), [one for one in solution.values() if isinstance(one, Values) and one.on]
    for x in reversed(variables):
        is_binary = not isinstance(x, Assignment) and set(x.nonzero().values()) <= {1}
        if len(x.axes) == 1:
            name, values = ("chosen", dict.fromkeys(x.nonzero(), True)) if is_binary else ("class", dict(x))
        elif len(x.axes) == 2 and is_binary and (x.array.sum(axis=1) <= 1).all():
            name, values = "class", {x.axes[0][1][i]: x.axes[1][1][k] for i, k in zip(*x.array.nonzero())}
        else:
            continue
        if x.on == "vertices":
            marks.vertex_name, marks.vertices = name, values
        else:
            marks.edge_name, marks.edges = name, [(u, v, value) for (u, v, *_), value in values.items()]
    return marks
