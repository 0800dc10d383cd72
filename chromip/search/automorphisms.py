"""Small groups of a graph's automorphisms, found at random."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array, inverse

LARGEST_GROUP = 16


def _refined(matrix: Array, cell: Array, keys: Array) -> Array:
    """Split cells by what their vertices' neighbors are in. The cells' numbers ignore the vertices' order."""
    while True:
        finer = np.unique(cell * 2.0**32 + matrix @ keys[cell], return_inverse=True)[1]
        if finer.max() == cell.max():
            return finer
        cell = finer


def _random_automorphism(matrix: Array, rng: np.random.Generator) -> Array | None:
    """Single out a vertex and a possible image, refine, and repeat. None if a guess was wrong."""
    keys = rng.integers(2**32 // len(matrix), size=len(matrix) + 1).astype(np.float64)
    own = image = _refined(matrix, np.zeros(len(matrix), np.int64), keys)
    while np.array_equal(size := np.bincount(own), np.bincount(image)) and size.max() > 1:
        own, image = own.copy(), image.copy()
        for cell in (own, image):
            cell[rng.choice(np.flatnonzero(cell == size.argmax()))] = len(size)
        own, image = _refined(matrix, own, keys), _refined(matrix, image, keys)
    if min(own.max(), image.max()) < len(matrix) - 1:
        return None
    mapping = inverse(image)[own]
    return mapping if np.array_equal(matrix[np.ix_(mapping, mapping)], matrix) else None


def _generated(generators: list[Array]) -> Array | None:
    """The group's permutations in sorted order, or None if it is too large."""
    members = [np.arange(len(generators[0]))]
    seen = {members[0].tobytes()}
    for member in members:
        for product in (member[generator] for generator in generators):
            if product.tobytes() not in seen:
                seen.add(product.tobytes())
                members.append(product)
        if len(members) > LARGEST_GROUP:
            return None
    return np.unique(members, axis=0)


def small_groups(matrix: Array, rng: np.random.Generator, tries: int = 30) -> list[Array]:
    """Distinct groups, each as rows of permutations. The largest comes first, and the identity alone last."""
    matrix = matrix.astype(np.float64)
    found = [np.arange(len(matrix))]
    found += [one for _ in range(tries) if (one := _random_automorphism(matrix, rng)) is not None]
    found = list(np.unique(found, axis=0))[:10]
    groups = (_generated([first, second]) for i, first in enumerate(found) for second in found[: i + 1])
    return sorted({one.tobytes(): one for one in groups if one is not None}.values(), key=len, reverse=True)
