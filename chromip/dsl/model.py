"""The model that a formulation declares."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.core.graph import Graph
from chromip.dsl.answers import Reading, both_ways
from chromip.dsl.columns import Columns, Group, Groups, Lister, Pricer
from chromip.dsl.declarations import Target
from chromip.dsl.expansion.families import Family
from chromip.dsl.expansion.flat import Flat, Point
from chromip.dsl.expansion.frames import Palette
from chromip.dsl.expansion.layout import Barred
from chromip.dsl.shapes import Shapes
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.printing import Printer
from chromip.dsl.syntax.sets import IndexSet
from chromip.dsl.syntax.statement import Statement

if TYPE_CHECKING:
    import linopy

    from chromip.dsl.lowering.program import Program


class Known(NamedTuple):
    """What the searches found before the model was declared. A formulation may use it to be smaller.

    Attributes:
        objective: no worse answer is of interest; None if any is.
        bound: a proved bound, or None.
        answer: the best answer, or None.
    """

    objective: Any = None
    bound: Any = None
    answer: Any = None


class Model(Shapes):
    """What a formulation writes to: sets, variables, rows and an objective over one graph.

    Attributes:
        graph: the graph, or the piece of it, as integer arrays.
        known: the best answer and bound so far.
    """

    def __init__(
        self, graph: Graph, target: Target | None = None, known: Known | None = None, keep: frozenset[str] | None = None
    ) -> None:
        super().__init__(graph, target or Target())
        self.known = known or Known()
        self.keep = keep  # the shortcuts that a derived problem vouches for; None allows all
        self.shortcuts: set[str] = set()
        self.has_own_objective = False  # an extension has changed its problem's, which the checker gives
        self.column_family: Columns | None = None
        self.answered_by: Variable | None = None
        self.read: Callable[[Point], Any] | None = None
        self.start: Callable[[Any], Mapping[Variable, Any] | None] | None = None
        self.repair: Callable[[Point], Any] | None = None

    def allows(self, shortcut: str) -> bool:
        """Whether to use a shortcut that loses answers but keeps a best one. Derived problems must name it."""
        self.shortcuts.add(shortcut)
        return self.keep is None or shortcut in self.keep

    def break_symmetry(self, name: str, rows: Any) -> None:
        """Add rows that cut off valid answers but keep a best one. A derived problem gets them only by name."""
        if self.allows(name):
            self.require(name, rows)

    def relies_on(self, shortcut: str) -> None:
        """Say that the formulation is built on a shortcut, so that a derived problem must name it."""
        if not self.allows(shortcut):
            raise ModelError(
                f"This formulation relies on {shortcut!r}, which a side constraint can invalidate. "
                f"If yours does not, pass keep=[{shortcut!r}]; otherwise extend another formulation."
            )

    def answer(
        self,
        read: Variable | Callable[[Point], Any],
        start: Callable[[Any], Mapping[Variable, Any] | None] | None = None,
        repair: Callable[[Point], Any] | None = None,
    ) -> None:
        """Say how variables and answers correspond.

        Args:
            read: a function from a point to its answer. Or a variable, which then serves both ways: binaries on
                (vertices, classes) or integers on vertices give classes, binaries on vertices or edges a mask.
            start: maps an answer to values of some variables, as a warm start: arrays, or functions of the indices.
            repair: makes a valid answer from an integer point that breaks a lazy family.
        """
        self.answered_by = read if isinstance(read, Variable) else None
        self.read, self.start = both_ways(self, read) if isinstance(read, Variable) else (read, None)
        self.start, self.repair = start or self.start, repair

    def columns(
        self,
        name: str,
        pricer: Pricer,
        *,
        kinds: IndexSet | None = None,
        at_most: int | None = None,
        lister: Lister | None = None,
        initial: Iterable[Group] = (),
        read: Callable[[list[Group]], Any] | None = None,
        start: Callable[[Any], Iterable[Group]] | None = None,
        whole_costs: bool = True,
    ) -> Columns:
        """One binary for each valid group of vertices. The engine solves such a model by branch-and-price.

        Args:
            name: what the groups are.
            pricer: finds groups of negative reduced cost.
            kinds: a set, if each group is of one kind, such as a color.
            at_most: the most groups of one kind that an answer of interest has; by default the number of vertices.
            lister: called as `lister(prices, below, limit)`; gives all groups of reduced cost under `below`, or None
                if they are more than `limit` or too slow to find.
            initial: groups to begin with.
            read: makes an answer of the chosen groups; by default each is a class.
            start: splits an answer into groups.
            whole_costs: every group costs a whole number, so that bounds may be rounded up.
        """
        if self.column_family:
            raise ModelError("A model takes one column family. Tell its groups apart with kinds=.")
        self.column_family = Columns(
            name,
            self.continuous("covering", self.vertices),
            self.continuous("count", self.range("kinds", 1) if kinds is None else kinds),
            self.continuous("cost", lower=-np.inf),
            pricer,
            lister,
            self.graph.n if at_most is None else at_most,
            whole_costs,
            Groups.of(initial),
            read or self._groups_as_classes,
            start,
        )
        return self.column_family

    def _groups_as_classes(self, groups: list[Group]) -> Array:
        answer = np.full(self.graph.n, -1, np.int64)
        for index, group in enumerate(groups):
            answer[group.vertices] = index
        return answer

    def expanded(
        self, palette: Palette | None = None, without: Container[str] = (), barred: Barred | None = None
    ) -> Flat:
        """The model as arrays; perhaps for only some of its classes, or without some families."""
        rules = {name: rule for name, rule in self.statement.rules.items() if name not in without}
        flat = Flat(replace(self.statement, rules=rules), self.target.max_nonzeros, palette, barred)
        self.statement.notes |= flat.layout.notes
        return flat

    def retell(self, statement: Statement) -> None:
        """Take another statement with the same solutions."""
        self.statement, self.variables = statement, statement.variables
        for cached in ("flat", "reading"):
            vars(self).pop(cached, None)

    def restate(self, statement: Statement) -> None:
        """Take another statement on some of the same variables. Its answers are then those variables, unshaped."""
        self.retell(statement)
        self.answered_by = self.read = self.start = self.repair = None

    @cached_property
    def flat(self) -> Flat:
        return self.expanded()

    @cached_property
    def reading(self) -> Reading:
        return Reading(self)

    @property
    def families(self) -> dict[str, Family]:
        return self.flat.families

    @property
    def width(self) -> int:
        return self.flat.width

    def to_linopy(self) -> linopy.Model:
        """The model in linopy. Lazy families are not in it; `chromip.build` writes them out."""
        from chromip.dsl.lowering.compiler import to_linopy

        return to_linopy(self.flat)

    def compile(self, native: bool = False, cutoff: float = math.inf) -> Program:
        from chromip.dsl.lowering.compiler import to_program

        return to_program(self.flat, native, cutoff)

    def to_text(self) -> str:
        """The formulation as mathematics."""
        return self._printed(Printer())

    def to_latex(self) -> str:
        """The formulation as a LaTeX `aligned` block."""
        return self._printed(Printer(latex=True))

    def _printed(self, printer: Printer) -> str:
        family = self.column_family
        return printer.statement(
            self.statement, [(family.name, "one binary a group; covering, count and cost total them")] if family else []
        )

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"
