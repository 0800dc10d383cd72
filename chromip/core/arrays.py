"""The array type that every floor uses, and small tools for it."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Ints = np.ndarray[Any, np.dtype[np.int64]]
Floats = np.ndarray[Any, np.dtype[np.float64]]
Mask = np.ndarray[Any, np.dtype[np.bool_]]


def objects(values: Iterable[Any]) -> Array:
    """A flat array of Python objects, tuples left whole."""
    return np.fromiter(values, dtype=object)


def stable_order(keys: Array) -> Array:
    """A stable argsort of integers. Sorting them with their positions in the low bits is several times quicker."""
    if len(keys) < 1000 or max(len(keys), int(keys.max()), -int(keys.min())) >= 2**31:
        return np.argsort(keys, kind="stable")
    packed = np.left_shift(keys, 32, dtype=np.int64)
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= 0xFFFFFFFF
    return packed


def distinct(keys: Array) -> Array:
    """The distinct keys, ascending. `np.unique` hashes them, which takes up to 15 times as long."""
    keys = np.sort(keys, axis=None)
    first = np.ones(len(keys), np.bool_)
    first[1:] = keys[1:] != keys[:-1]
    return keys[first]


def first_equal(keys: Array) -> Array:
    """For each key, the first position that has the same."""
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=~keys[order[:1]]))
    first = np.empty_like(order)
    first[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(keys)))
    return first


def lower_end_first(pairs: Array) -> Array:
    return np.column_stack([np.minimum(*pairs.T), np.maximum(*pairs.T)])


def inverse(order: Array) -> Array:
    """Where each number stands in a permutation."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def largest_first(group: Array) -> Array:
    """The same groups, numbered by falling size."""
    return inverse(np.argsort(-np.bincount(group), kind="stable"))[group]


def grouped(group: Array, count: int) -> list[Array]:
    """For each of `count` groups, the positions that hold it. Negative entries belong to none."""
    order = stable_order(group)
    bounds = np.searchsorted(group[order], np.arange(count + 1)).tolist()
    return [order[bounds[i] : bounds[i + 1]] for i in range(count)]


def chunks(sizes: Array, most: int) -> list[slice]:
    """Runs of positions whose sizes add up to at most `most`, apart from each run's last."""
    run = (np.cumsum(sizes) - sizes) // most
    starts = [*np.flatnonzero(np.diff(run, prepend=-1)).tolist(), len(sizes)]
    return [slice(*ends) for ends in itertools.pairwise(starts)]


def mask(size: int, chosen: Any) -> Array:
    """True at the chosen positions."""
    result = np.zeros(size, np.bool_)
    result[chosen] = True
    return result


def sparse(*arguments: Any, **options: Any) -> Any:
    """A scipy CSR array. scipy sorts entries in place, even for `abs`, so an unsorted one must share no array."""
    from scipy.sparse import csr_array  # 0.2 s that a run without a model should not pay

    matrix = csr_array(*arguments, **options)
    return matrix if matrix.has_canonical_format else matrix.copy()


class Matches(NamedTuple):
    """A join: probe `i` matches the table's rows `order[first[i] : first[i] + counts[i]]`."""

    order: Array
    first: Array
    counts: Array

    def pairs(self) -> tuple[Array, Array]:
        """The probe and the table's row of every match."""
        order, first, counts = self
        offsets = np.repeat(first - np.cumsum(counts) + counts, counts)
        return np.repeat(np.arange(len(counts)), counts), order[np.arange(len(offsets)) + offsets]


def matches(table: Sequence[Array], probe: Sequence[Array]) -> Matches:
    """Join on equal keys, each of which has one part in each of the arrays."""
    stored, sought = table[0], probe[0]
    for more_stored, more_sought in zip(table[1:], probe[1:]):
        left, right = _codes(stored, sought), _codes(more_stored, more_sought)
        combined = left * len(right) + right
        stored, sought = combined[: len(stored)], combined[len(stored) :]
    order = np.argsort(stored, kind="stable")
    first = np.searchsorted(stored[order], sought, side="left")
    return Matches(order, first, np.searchsorted(stored[order], sought, side="right") - first)


def _codes(*arrays: Array) -> Array:
    return np.unique(np.concatenate(arrays), return_inverse=True)[1]


def complete_groups(count: int, pairs: Array) -> Array:
    """For each of `count` items, the number of its component, among those that are cliques of three or more; or -1."""
    from scipy.sparse.csgraph import connected_components

    low, high = np.divmod(distinct(lower_end_first(pairs.astype(np.int64)) @ np.array([count, 1])), max(count, 1))
    low, high = low[low != high].astype(np.int32), high[low != high].astype(np.int32)
    groups, group = connected_components(sparse((np.ones(len(low)), (low, high)), shape=(count, count)), directed=False)
    size, pairs_within = np.bincount(group, minlength=groups), np.bincount(group[low], minlength=groups)
    is_complete = (size > 2) & (2 * pairs_within == size * (size - 1))
    return np.where(is_complete, np.cumsum(is_complete) - 1, -1)[group]
