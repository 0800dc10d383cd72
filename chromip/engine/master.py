"""The master LP of a column family, and the pool of groups behind it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from chromip.backends import Backend, Program
from chromip.backends.base import Relaxation
from chromip.backends.registry import linear_backend
from chromip.core.arrays import Array, distinct, mask, sparse
from chromip.core.errors import ModelError, SolverError
from chromip.dsl import Group, Groups, Model
from chromip.dsl.expansion.rows import ONE, Rows


class Duals(NamedTuple):
    """Prices in the pricer's units, and the bound that they prove if no group has a negative reduced cost."""

    vertex: Array
    kind: Array
    value: float

    def toward(self, other: Duals, weight: float) -> Duals:
        def mixed(own: Any, theirs: Any) -> Any:
            return (1 - weight) * own + weight * theirs

        return Duals(*map(mixed, self, other))


class Pool:
    """Every group seen so far."""

    def __init__(self, n: int) -> None:
        self.n, self.groups = n, Groups.of([])
        self.holds = sparse((0, n))
        self._index: dict[tuple[bytes, int], int] = {}

    def add(self, new: Groups, distinct: bool = False) -> Array:
        """Add the groups that are new, and return the positions of all. A `distinct` list is not looked up."""
        old, positions = self.groups, np.arange(new.size) + self.groups.size
        if not distinct:
            fresh: list[Group] = []
            for i in range(new.size):
                group = new.group(i)
                key = np.sort(group.vertices).tobytes(), group.kind
                if key not in self._index or group.cost < self._cost(self._index[key], fresh):
                    self._index[key] = old.size + len(fresh)
                    fresh.append(group)
                positions[i] = self._index[key]
            new = Groups.of(fresh)
        if new.size:
            if len(new.members) and not 0 <= new.members.min() <= new.members.max() < self.n:
                raise ModelError(f"A group must list vertices by their positions, from 0 to {self.n - 1}.")
            rest = (np.concatenate(both) for both in zip(old[1:], new[1:]))
            self.groups = Groups(np.concatenate([old.start, old.start[-1] + new.start[1:]]), *rest)
            members, start = self.groups.members, self.groups.start
            self.holds = sparse((np.ones(len(members)), members.copy(), start), shape=(self.groups.size, self.n))
        return positions

    def _cost(self, position: int, fresh: list[Group]) -> float:
        return self.groups.cost[position] if position < self.groups.size else fresh[position - self.groups.size].cost

    def reduced_costs(self, duals: Duals) -> Array:
        return self.groups.cost - self.holds @ duals.vertex - duals.kind[self.groups.kind]


