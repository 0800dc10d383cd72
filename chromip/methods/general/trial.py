"""Trying a relaxation's answer on the whole model: complete it, check it, and mend it if it fails."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from chromip.analysis.obstacle import held
from chromip.backends import Program, Run, driver
from chromip.backends.registry import backend_named
from chromip.core.arrays import Array, distinct
from chromip.core.errors import SolverError, TooLargeError, UnsupportedError
from chromip.dsl.answers import Chosen, vector_of
from chromip.dsl.lowering.restriction import Restriction
from chromip.dsl.syntax.indexed import Variable
from chromip.engine.context import Context
from chromip.methods.general import local_search
from chromip.methods.general.local.search import LocalSearch
from chromip.methods.general.palette import SPARE, Palette
from chromip.methods.general.solver_choice import solver_for_neighborhoods

MENDING_SLICES = 4
FILLING_SECONDS = 1.0


class Trial:
    def __init__(self, context: Context) -> None:
        self.context, self.board = context, context.board
        self.reader = context.exchange(context.facts.probe)
        self.fitting: Fitting | None = None

    def offer(self, answer: Any, cost: float) -> None:
        """Offer ever dearer ways to make an answer of it, until the board has one of this cost."""
        if self.has_reached(cost) or not (values := self.reader.values_of(answer)):
            return
        filled = self._classes_in(values, answer)
        if self.fitting is None or (filled or math.inf) > (self.fitting.palette.filled or math.inf):
            self.fitting = Fitting(Palette(self.context, filled and filled + SPARE))
        palette = self.fitting.palette
        for point in self.fitting.points(vector_of(palette.flat, values)):
            palette.offer(point)
            if self.has_reached(cost) or not self.board.running:
                return

    def has_reached(self, cost: float) -> bool:
        return self.board.cost <= cost + 1e-9 * abs(cost)

    def _classes_in(self, values: Mapping[Variable, Any], answer: Any) -> int | None:
        """How many of the first classes hold all its items; None for all."""
        classes = held(self.context.facts.classes)
        if classes is None or classes.named is None:
            return None
        own = values.get(classes.choice.variable)
        if own is None or callable(own):
            has_classes = isinstance(answer, np.ndarray) and answer.dtype.kind == "i"
            return len(distinct(answer)) if has_classes else None
        if isinstance(own, Chosen):
            return int(own.positions.max(initial=0)) + 1
        return int(np.flatnonzero(np.any(own, axis=1 - classes.choice.axis)).max(initial=0)) + 1


class Fitting:
    """Points of one expansion, from values of some declared columns. They may still break rows."""

    def __init__(self, palette: Palette) -> None:
        self.palette, self.flat, self.context = palette, palette.flat, palette.context

    def points(self, vector: Array) -> Iterator[Array]:
        flat, missing, best = self.flat, np.isnan(vector), self.palette.best
        if not missing.any():
            yield flat.completed(vector)
        filler = np.clip(0, flat.lower, flat.upper) if best is None else best
        guess = self.palette.decisions.dependents.completed(flat, np.where(missing, filler[: len(vector)], vector))
        yield guess
        ways = [partial(self._mended, guess), partial(self.filled, vector)]
        if self.context.board.task.problem.base:  # what its answers leave open are a formulation's helpers
            ways.reverse()
        for way in ways:
            if (point := way()) is not None:
                yield point

    def _mended(self, point: Array) -> Array | None:
        return self.search.point if self.search and self.search.mend(point, MENDING_SLICES) else None

    @cached_property
    def search(self) -> LocalSearch | None:
        facts = self.context.facts
        if not self.context.settings.heuristics or local_search.obstacle(facts):
            return None
        return LocalSearch(facts, self.flat, self.palette.decisions, self.context.board.rng)

    @cached_property
    def program(self) -> Program:
        from chromip.dsl.lowering.compiler import to_program

        return to_program(self.flat, backend_named(self.solver).conditions)

    @cached_property
    def solver(self) -> str:
        return solver_for_neighborhoods(self.context.facts, self.context.settings.solver)

    def filled(self, vector: Array) -> Array | None:
        """A solver's best values for the columns that have none."""
        given, lower, upper = np.flatnonzero(~np.isnan(vector)), self.flat.lower, self.flat.upper
        is_outside = (vector[given] < lower[given]) | (vector[given] > upper[given])
        if len(given) == len(vector) or is_outside.any():
            return None
        with suppress(UnsupportedError, SolverError, TooLargeError):  # the models report these
            part = Restriction(self.program, self.flat.completed(vector))
            run = Run(self.context.board.budget.slice(FILLING_SECONDS))
            point = driver.solve(backend_named(self.solver), part.program, run).point
            return None if point is None else self.flat.completed(part.lifted(point))
        return None
