"""Looking at a formulation: its plan on a graph, and its mathematics for no graph in particular."""

from __future__ import annotations

import itertools
import re
from typing import Any

import networkx as nx

from chromip import api
from chromip.api.tasks import task_for
from chromip.core.budget import Budget
from chromip.core.errors import InputError
from chromip.dsl import Model, Target
from chromip.engine import Problem, pipeline
from chromip.engine.context import Context
from chromip.engine.parameters import REQUIRED
from chromip.engine.relaxation import bare_board
from chromip.engine.task import Settings
from chromip.methods.plan import plan
from chromip.tools.comparing import compare as compare  # released programs import it from here

NUMBER = re.compile(r"\b(\d+(?:\.\d+)?)\b")
MOST_ATTRIBUTES = 20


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
