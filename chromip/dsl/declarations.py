"""Declaring variables, rows and objectives."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from chromip.core.arrays import Array, objects
from chromip.core.errors import ModelError, UnsupportedError, unknown
from chromip.core.graph import Graph
from chromip.core.lists import entries
from chromip.dsl.expansion.flat import Point
from chromip.dsl.graph_sets import GraphSets
from chromip.dsl.own_sets import plain_sets
from chromip.dsl.syntax.coloring import ClassOf, Coloring
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.expressions import (
    Constant,
    Operand,
    Operation,
    as_number,
    free_outside,
    imprint,
    is_truth,
    walk,
)
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.graph_constraints import Structure
from chromip.dsl.syntax.indexed import Alias, Data, Kind, Variable, as_numbers
from chromip.dsl.syntax.labeled import spread
from chromip.dsl.syntax.plain import truth
from chromip.dsl.syntax.running import Runner
from chromip.dsl.syntax.scope import Item, collect, outside_loops, tracer
from chromip.dsl.syntax.sets import IndexSet, Subsets
from chromip.dsl.syntax.source import frozen, place_of_caller
from chromip.dsl.syntax.statement import Lazy, Rule

MAX_NONZEROS = 20_000_000


@dataclass(frozen=True)
class Target:
    """What the model is declared for.

    Attributes:
        compact: lazy families must be written out, as for a file.
        circuits: the solver takes circuits natively.
        flows: graph constraints are better written out, because the solver cannot add rows as it goes.
        parents: written out, a connected graph has parents and levels in place of a flow, which suits propagation.
    """

    compact: bool = False
    circuits: bool = False
    max_nonzeros: int = MAX_NONZEROS
    flows: bool = False
    parents: bool = False


class Declarations(GraphSets):
    """The part of `Model` that holds variables, rows and objectives."""

    def __init__(self, graph: Graph, target: Target) -> None:
        super().__init__(graph, target.max_nonzeros)
        self.target, self.variables = target, self.statement.variables
        self._separating = False
        self._add(Variable("one", (), "integer", (1, 1))).helper = True

    def _changing(self, what: str) -> None:
        outside_loops(what)
        if self._separating:
            raise ModelError(f"{what} cannot be added by a separator. Declare it with the model.")
        vars(self).pop("flat", None)

    def binary(self, name: str, *sets: IndexSet | Subsets, absent: float | None = None) -> Variable:
        """A 0/1 variable for each element of the sets. `absent` is its value outside them; without it, an error."""
        return self._variable(name, sets, "binary", 0, 1, absent)

    def integer(
        self, name: str, *sets: IndexSet | Subsets, lower: Any = 0, upper: Any = np.inf, absent: float | None = None
    ) -> Variable:
        """Whole-number variables. A bound is a number, data on some of the sets, or anything that `data` takes."""
        return self._variable(name, sets, "integer", lower, upper, absent)

    def continuous(
        self, name: str, *sets: IndexSet | Subsets, lower: Any = 0, upper: Any = np.inf, absent: float | None = None
    ) -> Variable:
        """Real variables."""
        return self._variable(name, sets, "continuous", lower, upper, absent)

    def _variable(self, name: str, sets: Any, kind: Kind, lower: Any, upper: Any, absent: Any) -> Variable:
        variable = Variable(name, plain_sets(sets), kind, absent=absent)
        lower, upper = self._bound(variable, lower, -np.inf), self._bound(variable, upper, np.inf)
        variable.bounds = (lower, upper) if kind == "continuous" else (np.ceil(lower), np.floor(upper))
        if np.any(variable.bounds[0] > variable.bounds[1]) and variable.size:
            raise ModelError(f"The variable {name!r} has a lower bound above its upper bound.")
        return self._add(variable)

    def _bound(self, variable: Variable, given: Any, endless: float) -> Array:
        what = f"The {'upper' if endless > 0 else 'lower'} bound of {variable.name!r}"
        given = endless if given is None else self._known(given)
        if isinstance(given, Data):
            return given.over(variable.sets)
        if isinstance(given, Operand):
            raise ModelError(f"{what} must be known numbers. To bound it by a variable, add a row.")
        values = as_numbers(what, spread(what[0].lower() + what[1:], given, variable.sets)) * 1.0
        if np.isnan(values).any():
            raise ModelError(f"{what} has a missing value. Give a number, or infinity for no bound.")
        return values

    def _add(self, variable: Variable) -> Any:
        self._changing(f"The variable {variable.name!r}")
        if not isinstance(variable.name, str) or variable.name in self.variables:
            raise ModelError(
                f"A variable needs a name of its own as its first argument; {variable.name!r} will not do."
            )
        self.variables[variable.name] = variable
        return variable

    def _helper(self, name: str, *sets: IndexSet, upper: int = 1) -> Variable:
        """A variable that graph constraints need, and answers leave out."""
        free = next(one for count in itertools.count() if (one := name + "'" * count) not in self.variables)
        variable = self.binary(free, *sets) if upper == 1 else self.integer(free, *sets, upper=max(upper, 0))
        variable.helper = True
        return variable

    def coloring(
        self,
        name: str,
        items: IndexSet,
        classes: int | IndexSet | Iterable[Any] | None = None,
        *,
        partial: bool = False,
        preset: Mapping[Any, Any] | Data | str | None = None,
        allowed: Mapping[Any, Iterable[Any]] | Data | str | None = None,
    ) -> Coloring:
        """Each item chooses a class: `color[v] == k`, `color[u] != color[v]`, `color.classes`, `color.count`.

        Args:
            name: what the answer calls it.
            items: vertices, edges or any other set.
            classes: a number, a set, or labels of your own. Without it there are as many as can be used.
            partial: items may stay without a class.
            preset: the class of some items, by label; or `m.color`, or the name of an attribute.
            allowed: for some items, the classes that they may take; or the name of an attribute that lists them.
        """
        items = Variable(name, plain_sets([items]), "binary").sets[0]
        if isinstance(allowed, str):
            allowed = {
                item: listed
                for item, value in self._by_label(items, allowed).items()
                if (listed := entries(value)) is not None
            }
        fixed = _by_item(name, items, self._by_label(items, preset) if isinstance(preset, str) else preset)
        lists = {item: _listed(options) for item, options in _by_item(name, items, allowed).items()}
        lists |= {item: [one] if one in lists.get(item, [one]) else [] for item, one in fixed.items()}
        named = list(dict.fromkeys(one for options in lists.values() for one in options))
        own = self._classes_of(name, classes, named, len(items) - len(lists) if named else max(len(items), 1))
        coloring = self._add(Coloring(name, items, own, partial, classes is not None))
        position = {label: own.position_of(label) for label in named}
        coloring.allowed = {item: np.array([position[one] for one in options]) for item, options in lists.items()}
        coloring.presets = set(fixed)
        if partial:
            self.require(name, (Sum(coloring[v] == k for k in own) <= 1 for v in items))
            self.require(name, (coloring.colored(v) >= 1 for v in items.take(list(fixed))))
        else:
            self.require(name, (Sum(coloring[v] == k for k in own) == 1 for v in items))
        self.statement.rules[name].defines = True
        return coloring

    def _lists_as_rows(self) -> None:
        """State presets and lists as families, so that they can take part in a conflict."""
        for x in [one for one in self.variables.values() if isinstance(one, Coloring) and one.allowed]:
            is_barred = np.zeros(x.shape, np.bool_)
            for item, classes in x.allowed.items():
                is_barred[item] = ~np.isin(np.arange(x.shape[1]), classes)
            barred, listed, x.allowed = Data("barred", is_barred, x.sets), list(x.allowed), {}
            for title, is_preset in (("preset", True), ("list", False)):
                items = x.items.take([item for item in listed if (item in x.presets) == is_preset])
                rows = (Sum(barred[v, k] * (x[v] == k) for k in x.classes) <= 0 for v in items)
                self.require(f"the {title} of {x.name}", rows)

    def _by_label(self, items: IndexSet, attribute: str) -> dict[Any, Any]:
        """An attribute's value for each of some vertices or edges."""
        on_vertices = items.domain is self.vertices.domain
        data = self.graph.vertex_data if on_vertices else self.graph.edge_data
        if attribute not in data or not (on_vertices or items.domain is self.edges.domain):
            if len(items):
                raise unknown(f"attribute of {items.name}", attribute, map(str, data))
            return {}
        values = data[attribute]
        if attribute == "color" and values.dtype != object:
            values = objects(map(self.colors.domain.label, values.tolist()))
        return {items.domain.element(code): values[code] for code in items.members.tolist()}

    def _classes_of(self, name: str, classes: Any, named: list[Any], more: int) -> IndexSet:
        title = f"{name}.classes"
        if isinstance(classes, IndexSet | Subsets):
            return plain_sets([classes])[0]
        if classes is None and named:
            numbers = [one for one in named if isinstance(one, int | np.integer)]
            unused = (k for k in itertools.count(int(min(numbers, default=1) > 0)) if k not in numbers)
            classes = [*(sorted(named) if numbers == named else named), *itertools.islice(unused, more)]
        if isinstance(classes, range) and classes.step == 1:
            return self.range(title, classes.start, classes.stop)
        if isinstance(classes, str) or not isinstance(classes, Iterable) or isinstance(classes, Operand):
            return self.range(title, more if classes is None else self._known(classes))
        labels = list(dict.fromkeys(_listed(classes)))
        return self._whole(Domain(title, len(labels), names=labels))

    @property
    def own_variables(self) -> dict[str, Variable]:
        """The variables by name, without those that the language added."""
        return {name: one for name, one in self.variables.items() if not one.helper}

    def __getitem__(self, name: str) -> Any:
        """The variable, set or data of this name."""
        if name not in self.variables and name not in self._named:
            sets = ", ".join(self._named)
            raise ModelError(
                f"The model has no variable {name!r}. It has: {', '.join(self.own_variables)}; and {sets}."
            )
        return self.variables[name] if name in self.variables else self._named[name]

    def require(self, name: str, rows: Any = None) -> None:
        """Add a named family: one condition, or a comprehension of them."""
        if not isinstance(name, str) or rows is None:
            raise ModelError('A family needs a name first: m.require("what it means", rows).')
        self._require(name, rows, None)

    def _require(self, name: str, rows: Any, written_by: Structure | None) -> None:
        items = self._rows(name, rows)
        vars(self).pop("flat", None)
        rule = self.statement.rules.setdefault(name, Rule(name, place_of_caller()))
        rule.items.extend(items)
        rule.written_by.add(written_by)

    def _rows(self, name: str, rows: Any) -> list[Item]:
        one_row = isinstance(rows, Operand | str) or not isinstance(rows, Iterable)
        items = [_as_row(name, item) for item in collect([rows] if one_row else rows, imprint, enclosing=True)]
        if any(isinstance(one, Coloring) and not one.sized for one in self.variables.values()):
            _refuse_arithmetic_on_open_classes(items)
        return items

    def prioritize(self, variable: Variable, by: Data) -> None:
        """Branch first where `by`, data on one of the variable's sets, is largest. For solvers that can."""
        if not (isinstance(by, Data) and any(by.sets[:1] and by.sets[0].domain is one.domain for one in variable.sets)):
            raise ModelError(f"The priorities {by!r} must be indexed by one of the sets of {variable!r}.")
        self.statement.priorities.append((variable, np.broadcast_to(by.over(variable.sets), variable.shape)))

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
            self._separate(name, separator, True, fractional)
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
            self._separate(name, separator, False, True)

    def _separate(
        self,
        name: str,
        separator: Callable[[Point], Any],
        whole: bool,
        fractional: bool,
        structure: Structure | None = None,
    ) -> None:
        self._changing(f"The family {name!r}")
        runner, separator = Runner(tracer().all_plain), frozen(separator)

        def items(point: Point) -> list[Item]:
            self._separating, named = True, dict(self._named)
            try:
                return runner.run(lambda: self._rows(name, () if (found := separator(point)) is None else found))
            finally:
                self._separating, self._named = False, named

        self.statement.lazy.append(Lazy(name, items, whole, fractional, structure))

    def products(self, terms: Iterable[Any]) -> None:
        """Declare products of binaries that only a separator will use."""
        self._changing("A product")
        self.statement.products.append(as_number(Sum(terms)))

    def _alias(self, name: str, sets: Iterable[IndexSet], function: Callable[..., Any]) -> Alias:
        self._changing(repr(name))
        self.statement.aliases.append(Alias(name, plain_sets(sets), function))
        return self.statement.aliases[-1]

    def evaluator(self, over: IndexSet, expression: Callable[[Any], Any]) -> Callable[[Point], Array]:
        """A function that gives `expression(i)` at a point, for each element of a set."""
        alias = self._alias("value", [over], expression)
        return lambda point: point.own(alias)


