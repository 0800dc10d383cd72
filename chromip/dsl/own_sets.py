"""The sets and data that a declaration makes for itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence, Sized
from typing import Any, Literal, TypeVar

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.dsl.expansion.frames import TOP, Joiner
from chromip.dsl.syntax.domains import Domain, Element, Whole
from chromip.dsl.syntax.expressions import Expression, imprint
from chromip.dsl.syntax.indexed import Data
from chromip.dsl.syntax.labeled import by_label, is_labeled, is_text, rows_of
from chromip.dsl.syntax.scope import Item, Untraceable, collect, tracer
from chromip.dsl.syntax.sets import IndexSet, Subsets
from chromip.dsl.syntax.sparse_data import SparseData, is_sparse
from chromip.dsl.syntax.statement import Statement

By = Literal["label", "position"]
Named = TypeVar("Named", IndexSet, Subsets, Data)


class OwnSets:
    """The part of `Model` that makes sets and data."""

    def __init__(self, limit: int) -> None:
        self.statement, self.expander = Statement(), Joiner(limit)
        self._named: dict[str, Any] = {}

    def _remembered(self, thing: Named) -> Named:
        if not isinstance(thing.name, str):
            raise ModelError(f'A set or datum needs a name first, as in m.range("K", 3); not {thing.name!r}.')
        self._named.setdefault(thing.name, thing)
        return thing

    def _whole(self, domain: Domain) -> IndexSet:
        return self._remembered(IndexSet.whole(domain))

    def _table(self, name: str, sets: Sequence[Domain], columns: Iterable[Array], **options: Any) -> IndexSet:
        fields = tuple(zip(sets, columns))
        return self._whole(Domain(name, len(fields[0][1]), fields=fields, **{"key_length": len(sets), **options}))

    def range(self, name: str, start: int, stop: int | None = None) -> IndexSet:
        """Whole numbers, as Python's `range`. Their indices can be shifted and used as numbers."""
        first, last = map(self._known, (0, start) if stop is None else (start, stop))
        if not all(isinstance(end, int | np.integer) for end in (first, last)):
            raise ModelError(f"The range {name!r} needs whole numbers as its ends, not {start!r} and {stop!r}.")
        self.expander.ensure_room(last - first)
        return self._whole(Domain(name, max(0, int(last - first)), first=int(first)))

    def _known(self, value: Any) -> Any:
        """The value of an expression on data alone, such as `Sum(weight[v] for v in V)`."""
        if not isinstance(value, Expression) or value.has_variables:
            return value
        if value.free:
            hash(value)  # which says that an index has no one value
        return self.expander.value(value, TOP)[0].item()

    def set(self, name: str, elements: Iterable[Any]) -> IndexSet:
        """A set of plain values, or a table from a comprehension: `m.set("S", ((v, k) for v in V for k in ...))`."""
        if isinstance(elements, Sized) and not isinstance(elements, IndexSet):
            self.expander.ensure_room(len(elements))
        state = tracer()
        state.visited = (
            {elements.domain: None} if isinstance(elements, IndexSet) else {} if _is_lazy(elements) else state.visited
        )
        looped = _is_lazy(elements) or isinstance(elements, IndexSet)
        items = collect(elements, imprint)
        if not any(item.loops for item in items):
            return self._of_labels(name, list(dict.fromkeys(item.body for item in items)), looped)
        found = [self._codes_of(name, item) for item in items]
        if any(domains != found[0][0] for domains, _ in found):
            raise Untraceable(f"The rows of {name!r} differ in kind.", [loop for item in items for loop in item.loops])
        return self._of_codes(name, found[0][0], np.concatenate([codes for _, codes in found]))

    def _codes_of(self, name: str, item: Item) -> tuple[list[Domain], Array]:
        parts = item.body if isinstance(item.body, tuple) else (item.body,)
        if not all(isinstance(part, Expression) and part.domain for part in parts):
            message = f"The set {name!r} must be made of indices, as in ((v, k) for v in V for k in K)."
            raise Untraceable(message, item.loops, "a comprehension of indices alone")
        frame = self.expander.extend(TOP, item.loops)
        return [part.domain for part in parts], np.column_stack([self.expander.value(part, frame) for part in parts])

    def _of_codes(self, name: str, domains: list[Domain], codes: Array) -> IndexSet:
        codes = np.unique(codes, axis=0)
        for domain, column in zip(domains, codes.T):
            if (IndexSet.whole(domain).positions(column) < 0).any():
                raise ModelError(f"The set {name!r} shifts an index off the end of {domain.name}. Loop over fewer.")
        if len(domains) == 1:
            return self._remembered(IndexSet(domains[0], codes[:, 0], name))
        return self._table(name, domains, codes.T)

    def _of_labels(self, name: str, labels: list[Any], looped: bool) -> IndexSet:
        """Labels that plain loops took from sets stay elements of those sets, as they do when traced."""
        visited = [field for one in tracer().visited for field in (one, *(domain for domain, _ in one.fields))]
        whole = not all(type(label) is tuple and len(label) == len(labels[0]) for label in labels)
        readings: list[Any] = [[labels]] if whole else [[labels], list(zip(*labels))]
        for parts in readings if looped and labels else ():
            domains: list[Any] = [next((one for one in visited if _holds_all(one, part)), None) for part in parts]
            if all(domains):
                codes = [[domain.code(label) for label in part] for domain, part in zip(domains, parts)]
                return self._of_codes(name, domains, np.array(codes).T)
        return self._whole(Domain(name, len(labels), names=labels))

    def table(self, name: str, rows: Any, *sets: IndexSet, by: By = "label") -> IndexSet:
        """A set of tuples, with one element of each of `sets`. Variables on it are sparse.

        The rows are tuples of labels, a DataFrame of such, or a labeled mask.
        """
        sets = plain_sets(sets)
        if by == "label":
            rows = list(dict.fromkeys(rows_of(f"the table {name!r}", rows, sets)))
            if any(len(row) != len(sets) for row in rows):
                raise ModelError(f"Each row of the table {name!r} needs one element for each of its {len(sets)} sets.")
            rows = [[one.position_of(label) for one, label in zip(sets, row)] for row in rows]
        positions = np.asarray(rows, np.int64).reshape(-1, len(sets))
        columns = [one.members[column] for one, column in zip(sets, positions.T)]
        return self._table(name, [one.domain for one in sets], columns)

    def subsets(
        self, name: str, groups: Iterable[Any], of: IndexSet, by: By = "label", beside: Subsets | None = None
    ) -> Subsets:
        """Subsets of a set: `for q in Q`, then `for v in Q(q)`. With `beside`, they share those subsets' index."""
        of = of.settled()
        listed = [[of.position_of(one) for one in group] if by == "label" else group for group in groups]
        indices = IndexSet.whole(Domain(name, len(listed))) if beside is None else beside.indices
        members = np.concatenate([np.zeros(0, np.int64), *(np.asarray(group, np.int64) for group in listed)])
        owners = np.repeat(indices.members, [len(group) for group in listed])
        fields = (indices.domain, owners), (of.domain, of.members[members])
        return self._remembered(Subsets(name, indices, IndexSet.whole(Domain(name, len(owners), 0, None, fields, 2))))

    def data(self, name: str, values: Any, *sets: IndexSet | Subsets, absent: float | None = None) -> Data:
        """Numbers or text on some sets. Dicts, functions, pandas and xarray go by label; arrays by position."""
        own = plain_sets(sets)
        if all(isinstance(one, IndexSet) for one in own) and (callable(values) or is_labeled(values)):
            if is_sparse(values, own, absent):
                return self._remembered(SparseData(name, values, own, absent, self.expander.ensure_room))
            self.expander.ensure_room(math.prod(map(len, own)))
            values = by_label(f"the data {name!r}", values, own, absent)
        if is_text(values):
            return self._text(name, np.asarray(values, object), own)
        return self._remembered(Data(name, values, own, absent))

    def _text(self, name: str, values: Array, sets: tuple[IndexSet, ...]) -> Data:
        """Each text is an element of a set of its own, so it can be compared, but not calculated with."""
        texts = list(dict.fromkeys(str(one) for one in values.flat if isinstance(one, str)))
        code = {text: place for place, text in enumerate(texts)}
        codes = np.array([code.get(one, -1) for one in values.flat], np.int64).reshape(values.shape)
        return self._remembered(Data(name, codes, sets, into=Domain(name, len(texts), names=texts)))

    def lookup(self, name: str, positions: Any, over: IndexSet | Subsets, into: IndexSet) -> Data:
        """For each element of `over`, the element of `into` at the given position. It can be used as an index."""
        into, positions = into.settled(), Data(name, positions, plain_sets([over])).array
        return Data(name, into.members[positions.astype(np.int64)], plain_sets([over]), into=into.domain)


def _is_lazy(elements: Any) -> bool:
    return hasattr(elements, "__next__")


def _holds_all(domain: Domain, labels: Iterable[Any]) -> bool:
    """Whether these can have come from a loop over the domain. A range's elements have a type of their own."""
    own = {type(domain.element(code)) for code in range(domain.first, domain.first + min(domain.size, 1))}
    return all(
        label in domain
        and (type(label) in own or not (domain.fields or isinstance(label, Element | Whole) or domain.is_range))
        for label in labels
    )


def plain_sets(sets: Iterable[IndexSet | Subsets]) -> tuple[IndexSet, ...]:
    return tuple(
        one.indices if isinstance(one, Subsets) else one.settled() if isinstance(one, IndexSet) else one for one in sets
    )
