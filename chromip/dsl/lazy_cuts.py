"""The lazy rows of a graph constraint: found in each copy by position, and written once for all copies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl.objectives import Objectives
from chromip.dsl.syntax.sets import IndexSet


class Cut(NamedTuple):
    """What one row reads. A search fills it with positions; the row then gets sets and indices in their place."""

    links: Any = None
    nodes: Any = None
    sink: Any = None
    source: Any = None
    number: Any = None


class LazyCuts(NamedTuple):
    """`find` takes the values of what is chosen in one copy. `row` takes a cut, and that copy's indices."""

    find: Callable[..., Iterable[Cut]]
    row: Callable[..., Any]
    nodes: IndexSet
    links: IndexSet

    def rows(self, m: Objectives, values: Sequence[Array], each: tuple[IndexSet, ...]) -> Iterator[Any]:
        """`values` have an axis for each of the sets `each`, after their first."""
        copies = np.ndindex(values[0].shape[1:])
        found = [(cut, place) for place in copies for cut in self.find(*(one[:, *place] for one in values))]
        if not found:
            return
        cuts, places = zip(*found)
        S = m.subsets("cut", [()] * len(cuts), self.nodes, "position")
        parts = {name: self._part(m, S, name, own) for name, own in zip(Cut._fields, zip(*cuts)) if own[0] is not None}
        copy = [m.lookup("copy", own, S, one) for one, own in zip(each, zip(*places))]
        for s in S:
            yield self.row(Cut(**{name: part(s) for name, part in parts.items()}), *(k[s] for k in copy))

    def _part(self, m: Objectives, S: Any, name: str, of_each_cut: Sequence[Any]) -> Callable[[Any], Any]:
        """One field of all cuts, as a function of the cut's index."""
        if name in ("links", "nodes"):
            return m.subsets(name, of_each_cut, getattr(self, name), "position", S)
        if name == "number":
            return m.data(name, np.array(of_each_cut), S).__getitem__
        return m.lookup(name, np.array(of_each_cut), S, self.nodes).__getitem__
