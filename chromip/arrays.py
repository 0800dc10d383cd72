"""The array type that every floor uses, and small tools for it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def objects(values: Iterable[Any]) -> Array:
    """A flat array of Python objects, tuples left whole."""
    return np.fromiter(values, dtype=object)


def stable_order(keys: Array) -> Array:
    """A stable argsort of integers. Sorting them with their positions in the low bits is several times quicker."""
    if len(keys) < 1000 or max(len(keys), keys.max(), -keys.min()) >= 2**31:
        return np.argsort(keys, kind="stable")
    return np.sort(keys.astype(np.int64) << 32 | np.arange(len(keys))) & 0xFFFFFFFF


def inverse(order: Array) -> Array:
    """Where each number stands in a permutation."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def ranks(keys: Array) -> Array:
    """Where each key stands in ascending order; equal ones keep their order."""
    return inverse(np.argsort(keys, kind="stable"))
