"""A statement, expanded: its rows, costs and defined columns. This is what answers are checked against."""

from __future__ import annotations

import copy
import math
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.decimals import common_unit, tidy
from chromip.core.errors import ModelError
from chromip.dsl.expansion.exact import Judge
from chromip.dsl.expansion.families import Family, blocks_of
from chromip.dsl.expansion.frames import TOP, Palette
from chromip.dsl.expansion.layout import Barred
from chromip.dsl.expansion.on_demand import some_broken_rows
from chromip.dsl.expansion.rows import ONE, TOLERANCE, Rows, Terms
from chromip.dsl.expansion.terms import Expander
from chromip.dsl.syntax.expressions import Total
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.dsl.syntax.indexed import Alias, Variable
from chromip.dsl.syntax.source import Place
from chromip.dsl.syntax.statement import Lazy, Statement


class Point:
    """Values of a model's variables: `point[x]` is an array with one axis for each set of `x`."""

    def __init__(self, vector: Array, layout: Expander) -> None:
        self.vector, self.layout = vector, layout

    def __getitem__(self, variable: Variable) -> Array:
        """Classes that the model was not expanded for are empty."""
        own = self.own(variable)
        if own.shape == variable.shape:
            return own
        return np.pad(own, [(0, whole - part) for whole, part in zip(variable.shape, own.shape)])

    def own(self, source: Variable | Alias) -> Array:
        """The values for the classes that the model was expanded for."""
        if isinstance(source, Alias):
            terms = self.layout.alias(source)
            return (terms @ self.vector[: terms.shape[1]]).reshape(self.layout.shape(source))
        return self.vector[self.layout.span(source)].reshape(self.layout.shape(source))


class Objective(NamedTuple):
    """Minimize `cost @ x`. The declared objective is `sign` times `unit` times that, plus `offset`."""

    cost: Array
    unit: float
    sign: int
    offset: float
    whole: bool

    def declared(self, cost: float) -> float:
        value = self.sign * cost * self.unit + self.offset
        whole = self.whole and self.unit % 1 == 0 == self.offset % 1 and value % 1 == 0
        return int(value) if whole else tidy(value)

    def noise(self, cost: float) -> float:
        """How far rounding can put a declared value from what a checker calculates."""
        return 4e-15 * (abs(cost * self.unit) + abs(self.offset))

    def declared_bound(self, bound: float) -> float:
        """A bound on the cost as a declared value, less what rounding may have added."""
        value = self.declared(bound) if math.isfinite(bound) else self.sign * bound
        cancels = isinstance(value, float) and abs(self.offset) > abs(value)
        return value - self.sign * self.noise(bound) if cancels else value

    def at(self, point: Array) -> float:
        used = np.flatnonzero(self.cost * point[: len(self.cost)])
        return math.fsum((self.cost[used] * point[used]).tolist())

    def below(self, objective: float) -> float:
        """The cost that a point must stay under, to be better than a declared value."""
        cost = self.sign * (objective - self.offset) / self.unit
        if not (self.whole and math.isfinite(cost)):
            return cost
        noise = 1e-14 * (abs(objective) + abs(self.offset)) / self.unit
        return float(math.ceil(cost - min(0.25, 1e-7 + noise)))


@contextmanager
def blamed_on(place: Place) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        vars(error).setdefault("frames", [tuple(place)])
        raise


