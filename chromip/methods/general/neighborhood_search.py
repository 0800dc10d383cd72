"""Free a few classes of the best answer, or a region of the graph, and hand them to a solver."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle
from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, mask
from chromip.core.errors import ModelError, SolverError, UnsupportedError
from chromip.dsl.lowering.restriction import Restriction
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, PLAIN
from chromip.methods.general import local_search
from chromip.methods.general.palette import Palette, first_size
from chromip.methods.general.solver_choice import solver_for_neighborhoods

MOST_NONZEROS = 2_000_000
FIRST_SECONDS, MOST_SECONDS = 0.2, 2.0  # for one neighborhood
TRIES_ALONE = 4


def applies(facts: Facts) -> Fit | Obstacle:
    if not facts.probe.goals:
        return Obstacle("the lack of an objective")
    return Fit(LONG_SHOT if local_search.obstacle(facts) is None else PLAIN, needs_answer=True)


def run(context: Context, seat: Seat) -> None:
    solver = solver_for_neighborhoods(context.facts, seat.solver)
    with suppress(UnsupportedError, SolverError, ModelError):  # the models report these
        palette = _fitting_palette(context)
        if palette.best is not None and palette.flat.rows.matrix.nnz < MOST_NONZEROS:
            _improve(palette, solver)


def _fitting_palette(context: Context) -> Palette:
    palette = Palette(context, first_size(context))
    while palette.catch_up() is None and palette.filled and context.board.answer is not None and context.board.running:
        if palette.flat.layout.palette is None:
            break
        palette = Palette(context, 2 * palette.filled)
    return palette


def _improve(palette: Palette, solver: str) -> None:
    from chromip.dsl.lowering.compiler import to_program

    board, flat, backend, seconds = palette.board, palette.flat, backend_named(solver), FIRST_SECONDS
    program, parts = to_program(flat, backend.conditions, palette.exchange.cutoff() + 1), Neighborhoods(palette)
    for _ in board.rounds(alone=TRIES_ALONE):
        palette.catch_up()
        best = palette.best
        assert best is not None
        fixed, vector = parts.fixed(best), np.full(flat.layout.declared, np.nan)
        is_settled = flat.lower[: len(vector)] == flat.upper[: len(vector)]
        vector[is_settled], vector[fixed] = flat.lower[: len(vector)][is_settled], best[fixed]
        part = Restriction(program, flat.completed(vector))
        start = np.append(best, np.nan)[np.minimum(part.columns, len(best))]
        run = Run(board.budget.slice(seconds), seed=int(board.rng.integers(2**30)), start=start.copy)
        outcome = driver.solve(backend, part.program, run)
        parts.adapt(finished=outcome.status != "stopped")
        seconds = min(seconds * 1.05, MOST_SECONDS)
        if outcome.point is not None:
            point = flat.completed(part.lifted(outcome.point))
            if flat.objective.at(point) <= flat.objective.at(best):
                palette.offer(point)


class Neighborhoods:
    """`share` is how much of the model to free. It grows while the solver finishes, and shrinks when it does not."""

    def __init__(self, palette: Palette) -> None:
        model, flat = palette.context.model, palette.flat
        self.graph, self.rng, self.share = model.graph, palette.board.rng, 0.15
        self.choices = palette.context.facts.choices_in(flat)
        is_decided = flat.integer & ~mask(flat.width, palette.decisions.dependents.columns)
        self.vertex = np.full(flat.layout.declared, -1)  # for each column, one that it is about
        for variable in flat.layout.variables:
            columns = flat.layout.columns(variable)
            is_decided[columns] &= not variable.helper
            for axis, one in reversed(list(enumerate(flat.layout.sets_of(variable)))):
                domain, codes = one.domain, one.members
                while domain.fields:
                    domain, codes = domain.fields[0][0], domain.fields[0][1][codes]
                if domain is model.vertices.domain:
                    self.vertex[np.moveaxis(columns, axis, -1)] = codes
        self.decisions = np.flatnonzero(is_decided[: flat.layout.declared])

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

    def _some_classes(self, chosen: Array) -> Array:
        """A mask of the items of a few classes and of those without one; thinned out if they are too many."""
        used = self.rng.permutation(np.flatnonzero(chosen.any(axis=0)))
        few = used[: max(2, round(self.share * len(used)))]
        items = (chosen[:, few].sum(axis=1) > 0) | (chosen.sum(axis=1) == 0)
        return items & (self.rng.random(len(items)) < 2 * self.share / max(items.mean(), 1e-9))

    def fixed(self, point: Array) -> Array:
        """The columns that keep their values this time."""
        free = self.rng.random(len(self.vertex)) < self.share
        if (self.vertex >= 0).any():
            free = np.append(self._region(), True)[self.vertex]
        if self.choices is not None:
            items = free[self.choices[:, 0]]
            if self.rng.random() < 0.5 or self.vertex[self.choices[0, 0]] < 0:
                items, free[:] = self._some_classes(point[self.choices] > 0.5), True
            free[self.choices] = items[:, None]
        return self.decisions[~free[self.decisions]]

    def adapt(self, finished: bool) -> None:
        self.share = min(1.0, self.share * (1.2 if finished else 0.7))


NEIGHBORHOOD_SEARCH = Method("neighborhood-search", Kind.SEARCH, applies, run)
