"""The colors of a coloring model: how many there are, which are fixed in advance, and how a known answer fits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from chromip.core.arrays import Array
from chromip.dsl import Model, Point
from chromip.reductions.precoloring import precolored_clique


class Palette:
    """The colors 1 to H: as many as the best coloring has, or as any graph of this degree needs.

    Attributes:
        precolored: the pairs (v, i) that a clique's vertices are fixed to.
        highest: if asked for, the vertex that takes the highest color in place of a fixed one.
    """

    def __init__(self, m: Model, reduce: bool, with_highest: bool = False) -> None:
        self.m, graph, self._is_extended = m, m.graph, m.keep is not None
        enough = int(graph.degree.max(initial=0)) + 1 if m.allows("at most degree + 1 colors") else graph.n
        count = max(1, min(enough, graph.n if m.known.objective is None else int(m.known.objective)))
        self.colors = m.range("K", 1, count + 1)
        clique = precolored_clique(graph, count) if m.allows("clique precoloring") and reduce else np.zeros(0, np.int64)
        self._first, self._last = clique, None
        if with_highest:
            self._first, self._last = clique[1:], int(clique[0] if len(clique) else graph.degree.argmax())
            self.highest = m.vertices.at(self._last, "q")
        pairs = np.column_stack([self._first, np.arange(len(self._first))])[:count]
        self.precolored = m.table("Q", pairs, m.vertices, self.colors, by="position")

    def read(self, color: Callable[[Any], Any]) -> Callable[[Point], Array]:
        """Reads an answer, given each vertex's color as an expression."""
        colors = self.m.evaluator(self.m.vertices, color)
        return lambda point: np.rint(colors(point)).astype(np.int64) - 1

    def start(self, meanings: Mapping[Any, Callable[..., Any]]) -> Callable[[Array], dict[Any, Any]]:
        """Makes a warm start, given each variable's value as a function of the colors and its indices."""

        def values(answer: Array) -> dict[Any, Any]:
            color = self.m.data("color", self._renamed(answer), self.m.vertices)
            return {variable: partial(meaning, color) for variable, meaning in meanings.items()}

        return values

    def _renamed(self, answer: Array) -> Array:
        """The same coloring from 1 up, with the fixed colors in their places."""
        if self._is_extended and not len(self._first) and self._last is None:
            return answer + 1  # side rules may tell the colors apart
        rank = np.full(answer.max() + 1, len(answer))
        rank[answer[self._first]] = np.arange(len(self._first))
        if self._last is not None:
            rank[answer[self._last]] += 1
        return np.unique(rank[answer] * len(rank) + answer, return_inverse=True)[1] + 1
