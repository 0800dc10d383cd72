"""Declaring variables, rows and the objective."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chromip.arrays import Array, distinct, matches, sparse
from chromip.dsl.domains import Domain
from chromip.dsl.expansion import Expander, Frame
from chromip.dsl.expressions import Expression, Sum, as_expression
from chromip.dsl.graph_sets import GraphSets, plain_sets
from chromip.dsl.indexed import Data, Kind, Variable
from chromip.dsl.program import Circuit, Separator
from chromip.dsl.rows import ONE, Block, Rows, expand_block, matrix_of
from chromip.dsl.scope import collect
from chromip.dsl.sets import IndexSet, Subsets
from chromip.errors import ModelError, UnsupportedError
from chromip.graph import Graph

MAX_NONZEROS = 20_000_000
PRODUCTS = "products of binaries"


@dataclass(frozen=True)
class Target:
    """What the model is declared for.

    Attributes:
        compact: lazy families must be written out, as for a file.
        circuits: the solver takes circuits natively.
    """

    compact: bool = False
    circuits: bool = False
    max_nonzeros: int = MAX_NONZEROS


@dataclass
class Family:
    name: str
    blocks: list[Block] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(block.rows.size for block in self.blocks)

    @property
    def nonzeros(self) -> int:
        return sum(block.rows.matrix.nnz for block in self.blocks)

    @property
    def columns(self) -> int:
        """How many variables appear in it."""
        return len(distinct(np.concatenate([[], *(block.rows.matrix.indices for block in self.blocks)])))

    def labels(self) -> list[str]:
        return [block.label(self.name, row) for block in self.blocks for row in range(block.rows.size)]


class Objective(NamedTuple):
    expression: Expression
    sign: int  # 1 to minimize, -1 to maximize
    coefficients: Any  # one sparse row


class Point:
    """Values of a model's variables: `point[x]` is an array with one axis for each set of `x`."""

    def __init__(self, vector: Array) -> None:
        self.vector = vector

    def __getitem__(self, variable: Variable) -> Array:
        return self.vector[variable.columns].reshape(variable.shape)


