"""Colorings with k colors of a graph in which every vertex lies in a clique of k.

Each class then has a vertex of every such clique, so few stable sets qualify, and a coloring is an exact cover by them.
Where that search is too long, a cover that automorphisms map to itself is often quickly found. Vasquez colored queen
graphs in this way ("New results on the queens_n² graph coloring problem", 2004).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.core.arrays import Array, mask
from chromip.core.graph import Graph
from chromip.search.automorphisms import small_groups
from chromip.search.cliques import edge_clique_cover
from chromip.search.exact_cover import exact_covers
from chromip.search.stable_sets import heaviest_stable_sets

MOST_VERTICES, MOST_CLIQUES = 1000, 2000
MOST_CELLS = 60_000_000  # in the table of classes and their vertices
CLIQUE_NODES, LISTING_WORK, FIRST_WORK, MOST_WORK = 2000, 3 * 10**9, 10**7, 10**10


def _full_cliques(matrix: Array, k: int) -> list[Array] | None:
    """Cliques of k vertices on as many edges as a short search can; None if a vertex is in none."""
    apart, cliques, covered = ~matrix & ~np.eye(len(matrix), dtype=np.bool_), [], np.zeros_like(matrix)

    def extends(*members: int) -> bool:
        common, missing = np.asarray(matrix[list(members)].all(axis=0)), k - len(members)
        sets = common.sum() >= missing and heaviest_stable_sets(apart, common * 1.0, missing - 1, CLIQUE_NODES).sets
        if sets:
            cliques.append(clique := np.r_[members, sets[0][:missing]])
            covered[np.ix_(clique, clique)] = True
        return bool(sets)

    if not all(covered[v, v] or extends(v) for v in np.argsort(matrix.sum(axis=1)).tolist()):
        return None
    for u, v in np.argwhere(np.triu(matrix))[: 10 * MOST_CLIQUES].tolist():
        if not covered[u, v] and len(cliques) < MOST_CLIQUES:
            extends(u, v)
    return cliques


def possible_classes(graph: Graph, k: int) -> Array | None:
    """As rows, the stable sets that can be classes. None if the graph is not of this kind, or if they are too many."""
    if not 2 < k < graph.n <= MOST_VERTICES or not (full := _full_cliques(graph.matrix(), k)):
        return None
    if len(cliques := full + edge_clique_cover(graph)) > MOST_CLIQUES:
        return None
    holds = np.column_stack([mask(graph.n, clique) for clique in cliques])
    classes, complete = exact_covers(holds, len(full), MOST_CELLS // graph.n, LISTING_WORK)
    return classes if complete else None


def _whole_orbits(classes: Array, group: Array) -> tuple[Array, Array]:
    """The classes whose images are equal or disjoint, one for each union of images; and the vertex orbits in those."""
    columns, fixed_by = np.ascontiguousarray(classes.T), np.zeros(len(classes), np.int64)
    union = np.zeros_like(columns)
    for permutation in group:
        union |= (image := columns[permutation])
        fixed_by += (image == columns).all(axis=0)
    usable = np.flatnonzero(union.sum(axis=0) * fixed_by == columns.sum(axis=0) * len(group))
    orbits = union[np.unique(group.min(axis=0))][:, usable].T
    packed = np.ascontiguousarray(np.packbits(orbits, axis=1))
    first = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]
    return usable[first], orbits[first]


def partitions(graph: Graph, classes: Array, rng: np.random.Generator) -> Iterator[Array | None]:
    """Yields None after each try that fails, and a coloring if one succeeds. It ends only if there is none at all."""
    waiting = [(group, FIRST_WORK) for group in small_groups(graph.matrix(), rng)]
    options: dict[bytes, tuple[Array, Array]] = {}
    for group, work in waiting:
        if (key := group.tobytes()) not in options:
            options[key] = _whole_orbits(classes, group)
        order = rng.permutation(len(options[key][0]))
        leaders, orbits = (one[order] for one in options[key])
        chosen, complete = exact_covers(orbits, orbits.shape[1], 1, work)
        if len(chosen):
            yield np.unique(classes[leaders[chosen[0]]][:, group].reshape(-1, graph.n), axis=0).argmax(axis=0)
        elif complete and len(group) == 1:
            return
        if not complete:
            waiting.append((group, min(3 * work, MOST_WORK)))
        yield None
