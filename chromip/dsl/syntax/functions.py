"""Functions of many terms. Each takes a comprehension, or its terms as arguments."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any as Anything

from chromip.core.errors import ModelError
from chromip.dsl.syntax.expressions import Aggregate, Expression, Operand, Parts, as_expression, as_number, imprint
from chromip.dsl.syntax.plain import number, truth
from chromip.dsl.syntax.scope import Item, collect, tracer

PLAIN: dict[str, Anything] = {"sum": sum, "max": max, "min": min, "any": any, "all": all}


def _items(name: str, arguments: tuple[Anything, ...]) -> list[Item]:
    if len(arguments) == 1 and (isinstance(arguments[0], Operand) or not isinstance(arguments[0], Iterable)):
        raise ModelError(f"{name} takes a comprehension, as in {name}(x[v] for v in V).")
    return collect(arguments[0] if len(arguments) == 1 else arguments, imprint)


def _aggregate(kind: str, arguments: tuple[Anything, ...], default: float | None) -> Anything:
    items = _items(kind.capitalize(), arguments)
    if kind in ("any", "all"):
        items = [one if isinstance(one.body, Operand) else one._replace(body=truth(one.body)) for one in items]
    node = Aggregate(kind, [Item(loops, as_number(body)) for loops, body, _ in items], default)
    if node.has_variables or node.free:
        return node
    if tracer().all_plain or not any(isinstance(item.body, Operand) or item.loops for item in items):
        values = [item.body.value for item in node.items if not item.body.operands and hasattr(item.body, "value")]
        if len(values) == len(items):  # plain numbers give a plain number, which `if` and `range` can use
            return number(PLAIN[kind](values or [default or 0]))
    return node


def Sum(terms: Iterable[Anything]) -> Expression:
    """The sum of a comprehension over index sets: `Sum(x[v, k] for k in K)`."""
    return _aggregate("sum", (terms,), 0)


def Max(*terms: Anything, default: float | None = None) -> Expression:
    """The largest term: `Max(f[v] for v in V)` or `Max(a, b)`. Of no terms it is `default`, or 0 with a note."""
    return _aggregate("max", terms, default)


def Min(*terms: Anything, default: float | None = None) -> Expression:
    """The least term, written like `Max`."""
    return _aggregate("min", terms, default)


def Any(*conditions: Anything) -> Expression:
    """Whether some condition holds: `Any(color[u] == k for u in m.neighbors(v))`."""
    return _aggregate("any", conditions, 0)


def All(*conditions: Anything) -> Expression:
    """Whether every condition holds."""
    return _aggregate("all", conditions, 1)


def AllDifferent(*terms: Anything) -> Expression:
    """Whether no two terms are equal: `AllDifferent(color[u] for u in m.neighbors(v))`. They may be tuples."""
    items = [Item(loops, _term(body)) for loops, body, _ in _items("AllDifferent", terms)]
    if len({len(item.body.operands) if isinstance(item.body, Parts) else 0 for item in items}) > 1:
        raise ModelError("The tuples in AllDifferent must all have the same length.")
    return Aggregate("different", items, 1)


def _term(body: Anything) -> Expression:
    return Parts(*map(as_expression, body)) if type(body) is tuple and body else as_expression(body)