def _as_row(name: str, item: Item) -> Item:
    row = item.body.expression() if isinstance(item.body, Operand) else item.body
    if isinstance(row, int | np.bool_) and -2 <= row <= 1:  # a condition on plain values
        row = Constant(int(truth(row)))
    if not (isinstance(row, Operand) and is_truth(row)):  # type: ignore[arg-type]
        raise ModelError(f"The family {name!r} holds {row!r}, which is no row. Compare with <=, >=, == or !=.")
    for stray in free_outside(item := item._replace(body=row)):
        raise ModelError(f"The family {name!r} uses an index of {stray.name} outside its loop, or of another model.")
    return item


def _refuse_arithmetic_on_open_classes(items: list[Item]) -> None:
    """With gaps between classes, an answer can need more of them than there are items."""
    for node in walk(*items):
        for operand in node.operands if isinstance(node, Operation) else ():
            if isinstance(operand, ClassOf) and not operand.coloring.sized:
                raise ModelError(
                    f"A row calculates with the classes of {operand.coloring.name!r}, so their range matters. Give "
                    "m.coloring classes=, or use m.integer with upper=."
                )


def _listed(values: Any) -> list[Any]:
    if isinstance(values, IndexSet):
        return values.labels
    if isinstance(values, set | frozenset):
        return sorted(values, key=lambda one: (str(type(one)), one))
    values = values.tolist() if hasattr(values, "tolist") else values
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _by_item(name: str, items: IndexSet, given: Any) -> dict[int, Any]:
    """The values that some items have, by position."""
    if isinstance(given, Data):
        values = given.over([items]).tolist()
        given = zip(
            map(items.domain.element, items.members.tolist()), map(given.into.label, values) if given.into else values
        )
    elif callable(given):
        given = ((item, given(item)) for item in map(items.domain.element, items.members.tolist()))
    elif given is not None and not hasattr(given, "items"):
        raise ModelError(f"The presets and lists of {name!r} are given by label: as a dict, a Series or a function.")
    else:
        given = () if given is None else given.items()
    missing = lambda value: value is None or (isinstance(value, float) and np.isnan(value))  # noqa: E731
    return {items.position_of(item): value for item, value in given if not missing(value)}