class Master:
    """The model's rows over some of the pool's groups, kept feasible by dear slack columns."""

    def __init__(self, model: Model, program: Program, backend: Backend) -> None:
        family = model.column_family
        assert family is not None
        self.family, self.backend = family, linear_backend(backend)
        matrix, lower, upper = program.rows
        covering, count, total = map(model.flat.layout.columns, (family.covering, family.count, family.total))
        self.rate = float(program.cost[total])  # the objective's gain from one unit of a group's cost
        if len(model.own_variables) > 3 or program.separators or model.flat.definitions:
            raise ModelError("A model with a column family can have no other variables, lazy families or cuts.")
        if self.rate <= 0 or matrix[:, [int(total)]].nnz:
            raise ModelError("The cost of a column family belongs in the objective alone, where less must be better.")
        fixed = matrix[:, [ONE]].toarray().ravel()
        self.lower, self.upper, self.constant = lower - fixed, upper - fixed, float(program.cost[ONE])
        self.by_vertex, self.by_kind = (matrix[:, one].T.tocsr() for one in (covering, count))
        self.vertex_cost, self.kind_cost = program.cost[covering], program.cost[count]
        self.whole = family.whole_costs and not np.any(program.cost % 1)
        self.pool = Pool(model.graph.n)
        self.penalty = 0.0
        self.scale = 1.0  # the LP's costs are in this unit, which keeps them clear of its tolerances
        self.rebuild(np.zeros(0, np.int64), 1.0)

    @property
    def is_partition(self) -> bool:
        """Whether the rows say that each vertex is in one group, and nothing else."""
        terms = self.by_vertex
        are_ones = (np.r_[np.diff(terms.indptr), terms.data, self.lower, self.upper] == 1).all()
        has_a_row_each = len(distinct(terms.indices)) == len(self.lower) == self.pool.n
        return bool(are_ones and has_a_row_each and not self.by_kind.nnz)

    def choose_scale(self, more: float) -> None:
        """Settle on a unit from the costs of the groups so far, and of one more."""
        sizes = np.abs(np.r_[self.columns(np.arange(self.pool.groups.size))[0], more])
        sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
        self.whole &= not np.any(self.pool.groups.cost % 1)
        if len(sizes):
            self.scale = float(max(sizes.max() / 1e6, 1.0 if self.whole else sizes.min() / 10))

    def columns(self, groups: Array) -> tuple[Array, Any]:
        """The costs of these groups, and their columns as the rows of a matrix."""
        holds, kind = self.pool.holds[groups], self.pool.groups.kind[groups]
        cost = self.rate * self.pool.groups.cost[groups] + holds @ self.vertex_cost + self.kind_cost[kind]
        columns = holds @ self.by_vertex
        return cost, columns + self.by_kind[kind] if self.by_kind.nnz else columns

    def rebuild(self, groups: Array, penalty: float) -> None:
        """Start the LP anew with only these groups."""
        short, over = np.flatnonzero(self.lower > 0), np.flatnonzero(self.upper < 0)
        rows = np.r_[short, over]
        self.slacks, self.penalty = len(rows) + 1, penalty
        signs = np.r_[np.ones(len(short)), -np.ones(len(over))]
        matrix = sparse((signs, (rows, np.arange(len(rows)))), shape=(len(self.lower), self.slacks))
        zeros = np.zeros(self.slacks)
        program = Program(
            zeros + penalty, Rows(matrix, self.lower, self.upper), zeros, zeros + np.inf, zeros > 0, zeros
        )
        self.lp = self.backend.linear_program(program)
        self.loaded, self.enabled = np.zeros(0, np.int64), np.zeros(0, np.bool_)
        self.load(groups)

    def load(self, groups: Array) -> int:
        """Add those of these groups that the LP lacks, and say how many they were."""
        groups = np.setdiff1d(groups, self.loaded)
        if len(groups):
            cost, columns = self.columns(groups)
            if self.whole and np.any(self.pool.groups.cost[groups] % 1):
                raise ModelError(f"One of the {self.family.name} has a fractional cost. Pass whole_costs=False.")
            self.lp.add_columns(cost / self.scale, columns)
            self.loaded, self.enabled = np.r_[self.loaded, groups], np.r_[self.enabled, np.ones(len(groups), np.bool_)]
        return len(groups)

    def restrict(self, allowed: Array) -> None:
        if len(changed := np.flatnonzero(allowed[self.loaded] != self.enabled)):
            self.enabled = allowed[self.loaded]
            self.lp.set_upper(changed + self.slacks, np.where(self.enabled[changed], np.inf, 0.0))

    def solve(self, seconds: float) -> tuple[Duals, Array, Array, bool] | None:
        """The duals, the groups in use, their values, and whether slack was needed. None if time ran out."""
        solved = self.lp.solve(seconds)
        if not isinstance(solved, Relaxation):
            if solved.status != "stopped":
                raise SolverError(
                    f"The master LP is {solved.status}. Each vertex needs a row that limits its covering."
                )
            return None
        # With the right signs, any duals prove a bound; so the solver's small errors cannot make it wrong.
        y = np.where(np.isfinite(np.where(solved.duals > 0, self.lower, self.upper)), solved.duals, 0.0) * self.scale
        value = self.constant + y[y > 0] @ self.lower[y > 0] + y[y < 0] @ self.upper[y < 0]
        value -= 1e-15 * np.sqrt(len(y)) * (abs(self.constant) + np.abs(y).sum())  # rounding
        vertex, kind = self.by_vertex @ y - self.vertex_cost, self.by_kind @ y - self.kind_cost
        amounts = solved.point[self.slacks :]
        used = np.flatnonzero(amounts > 1e-7)
        duals = Duals(vertex / self.rate, kind / self.rate, float(value))
        return duals, self.loaded[used], amounts[used], solved.point[: self.slacks].sum() > 1e-7

    def integer_program(self, groups: Array) -> Program:
        """The model on these groups alone, as binaries after the column that is fixed at one."""
        cost, columns = self.columns(groups)
        matrix = columns.T.tocsr()
        empty = np.flatnonzero(np.diff(matrix.indptr) == 0)
        shape = len(self.lower), len(groups) + 1
        matrix = sparse((matrix.data, matrix.indices + 1, matrix.indptr), shape=shape)
        matrix += sparse((np.ones(len(empty)), (empty, np.full(len(empty), ONE))), shape=shape)
        shift = mask(shape[0], empty)  # a row without terms is stated on that column
        ones = np.ones(shape[1])
        rows = Rows(matrix, self.lower + shift, self.upper + shift)
        return Program(np.r_[self.constant, cost], rows, np.r_[1.0, ones[1:] * 0], ones, ones > 0, ones * 0)
