"""What all graph constraints share: their copies, their helpers, and the choice of their form."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal

import numpy as np

from chromip.core.arrays import Array, distinct
from chromip.core.errors import ModelError
from chromip.dsl.expansion.flat import Point
from chromip.dsl.lazy_cuts import LazyCuts
from chromip.dsl.objectives import Objectives
from chromip.dsl.own_sets import plain_sets
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.dsl.syntax.indexed import Alias, Data, Variable
from chromip.dsl.syntax.labeled import is_labeled
from chromip.dsl.syntax.sets import IndexSet, element_of

Form = Literal["auto", "lazy", "compact"]
Choice = Variable | Callable[..., Any]  # binaries, or a function from an element (and its class) to a 0/1 expression
Each = IndexSet | tuple[IndexSet, ...] | None


def ends_of(arcs: IndexSet) -> tuple[IndexSet, Array, Array]:
    """The nodes of a table of arcs, and the positions among them of each arc's tail and head."""
    if len(arcs.domain.fields) < 2 or arcs.domain.fields[0][0] is not arcs.domain.fields[1][0]:
        raise ModelError(f"A graph constraint takes a variable on edges or arcs, not on {arcs.name}.")
    (nodes, tails), (_, heads) = arcs.domain.fields[:2]
    return IndexSet.whole(nodes), tails[arcs.members] - nodes.first, heads[arcs.members] - nodes.first


def whole_number(value: Any, what: str) -> int:
    if not isinstance(value, int | np.integer) or value < 0:
        raise ModelError(f"{what}= takes a whole number, 0 or more; not {value!r}.")
    return int(value)


def _for_each(sets: tuple[IndexSet, ...], rows: Callable[..., Any], *chosen: Any) -> Iterator[Any]:
    if not sets:
        yield from rows(*chosen)
        return
    for k in sets[0]:
        yield from _for_each(sets[1:], rows, *chosen, k)


class Constraint:
    """One graph constraint, with a copy for each element of the sets `each`."""

    def __init__(self, model: Objectives, name: str, each: Each, form: Form) -> None:
        if form not in ("auto", "lazy", "compact"):
            raise ModelError(f"Unknown form {form!r} for {name!r}. Choose from: auto, lazy, compact.")
        self.model, self.name, self.form = model, name, form
        self.each = plain_sets(() if each is None else each if isinstance(each, tuple) else (each,))
        self.uses: list[Alias] = []
        self.structure: Structure | None = None

    def states(
        self, kind: type[Structure], over: IndexSet, vertices: Alias | None, links: Alias | None, *more: Variable
    ) -> None:
        """Record what the constraint means, for checks, searches and other forms."""
        nodes, tails, heads = ends_of(over)
        ends = np.column_stack([tails, heads])
        if links is None:  # an edge's several colors make no cycle
            ends = np.column_stack(np.divmod(distinct(tails * len(nodes) + heads), max(len(nodes), 1)))
        self.structure = kind(self.name, nodes, over, ends, self.each, vertices, links, *more)
        self.model.statement.structures.append(self.structure)

    def over(self, choice: Choice, default: IndexSet) -> IndexSet:
        if isinstance(choice, Variable) and (len(choice.sets) != 1 + len(self.each) or choice.kind != "binary"):
            raise ModelError(
                f"A graph constraint takes binaries on one set, and on those of each=. For {choice!r}, give each=, or "
                "pass a function instead."
            )
        return choice.sets[0] if isinstance(choice, Variable) else default

    def chosen(self, choice: Choice, over: IndexSet) -> Alias:
        """The choice as it reads now, whatever a loop around the call does later."""
        self.over(choice, over)
        name, function = (choice.name, partial(_entry, choice)) if isinstance(choice, Variable) else ("chosen", choice)
        self.uses.append(self.model._alias(name, (over, *self.each), function))
        return self.uses[-1]

    def vertex_of_each(self, given: Any, nodes: IndexSet) -> Callable[..., Any]:
        """One vertex for all copies, or one for each."""
        is_for_each = callable(given) or is_labeled(given) or isinstance(given, list | np.ndarray | Data)
        if not (self.each and is_for_each) or (not isinstance(given, Data) and given in nodes.domain):
            return lambda *_: given
        if len(self.each) > 1:
            raise ModelError(f"{self.name!r} can have ends of its own for the elements of one set. Join them in m.set.")
        copies = self.each[0].labels
        if isinstance(given, list | np.ndarray):
            labels = list(given)
        elif callable(given):
            labels = [given(one) for one in copies]
        else:
            labels = [given[one] for one in copies if isinstance(given, Data) or one in given]
        if len(labels) != len(copies):
            raise ModelError(
                f"{self.name!r} needs an end for each of the {len(copies)} elements of {self.each[0].name}."
            )
        end = self.model.lookup("end", [nodes.position_of(label) for label in labels], self.each[0], nodes)
        return lambda k: end[k]

    def without_copies(self) -> Constraint:
        """For the helpers and rows that all copies share."""
        once = copy.copy(self)
        once.each = ()
        return once

    def helper(self, part: str, over: IndexSet, upper: int = 1) -> Variable:
        return self.model._helper(f"{self.name} {part}", over, *self.each, upper=upper)

    def require(self, part: str, rows: Callable[..., Any]) -> None:
        self.model._require(f"{self.name}: {part}", _for_each(self.each, rows), self.structure)

    def lower(self, meaning: str, cuts: LazyCuts, compact: Callable[[], None]) -> None:
        model = self.model
        model.statement.meanings.append((self.name, meaning, [item for alias in self.uses for item in alias.items[:1]]))
        if self.form == "compact" or model.target.compact or (self.form == "auto" and model.target.flows):
            compact()
            return

        def rows(point: Point) -> Iterator[Any]:
            return cuts.rows(model, [point.own(alias) for alias in self.uses], self.each)

        model._separate(self.name, rows, True, True, self.structure)

    def levels(self, arcs: IndexSet, x: Any, highest: int | None = None) -> None:
        """Miller, Tucker and Zemlin: a chosen arc leads to a higher level."""
        nodes = ends_of(arcs)[0]
        n = len(nodes) if highest is None else highest + 1
        level = self.helper("level", nodes, upper=n - 1)
        self.require("levels", lambda *k: (level[a[1], *k] >= level[a[0], *k] + 1 - n * (1 - x[a, *k]) for a in arcs))


def _entry(variable: Variable, *index: Any) -> Any:
    return variable.entry([element_of(one.domain, i, repr(variable)) for one, i in zip(variable.sets, index)])
