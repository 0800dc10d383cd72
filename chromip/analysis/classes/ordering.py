"""A guess: some families only order the classes. They are set aside, and met again by sorting each answer."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.classes.choice import Choice
from chromip.analysis.classes.tags import NO_CLASS, SEVERAL, column_tags, row_tags
from chromip.analysis.classes.usage import Usage
from chromip.analysis.forms import opaque_family, unreadable_definition
from chromip.core.arrays import Array
from chromip.core.errors import ChromipError, TooLargeError
from chromip.dsl import Model
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, in_each_row, widened
from chromip.dsl.syntax.expressions import Aggregate, Comparison, Constant
from chromip.dsl.syntax.scope import Item

FEW_NAMED = 2


class Unsorted(ChromipError):
    """Rows that were taken for an ordering say more than that."""


class Ordering:
    """Some families, expanded on all classes.

    No proof rests on the guess. Leaving rows out keeps every bound valid, and an answer counts only once it meets them.
    """

    def __init__(self, model: Model, choice: Choice, names: list[str]) -> None:
        self.choice, self.names = choice, names
        self.flat = model.expanded(without=model.statement.rules.keys() - set(names))

    def only_orders(self, name: str) -> bool:
        """Whether a family's rows only compare classes with each other, or keep items out of the later ones."""
        matrix, side, _ = self.flat.families[name].rows(self.flat.width).at_most()
        if not len(side) or side.any():
            return False
        rises, falls = (in_each_row(np.logical_or, matrix, sign * matrix.data > 0, False) for sign in (1, -1))
        tags = column_tags(self.choice, self.flat)
        only_classes = in_each_row(np.logical_and, matrix, tags[matrix.indices] != NO_CLASS, True)
        comparing = (row_tags(matrix, tags) == SEVERAL) & rises & falls & only_classes
        is_choice = self.choice.item_of_columns(self.flat) >= 0
        barring = (np.diff(matrix.indptr) == 1) & is_choice[matrix.indices[matrix.indptr[:-1]]]
        return bool((comparing | barring).all() and (comparing.any() or self._is_a_staircase(matrix)))

    def _is_a_staircase(self, barring: Terms) -> bool:
        """Whether, in some order of the items, the i-th may have a run of at least the first i classes."""
        allowed = ~np.isin(self.choice.columns(self.flat), barring.indices)
        items, count = allowed.shape
        in_one_run = (np.diff(allowed.astype(np.int64), axis=1) <= 0).all()
        return bool(in_one_run and (np.sort(allowed.sum(axis=1)) > np.minimum(np.arange(items), count - 1)).all())

    def _keys(self, point: Array) -> Iterator[Array]:
        """What to sort by: what each family's first row compares, then the classes' first items, then their sizes."""
        by_class, chosen = self.choice.by_class(self.flat), point[self.choice.columns(self.flat)] > 0.5
        for family in self.flat.families.values():
            row = widened(family.rows(self.flat.width).matrix[[0]], self.flat.width)
            weights = row.toarray()[0][by_class]
            yield point[by_class] @ weights[np.abs(weights).sum(axis=1).argmax()]
        yield np.where(chosen.any(axis=0), chosen.argmax(axis=0), len(chosen))
        yield chosen.sum(axis=0)

    def met(self, flat: Flat, point: Array, classes: Array) -> Array:
        """A point of `flat` as one of `self.flat`, with these interchangeable classes in an order that fits."""
        vector = np.zeros(self.flat.layout.declared)
        for variable in flat.layout.variables:
            vector[self.flat.layout.span(variable)] = flat.point(point)[variable].ravel()
        keys, order = [key[classes] for key in self._keys(vector)], np.arange(len(self.choice.classes))
        first_items = keys[-2]
        for key in keys:
            for sign in (1, -1):
                order[classes] = classes[np.lexsort((first_items, sign * key))]
                moved = self.flat.completed(vector[self.choice.renamed(self.flat, order)])
                if not self.flat.fault(moved, lazy=False):
                    return moved
        raise Unsorted(f"No order of the classes meets {', '.join(self.names)}.")


def _asks_for_an_amount(item: Item) -> bool:
    """Such a row orders nothing, which spares expanding it."""
    if not isinstance(item.body, Comparison):
        return False
    total, amount = item.body.operands
    return isinstance(total, Aggregate) and isinstance(amount, Constant) and amount.value != 0


def ordering(model: Model, choice: Choice) -> Ordering | None:
    """The families that treat classes by their numbers, and seem only to order them."""
    if opaque_family(model.statement):
        return None
    few = min(FEW_NAMED, len(choice.classes) - 1)
    usages = {name: Usage(choice.classes.domain).read(rule.items) for name, rule in model.statement.rules.items()}
    suspects = [name for name, usage in usages.items() if not usage.uniform or len(usage.named) > few]
    suspects = [name for name in suspects if not any(map(_asks_for_an_amount, model.statement.rules[name].items))]
    try:
        expanded = Ordering(model, choice, suspects) if suspects else None
    except TooLargeError:
        return None
    if expanded is None or unreadable_definition(expanded.flat):
        return None
    names = [name for name in suspects if expanded.only_orders(name)]
    if names == suspects:
        return expanded
    return Ordering(model, choice, names) if names else None
