"""A binary heap in arrays that the caller owns, so that a kernel which uses it makes none."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Floats, Ints
from chromip.search.kernel import inner_kernel
from chromip.search.records import Record


class Heap(Record):
    """Entries stand at the places 1 to `item[0]`."""

    key: Floats
    item: Ints


def new_heap(room: int) -> Heap:
    return Heap(np.zeros(room + 1), np.zeros(room + 1, np.int64))


@inner_kernel
def push(heap: Heap, key: float, item: int) -> None:
    heap.item[0] += 1
    at = heap.item[0]
    while at > 1 and heap.key[at >> 1] > key:
        heap.key[at], heap.item[at] = heap.key[at >> 1], heap.item[at >> 1]
        at >>= 1
    heap.key[at], heap.item[at] = key, item


@inner_kernel
def pop(heap: Heap) -> tuple[float, int]:
    """The entry with the least key."""
    least, size = (heap.key[1], heap.item[1]), heap.item[0] - 1
    key, item, at = heap.key[size + 1], heap.item[size + 1], 1
    while 2 * at <= size:
        child = 2 * at + (2 * at < size and heap.key[2 * at + 1] < heap.key[2 * at])
        if heap.key[child] >= key:
            break
        heap.key[at], heap.item[at], at = heap.key[child], heap.item[child], child
    heap.key[at], heap.item[at], heap.item[0] = key, item, size
    return least
