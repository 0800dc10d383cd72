"""The array type that every floor uses, and small tools for it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def inverse(order: Array) -> Array:
    """Where each number stands in a permutation."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def ranks(keys: Array) -> Array:
    """Where each key stands in ascending order; equal ones keep their order."""
    return inverse(np.argsort(keys, kind="stable"))
