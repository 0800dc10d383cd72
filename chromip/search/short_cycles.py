"""All simple cycles up to a length, by trial: the listing gives up once it has done too much work."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Ints, matches, sparse


def cycles_up_to(n: int, ends: Ints, are_arcs: bool, longest: int, most_paths: int) -> list[Ints] | None:
    """For each length, a row of links for each cycle. Two parallel edges make a cycle, and so does a loop.

    Each cycle grows from its lowest vertex, and only through vertices that are still close enough to lead back.
    """
    from scipy.sparse.csgraph import dijkstra

    tails, heads = (ends if are_arcs else np.r_[ends, ends[:, ::-1]]).astype(np.int64).T
    link = np.arange(len(tails)) % max(len(ends), 1)
    turned = sparse((np.ones(len(tails)), (heads.astype(np.int32), tails.astype(np.int32))), shape=(n, n))
    way_back = dijkstra(turned, unweighted=True, limit=longest)

    found, paths = [], np.flatnonzero(tails <= heads)[:, None]
    for length in range(1, longest + 1):
        start, end = tails[paths[:, 0]], heads[paths[:, -1]]
        is_one_way = are_arcs or ((link[paths[:, 0]] < link[paths[:, -1]]) if length > 1 else paths[:, 0] < len(ends))
        found.append(link[paths[(start == end) & is_one_way]])
        paths = paths[(start != end) & (way_back[start, end] <= longest - length)]
        if length == longest:
            break
        if length == longest - 1:  # only an arc back to the start is of use
            onward = matches([tails * n + heads], [heads[paths[:, -1]] * n + tails[paths[:, 0]]])
        else:
            onward = matches([tails], [heads[paths[:, -1]]])
        if (most_paths := most_paths - int(onward.counts.sum())) < 0:
            return None
        path, arc = onward.pairs()
        is_simple = (heads[arc] >= tails[paths[path, 0]]) & (heads[paths[path]] != heads[arc, None]).all(axis=1)
        paths = np.column_stack([paths[path[is_simple]], arc[is_simple]])
    return found
