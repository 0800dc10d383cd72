"""Parts of a solution that are worth handing to a solver: a few classes, or a region of the graph."""

from __future__ import annotations

from typing import Any

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import extent
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.program import Program


class Neighborhoods:
    """`share` is how much of the model to free. It grows while the solver finishes, and shrinks when it does not."""

    def __init__(
        self, model: Model, flat: Flat, choices: Array | None, followers: Array, rng: np.random.Generator
    ) -> None:
        self.graph, self.choices, self.rng, self.share = model.graph, choices, rng, 0.15
        self.decisions = np.flatnonzero((flat.integer & ~mask(flat.width, followers))[: flat.layout.declared])
        self.vertex = np.full(flat.layout.declared, -1)  # for each column, one that it is about
        for variable in flat.layout.variables:
            columns = flat.layout.columns(variable)
            if variable.helper:
                self.decisions = np.setdiff1d(self.decisions, columns)
            for axis, one in reversed(list(enumerate(flat.layout.sets_of(variable)))):
                domain, codes = one.domain, one.members
                while domain.fields:
                    domain, codes = domain.fields[0][0], domain.fields[0][1][codes]
                if domain is model.vertices.domain:
                    self.vertex[np.moveaxis(columns, axis, -1)] = codes

    def _region(self) -> Array:
        graph, inside = self.graph, np.zeros(self.graph.n, np.bool_)
        frontier, wanted = list[int](), max(1, self.share * graph.n)
        for _ in range(min(graph.n, int(wanted))):
            while frontier and inside[frontier[-1]]:
                frontier.pop()
            v = frontier.pop() if frontier else int(self.rng.choice(np.flatnonzero(~inside)))
            inside[v] = True
            frontier[:0] = self.rng.permutation(graph.neighbors(v)).tolist()
        return inside

    def fixed(self, point: Array) -> Array:
        """The columns that keep their values this time."""
        free = self.rng.random(len(self.vertex)) < self.share
        if (self.vertex >= 0).any():
            free = np.append(self._region(), True)[self.vertex]
        if self.choices is not None:
            chosen = point[self.choices] > 0.5
            items: Any = free[self.choices[:, 0]]
            if self.rng.random() < 0.5 or self.vertex[self.choices[0, 0]] < 0:
                used, free[:] = self.rng.permutation(np.flatnonzero(chosen.any(axis=0))), True
                items = chosen[:, used[: max(2, round(self.share * len(used)))]].any(axis=1) | ~chosen.any(axis=1)
                items &= self.rng.random(len(items)) < 2 * self.share / max(items.mean(), 1e-9)
            free[self.choices] = items[:, None]
        return self.decisions[~free[self.decisions]]

    def adapt(self, finished: bool) -> None:
        self.share = min(1.0, self.share * (1.2 if finished else 0.7))


def restricted(program: Program, columns: Array, values: Array) -> Program:
    """The program with these values fixed, and without the rows and conditions that then hold anyway."""
    draft = Draft.of(program)
    draft.lower[columns] = draft.upper[columns] = values
    least, most = extent(program.rows.matrix, draft.lower, draft.upper)
    rows = program.rows.take(np.flatnonzero((least < program.rows.lower) | (most > program.rows.upper)))
    matrix, constant = draft.parted(rows.matrix)
    draft.rows.append(
        rows._replace(matrix=matrix, lower=rows.lower - constant, upper=rows.upper - constant).decided()[0]
    )
    draft.condition(*draft.taken_conditions())
    return draft.program(program)
