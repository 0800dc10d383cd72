"""Rows of the clique partitioning polytope (Grötschel and Wakabayashi) that a point breaks."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, sparse

BROKEN = 1e-3


def broken_triangles(together: Array, cost: Array, most: int, rng: np.random.Generator) -> Array:
    """Rows (apex, u, v) where the apex is with both, and those two are apart. Each pair offers one.

    Those come first that are dearest to mend, which takes parting the apex from one, or joining the two.
    """
    least = 0.01 * np.abs(cost).mean() + 1e-9
    parting, joining = np.maximum(-cost, 0) + least, np.maximum(cost, 0) + least
    worst, apex = np.zeros(together.shape), np.full(together.shape, -1)
    for w in range(len(together)):
        excess = together[w, :, None] + together[w] - together - 1
        noisy = parting[w] * rng.uniform(0.1, 1, len(together))
        score = np.where(excess > BROKEN, excess * np.minimum(np.minimum.outer(noisy, noisy), joining), 0)
        is_worse = score > worst
        worst[is_worse], apex[is_worse] = score[is_worse], w
    u, v = np.nonzero(np.triu(apex >= 0, 1))
    return np.column_stack([apex[u, v], u, v])[np.argsort(-worst[u, v])[:most]]


def broken_stars(together: Array, rng: np.random.Generator, tries: int = 3) -> list[tuple[int, Array]]:
    """Centers with leaves, such that the center's shares with them exceed theirs with each other by more than 1."""
    found = []
    for center, share in enumerate(together):
        candidates = np.flatnonzero((share > BROKEN) & (share < 1 - BROKEN))
        for first in rng.permutation(candidates)[:tries].tolist():
            leaves, total, gain = [first], share[first], share[candidates] - together[first, candidates]
            gain[candidates == first] = -1
            while gain.max() > BROKEN:
                best = int((gain + 1e-4 * rng.random(len(gain))).argmax())
                leaves.append(candidates[best])
                total, gain[best] = total + gain[best], -1
                gain -= together[leaves[-1], candidates]
            if total > 1 + 10 * BROKEN and len(leaves) > 2:
                found.append((center, np.array(leaves)))
    return found


def broken_cycles(n: int, pairs: Array, together: Array, most: int) -> list[tuple[int, list[int]]]:
    """Pairs that are further apart than the pairs of some path between their ends add up to; each with that path."""
    from scipy.sparse.csgraph import dijkstra

    apart, position = np.clip(1 - together, 0, 1), {(u, v): i for i, (u, v) in enumerate(pairs.tolist())}
    graph, found = sparse((apart + 1e-9, tuple(pairs.T.astype(np.int32))), shape=(n, n)), []
    for source in np.unique(pairs[apart > BROKEN, 0]).tolist():
        distance, before = dijkstra(graph, directed=False, indices=source, return_predecessors=True, limit=1)
        for pair in np.flatnonzero((pairs[:, 0] == source) & (distance[pairs[:, 1]] < apart - BROKEN)).tolist():
            v, path = int(pairs[pair, 1]), []
            while v != source:
                path.append(position[min(v, before[v]), max(v, before[v])])
                v = int(before[v])
            found.append((pair, path))
        if len(found) >= most:
            break
    return found
