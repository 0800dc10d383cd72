"""Rewrite: a variable that only names a part of the objective, or its largest term, is that expression."""

from __future__ import annotations

from typing import NamedTuple

from chromip.dsl.expansion.flat import Flat
from chromip.dsl.syntax.expressions import MIRRORED, Aggregate, Comparison, Constant, Expression, Operation, summands
from chromip.dsl.syntax.indexed import Entry
from chromip.dsl.syntax.scope import Item
from chromip.dsl.syntax.statement import Goal, Statement
from chromip.normal.rewrite import Rewrite, is_side_rule, read_outside_rows, variables_in


class Isolated(NamedTuple):
    """An expression as `factor * variable + rest`, where the rest does not read the variable."""

    factor: float
    rest: list[tuple[int, Expression]]


class Naming(Rewrite):
    """Claim: a solution costs no less than it does with the expression in place of the variable.

    Why: each of the families says that the variable is at least a term, for a variable that the objective wants low;
    or the reverse. There is a term. So the variable is no better than the extreme of the terms. Its bounds, its being
    whole, and the other half of an equation are left to the check of each answer.
    """

    def goal_of(self, statement: Statement) -> list[Goal]:
        """The first goal, with the expression in place of the variable."""
        (name,), goal = self.variables, statement.goals[0]
        meaning = _meaning(statement, name, sorted(self.families))
        assert meaning is not None
        return [goal._replace(expression=meaning)]


def named_objective(statement: Statement, flat: Flat) -> Rewrite | None:
    scalars = [name for name, x in statement.variables.items() if not x.sets and not x.helper]
    if not scalars or not statement.goals:
        return None
    read = {name: variables_in(*rule.items) for name, rule in statement.rules.items()}
    must_stay = read_outside_rows(statement)
    for name in (one for one in scalars if one not in must_stay):
        families = sorted(family for family, variables in read.items() if name in variables)
        has_a_term = any(flat.families[one].size for one in families if one in flat.families)
        if has_a_term and _meaning(statement, name, families) is not None:
            words = f"{name} only names what {', '.join(map(repr, families))} says, which takes its place"
            return Naming(words, frozenset(families), frozenset([name]))
    return None


def _meaning(statement: Statement, name: str, families: list[str]) -> Expression | None:
    """The objective without the variable, if the families only hold it back."""
    goal, rules = statement.goals[0], [statement.rules[one] for one in families]
    in_goal = _isolated(summands(goal.expression), name)
    if in_goal is None or not all(map(is_side_rule, rules)):
        return None
    wants_low = goal.sign * in_goal.factor > 0
    items = [item for rule in rules for item in rule.items]
    terms = [_limit(item, name, wants_low) for item in items]
    if any(term is None for term in terms):
        return None
    members = [Item(item.loops, term) for item, term in zip(items, terms)]
    if len(members) == 1 and not members[0].loops:
        value = members[0].body
    else:
        value = Aggregate("max" if wants_low else "min", members, 0)
    return _added([(1, _times(in_goal.factor, value)), *in_goal.rest])


def _limit(item: Item, name: str, wants_low: bool) -> Expression | None:
    """The term that a row keeps the variable from passing, in the direction that the objective wants."""
    row = item.body
    if not (isinstance(row, Comparison) and row.operator in ("<=", ">=", "==")):
        return None
    if row.operator == "==" and item.loops:  # that makes the terms equal, which would be lost
        return None
    isolated = _isolated(summands(row.operands[0] - row.operands[1]), name)
    if isolated is None:
        return None
    sense = row.operator if isolated.factor > 0 else MIRRORED[row.operator]
    if sense not in ("==", ">=" if wants_low else "<="):
        return None
    way = -1 if isolated.factor > 0 else 1
    return _times(1 / abs(isolated.factor), _added([(way * sign, term) for sign, term in isolated.rest]))


def _isolated(terms: list[tuple[int, Expression]], name: str) -> Isolated | None:
    factor, rest = 0.0, []
    for sign, term in terms:
        if name not in variables_in(term):
            rest.append((sign, term))
        elif (own := _factor(term)) is not None:
            factor += sign * own
        else:
            return None
    return Isolated(factor, rest) if factor else None


def _factor(term: Expression) -> float | None:
    """Of a term that is a number times a variable."""
    if isinstance(term, Entry):
        return 1
    if isinstance(term, Operation) and term.operator == "*":
        for number, other in (term.operands, term.operands[::-1]):
            if isinstance(number, Constant) and isinstance(other, Entry):
                return number.value
    return None


def _times(factor: float, term: Expression) -> Expression:
    return term if factor == 1 else (int(factor) if factor % 1 == 0 else factor) * term


def _added(terms: list[tuple[int, Expression]]) -> Expression:
    total: Expression | None = None
    for sign, term in terms:
        if total is None:
            total = term if sign > 0 else -term
        else:
            total = total + term if sign > 0 else total - term
    return Constant(0) if total is None else total
