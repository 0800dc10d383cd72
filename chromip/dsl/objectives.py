"""Declaring what is to be best: an objective, soft rules and named costs, with priorities."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.core.graph import Graph
from chromip.dsl.declarations import Declarations, Target
from chromip.dsl.plans import NO_CLASS, OTHER_CLASS, UNSTATED, stated_in
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.expressions import Aggregate, Expression, Operand, Total, as_number, free_outside, imprint
from chromip.dsl.syntax.functions import Sum
from chromip.dsl.syntax.indexed import Data, Variable
from chromip.dsl.syntax.scope import Item, collect
from chromip.dsl.syntax.sets import IndexSet
from chromip.dsl.syntax.source import place_of_caller
from chromip.dsl.syntax.statement import Cost, Goal


class Objectives(Declarations):
    """The part of `Model` that makes the statement's goals: one for each priority, and then one for ties."""

    def __init__(self, graph: Graph, target: Target) -> None:
        super().__init__(graph, target)
        self._main: Goal | None = None
        self._tie_break: Goal | None = None
        self._may_replace = False

    def minimize(self, objective: Any) -> None:
        """Set the objective. A model without one asks for any solution."""
        self._set_objective(objective, 1)

    def maximize(self, objective: Any) -> None:
        """Set the objective, to be made largest. Costs of priority 0 are taken off it."""
        self._set_objective(objective, -1)

    def then_minimize(self, objective: Any) -> None:
        """Among the best solutions, prefer one that makes this least."""
        self._set_tie_break(objective, 1)

    def then_maximize(self, objective: Any) -> None:
        """Among the best solutions, prefer one that makes this largest."""
        self._set_tie_break(objective, -1)

    def prefer(self, name: str, conditions: Any = None, weight: Any = 1, priority: float = 0) -> None:
        """A soft rule: each condition that fails costs `weight`. A higher priority outranks any weight."""
        if not isinstance(name, str) or conditions is None:
            raise ModelError('A soft rule needs a name first: m.prefer("what it means", conditions).')
        if as_number(weight).has_variables or (isinstance(weight, Real) and weight < 0):
            raise ModelError(f"The weight of {name!r} must be a known number, 0 or more. For gains, use m.cost.")
        rows = self._rows(name, conditions)
        failing = [
            row._replace(body=~row.body if type(weight) is int and weight == 1 else weight * ~row.body) for row in rows
        ]
        self._add_cost(name, failing, priority).conditions.extend(rows)

    def cost(self, name: str, terms: Any = None, priority: float = 0) -> None:
        """A named cost: one expression, or a comprehension that is summed. Costs of one priority add up."""
        if not isinstance(name, str) or terms is None:
            raise ModelError('A cost needs a name first: m.cost("what it is", terms).')
        is_one = isinstance(terms, Operand) or not isinstance(terms, Iterable)
        items = collect([terms] if is_one else terms, imprint, enclosing=True)
        self._add_cost(name, [item._replace(body=as_number(item.body)) for item in items], priority)

    def changes(self, variable: Variable, plan: Mapping[Any, Any]) -> Expression:
        """How many entries of a variable differ from a plan. Those that the plan lacks do not count."""
        if not isinstance(variable, Variable):
            raise ModelError(f"m.changes takes a variable, such as a coloring, and then a dict; not {variable!r}.")
        return self._changes(variable, stated_in(variable, plan))

    def _changes(self, variable: Variable, stated: Array) -> Expression:
        return as_number(Sum(~as_number(agrees) for agrees in self._agreements(variable, stated)))

    def _agreements(self, x: Variable, stated: Array) -> Iterator[Any]:
        """For each stated entry, the condition that the variable has that value."""
        if not isinstance(x, Coloring):
            given, values = Data("stated", ~np.isnan(stated), x.sets), Data("plan", np.nan_to_num(stated), x.sets)
            yield from _agreeing(x, given, values, x.sets, ())
            return
        for position in np.unique(stated[stated != UNSTATED]).tolist():
            items = x.items.take(stated == position, "planned")
            if position == OTHER_CLASS:
                yield from [False] * len(items)
            elif position == NO_CLASS:
                yield from (~x.colored(v) for v in items)
            else:
                planned = x.classes[position]
                yield from (x[v] == planned for v in items)

    def _add_cost(self, name: str, items: list[Item], priority: float) -> Cost:
        if self._separating or not isinstance(priority, Real):
            raise ModelError(f"{name!r} needs a plain number as its priority, and cannot be added by a separator.")
        if any(map(free_outside, items)):
            raise ModelError(f"The cost {name!r} uses an index outside its loop, or of another model.")
        if name not in self.statement.costs:
            terms = Aggregate("sum", [])
            terms.has_variables = True  # its items are yet to come
            self.statement.costs[name] = Cost(Total(name, terms), priority, [])
            self._arrange_goals()
        cost = self.statement.costs[name]
        if cost.priority != priority:
            raise ModelError(f"The cost {name!r} has two priorities. Give each part a name of its own.")
        cost.total.operands[0].items.extend(items)
        vars(self).pop("flat", None)
        return cost

    def _set_objective(self, objective: Any, sign: int) -> None:
        self._changing("An objective")
        if self._main and not self._may_replace:
            raise ModelError(
                "The model has an objective already. Join the two in one expression, or break ties with "
                "m.then_minimize or m.then_maximize."
            )
        self._main, self._may_replace = Goal(as_number(objective), sign, place_of_caller()), False
        self._arrange_goals()

    def _set_tie_break(self, objective: Any, sign: int) -> None:
        self._changing("An objective")
        if self._tie_break:
            raise ModelError("The model has an objective already. Join the two in one expression.")
        if not self.statement.goals:
            raise ModelError("Ties need a first objective. Call m.minimize or m.maximize before this.")
        self._tie_break = Goal(as_number(objective), sign, place_of_caller())
        self._arrange_goals()

    def _arrange_goals(self) -> None:
        levels = {0.0: self._main} if self._main else {}
        for total, priority, _ in self.statement.costs.values():
            goal = levels.get(priority)
            if goal is None:
                levels[priority] = Goal(total, 1, place_of_caller())
            else:
                with_cost = goal.expression + total if goal.sign > 0 else goal.expression - total
                levels[priority] = goal._replace(expression=with_cost)
        self.statement.goals = [levels[priority] for priority in sorted(levels, reverse=True)]
        if self._tie_break:
            self.statement.goals.append(self._tie_break)

    def _open_objective(self) -> None:
        """Let the next objective replace the present one."""
        self._may_replace = True

    def _only_goal(self, expression: Expression) -> None:
        """Make this least, in place of all the goals."""
        self.statement.goals = [Goal(expression, 1, place_of_caller())]
        vars(self).pop("flat", None)

    def _hold_objective(self, value: float) -> None:
        """Require the objective to be no worse than this, and let the next take its place."""
        if self.statement.goals:
            expression, sign, _ = self.statement.goals.pop(0)
            self.statement.held.append(held := Total("the objective", expression))
            self.require("the objective stays", sign * held <= sign * value)

    @property
    def objective(self) -> Goal | None:
        return next(iter(self.statement.goals), None)


def _agreeing(x: Variable, given: Data, values: Data, rest: tuple[IndexSet, ...], index: Any) -> Iterator[Any]:
    if len(rest) > 1:
        for i in rest[0]:
            yield from _agreeing(x, given, values, rest[1:], (*index, i))
    elif rest:
        yield from (x[*index, i] == values[*index, i] for i in rest[0].where(lambda i: given[*index, i] > 0))
    elif given[()]:
        yield x[()] == values[()]