class Flat:
    """A statement as arrays; with a palette, for its first few classes."""

    def __init__(
        self, statement: Statement, limit: int, palette: Palette | None = None, barred: Barred | None = None
    ) -> None:
        self.statement = statement
        self.layout = layout = Expander(statement.variables.values(), limit, palette, barred)
        self.families: dict[str, Family] = {}
        for rule in statement.rules.values():
            with blamed_on(rule.place):
                self.families[rule.name] = Family(rule.name, blocks_of(layout, rule.items))
        goals = []
        for goal in statement.goals:
            with blamed_on(goal.place):
                goals.append(layout.linear([(goal.expression, TOP)]))
        for alias in statement.aliases:
            layout.alias(alias)
        layout.linear([(product, TOP) for product in statement.products])
        self.goals = [self._objective(*terms, goal.sign) for terms, goal in zip(goals, statement.goals)]
        self.lower, self.upper, self.integer, self.width = layout.lower, layout.upper, layout.integer, layout.width
        self.definitions, layout.closed = layout.definitions, True
        self._last_valid: Array | None = None

    def _objective(self, terms: Terms, constant: Array, sign: int) -> Objective:
        """Costs are whole numbers where they can be, and else clear of solvers' absolute tolerances."""
        cost, offset = np.zeros(self.layout.width), float(constant[0])
        cost[terms.indices] = sign * terms.data
        if unit := common_unit(cost):
            cost, largest = np.rint(cost / unit), np.abs(cost).max() / unit
            if unit % 1 == 0 and unit * largest < 1e6:
                cost, unit = cost * unit, 1.0
        else:
            unit = 2.0 ** math.ceil(math.log2(np.abs(cost).max() / 1e6))
            cost /= unit
        whole = bool(np.all(cost % 1 == 0) and self.layout.integer[cost != 0].all())
        if unit == 1 and offset % 1 == 0 and abs(offset) < 1e6:  # so that a solver's log and files show it
            cost[ONE], offset = sign * offset, 0.0
        return Objective(cost + 0.0, unit, sign, offset, whole)

    def without(self, names: Container[str]) -> Flat:
        """The same columns, without some families."""
        fewer = copy.copy(self)
        rules = {name: rule for name, rule in self.statement.rules.items() if name not in names}
        fewer.statement = replace(self.statement, rules=rules)
        fewer.families = {name: self.families[name] for name in rules}
        for cached in ("rows", "family_of_rows", "judge"):
            vars(fewer).pop(cached, None)
        return fewer

    @property
    def is_probe(self) -> bool:
        """Whether it has a few classes and no empty one to stand for the rest. Its solutions are not the model's."""
        palette = self.layout.palette
        return palette is not None and palette.filled == palette.size

    @cached_property
    def objective(self) -> Objective:
        return self.goals[0] if self.goals else Objective(np.zeros(self.width), 1.0, 1, 0.0, True)

    @cached_property
    def rows(self) -> Rows:
        return Rows.stack([block.rows for family in self.families.values() for block in family.blocks], self.width)

    @cached_property
    def family_of_rows(self) -> Array:
        """For each of `rows`, the place of its family."""
        return np.repeat(np.arange(len(self.families)), [one.size for one in self.families.values()])

    def family_of(self, row: int) -> tuple[Family, int]:
        """The family of one of `rows`, and its place there."""
        for family in self.families.values():
            if row < family.size:
                break
            row -= family.size
        return family, row

    def point(self, vector: Array) -> Point:
        return Point(vector, self.layout)

    def completed(self, vector: Array) -> Array:
        """The point with these values of the declared columns. What follows from a NaN is NaN."""
        point = np.zeros(self.width)
        point[: self.layout.declared] = vector[: self.layout.declared]
        is_partial = np.isnan(point).any()
        for definition in self.definitions:
            values = definition.value(point)
            if is_partial:
                values = np.where(definition.fold(np.logical_or, np.isnan(point), False), np.nan, values)
            point[definition.columns] = values
        return point

    def separated(self, lazy: Lazy, vector: Array) -> Rows:
        if lazy.deferred:
            return some_broken_rows(self.layout, lazy.deferred, vector)
        used = self.layout.used
        try:
            return Family(lazy.name, blocks_of(self.layout, lazy.items(self.point(vector)))).rows(self.width)
        finally:
            self.layout.used = used

    def chosen_in(self, structure: Structure, point: Array) -> tuple[Array, Array]:
        """Masks of a graph constraint's nodes and links at a completed point, with a column for each copy."""
        copies = self.layout.copies(structure)

        def chosen(alias: Alias) -> Array:
            return self.point(point).own(alias).reshape(len(alias.sets[0]), copies) > 0.5

        if structure.vertices is None:
            vertices = np.ones((len(structure.nodes), copies), np.bool_)
        else:
            vertices = chosen(structure.vertices)
        if structure.links is None:
            return vertices, vertices[structure.ends[:, 0]] & vertices[structure.ends[:, 1]]
        return vertices, chosen(structure.links)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.rows, self.integer)

    def outside_bounds(self, point: Array) -> Array:
        give = TOLERANCE * self.judge.fineness
        return (point < self.lower - give) | (point > self.upper + give) | (self.integer & (point != np.rint(point)))

    def total(self, node: Total, point: Array) -> float:
        terms = self.layout.total(node)
        value = tidy(math.fsum((terms.data * point[terms.indices]).tolist()))
        return int(value) if value % 1 == 0 else value

    def costs(self, point: Array) -> dict[str, float]:
        """The named costs at a completed point, without those that no goal or row reads."""
        totals = {name: cost.total for name, cost in self.statement.costs.items()}
        return {name: self.total(one, point) for name, one in totals.items() if self.layout.has_total(one)}

    def fault(self, point: Array, lazy: bool = True) -> str | None:
        """What a completed point breaks, if anything. Without `lazy`, the user's own separators are not asked."""
        outside = self.outside_bounds(point)
        if outside[: self.layout.declared].any():
            return f"the values that {self.layout.name_of(int(outside.argmax()))} may take"
        if len(broken := self.judge.broken(point)):
            family, row = self.family_of(int(broken[0]))
            return family.label(row)
        for structure in self.statement.structures:
            if not structure.holds(*self.chosen_in(structure, point)):
                return structure.name
        if self._last_valid is not None and np.array_equal(point, self._last_valid):
            return None
        for one in self.statement.separators:
            if (lazy or one.deferred) and self.broken_rows_of(one, point).size:
                return one.name
        if lazy and self.statement.deferred:  # an answer is checked on its way to the board too, and this is dear
            self._last_valid = point.copy()
        return None

    def broken_rows_of(self, lazy: Lazy, point: Array) -> Rows:
        rows = self.separated(lazy, point)
        return rows.take(Judge(rows, self.integer).broken(point))
