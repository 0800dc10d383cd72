"""Pairs within a distance, and triangles. Both are counted as they are found, so a refusal comes before the memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from chromip.core.arrays import Array, Matches, chunks, inverse, sparse

CHUNK = 4_000_000  # walks that are followed at a time


def pairs_within(step: Any, distance: int, ensure_room: Callable[[int], None]) -> Array:
    """The ascending pairs `u < v` that at most `distance` steps join. `step` is a symmetric Boolean CSR matrix."""
    from scipy.sparse import vstack

    n, degree = step.shape[0], np.diff(step.indptr).astype(np.int64)
    reached = step if distance else sparse(step.shape, dtype=np.bool_)
    for _ in range(min(distance, n) - 1):
        parts, before = [], reached.nnz
        for rows in chunks(reached @ degree, CHUNK):
            parts.append(reached[rows] + reached[rows] @ step)
            ensure_room((sum(part.nnz for part in parts) - rows.stop) // 2)
        reached = vstack(parts, format="csr")
        if reached.nnz == before:
            break
    reached.sort_indices()
    pairs = np.column_stack(reached.nonzero()).astype(np.int64)
    return pairs[pairs[:, 0] < pairs[:, 1]]


def triangles(step: Any, ensure_room: Callable[[int], None]) -> Array:
    """Each triangle once, ascending. With edges led toward the higher degree, few walks of two steps exist."""
    rank, ends = inverse(np.argsort(np.diff(step.indptr), kind="stable")), np.column_stack(step.nonzero())
    arcs = ends[rank[ends[:, 0]] < rank[ends[:, 1]]]
    upward, found = (
        sparse((np.ones(len(arcs), np.bool_), tuple(arcs.T)), shape=step.shape),
        [np.zeros((0, 3), np.int64)],
    )
    onward = np.diff(upward.indptr).astype(np.int64)
    for chunk in chunks(onward[arcs[:, 1]], CHUNK):
        own = arcs[chunk]
        arc, third = Matches(upward.indices, upward.indptr[own[:, 1]], onward[own[:, 1]]).pairs()
        if len(arc):
            found.append(np.column_stack([own[arc], third])[upward[own[arc, 0], third]])
            ensure_room(sum(map(len, found)))
    rows = np.sort(np.concatenate(found), axis=1)
    return rows[np.lexsort(rows.T[::-1])]
