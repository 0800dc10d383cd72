"""Looking at formulations: comparing them on one graph, and declaring them on a sample."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

import networkx as nx

from chromip import api
from chromip.api.lookup import entry_point
from chromip.api.tasks import parted_options, task_for
from chromip.backends.registry import ensure_available
from chromip.core.budget import Budget
from chromip.core.errors import InputError, SolverError, UnsupportedError
from chromip.dsl import Model, Target
from chromip.engine import Problem, pipeline
from chromip.engine.context import Context
from chromip.engine.parameters import REQUIRED
from chromip.engine.relaxation import bare_board
from chromip.engine.task import Settings
from chromip.io import as_edge_list
from chromip.methods.plan import plan
from chromip.results.result import Stop

NUMBER = re.compile(r"\b(\d+(?:\.\d+)?)\b")
MOST_ATTRIBUTES = 20


@entry_point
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
    chosen, rows = api.problem(problem), list[dict[str, Any]]()
    solvers = [solvers] if isinstance(solvers, str) else list(solvers)
    formulations = [formulations] if isinstance(formulations, str) else formulations
    names = [chosen.formulation(name)[0] for name in formulations or chosen.solved_as.formulations]
    for solver in solvers:
        ensure_available(solver)
    parameters, reading = parted_options(chosen, parameters)
    own = {one.name: parameters[one.name] for one in chosen.parameters if one.name in parameters}
    graph = as_edge_list(graph, **api.reading_for(chosen, own) | reading)

    def run(name: str, solver: str, relax: bool) -> Any:
        if progress:
            progress(
                f"{len(rows) + 1} of {len(names) * len(solvers)}: {name}" + (", its LP" if relax else f" on {solver}")
            )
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


def _solved(problem: Problem, formulation: str) -> str:
    return problem.preferred or formulation if formulation == "auto" else formulation


def planned(problem: Problem, graph: Any, formulation: str, **options: Any) -> tuple[Model, list[str]]:
    """A formulation on a graph, and what the engine would derive from it."""
    model = api.declared(problem, graph, _solved(problem, formulation), Target(), **options)
    if problem.solved_as.race or model.column_family:
        return model, []
    settings = Settings(formulation=formulation)
    task, instance, _ = task_for(problem, graph, options.pop("color", "color"), options, settings)
    inner, split = pipeline.transformed(task, instance)
    return model, plan(Context(bare_board(inner, split.pieces[0], Budget())))


def _sample(problem: Problem, formulation: str, size: int, parameters: dict[str, Any]) -> tuple[Model, dict[str, int]]:
    """A formulation on a small graph that has every kind of data, and the numbers that vary with `size`."""
    graph = nx.circulant_graph(size * size + 5, range(1, size + 1))
    needed = [one.name for one in problem.parameters if one.default is REQUIRED and one.kind in (int, float)]
    numbers = {name: size**3 // 8 + 2 + 5 * i for i, name in enumerate(needed) if name not in parameters}
    items = list(graph.edges) if problem.colors == "edges" else list(graph)
    set_colors = nx.set_edge_attributes if problem.colors == "edges" else nx.set_node_attributes
    set_colors(graph, {item: i % (size + 4) for i, item in enumerate(items)}, "color")
    nx.set_node_attributes(graph, {v: {"allowed": [1, 2, 3]} for v in graph})
    known = {"n": len(graph), "m": graph.size(), "Δ": 2 * size, "|C|": size + 4, **numbers}
    missing = "weight"
    for _ in range(MOST_ATTRIBUTES):
        nx.set_node_attributes(graph, size, missing)
        nx.set_edge_attributes(graph, size, missing)
        try:
            return api.declared(problem, graph, formulation, Target(), "color", **(parameters | numbers)), known
        except InputError as error:
            if not (named := re.search(r"needs one number as its '(.*?)'", str(error))):
                raise
            missing = named[1]
    raise InputError("This problem needs more data than a sample graph has. Give a graph file.")


def in_symbols(problem: Problem, formulation: str = "auto", latex: bool = False, **parameters: Any) -> str:
    """A formulation as mathematics, for no graph in particular: a number that differs between samples gets a name."""
    models, sizes = zip(*(_sample(problem, _solved(problem, formulation), size, parameters) for size in (2, 3, 4)))
    texts = [(model.to_latex() if latex else model.to_text()).splitlines() for model in models]
    unnamed: dict[tuple[str, ...], str] = {}

    def symbol(values: tuple[str, ...]) -> str:
        if len(set(values)) == 1 or not all(map(NUMBER.fullmatch, values)):
            return values[0]
        for name, factor in itertools.product(sizes[0], (1, 2, 3)):
            if len(shifts := {float(value) - factor * size[name] for value, size in zip(values, sizes)}) == 1:
                term, shift = (
                    f"{factor if factor > 1 else ''}{name}".replace("Δ", r"\Delta" if latex else "Δ"),
                    shifts.pop(),
                )
                return f"({term} {'-+'[shift > 0]} {abs(shift):g})" if shift else term
        return unnamed.setdefault(values, f"M_{{{len(unnamed) + 1}}}" if latex else f"M{len(unnamed) + 1}")

    def merged(lines: tuple[str, ...]) -> str:
        parts = [NUMBER.split(line) for line in lines]
        return "".join(map(symbol, zip(*parts))) if len(set(map(len, parts))) == 1 else lines[0]

    return "\n".join(map(merged, zip(*texts)) if len(set(map(len, texts))) == 1 else texts[0])


def _size(model: Model) -> dict[str, int]:
    """Of the linear model, with what products, extremes and logic become."""
    if model.column_family:
        return {"rows": sum(one.size for one in model.families.values())}
    program = model.compile()
    return {"rows": program.rows.size, "columns": program.width - 1, "nonzeros": program.rows.matrix.nnz}
