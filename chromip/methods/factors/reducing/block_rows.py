"""A graph constraint on one block, declared as a model of its own and carried into a part."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from chromip.analysis.factors.scopes import incidence
from chromip.analysis.subgraphs.graph_blocks import Block
from chromip.core.arrays import Array
from chromip.core.graph import Graph
from chromip.dsl import Model, Sum, Target
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows
from chromip.dsl.lowering.program import Separator
from chromip.dsl.syntax.graph_constraints import NoDirectedCycle
from chromip.dsl.syntax.indexed import Variable
from chromip.dsl.syntax.statement import Lazy

SMALL_BLOCK = 30  # nodes; up to here flows and levels beat lazy rows, and any solver takes them
HELPER = -1


class BlockRows(NamedTuple):
    """One copy of the constraint. `origin` has the whole model's column for each of its own, or `HELPER`."""

    flat: Flat
    origin: Array

    @property
    def helper_upper(self) -> Array:
        """The upper bounds of its helpers, which are whole numbers from 0."""
        return self.flat.upper[self.origin == HELPER]

    def places(self, place: Callable[[Array], Array], first_helper: int) -> Array:
        """Where its columns are in a part."""
        is_helper = self.origin == HELPER
        return np.where(is_helper, first_helper + np.cumsum(is_helper) - 1, place(self.origin))

    def rows(self, places: Array, width: int) -> Rows:
        return _carried(self.flat.rows, places, width)

    def separators(self, places: Array) -> list[Separator]:
        lazies = self.flat.statement.lazy
        return [Separator(lazy.name, partial(self._separated, lazy, places), True, True) for lazy in lazies]

    def _separated(self, lazy: Lazy, places: Array, point: Array) -> Rows:
        return _carried(self.flat.separated(lazy, point[places]), places, len(point)).decided()[0]


def _carried(rows: Rows, places: Array, width: int) -> Rows:
    """Several columns may have one place, and their terms then add up."""
    matrix = rows.matrix @ incidence(np.arange(len(places)), places, (len(places), width))
    matrix.eliminate_zeros()
    return rows._replace(matrix=matrix)


def block_rows(block: Block) -> Iterator[BlockRows]:
    structure, given = block.structure, {"x": block.vertices, "y": block.links}
    columns = {name: by_copy for name, by_copy in given.items() if by_copy is not None}
    ends, is_directed = tuple(map(tuple, structure.ends.tolist())), isinstance(structure, NoDirectedCycle)
    for copy in range(max(map(len, columns.values()))):
        entrance = None if block.entrance is None else int(block.entrance[copy])
        flat = _declared(ends, is_directed, tuple(columns), entrance, len(structure.nodes) <= SMALL_BLOCK)
        origin = np.full(flat.width, HELPER)
        origin[ONE] = ONE
        for name, by_copy in columns.items():
            origin[flat.layout.columns(flat.statement.variables[name])] = by_copy[copy]
        yield BlockRows(flat, origin)


@lru_cache(maxsize=64)  # bridges and triangles come again and again
def _declared(
    ends: tuple[tuple[int, int], ...], is_directed: bool, names: tuple[str, ...], entrance: int | None, flows: bool
) -> Flat:
    """The constraint on binaries x for the nodes, y for the links, or both. Colors tell parallel links apart."""
    nodes, colors = np.arange(np.max(ends) + 1).astype(object), np.arange(len(ends))
    graph = Graph(nodes, np.array(ends), {}, {"color": colors}, tuple(colors), directed=is_directed)
    m = Model(graph, Target(flows=flows))
    x = m.binary("x", m.vertices) if "x" in names else None
    y = m.binary("y", m.edges) if "y" in names else None
    if x is None or entrance is None:
        m.acyclic("block", y, vertices=x)
    elif flows:
        _hung_from(m, entrance, x, y)
    else:
        m.connected("block", y, x)
        m.require("entrance", (x[v] <= x[entrance] for v in m.vertices))
    assert not m.flat.definitions
    return m.flat


def _hung_from(m: Model, entrance: int, x: Variable, y: Variable | None) -> None:
    """Claim: these rows can be met exactly if the chosen nodes are none, or are connected and have the entrance.

    Why: from any chosen node, parents lead along chosen links and never return, so they end at the entrance. A spanning
    tree of the chosen nodes gives such parents.
    """
    V, A = m.vertices, m.arcs
    down = m.binary("down", A)
    m.require("one parent", (Sum(down[a] for a in m.arcs_into(v)) == x[v] * (v != entrance) for v in V))
    m.require("entrance", (x[v] <= x[entrance] for v in V))
    m.require("a chosen parent", (down[a] <= x[a[0]] for a in A))
    if y is not None:
        m.require("a chosen link", (Sum(down[a] for a in A.where(lambda a: a[2] == e)) <= y[e] for e in m.edges))
    m.acyclic("block", down)