class Declarations(GraphSets):
    """The part of `Model` that holds variables, rows and the objective."""

    def __init__(self, graph: Graph, target: Target) -> None:
        super().__init__(graph)
        self.target = target
        self.expander = Expander(target.max_nonzeros, self._multiply)
        self.variables: dict[str, Variable] = {}
        self.families: dict[str, Family] = {}
        self.separators: list[Separator] = []
        self.circuits: list[Circuit] = []
        self.objective: Objective | None = None
        self.priorities: list[tuple[Variable, Array]] = []
        self.width = 0
        self.factors = np.zeros((0, 3), np.int64)  # each product's two factors, and its own column
        self._separating = False
        self._variable("one", (), "integer", 1, 1, None)

    def binary(self, name: str, *sets: IndexSet | Subsets, absent: float | None = None) -> Variable:
        """A 0/1 variable for each element of the sets. `absent` is its value outside them; without it, an error."""
        return self._variable(name, sets, "binary", 0, 1, absent)

    def integer(
        self, name: str, *sets: IndexSet | Subsets, lower: Any = 0, upper: Any = np.inf, absent: float | None = None
    ) -> Variable:
        """Whole-number variables. A bound is a number, or an array with the shape of the sets."""
        return self._variable(name, sets, "integer", np.ceil(lower), np.floor(upper), absent)

    def continuous(
        self, name: str, *sets: IndexSet | Subsets, lower: Any = 0, upper: Any = np.inf, absent: float | None = None
    ) -> Variable:
        """Real variables."""
        return self._variable(name, sets, "continuous", lower, upper, absent)

    def _variable(self, name: str, sets: Any, kind: Kind, lower: Any, upper: Any, absent: Any) -> Variable:
        if not isinstance(name, str) or name in self.variables:
            raise ModelError(f"A variable needs a name of its own as its first argument; {name!r} will not do.")
        if self._separating:
            raise ModelError(f"A separator cannot add the variable {name!r}. Declare it with the model.")
        variable = Variable(name, plain_sets(sets), kind, self.width, (lower, upper), absent)
        self.expander.ensure_room(variable.size)
        if np.any(np.asarray(lower) > upper) and variable.size:
            raise ModelError(f"The variable {name!r} has a lower bound above its upper bound.")
        self.variables[name] = variable
        self.width += variable.size
        return variable

    @property
    def own_variables(self) -> dict[str, Variable]:
        """The variables by name, without those that the compiler added."""
        return {name: one for name, one in self.variables.items() if not re.fullmatch(r"one|product\d+", name)}

    def __getitem__(self, name: str) -> Variable:
        """The variable of this name."""
        if name not in self.variables:
            raise ModelError(f"The model has no variable {name!r}. It has: {', '.join(self.own_variables)}.")
        return self.variables[name]

    def require(self, name: str, rows: Any) -> None:
        """Add a named family: one row, or a comprehension of rows."""
        if not isinstance(name, str):
            raise ModelError('A family needs a name first: m.require("what it means", rows).')
        blocks = self._expand(name, rows)
        self.families.setdefault(name, Family(name)).blocks.extend(blocks)

    def _expand(self, name: str, rows: Any) -> list[Block]:
        items = collect([rows] if isinstance(rows, Expression | bool | np.bool_) else rows, enclosing=self)
        return [expand_block(self.expander, loops, row, name, lambda: self.width) for loops, row in items]

    def minimize(self, objective: Any) -> None:
        """Set the objective. A model without one asks for any solution."""
        self._set_objective(objective, 1)

    def maximize(self, objective: Any) -> None:
        """Set the objective, to be made largest."""
        self._set_objective(objective, -1)

    def _set_objective(self, objective: Any, sign: int) -> None:
        if self.objective:
            raise ModelError("The model has an objective already. Join the two in one expression.")
        expression = as_expression(objective)
        terms = self.expander.linear(expression + 0, Frame())  # the sum refuses a row or a label
        constant = sparse((terms.constant, [ONE], [0, 1]), shape=(1, self.width))
        self.objective = Objective(expression, sign, matrix_of(terms, self.width) + constant)

    def prioritize(self, variable: Variable, by: Data) -> None:
        """Branch first where `by`, data on one of the variable's sets, is largest. For solvers that can."""
        axes = [axis for axis, one in enumerate(variable.sets) if by.sets == (one,)]
        if not axes:
            raise ModelError(f"The priorities {by!r} must be indexed by one of the sets of {variable!r}.")
        shape = [-1 if axis == axes[0] else 1 for axis in range(len(variable.sets))]
        self.priorities.append((variable, np.broadcast_to(by.array.reshape(shape), variable.shape)))

    def lazy(
        self,
        name: str,
        separator: Callable[[Point], Any],
        *,
        fractional: bool = False,
        compact: Callable[[], None] | None = None,
    ) -> None:
        """A family too large to write out.

        Args:
            name: what the family means.
            separator: yields rows for a point, among them a violated one whenever the point is integer and breaks
                the family.
            fractional: also call it at fractional points.
            compact: declares the same condition without a separator, for export.
        """
        if not self.target.compact:
            self.separators.append(Separator(name, self._separation(name, separator), True, fractional))
        elif compact:
            compact()
        else:
            raise UnsupportedError(
                f"The lazy family {name!r} has no compact form, so it cannot be written out. "
                "Choose another formulation, or give the family one with m.lazy(..., compact=...)."
            )

    def cuts(self, name: str, separator: Callable[[Point], Any]) -> None:
        """Rows that every solution meets anyway, added where a fractional point violates them."""
        if not self.target.compact:
            self.separators.append(Separator(name, self._separation(name, separator), False, True))

    def _separation(self, name: str, separator: Callable[[Point], Any]) -> Callable[[Array], Rows]:
        def rows(point: Array) -> Rows:
            used, self._separating = self.expander.used, True
            try:
                found = separator(Point(point))
                blocks = self._expand(name, () if found is None else found)
            finally:
                self.expander.used, self._separating = used, False
            return Rows.stack([block.rows for block in blocks], self.width)

        return rows

    def products(self, terms: Iterable[Any]) -> None:
        """Declare products of binaries that only a separator will use."""
        self.expander.linear(Sum(terms), Frame())

    def evaluator(self, over: IndexSet, expression: Callable[[Any], Any]) -> Callable[[Point], Array]:
        """A function that gives `expression(i)` at a point, for each element of a set."""
        ((loops, term),) = collect(as_expression(expression(index)) for index in over)
        terms = self.expander.linear(term, self.expander.extend(Frame(), loops))
        matrix = matrix_of(terms, self.width)
        return lambda point: matrix @ point.vector[: matrix.shape[1]] + terms.constant

    def _multiply(self, left: Array, right: Array) -> Array:
        """The columns that stand for these products, linearized after Fortet when first seen."""
        blocks = list(self.variables.values())
        involved = np.searchsorted([block.first for block in blocks], np.r_[left, right], side="right") - 1
        for block in (blocks[index] for index in distinct(np.asarray(involved))):
            if block.kind != "binary":
                raise ModelError(f"Only binaries can be multiplied, and {block.name} is {block.kind}. Use a big-M row.")
        low, high = np.minimum(left, right), np.maximum(left, right)
        keys = low << 32 | high
        known = self.factors[:, 0] << 32 | self.factors[:, 1]
        if len(new := np.setdiff1d(distinct(keys[low != high]), known, assume_unique=True)):
            self._add_products(new >> 32, new & 0xFFFFFFFF)
            known = np.r_[known, new]
        order, first, _ = matches([known], [keys])
        return np.where(low == high, low, np.append(self.factors[order, 2], -1)[first])

    def _add_products(self, left: Array, right: Array) -> None:
        if self._separating:
            raise ModelError("A separator uses a product that the model lacks. Declare it first with m.products(...).")
        count = len(left)
        self.expander.ensure_room(7 * count)
        self.expander.used += 7 * count
        numbers = self._whole(Domain("P", count))
        own = self._variable(f"product{len(self.variables)}", [numbers], "binary", 0, 1, None).first + numbers.members
        self.factors = np.r_[self.factors, np.column_stack([left, right, own])]
        for columns, weights, upper in (
            ([own, left], [1.0, -1.0], 0.0),
            ([own, right], [1.0, -1.0], 0.0),
            ([left, right, own], [1.0, 1.0, -1.0], 1.0),
        ):
            compressed = np.tile(weights, count), np.column_stack(columns).ravel(), np.arange(count + 1) * len(columns)
            rows = Rows(sparse(compressed, shape=(count, self.width)), np.full(count, -np.inf), np.full(count, upper))
            self.families.setdefault(PRODUCTS, Family(PRODUCTS)).blocks.append(Block((), None, Frame(count), rows))
