"""Looking at formulations: comparing them on one graph, and declaring them on a sample."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import networkx as nx

from chromip import api
from chromip.backends.registry import ensure_available
from chromip.dsl import Model
from chromip.engine import Problem
from chromip.engine.parameters import REQUIRED
from chromip.errors import SolverError, UnsupportedError
from chromip.io import as_edge_list
from chromip.result import Stop


def compare(
    problem: api.ProblemLike,
    graph: Any,
    formulations: Iterable[str] | None = None,
    solvers: Iterable[str] = ("highs",),
    *,
    time_limit: float = 10,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
    **parameters: Any,
) -> list[dict[str, Any]]:
    """Run each formulation alone on each solver, without reductions or searches.

    Returns:
        One dict for each pair: `formulation`, `solver`, `rows`, `columns`, `nonzeros` (before lazy rows; None for a
        column family), `lp`, `status`, `objective`, `bound`, `seconds`, and `note`, which says why a run was refused.
    """
    chosen, solvers, rows = api.problem(problem), list(solvers), []
    names = [chosen.formulation(name)[0] for name in formulations or chosen.solved_as.formulations]
    for solver in solvers:
        ensure_available(solver)
    own = {one.name: parameters[one.name] for one in chosen.parameters if one.name in parameters}
    graph = as_edge_list(graph, jacobian=api.reads_jacobian(chosen, own))

    def run(name: str, solver: str, relax: bool) -> Any:
        if progress:
            progress(f"{name} on {solver}")
        result = api.solve(chosen, graph, solver, name, time_limit, threads, 0, False, False, relax=relax, **parameters)
        if result.stop == Stop.INTERRUPTED:
            raise KeyboardInterrupt
        return result

    for name in names:
        about: dict[str, Any] = dict.fromkeys(["rows", "columns", "nonzeros", "lp"])
        for solver in solvers:
            outcome: dict[str, Any] = {"status": "refused", **dict.fromkeys(["objective", "bound", "seconds", "note"])}
            try:
                if solver == solvers[0]:
                    about |= _size(api.build(chosen, graph, name, compact=False, **parameters))
                    relaxed = run(name, "highs", relax=True)
                    about["lp"] = relaxed.bound if relaxed.stop == Stop.RELAXED else None
                result = run(name, solver, relax=False)
                outcome |= {key: getattr(result, key) for key in ("status", "objective", "bound", "seconds")}
            except (UnsupportedError, SolverError) as error:
                outcome["note"] = str(error)
            rows.append({"formulation": name, "solver": solver, **about, **outcome})
    return rows


def sample_model(problem: Problem, formulation: str = "auto", **parameters: Any) -> Model:
    """A formulation on a small graph that has every kind of data, to print it. Numbers that it must be given are 3."""
    graph = nx.circulant_graph(9, [1, 2])
    nx.set_node_attributes(graph, {v: {"weight": 1, "allowed": [1, 2, 3]} for v in graph})
    nx.set_edge_attributes(graph, 1, "weight")
    items = list(graph.edges) if problem.colors == "edges" else list(graph)
    set_colors = nx.set_edge_attributes if problem.colors == "edges" else nx.set_node_attributes
    set_colors(graph, {item: i % 6 for i, item in enumerate(items)}, "color")
    needed = {one.name: 3 for one in problem.parameters if one.default is REQUIRED and one.kind in (int, float)}
    return api.build(problem, graph, formulation, compact=False, **{**needed, **parameters})


def _size(model: Model) -> dict[str, int]:
    families = model.families.values()
    size = {
        "rows": sum(one.size for one in families),
        "columns": model.width - 1,
        "nonzeros": sum(one.nonzeros for one in families),
    }
    return {"rows": size["rows"]} if model.column_family else size
