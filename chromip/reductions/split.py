"""What a reduction returns, and how reductions compose."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.budget import Budget
from chromip.core.calling import call, name_of
from chromip.core.graph import Graph, Part
from chromip.core.solution import Shape

Lift = Callable[[Sequence[Any]], Any]


@dataclass(frozen=True)
class Split:
    """Smaller graphs whose answers make an answer for the whole.

    Attributes:
        lift: takes one answer for each piece.
        offset: the part of the objective that is settled. The optimum is the sum of it and the pieces' optima, or the
            largest of them if the problem combines with `max`.
        removed: for a chain, what each of its reductions did.
    """

    pieces: Sequence[Graph]
    lift: Lift
    offset: float = 0
    removed: dict[str, dict[str, int]] = field(default_factory=dict)


Reduction = Callable[..., Split | None]
"""Takes a graph, and by name any of the problem's parameters, `shape`, `budget`, `evaluate` (the problem's checker)
and `floor` (under `max`, a proved bound on the whole). Returns None if it changes nothing."""
MAX_DEPTH = 100  # a reduction that takes a sliver each time would otherwise need quadratic time


def scattered(graph: Graph, parts: Sequence[Part], shape: Shape, offset: float = 0, fill: Array | None = None) -> Split:
    """The split into `parts`, where each entry of a piece's answer goes back to its own vertex or edge."""

    def lift(answers: Sequence[Array]) -> Array:
        size, kind = (graph.n, np.int64) if shape.on == "vertices" else (graph.m, np.bool_)
        whole = np.zeros(size, answers[0].dtype if answers else kind) if fill is None else fill.copy()
        for part, answer in zip(parts, answers):
            whole[part.vertices if shape.on == "vertices" else part.edges] = answer
        return whole

    return Split([part.graph for part in parts], lift, offset)


def chain(*reductions: Reduction) -> Callable[..., Split]:
    """The reduction that applies these, each piece starting again from the first, until none changes anything."""

    def chained(
        graph: Graph, *, combine: Any = sum, budget: Budget | None = None, floor: float = 0, **named: Any
    ) -> Split:
        graphs: list[Graph | None] = [graph]
        steps: list[tuple[int, Lift, slice]] = []
        depths = [0]
        removed: dict[str, dict[str, int]] = {}
        offset = floor if combine is max else 0
        for index, piece in enumerate(graphs):  # the list grows as pieces split
            assert piece is not None
            worthwhile = piece.n and depths[index] < MAX_DEPTH and not (budget and budget.expired)
            for reduction in reductions if worthwhile else ():
                context = {**named, "combine": combine, "budget": budget, "floor": offset if combine is max else 0}
                if split := call(reduction, context, piece):
                    offset = combine((offset, split.offset))
                    steps.append((index, split.lift, slice(len(graphs), len(graphs) + len(split.pieces))))
                    graphs[index] = None
                    graphs.extend(split.pieces)
                    depths.extend([depths[index] + 1] * len(split.pieces))
                    _record(removed, name_of(reduction), piece, split)
                    break
        leaves = {index: piece for index, piece in enumerate(graphs) if piece is not None}

        def lift(answers: Sequence[Any]) -> Any:
            lifted: list[Any] = [None] * len(graphs)
            for index, answer in zip(leaves, answers):
                lifted[index] = answer
            for index, step, children in reversed(steps):
                lifted[index] = step(lifted[children])
            return lifted[0]

        return Split(list(leaves.values()), lift, offset, removed)

    return chained


def _record(removed: dict[str, dict[str, int]], name: str, graph: Graph, split: Split) -> None:
    own = {
        "vertices": max(0, graph.n - sum(piece.n for piece in split.pieces)),
        "edges": graph.m - sum(piece.m for piece in split.pieces),
        "splits": max(0, len(split.pieces) - 1),
    }
    removed |= totaled([removed, split.removed or {name: own}])


def totaled(records: Sequence[dict[str, dict[str, int]]]) -> dict[str, dict[str, int]]:
    """What each reduction did in all."""
    totals: dict[str, dict[str, int]] = {}
    for record in records:
        for step, counts in record.items():
            totals[step] = {what: count + totals.get(step, {}).get(what, 0) for what, count in counts.items()}
    return totals
