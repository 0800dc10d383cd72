"""A hash set of 64-bit keys for kernels. Zero marks an empty slot."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.search.kernel import kernel


def empty_table(capacity: int) -> Array:
    """A table that stays at most half full with this many keys."""
    return np.zeros(1 << (2 * capacity + 2).bit_length(), np.uint64)


def set_keys(count: int) -> Array:
    """One key for each element, whose XOR names a set. Up to 64 elements, no two sets share a name."""
    if count <= 64:
        return np.uint64(1) << np.arange(count, dtype=np.uint64)
    return np.random.default_rng(0).integers(1, 2**64, count, dtype=np.uint64)


@kernel
def slot_of(table: Array, key: np.uint64) -> int:
    """Where the key is, or where it belongs."""
    mixed = (key ^ (key >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    slot = int(np.int64(mixed >> np.uint64(33))) & (len(table) - 1)
    while table[slot] and table[slot] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot
