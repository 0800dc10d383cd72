"""Which decisions of an answer to free: a region of the graph, some elements of another set, or a few classes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from chromip.core.arrays import Array, Ints, Mask, mask
from chromip.core.graph import Graph
from chromip.dsl.syntax.coloring import Coloring
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.sets import IndexSet
from chromip.methods.general.palette import Palette

NONE = -1
FIRST_SHARE, GROWTH, SHRINKING = 0.15, 1.2, 0.7
NEAREST = 6  # in a denser graph, a region grows along so many of each vertex's cheapest edges
FADING, LEAST_WEIGHT = 0.85, 0.1  # of a kind's record of success


@dataclass
class Neighborhood:
    """A kind. `free` takes a point and a share, and gives the declared columns to free."""

    free: Callable[[Array, float], Mask]
    share: float = FIRST_SHARE
    success: float = 0.5

    def adapt(self, finished: bool, improved: bool) -> None:
        """It grows while the solver finishes, and is drawn more often while it helps."""
        self.share = min(1.0, self.share * (GROWTH if finished else SHRINKING))
        self.success = FADING * self.success + (1 - FADING) * improved


class Neighborhoods:
    """Attributes:
    ends: for each declared column, the first and the last vertex that it is about.
    elements: for each other set, the element that each column is about.
    """

    def __init__(self, palette: Palette) -> None:
        model, flat = palette.context.model, palette.flat
        self.rng, self.size = palette.board.rng, flat.layout.declared
        self.choices = palette.context.facts.choices_in(flat)
        self.ends, self.elements = np.full((self.size, 2), NONE), dict[Domain, Ints]()
        is_decided = flat.integer & ~mask(flat.width, palette.decisions.dependents.columns)
        for variable in flat.layout.variables:
            columns = flat.layout.columns(variable)
            is_decided[columns] &= not variable.helper
            sets = flat.layout.sets_of(variable)
            for axis, over in enumerate(sets[:1] if isinstance(variable, Coloring) else sets):
                self._note(np.moveaxis(columns, axis, -1), over, model.vertices.domain)
        self.decisions = np.flatnonzero(is_decided[: self.size])
        self.near = self._nearness(model.graph, flat.objective.cost[: self.size])
        self.kinds = [Neighborhood(one) for one in self._kinds()]

    def _note(self, columns: Ints, over: IndexSet, vertices: Domain) -> None:
        fields = [(domain, codes[over.members]) for domain, codes in over.domain.fields[:2]]
        for domain, codes in fields or [(over.domain, over.members)]:
            if domain is vertices:
                self.ends[columns, 0] = np.where(self.ends[columns, 0] == NONE, codes, self.ends[columns, 0])
                self.ends[columns, 1] = codes
            elif not fields:
                self.elements.setdefault(domain, np.full(self.size, NONE))[columns] = codes - domain.first

    def _kinds(self) -> list[Callable[[Array, float], Mask]]:
        kinds: list[Callable[[Array, float], Mask]] = []
        first, last = self.ends[self.decisions].T
        if (first != NONE).any():
            kinds.append(self._touching_a_region)
        if (first != last).any():
            kinds.append(self._within_a_region)
        if self.choices is not None:
            kinds.append(self._some_classes)
        for element in self.elements.values():
            if element[self.decisions].max(initial=NONE) > 0:
                kinds.append(partial(self._some_elements, element))
        return kinds or [lambda point, share: self.rng.random(self.size) < share]

    def _nearness(self, graph: Graph, cost: Array) -> Graph:
        priced = np.flatnonzero((self.ends[:, 0] != self.ends[:, 1]) & (cost != 0))
        if graph.m <= NEAREST * graph.n or not len(priced):
            return graph
        pairs = np.r_[self.ends[priced], self.ends[priced, ::-1]]
        pairs = pairs[np.lexsort((np.tile(cost[priced], 2), pairs[:, 0]))]
        rank = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
        return Graph.of(graph.labels, pairs[rank < 2 * NEAREST])

    def drawn(self) -> Neighborhood:
        weights = np.array([one.success + LEAST_WEIGHT for one in self.kinds])
        return self.kinds[self.rng.choice(len(weights), p=weights / weights.sum())]

    def fixed(self, kind: Neighborhood, point: Array) -> Ints:
        """The columns that keep their values this time."""
        return self.decisions[~kind.free(point, kind.share)[self.decisions]]

    def _region(self, share: float) -> Mask:
        """With one more entry, so that a column of no vertex is always inside."""
        n = self.near.n
        inside, frontier, seeds = mask(n + 1, n), deque[int](), iter(self.rng.permutation(n).tolist())
        for _ in range(min(n, max(1, int(share * n)))):
            while frontier and inside[frontier[0]]:
                frontier.popleft()
            v = frontier.popleft() if frontier else next(one for one in seeds if not inside[one])
            inside[v] = True
            frontier.extend(self.rng.permutation(self.near.neighbors(v)).tolist())
        return inside

    def _touching_a_region(self, point: Array, share: float) -> Mask:
        return np.logical_or.reduce(self._region(share)[self.ends], axis=1)

    def _within_a_region(self, point: Array, share: float) -> Mask:
        """The links that are in use are all free, so that what hangs on the region can follow it."""
        is_inside = np.logical_and.reduce(self._region(share)[self.ends], axis=1)
        return is_inside | ((point[: self.size] != 0) & (self.ends[:, 0] != self.ends[:, 1]))

    def _some_elements(self, element: Ints, point: Array, share: float) -> Mask:
        count = int(element.max()) + 1
        chosen = self.rng.permutation(count)[: max(1, round(share * count))]
        return mask(count + 1, np.r_[chosen, NONE])[element]

    def _some_classes(self, point: Array, share: float) -> Mask:
        """The items of a few classes and those without one, thinned out if they are too many."""
        assert self.choices is not None
        chosen, vertex = point[self.choices] > 0.5, self.ends[self.choices[:, 0], 0]
        used = self.rng.permutation(np.flatnonzero(chosen.any(axis=0)))
        few = used[: max(2, round(share * len(used)))]
        items = (chosen[:, few].sum(axis=1) > 0) | (chosen.sum(axis=1) == 0)
        items &= self.rng.random(len(items)) < 2 * share / max(items.mean(), 1e-9)
        is_inside = mask(self.near.n + 1, np.r_[vertex[items], NONE]) | (vertex[0] == NONE)
        free = np.logical_or.reduce(is_inside[self.ends], axis=1)
        free[self.choices] = items[:, None]
        return free
